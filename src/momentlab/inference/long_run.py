"""Long-run variances of a batch of vector series, of shape (samples, n, k)."""

import functools
import math
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints

# Up to this length, a product with the few cosines needed is quicker than a full transform.
_SHORT = 2000


def _max_persistence(n: int) -> float:
    """Keeps recolouring finite: Andrews and Monahan's (1992) 0.97, relaxed in long series."""
    return max(0.97, 1 - 1 / math.sqrt(n))


def _by_series(x: Floats) -> Floats:
    return np.ascontiguousarray(x.mT, dtype=float)


@functools.lru_cache(maxsize=8)
def _cosines(n: int, count: int) -> Floats:
    """The slowest orthonormal cosines after the constant, (n, count)."""
    angles = np.outer(np.arange(n) + 0.5, np.arange(1, count + 1)) * (np.pi / n)
    return np.asarray(math.sqrt(2 / n) * np.cos(angles))


def newey_west_lags(x: Floats) -> Ints:
    """Newey and West's (1994) number of lags for the Bartlett kernel.

    Columns are standardised and pooled by sums of squares, so units and signs do not matter.
    """
    from momentlab.inference.long_run_kernel import standardise

    n, raw = x.shape[1], _by_series(x)
    standardise(raw, x := np.empty_like(raw))
    level, slope = np.vecdot(x, x), np.zeros(x.shape[:2])
    for lag in range(1, min(int(4 * (n / 100) ** (2 / 9)), n - 1) + 1):
        product = 2 * np.vecdot(x[..., lag:], x[..., :-lag])
        level += product
        slope += lag * product
    ratio = np.vecdot(slope, slope) / np.maximum(np.vecdot(level, level), 1e-200)
    return np.asarray(np.minimum(1.1447 * np.cbrt(ratio * n), n - 1), dtype=np.int64)


class CosineVariance(NamedTuple):
    """Variances (samples, k, k) and their degrees of freedom."""

    variance: Floats
    df: int


def cosine_variance(x: Floats, at_least: int = 1) -> CosineVariance:
    """The equal-weighted cosine estimator, after AR(1) prewhitening.

    It averages the squares of the ``0.4 n^(2/3)`` slowest cosine transforms, and no fewer than
    ``at_least``, so t and F distributions allow for its noise (Lazarus, Lewis, Stock and Watson
    2018). Prewhitening removes most of its downward bias in persistent series. Each filter acts
    on a combination of the columns that is uncorrelated with the others at lags 0 and 1, so
    the estimate is equivariant to any linear map of the columns.
    """
    from momentlab.inference.long_run_kernel import prewhiten

    samples, n, k = x.shape
    df = min(max(math.ceil(0.4 * n ** (2 / 3)), at_least), n - 2)
    prewhiten(_by_series(x), _max_persistence(n), filtered := np.empty((samples, k, n - 1)))
    if n <= _SHORT:
        slow = filtered @ _cosines(n - 1, df)
    else:
        from scipy.fft import dct

        slow = dct(filtered, norm="ortho", overwrite_x=True)[..., 1 : df + 1]
    return CosineVariance(slow @ slow.mT / df, df)


class MeanVariance(NamedTuple):
    """The variance (samples, k, k) of the columns' means, and each one's degrees of freedom."""

    variance: Floats
    df: Floats


def mean_variance(x: Floats) -> MeanVariance:
    """The default for dependent rows. Given influence functions, it is the estimates' variance."""
    samples, n, k = x.shape
    variance, df = cosine_variance(x, k)
    return MeanVariance(variance / n, np.full((samples, k), float(df)))


def near_unit_root(x: Floats) -> Flags:
    """Which samples have a column too persistent for its long-run variance to be trusted.

    That is one whose first autocorrelation passes Dickey and Fuller's 5% point,
    ``n (1 - rho) = 14``, or the bound on prewhitening. Below 0.75 it never counts.
    """
    from momentlab.inference.long_run_kernel import persistence

    n = x.shape[1]
    persistence(_by_series(x), rho := np.empty(len(x)))
    return rho > max(0.75, min(1 - 14 / n, _max_persistence(n)))
