"""The full run in results/, against print and the project's targets. Run with `make check`."""

import json
import re
import subprocess
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.experiments import ROOT

from momentlab.studies.reporting.report import current_record

pytestmark = pytest.mark.results
RESULTS = ROOT / "results"


def table(name):
    return pd.read_csv(RESULTS / "tables" / f"{name}.csv")


@pytest.mark.parametrize("name", ["crudu2009_tables", "crudu2010_table1", "gkv1994_table31"])
def test_every_printed_number_has_its_row(name):
    printed, ours = pd.read_csv(ROOT / "paper" / "published" / f"{name}.csv"), table(name)
    pd.testing.assert_frame_equal(ours[printed.columns], printed)
    assert ours[["reproduced", "mc_se", "failed", "verdict"]].notna().all().all()


def test_crudu_2009():
    cells = table("crudu2009_tables")
    assert ((cells["reproduced"] - cells["published"]).abs() <= 0.00015).sum() >= 1000
    assert (cells["reproduced"].round(4) == cells["published"]).sum() >= 934


def test_crudu_2009_verdicts_follow_from_the_numbers():
    cells = table("crudu2009_tables").dropna(subset="published")
    differs = (cells["reproduced"] - cells["published"]).abs() > 0.00015
    assert differs.equals(cells["verdict"] == "differs")
    assert differs.equals(cells["cause"].notna())
    summary = table("findings_verdicts").iloc[0]
    assert (summary["numbers"], summary["differs"]) == (len(cells), differs.sum())


def test_the_advantage_over_gmm_needs_the_slip():
    cases = table("crudu2009_claims").query("claim.str.endswith('than GMM')")
    counts = pd.crosstab(cases["setting"].str.partition(":")[0], cases["finding"])
    assert counts.loc["paper", "supports"] > 2 * counts.loc["paper", "contradicts"]
    assert counts.loc["described", "contradicts"] > 2 * counts.loc["described", "supports"]


def test_circular_adjusted_blocks_remove_most_of_the_lead_of_gmm():
    removed = table("crudu2010_ends").query("statistic == 'lead_removed'")["reproduced"]
    assert (removed > 0.5).tolist() == [True] * 10


def test_crudu_2010():
    cells = table("crudu2010_table1")
    assert_allclose(cells["reproduced"], cells["published"], rtol=0, atol=1e-12)


def test_gkv_1994():
    cells = table("gkv1994_table31")
    als = cells["estimator"].str.startswith("als") & (cells["theta"] <= 0.5)
    expected = cells[als | cells["estimator"].isin(["gzw", "score_h1"])]
    assert len(expected) == 48
    assert "differs" not in set(expected["verdict"])


def test_prokhorov_2010():
    figure = pd.read_csv(RESULTS / "figures" / "prokhorov2010_figure1.csv")
    rho = figure["rho"]
    qmle = 196 * rho * (49 - 25 * rho**2) ** 2 / (3 * (49 + 25 * rho**2) ** 3)
    gmm = 140 * rho * (2401 + 4900 * rho**2 - 3125 * rho**4) / (343 + 125 * rho**2) ** 2
    assert_allclose(figure[["qmle", "gmm", "el"]].T, [qmle, gmm, 0 * rho], rtol=0, atol=1e-8)


def test_default_intervals_with_auxiliary_information_cover():
    query = "n == 256 and estimator == 'EL, default' and statistic == 'coverage'"
    coverage = table("crudu2010_coverage").query(query)["reproduced"]
    assert coverage.between(0.92, 0.97).tolist() == [True] * 3


def test_the_rule_graph_is_snakemakes_own():
    command = [sys.executable, "-m", "snakemake", "--rulegraph"]
    dot = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    theirs = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot)}
    drawn = pd.read_csv(RESULTS / "figures" / "findings_rules.csv")
    rules = set(drawn.to_numpy().flat)
    assert {"design", "report"} < rules
    assert set(drawn.itertuples(index=False)) == {edge for edge in theirs if set(edge) <= rules}


def test_no_job_needs_more_than_2_gb():
    rules = json.loads((RESULTS / "provenance.json").read_text())["rules"]
    assert max(rule["peak_mb"] for rule in rules.values()) < 2000


def test_the_record_of_other_seeds_starts_from_this_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    record = current_record(RESULTS)
    assert record is not None, "Run `make other-seeds`."
    assert record["seed_shift"].nunique() == 6
