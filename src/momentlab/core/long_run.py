"""Long-run variances of a batch of vector series, of shape (samples, n, k)."""

import math
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints


def _max_persistence(n: int) -> float:
    """Keeps recolouring finite: Andrews and Monahan's (1992) 0.97, relaxed in long series."""
    return max(0.97, 1 - 1 / math.sqrt(n))


def _standardised(x: Floats) -> tuple[Floats, Floats]:
    """Centred columns of unit variance, and their former scales. Constant columns become zero."""
    x = x - x.mean(axis=1, keepdims=True)
    size = np.abs(x).max(axis=1, keepdims=True)
    x /= np.where(size > 0, size, 1.0)
    spread = np.sqrt(np.vecdot(x.mT, x.mT) / x.shape[1])[:, None, :]
    x /= np.where(size > 0, spread, 1.0)
    return x, size * spread


def newey_west_lags(x: Floats) -> Ints:
    """Newey and West's (1994) number of lags for the Bartlett kernel.

    Columns are standardised and pooled by sums of squares, so units and signs do not matter.
    """
    n = x.shape[1]
    x, _ = _standardised(x)
    x = np.ascontiguousarray(x.mT)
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
    from scipy.fft import dct

    n = x.shape[1]
    df = min(max(math.ceil(0.4 * n ** (2 / 3)), at_least), n - 2)
    x, scale = _standardised(x)
    variances, axes = np.linalg.eigh(x.mT @ x / n)
    present = variances > 1e-14
    root = np.sqrt(np.where(present, variances, 1.0))[:, None, :]
    whiten = axes / root * present[:, None, :]
    lagged = whiten.mT @ (x[:, 1:].mT @ x[:, :-1] / n) @ whiten
    rho, rotation = np.linalg.eigh((lagged + lagged.mT) / 2)
    # Kendall's correction for the bias of an autocorrelation.
    bound = _max_persistence(n)
    rho = np.clip(rho + (1 + 4 * rho) / n, -bound, bound)[:, None, :]

    factors = x @ (whiten @ rotation)
    innovations = factors[:, 1:] - rho * factors[:, :-1]
    slow = dct(innovations, axis=1, norm="ortho", overwrite_x=True)[:, 1 : df + 1] / (1 - rho)
    slow = slow @ ((axes * root) @ rotation).mT * scale
    return CosineVariance(slow.mT @ slow / df, df)


def near_unit_root(x: Floats) -> Flags:
    """Which samples have a column too persistent for its long-run variance to be trusted.

    That is one whose first autocorrelation passes Dickey and Fuller's 5% point,
    ``n (1 - rho) = 14``, or the bound on prewhitening. Below 0.75 it never counts.
    """
    n = x.shape[1]
    x = _standardised(x)[0].mT
    # From squared changes, which the series' ends do not bias downwards.
    rho = 1 - np.square(np.diff(x)).sum(axis=2) / (2 * n)
    limit = max(0.75, min(1 - 14 / n, _max_persistence(n)))
    return np.asarray(((rho > limit) & x.any(axis=2)).any(axis=1))
