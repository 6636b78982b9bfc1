"""Theorem 2, Corollary 1 and the honesty of intervals, by formula and by simulation."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import signal, stats

from momentlab import AuxiliaryModel, fit_means

# Among thousands of samples, some draw each warning by chance.
pytestmark = pytest.mark.filterwarnings(
    "ignore::momentlab.SpecificationWarning", "ignore::momentlab.DataWarning"
)


def location(seed, samples, n, e=([1], [1]), eta=([1], [1]), rho=0.8):
    """y and u of the paper's model; e and eta are the numerator and denominator of a filter."""
    shocks = np.random.default_rng(seed).standard_normal((2, samples, n + 100))
    e, eta = (signal.lfilter(*f, s)[:, 100:] for f, s in zip((e, eta), shocks, strict=True))
    return 1 + e, rho * e + np.sqrt(1 - rho**2) * eta


def test_block_variance_is_theorem_2_with_block_covariances(data):
    fit = AuxiliaryModel.from_formula("y ~ x", data, {"u": 0, "v": 0}).fit(
        block=6, cov_type="block"
    )
    x = np.c_[np.ones(300), data["x"]]
    stacked = np.c_[
        x * (data["y"].to_numpy() - x @ fit.params.to_numpy())[:, None], data[["u", "v"]]
    ]
    omega = 6 * np.cov(sliding_window_view(stacked, 6, axis=0).mean(axis=2).T, bias=True)
    s, b, sigma, m = omega[:2, :2], omega[:2, 2:], omega[2:, 2:], np.linalg.inv(x.T @ x / 300)
    assert_allclose(fit.cov, m @ (s - b @ np.linalg.solve(sigma, b.T)) @ m.T / 300, rtol=1e-9)


@pytest.mark.parametrize("method", ["el", "et", "gmm", "smith"])
def test_the_variance_of_the_mean_approaches_theorem_2(method):
    s = 1 / (1 - 0.5) ** 2
    theorem = s - (0.8 * s) ** 2 / (0.64 * s + 0.36)
    y, u = location(1, 3000, 1500, e=([1], [1, -0.5]))
    assert_allclose(1500 * fit_means(y, u, method=method).params.var(), theorem, rtol=0.08)
    fits = fit_means(y[:300], u[:300], method=method, inference=True)
    assert_allclose(1500 * np.mean(fits.std_errors**2), theorem, rtol=0.05)


def test_the_variance_of_a_slope_approaches_theorem_2():
    """With y = x + e and the moment x (e + a) known, half the variance of the slope is saved."""
    rng, n, fits = np.random.default_rng(2), 500, []
    for _ in range(700):
        x, e, a = rng.standard_normal((3, n))
        fit = AuxiliaryModel.regression(x + e, x, x * (e + a)).fit(block=3)
        fits.append((fit.params.iloc[0], fit.std_errors.iloc[0]))
    slopes, errors = np.transpose(fits)
    assert_allclose(n * slopes.var(), 0.5, rtol=0.15)
    assert_allclose(n * np.mean(errors**2), 0.5, rtol=0.05)


def test_distribution_function_and_median_approach_corollary_1():
    """e and u are MA(1) and normal, so every long-run covariance has a closed form."""
    n, theta, rows = 800, 0.5, []
    lag_one = np.arcsin(theta / (1 + theta**2)) / (2 * np.pi)
    density = stats.norm.pdf(0, scale=np.sqrt(1 + theta**2))
    s = (1 + theta) ** 2
    corollary = 0.25 + 2 * lag_one - (density * 0.8 * s) ** 2 / (0.64 * s + 0.36)
    for y, u in zip(*location(3, 500, n, e=([1, theta], [1])), strict=True):
        fit = AuxiliaryModel.mean(y, u).fit()
        parts = fit.cdf(y, 1.0), fit.quantile(y, 0.5)
        rows.append([part[["estimate", "std_error"]].iloc[0] for part in parts])
    rows, expected = np.array(rows), [corollary, corollary / density**2]
    assert_allclose(rows[..., 0].mean(axis=0), [0.5, 1], atol=0.005)
    assert_allclose(n * rows[..., 0].var(axis=0), expected, rtol=0.18)
    assert_allclose(n * np.mean(rows[..., 1] ** 2, axis=0), expected, rtol=0.1)


@pytest.mark.filterwarnings("ignore::momentlab.ConvergenceWarning")
@pytest.mark.parametrize(
    "design",
    [
        {"e": ([1], [1, -0.4])},
        {"e": ([1], [1, -0.8]), "eta": ([1, 0.4], [1])},
        {"e": ([1], [1, -0.8]), "eta": ([1], [1, -0.8])},
    ],
)
def test_default_intervals_cover_and_the_test_has_its_size(design):
    fits = fit_means(*location(4, 4000, 256, **design), inference=True)
    lower, upper = fits.conf_int().T
    assert 0.92 < np.mean((lower < 1) & (upper > 1)) < 0.97
    assert 0.035 < np.mean(fits.test_pvalues < 0.05) < 0.075


def test_the_test_has_its_size_with_several_moments():
    y, *rest = location(5, 3000, 200, e=([1], [1, -0.5]))[1], *location(6, 3000, 200)
    fits = fit_means(
        y, np.stack([y, rest[0] - 1, rest[1]], axis=2), method="unweighted", inference=True
    )
    assert 0.035 < np.mean(fits.test_pvalues < 0.05) < 0.07
