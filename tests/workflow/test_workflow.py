"""The whole workflow on the quick config, in a folder with a space in its name."""

import importlib.util
import json
import os
import re
import signal
import tarfile
import time

import pytest
from support.project import QUICK, Project

from momentlab import __version__
from momentlab.blocklength import r_np

pytestmark = pytest.mark.workflow
PAPERS = ["crudu2009", "crudu2010", "gkv1994", "prokhorov2010"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Built where the kernel called python3 belongs to another, broken environment."""
    project = Project.copy(tmp_path_factory.mktemp("my project"))
    stranger = tmp_path_factory.mktemp("jupyter") / "kernels" / "python3"
    stranger.mkdir(parents=True)
    kernel = {"argv": ["false"], "display_name": "Python 3", "language": "python"}
    (stranger / "kernel.json").write_text(json.dumps(kernel))
    project.environment["JUPYTER_PATH"] = str(stranger.parents[1])
    project.snakemake(cores=8)
    return project


@pytest.fixture(scope="module")
def results(project):
    return project.root / "results" / "quick"


@pytest.fixture(scope="module")
def archive(project, results):
    project.snakemake("archive")
    return results / "archive" / f"momentlab-{__version__}.tar.gz"


def numbers(results):
    return {path.name: path.read_bytes() for path in results.glob("*/*.csv")}


def test_a_second_run_does_nothing(project):
    assert project.planned() == set()


def test_editing_a_notebook_reruns_only_that_notebook(project):
    planned = project.planned_after_editing("notebooks/crudu2009.ipynb")
    assert planned == {"crudu2009_notebook", "provenance", "all"}


def test_editing_an_estimator_reruns_what_depends_on_it(project):
    planned = project.planned_after_editing("src/momentlab/auxiliary/weighting.py")
    assert {"estimate", "crudu2009_tables", "crudu2010_figures", "report"} <= planned
    assert not planned & {"simulate", "block_lengths", "gkv1994_tables", "prokhorov2010_tables"}


def test_a_seed_shift_reruns_the_simulations(project):
    assert "simulate" in project.planned("--config", "seed_shift=7")


def test_a_typo_in_the_config_is_named(project):
    output = project.snakemake("--config", "seed_shfit=1", succeeds=False)
    assert "Unknown key 'seed_shfit'. Did you mean 'seed_shift'?" in output
    assert "Traceback" not in output


def test_insisting_on_np_uses_it_or_gives_the_install_command(project):
    target = "results/np/block_lengths/crudu2010/1-50.parquet"
    absent = importlib.util.find_spec("rpy2") is None or bool(r_np.missing())
    options = "--config", "block_length=np", "results=results/np"
    output = project.snakemake(target, *options, succeeds=not absent)
    log = (project.root / "results/np/logs/block_lengths/crudu2010/1-50.log").read_text()
    assert "make r" in output if absent else "np::b.star" in log


@pytest.mark.parametrize("paper", PAPERS)
def test_notebooks_are_stored_clean_and_exported_whole(project, results, paper):
    stored = json.loads((project.root / "notebooks" / f"{paper}.ipynb").read_text())
    assert not any(cell.get("outputs") for cell in stored["cells"])
    page = (results / "notebooks" / f"{paper}.html").read_text()
    assert "<table>" in page
    assert not re.search(r"<script|<link|src=\"(?!data:)", page)


def test_provenance_records_every_rule_and_the_backend(results):
    run = json.loads((results / "provenance.json").read_text())
    assert {"simulate", "estimate", "report", *(f"{p}_notebook" for p in PAPERS)} <= set(
        run["rules"]
    )
    assert all(rule["peak_mb"] > 5 and rule["cpu_seconds"] > 0 for rule in run["rules"].values())
    assert run["config"]["replication_factor"] == 0.01
    assert run["block_length_backend"] == ("native" if r_np.missing() else "np")


def test_snakemakes_report_has_captions_and_needs_no_network(project):
    project.snakemake("--report", "report.html")
    page = (project.root / "report.html").read_text()
    assert "mean optimal block lengths" in page
    assert not re.search(r"<(script|link)[^>]*(src|href)=\"http", page)


def test_a_killed_run_in_other_chunks_on_one_core_resumes_to_the_same_numbers(project, results):
    targets = [f"{paper}_tables" for paper in PAPERS]
    options = "--config", "results=results/killed", "chunk_size=17"
    killed = project.root / "results" / "killed"
    process = project.start("snakemake", *targets, "--cores", "2", *options, "--configfile", QUICK)
    while process.poll() is None and not list(killed.glob("estimates/*/[0-9]*.parquet")):
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert list((project.root / ".snakemake" / "locks").iterdir())

    project.snakemake(*targets, *options, cores=1)
    resumed, whole = numbers(killed), numbers(results)
    assert len(resumed) > 40
    assert [name for name, text in resumed.items() if text != whole[name]] == []


def test_packing_twice_gives_the_same_bytes(project, archive):
    first = archive.read_bytes()
    (project.root / "LICENSE").touch()
    project.snakemake("archive", "--force")
    assert archive.read_bytes() == first


def test_the_archives_map_leads_to_its_own_files(archive):
    with tarfile.open(archive) as tar:
        names = {name.partition("/")[2] for name in tar.getnames()}
        readme = tar.extractfile(f"momentlab-{__version__}/README.md").read().decode()
    mapped = set(
        re.findall(r"`((?:results/(?:tables|figures)|src/momentlab/studies)/\S+)`", readme)
    )
    assert mapped <= names
    assert {name for name in names if re.fullmatch(r"results/figures/.*pdf", name)} <= mapped
    assert not [name for name in names if "__pycache__" in name or name.startswith("results/data")]


def test_verify_names_a_tampered_cell_and_a_missing_file_and_nothing_else(archive, tmp_path):
    with tarfile.open(archive) as tar:
        tar.extractall(tmp_path / "some where", filter="data")
    unpacked = Project(tmp_path / "some where" / f"momentlab-{__version__}")
    results = unpacked.root / "results"
    table = results / "tables" / "crudu2010_table1.csv"
    table.write_text(re.sub(r"(?m)^(2,32,y,[^,]*),[^,]*", r"\1,9.9", table.read_text()))
    (results / "figures" / "prokhorov2010_figure1.csv").unlink()
    before = {path: path.stat().st_mtime_ns for path in results.rglob("*")}

    output = unpacked.run("momentlab.studies.archive.verify", "--cores", "2", succeeds=False)
    missing, changed, cell = re.findall(r"(?m)^  (.*)", output)
    assert missing == "results/figures/prokhorov2010_figure1.csv: missing"
    assert changed == "results/tables/crudu2010_table1.csv: the checksum differs"
    assert "(dgp=2, n=32, series=y), column reproduced: archived 9.9," in cell
    assert {path: path.stat().st_mtime_ns for path in results.rglob("*")} == before
