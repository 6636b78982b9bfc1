"""Monte Carlo errors, verdicts and the judging of claims."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from momentlab.studies.machinery import monte_carlo
from momentlab.studies.reporting import claims
from momentlab.studies.reporting.verdicts import compare_with_print, counts, explain, tally


@pytest.mark.parametrize("statistic", [monte_carlo.mean, monte_carlo.mse, monte_carlo.rmse])
def test_standard_errors_match_the_spread_of_repeated_studies(statistic):
    studies = np.random.default_rng(0).standard_normal((2000, 400)) + 0.3
    found = pd.DataFrame(map(statistic, studies))
    assert_allclose(found["mc_se"].mean(), found["reproduced"].std(), rtol=0.05)


def test_failed_fits_are_left_out_and_counted():
    assert monte_carlo.mean([1, np.nan, 3]) == {"reproduced": 2, "mc_se": 1, "failed": 1}


@pytest.mark.parametrize(
    ("same_samples", "expected"),
    [
        (True, "exact differs differs differs differs unprinted unprinted"),
        (False, "exact consistent consistent differs differs unprinted unprinted"),
    ],
)
def test_the_verdict_rule(tmp_path, same_samples, expected):
    published = tmp_path / "print.csv"
    pd.DataFrame({"k": range(6), "published": [0.5] * 5 + [None]}).to_csv(published, index=False)
    gaps = [0.00004, -0.02, 0.049, -0.05, np.nan, 0, 0]
    cells = pd.DataFrame({"k": range(7), "reproduced": np.add(0.5, gaps), "mc_se": 0.01})[::-1]
    table = compare_with_print(
        cells, published, replications=9, printed_replications=9, same_samples=same_samples
    )
    assert table["verdict"].tolist() == expected.split()
    assert tally(table.assign(part="a"), "part").iloc[-1]["unprinted"] == 2


def on_the_same_samples(tmp_path, gaps, mc_se):
    published = tmp_path / "print.csv"
    pd.DataFrame({"k": range(len(gaps)), "published": 0.0123}).to_csv(published, index=False)
    cells = pd.DataFrame(
        {"k": range(len(gaps)), "reproduced": np.add(0.0123, gaps), "mc_se": mc_se}
    )
    return compare_with_print(
        cells, published, replications=9, printed_replications=9, same_samples=True
    )


@pytest.mark.parametrize("mc_se", [0, 1])
def test_the_same_samples_allow_one_digit_whatever_the_standard_error(tmp_path, mc_se):
    table = on_the_same_samples(tmp_path, [0.00005, -0.000051, 0.00015, -0.000151], mc_se)
    assert table["verdict"].tolist() == ["exact", "consistent", "consistent", "differs"]


def test_only_what_differs_has_a_cause_or_is_negligible(tmp_path):
    table = on_the_same_samples(tmp_path, [0, 0.0009, -0.0011, 0.5], mc_se=0.001)
    table = explain(table, {"first": table["k"] <= 1, "second": table["k"] <= 2})
    assert table["cause"].tolist() == ["", "first", "second", "unexplained"]
    assert table["negligible"].tolist() == [False, True, False, False]
    assert list(counts(table).values()) == [1, 0, 3, 0, 2, 1]


def test_a_case_is_decided_beyond_two_standard_errors():
    found = [claims.evidence("c", "s", "", d, 0.5)["finding"] for d in (-1.01, -0.99, 0.99, 1.01)]
    assert found == ["supports", "undecided", "undecided", "contradicts"]


@pytest.mark.parametrize(
    ("differences", "margin", "judgement"),
    [
        ([-3, -3, 1], None, "holds"),
        ([-3, -3, 3], None, "mostly holds"),
        ([-3, 1, -1], None, "not shown"),
        ([3, 0, 0], None, "fails"),
        ([1, -2], 5, "holds"),
        ([8, -8], 5, "fails"),
    ],
)
def test_claims_are_judged_by_their_cases(differences, margin, judgement):
    cases = pd.DataFrame(claims.evidence("c", "s", "", d, 1.0, margin) for d in differences)
    assert claims.judge(cases)["judgement"].tolist() == [judgement]
