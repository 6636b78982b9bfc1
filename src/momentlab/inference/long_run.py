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
from momentlab.inference.persistence import has_long_memory, near_unit_root
from momentlab.numerics.algebra import diagonal, invert_covariance, unit_diagonal

# Up to this length, a product with the few cosines needed is quicker than a full transform.
_SHORT = 2000
# A longer series is summed over stretches, which keeps its mean and bounds the work.
_LONG = 20_000
# With fewer degrees of freedom, a t distribution has no variance and intervals say nothing.
_LEAST_DF = 2.0
# The correlations rest on this many times n^(2/3) cosine transforms, and on 4 for each column.
_TRANSFORMS, _TRANSFORMS_PER_COLUMN = 1.5, 4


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
    """What `spectrum_kernel.spectra` finds for standardised series, and the degrees of freedom.

    ``shocks`` is (samples, k, rows), and the rest are (samples, k).
    """

    variance: Floats
    noise: Floats
    criterion: Floats
    df: Floats
    shocks: Floats


def _spectra(z: Floats, with_shocks: bool) -> _Spectra:
    from momentlab.inference.spectrum_kernel import spectra

    samples, k, n = z.shape
    variance, noise, criterion = found = np.empty((3, samples, k))
    shocks = np.zeros((samples, k, n if with_shocks else 0))
    rows = samples * k
    spectra(z.reshape(rows, n), *found.reshape(3, rows), shocks.reshape(rows, shocks.shape[2]))
    # The log of a chi-square has variance 2 / df. Skewness widens the t statistic about as much as
    # 1 / df = skewness^2 / n would (Hall 1988).
    skewness = np.nan_to_num(np.vecdot(z * z, z) / n)
    df = np.maximum(1 / (noise / 2 + (1 + skewness**2) / n), _LEAST_DF)
    return _Spectra(variance, noise, criterion, df, shocks)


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
    count = min(max(math.ceil(_TRANSFORMS * n ** (2 / 3)), _TRANSFORMS_PER_COLUMN * k), n - 1)
    slow = _slowest(parts.shocks, count)
    scaled = loadings * np.sqrt(parts.variance)[:, None]
    return scaled @ unit_diagonal(slow @ slow.mT)[0] @ scaled.mT, parts.df, count


def mean_variance(x: Floats) -> MeanVariance:
    """The default for dependent rows. Given influence functions, it is the estimates' variance.

    Each column's variance comes from autoregressions of that column alone (see `spectrum_kernel`),
    and goes with a t distribution on ``df``. The correlations come from slow cosine transforms of
    the shocks. The matrix is positive definite unless the columns are collinear.
    """
    z, scale = _shortened(x)
    return _combined(z, scale, _spectra(z, z.shape[1] > 1))


def judged_variance(x: Floats) -> tuple[MeanVariance, Flags]:
    """`mean_variance`, and which samples have a column too persistent for it to be trusted.

    That is one near a unit root, or with long memory, or whose slow swings are so few that they
    would leave it fewer degrees of freedom than the least that are given.
    """
    z, scale = _shortened(x)
    spectra = _spectra(z, z.shape[1] > 1)
    few_swings = (spectra.noise > 2 / _LEAST_DF).any(axis=1)
    persistent = near_unit_root(x) | has_long_memory(z, spectra.criterion) | few_swings
    return _combined(z, scale, spectra), persistent


def _combined(z: Floats, scale: Floats, spectra: _Spectra) -> MeanVariance:
    errors = np.sqrt(spectra.variance) * scale
    correlation = unit_diagonal(_joint(z, spectra)[0])[0] if z.shape[1] > 1 else 1.0
    return MeanVariance(correlation * errors[:, :, None] * errors[:, None], spectra.df)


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
        scaling, df = _matching_f(each, count)
        variance = variance * scaling[:, None, None]
    return wald_on_means(x.mean(axis=1), variance * scale[:, :, None] * scale[:, None], df, extra)


def _matching_f(each: Floats, count: int) -> tuple[Floats, Floats]:
    """A factor on the variance, and degrees of freedom, that make a Wald statistic over k an F.

    The k variances have ``each`` (samples, k) degrees of freedom and err independently, and their
    correlations have ``count``. The F has the statistic's mean and variance, to first order.
    """
    k = each.shape[1]
    noise, left = (1 / each).mean(axis=1), max(count - k + 1, 1)
    df = (k + 2) / (3 * noise + (k - 1) / left)
    # Removing a mean lowers each variance by a share of about 1 / df. A single t's tails absorb
    # that, but over many columns the noise averages out and this bias does not.
    bias = noise * (k - 1) / (k + 2)
    # The inverse of estimated correlations is too large by Hotelling's factor.
    return np.exp(2 * noise - 2 / df + bias) * count / left, df


def wald_on_means(means: Floats, variance: Floats, df: Floats, extra: Floats | None) -> ZeroMeans:
    """Refer ``means' inv(variance + extra) means / k`` to F(k, df), where ``extra`` raises df."""
    k = means.shape[1]
    inverse = invert_covariance(variance if extra is None else variance + extra)
    if extra is not None:
        # Satterthwaite's rule: only this share of the variance is estimated.
        df = df / np.maximum((inverse * variance).sum(axis=(1, 2)) / k, 1e-6) ** 2
    statistic = np.vecdot(means, np.matvec(inverse, means)) / k
    return ZeroMeans(statistic, df, special.fdtrc(k, df, statistic))


def too_persistent_for_kernels(x: Floats) -> Flags:
    """`near_unit_root`, or beyond the bound on prewhitening: for variances that are no default."""
    return near_unit_root(x, _max_persistence(x.shape[1]))
