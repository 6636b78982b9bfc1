"""Whether neighbouring rows are related, by tests that changing volatility does not mislead."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats

# With fewer rows, dependence cannot be estimated.
SHORTEST = 12
# Autocorrelations are searched up to a year of months.
_LAGS = 12
# The level of `neighbours_are_related` is this number over n, within the bounds. In a short table
# even dependence that matters is hard to see, and in a long one what goes unseen is harmless.
_LEVEL_TIMES_N, _LOWEST_LEVEL, _HIGHEST_LEVEL = 8.0, 0.01, 0.08
# Every lag is taken of so many numbers while they are in the cache.
_CACHED = 1 << 16


def _standardised(x: Floats) -> Floats:
    """The columns of x (n, k) that vary, as rows (., n) with mean zero and variance one."""
    series = np.array(x.T, dtype=float, order="C")
    size = np.maximum(series.max(axis=1), -series.min(axis=1))
    series -= series.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.vecdot(series, series) / len(x))
    varies = spread > 1e-12 * size
    series = series if varies.all() else series[varies]
    series *= 1 / spread[varies, None]
    return series


def _lags(series: Floats) -> range:
    return range(1, min(_LAGS, series.shape[1] // 4) + 1)


def _lag_sums(series: Floats) -> tuple[Floats, Floats]:
    """For each lag and series, the sum of ``x[t] x[t - lag]``, and its variance if the rows are
    independent."""
    lags = _lags(series)
    sums = np.zeros((2, len(lags), len(series)))
    for part in _slices(series, len(lags)):
        for total, z in zip(sums, (part, part**2), strict=True):
            for lag in lags:
                total[lag - 1] += np.vecdot(z[:, len(lags) :], z[:, len(lags) - lag : -lag])
    return sums[0], sums[1] + 1e-300


def _joint_lag_sums(series: Floats) -> tuple[Floats, Floats]:
    """The same (lags, 1) for the inner products of the rows, once they are whitened."""
    # Uncorrelated combinations, so that columns which are nearly alike count once.
    sizes, directions = np.linalg.eigh(series @ series.T)
    distinct, lags = sizes > 1e-10 * sizes[-1], _lags(series)
    whiten = (directions[:, distinct] / np.sqrt(sizes[distinct])).T
    sums = np.zeros((2, len(lags), 1))
    for part in _slices(series, len(lags)):
        white = whiten @ part
        for lag in lags:
            products = np.einsum(
                "kt,kt->t", white[:, len(lags) :], white[:, len(lags) - lag : -lag]
            )
            sums[:, lag - 1, 0] += products.sum(), products @ products
    return sums[0], sums[1] + 1e-300


def _slices(series: Floats, overlap: int) -> Iterator[Floats]:
    """Stretches that fit the cache, each after the ``overlap`` values before it, or zeros."""
    step = max(_CACHED // max(len(series), 1), 16 * _LAGS)
    yield np.hstack([np.zeros((len(series), overlap)), series[:, :step]])
    for first in range(step, series.shape[1], step):
        yield series[:, first - overlap : first + step]


def is_autocorrelated(x: Floats, level: float = 0.01) -> bool:
    """Whether any column of x (n, k) has an autocorrelation, of either sign, beyond chance."""
    sums, variances = _lag_sums(_standardised(x))
    return bool(sums.size and (sums**2 / variances).max() > special.chdtri(1, level / sums.size))


def neighbours_are_related(x: Floats) -> bool:
    """Whether the rows of x (n, k) are clearly more alike the nearer they are.

    Only positive autocorrelation counts, since only that makes the errors of independent rows too
    small. Half of the test's level goes to all columns together, and half to each on its own.
    """
    if len(x) < SHORTEST or not (series := _standardised(x)).size:
        return False
    level = float(np.clip(_LEVEL_TIMES_N / len(x), _LOWEST_LEVEL, _HIGHEST_LEVEL))
    each = _smallest_pvalues(*_lag_sums(series))
    if len(series) == 1:
        return bool(each[0] < level)
    together = _smallest_pvalues(*_joint_lag_sums(series))[0]
    return bool(min(together, each.min() * len(each)) < level / 2)


def _smallest_pvalues(sums: Floats, variances: Floats) -> Floats:
    """Bonferroni's bound for each column, over three signs of dependence.

    Lag 1 gets half of the level. A quarter each goes to Bartlett's weighted sum of the lags, which
    shows slow movement, and to the largest of the later lags, which shows a season.
    """
    weights = 1 - np.arange(len(sums)) / len(sums)
    single = special.ndtr(-sums / np.sqrt(variances))
    slow = special.ndtr(-(weights @ sums) / np.sqrt(weights**2 @ variances))
    seasonal = single[1:].min(axis=0) * (len(sums) - 1)
    return np.asarray(np.min([2 * single[0], 4 * slow, 4 * seasonal], axis=0))
