"""Simulated critical values for the test of an MA(1) coefficient.

The statistic is the rise of a criterion over its minimum: the likelihood ratio, or the same for
efficient asymptotic least squares. It is chi-square far from the unit circle, but not near it.

A first fit would spend seconds compiling the kernels for these thousands of samples. So each
criterion is tabulated on one fine grid, by matrix products, and its minimum is interpolated.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.core.streams import generator
from momentlab.moving_average.autoregression import implied_products, lag_products, regress
from momentlab.moving_average.weights import slope_precision

SIMULATIONS = 5000 - 1

# The critical values are a table, the same for every fit: hence a seed of their own.
_SEED = 1994
# Five neighbours on a grid, and the map from their values to the quartic through them.
_NEIGHBOURS = np.arange(-2, 3)
_QUARTIC = np.linalg.inv(np.vander(_NEIGHBOURS, increasing=True))

# From series (n, T) and their true coefficient to the statistics (n,).
Statistic = Callable[[Floats, float], Floats]


def _grid(steps: int) -> Floats:
    """Cosines of evenly spaced angles, which are densest near the circle.

    The angles go two steps past 0 and pi, so a minimum on the circle has neighbours on both sides.
    """
    return np.cos(np.arange(-2, steps + 3) * (np.pi / steps))


def _lowest(table: Floats) -> tuple[Floats, Ints, Floats]:
    """Each row's minimum over a `_grid`, and the columns and weights (n, 5) that interpolate it."""
    columns = 2 + table[:, 2:-2].argmin(axis=1)[:, None] + _NEIGHBOURS
    values = np.take_along_axis(table, columns, axis=1)
    _, a, b, c, d = _QUARTIC @ values.T
    t = np.zeros(len(table))
    for _ in range(4):
        slope, curvature = (
            a + t * (2 * b + t * (3 * c + t * 4 * d)),
            2 * b + t * (6 * c + t * 12 * d),
        )
        t = np.clip(t - slope / np.where(curvature > 0, curvature, np.inf), -1, 1)
    weights = np.vander(t, 5, increasing=True) @ _QUARTIC
    return np.vecdot(weights, values), columns, weights


@lru_cache(maxsize=1)
def likelihood_ratio(nobs: int, known_mean: bool, known_variance: bool) -> Statistic:
    """The likelihood ratio. Sine waves are the eigenvectors of every MA(1)'s covariance."""
    dates = np.arange(1, nobs + 1)
    angles = dates[:, None] * (np.pi / (nobs + 1))
    sines = np.sin(angles * dates) * math.sqrt(2 / (nobs + 1))
    grid, constant = _grid(16 * math.isqrt(nobs)), sines.sum(axis=0)

    @lru_cache(maxsize=1)
    def tables(theta: float) -> tuple[Floats, Floats, Floats]:
        at = np.append(grid, theta)
        precision = 1 / (1 + at * (at + 2 * np.cos(angles)))
        # Every second wave is orthogonal to a constant.
        to_mean = constant[::2, None] * precision[::2] / np.sqrt(constant**2 @ precision)
        return precision, to_mean, -np.log(precision).sum(axis=0)

    def statistic(series: Floats, theta: float) -> Floats:
        precision, to_mean, log_determinant = tables(theta)
        waves = series @ sines
        squares = np.square(waves) @ precision
        if not known_mean:
            squares -= np.square(np.ascontiguousarray(waves[:, ::2]) @ to_mean)
        table = (squares if known_variance else nobs * np.log(squares)) + log_determinant
        return table[:, -1] - _lowest(table[:, :-1])[0]

    return statistic


@lru_cache(maxsize=1)
def distance_rise(lags: int, known_mean: bool) -> Statistic:
    """T times the rise in the criterion of efficient asymptotic least squares."""

    def responses(thetas: Floats) -> Floats:
        return np.column_stack([np.ones_like(thetas), thetas])[:, :, None, None]

    def slopes(products: Floats) -> Floats:
        return regress(products, 1)[0][:, :, 0]

    parts = np.array_split(responses(_grid(192)), min(1 + lags**2 // 1000, 192))
    binding = np.concatenate([slopes(implied_products(psi, lags)) for psi in parts])
    precisions = np.concatenate([slope_precision(psi, lags) for psi in parts])
    outer = (binding[:, :, None] * binding[:, None]).reshape(len(binding), -1)

    def statistic(series: Floats, theta: float) -> Floats:
        observed = slopes(lag_products(series[:, None], lags, not known_mean))
        # The efficient weight is that of a first estimate with equal weights.
        _, columns, shares = _lowest(np.vecdot(binding, binding) - 2 * observed @ binding.T)
        weight = np.vecmat(shares, precisions.reshape(len(binding), -1)[columns])
        weighted = np.matvec(weight.reshape(-1, lags, lags), observed)
        # Both criteria leave out the term in the observed slopes alone.
        true = slopes(implied_products(responses(np.array([theta])), lags))[0]
        at_truth = weight @ np.outer(true, true).ravel() - 2 * weighted @ true
        least = _lowest(weight @ outer.T - 2 * weighted @ binding.T)[0]
        return series.shape[1] * (at_truth - least)

    return statistic


@lru_cache(maxsize=1)
def _shocks(nobs: int) -> Floats:
    rng = generator(_SEED, "moving-average critical values")
    return rng.standard_normal((SIMULATIONS, nobs + 1))


@lru_cache(maxsize=256)
def null_distribution(
    theta: float, nobs: int, lags: int, known: tuple[bool, bool], likelihood: bool
) -> Floats:
    """The sorted statistics of Gaussian samples. ``known`` flags the mean and the variance."""
    statistic = likelihood_ratio(nobs, *known) if likelihood else distance_rise(lags, known[0])
    # Small batches suit the likelihood, which is limited by the cache. Large ones suit the
    # distance, which is limited by the overhead of each NumPy call.
    size = 1 + ((1 << 15) // nobs if likelihood else (1 << 17) // (nobs + lags**2))
    parts = np.split(_shocks(nobs), range(size, SIMULATIONS, size))
    return np.sort(np.concatenate([statistic(u[:, 1:] + theta * u[:, :-1], theta) for u in parts]))
