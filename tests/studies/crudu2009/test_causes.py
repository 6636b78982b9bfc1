"""Each cause on the table that has them, and on gaps that have none."""

import numpy as np
import pytest
from support.experiments import ROOT, run, section

from momentlab.studies.crudu2009 import causes, cells, estimate, simulate, tables


@pytest.fixture(autouse=True)
def _in_the_project(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    design = section("crudu2009")
    design["dgps"] = {number: design["dgps"][number] for number in "14"}
    stages = {"estimates": estimate.estimates}
    return run(tmp_path_factory.mktemp("results"), "crudu2009", design, simulate.samples, stages)


@pytest.fixture
def found(experiment):
    return cells.cells(experiment)


def test_each_cause_is_found_where_it_is(found):
    known = found[~found["cause"].isin(["", "unexplained"])]
    assert known.groupby(["cause", *causes.DESIGN]).size().to_dict() == {
        ("misplaced point", 1, 256, 0.4, 0.4): 1,
        ("one update", 1, 512, 0.4, 0.8): 1,
        ("one update", 1, 512, 0.8, 0.8): 2,
        ("repeated row", 1, 256, 0.4, 0.4): 3,
        ("repeated row", 4, 256, 0.8, 0.8): 4,
        ("shifted row", 4, 256, 0.4, 0.8): 4,
        ("three decimals", 1, 256, 0.4, 0.8): 3,
        ("unfinished run", 1, 256, 0.8, 0.8): 5,
    }


@pytest.mark.parametrize("size", [0.0005, 0.005])
def test_random_gaps_are_not_explained(found, experiment, size):
    noise = np.random.default_rng(1).normal(0, size, len(found))
    found["published"] = (found["reproduced"] + noise).round(4)
    found = found.assign(verdict="differs", cause="unexplained")
    [single] = cells.compared(experiment, cells.candidate("one_update"))
    judged = causes.explained(found, experiment, single)
    assert (judged["cause"] != "unexplained").mean() < 0.01


def test_a_gap_that_reverses_a_ranking_is_not_negligible(found, experiment):
    design = found.query("table == 1 and n == 256 and rho == 0.4 and alpha == 0.4").copy()
    assert not causes.reverses_ranking(design).any()
    el = design.query("estimator == 'EL' and statistic == 'mse'").index[0]
    design.loc[el, "published"] = 0.0070
    assert design.loc[causes.reverses_ranking(design), "estimator"].tolist() == ["GMM", "EL"]
    design.loc[el, ["verdict", "cause", "negligible"]] = "differs", "unexplained", True
    [single] = cells.compared(experiment, cells.candidate("one_update"))
    assert not causes.explained(design, experiment, single).loc[el, "negligible"]


def test_zero_and_impostors_fail_where_the_right_numbers_pass(found, experiment):
    wrong = cells.negative_controls(experiment.design, found).dropna(subset="published")
    differing = (wrong["verdict"] == "differs").groupby(wrong["control"]).mean()
    assert differing["Zero for every bias"] > 0.9
    assert differing["The mean in the place of GMM"] > 0.9
    assert differing["GMM in the place of EL"] > 0.5
    right = (found["verdict"] == "differs").groupby(found["estimator"]).mean()
    assert differing["EL in the place of EU"] > 5 * right["EU"]


def test_the_last_lag_beats_every_other_program(experiment):
    programs = tables.gmm_programs(experiment).cells
    exact = (programs["verdict"] == "exact").groupby(programs["program"]).sum()
    assert exact.idxmax() == "last_lag"
    assert exact["last_lag"] > 2 * exact["every_lag"]
