"""Equalities and bounds, against other spellings of a model and against SciPy's minimiser."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from momentlab import (
    BoundaryWarning,
    ConvergenceWarning,
    CovarianceModel,
    IdentificationError,
    InadmissibleWarning,
    InputError,
    RandomEffects,
    fit_covariance_models,
    population_bias,
)

FACTOR = "f =~ x1 + a*x2 + b*x3 + c*x4"
METHODS = ["qmle", "ewmd", "gmm", "el"]


def sample(n=400, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.gamma(8, size=(n, 1)) * [1, 0.8, 0.9, 1.2] + 2 * rng.normal(size=(n, 4))
    return pd.DataFrame(values, columns=["x1", "x2", "x3", "x4"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "constraint", ["a == b", "exp(a) == exp(b)", "d := a/b; d^2 == 1", "a == b; 2*b == 2*a"]
)
def test_an_equality_is_a_shared_label_however_it_is_written(method, constraint):
    fits = [
        CovarianceModel(syntax, sample()).fit(method, bias_correct=True)
        for syntax in (FACTOR.replace("b*", "a*"), f"{FACTOR}; {constraint}")
    ]
    assert_allclose(fits[1].to_frame().iloc[:8], fits[0].to_frame(), atol=1e-6)
    assert_allclose(fits[1].fit_measures, fits[0].fit_measures, atol=1e-6)
    assert "Constraints: " in pickle.loads(pickle.dumps(fits[1])).explain()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bound", ["; a > 1", "; 1 <= a; c > 0", " + lower(1)*x2", "; a^3 > 1"])
def test_a_bound_that_binds_is_a_fixed_value_with_a_warning(method, bound):
    fixed = CovarianceModel(FACTOR.replace("a*", "1*"), sample()).fit(method)
    with pytest.warns(BoundaryWarning, match="on the boundary of"):
        fit = CovarianceModel(FACTOR + bound, sample()).fit(method)
    assert_allclose(fit.to_frame().iloc[1:], fixed.to_frame(), atol=1e-6)
    assert_allclose(fit.to_frame().iloc[0], [1, 0, np.nan, np.nan, 1, 1], atol=1e-8)
    assert (fit.test.statistic, fit.test.df) == (pytest.approx(fixed.test.statistic), 2)


def test_a_bound_that_does_not_bind_changes_nothing():
    free, bounded = (
        CovarianceModel(FACTOR + end, sample()).fit() for end in ("", "; a < c; b > 0")
    )
    assert_allclose(bounded.to_frame(), free.to_frame(), atol=1e-8)


def test_a_bound_of_zero_mends_a_negative_variance_exactly():
    cov = np.array([[1, 0.8, 0.7], [0.8, 1, 0.5], [0.7, 0.5, 1]])
    syntax = "f =~ x1 + x2 + x3; x1 ~~ v*x1"
    with pytest.warns(InadmissibleWarning):
        CovarianceModel(syntax, cov, nobs=900).fit()
    with pytest.warns(BoundaryWarning):
        fit = CovarianceModel(syntax + "; v > 0", cov, nobs=900).fit()
    assert (fit.params["x1~~x1"], fit.admissible) == (0, True)
    assert_allclose(fit.params[["f=~x2", "f=~x3"]], [0.8, 0.7])


@pytest.mark.filterwarnings("ignore::momentlab.BoundaryWarning", "ignore:The estimated bias")
@given(st.floats(0.3, 2), st.floats(-1, 1), st.integers(-6, 6), st.integers(0, 99))
def test_a_regression_in_a_disc_above_a_line_equals_slsqp(radius, slope, power, seed):
    data = sample(100, seed)
    x, y = (data[["x2", "x3"]] - data[["x2", "x3"]].mean()).to_numpy(), data.x1 - data.x1.mean()
    inside = {"type": "ineq", "fun": lambda b: [radius**2 / 4 - b @ b, b[1] - slope * b[0] - 0.1]}
    peer = optimize.minimize(
        lambda b: np.log(np.mean((y - x @ b) ** 2)), [0, 0.12], constraints=inside, tol=1e-13
    )
    unit = 10.0**power
    syntax = f"x1 ~ a*x2 + b*x3; (a/{unit})^2 + b^2 < {radius**2 / 4}; b > {slope}*a/{unit} + 0.1"
    fit = CovarianceModel(syntax, data.assign(x2=data.x2 / unit)).fit()
    assert_allclose(fit.params.iloc[:2] / [unit, 1], peer.x, atol=2e-5)


@pytest.mark.filterwarnings("ignore::momentlab.BoundaryWarning")
@pytest.mark.parametrize("constraint", ["a*c == b", "a > 0.8"])
def test_a_batch_and_a_bootstrap_keep_the_constraints(constraint):
    syntax, samples = f"{FACTOR}; {constraint}", [sample(seed=seed) for seed in range(6)]
    batch = fit_covariance_models(syntax, samples, bias_correct=constraint == "a*c == b")
    for i, data in enumerate(samples):
        one = CovarianceModel(syntax, data).fit(bias_correct=batch.bias is not None)
        assert_allclose(batch.params.iloc[i], one.params, atol=1e-8)
        assert_allclose(batch.std_errors.iloc[i], one.std_errors, atol=1e-8)
        assert batch.test_pvalues[i] == pytest.approx(one.test.pvalue)
    a, b, c = CovarianceModel(syntax, sample()).fit(bootstrap=50).bootstrap_draws.T.to_numpy()[:3]
    assert np.abs(a * c - b).max() < 1e-8 if "==" in constraint else a.min() == pytest.approx(0.8)


@pytest.mark.parametrize("options", [{}, {"method": "el"}, {"bootstrap": 20}])
def test_a_definition_that_is_constrained_has_no_error_and_no_test(options):
    frame = CovarianceModel(FACTOR + "; d := a*c; d == 1", sample()).fit(**options).to_frame()
    assert_allclose(frame.loc["d"], [1, 0, np.nan, np.nan, 1, 1], atol=1e-8)


def test_faulty_constraints_are_named():
    for end, message in {
        "; a == z": "In the constraint a == z: There is no parameter 'z'",
        "; .p2. == .p3.": "Give each parameter a label",
        "; f =~ k*x1; k == 2": "twice",
        "; f ~~ 1*f + k*f; k > 2": "k > 2 fails, and its parameters are fixed",
    }.items():
        with pytest.raises(InputError, match=message):
            CovarianceModel(FACTOR + end, sample())
    with pytest.warns(ConvergenceWarning, match="no point that meets a == 1, a == 2"):
        assert not CovarianceModel(FACTOR + "; a == 1; a == 2", sample()).fit().converged
    with pytest.raises(IdentificationError):
        CovarianceModel("f =~ NA*x1 + a*x2 + b*x3 + x4; a == b", sample()).fit()
    with pytest.raises(InputError, match="params does not meet a == b"):
        population_bias(FACTOR + "; a == b", [0.8, 0.9, 1, 1, 1, 1, 1, 1])


def test_score_tests_estimate_the_fall_in_the_chi_square():
    data = sample(4000).assign(g=np.arange(4000) % 3)
    data.loc[data.g == 2] *= [1.05, 1.05, 1.05, 1.05, 1]
    data.loc[data.g == 2, "x3"] += 0.5
    syntax, equal = "f =~ x1 + x2 + x3 + x4", ["loadings", "intercepts"]
    scalar = CovarianceModel(syntax, data, group="g", group_equal=equal).fit()
    tests, whole = (
        scalar.score_tests(),
        scalar.lr_test(CovarianceModel(syntax, data, group="g").fit()),
    )
    assert list(tests.index[:2]) == ["all", "x3~1 == x3~1.g3"]
    assert_allclose(tests.loc["all"].iloc[:2], [whole.statistic, whole.df], rtol=0.05)

    panel = data.assign(x2=data.x2 * 1.2)
    apart, alike = (
        CovarianceModel(RandomEffects(), panel, group="g", group_equal=names).fit()
        for names in ((), "sigma2")
    )
    tests = alike.score_tests()
    assert tests.index[1] == "sigma2 == sigma2.g3"
    assert tests.loc["all", "statistic"] == pytest.approx(alike.lr_test(apart).statistic, rel=0.05)
    with pytest.raises(InputError, match="nothing equal"):
        apart.score_tests()
    with pytest.raises(InputError, match="follow from the others"):
        CovarianceModel(FACTOR + "; a == b; b == a", sample()).fit().score_tests()
