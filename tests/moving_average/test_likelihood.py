"""Exact maximum likelihood against R and statsmodels."""

import numpy as np
import pytest
from scipy import linalg, optimize

from momentlab.moving_average import MovingAverage
from momentlab.moving_average.whitening import Filter
from momentlab.numerics import minimise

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
             loglik = fit$loglik, aic = AIC(fit), bic = BIC(fit), resid = resid(fit),
             ahead = predict(fit, 6))"""
    )
    fit = MovingAverage(expected["x"], order).fit("ml", cov_type="nonrobust")
    const, *theta, sigma2 = fit.params
    assert fit.converged
    assert theta == pytest.approx(expected["coef"][:-1], abs=1e-4)
    assert const == pytest.approx(expected["coef"][-1], abs=1e-3)
    assert sigma2 == pytest.approx(expected["sigma2"][0], rel=1e-4)
    assert fit.log_likelihood == pytest.approx(expected["loglik"][0], abs=1e-5)
    assert fit.std_errors.to_numpy()[1:-1] == pytest.approx(expected["se"][:-1], rel=0.01)
    assert fit.std_errors["const"] == pytest.approx(expected["se"][-1], rel=0.02)
    assert [fit.aic, fit.bic] == pytest.approx([*expected["aic"], *expected["bic"]], abs=1e-4)
    close = {"abs": 2e-3 * np.sqrt(sigma2)}
    assert fit.resid.to_numpy() == pytest.approx(expected["resid"], **close)
    assert (fit.fittedvalues + fit.resid).to_numpy() == pytest.approx(expected["x"])
    centre, error = expected["ahead"]["pred"], expected["ahead"]["se"]
    ahead = np.column_stack([centre, error, centre - 1.281552 * error, centre + 1.281552 * error])
    assert fit.forecast(6, alpha=0.2).to_numpy() == pytest.approx(ahead, **close)


@pytest.mark.parametrize(
    "series",
    [
        "diff(co2)",
        "nottem",
        "diff(log(UKgas))",
        "diff(USAccDeaths)",
        "log(lynx)",
        "diff(log(AirPassengers))",
        "diff(Nile, differences = 2)",
    ],
)
def test_the_maximum_is_never_below_that_of_r_or_of_a_lower_order(r, series):
    expected = r(
        f"""x <- round(as.numeric({series}), 4)
        peak <- function(q, method) suppressWarnings(arima(x, c(0, 0, q), method = method))$loglik
        list(x = x, loglik = sapply(1:4, function(q) max(peak(q, "ML"), peak(q, "CSS-ML"))))"""
    )
    fits = [MovingAverage(expected["x"], order).fit("ml") for order in range(1, 5)]
    found = np.array([fit.log_likelihood for fit in fits])
    assert all(fit.converged for fit in fits)
    assert (found >= expected["loglik"] - 1e-5).all()
    assert (np.diff(found) >= -1e-8).all()


def test_a_long_model_is_never_below_a_shorter_one():
    t = np.arange(96)
    x = np.sin(np.pi * t / 6) + 0.3 * np.random.default_rng(1).standard_normal(96)
    found = [MovingAverage(x, order).fit("ml").log_likelihood for order in (6, 7, 8)]
    assert found == sorted(found)


def test_the_lower_order_is_a_floor_even_if_no_search_moves(monkeypatch):
    x = np.diff(np.random.default_rng(1).standard_normal(3001))
    monkeypatch.setattr(minimise, "_MAX_STEPS", 0)
    first, second, third = (MovingAverage(x, q).fit("ml").log_likelihood for q in (1, 2, 3))
    assert third + 2e-9 >= second + 1e-9 >= first


def covariance(theta, variance, nobs):
    """The covariance of a stacked moving average, from the matrix that maps its shocks to it."""
    psi = [np.eye(len(variance)), *theta]
    shifts = (np.eye(nobs, nobs + len(theta), len(theta) - lag) for lag in range(len(psi)))
    matrix = sum(np.kron(shift, each) for shift, each in zip(shifts, psi, strict=True))
    return matrix @ np.kron(np.eye(nobs + len(theta)), variance) @ matrix.T


@pytest.mark.parametrize(("order", "k"), [(1, 1), (3, 1), (2, 2), (1, 3)])
def test_the_filter_is_a_dense_cholesky_factor_whatever_its_neighbours(order, k):
    rng = np.random.default_rng(order)
    theta, root = rng.standard_normal((4, order, k, k)), np.tril(rng.uniform(1, 2, (4, k, k)))
    theta[0], root[2] = np.nan, 0
    x = rng.standard_normal((1, 4, 9 * k))
    whitener = Filter(theta, root, 9)
    white, log_determinant = whitener.whiten(x)[0], whitener.log_determinant()
    assert np.isnan([*white[0], *white[2], *log_determinant[[0, 2]]]).all()
    for i in (1, 3):
        dense = covariance(theta[i], root[i] @ root[i].T, 9)
        assert np.linalg.cholesky(dense) @ white[i] == pytest.approx(x[0, i])
        assert log_determinant[i] == pytest.approx(np.linalg.slogdet(dense)[1])


def test_a_vector_forecast_is_the_conditional_distribution(growth):
    data = growth.iloc[:60] * [1, 100]
    fit = MovingAverage(data, 2).fit("als")
    mean, (a, b, c) = fit.params.iloc[:2].to_numpy(), fit.params.iloc[-3:]
    theta = fit.params.filter(like="ma.").to_numpy().reshape(2, 2, 2)
    dense = covariance(theta, np.array([[a, b], [b, c]]), 64)
    slopes = np.linalg.solve(dense[:120, :120], dense[:120, 120:]).T
    centre = mean + (slopes @ (data - mean).to_numpy().ravel()).reshape(4, 2)
    variances = np.diag(dense[120:, 120:] - slopes @ dense[:120, 120:]).reshape(4, 2)
    found = fit.forecast(4)
    assert found["forecast"][list(data)].to_numpy() == pytest.approx(centre)
    assert found["std_error"].to_numpy() ** 2 == pytest.approx(variances)
    # Late in the sample, the residuals are the innovations of the model's equation.
    e = fit.resid.to_numpy()
    assert mean + e[-1] + theta[0] @ e[-2] + theta[1] @ e[-3] == pytest.approx(data.iloc[-1], 1e-4)


def test_near_the_circle_intervals_follow_the_profile_of_the_restricted_likelihood(simulate):
    x = simulate([0.1, -0.8], 120, seed=2)[0]
    contrasts = np.diff(np.eye(120), axis=0)

    def deviance(theta):
        root = np.linalg.cholesky(
            contrasts @ covariance(np.reshape(theta, (2, 1, 1)), np.eye(1), 120) @ contrasts.T
        )
        white = linalg.solve_triangular(root, contrasts @ x, lower=True)
        return 2 * np.log(np.diag(root)).sum() + 119 * np.log(white @ white)

    best = optimize.minimize(deviance, [0.1, -0.8], method="Nelder-Mead").fun
    ends = MovingAverage(x, 2).fit("ml", cov_type="nonrobust").conf_int(0.2).loc["ma.L2"]
    for end in ends:
        bounds = -1 - end, 1 + end
        profile = optimize.minimize_scalar(lambda a, b=end: deviance([a, b]), bounds=bounds).fun
        # The t quantile on 117 df, squared, with the small-sample factor 1 + 4 q / T.
        # Exploring along lines can only fall short of the profile.
        assert 0.92 < (profile - best) / (1.2888**2 * (1 + 8 / 120)) < 1.01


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


def test_near_the_circle_the_means_interval_spans_the_models_that_the_ratio_accepts(simulate):
    x, ones, found = 5 + 3 * simulate([0.1, -0.8], 100, seed=1)[0], np.ones(100), []
    for total in np.linspace(-1, -0.3, 30):
        for first in np.linspace(-0.1, 0.3, 12):
            theta = np.reshape([first, max(total - first, abs(first) - 1)], (2, 1, 1))
            root = np.linalg.cholesky(covariance(theta, np.eye(1), 100))
            white, unit = linalg.solve_triangular(root, np.c_[x, ones], lower=True).T
            mean = white @ unit / (unit @ unit)
            variance = np.sum((white - mean * unit) ** 2) / 99
            deviance = 2 * np.log(np.diag(root)).sum() + np.log(unit @ unit) + 99 * np.log(variance)
            found.append((mean, variance / (unit @ unit), deviance))
    mean, variance, deviance = np.transpose(found)
    half = np.sqrt(variance * np.maximum(1.9847**2 - deviance + deviance.min(), 0))
    expected = np.array([(mean - half)[half > 0].min(), (mean + half)[half > 0].max()])
    ends = MovingAverage(x, 2).fit("ml").conf_int().loc["const"].to_numpy()
    assert ends == pytest.approx(expected, abs=0.025 * np.ptp(expected))
