"""The filters behind `long_run`, for series of shape (samples, k, n).

In NumPy their many small steps took most of the time of a single fit.
"""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.compiled import FLOAT, kernel, reads, writes


@kernel()
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


@kernel()
def _standardise(series: Floats, out: Floats) -> float:
    """Centre, scale to unit variance and return the former scale. A constant becomes zero."""
    n, mean, size = len(series), 0.0, 0.0
    for t in range(n):
        out[t] = series[t] - series[0]
        mean += out[t] * (1 / n)
        size += abs(out[t]) * (1 / n)
    if size < 1e-300:
        out[:] = 0.0
        return 0.0
    # In two steps, so that no square overflows.
    for t in range(n):
        out[t] = (out[t] - mean) * (1 / size)
    spread = np.sqrt(_dot(out, out) / n)
    for t in range(n):
        out[t] *= 1 / spread
    return size * spread


@kernel(reads(3), writes(3), writes(2))
def standardise(x: Floats, out: Floats, scale: Floats) -> None:
    """Give every series mean zero and variance one, and note its standard deviation."""
    for r in range(len(x)):
        for i in range(x.shape[1]):
            scale[r, i] = _standardise(x[r, i], out[r, i])


@kernel(reads(3), writes(1))
def persistence(x: Floats, out: Floats) -> None:
    """Each sample's largest first autocorrelation, and at least zero.

    It comes from squared changes, which the series' ends do not bias downwards.
    """
    n = x.shape[2]
    z = np.empty(n)
    for r in range(len(x)):
        out[r] = 0.0
        for i in range(x.shape[1]):
            if _standardise(x[r, i], z) > 0:
                ends = (z[0] ** 2 + z[n - 1] ** 2) / 2
                out[r] = max(out[r], (_dot(z[1:], z[: n - 1]) + ends) / n)


@kernel()
def _product(a: Floats, b: Floats) -> Floats:
    out = np.zeros((a.shape[0], b.shape[1]))
    for i in range(a.shape[0]):
        for j in range(b.shape[1]):
            for m in range(a.shape[1]):
                out[i, j] += a[i, m] * b[m, j]
    return out


@kernel()
def _carry_over(z: Floats, bound: float) -> Floats:
    """The matrix C for which ``z_t + C (z_t - z_{t-1})`` is prewhitened and recoloured."""
    k, n = z.shape
    now, lagged = np.empty((k, k)), np.empty((k, k))
    for i in range(k):
        for j in range(k):
            now[i, j] = _dot(z[i], z[j]) / n
            lagged[i, j] = (_dot(z[i, 1:], z[j, : n - 1]) + _dot(z[j, 1:], z[i, : n - 1])) / (2 * n)
    variances, whiten = np.linalg.eigh(now)
    colour = np.zeros((k, k))
    for j in range(k):
        root = np.sqrt(variances[j]) if variances[j] > 1e-14 else 0.0
        for i in range(k):
            colour[i, j] = whiten[i, j] * root
            whiten[i, j] = whiten[i, j] / root if root else 0.0
    rhos, rotation = np.linalg.eigh(_product(whiten.T, _product(lagged, whiten)))
    back = _product(colour, rotation)
    for j in range(k):
        # Kendall's correction for the bias of an autocorrelation.
        rho = min(max(rhos[j] + (1 + 4 * rhos[j]) / n, -bound), bound)
        for i in range(k):
            back[i, j] *= rho / (1 - rho)
    return _product(back, _product(whiten, rotation).T)


@kernel(reads(3), FLOAT, writes(3))
def prewhiten(x: Floats, bound: float, out: Floats) -> None:
    """Fill ``out`` (samples, k, n - 1) with series that have the long-run variance of ``x``
    and no first autocorrelation. No AR coefficient exceeds ``bound``."""
    k, n = x.shape[1], x.shape[2]
    z, scale = np.empty((k, n)), np.empty(k)
    for r in range(len(x)):
        total = 0.0
        for i in range(k):
            scale[i] = _standardise(x[r, i], z[i])
            total += scale[i]
        if not np.isfinite(total):
            out[r] = np.nan
            continue
        carry = _carry_over(z, bound)
        for i in range(k):
            row = out[r, i]
            for t in range(n - 1):
                row[t] = scale[i] * z[i, t + 1]
            for j in range(k):
                factor = scale[i] * carry[i, j]
                for t in range(n - 1):
                    row[t] += factor * (z[j, t + 1] - z[j, t])
