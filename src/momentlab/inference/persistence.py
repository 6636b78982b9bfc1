"""Signs that a series is too persistent for any long-run variance to be trusted."""

import functools
import math

import numpy as np

from momentlab.core.arrays import Flags, Floats

# Dickey and Fuller's 5% point of n (1 - rho), for a series with a mean.
_DICKEY_FULLER = 14.0
# A very short series cannot reject a unit root, however little it is autocorrelated.
_LEAST_CORRELATION = 0.75
# The orders of fractional integration that are tried.
_ORDERS = np.arange(1, 10) / 20
# A long-memory model must beat every other by this much in Akaike's criterion.
_MARGIN = 2.0


def near_unit_root(x: Floats, highest: float = 1.0) -> Flags:
    """Which samples of x (samples, n, k) have a column that does not reject a unit root, or whose
    first autocorrelation is above ``highest``."""
    from momentlab.inference.long_run_kernel import persistence

    persistence(np.ascontiguousarray(x.mT, dtype=float), rho := np.empty(len(x)))
    return rho > max(_LEAST_CORRELATION, min(1 - _DICKEY_FULLER / x.shape[1], highest))


@functools.lru_cache(maxsize=8)
def _filters(n: int) -> tuple[Floats, Floats]:
    """The squared gains (n - 1, orders) of ``(1 - L)^d`` at the cosine transform's frequencies,
    and the same times those frequencies' cosines."""
    frequencies = np.pi * np.arange(1, n) / n
    logs = np.log(2 * np.sin(frequencies / 2))
    gains = np.exp(2 * np.outer(logs - logs.mean(), _ORDERS))
    return gains, gains * np.cos(frequencies)[:, None]


def has_long_memory(z: Floats, criterion: Floats) -> Flags:
    """Which samples have a column that an ARFIMA(0, d, 0) or (1, d, 0) fits clearly better.

    z (samples, k, n) is standardised, and ``criterion`` (samples, k) is Akaike's for the best
    short-memory model. Both come from the series mirrored at its ends, so that they compare.
    """
    from momentlab.inference.spectrum_kernel import AKAIKE

    _, k, n = z.shape
    mirrored = np.concatenate([z, z[..., ::-1]], axis=2)
    with np.errstate(all="ignore"):
        power = np.abs(np.fft.rfft(mirrored)[..., 1:n]) ** 2 / (2 * n * n)
        # The variance and the first autocovariance of each fractional difference.
        variance, lagged = (power @ weights for weights in _filters(n))
        plain = n * np.log(variance.min(axis=2)) + AKAIKE
        with_lag = n * np.log((variance - lagged**2 / variance).min(axis=2)) + 2 * AKAIKE
    # Among k columns one is k times as likely to do so by chance.
    margin = _MARGIN + 2 * math.log(k)
    return np.asarray((np.minimum(plain, with_lag) + margin < criterion).any(axis=1))
