"""Each warning comes on one side of its documented threshold, and not on the other."""

import numpy as np
import pytest
from scipy import stats

from momentlab.moving_average import MovingAverage
from momentlab.moving_average.volatility import clustering

pytestmark = pytest.mark.filterwarnings("ignore::momentlab.core.errors.MomentlabWarning")


def warns(fit, words):
    return any(words in text for text in fit.warnings)


def check_threshold(fits, values, threshold, words):
    """The values must come close to the threshold from both sides, or they would not pin it."""
    values = np.array(values)
    assert [warns(fit, words) for fit in fits] == (values > threshold).tolist()
    assert (values[values > threshold].min(), values[values <= threshold].max()) == pytest.approx(
        (threshold, threshold), rel=0.15
    )


def test_the_test_warns_at_one_percent(simulate):
    fits = [MovingAverage(simulate([0.3, b])[0]).fit("als") for b in np.linspace(0.1, 0.5, 25)]
    statistics = [fit.test.statistic for fit in fits]
    check_threshold(fits, statistics, stats.chi2.isf(0.01, 11), "rejects an MA(1)")


@pytest.mark.parametrize(
    ("options", "threshold"),
    [
        ({}, 2),
        ({"paths": 1}, (2 * 200 / 175 - 1) * stats.chi2.isf(0.01, 3) / 2),
        ({"method": "durbin"}, stats.chi2.isf(0.01, 3) / 2),
    ],
)
def test_an_estimate_far_below_the_maximum_warns(options, threshold, simulate):
    x, early = simulate([0.3], seed=4)[0], np.arange(200) < 12
    models = [MovingAverage(np.where(early, size * x, x)) for size in np.geomspace(1, 6, 70)]
    fits = [model.fit(**options) for model in models]
    gaps = [
        m.fit("ml").log_likelihood - f.log_likelihood for m, f in zip(models, fits, strict=True)
    ]
    check_threshold(fits, gaps, threshold, "below its maximum")
    assert warns(fits[-1], f"at least {gaps[-1]:.1f} below")


def test_a_higher_order_estimate_far_below_the_maximum_warns(simulate):
    assert warns(MovingAverage(simulate([0, -0.98], 400)[0], 2).fit(), "below its maximum")
    assert not MovingAverage(simulate([0.5, 0.3], 400)[0], 2).fit().warnings


def test_the_boundary_warning_reaches_two_over_root_t(simulate):
    thetas = np.linspace(0.85, 0.95, 30)
    fits = [MovingAverage(simulate([theta], 400)[0]).fit("ml") for theta in thetas]
    check_threshold(fits, [-1 / (fit.spectral_radius - 1) for fit in fits], 10, "near the invertib")


def test_truncation_warns_at_half_a_standard_error(simulate):
    thetas = np.linspace(0.3, 0.6, 40)
    fits = [MovingAverage(simulate([theta], 1000)[0]).fit("gzw", lags=2) for theta in thetas]
    estimates = np.array([fit.params["ma.L1"] for fit in fits])
    limits = estimates * (1 - estimates**4) / (1 - estimates**6)
    biases = (estimates - limits) / [fit.std_errors["ma.L1"] for fit in fits]
    check_threshold(fits, biases, 0.5, "Truncating")


def test_strong_clustering_warns(simulate):
    x, wave = simulate([0.0], 400)[0], np.sin(np.arange(400) / 15)
    fits = [MovingAverage(x * np.exp(size * wave)).fit("ml") for size in np.linspace(0, 0.7, 30)]
    statistics = [clustering(fit.resid.to_numpy()[None, None])[0] for fit in fits]
    check_threshold(fits, statistics, 7, "Volatility clusters")
    assert warns(MovingAverage(x * np.exp(wave)).fit(cov_type="nonrobust"), "cov_type='robust'")


@pytest.mark.parametrize(("order", "k", "enough"), [(1, 1, 30), (3, 1, 50), (1, 2, 40)])
def test_a_short_sample_warns(order, k, enough):
    x = np.random.default_rng(0).standard_normal((enough, k))
    assert warns(MovingAverage(x[1:], order).fit("durbin"), "are few")
    assert not warns(MovingAverage(x, order).fit("durbin"), "are few")


@pytest.mark.parametrize("method", ["wald", "ml"])
def test_a_known_variance_that_the_residuals_contradict_warns(method, simulate):
    x = simulate([0.5], 400)[0]
    found = [warns(MovingAverage(x, variance=v).fit(method), "known var") for v in (0.6, 1, 1.7)]
    assert found == [True, False, True]


def test_a_known_mean_warns_at_four_standard_errors(simulate):
    x, means = simulate([0.3], 400)[0], np.linspace(0, 0.4, 30)
    fits = [MovingAverage(x, mean=mean).fit("ml") for mean in means]
    errors = [(1 + fit.params["ma.L1"]) * np.sqrt(fit.params["sigma2"] / 400) for fit in fits]
    check_threshold(fits, np.abs(x.mean() - means) / errors, 4, "known mean")


@pytest.mark.parametrize(("nobs", "share"), [(45, 25 / 45), (300, 0.4)])
def test_a_residual_that_dominates_warns(nobs, share, simulate):
    x, spike = simulate([0.3], nobs)[0], np.arange(nobs) == 40
    fits = [MovingAverage(x + size * spike).fit("ml") for size in np.linspace(3, 20, 40)]
    shares = [(fit.resid**2).max() / (fit.resid**2).sum() for fit in fits]
    check_threshold(fits, shares, share, f"Observation 41 of {nobs}")
