"""Inference on the innovations' variance, which is a mean of squares.

Squares are skewed and, where volatility clusters, faintly but lastingly autocorrelated. The
shared `mean_variance` is made for neither: on 1,000 GARCH(0.25, 0.65)
innovations, its 95% interval for the variance covers 90%, and the one here 93%.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from momentlab.core.arrays import Flags, Floats
from momentlab.moving_average.autoregression import lagged, lower_triangle

# The test for clustering weights the autocorrelation at lag h by this to the power h.
_DECAY, _LAGS = 0.8, 12
# Missing a cluster costs more than a false alarm, which only lengthens an interval.
_CLUSTERED = special.ndtri(0.9)
# The long-run variance uses sqrt(T) / 6 cosines, whose periods exceed volatility's memory.
_FEWEST_COSINES = 4


def clustering(white: Floats) -> Floats:
    """How far the sizes of errors (n, k, T) are autocorrelated: standard normal if they are not."""
    sizes = np.sqrt(np.square(white).sum(axis=1))
    sizes -= sizes.mean(axis=1, keepdims=True)
    nobs = sizes.shape[1]
    weights = _DECAY ** np.arange(min(_LAGS, nobs // 2))
    padded = np.concatenate([np.zeros((len(sizes), len(weights))), sizes], axis=1)
    covariances = np.vecdot(lagged(padded[:, None], len(weights))[:, 1:, 0], sizes[:, None])
    # An autocorrelation about the sample's own mean is biased by -1 / T.
    correlations = covariances / (np.vecdot(sizes, sizes)[:, None] + 1e-300)
    return np.vecdot(correlations + 1 / nobs, weights) * math.sqrt(nobs / (weights @ weights))


class Squares(NamedTuple):
    """The means (n, v) of the distinct products of innovations, and their sampling distribution.

    ``variance`` and ``skewness`` are those of the means, were the dates independent. Clustering
    multiplies that variance by ``inflation``. ``df`` is for a t distribution.
    """

    mean: Floats
    variance: Floats
    skewness: Floats
    inflation: Floats
    df: Floats

    def interval(self, alpha: float) -> Floats:
        """Ends (n, v, 2), by Hall's (1992) cubic, which takes the skewness out of a t statistic."""
        skewness = (self.skewness * np.sqrt(self.inflation))[..., None]
        target = special.stdtrit(self.df, 1 - alpha / 2)[..., None] * [1, -1] - skewness / 6
        # The root t of t + s t^2 / 3 + s^2 t^3 / 27 = target, in a form that holds at s = 0.
        root = np.cbrt(1 + skewness * target)
        t = 3 * target / (root**2 + root + 1)
        return self.mean[..., None] - t * np.sqrt(self.variance * self.inflation)[..., None]


def is_clustered(statistic: Floats) -> Flags:
    """Where the `clustering` statistic is significant, at the 10% level."""
    return statistic > _CLUSTERED


def cosine_count(nobs: int) -> int:
    """The number of cosines in the long-run variance of clustered squares."""
    return min(max(_FEWEST_COSINES, round(math.sqrt(nobs) / 6)), nobs - 1)


def squares(innovations: Floats, clustered: Floats | None, residual_df: int) -> Squares:
    """Summarise innovations (n, k, T), given their `clustering`, or None to rule that out."""
    _, k, nobs = innovations.shape
    i, j = lower_triangle(k)
    products = innovations[:, i] * innovations[:, j] * (nobs / residual_df)
    mean = products.mean(axis=2)
    # Relative to the series' sizes, since the cubes of large products would overflow.
    sizes = np.sqrt(mean[:, i == j])
    units = sizes[:, i] * sizes[:, j]
    centred = (products - mean[..., None]) / units[..., None]
    spread = np.vecdot(centred, centred) / nobs + 1e-100
    skewness = np.vecdot(centred * centred, centred) / (nobs * spread) ** 1.5
    # The spread of squares is much noisier than that of normal numbers.
    inflation, df = np.ones_like(mean), np.full_like(mean, residual_df / 3)
    if clustered is not None and (rows := is_clustered(clustered)).any():
        count = cosine_count(nobs)
        angles = np.outer(np.arange(nobs) + 0.5, np.arange(1, count + 1)) * (np.pi / nobs)
        long_run = np.square(centred[rows] @ np.cos(angles)).mean(axis=2) * (2 / nobs)
        inflation[rows], df[rows] = np.maximum(long_run / spread[rows], 1), count
    return Squares(mean, spread * units**2 / residual_df, skewness, inflation, df)
