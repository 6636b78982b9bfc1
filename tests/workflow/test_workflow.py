"""The whole workflow on the quick config, in a folder with a space in its name."""

import importlib.util
import json
import os
import re
import shutil
import tarfile

import numpy as np
import pandas as pd
import pytest
from support.project import Project, lay_out_release

from momentlab import __version__
from momentlab.blocklength import r_np
from momentlab.studies.archive.codebook import UNDESCRIBED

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
    project.output = project.snakemake(cores=8)
    return project


@pytest.fixture(scope="module")
def results(project):
    return project.root / "results" / "quick"


@pytest.fixture(scope="module")
def archive(project, results):
    project.snakemake("archive")
    return results / "archive" / f"momentlab-{__version__}-quick.tar.gz"


def numbers(results):
    return {path.name: path.read_bytes() for path in results.glob("*/*.csv")}


def test_a_run_shows_its_progress_and_ends_with_the_verdicts_and_paths(project, results):
    assert len(project.output) < 8000
    progress, _, summary = project.output.partition("] all\n")
    assert re.search(r"(?m)^\[ ?\d+/\d+\] estimate gkv1994 1-10$", progress)
    verdicts = pd.read_csv(results / "tables" / "crudu2009_tables.csv")["verdict"]
    counts = " +".join(str(sum(verdicts == v)) for v in ("exact", "consistent", "differs"))
    assert re.search(rf"(?m)^Crudu.*2009.* {counts} ", summary)
    assert "too few to judge" in summary
    for name in ("report.pdf", *(f"notebooks/{paper}.html" for paper in PAPERS)):
        assert f" results/quick/{name}\n" in summary

    assert project.snakemake().endswith(f"everything is up to date.\n{summary}")


def test_r_reads_every_table_from_the_rds_file(r, results):
    tables = [path for path in results.glob("tables/*.csv") if ".wide." not in path.name]
    code = """
    tables <- readRDS(file.path(folder, "tables.rds"))
    same <- function(name) {
      text <- read.csv(file.path(folder, "tables", paste0(name, ".csv")), na.strings = "",
                       check.names = FALSE, encoding = "UTF-8", colClasses = "character")
      typed <- Map(function(x, like) as(x, class(like)), text, tables[[name]])
      is.data.frame(tables[[name]]) && isTRUE(all.equal(typed, as.list(tables[[name]])))
    }
    list(names = Filter(same, names(tables)), cells = tables$crudu2010_table1$reproduced)
    """
    found = r.live(code, folder=str(results))
    assert sorted(found["names"]) == sorted(path.stem for path in tables)
    expected = pd.read_csv(results / "tables" / "crudu2010_table1.csv")["reproduced"]
    np.testing.assert_allclose(found["cells"], expected, rtol=1e-14)


def test_editing_a_notebook_reruns_only_that_notebook(project):
    planned = project.planned_after_editing("notebooks/crudu2009.ipynb")
    assert planned == {"crudu2009_notebook", "provenance", "all"}


def test_editing_an_estimator_reruns_what_depends_on_it(project):
    planned = project.planned_after_editing("src/momentlab/auxiliary/weighting.py")
    assert {"estimate", "crudu2009_tables", "crudu2010_figures", "report"} <= planned
    assert not planned & {"simulate", "block_lengths", "gkv1994_tables", "prokhorov2010_tables"}


def test_editing_how_tables_are_written_reruns_them_and_no_experiment(project):
    planned = project.planned_after_editing("src/momentlab/studies/reporting/table_formats.py")
    assert {*(f"{paper}_tables" for paper in PAPERS), "findings_tables", "report"} <= planned
    assert not planned & {"design", "simulate", "block_lengths", "estimate", "gkv1994_figures"}


def test_another_backend_reruns_the_block_lengths_and_what_follows(project):
    planned = project.planned("--config", "block_length=native")
    assert {"block_lengths", "estimate", "crudu2010_tables"} <= planned
    assert not planned & {"simulate", "crudu2009_tables"}


def test_a_result_changed_by_hand_is_rebuilt(project):
    planned = project.planned_after_editing("results/quick/tables/gkv1994_table31.csv")
    assert "gkv1994_tables" in planned
    assert "estimate" not in planned


def test_every_module_that_a_job_imports_is_among_its_declared_sources(results):
    receipts = {path: json.loads(path.read_text()) for path in results.glob("receipts/**/*.json")}
    assert len(receipts) > 35
    assert {path: r["undeclared"] for path, r in receipts.items() if r["undeclared"]} == {}


def test_a_copy_with_other_dates_and_no_metadata_is_current_and_a_dry_run_leaves_it(
    project, tmp_path
):
    copy = Project(shutil.copytree(project.root, tmp_path / "copy"))
    shutil.rmtree(copy.root / ".snakemake")
    # Every file is now older than all that it was made from.
    stages = ["results/quick/tables", "results/quick/estimates", "results/quick/data"]
    for day, folder in enumerate(["", *stages, "results/quick/designs", "src", "paper"], 1):
        for path in (copy.root / folder).rglob("*"):
            os.utime(path, (day * 86400, day * 86400))

    def state():
        paths = filter(lambda path: path.is_file(), (copy.root / "results").rglob("*"))
        return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in paths}

    before = state()
    assert copy.planned() == set()
    assert {"design", "simulate", "report"} <= copy.planned("--config", "seed_shift=7")
    assert state() == before


def test_another_working_directory_is_refused_with_the_remedy(project, tmp_path):
    output = project.run("snakemake", "--directory", str(tmp_path), "-n", succeeds=False)
    assert "--config results=FOLDER" in output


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


def test_the_rules_of_0_1_0_give_the_same_numbers_in_other_chunks_on_one_core(results, tmp_path):
    """An upgraded folder whose user had edited the Snakefile and every rule file."""
    rules = ["common", "experiments", "report", "archive", *PAPERS]
    edited = ["Snakefile", *(f"workflow/rules/{name}.smk" for name in rules)]
    upgraded = Project.lay_out(lay_out_release(tmp_path, edited))
    promised = set(re.findall(r"results/quick/([^\s,]+\.(?:csv|pdf))", upgraded.snakemake("-n")))
    assert len(promised) > 80
    assert [name for name in promised if not (results / name).exists()] == []

    targets = [f"{paper}_tables" for paper in PAPERS]
    upgraded.snakemake(*targets, "--config", "chunk_size=17", cores=1)
    chunked, whole = numbers(tmp_path / "results" / "quick"), numbers(results)
    assert len(chunked) > 40
    assert [name for name, text in chunked.items() if text != whole[name]] == []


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
    assert mapped | {"profiles/default/config.yaml", "results/tables.rds"} <= names
    assert {name for name in names if re.fullmatch(r"results/figures/.*pdf", name)} <= mapped
    assert not [name for name in names if "__pycache__" in name or name.startswith("results/data")]


def test_the_archives_readme_has_the_rights_the_system_and_every_column(archive, results):
    with tarfile.open(archive) as tar:
        readme = tar.extractfile(f"momentlab-{__version__}/README.md").read().decode()
    machine = json.loads((results / "provenance.json").read_text())["machine"]
    assert f"came from {machine['operating_system']}" in readme
    assert "### Statement about rights" in readme
    assert "too few to judge the papers by" in readme.partition("## Overview")[0]
    assert re.search(r"took \d+ s \(.*\) of wall-clock time", readme)
    for folder in (*results.glob("estimates/*"), *results.glob("block_lengths/*")):
        assert f"`results/{folder.parent.name}/{folder.name}/`\n\n| Column |" in readme
    assert [line for line in readme.splitlines() if UNDESCRIBED in line] == []


def test_in_the_unpacked_archive_a_new_seed_gives_new_numbers(archive, tmp_path):
    with tarfile.open(archive) as tar:
        tar.extractall(tmp_path, filter="data")
    unpacked = Project(tmp_path / f"momentlab-{__version__}")
    settings = "--config", "results=results"
    assert {"design", "simulate", "estimate", "report"} <= unpacked.planned(*settings)

    table = unpacked.root / "results" / "tables" / "crudu2009_tables.csv"
    archived = pd.read_csv(table)["reproduced"]
    unpacked.snakemake("crudu2009_tables", *settings, "seed_shift=1000000")
    assert (pd.read_csv(table)["reproduced"] != archived).all()


def test_verify_names_a_tampered_cell_and_a_missing_file_and_nothing_else(archive, tmp_path):
    with tarfile.open(archive) as tar:
        tar.extractall(tmp_path / "some where", filter="data")
    unpacked = Project(tmp_path / "some where" / f"momentlab-{__version__}")
    # A home in which nothing can be made, even by root.
    unpacked.environment["HOME"] = str(unpacked.root / "LICENSE" / "home")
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
