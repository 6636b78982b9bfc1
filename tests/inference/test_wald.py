"""Wald tests and the delta method, against statsmodels and closed forms."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import momentlab as ml
from momentlab.inference.wald import WaldResults

NAMES = ("Intercept", "x", "w", "x:w")


@pytest.fixture(scope="module")
def ols():
    rng = np.random.default_rng(3)
    x = pd.DataFrame(rng.standard_normal((60, 4)), columns=NAMES).assign(Intercept=1.0)
    return sm.OLS(x @ [1, 0.6, 0.3, 0] + rng.standard_normal(60), x).fit()


def results(params, cov, names=NAMES, df=np.inf):
    numbers = {"_params": np.array(params, float), "_cov": np.array(cov, float), "_df": df}
    return WaldResults(method="ols", nobs=60, _names=names, **numbers)


@pytest.fixture(scope="module")
def fit(ols):
    return results(ols.params, ols.cov_params())


@pytest.mark.parametrize(
    ("text", "matrix", "values"),
    [
        ("x = 2 * w", [[0, 1, -2, 0]], [0]),
        ("x:w", [[0, 0, 0, 1]], [0]),
        ("x = w = 0.5", [[0, 1, 0, 0], [0, 0, 1, 0]], [0.5, 0.5]),
        ("(x + `w`) / 2 == 1, Intercept - 1 = x:w", [[0, 1, 1, 0], [1, 0, 0, -1]], [2, 1]),
        (["x = 0", "-w = 1e-1"], [[0, 1, 0, 0], [0, 0, 1, 0]], [0, -0.1]),
    ],
)
def test_text_and_matrices_agree_with_statsmodels(fit, ols, text, matrix, values):
    expected = ols.wald_test((np.array(matrix), np.array(values)), use_f=False, scalar=True)
    for test in fit.wald_test(text), fit.wald_test(matrix, values):
        assert_allclose([test.statistic, test.pvalue], [expected.statistic, expected.pvalue], 1e-8)
        assert test.df == len(matrix)


def test_a_table_of_restrictions_is_read_by_name(fit):
    by_name = fit.wald_test(pd.DataFrame({"w": [-2], "x": [1]}))
    assert by_name.statistic == pytest.approx(fit.wald_test("x = 2 * w").statistic)


@pytest.mark.parametrize("df", [np.inf, 7.5, 0.8, np.array([4.0, 9.0, 30.0, np.inf])])
def test_one_parameter_agrees_with_pvalues(ols, df):
    fit = results(ols.params, ols.cov_params(), df=df)
    assert_allclose([fit.wald_test(f"{name} = 0").pvalue for name in NAMES], fit.pvalues, 1e-8)


def test_a_noisy_variance_gives_hotellings_test():
    x = np.random.default_rng(0).standard_normal((12, 3)) + 0.5
    test = results(x.mean(0), np.cov(x.T) / 12, ("a", "b", "c"), 11).wald_test(np.eye(3))
    expected = sm.stats.test_mvmean(x)
    assert_allclose([test.statistic, test.pvalue], [expected.statistic, expected.pvalue])
    assert test.df_denominator == 9


@given(st.floats(-8, 8), st.floats(-8, 8))
def test_the_delta_method_for_a_ratio_in_any_units(top, bottom):
    units = 10.0 ** np.array([top, bottom])
    (a, b), cov = units * [2, 4], np.array([[0.04, 0.01], [0.01, 0.09]]) * np.outer(units, units)
    slope = np.array([1 / b, -a / b**2])
    ratio = results([a, b], cov, ("a", "b")).transform("a / b")
    assert_allclose([ratio.params["a / b"], ratio.bse["a / b"] ** 2], [a / b, slope @ cov @ slope])


def test_every_form_of_function_gives_the_same(fit):
    expected = fit.transform({"sum": "x + w", "square": "x ^ 2"}).to_frame()
    forms = [
        {"sum": lambda p: p["x"] + p["w"], "square": "x ** 2"},
        lambda p: {"sum": p["x"] + p["w"], "square": p["x"] ** 2},
        lambda p: pd.Series({"sum": p["x"] + p["w"], "square": p["x"] ** 2}),
        lambda p: [p["x"] + p["w"], p["x"] ** 2],
        ["x + w", "x * x"],
    ]
    for form in forms:
        assert_allclose(fit.transform(form).to_frame(), expected, rtol=1e-8)


def test_a_nonlinear_restriction(fit):
    product = fit.transform("x * w - 0.1")
    assert fit.wald_test("x * w = 0.1").pvalue == pytest.approx(product.pvalues.iloc[0])


def test_names_that_are_not_python():
    names = ("f=~x2", "x1~~x1", "x1~1", "C(g, Sum)[T.b]", "ma.L1", "ma.L10", "log(x)", "log")
    fit = results(np.arange(1.0, 9), np.eye(8), names)
    for j, name in enumerate(names):
        assert fit.wald_test(f"{name}=0.5").pvalue == pytest.approx(2 * stats.norm.sf(j + 0.5))
    assert fit.transform("log(log) - log(x)").params.iloc[0] == pytest.approx(np.log(8) - 7)


def test_a_missing_variance_spoils_only_its_own_functions():
    fit = results([1, 2], [[4, np.nan], [np.nan, np.nan]], ("a", "b"))
    assert_allclose(fit.transform(["3 * a", "a + b"]).bse, [6, np.nan])
    assert fit.wald_test("a = 0").statistic == pytest.approx(0.25)
    with pytest.warns(ml.DataWarning, match="undefined"):
        assert np.isnan(fit.wald_test("a = b").pvalue)


@pytest.mark.parametrize(
    ("restrictions", "message"),
    [
        ("intercept = 0", "Did you mean 'Intercept'"),
        ("x = 0, 2 * x = 1", "repeat or contradict"),
        ("1 = 2", "involves no parameter"),
        ("x > 0", "cannot be read as arithmetic"),
        ("x = ", "cannot be read as arithmetic"),
        ("print(x) = 0", "cannot be read as arithmetic"),
        ("", "no restriction"),
        ("log(-x) = 0", "not finite"),
        ([[1, 0]], "a column for each of Intercept, x"),
        ([[np.nan, 1, 0, 0]], "must be finite"),
    ],
)
def test_bad_restrictions(fit, restrictions, message):
    with pytest.raises(ml.InputError, match=message):
        fit.wald_test(restrictions)


def test_a_result_stays_frozen_through_a_pickle(fit):
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.params.equals(fit.params)
    with pytest.raises(ValueError, match="read-only"):
        copy._params[0] = 0


def test_compare_sets_fits_side_by_side(fit):
    small = results([0.25, 7], np.diag([0.01, 4]), ("x", "a_b"))
    table = ml.compare({"Large": fit, "Small": small})
    lines = [line.split() for line in table.as_text().splitlines()]
    row = lines.index(["x", f"{fit.params['x']:.4f}", "0.2500"])
    assert lines[row + 1] == [f"({fit.bse['x']:.4f})", "(0.1000)"]
    assert ["a_b", "7.0000"] in lines
    assert r"a\_b &  & 7.0000" in table.as_latex()
    assert "<th>Small</th>" in table.as_html()
    assert table.to_frame().loc["a_b", ("Small", "std_error")] == 2
    with pytest.raises(ml.InputError, match="list of results"):
        ml.compare([fit, 3])
    with pytest.raises(ml.InputError, match="2 different titles"):
        ml.compare([fit, small], names=["one"])
