"""The cross-products of a series' lags, in O(T p) steps rather than O(T p^2)."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.compiled import BOOL, kernel, reads, writes


@kernel()
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


@kernel(reads(3), BOOL, writes(3))
def lag_products(series: Floats, centre: bool, out: Floats) -> None:
    """Mean cross-products of ``(x_t, ..., x_{t-p})`` over t > p, for series (n, k, T)."""
    n, k, length = series.shape
    size = out.shape[1]
    p = size // k - 1
    share = 1 / (length - p)
    sums, ones = np.zeros(size), np.ones(length - p)
    first, last = np.empty(size), np.empty(size)
    for r in range(n):
        x, m = series[r], out[r]
        for lag in range(p + 1):
            for j in range(k):
                b = lag * k + j
                # What a column gains and loses when it moves one step into the past.
                first[b], last[b] = x[j, p - lag], x[j, min(length - lag, length - 1)]
                for a in range(k):
                    m[a, b] = _dot(x[a, p:], x[j, p - lag : length - lag])
                if centre:
                    sums[b] = sums[b - k] + first[b] - last[b] if lag else _dot(x[j, p:], ones)
        for a in range(k, size):
            for b in range(a, size):
                m[a, b] = m[a - k, b - k] + first[a] * first[b] - last[a] * last[b]
        for a in range(size):
            for b in range(a, size):
                m[a, b] = m[b, a] = (m[a, b] - sums[a] * sums[b] * share) * share
