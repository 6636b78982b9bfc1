"""The wheel, away from the checkout."""

import os
import subprocess
import sys
import zipfile

import pytest
from support.experiments import ROOT

from momentlab.cli import reproduce
from momentlab.cli.main import main
from momentlab.studies.machinery import layout


@pytest.mark.workflow
def test_the_wheel_lays_out_a_workflow_that_runs(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert not [name for name in wheel.namelist() if "__pycache__" in name]
        wheel.extractall(tmp_path / "site")

    def run(folder, *command):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output(
            [sys.executable, "-m", *command], cwd=folder, env=environment, text=True
        )

    run(tmp_path, "momentlab.cli", "reproduce", "study", "--no-run")
    plan = run(tmp_path / "study", "snakemake", "--dry-run")
    assert str(tmp_path / "site" / "momentlab" / "numerics" / "gel.py") in plan
    assert "results/report.pdf" in plan
    assert "scheduler: greedy" in (tmp_path / "study/profiles/default/config.yaml").read_text()


def test_reproduce_keeps_edits_and_refuses_a_folder_of_other_files(tmp_path, capsys):
    assert main(["reproduce", str(tmp_path / "study"), "--no-run"]) == 0
    assert {path.name for path in (tmp_path / "study").iterdir()} == set(layout.PARTS)
    (tmp_path / "study" / "Snakefile").write_text("mine")
    assert main(["reproduce", str(tmp_path / "study"), "--no-run"]) == 0
    assert (tmp_path / "study" / "Snakefile").read_text() == "mine"
    assert main(["reproduce", str(tmp_path), "--no-run"]) == 2
    assert "holds other files" in capsys.readouterr().err


def test_reproduce_without_the_extra_says_how_to_install_it(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(reproduce, "_NEEDS", ("no_such_package",))
    assert main(["reproduce", str(tmp_path / "study")]) == 2
    assert "[workflow]" in capsys.readouterr().err
    assert not (tmp_path / "study").exists()
