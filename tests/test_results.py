"""The full run in results/, against print and the project's targets. Run with `make check`."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.experiments import ROOT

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
    assert ((cells["reproduced"] - cells["published"]).abs() <= 0.00015).sum() >= 933
    assert cells["verdict"].isin(["exact", "consistent"]).sum() >= 1097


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


def test_no_job_needs_more_than_2_gb():
    rules = json.loads((RESULTS / "provenance.json").read_text())["rules"]
    assert max(rule["peak_mb"] for rule in rules.values()) < 2000
