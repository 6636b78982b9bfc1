"""The pieces behind the report's opening figures, and the table on circular blocks."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from momentlab.studies.crudu.ends import ends_table
from momentlab.studies.reporting.findings.rules import direct_needs
from momentlab.studies.reporting.panels import spread


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8))
def test_labels_stay_apart_and_inside_their_panel(heights):
    places = spread(np.sort(heights), np.full(len(heights), 0.1))
    assert (np.diff([-0.05, *places, 1.05]) > 0.1 - 1e-12).all()


def test_only_crowded_labels_move():
    assert_allclose(spread(np.array([0.2, 0.6, 0.6]), np.full(3, 0.1)), [0.2, 0.55, 0.65])


def test_the_rule_graph_drops_only_the_arrows_that_a_path_implies():
    edges = ["ab", "bc", "ac", "cd", "ad", "ae", "ed"]
    assert direct_needs(edges) == {"a": [], "b": ["a"], "c": ["b"], "d": ["c", "e"], "e": ["a"]}


def ends(loss):
    table = ends_table("crudu2010", [({"dgp": 1, "n": 9}, loss)], {c: c for c in loss}, "")
    return table.cells.set_index(["samples", "statistic"])


def test_the_share_of_the_lead_is_among_the_samples_where_el_exists():
    loss = pd.DataFrame({"gmm": [1, 3, 4], "plain": [3, 5, np.nan], "both": [1, 4, 11]})
    assert_allclose(ends(loss)["reproduced"], [2, 1.25, 0.75, 2])


def test_the_standard_error_of_a_ratio_matches_repeated_studies():
    shocks = np.random.default_rng(0).standard_normal((150, 500, 3))
    errors = shocks @ np.array([[1, 1, 1], [0, 0.8, 0.3], [0, 0, 0.2]])
    studies = [ends(pd.DataFrame(e**2, columns=["gmm", "plain", "both"])) for e in errors]
    found = pd.DataFrame(study.loc["exists", "lead_removed"] for study in studies)
    assert_allclose(found["mc_se"].mean(), found["reproduced"].std(), rtol=0.15)
