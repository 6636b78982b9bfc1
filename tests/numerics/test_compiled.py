"""Kernels give the same numbers as plain Python and compiled, and small work never compiles."""

import os
import subprocess
import sys

import numpy as np
import pytest

import momentlab as ml
from momentlab.numerics import compiled

RNG = np.random.default_rng(11)
SHOCKS = RNG.standard_normal((122, 3))
X = SHOCKS[2:] + 0.5 * SHOCKS[1:-1] + 0.2 * SHOCKS[:-2]
Y = X.sum(axis=1)


def numbers(fit):
    return np.concatenate([fit.params, fit.std_errors, fit.conf_int().to_numpy().ravel()])


def weighted_mean(method, k):
    data = ml.AuxiliaryModel.mean(Y, X[:, :k])
    return numbers(data.fit(method))


FITS = {
    "block length": lambda: ml.block_length(X, backend="native").circular,
    **{
        f"mean {method} {k}": lambda method=method, k=k: weighted_mean(method, k)
        for method in ("el", "et", "gmm")
        for k in (1, 2)
    },
    **{
        f"MA({order}) {method}": lambda method=method, order=order: numbers(
            ml.MovingAverage(Y, order=order).fit(method)
        )
        for method in ("wald", "score", "als", "ml")
        for order in (1, 2)
    },
}


@pytest.mark.parametrize("name", FITS)
def test_both_paths_agree(name, monkeypatch):
    found = {}
    for policy in ("always", "never"):
        monkeypatch.setenv("MOMENTLAB_COMPILE", policy)
        found[policy] = FITS[name]()
    # A search magnifies rounding to about the root of the machine's precision.
    np.testing.assert_allclose(found["never"], found["always"], rtol=1e-5 if "MA" in name else 1e-9)


def test_small_fits_do_not_import_numba(tmp_path):
    code = """
import sys, numpy as np, momentlab as ml
x = np.random.default_rng(1).normal(size=(200, 2))
ml.AuxiliaryModel.mean(x[:, 0], x[:, 1]).fit()
ml.MovingAverage(x[:, 0]).fit().summary()
print("numba" in sys.modules)
"""
    environment = os.environ | {"MOMENTLAB_COMPILE": "auto", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=environment).strip() == b"False"
    )


def define(source, module):
    """A kernel without a source file, which has no cache folder either."""
    return compiled.kernel(compiled.reads(1))(eval(source, {"__name__": module}))


@pytest.fixture
def automatic(monkeypatch):
    monkeypatch.setenv("MOMENTLAB_COMPILE", "auto")
    monkeypatch.setattr(compiled, "_MODULES", {})
    compiled._explain_the_pause.cache_clear()


@pytest.mark.usefixtures("automatic")
def test_heavy_work_compiles_and_a_notebook_is_told_once(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    for module in (__name__, "os"):
        total = define("lambda x: x.sum()", module)
        assert total(np.ones(10)) == 10
        assert not compiled._MODULES[module].compiled
        assert total(np.ones(10**6)) == 10**6
        assert compiled._MODULES[module].compiled
    assert capsys.readouterr().err.count("compiling") == 1


@pytest.mark.usefixtures("automatic")
def test_what_python_refuses_is_left_to_compiled_code():
    assert define("lambda x: 1 / (len(x) - 2.0)", "os")(np.ones(2)) == np.inf


def test_new_and_cached_kernels_agree_to_the_last_bit(tmp_path):
    code = """
import numpy as np, momentlab as ml
x = np.random.default_rng(1).normal(size=(200, 50)).cumsum(axis=0)
print(ml.block_length(x + np.sin(x) * 9, backend="native").circular.to_numpy().tobytes().hex())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "MOMENTLAB_COMPILE": "always"}
    cold, warm = (
        subprocess.check_output([sys.executable, "-c", code], env=environment) for _ in range(2)
    )
    assert cold == warm
