"""The package as a whole: its public names and the direction of its imports."""

import ast
import graphlib
import subprocess
import sys

import pytest
import yaml
from support.experiments import ROOT

import momentlab
from momentlab.core import errors
from momentlab.studies.machinery.sources import PACKAGE, source_of

# Imports run downwards only, and never within a layer.
LAYERS = [
    {"bridge", "cli", "studies"},
    {"files"},
    {"auxiliary", "moving_average", "covariance"},
    {"moments", "indirect"},
    {"inference"},
    {"sample"},
    {"blocklength"},
    {"numerics"},
    {"core"},
]
MAY_IMPORT = {
    name: set().union(*LAYERS[i + 1 :]) for i, layer in enumerate(LAYERS) for name in layer
}
# `reproduce` lays out the replication's files.
MAY_IMPORT["cli"].add("studies")


def direct_imports(path):
    """The modules of ours that a file names, for their types too."""
    names = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
    return set(filter(None, map(source_of, names))) - {PACKAGE / "__init__.py"}


def test_every_public_name_exists_and_every_error_is_public():
    exported = {name: getattr(momentlab, name) for name in momentlab.__all__}
    assert {name for name in vars(errors) if name.endswith(("Error", "Warning"))} <= set(exported)


@pytest.mark.parametrize("package", sorted(MAY_IMPORT))
def test_imports_run_one_way(package):
    files = {f for path in (PACKAGE / package).rglob("*.py") for f in direct_imports(path)}
    assert {file.relative_to(PACKAGE).parts[0] for file in files} <= {package, *MAY_IMPORT[package]}


def test_no_module_imports_itself_by_way_of_others():
    modules = {path for path in PACKAGE.rglob("*.py") if path.name != "__init__.py"}
    graph = {path: direct_imports(path) & modules for path in modules}
    # A cycle raises an error that lists it.
    assert set(graphlib.TopologicalSorter(graph).static_order()) == modules


def test_the_estimators_load_nothing_heavy_until_they_need_it():
    code = "from momentlab import *; import sys; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "momentlab.covariance" in loaded
    assert not loaded & {"rpy2", "matplotlib", "arch", "statsmodels", "snakemake", "numba"}


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == momentlab.__version__
