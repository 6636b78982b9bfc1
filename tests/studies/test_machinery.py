"""Files, layouts, the config and the tracking of sources."""

import json
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from support.experiments import ROOT

from momentlab import InputError
from momentlab.studies.machinery import provenance
from momentlab.studies.machinery.config import check_config, resolve_design
from momentlab.studies.machinery.files import atomic
from momentlab.studies.machinery.sources import PACKAGE, sources
from momentlab.studies.reporting import table_formats
from momentlab.studies.reporting.table import Table

CONFIG = ROOT / "workflow" / "config"


@pytest.fixture
def config():
    names = [path.name for path in (CONFIG / "schemas").glob("*.yaml")]
    return {k: v for name in names for k, v in yaml.safe_load((CONFIG / name).read_bytes()).items()}


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "result.csv"
    target.write_text("old")

    def interrupted():
        with atomic(target) as partial:
            partial.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("seed_shfit", 1, "Unknown key 'seed_shfit'. Did you mean 'seed_shift'"),
        ("block_length", "arch", "Key 'block_length'"),
        ("crudu2009.replications", "many", "Key 'crudu2009.replications'"),
        ("crudu2009.estimators.EL.metod", "el", "'crudu2009.estimators.EL.metod'. Did you mean"),
        ("crudu2010.main.rho", 1.5, "Key 'crudu2010.main.rho'"),
    ],
)
def test_a_config_fault_names_its_key(config, path, value, message):
    check_config(config, CONFIG / "schemas")
    *parents, last = path.split(".")
    section = config
    for key in parents:
        section = section[key]
    section[last] = value
    with pytest.raises(InputError, match=message):
        check_config(config, CONFIG / "schemas")


def test_a_design_is_shifted_scaled_and_chunked():
    settings = {"seed_shift": 10, "replication_factor": 0.07, "chunk_size": 3}
    design = resolve_design({"seed": 64, "replications": 100}, settings)
    assert design == {"seed": 74, "replications": 7, "chunks": ["1-3", "4-6", "7-7"]}


def test_sources_follow_lazy_imports_and_no_further():
    def names(module):
        return {p.relative_to(PACKAGE).as_posix() for p in sources(f"momentlab.studies.{module}")}

    assert "numerics/gel_kernel.py" in names("crudu2009.estimate")
    assert "studies/crudu2009/tables.py" not in names("crudu2009.estimate")
    assert not any(name.startswith("auxiliary") for name in names("crudu2009.simulate"))
    assert {"__init__.py", "studies/__init__.py", "studies/aliases.py"} < names("machinery.job")
    assert not any("reporting" in name for name in names("machinery.job"))


def test_a_table_is_laid_out_alike_in_every_format():
    cells = pd.DataFrame(
        {
            "n": 5,
            "rho": [0.4, 0.4, 0.8],
            "estimator": "a_b",
            "statistic": ["bias", "mse", "mse"],
            "reproduced": [-0.00001, 0.25, -1.5],
            "published": [0.0, 0.25, 2.0],
            "verdict": ["exact", "exact", "differs"],
        }
    )
    table = Table("t", "C", cells, ["n", "rho"], ["estimator", "statistic"], labels={"rho": "ρ"})
    wide = "n,ρ,a_b bias,a_b mse\n5,0.4,0.0000,0.2500\n5,0.8,,-1.5000\n"
    assert table_formats.as_wide_csv(table) == wide
    assert "|  | 0.8 |  | -1.5000† |" in table_formats.as_markdown(table)
    latex = table_formats.as_latex(table)
    assert r"\multicolumn{2}{c}{a\_b} \\\cmidrule(lr){3-4}" in latex
    assert latex.isascii()
    assert '-1.5000† <i style="color:#0b5394">2.0000</i>' in table._repr_html_()
    with pytest.raises(ValueError, match="one place"):
        Table("t", "C", cells, ["n"], ["statistic"]).grid()


def test_a_long_latex_table_is_split_between_groups():
    cells = pd.DataFrame({"group": sorted("abc" * 25), "i": range(75), "reproduced": 1.0})
    pages = table_formats.as_latex(Table("t", "C", cells, ["group", "i"])).split(r"\begin{table}")
    assert [page.count("$1.0000$") for page in pages] == [0, 50, 25]


def run_job(results, preamble):
    """Run a job that writes a design, and return its log."""
    log = results / "logs" / "design.log"
    log.parent.mkdir(exist_ok=True)
    command = ["other", "config:write_design", "--results", results, "--log", log]
    command += ["--options", '{"name": "a", "design": {}}']
    code = f"from momentlab.studies.machinery import job; {preamble}; job.main()"
    subprocess.run([sys.executable, "-c", code, *command], check=True)
    assert (results / "designs" / "a.json").exists()
    return log.read_text()


def test_a_job_succeeds_without_a_record_of_its_peak_memory(tmp_path):
    assert "Finished in" in run_job(tmp_path, "job.Path.read_text = lambda path: 'Name: python'")
    assert json.loads((tmp_path / "logs" / "design.json").read_text())["peak_mb"] > 5


def test_a_job_succeeds_when_its_cost_cannot_be_stored(tmp_path):
    (tmp_path / "logs" / "design.json").mkdir(parents=True)
    assert "were not recorded" in run_job(tmp_path, "pass")


def test_provenance_passes_over_what_it_cannot_read(tmp_path, monkeypatch):
    run_job(tmp_path, "pass")
    for name, text in {"logs/cut.json": "{", "logs/mine.json": "[]", "MANIFEST.json": "{"}.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    assert list(provenance._rules(provenance._current_jobs(tmp_path, []))) == ["design"]
    assert provenance.source_commit()["commit"] is None


def test_wall_clock_time_counts_overlapping_jobs_once_and_no_pause():
    ends_and_lengths = [(110, 10), (108, 5), (115, 10), (900, 4)]
    jobs = [{"finished": end, "seconds": length} for end, length in ends_and_lengths]
    assert provenance.wall_seconds([*jobs, {"seconds": 7}]) == 19
