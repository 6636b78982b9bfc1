"""Linear models from a formula, beside linearmodels and pyfixest, with nothing compiled."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from linearmodels.iv import IVGMM
from numpy.testing import assert_allclose

import momentlab as ml
from benchmarks.races import Heat, Race, table, timed
from benchmarks.timing import PeerMissingError, seconds

# The controls and the number of instruments. The last has terms that formulaic must evaluate.
MODELS = {
    "1 control, 2 instruments": ("w0", 2),
    "2 controls, 3 instruments": ("w0 + w1", 3),
    "5 controls, 8 instruments": ("w0 + w1 + w2 + w3 + w4", 8),
    "a square and dummies": ("w0 + I(w0**2) + C(kind)", 3),
}


def sample(n: int, groups: int = 1000) -> pd.DataFrame:
    rng = np.random.default_rng(n + groups)
    names = [*(f"w{j}" for j in range(5)), *(f"z{j}" for j in range(8))]
    data, (u, v) = pd.DataFrame(rng.normal(size=(n, 13)), columns=names), rng.normal(size=(2, n))
    data["x"] = data["z0"] + data["z1"] + u + v
    labels = {"kind": 4, "group": groups, "other": 50}
    labelled = data.assign(**{name: rng.integers(k, size=n) for name, k in labels.items()})
    return labelled.assign(y=data["x"] + data["w0"] + u)


def instruments(count: int) -> str:
    return " + ".join(f"z{j}" for j in range(count))


def _fit(formula: str, data: pd.DataFrame, *method: str, keys: Any = None, **options: Any) -> Any:
    fit = ml.MomentModel.from_formula(formula, data, **keys or {}).fit(*method, **options)
    return fit.params["x"], fit.std_errors["x"]


def _ivgmm(formula: str, data: pd.DataFrame) -> Any:
    fit = IVGMM.from_formula(formula, data).fit()
    return fit.params["x"], fit.std_errors["x"]


def _feols(formula: str, data: pd.DataFrame) -> Any:
    try:
        import pyfixest
    except ImportError:
        raise PeerMissingError("pyfixest is not installed") from None
    fit = pyfixest.feols(formula, data, vcov={"CRV1": "group"})
    return fit.coef()["x"], fit.se()["x"]


def heat(
    label: str, ours: Callable[[], Any], theirs: Callable[[], Any], errors: bool = True
) -> Heat:
    """The peers' conventions move an estimate by little, and a standard error by a few percent."""
    (estimate, error), expected = ours(), theirs()
    assert abs(estimate - expected[0]) < 0.05 * error, label
    if errors:
        assert_allclose(error, expected[1], rtol=0.05)
    return Heat(label, timed(ours, compiled=False), seconds(theirs))


def two_step(n: int, goal: float) -> Iterator[Race]:
    data, heats = sample(n), []
    for label, (controls, count) in MODELS.items():
        ours = partial(_fit, f"y ~ x + {controls} | {controls} + {instruments(count)}", data)
        theirs = partial(_ivgmm, f"y ~ 1 + {controls} + [x ~ {instruments(count)}]", data)
        heats.append(heat(label, ours, theirs))
    yield Race(f"Default GMM, {n:,} rows", "linearmodels", heats, goal)


def clustered() -> Iterator[Race]:
    heats = []
    for groups, (label, (controls, count)) in zip((50, 1000, 50_000), MODELS.items(), strict=False):
        data, excluded = sample(10**6, groups), instruments(count)
        formula = f"y ~ x + {controls} | {controls} + {excluded}"
        ours = partial(_fit, formula, data, "onestep", cluster="group", cov_type="plain")
        theirs = partial(_feols, f"y ~ {controls} | x ~ {excluded}", data)
        heats.append(heat(f"{label}, {groups:,} clusters", ours, theirs))
    yield Race("Clustered 2SLS, `plain`, a million rows", "pyfixest", heats, 1)


def absorbed() -> Iterator[Race]:
    heats = []
    for groups, effects in ((50, "group"), (200, "group"), (2000, "group"), (200, "group + other")):
        data = sample(20_000, groups)
        keys = {"cluster": "group", "absorb": effects.split(" + ")}
        ours = partial(_fit, "y ~ x + w0", data, keys=keys)
        theirs = partial(_feols, f"y ~ x + w0 | {effects}", data)
        heats.append(heat(f"{groups:,} groups" + ", two ways" * ("+" in effects), ours, theirs))
    yield Race("Absorbed effects with CR2, 20,000 rows", "pyfixest", heats, 0.5)


def dummies() -> Iterator[Race]:
    heats = []
    for groups, cluster in ((50, "group"), (200, "group"), (200, "other")):
        run = partial(_fit, "y ~ x + w0 + C(group)", sample(20_000, groups))
        label = f"{groups} dummies, {'nested in' if cluster == 'group' else 'across'} clusters"
        heats.append(heat(label, partial(run, cluster=cluster), run, errors=False))
    yield Race("The same effects as dummies", "our unclustered fit", heats, 0.5)


def rows() -> Iterator[list[str]]:
    sizes = partial(two_step, 800, 1.5), partial(two_step, 500_000, 2)
    return table(*sizes, clustered, absorbed, dummies)
