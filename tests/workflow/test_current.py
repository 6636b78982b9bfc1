"""Whether a result is current follows from content. One small experiment, really run."""

import json
import shutil

import numpy as np
import pytest
from support.project import Project

pytestmark = pytest.mark.workflow
MODULE = "src/momentlab/studies/trial.py"
SOURCE = """
import importlib
import numpy as np

def samples(chunk):
    hidden = importlib.import_module("momentlab.studies." + "hidden")
    yield "x", np.full(len(chunk.replications), 1.0 * hidden.FACTOR)

def estimates(chunk):
    yield {"k": 1}, {"x": chunk.data()["x"]}
"""
RULES = """
experiment("trial", {"seed": 1, "replications": 2}, simulate="trial:samples",
           estimate="trial:estimates")
"""
DATA, TARGET = "results/quick/data/trial/1-2.npz", "results/quick/estimates/trial/1-2.parquet"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project.copy(tmp_path_factory.mktemp("built"))
    (project.root / MODULE).write_text(SOURCE)
    (project.root / MODULE).with_name("hidden.py").write_text("FACTOR = 1\n")
    with (project.root / "Snakefile").open("a") as file:
        file.write(RULES)
    project.snakemake(TARGET)
    return project


@pytest.fixture
def project(built, tmp_path):
    return Project(shutil.copytree(built.root, tmp_path / "project"))


def sample(project):
    project.snakemake(TARGET)
    return np.load(project.root / DATA)["x"][0]


def test_an_edit_that_keeps_the_date_and_size_counts_and_so_does_undoing_it(project):
    with project.editing(MODULE, lambda content: content.replace(b"1.0", b"2.0")):
        assert sample(project) == 2
    assert sample(project) == 1


def test_a_module_that_no_rule_declares_counts_if_the_job_imported_it(project):
    assert project.planned(TARGET) == set()
    planned = project.planned_after_editing("src/momentlab/studies/hidden.py", TARGET)
    assert planned == {"simulate", "estimate"}


def test_deleted_samples_are_not_made_again_until_their_source_changes(project):
    (project.root / DATA).unlink()
    assert project.planned(TARGET) == set()
    assert project.planned_after_editing(MODULE, TARGET) == {"simulate", "estimate"}


def test_a_run_that_stopped_half_way_is_finished(project):
    with project.editing("src/momentlab/studies/hidden.py", lambda content: b"FACTOR = 3\n"):
        project.snakemake(DATA)
        shutil.rmtree(project.root / ".snakemake")
        assert project.planned(TARGET) == {"estimate"}


@pytest.mark.parametrize("damage", ["library", "{", "[]", '{"arguments": 1}'])
def test_an_upgraded_library_or_a_damaged_receipt_reruns_the_job(project, damage):
    path = project.root / "results/quick/receipts/estimate/trial/1-2.json"
    if damage == "library":
        receipt = json.loads(path.read_text())
        receipt["libraries"]["numpy"] += ".older"
        damage = json.dumps(receipt)
    path.write_text(damage)
    assert project.planned(TARGET) == {"estimate"}
