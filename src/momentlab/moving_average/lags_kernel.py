"""Sums over time: cross-products of lags, and the exact likelihood of any order."""

import math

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


@kernel(reads(3), reads(5), writes(4), writes(2))
def whiten(series: Floats, gamma: Floats, gram: Floats, log_det: Floats) -> None:
    """Factor the banded covariance ``V`` of each series (n, k, T), at e models each.

    ``gamma`` (n, e, q + 1, k, k) holds the autocovariances. With ``Z`` the stacked series
    followed by the regressors of its mean, if ``gram`` has room for them, this writes
    ``Z' V^-1 Z`` and ``log |V|``.
    """
    n, k, length = series.shape
    band, columns = gamma.shape[2] * k, gram.shape[2]
    # Row i of L D L' holds its entries (i, i - d), and wraps round: only a band is ever read.
    mask = 1
    while mask < band:
        mask = 2 * mask + 1
    lower, solved = np.zeros((mask + 1, band)), np.zeros((mask + 1, columns))
    inverse, scaled, pattern = np.zeros(mask + 1), np.zeros(band), np.zeros((k, band))
    for r in range(n):
        for e in range(gamma.shape[1]):
            for a in range(k):
                for d in range(band - k + a + 1):
                    lag = (d - a + k - 1) // k
                    pattern[a, d] = gamma[r, e, lag, a, a - d + lag * k]
            gram[r, e] = 0.0
            logs, product = 0.0, 1.0
            for t in range(length):
                for a in range(k):
                    i = t * k + a
                    row, reach = i & mask, min(i, band - k + a)
                    pivot = pattern[a, 0]
                    for d in range(reach, 0, -1):
                        other, value = (i - d) & mask, pattern[a, d]
                        for further in range(d + 1, reach + 1):
                            value -= scaled[further] * lower[other, further - d]
                        scaled[d], lower[row, d] = value, value * inverse[other]
                        pivot -= value * lower[row, d]
                    inverse[row] = 1 / pivot if pivot > 0 else np.nan
                    for c in range(columns):
                        value = series[r, a, t] if c == 0 else 1.0 * (c == a + 1)
                        for d in range(1, reach + 1):
                            value -= lower[row, d] * solved[(i - d) & mask, c]
                        solved[row, c] = value
                        for b in range(c + 1):
                            gram[r, e, c, b] += value * solved[row, b] * inverse[row]
                    product *= pivot
                    if not 1e-100 < product < 1e100:
                        logs, product = logs + math.log(product), 1.0
            log_det[r, e] = logs + math.log(product)
            for c in range(columns):
                for b in range(c):
                    gram[r, e, b, c] = gram[r, e, c, b]
