"""The package as a whole: its public names and the direction of its imports."""

import importlib
import subprocess
import sys

import pytest
import yaml
from support.experiments import ROOT

import momentlab
from momentlab.core import errors
from momentlab.studies.sources import PACKAGE, sources

ESTIMATORS = {"auxiliary", "blocklength", "covariance", "moving_average"}
MAY_IMPORT = {name: {"core"} for name in (*ESTIMATORS, "core")}
MAY_IMPORT |= {"auxiliary": {"core", "blocklength"}}
MAY_IMPORT |= {name: {"core", *ESTIMATORS} for name in ("cli", "studies")}


def test_the_public_names_are_those_of_the_packages_and_the_errors():
    expected = {
        name: value for name, value in vars(errors).items() if name.endswith(("Error", "Warning"))
    }
    for package in (importlib.import_module(f"momentlab.{name}") for name in ESTIMATORS):
        expected |= {name: getattr(package, name) for name in package.__all__}
    assert {name: getattr(momentlab, name) for name in momentlab.__all__} == expected


@pytest.mark.parametrize("package", sorted(MAY_IMPORT))
def test_imports_run_one_way(package):
    modules = (p.relative_to(PACKAGE).with_suffix("") for p in (PACKAGE / package).rglob("*.py"))
    files = {file for module in modules for file in sources(".".join(["momentlab", *module.parts]))}
    assert {file.relative_to(PACKAGE).parts[0] for file in files} <= {package, *MAY_IMPORT[package]}


def test_the_estimators_load_nothing_heavy_until_they_need_it():
    code = "from momentlab import *; import sys; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "momentlab.covariance" in loaded
    assert not loaded & {"rpy2", "matplotlib", "arch", "statsmodels", "snakemake", "numba"}


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == momentlab.__version__
