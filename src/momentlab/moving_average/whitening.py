"""The exact filter between a moving average and its standardised prediction errors.

Stack a series date by date. Its covariance ``V = L L'`` is banded, so LAPACK factors it in O(T)
steps, and ``L^-1 x`` holds the errors of predicting each value from those before it. Many models
are laid along one diagonal and factored in one call.
"""

import numpy as np
from scipy.linalg import lapack

from momentlab.core.arrays import Floats
from momentlab.moving_average.polynomial import autocovariances, responses


def stack(series: Floats) -> Floats:
    """Series (..., k, T) as vectors (..., T k), date by date."""
    return series.mT.reshape(*series.shape[:-2], -1)


def unstack(vectors: Floats, k: int) -> Floats:
    """The inverse of `stack`."""
    return vectors.reshape(*vectors.shape[:-1], -1, k).mT


def _one_date(theta: Floats, root: Floats) -> Floats:
    """Entry (n, b, d) is the covariance of series b with the value d places later in the stack."""
    n, q, k, _ = theta.shape
    width = (q + 1) * k
    gamma = autocovariances(responses(theta, root)).reshape(n, width, k)
    if k == 1:
        return gamma.mT
    columns = np.zeros((n, k, width))
    for b in range(k):
        columns[:, b, : width - b] = gamma[:, b:, b]
    return columns


class Filter:
    """The factors L of n models, over ``length`` dates. One that does not exist gives NaN.

    ``theta`` (n, q, k, k) need not be invertible. ``root`` (n, k, k) is a root of the variance.
    """

    def __init__(self, theta: Floats, root: Floats, length: int) -> None:
        columns = _one_date(theta, root)
        n, k, width = columns.shape
        # Cut each model's band at its last date, so that it does not overlap the next model.
        places = np.arange(width)
        within = places[:, None] + places < width
        self.failed = ~np.isfinite(columns.sum(axis=(1, 2)))
        while True:
            # A failure would spoil all later models, so white noise stands in for it.
            columns[self.failed] = places == 0
            band = columns.reshape(n, 1, -1).repeat(length, axis=1).reshape(n, length * k, width)
            band[:, -width:] *= within
            factor, stopped = lapack.dpbtrf(band.reshape(-1, width).T, lower=1, overwrite_ab=1)
            if not stopped:
                break
            self.failed[(stopped - 1) // (length * k)] = True
        # Entry (n, j, d) is L[j + d, j].
        self.band: Floats = factor.T.reshape(band.shape)

    def log_determinant(self) -> Floats:
        """``log |V|`` (n,)."""
        return np.where(self.failed, np.nan, 2 * np.log(self.band[:, :, 0]).sum(axis=1))

    def whiten(self, vectors: Floats) -> Floats:
        """``L^-1 x`` for finite, stacked vectors (c, n, T k)."""
        band = self.band.reshape(-1, self.band.shape[2]).T
        solved = lapack.dtbtrs(band, vectors.reshape(len(vectors), -1).T, uplo="L")[0]
        white: Floats = solved.T.reshape(vectors.shape)
        white[:, self.failed] = np.nan
        return white

    def colour(self, white: Floats) -> Floats:
        """``L u`` for stacked vectors (n, T k): the inverse of `whiten`."""
        size, vectors = white.shape[1], np.zeros_like(white)
        for d in range(self.band.shape[2]):
            vectors[:, d:] += (self.band[:, :, d] * white)[:, : size - d]
        return vectors

    def variance_from(self, first: int) -> Floats:
        """The variance (n, T k) of each value, given those before place ``first`` in the stack."""
        size, variance = self.band.shape[1], np.zeros(self.band.shape[:2])
        for d in range(min(self.band.shape[2], size - first)):
            variance[:, first + d :] += self.band[:, first : size - d, d] ** 2
        return variance
