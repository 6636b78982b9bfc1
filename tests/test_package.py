"""The package as a whole: its public names and the direction of its imports."""

import subprocess
import sys

import pytest
import yaml
from support.experiments import ROOT

import momentlab
from momentlab.core import errors
from momentlab.studies.machinery.sources import PACKAGE, sources

# Imports run downwards only, and never within a layer.
LAYERS = [
    {"cli", "studies"},
    {"files"},
    {"auxiliary", "moving_average", "covariance"},
    {"moments", "indirect"},
    {"inference"},
    {"blocklength"},
    {"numerics"},
    {"core"},
]
MAY_IMPORT = {
    name: set().union(*LAYERS[i + 1 :]) for i, layer in enumerate(LAYERS) for name in layer
}
# `reproduce` lays out the replication's files.
MAY_IMPORT["cli"].add("studies")


def test_every_public_name_exists_and_every_error_is_public():
    exported = {name: getattr(momentlab, name) for name in momentlab.__all__}
    assert {name for name in vars(errors) if name.endswith(("Error", "Warning"))} <= set(exported)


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
