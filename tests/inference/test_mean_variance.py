"""The default variance of means of dependent rows, and the test that goes with it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal, stats

from momentlab.inference import spectrum_kernel
from momentlab.inference.long_run import judged_variance, mean_variance, zero_means


def seasonal(period, coefficient):
    return [1, *[0] * (period - 1), -coefficient]


def draw(seed, samples, n, k=1, ma=(1,), ar=(1,), noise=0.0):
    rng, burn = np.random.default_rng(seed), 50 + 8 * len(ar)
    x = signal.lfilter(ma, ar, rng.standard_normal((samples, k, n + burn)))[..., burn:]
    return (x + noise * rng.standard_normal(x.shape)).mT


def half_widths(x):
    variance, df = mean_variance(x)
    return stats.t.ppf(0.975, df[:, 0]) * np.sqrt(variance[:, 0, 0])


DESIGNS = {
    "independent": (40, {}),
    "persistent": (256, {"ar": [1, -0.8]}),
    "cycle": (100, {"ar": [1, -1.5, 0.8]}),
    "quarterly": (100, {"ar": seasonal(4, 0.7)}),
    "weekly": (200, {"ar": seasonal(7, 0.5)}),
    "monthly": (240, {"ar": np.convolve([1, -0.5], seasonal(12, 0.6))}),
    "hourly": (400, {"ar": seasonal(24, 0.6)}),
    "overdifferenced": (200, {"ma": [1, -0.7]}),
    "slow and noisy": (400, {"ar": [1, -0.9], "noise": 2.3}),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_intervals_cover_without_being_wide(name):
    n, design = DESIGNS[name]
    x = draw(0, 1500, n, **design)
    errors, half = np.abs(x.mean(axis=(1, 2))), half_widths(x)
    assert 0.915 < np.mean(errors < half) < 0.98
    assert np.median(half) < 1.4 * np.quantile(errors, 0.95)


def test_a_fixed_seasonal_pattern_does_not_widen_the_interval():
    x = draw(1, 300, 240)
    pattern = np.tile([3, -1, 0, 2, -4, 1, 0, 5, -2, -2, -1, -1], 20)[:, None]
    assert_allclose(np.median(half_widths(x + pattern) / half_widths(x)), 1, atol=0.08)


def test_skewness_lowers_the_degrees_of_freedom():
    x = np.exp(draw(2, 3000, 50)) - np.exp(0.5)
    assert np.mean(np.abs(x.mean(axis=(1, 2))) < half_widths(x)) > 0.92


def test_each_model_solves_yule_and_walkers_equations():
    n, lags = 600, [1, 12]
    x = draw(3, 1, n, ar=np.convolve([1, -0.3], seasonal(12, 0.7)))[0, :, 0]
    x = x - x.mean()
    mirrored = np.r_[x, x[::-1]]
    rho = np.array([mirrored @ np.roll(mirrored, lag) for lag in range(31)]) / (2 * x @ x)
    assert_allclose(spectrum_kernel._autocorrelations(x, 30), rho)

    models = np.empty((3, 3))
    assert spectrum_kernel._autoregressions(x, rho, models) == (3, 12)
    inverse = np.linalg.inv(linalg.toeplitz(rho)[np.ix_(lags, lags)])
    phi = inverse @ rho[lags]
    shocks, gap = 1 - phi @ rho[lags], 1 - phi.sum()
    sampling_variance = 4 * shocks * inverse.sum() / n / gap**2
    assert_allclose(models[2, 1:], [np.log(shocks * n / (n - 3) / gap**2), sampling_variance])


def test_a_few_rare_events_are_no_season():
    y = np.isin(np.arange(500), [37, 101, 190, 262, 333]).astype(float)
    (variance, _), persistent = judged_variance(y[None, :, None])
    assert_allclose(np.sqrt(variance.item()), np.sqrt(0.01 * 0.99 / 500), rtol=0.25)
    assert not persistent.any()
    x = 1.0 * (np.random.default_rng(0).random((300, 1000, 1)) < 0.01)
    assert np.quantile(half_widths(x), 0.9) < 1.6 * 1.96 * np.sqrt(0.01 * 0.99 / 1000)


def test_outliers_make_no_season_with_their_mirror_images():
    x = draw(15, 50, 1000)
    x[:, 72] = x[:, 110] = 25
    ratios = 1000 * mean_variance(x).variance.ravel() / x.var(axis=(1, 2))
    assert_allclose(np.median(ratios), 1, atol=0.1)


@pytest.mark.parametrize("n", [15_000, 100_003])
def test_long_series_give_the_closed_form(n):
    """The columns are an AR(1), and that series two periods ago plus a moving average."""
    first, other = draw(4, 4, n + 2, ar=[1, -0.5]), draw(5, 4, n, ma=[1, 0.5])
    x = np.concatenate([first[:, 2:], first[:, :-2] + other], axis=2)
    assert_allclose(n * mean_variance(x + 100).variance.mean(axis=0), [[4, 4], [4, 6.25]], rtol=0.1)


def test_the_difference_of_similar_columns_has_its_own_dynamics():
    common, slow = draw(6, 300, 400), draw(7, 300, 400, ar=[1, -0.8])
    variance = mean_variance(np.concatenate([common, common + slow / 100], axis=2)).variance
    assert_allclose(400 * np.median([100, -100] @ variance @ [100, -100]), 25, rtol=0.15)


@given(st.integers(0, 10**6), st.sampled_from([2, 5, 20]))
def test_units_order_and_neighbours_do_not_matter(seed, k):
    rng = np.random.default_rng(seed)
    x = draw(seed, 2, 90, k, ar=seasonal(4, 0.5)) @ rng.standard_normal((k, k))
    units, order = rng.choice([-1, 1], k) * 10.0 ** rng.integers(-50, 50, k), rng.permutation(k)
    plain, changed = mean_variance(x), mean_variance((x * units)[..., order])
    expected = (plain.variance * np.outer(units, units))[:, order][:, :, order]
    assert_allclose(changed.variance, expected, rtol=1e-5)
    assert (np.linalg.eigvalsh(plain.variance) > 0).all()
    assert_allclose(mean_variance(x[:1, :, :1]).variance[0], plain.variance[0, 0, 0])
    assert_allclose(zero_means((x * units)[..., order]), zero_means(x), rtol=1e-5)


@pytest.mark.parametrize("k", [3, 8])
@pytest.mark.parametrize("name", ["independent", "cycle", "quarterly", "persistent"])
def test_the_joint_test_has_its_size_and_some_power(name, k):
    n, design = DESIGNS[name]
    x = draw(8, 600, n, k, **design) @ np.triu(np.ones((k, k)))
    assert 0.015 < np.mean(zero_means(x).pvalue < 0.05) < 0.09
    shift = 5 * x.mean(axis=1).std(axis=0)
    assert np.mean(zero_means(x[:100] + shift).pvalue < 0.05) > 0.6


def test_with_one_column_the_test_is_the_t_test():
    x = draw(9, 20, 80, ar=[1, -0.5]) + 0.3
    variance, df = mean_variance(x)
    means, variance, df = x.mean(axis=(1, 2)), variance[:, 0, 0], df[:, 0]
    assert_allclose(zero_means(x).pvalue, 2 * stats.t.sf(np.abs(means) / np.sqrt(variance), df))
    total = variance + 0.1
    widened = 2 * stats.t.sf(np.abs(means) / np.sqrt(total), df * (total / variance) ** 2)
    assert_allclose(zero_means(x, np.array([[0.1]])).pvalue, widened)


@pytest.mark.parametrize("n", [5, 60, 30_000])
def test_a_bad_sample_spoils_only_itself(n):
    x = draw(10, 5, n, 2)
    clean = mean_variance(x).variance
    x[0, 3, 0], x[1, 3, 1], x[2, :, 1], x[3, :, 1] = np.nan, np.inf, 7.0, 2 * x[3, :, 0]
    variance = mean_variance(x).variance
    assert np.isnan(variance[[0, 1], 0, 1]).all()
    assert_allclose(variance[2], [[clean[2, 0, 0], 0], [0, 0]])
    assert_allclose(variance[3], clean[3, 0, 0] * np.array([[1, 2], [2, 4]]))
    assert_array_equal(variance[4], clean[4])
    assert np.isnan(zero_means(x).pvalue).tolist() == [True] * 4 + [False]


def fractional(d, n):
    j = np.arange(1, 3 * n)
    weights = np.r_[1, np.cumprod((j - 1 + d) / j)]
    shocks = np.random.default_rng(11).standard_normal((200, 3 * n))
    return signal.fftconvolve(shocks, weights[None], axes=1)[:, 2 * n : 3 * n, None]


@pytest.mark.parametrize(
    ("x", "low", "high"),
    [
        (lambda: fractional(0.2, 2000), 0.75, 1),
        (lambda: signal.lfilter([1], [1, -0.4], fractional(0.3, 1000), axis=1), 0.55, 1),
        (lambda: draw(11, 200, 200).cumsum(axis=1), 0.9, 1),
        (lambda: draw(11, 200, 200, ar=[1, -0.999], noise=3), 0.6, 1),
        (lambda: draw(12, 400, 60, ar=[1, -0.7]), 0, 0.25),
        (lambda: draw(12, 400, 100, ar=[1, -0.4]), 0, 0.08),
        (lambda: draw(12, 200, 200, 10), 0, 0.1),
        (lambda: draw(12, 200, 240, ar=seasonal(12, 0.7)), 0, 0.08),
    ],
)
def test_persistence_is_flagged_where_intervals_fail_and_seldom_elsewhere(x, low, high):
    assert low <= judged_variance(x())[1].mean() <= high


def test_the_joint_test_has_its_size_when_the_variance_errs_as_it_assumes(monkeypatch):
    """Each variance is a chi-square on 15 degrees of freedom, and the correlations have 30."""
    rng, samples, k = np.random.default_rng(0), 20_000, 5
    cosines = rng.standard_normal((samples, k, 30))
    cosines *= np.sqrt(rng.chisquare(15, (samples, k, 1)) / 15 / (cosines**2).sum(2, keepdims=True))
    found = cosines @ cosines.mT, np.full((samples, k), 15.0), 30
    monkeypatch.setattr("momentlab.inference.long_run._joint", lambda *arguments: found)
    x = np.tile([-1.0, 1.0], 2)[:, None] + rng.standard_normal((samples, 1, k)) / 2
    assert_allclose(np.mean(zero_means(x).pvalue < 0.05), 0.045, atol=0.007)


def test_an_unfinished_cycle_of_a_fixed_pattern_counts_as_error():
    x = draw(14, 300, 246) + np.resize([9, 1, 6, 0, 7, 1, -2, -8, 0, -9, -1, -4], 246)[:, None]
    assert_allclose(np.median(mean_variance(x).variance), 1 / 246 + (24 / 246) ** 2, rtol=0.1)
