"""Exact maximum likelihood against R and statsmodels."""

import numpy as np
import pytest

from momentlab.moving_average import MovingAverage

pytestmark = pytest.mark.filterwarnings("ignore::momentlab.core.errors.MomentlabWarning")


@pytest.mark.parametrize(
    ("series", "order"),
    [
        ("diff(Nile)", 1),
        ("lh", 1),
        ("lh", 3),
        ("LakeHuron", 2),
        ("diff(WWWusage)", 2),
        ("diff(log(AirPassengers), 12)", 4),
        ("diff(diff(Nile))", 1),
    ],
)
def test_real_series_agree_with_r(r, series, order):
    expected = r(
        f"""x <- as.numeric({series})
        fit <- arima(x, c(0, 0, {order}), method = "ML", optim.control = list(reltol = 1e-14))
        list(x = x, coef = coef(fit), se = sqrt(diag(fit$var.coef)), sigma2 = fit$sigma2,
             loglik = fit$loglik)"""
    )
    fit = MovingAverage(expected["x"], order).fit("ml")
    const, *theta, sigma2 = fit.params
    assert fit.converged
    assert theta == pytest.approx(expected["coef"][:-1], abs=1e-4)
    assert const == pytest.approx(expected["coef"][-1], abs=1e-3)
    assert sigma2 == pytest.approx(expected["sigma2"][0], rel=1e-4)
    assert fit.log_likelihood == pytest.approx(expected["loglik"][0], abs=1e-5)
    assert fit.std_errors.to_numpy()[1:-1] == pytest.approx(expected["se"][:-1], rel=0.01)
    assert fit.std_errors["const"] == pytest.approx(expected["se"][-1], rel=0.02)


@pytest.mark.parametrize("method", ["wald", "score", "als", "gzw", "durbin", "hannan-rissanen"])
def test_every_method_has_statsmodels_sign_and_is_near_its_estimate(method, growth):
    from statsmodels.tsa.arima.model import ARIMA

    peer = ARIMA(growth["realcons"].to_numpy(), order=(0, 0, 3))
    expected = peer.fit(method="innovations_mle").params
    fit = MovingAverage(growth["realcons"], 3).fit(method)
    assert list(fit.params.index) == peer.param_names
    assert (np.abs(fit.params - expected) < fit.std_errors).all()
    assert fit.log_likelihood == pytest.approx(peer.loglike(fit.params.to_numpy()), abs=1e-6)


@pytest.mark.parametrize("order", [1, 2])
def test_a_vector_estimate_maximises_statsmodels_likelihood(order, growth):
    from statsmodels.tsa.statespace.varmax import VARMAX

    fit = MovingAverage(growth, order).fit("ml")
    a, b, c = fit.params.filter(like="sigma2")
    # statsmodels orders the coefficients by equation, and takes the variance's Cholesky factor.
    theta = fit.params.filter(like="ma.").to_numpy().reshape(order, 2, 2).swapaxes(0, 1)
    root = np.linalg.cholesky([[a, b], [b, c]])[np.tril_indices(2)]
    params = np.r_[fit.params.filter(like="const"), theta.ravel(), root]
    peer = VARMAX(growth.to_numpy(), order=(0, order))
    assert fit.log_likelihood == pytest.approx(peer.loglike(params), abs=1e-6)
    assert np.abs(peer.score(params)).max() < 1e-3
