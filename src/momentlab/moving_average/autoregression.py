"""The auxiliary autoregression: of data, of simulated paths, and in the population.

All three are functions of ``products``, the mean cross-products of ``(x_t, ..., x_{t-p})``.
Slopes have shape (..., k p, k), a column for each equation, and are flattened by rows.
"""

import math
from functools import cache

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.moving_average.polynomial import lag_filter


@cache
def lower_triangle(k: int) -> tuple[Ints, Ints]:
    """The rows and columns of a variance's distinct entries, in the order of their names."""
    rows, columns = np.tril_indices(k)
    return rows, columns


def lagged(series: Floats, lags: int) -> Floats:
    """A view (n, lags + 1, k, T - lags) of ``x_t, ..., x_{t-lags}``, for series (n, k, T).

    NumPy's ``sliding_window_view`` takes ten times as long, which shows in a single fit.
    """
    series = np.ascontiguousarray(series)
    (n, k, length), step = series.shape, series.itemsize
    strides = k * length * step, -step, length * step, step
    return np.ndarray((n, lags + 1, k, length - lags), series.dtype, series, lags * step, strides)


def lag_products(series: Floats, lags: int, centre: bool, contiguous: bool = True) -> Floats:
    """The products of series (..., k, T). Centring them amounts to fitting an intercept.

    Only those with ``x_t`` are summed. The others follow in O(p^2) steps rather than O(T p^2).
    Unless the result is to be ``contiguous``, the series run along its last axis in memory.
    """
    *batch, k, length = series.shape
    size, rows = k * (lags + 1), length - lags
    columns = lagged(series.reshape(-1, k, length), lags)
    n = len(columns)
    # The samples go last, where NumPy's loops are long.
    sums = np.empty((size, size, n))
    with_first = np.vecdot(columns[:, :1, :, None], columns[:, :, None])
    sums[:k] = with_first.transpose(2, 1, 3, 0).reshape(k, size, n)
    sums[k:, :k] = sums[:k, k:].swapaxes(0, 1)
    # What a column gains and loses when it moves one step into the past.
    gained = np.ascontiguousarray(columns[:, 1:, :, 0].reshape(n, -1).T)
    lost = np.ascontiguousarray(columns[:, :-1, :, -1].reshape(n, -1).T)
    for row, earlier, gain, loss in zip(sums[k:, k:], sums[:-k, :-k], gained, lost, strict=True):
        np.add(earlier, gain * gained - loss * lost, out=row)
    if centre:
        steps = np.concatenate([columns[:, 0].sum(axis=2).T, gained - lost])
        totals = steps.reshape(-1, k, n).cumsum(axis=0).reshape(size, n) / math.sqrt(rows)
        sums -= totals[:, None] * totals
    sums *= 1 / rows
    products = sums.transpose(2, 0, 1).reshape(*batch, size, size)
    return np.ascontiguousarray(products) if contiguous else products


def implied_products(psi: Floats, lags: int, shocks: Floats | None = None) -> Floats:
    """The products of a moving average, from those of its shocks or else in the population.

    A path is linear in its shocks, so no path is ever built, whatever the parameters.
    """
    matrix = lag_filter(psi, lags)
    return (matrix if shocks is None else matrix @ shocks) @ np.ascontiguousarray(matrix.mT)


def regress(products: Floats, k: int) -> tuple[Floats, Floats]:
    """Least-squares slopes and the residuals' variance."""
    slopes = np.asarray(np.linalg.solve(products[..., k:, k:], products[..., k:, :k]), float)
    return slopes, products[..., :k, :k] - products[..., :k, k:] @ slopes


def residual_filter(slopes: Floats) -> Floats:
    """The matrix (..., k (p + 1), k) whose transpose turns lags into residuals."""
    *batch, size, k = slopes.shape
    matrix = np.empty((*batch, k + size, k))
    matrix[..., :k, :], matrix[..., k:, :] = np.eye(k), -slopes
    return matrix


def residuals(series: Floats, slopes: Floats, centre: bool) -> tuple[Floats, Floats]:
    """Residuals (n, k, T - p) and regressors (n, k p, T - p) of series (n, k, T)."""
    n, k, _ = series.shape
    stacked = lagged(series, slopes.shape[1] // k).reshape(n, k + slopes.shape[1], -1)
    if centre:
        stacked = stacked - stacked.mean(axis=2, keepdims=True)
    return stacked[:, :k] - slopes.mT @ stacked[:, k:], stacked[:, k:]


def outer_product(series: Floats, slopes: Floats, centre: bool) -> Floats:
    """The mean outer product of the per-observation scores, whose inverse is weight (2.11)."""
    errors, regressors = residuals(series, slopes, centre)
    scores = (regressors[:, :, None] * errors[:, None]).reshape(len(series), -1, errors.shape[2])
    return scores @ scores.mT / errors.shape[2]


def hessian(products: Floats, k: int) -> Floats:
    """``J``: minus the derivative of the flattened scores in the flattened slopes."""
    regressors = products[:, k:, k:]
    return regressors if k == 1 else np.kron(regressors, np.eye(k)[None]).astype(float)


def score_loadings(psi: Floats, slopes: Floats) -> Floats:
    """A root (n, k (p + 1) k, .) of the long-run variance of residuals times (residuals, lags).

    Truncation leaves the residuals autocorrelated, most of all near the unit circle, so the
    scores' outer product is not their long-run variance. Each product is linear in the shocks'
    sample autocovariances, which are asymptotically independent: these are its coefficients,
    which amounts to Bartlett's formula.
    """
    n, _, k = slopes.shape
    matrix = lag_filter(psi, slopes.shape[1] // k)
    span = matrix.shape[2] // k
    errors = residual_filter(slopes).mT @ matrix
    matrix[:, :k] = errors
    padded = np.zeros((n, k, 2 * span, k))
    padded[:, :, :span] = errors.reshape(n, k, span, k)
    time, lag = np.arange(span)[:, None], np.arange(span)
    earlier, later = padded[:, :, time - lag], padded[:, :, time + lag]
    # Axes: sample, (time, shock) of the other factor, equation, lag, the pair of shocks.
    pairs = np.zeros((n, span, k, k, span, k, k))
    for shock in range(k):
        pairs[:, :, shock, :, :, :, shock] += earlier.swapaxes(1, 2)
        pairs[:, :, shock, :, :, shock, :] += later.swapaxes(1, 2)
    pairs[:, :, :, :, 0] *= math.sqrt(0.5)
    return (matrix @ pairs.reshape(n, span * k, -1)).reshape(n, -1, span * k * k)
