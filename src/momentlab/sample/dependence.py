"""Whether neighbouring rows are related, by tests that changing volatility does not mislead."""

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


def _standardised(x: Floats) -> Floats:
    """The columns that vary, with mean zero and variance one."""
    deviations = x - x.mean(axis=0)
    spread = np.sqrt(np.einsum("tk,tk->k", deviations, deviations) / len(x))
    varies = spread > 1e-12 * np.abs(x).max(axis=0)
    return np.asarray(deviations[:, varies] / spread[varies])


def _lag_sums(x: Floats) -> tuple[Floats, Floats]:
    """For each lag and column, the sum of ``x[t] x[t - lag]``, and its variance if the rows are
    independent."""
    lags, squares = range(1, min(_LAGS, len(x) // 4) + 1), x**2
    sums, variances = (
        np.array([np.einsum("tk,tk->k", z[lag:], z[:-lag]) for lag in lags]) for z in (x, squares)
    )
    return sums, variances + 1e-300


def is_autocorrelated(x: Floats, level: float = 0.01) -> bool:
    """Whether any column of x (n, k) has an autocorrelation, of either sign, beyond chance."""
    sums, variances = _lag_sums(_standardised(x))
    return bool(sums.size and (sums**2 / variances).max() > special.chdtri(1, level / sums.size))


def neighbours_are_related(x: Floats) -> bool:
    """Whether the rows of x (n, k) are clearly more alike the nearer they are.

    Only positive autocorrelation counts, since only that makes the errors of independent rows too
    small. Half of the test's level goes to all columns together, and half to each on its own.
    """
    if len(x) < SHORTEST or not (x := _standardised(x)).size:
        return False
    level = float(np.clip(_LEVEL_TIMES_N / len(x), _LOWEST_LEVEL, _HIGHEST_LEVEL))
    each = _smallest_pvalues(*_lag_sums(x))
    if x.shape[1] == 1:
        return bool(each[0] < level)
    # Uncorrelated combinations, so that columns which are nearly alike count once.
    sizes, directions = np.linalg.eigh(x.T @ x)
    distinct = sizes > 1e-10 * sizes[-1]
    white = x @ (directions[:, distinct] / np.sqrt(sizes[distinct]))
    lags = range(1, min(_LAGS, len(x) // 4) + 1)
    products = [np.einsum("tk,tk->t", white[lag:], white[:-lag]) for lag in lags]
    sums, variances = np.array([[p.sum(), p @ p + 1e-300] for p in products]).T
    together = _smallest_pvalues(sums[:, None], variances[:, None])[0]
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
