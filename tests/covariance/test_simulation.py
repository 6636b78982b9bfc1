"""Simulated data have the moments that were asked for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from momentlab import CovarianceModel, InputError, PermanentTransitory, simulate_covariance_model

N, CLOSE = 200_000, {"atol": 0.03}
POPULATION = "f =~ x1 + 0.8*x2 + 0.6*x3; f ~ 0.5*z; y ~ 0.4*f + -0.3*z; x2 ~ 3*1"


@pytest.mark.parametrize("standardized", [False, True])
def test_the_population_is_that_of_lavaan_s_simulate_data(r, standardized):
    syntax = POPULATION.replace("x1 +", "0.7*x1 +") + "; x1 ~~ 0.2*y" * (not standardized)
    code = f"""d <- simulateData(model, standardized = {str(standardized)[0]}, empirical = TRUE)
    d <- d[c("x1", "x2", "x3", "y", "z")]; round(cbind(cov(d) * 499 / 500, colMeans(d)), 6)"""
    peer = r(code, ["lavaan"], model=syntax)
    data = simulate_covariance_model(syntax, N, standardized=standardized)
    assert_allclose(np.c_[data.cov(), data.mean()], peer, **CLOSE)


def test_groups_take_values_from_the_syntax_and_from_params():
    data = simulate_covariance_model("y ~ c(0.2, 0.7)*x + b*z", [N, N // 2], {"b": 1, "y~~y.g2": 2})
    assert data.group.value_counts().to_dict() == {1: N, 2: N // 2}
    fit = CovarianceModel("y ~ x + z", data, group="group").fit()
    assert_allclose(fit.params, [0.2, 1, 1, 0, 0.7, 1, 2, 0], **CLOSE)
    again = CovarianceModel("y ~ x + z", fit.simulate(seed=1), group="group").fit()
    assert_allclose(again.params, fit.params, **CLOSE)
    assert fit.simulate(5).equals(fit.simulate(5))
    assert not fit.simulate(5).equals(fit.simulate(5, seed=1))


def test_a_panel_is_simulated_at_its_times():
    data = simulate_covariance_model(
        PermanentTransitory(ar=1, times=[1990, 1991, 1994]), N, [1, 0.5, 0.75]
    )
    assert_allclose(data.cov()["1990"], [2, 1.5, 1.0625], **CLOSE)


@pytest.mark.parametrize(
    ("syntax", "options", "message"),
    [
        ("f =~ x1 + x2", {}, "no value for f=~x2"),
        ("y ~ 0.5*x", {"params": {"y~z": 1}}, "'y~z', which is no parameter"),
        ("y ~ 1.5*x", {"standardized": True}, "y~~y is negative"),
        ("y ~~ 2*x", {}, "too large for the variances"),
        ("y ~ 1*x:z", {}, "product"),
        ("y ~ a*x; a > 0", {"params": {"a": 1}}, "not constraints"),
    ],
)
def test_refusals(syntax, options, message):
    with pytest.raises(InputError, match=message):
        simulate_covariance_model(syntax, 10, **options)
