"""`momentlab reproduce` on a folder that an earlier release laid out."""

import importlib
import re

import pytest
import yaml
from support.experiments import ROOT
from support.project import Project, lay_out_release

from momentlab import InputError
from momentlab.cli.main import main
from momentlab.studies.aliases import ALIASES
from momentlab.studies.machinery import layout
from momentlab.studies.machinery.config import check_config

RELEASES = ["0.1.0", "0.2.0"]


def reproduce(folder):
    assert main(["reproduce", str(folder), "--no-run"]) == 0


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


@pytest.mark.parametrize("version", RELEASES)
def test_an_unedited_folder_becomes_a_new_one_and_keeps_its_results(tmp_path, version):
    old = lay_out_release(tmp_path / "old", version=version)
    mine = {"results/report.pdf": b"old", "workflow/rules/mine.smk": b"# mine"}
    for name, content in mine.items():
        (old / name).parent.mkdir(exist_ok=True)
        (old / name).write_bytes(content)
    reproduce(old)
    reproduce(tmp_path / "new")
    assert files(old) == files(tmp_path / "new") | mine


def test_edited_files_stay_with_this_releases_beside_them(tmp_path, capsys):
    changed, unchanged = "Snakefile", "workflow/config/large.yaml"
    old = lay_out_release(tmp_path, edited=[changed, unchanged])
    before = files(old)
    reproduce(old)
    after = files(old)
    assert (after[changed], after[unchanged]) == (before[changed], before[unchanged])
    assert [name for name in after if name.endswith(".new")] == ["Snakefile.new"]
    assert after["Snakefile.new"] == (ROOT / "Snakefile").read_bytes()
    assert capsys.readouterr().err.count("which you have edited") == 2
    reproduce(old)
    assert files(old) == after


def test_the_next_release_upgrades_this_one(tmp_path, monkeypatch):
    reproduce(tmp_path)
    (tmp_path / "envs/lock.py").write_text("mine")
    (tmp_path / "envs/setup_r.py").write_text("mine too")
    later = layout._template() | {"Snakefile": b"later", "envs/lock.py": b"later"}
    del later["envs/precompile.py"], later["envs/setup_r.py"]
    monkeypatch.setattr(layout, "_template", lambda: later)
    reproduce(tmp_path)
    found = files(tmp_path)
    assert (found["Snakefile"], found["envs/lock.py"]) == (b"later", b"mine")
    assert "envs/precompile.py" not in found
    assert found["envs/setup_r.py"] == b"mine too"


@pytest.mark.parametrize("damage", ["", "[1]", '{"../outside": "%s"}'])
def test_a_damaged_record_costs_no_file(tmp_path, damage):
    reproduce(tmp_path / "study")
    for name in ("outside", "study/Snakefile"):
        (tmp_path / name).write_text("mine")
    (tmp_path / "study" / layout.RECORD).write_text(damage.replace("%s", layout.checksum(b"mine")))
    reproduce(tmp_path / "study")
    assert (tmp_path / "outside").read_text() == (tmp_path / "study/Snakefile").read_text()


def test_an_edited_schema_allows_the_users_key_and_this_releases_values(tmp_path):
    schema = lay_out_release(tmp_path) / "workflow/config/schemas/config.yaml"
    schema.write_text(schema.read_text().replace("\nproperties:", "\nproperties:\n  mine: {}"))
    reproduce(tmp_path)
    config = {"mine": 1}
    for path in schema.parent.glob("*.yaml"):
        config |= yaml.safe_load((schema.parents[1] / path.name).read_bytes())
    config["crudu2009"]["estimators"]["GMM"]["bandwidth"] = "last"
    check_config(config, schema.parent)
    with pytest.raises(InputError, match="Unknown key 'mien'"):
        check_config(config | {"mien": 1}, schema.parent)


def test_every_module_and_function_that_the_old_files_name_is_there(tmp_path):
    text = b"\n".join(files(lay_out_release(tmp_path)).values()).decode()
    jobs = re.findall(r'"([a-z0-9_.]+):([a-z_]+)"', text)
    wanted = [(f"momentlab.studies.{module}", name) for module, name in jobs]
    for module, names in re.findall(r"from (momentlab[\w.]*) import ([\w, ]+)", text):
        wanted += [(module, name) for name in names.split(", ")]
    assert ("momentlab.studies.notebook", "execute") in wanted
    for module, name in set(wanted):
        exec(f"from {module} import {name}", {})


@pytest.mark.parametrize("alias", ALIASES)
def test_an_alias_is_the_module_itself(alias):
    assert importlib.import_module(alias) is importlib.import_module(ALIASES[alias])


@pytest.mark.workflow
@pytest.mark.parametrize(
    "edited",
    [
        ["Snakefile", "workflow/rules/common.smk", "workflow/config/config.yaml"],
        ["workflow/rules/report.smk", "workflow/rules/archive.smk", "workflow/config/quick.yaml"],
    ],
)
@pytest.mark.parametrize("version", RELEASES)
def test_old_and_new_rule_files_make_a_whole_plan(tmp_path, edited, version):
    reproduce(lay_out_release(tmp_path, edited, version))
    assert {"estimate", "crudu2009_notebook", "report"} <= Project(tmp_path).planned()


@pytest.mark.workflow
@pytest.mark.parametrize("edited", [[], ["Snakefile"], ["workflow/rules/common.smk"]])
@pytest.mark.parametrize("version", RELEASES)
def test_a_result_of_an_earlier_release_is_rebuilt_once(tmp_path, edited, version):
    reproduce(lay_out_release(tmp_path, edited, version))
    project, target = Project(tmp_path), "results/quick/designs/crudu2009.json"
    (tmp_path / target).parent.mkdir(parents=True)
    (tmp_path / target).write_text('{"seed": 1}')
    project.snakemake(target)
    assert '"seed": 64' in (tmp_path / target).read_text()
    assert project.planned(target) == set()
