"""The R package installs and runs its page of the manual, and direct use of reticulate still works.

The package's own tests are in r/tests, which `make test-r-package` runs.
"""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support.experiments import ROOT
from support.r_surface import r_names

import momentlab as ml

R_MISSING = -(2**31)


@pytest.fixture
def rscript(r, tmp_path):
    for package in ("reticulate", "generics"):
        if not r.live(f"requireNamespace('{package}', quietly = TRUE)")[0]:
            r.missing(f"the R package {package} is not installed")

    def run(script, **variables):
        environment = os.environ | {"R_LIBS": str(tmp_path)} | variables
        environment = {name: value for name, value in environment.items() if value}
        done = subprocess.run(
            ["Rscript", script], env=environment, cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_the_installed_package_runs_the_manual(rscript, tmp_path):
    rscript(ROOT / "r" / "tools" / "install.R")
    page = (ROOT / "docs" / "r.md").read_text(encoding="utf-8")
    script = tmp_path / "examples.R"
    script.write_text("\n".join(re.findall(r"^```r\n(.*?)^```$", page, re.M | re.S)), "utf-8")
    # In a clone, the package must find the .venv by itself.
    in_clone = sys.prefix == str(ROOT / ".venv")
    chosen = "" if in_clone else sys.executable
    printed = rscript(script, RETICULATE_PYTHON=chosen, VIRTUAL_ENV="", CONDA_PREFIX="")
    assert "lag(log(emp), 1:2)2" in printed


def test_the_package_has_the_version_of_the_library():
    assert f"\nVersion: {ml.__version__}\n" in (ROOT / "r" / "DESCRIPTION").read_text("utf-8")


@pytest.mark.parametrize("record", sorted((ROOT / "tests" / "released" / "r").glob("*.json")))
def test_released_functions_keep_their_arguments_in_order(record):
    now = r_names()
    for name, arguments in json.loads(record.read_text()).items():
        assert [word for word in now[name] if word in arguments] == arguments


def test_direct_use_of_reticulate(rscript):
    script = ROOT / "tests" / "released" / "through_reticulate.R"
    assert "climate=~complaints" in rscript(script, RETICULATE_PYTHON=sys.executable)


@pytest.mark.parametrize("form", [list, np.array, pd.Series, lambda x: pd.DataFrame({"x": x})])
def test_under_reticulate_a_missing_integer_is_missing(form, monkeypatch):
    values = form([*range(1, 21), R_MISSING, *range(5, 31)])
    ml.MovingAverage(values)  # Elsewhere it is a number like any other.
    monkeypatch.setitem(sys.modules, "rpytools", sys)
    with pytest.raises(ml.InputError, match=r"missing value at (position|index) 20"):
        ml.MovingAverage(values)


def test_under_reticulate_missing_integers_leave_columns_and_clusters(monkeypatch):
    monkeypatch.setitem(sys.modules, "rpytools", sys)
    x, y, cluster = np.random.default_rng(0).integers(20, size=(3, 200)).tolist()
    x[3] = cluster[7] = R_MISSING
    with pytest.warns(ml.DataWarning, match="Dropped 1 of 200"):
        fit = ml.MomentModel.from_formula("y ~ x", {"x": x, "y": y}).fit(cluster=cluster)
    assert fit.nobs == 198
