"""Fits of one sample: agreement with R's gmm, invariances, and the cases that trip the peers."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    ConvexHullError,
    DataWarning,
    EstimationError,
    IdentificationError,
    InadmissibleWarning,
    InputError,
)
from momentlab.covariance import CovarianceModel, PermanentTransitory, fit_covariance_models

FACTOR = "f =~ x1 + x2 + x3 + x4"
METHODS = ["qmle", "ewmd", "gmm", "el"]


def sample(n=200, q=4, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.gamma(4.0, 0.5, size=(n, q)) + rng.gamma(4.0, 0.5, size=(n, 1))
    return pd.DataFrame(values, columns=[f"x{j + 1}" for j in range(q)])


PEER = """
x <- scale(x, scale = FALSE)
keep <- lower.tri(diag(4), diag = TRUE)
products <- t(apply(x, 1, function(z) tcrossprod(z)[keep]))
g <- function(t, x) sweep(x, 2, (t[8] * tcrossprod(c(1, t[1:3])) + diag(t[4:7]))[keep])
tight <- list(rel.tol = 1e-14, sing.tol = 1e-20)
"""


def test_gmm_agrees_with_r(r):
    peer = r(
        PEER
        + "fit <- gmm(g, products, rep(1, 8), vcov = 'iid', optfct = 'nlminb', control = tight)\n"
        "list(params = coef(fit), se = sqrt(diag(vcov(fit))), J = specTest(fit)$test[1])",
        packages=["gmm"],
        x=sample().to_numpy(),
    )
    fit = CovarianceModel(FACTOR, sample()).fit("gmm")
    assert_allclose(fit.params, peer["params"], atol=1e-5)
    assert_allclose(fit.std_errors, peer["se"], atol=1e-5)
    assert_allclose(fit.test.statistic, peer["J"], atol=1e-5)


def test_el_agrees_with_r(r):
    peer = r(
        PEER + "fit <- gel(g, products, rep(1, 8), type = 'EL', optfct = 'nlminb', optlam = 'Wu')\n"
        "list(params = coef(fit), se = sqrt(diag(vcov(fit))), LR = specTest(fit)$test[1, 1],\n"
        "     weights = as.numeric(fit$pt))",
        packages=["gmm"],
        x=sample().to_numpy(),
    )
    fit = CovarianceModel(FACTOR, sample()).fit("el")
    assert_allclose(fit.params, peer["params"], atol=1e-4)
    assert_allclose(fit.std_errors, peer["se"], atol=1e-4)
    assert_allclose(fit.test.statistic, peer["LR"], atol=1e-4)
    assert_allclose(fit.weights, peer["weights"], atol=1e-6)


@pytest.mark.parametrize("method", ["qmle", "gmm", "el"])
@given(st.lists(st.sampled_from([1e-6, 1e-3, -1e-3, -1.0, 1.0, 1e3, 1e6]), min_size=4, max_size=4))
def test_units_and_signs_only_rescale_the_solution(method, units):
    data, units = sample(), np.array(units)
    base = CovarianceModel(FACTOR, data).fit(method, bias_correct=True)
    fit = CovarianceModel(FACTOR, (data + 100) * units).fit(method, bias_correct=True)
    factor = np.r_[units[1:] / units[0], units**2, units[0] ** 2]
    assert_allclose(fit.params, base.params * factor, rtol=1e-6)
    assert_allclose(fit.std_errors, base.std_errors * np.abs(factor), rtol=1e-6)
    for name in ("cfi", "srmr", "efficiency_gap"):
        assert getattr(fit, name) == pytest.approx(getattr(base, name))


def test_ewmd_converges_when_variances_differ_by_a_million():
    data = sample(q=3)
    fit = CovarianceModel("f =~ x1 + x2 + x3", data * [1, 1e3, 1]).fit("ewmd")
    base = CovarianceModel("f =~ x1 + x2 + x3", data).fit(cov_type="sandwich")
    factor = [1e3, 1, 1, 1e6, 1, 1]
    assert_allclose(fit.params, base.params * factor, rtol=1e-6)
    assert_allclose(fit.std_errors, base.std_errors * factor, rtol=1e-6)
    assert CovarianceModel(FACTOR, sample() * [1, 1e3, 1, 1]).fit("ewmd").converged


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", ["f =~ x1 + x2 + x3", "x1 ~ x2 + x3 + x4"])
def test_a_saturated_model_has_a_statistic_of_exactly_zero(model, method):
    fit = CovarianceModel(model, sample()).fit(method)
    assert (fit.test.statistic, fit.test.df, fit.cfi, fit.rmsea) == (0.0, 0, 1.0, 0.0)
    assert np.isnan(fit.test.pvalue)
    assert_allclose(fit.implied_cov, fit.sample_cov, atol=1e-7)


def test_a_negative_variance_is_converged_but_not_admissible():
    cov = [[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]]
    with pytest.warns(InadmissibleWarning, match="x1~~x1 is negative"):
        fit = CovarianceModel.from_covariance("f =~ x1 + x2 + x3", cov, 100, ddof=0).fit()
    assert (fit.converged, fit.admissible) == (True, False)
    assert fit.params["x1~~x1"] == pytest.approx(1 - 0.8 * 0.8 / 0.5)


def test_a_factor_correlation_above_one_is_not_admissible():
    cov = np.full((4, 4), 0.5) + np.kron(np.eye(2), [[0.5, -0.1], [-0.1, 0.5]])
    with pytest.warns(InadmissibleWarning, match="among f, g are too large"):
        fit = CovarianceModel.from_covariance("f =~ x1 + x2; g =~ x3 + x4", cov, 100).fit()
    assert (fit.converged, fit.admissible) == (True, False)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("model", "involved"),
    [
        ("f =~ NA*x1 + x2 + x3 + x4", "f=~x1, f=~x2, f=~x3, f=~x4, f~~f"),
        ("f =~ x1 + x2", "f=~x2, x1~~x1, x2~~x2, f~~f"),
        ("f =~ x1 + x2; x3 ~~ x4", "f=~x2, x1~~x1, x2~~x2, f~~f"),
        ("x1 ~ x2; x1 ~~ x2; x3 ~~ x4", "x1~x2, x1~~x2, x1~~x1"),
        (PermanentTransitory(4, ma=3), "sigma2_effect, ma.L1, ma.L2, ma.L3, sigma2"),
    ],
)
def test_a_model_that_is_not_identified_is_refused_by_name(model, involved, method):
    with pytest.raises(IdentificationError, match=f"(:|and) {involved} can change"):
        CovarianceModel(model, sample()).fit(method)


def test_parameters_that_only_these_data_leave_open_are_flagged():
    cov = np.kron(np.eye(2), [[1, 0.5], [0.5, 1]])
    with pytest.warns(BoundaryWarning, match="hardly determine f=~x2"):
        fit = CovarianceModel.from_covariance("f =~ x1 + x2; g =~ x3 + x4", cov, 100).fit()
    assert fit.std_errors.isna().all()


@pytest.mark.filterwarnings("ignore::momentlab.core.errors.InadmissibleWarning")
def test_a_likelihood_without_a_maximum_does_not_converge():
    cov = [[1, 0.4, 0.4], [0.4, 1, -0.2], [0.4, -0.2, 1]]
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        fit = CovarianceModel.from_covariance("f =~ NA*x1 + x2 + x3; f ~~ 1*f", cov, 100).fit()
    assert not fit.converged
    assert "NO" in fit.summary().as_text()


def test_a_model_with_no_valid_covariance_is_an_error():
    with pytest.raises(EstimationError, match="no positive definite"):
        CovarianceModel("x1 ~~ -1*x1; x2 ~~ x2", sample()).fit()


@pytest.mark.parametrize("method", ["gmm", "el"])
def test_too_few_observations_for_optimal_weights(method):
    with pytest.raises(InputError, match=r"N = 10 .* q\(q \+ 1\)/2 = 10"):
        CovarianceModel(FACTOR, sample(n=10)).fit(method)


def test_a_balanced_dummy_is_named_for_gmm():
    data = sample().assign(x4=[0, 1] * 100)
    with pytest.raises(InputError, match=r"x4\*x4' is constant"):
        CovarianceModel("x1 ~ x2 + x4", data).fit("gmm")


def test_el_outside_the_convex_hull_is_an_error():
    with pytest.raises(ConvexHullError, match="convex hull"):
        CovarianceModel("x1 ~~ 50*x1 + x2", sample(n=20)).fit("el")


def test_el_finds_the_hull_when_qmle_and_gmm_are_outside_it(monkeypatch):
    from momentlab.covariance.estimation import search

    samples = np.array([sample(n=22, seed=seed) for seed in range(30)])

    def solved():
        with pytest.warns((ConvergenceWarning, InadmissibleWarning, DataWarning)):
            return fit_covariance_models(FACTOR, samples, method="el").converged.sum()

    with_relaxation = solved()
    monkeypatch.setattr(search, "HULL_FRACTIONS", (1.0,))
    assert with_relaxation > solved()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(x3=0.1), "'x3' is constant"),
        (lambda d: d.assign(x4=1e6 * d.x1 - d.x2 * 1e6), "'x4' is collinear with 'x1', 'x2'"),
        (lambda d: d.rename(columns={"x2": "X2"}), "'x2'.*Did you mean 'X2'"),
        (lambda d: d.assign(x2="a"), "Column 'x2' must hold real numbers"),
        (lambda d: d.assign(x2=np.nan), "'x2' has no values"),
        (lambda d: d.assign(x2=np.inf), "'x2' has an infinite value at index 0"),
        (lambda d: d.assign(x2=d.x2 * 1e200), "'x2'.*Rescale"),
        (lambda d: d.assign(f=1.0), "factor 'f' has the name of a column"),
        (lambda d: pd.concat([d, d.x1], axis=1), "several columns named 'x1'"),
        (lambda d: d.head(4), "4 complete observations are too few"),
        (lambda d: d.head(0), "0 complete observations"),
        (lambda d: d.x1, "DataFrame or a matrix"),
    ],
)
def test_bad_columns_are_named(change, message):
    with pytest.raises(InputError, match=message):
        CovarianceModel(FACTOR, change(sample()))


def test_incomplete_rows_are_dropped_and_other_columns_ignored():
    data = sample().astype({"x2": "Float64"}).assign(note="text", other=np.nan)
    data.loc[[3, 7], "x2"] = pd.NA
    with pytest.warns(DataWarning, match="Dropped 2 of 200 rows with missing values in 'x2'"):
        fit = CovarianceModel(FACTOR, data).fit("el")
    kept = sample().drop([3, 7])
    assert_allclose(fit.params, CovarianceModel(FACTOR, kept).fit("el").params)
    assert fit.weights.index.equals(kept.index)


@pytest.mark.parametrize("method", ["qmle", "ewmd"])
def test_a_covariance_matrix_gives_the_fit_of_its_data(method):
    data = sample(q=5).iloc[:, ::-1]
    fit = CovarianceModel.from_covariance(FACTOR, data.cov(), 200).fit(method)
    expected = CovarianceModel(FACTOR, data).fit(method, cov_type="normal")
    assert_allclose(fit.to_frame(), expected.to_frame(), atol=1e-8)
    assert fit.test.statistic == pytest.approx(expected.test.statistic)


@pytest.mark.parametrize(
    ("cov", "options", "message"),
    [
        (np.eye(4) + 1, {"method": "gmm"}, "GMM needs the fourth moments"),
        (np.eye(4) + 1, {"bias_correct": True}, "Bias correction needs"),
        (np.eye(4) + 1, {"cov_type": "sandwich"}, "sandwich needs"),
        (np.eye(4) + 1, {"method": "ml"}, "qmle, ewmd, gmm, el"),
        (np.eye(4) + np.tri(4) + 1, {}, "not symmetric"),
        (np.ones((4, 4)), {}, "not positive definite: 'x2'"),
        (np.ones((4, 3)), {}, "square"),
    ],
)
def test_covariance_input_refusals(cov, options, message):
    with pytest.raises(InputError, match=message):
        CovarianceModel.from_covariance(FACTOR, cov, 100).fit(**options)


@pytest.mark.parametrize("method", METHODS)
def test_results_print_export_and_pickle(method):
    model = CovarianceModel("f =~ x1 + a*x2 + a*x3 + x4", sample())
    fit, plain = model.fit(method, bias_correct=True), model.fit(method)
    assert list(fit.to_frame())[:3] == ["estimate", "bias", "corrected"]
    assert_allclose(fit.to_frame()["estimate"], plain.params)
    assert "Held equal: f=~x2, f=~x3" in fit.summary().as_text()
    content = json.loads(json.dumps(pickle.loads(pickle.dumps(fit)).to_dict(), allow_nan=False))
    assert content["params"] == pytest.approx((plain.params - fit.bias).to_dict())
    assert content["test"]["df"] == 3
    assert plain.bias is None


def test_the_efficiency_gap_separates_equal_from_unequal_efficiency():
    rng = np.random.default_rng(0)
    normal = rng.normal(size=(20000, 4)) + rng.normal(size=(20000, 1))
    mixed = (rng.gamma(0.5, size=(20000, 4))) @ np.linalg.cholesky(np.eye(4) + 1).T
    assert CovarianceModel(FACTOR, normal).fit().efficiency_gap < 0.001
    assert CovarianceModel(FACTOR, mixed).fit().efficiency_gap > 0.01


def test_a_correction_too_large_for_its_expansion_is_flagged():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(500, 20)) + rng.normal(size=(500, 1))
    warnings.filterwarnings("ignore", "There are only 2.4 rows")
    with pytest.warns(DataWarning, match="bias of sigma2 is 2.3 standard errors. The sample is"):
        CovarianceModel(PermanentTransitory(20), data).fit("gmm", bias_correct=True)
    with pytest.warns(DataWarning, match="1 of 1 fits have a bias .* even after"):
        fit_covariance_models(PermanentTransitory(20), [data], method="gmm", bias_correct=True)


def test_unreported_exogenous_moments_draw_no_warning():
    fit = CovarianceModel("x1 ~ x2 + x3", sample()).fit(cov_type="sandwich", bias_correct=True)
    assert fit.warnings == ()


def test_a_regression_s_correction_is_the_usual_degrees_of_freedom():
    rng = np.random.default_rng(0)
    normal = CovarianceModel("x1 ~ x2 + x3", rng.normal(size=(20000, 3))).fit(bias_correct=True)
    assert normal.bias["x1~~x1"] * 20000 == pytest.approx(-3, abs=0.15)
