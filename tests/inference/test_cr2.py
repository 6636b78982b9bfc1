"""CR2 and Bell and McCaffrey's degrees of freedom: against clubSandwich, and by the definition."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import momentlab as ml
from momentlab.inference.cr2 import cr2

pytestmark = pytest.mark.filterwarnings("ignore:The standard error of")
CLUB = """
found <- coef_test(fit, vcov = "CR2", cluster = d$g, test = "Satterthwaite")
list(params = coef(fit), errors = found$SE, df = found$df_Satt)
"""


@pytest.fixture(scope="module")
def data():
    """Twelve clusters of 1 to 60 rows, in no order. Three are treated."""
    rng = np.random.default_rng(4)
    g = rng.permutation(np.repeat(np.arange(12), [60, 30, 20, 12, 9, 9, 6, 5, 3, 2, 2, 1]))
    e, v, z1, z2, u = (rng.normal(size=(12, 5))[g] / 2 + rng.normal(size=(len(g), 5))).T
    x, w = z1 + z2 + v + e / 2, np.exp(rng.normal(size=len(g)) / 2)
    columns = {"y": x + e + u, "x": x, "z1": z1, "z2": z2, "u": u, "w": w, "g": g}
    return pd.DataFrame(columns).assign(treated=1.0 * np.isin(g, [1, 4, 7])).round(6)


def assert_same(fit, theirs, rtol=1e-7):
    assert_allclose(fit.params, theirs["params"], rtol=rtol)
    assert_allclose(fit.std_errors, theirs["errors"], rtol=rtol)
    assert_allclose(fit.df, theirs["df"], rtol=rtol)


@pytest.mark.parametrize(
    ("formula", "call"),
    [
        ("y ~ 1", "lm(y ~ 1, d)"),
        ("y ~ x + treated", "lm(y ~ x + treated, d)"),
        ("y ~ x + C(g)", "lm(y ~ x + factor(g), d)"),
        (
            "y ~ x + treated | z1 + z2 + treated",
            "ivreg(y ~ x + treated | z1 + z2 + treated, data=d)",
        ),
    ],
)
def test_both_families_equal_clubsandwich(r, data, formula, call):
    theirs = r(f"fit <- {call}\n{CLUB}", ["clubSandwich", "AER"], d=data)
    moments = ml.MomentModel.from_formula(formula, data).fit("onestep", cluster="g")
    auxiliary = ml.AuxiliaryModel.from_formula(formula, data, {"u": 0}, cluster="g")
    assert_same(moments, theirs)
    assert_same(auxiliary.fit("unweighted"), theirs)
    assert moments.cov_type == auxiliary.fit("unweighted").cov_type == "cr2"


@pytest.mark.parametrize(
    ("formula", "family", "call"),
    [
        ("y ~ x + treated", "linear", "lm(y ~ x + treated, d, weights = w)"),
        ("y ~ x | z1 + z2", "linear", "ivreg(y ~ x | z1 + z2, data = d, weights = w)"),
    ],
)
def test_design_weights_equal_clubsandwich(r, data, formula, family, call):
    theirs = r(f"fit <- {call}\n{CLUB}", ["clubSandwich", "AER"], d=data)
    model = ml.AuxiliaryModel.from_formula(formula, data, {"u": 0}, weights="w", family=family)
    assert_same(model.fit("unweighted", cluster="g"), theirs)


def test_a_logit_is_cr2_of_its_last_weighted_regression(r, data):
    code = """
    logit <- glm(y > 0 ~ x + treated, binomial, d, control = list(epsilon = 1e-14))
    root <- sqrt(logit$weights)
    working <- logit$linear.predictors + logit$residuals
    fit <- lm(I(root * working) ~ 0 + I(root * model.matrix(logit)))
    """
    theirs = r(code + CLUB, ["clubSandwich"], d=data)
    formula = "I(y > 0) ~ x + treated"
    model = ml.AuxiliaryModel.from_formula(formula, data, {"u": 0}, family="logit", cluster="g")
    assert_same(model.fit("unweighted"), theirs, rtol=1e-5)


def test_least_squares_as_a_function_has_the_formulas_errors(data):
    def scores(params, d):
        x = np.column_stack([np.ones(len(d)), d["x"], d["treated"]])
        return x * (d["y"].to_numpy() - x @ params)[:, None]

    formula = ml.MomentModel.from_formula("y ~ x + treated", data).fit(cluster="g")
    theirs = {"params": formula.params, "errors": formula.std_errors, "df": formula.df}
    assert_same(ml.MomentModel(scores, data, start=[0, 0, 0]).fit(cluster="g"), theirs, 1e-5)
    own = ml.AuxiliaryModel(scores, data, data["u"], start=[0, 0, 0], cluster="g")
    assert_same(own.fit("unweighted"), theirs, 1e-5)


@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans())
def test_the_low_rank_form_is_the_definition(seed, p, weighted):
    rng = np.random.default_rng(seed)
    g = rng.permutation(np.repeat(np.arange(7), rng.integers(1, 12, 7)))
    n = len(g)
    x, w = rng.normal(size=(n, p)), np.exp(weighted * rng.normal(size=n))
    pulls = x @ np.linalg.inv(x.T * w @ x)
    maker = np.eye(n) - x @ (pulls.T * w)
    residuals = maker @ rng.normal(size=n)
    # Each cluster's adjusted total, as a linear function of the errors.
    maps = []
    for rows in (g == c for c in range(7)):
        sizes, axes = np.linalg.eigh(maker[rows] @ maker[rows].T)
        maps.append((pulls.T * w)[:, rows] @ (axes / np.sqrt(sizes)) @ axes.T @ maker[rows])
    found = cr2(pulls, residuals[:, None], w, g)
    assert_allclose(found.totals, np.array(maps) @ residuals, atol=1e-8)
    for j in range(p):
        covariance = np.array(maps)[:, j] @ np.array(maps)[:, j].T
        df = np.trace(covariance) ** 2 / np.sum(covariance**2)
        assert_allclose(found.df[j], min(df, 6), rtol=1e-6)
    assert_allclose(found.seen, 1, rtol=1e-6)


def test_the_mean_of_equal_clusters_has_students_exact_test():
    x = np.random.default_rng(0).normal(size=40)
    fit = ml.MomentModel(lambda mean, x: x - mean, x, start=0.0).fit(cluster=np.arange(40) % 8)
    assert_allclose(fit.pvalues, stats.ttest_1samp(x.reshape(5, 8).mean(axis=0), 0).pvalue)


@pytest.mark.parametrize("family", ["moments", "auxiliary"])
def test_one_treated_cluster_is_warned_of(data, family):
    data = data.assign(alone=1.0 * (data["g"] == 2))
    models = {
        "moments": (ml.MomentModel.from_formula("y ~ alone", data), "gmm"),
        "auxiliary": (ml.AuxiliaryModel.from_formula("y ~ alone", data, {"u": 0}), "unweighted"),
    }
    model, method = models[family]
    with pytest.warns(ml.DataWarning, match="error of alone is too small: it rests on one cluster"):
        model.fit(method, cluster="g")


@pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")
def test_two_treated_clusters_of_twenty_are_covered_where_plain_errors_fail():
    rng, g = np.random.default_rng(0), np.repeat(np.arange(20), 15)
    x, pvalues = np.column_stack([np.ones(300), g < 2]), []
    for _ in range(200):
        shocks = 0.6 * rng.normal(size=(20, 2))[g] + 0.8 * rng.normal(size=(300, 2))
        model = ml.AuxiliaryModel.regression(shocks.sum(axis=1), x, shocks[:, 0], cluster=g)
        pvalues.append([model.fit(cov_type=kind).pvalues.iloc[1] for kind in ("auto", "plain")])
    default, plain = np.mean(np.array(pvalues) > 0.05, axis=0)
    assert default > 0.92 > 0.8 > plain
