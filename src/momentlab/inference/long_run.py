"""Long-run variances of a batch of vector series, of shape (samples, n, k).

`mean_variance` and `zero_means` are the defaults for dependent rows. A sample that is not finite
gives NaN.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.numerics.algebra import diagonal, invert_covariance, unit_diagonal

# Up to this length, a product with the few cosines needed is quicker than a full transform.
_SHORT = 2000
# A longer series is summed over stretches, which keeps its mean and bounds the work.
_LONG = 20_000
# Intervals cannot be trusted when the series is worth fewer independent observations than this,
# and that is at most a quarter of its length.
_FEW = 13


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


def _slowest(x: Floats, count: int) -> Floats:
    """The slowest cosine transforms (samples, k, count) of series (samples, k, n)."""
    if x.shape[2] <= _SHORT:
        return x @ _cosines(x.shape[2], count)
    from scipy.fft import dct

    return np.asarray(dct(x, norm="ortho")[..., 1 : count + 1])


def _standardised(x: Floats) -> tuple[Floats, Floats]:
    """Series (samples, k, n) with mean zero and variance one, and their former scales."""
    from momentlab.inference.long_run_kernel import standardise

    raw = _by_series(x)
    standardise(raw, z := np.empty_like(raw), scale := np.empty(raw.shape[:2]))
    return z, scale


def newey_west_lags(x: Floats) -> Ints:
    """Newey and West's (1994) number of lags for the Bartlett kernel.

    Columns are standardised and pooled by sums of squares, so units and signs do not matter.
    """
    n, x = x.shape[1], _standardised(x)[0]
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
    slow = _slowest(filtered, df)
    return CosineVariance(slow @ slow.mT / df, df)


class MeanVariance(NamedTuple):
    """The variance (samples, k, k) of the columns' means, and each one's degrees of freedom."""

    variance: Floats
    df: Floats


class ColumnVariances(NamedTuple):
    """For each column, (samples, k): the variance of its mean, that estimate's degrees of freedom,
    and whether the column is too persistent for them to be trusted."""

    variance: Floats
    df: Floats
    persistent: Flags


class ZeroMeans(NamedTuple):
    """F tests (samples,) on k and ``df_denominator`` degrees of freedom."""

    statistic: Floats
    df_denominator: Floats
    pvalue: Floats


def _shortened(x: Floats) -> tuple[Floats, Floats]:
    """At most `_LONG` standardised rows (samples, k, rows), and scales (samples, k) that make
    their long-run variance the variance of the mean of ``x``."""
    n = x.shape[1]
    if n > _LONG:
        starts = np.arange(0, n, math.ceil(n / _LONG))
        with np.errstate(invalid="ignore"):
            x = np.add.reduceat(x, starts, axis=1, dtype=float)
            x -= np.diff(starts, append=n)[:, None] * (x.sum(axis=1, keepdims=True) / n)
    z, scale = _standardised(x)
    return z, scale * (math.sqrt(x.shape[1]) / n)


class _Spectra(NamedTuple):
    """Of standardised series: the fields of `ColumnVariances`, and shocks (samples, k, rows)."""

    variance: Floats
    df: Floats
    persistent: Flags
    shocks: Floats


def _spectra(z: Floats, with_shocks: bool) -> _Spectra:
    from momentlab.inference.spectrum_kernel import spectra

    samples, k, n = z.shape
    variance, df = np.empty((2, samples, k))
    shocks = np.zeros((samples, k, n if with_shocks else 0))
    rows = samples * k
    spectra(z.reshape(rows, n), variance.ravel(), df.ravel(), shocks.reshape(rows, shocks.shape[2]))
    return _Spectra(variance, df, variance > max(n / _FEW, 4.0), shocks)


def _loadings(spectra: _Spectra) -> Floats:
    """The matrices (samples, k, k) that make the columns from parts with uncorrelated shocks.

    Each column's part is what the less persistent columns leave unexplained. So a difference of
    two similar columns gets an autoregression of its own, and the columns' order does not matter.
    """
    samples, k, _ = spectra.shocks.shape
    rest = spectra.shocks @ spectra.shocks.mT
    floor, each = 1e-13 * diagonal(rest), np.arange(samples)
    loadings = np.zeros((samples, k, k))
    for j in np.argsort(spectra.variance, axis=1, kind="stable").T:
        column, pivot = rest[each, :, j], rest[each, j, j]
        slopes = column / np.where(pivot > floor[each, j], pivot, np.inf)[:, None]
        rest -= slopes[:, :, None] * column[:, None]
        slopes[each, j] = 1.0
        loadings[each, :, j] = slopes
    return loadings


def _joint(z: Floats, spectra: _Spectra) -> tuple[Floats, Floats, int]:
    """Long-run covariances (samples, k, k) of standardised series, with the degrees of freedom
    of the parts' variances (samples, k) and of their correlations."""
    _, k, n = z.shape
    loadings = _loadings(spectra)
    parts = _spectra(np.linalg.inv(loadings) @ np.nan_to_num(z), True)
    count = min(max(math.ceil(1.5 * n ** (2 / 3)), 4 * k), n - 1)
    slow = _slowest(parts.shocks, count)
    scaled = loadings * np.sqrt(parts.variance)[:, None]
    return scaled @ unit_diagonal(slow @ slow.mT)[0] @ scaled.mT, parts.df, count


def column_variances(x: Floats) -> ColumnVariances:
    """The diagonal of `mean_variance`, for a fraction of the work."""
    z, scale = _shortened(x)
    spectra = _spectra(z, False)
    return ColumnVariances(spectra.variance * scale**2, spectra.df, spectra.persistent)


def mean_variance(x: Floats) -> MeanVariance:
    """The default for dependent rows. Given influence functions, it is the estimates' variance.

    Each column's variance comes from autoregressions of that column alone (see `spectrum_kernel`),
    and goes with a t distribution on ``df``. The correlations come from slow cosine transforms of
    the shocks. The matrix is positive definite unless the columns are collinear.
    """
    return judged_variance(x)[0]


def judged_variance(x: Floats) -> tuple[MeanVariance, Flags]:
    """`mean_variance`, and which samples have a column too persistent for it to be trusted."""
    z, scale = _shortened(x)
    spectra = _spectra(z, z.shape[1] > 1)
    errors = np.sqrt(spectra.variance) * scale
    correlation = unit_diagonal(_joint(z, spectra)[0])[0] if z.shape[1] > 1 else 1.0
    variance = correlation * errors[:, :, None] * errors[:, None]
    return MeanVariance(variance, spectra.df), np.asarray(spectra.persistent.any(axis=1))


def zero_means(x: Floats, extra: Floats | None = None) -> ZeroMeans:
    """Test that all k columns have mean zero. Collinear columns give NaN.

    ``extra`` (k, k) is further variance of the means, which is known without error. With one
    column and no ``extra``, this is the t test of `mean_variance`.
    """
    z, scale = _shortened(x)
    spectra, k = _spectra(z, z.shape[1] > 1), z.shape[1]
    variance, df = spectra.variance[..., None], spectra.df[:, 0]
    if k > 1:
        variance, each, count = _joint(z, spectra)
        # Hotelling's allowance for inverting estimated correlations.
        left = max(count - k + 1, 1)
        variance, df = variance * (count / left), np.minimum(k / (1 / each).sum(axis=1), left)
    return wald_on_means(x.mean(axis=1), variance * scale[:, :, None] * scale[:, None], df, extra)


def wald_on_means(means: Floats, variance: Floats, df: Floats, extra: Floats | None) -> ZeroMeans:
    """Refer ``means' inv(variance + extra) means / k`` to F(k, df), where ``extra`` raises df."""
    k = means.shape[1]
    inverse = invert_covariance(variance if extra is None else variance + extra)
    if extra is not None:
        # Satterthwaite's rule: only this share of the variance is estimated.
        df = df / np.maximum((inverse * variance).sum(axis=(1, 2)) / k, 1e-6) ** 2
    statistic = np.vecdot(means, np.matvec(inverse, means)) / k
    return ZeroMeans(statistic, df, special.fdtrc(k, df, statistic))


def too_persistent(x: Floats) -> Flags:
    """Which samples have a column so persistent, for its length, that intervals may be short."""
    return np.asarray(column_variances(x).persistent.any(axis=1) | near_unit_root(x))


def near_unit_root(x: Floats) -> Flags:
    """Which samples have a column too persistent for its long-run variance to be trusted.

    That is one whose first autocorrelation passes Dickey and Fuller's 5% point,
    ``n (1 - rho) = 14``, or the bound on prewhitening. Below 0.75 it never counts.
    """
    from momentlab.inference.long_run_kernel import persistence

    n = x.shape[1]
    persistence(_by_series(x), rho := np.empty(len(x)))
    return rho > max(0.75, min(1 - 14 / n, _max_persistence(n)))
