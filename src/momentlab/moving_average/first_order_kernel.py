"""The criteria of a univariate MA(1), and their global minimum over [-1, 1].

Every criterion reads ``data`` (three axes), ``beta`` (p,) and ``weight`` (p, p):

==========  ==================================================================================
ALS         no data
WALD        the lag cross-products of the shocks, with the paths along the last axis
SCORE       in row j, the coefficients of ``theta^j`` in the scale and in the p scores
LIKELIHOOD  the series; ``beta`` flags an unknown mean, an unknown variance, and restriction
==========  ==================================================================================
"""

import math

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.compiled import INT, kernel, lanes, reads, writes

ALS, WALD, SCORE, LIKELIHOOD = range(4)

_GOLDEN = (3 - math.sqrt(5)) / 2
_TOLERANCE = 1e-7
_FEW_PATHS = 3


@kernel()
def _deviance(
    theta: float, data: Floats, free_mean: bool, free_variance: bool, restricted: bool
) -> float:
    """Minus twice the mean log-likelihood, up to a constant.

    The covariance of the first t values has determinant ``1 + theta^2 + ... + theta^2t``.
    Prediction errors times that determinant obey a recursion with no division in it.
    """
    # Plain Python is much faster with its own floats as with NumPy's.
    length, theta = data.shape[2], float(theta)
    det, square = 1.0, theta * theta
    error = unit = xx = x1 = ones = 0.0
    for t in range(length):
        error = det * float(data[0, 0, t]) - theta * error
        unit = det - theta * unit
        following = 1 + square * det
        precision = 1 / (det * following)
        xx += error * error * precision
        x1 += error * unit * precision
        ones += unit * unit * precision
        det = following
    squares, values = (xx - x1 * x1 / ones if free_mean else xx), length
    if restricted and free_mean:
        det, values = det * ones, length - 1
    if free_variance:
        return (math.log(det) + values * (math.log(squares / values) + 1)) / length
    return (math.log(det) + squares) / length


@kernel()
def _product(theta: float, shocks: Floats, a: int, b: int, h: int) -> float:
    """The mean product of lags a and b of path h."""
    linear = shocks[a + 1, b, h] + shocks[a, b + 1, h]
    return shocks[a, b, h] + theta * (linear + theta * shocks[a + 1, b + 1, h])


@kernel()
def _regress_together(theta: float, shocks: Floats, work: Floats) -> None:
    """Leave each path's p slopes in row p of ``work`` (p + 1, p + 1, paths).

    This is L D L' of the normal equations, with their right side as row p. L goes below the
    diagonal, L D above it, and 1 / D on it. The paths are the innermost loop, so the processor
    takes several in one instruction: for 20 paths that is three times as fast as `_regress_one`.
    """
    p, paths = len(work) - 1, work.shape[2]
    for j in range(p):
        for i in range(j, p + 1):
            for h in lanes(paths):
                work[j, i, h] = _product(theta, shocks, i + 1 if i < p else 0, j + 1, h)
        for m in range(j):
            for i in lanes(j, p + 1):
                for h in lanes(paths):
                    work[j, i, h] -= work[i, m, h] * work[m, j, h]
        for h in lanes(paths):
            work[j, j, h] = 1 / work[j, j, h]
        for i in lanes(j + 1, p + 1):
            for h in lanes(paths):
                work[i, j, h] = work[j, i, h] * work[j, j, h]
    for j in range(p - 1, 0, -1):
        for i in lanes(j):
            for h in lanes(paths):
                work[p, i, h] -= work[j, i, h] * work[p, j, h]


@kernel()
def _regress_one(theta: float, shocks: Floats, work: Floats, h: int) -> None:
    """`_regress_together` for path h alone. For one path it is three times as fast."""
    p = len(work) - 1
    for j in range(p):
        for i in range(j, p + 1):
            value = _product(theta, shocks, i + 1 if i < p else 0, j + 1, h)
            for m in range(j):
                value -= work[i, m, h] * work[m, j, h]
            work[j, i, h] = value
            work[i, j, h] = 1 / value if i == j else value * work[j, j, h]
    for j in range(p - 1, -1, -1):
        value = work[p, j, h]
        for i in range(j + 1, p):
            value -= work[i, j, h] * work[p, i, h]
        work[p, j, h] = value


@kernel()
def _regress(theta: float, shocks: Floats, work: Floats) -> None:
    if shocks.shape[2] > _FEW_PATHS:
        _regress_together(theta, shocks, work)
    else:
        for h in range(shocks.shape[2]):
            _regress_one(theta, shocks, work, h)


@kernel(reads(4), reads(1), writes(2))
def residual_variances(shocks: Floats, theta: Floats, out: Floats) -> None:
    """Write the residual variance (n, paths) of each path, at each sample's ``theta``."""
    p, paths = shocks.shape[1] - 2, shocks.shape[3]
    work = np.empty((p + 1, p + 1, paths))
    for r in range(len(out)):
        own = shocks[r]
        _regress(theta[r], own, work)
        for h in lanes(paths):
            out[r, h] = _product(theta[r], own, 0, 0, h)
            for j in range(p):
                out[r, h] -= work[p, j, h] * _product(theta[r], own, 0, j + 1, h)


@kernel()
def _criterion(
    theta: float, kind: int, data: Floats, beta: Floats, weight: Floats, work: Floats, gap: Floats
) -> float:
    if kind == LIKELIHOOD:
        return _deviance(theta, data, beta[0] > 0, beta[1] > 0, beta[2] > 0)
    p = len(beta)
    if kind == WALD:
        paths = data.shape[2]
        _regress(theta, data, work)
        for i in range(p):
            total = 0.0
            for h in range(paths):
                total += work[p, i, h]
            gap[i] = total / paths - beta[i]
    elif kind == SCORE:
        unit = 1 / (data[0, 0, 0] + theta * (data[0, 1, 0] + theta * data[0, 2, 0]))
        for i in range(1, p + 1):
            gap[i - 1] = unit * (data[0, 0, i] + theta * (data[0, 1, i] + theta * data[0, 2, i]))
    else:
        # The binding function (2.4) as a ratio of geometric sums, which holds at 1 too.
        total = 1.0
        for i in range(p - 1, -1, -1):
            gap[i] = total
            total = 1 + theta * theta * total
        power = theta / total
        for i in range(p):
            gap[i] = gap[i] * power - beta[i]
            power *= -theta
    value = 0.0
    for i in range(p):
        row = 0.5 * weight[i, i] * gap[i]
        for j in range(i):
            row += weight[i, j] * gap[j]
        value += row * gap[i]
    return 2 * value


@kernel()
def _workspace(kind: int, data: Floats, beta: Floats) -> tuple[Floats, Floats]:
    """The arrays ``work`` and ``gap``, for a batch."""
    p, paths = beta.shape[1], data.shape[3] if kind == WALD else 0
    return np.empty((p + 1, p + 1, paths)), np.empty(p)


@kernel()
def _refine(
    points: tuple,
    values: tuple,
    kind: int,
    data: Floats,
    beta: Floats,
    weight: Floats,
    work: Floats,
    gap: Floats,
) -> tuple[float, float]:
    """Brent's method, from three ordered points of which the middle one is lowest."""
    low, x, high = points
    second, third = low, high
    f_second, f, f_third = values
    step = earlier = high - low
    while max(x - low, high - x) > 2 * _TOLERANCE:
        r, q = (x - second) * (f - f_third), (x - third) * (f - f_second)
        parabolic = ((x - third) * q - (x - second) * r) / (2 * (r - q))
        wider = low - x if x - low > high - x else high - x
        if abs(parabolic) < 0.5 * abs(earlier) and low < x + parabolic < high:
            earlier, step = step, parabolic
        else:
            earlier, step = wider, _GOLDEN * wider
        if abs(step) < _TOLERANCE:
            step = math.copysign(_TOLERANCE, wider)
        trial = x + step
        f_trial = _criterion(trial, kind, data, beta, weight, work, gap)
        if f_trial < f:
            low, high = (x, high) if trial > x else (low, x)
            third, f_third, second, f_second, x, f = second, f_second, x, f, trial, f_trial
        else:
            low, high = (low, trial) if trial > x else (trial, high)
            if f_trial <= f_second:
                third, f_third, second, f_second = second, f_second, trial, f_trial
            elif f_trial <= f_third:
                third, f_third = trial, f_trial
    return x, f


@kernel(INT, reads(4), reads(2), reads(3), reads(2), writes(2))
def profile(
    kind: int, data: Floats, beta: Floats, weight: Floats, grid: Floats, out: Floats
) -> None:
    """Write each sample's criterion at each point in its row of ``grid``."""
    work, gap = _workspace(kind, data, beta)
    for r in range(len(out)):
        own, target, metric = data[r], beta[r], weight[r]
        for g in range(grid.shape[1]):
            out[r, g] = _criterion(grid[r, g], kind, own, target, metric, work, gap)


@kernel(INT, reads(4), reads(2), reads(3), reads(1), reads(2), writes(2))
def descend(
    kind: int, data: Floats, beta: Floats, weight: Floats, grid: Floats, values: Floats, out: Floats
) -> None:
    """Refine every valley of a `profile`, and write the lowest point and its criterion."""
    work, gap = _workspace(kind, data, beta)
    for r in range(len(out)):
        f = values[r]
        best, lowest = (grid[0], f[0]) if f[0] < f[-1] else (grid[-1], f[-1])
        for g in range(1, len(grid) - 1):
            if f[g - 1] > f[g] <= f[g + 1]:
                points, heights = (grid[g - 1], grid[g], grid[g + 1]), (f[g - 1], f[g], f[g + 1])
                x, value = _refine(points, heights, kind, data[r], beta[r], weight[r], work, gap)
                if value < lowest:
                    best, lowest = x, value
        out[r, 0], out[r, 1] = best, lowest
