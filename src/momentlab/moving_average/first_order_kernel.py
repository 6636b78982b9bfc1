"""The criteria of a univariate MA(1), and their global minimum over [-1, 1].

Every criterion reads ``data`` (H, rows, columns), ``beta`` (p,) and ``weight`` (p, p):

==========  ==================================================================================
ALS         no data
WALD        the lag cross-products of each path's shocks
SCORE       in row j, the coefficients of ``theta^j`` in the scale and in the p scores
LIKELIHOOD  the series, with ``beta`` saying whether the mean and the variance are estimated
==========  ==================================================================================
"""

import math

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.compiled import INT, kernel, reads, writes

ALS, WALD, SCORE, LIKELIHOOD = range(4)

_GOLDEN = (3 - math.sqrt(5)) / 2
_TOLERANCE = 1e-7


@kernel()
def _deviance(theta: float, data: Floats, free_mean: bool, free_variance: bool) -> float:
    """Minus twice the mean log-likelihood, up to a constant.

    The covariance of the first t values has determinant ``1 + theta^2 + ... + theta^2t``.
    Prediction errors times that determinant obey a recursion with no division in it.
    """
    length = data.shape[2]
    det, square = 1.0, theta * theta
    error = unit = xx = x1 = ones = 0.0
    for t in range(length):
        error = det * data[0, 0, t] - theta * error
        unit = det - theta * unit
        following = 1 + square * det
        precision = 1 / (det * following)
        xx += error * error * precision
        x1 += error * unit * precision
        ones += unit * unit * precision
        det = following
    variance = (xx - x1 * x1 / ones if free_mean else xx) / length
    return math.log(det) / length + (math.log(variance) + 1 if free_variance else variance)


@kernel()
def _simulated_gap(theta: float, shocks: Floats, beta: Floats, work: Floats) -> None:
    """Leave in the last row of ``work`` the paths' mean autoregression, less ``beta``."""
    p, share = len(beta), 1 / len(shocks)
    for i in range(p):
        work[p + 1, i] = -beta[i]
    for h in range(len(shocks)):
        # L D L' of the normal equations, with their right-hand side as row p. Entries of L
        # go below the diagonal, those of L D above it, and 1 / D on it.
        for j in range(p):
            for i in range(j, p + 1):
                a, b = (i + 1 if i < p else 0), j + 1
                value = shocks[h, a, b] + theta * (
                    shocks[h, a + 1, b] + shocks[h, a, b + 1] + theta * shocks[h, a + 1, b + 1]
                )
                for m in range(j):
                    value -= work[i, m] * work[m, j]
                if i == j:
                    work[j, j] = 1 / value
                else:
                    work[j, i], work[i, j] = value, value * work[j, j]
        for j in range(p - 1, -1, -1):
            value = work[p, j]
            for i in range(j + 1, p):
                value -= work[i, j] * work[p, i]
            work[p, j] = value
            work[p + 1, j] += value * share


@kernel()
def _criterion(
    theta: float, kind: int, data: Floats, beta: Floats, weight: Floats, work: Floats
) -> float:
    if kind == LIKELIHOOD:
        return _deviance(theta, data, beta[0] > 0, beta[1] > 0)
    p = len(beta)
    gap = p + 1
    if kind == WALD:
        _simulated_gap(theta, data, beta, work)
    elif kind == SCORE:
        unit = 1 / (data[0, 0, 0] + theta * (data[0, 1, 0] + theta * data[0, 2, 0]))
        for i in range(1, p + 1):
            work[gap, i - 1] = unit * (
                data[0, 0, i] + theta * (data[0, 1, i] + theta * data[0, 2, i])
            )
    else:
        # The binding function (2.4) as a ratio of geometric sums, which holds at 1 too.
        total = 1.0
        for i in range(p - 1, -1, -1):
            work[gap, i] = total
            total = 1 + theta * theta * total
        power = theta / total
        for i in range(p):
            work[gap, i] = work[gap, i] * power - beta[i]
            power *= -theta
    value = 0.0
    for i in range(p):
        row = 0.5 * weight[i, i] * work[gap, i]
        for j in range(i):
            row += weight[i, j] * work[gap, j]
        value += row * work[gap, i]
    return 2 * value


@kernel()
def _refine(
    points: tuple,
    values: tuple,
    kind: int,
    data: Floats,
    beta: Floats,
    weight: Floats,
    work: Floats,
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
        f_trial = _criterion(trial, kind, data, beta, weight, work)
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
    work = np.empty((beta.shape[1] + 2, beta.shape[1] + 1))
    for r in range(len(out)):
        own, target, metric = data[r], beta[r], weight[r]
        for g in range(grid.shape[1]):
            out[r, g] = _criterion(grid[r, g], kind, own, target, metric, work)


@kernel(INT, reads(4), reads(2), reads(3), reads(1), reads(2), writes(2))
def descend(
    kind: int, data: Floats, beta: Floats, weight: Floats, grid: Floats, values: Floats, out: Floats
) -> None:
    """Refine every valley of a `profile`, and write the lowest point and its criterion."""
    work = np.empty((beta.shape[1] + 2, beta.shape[1] + 1))
    for r in range(len(out)):
        f = values[r]
        best, lowest = (grid[0], f[0]) if f[0] < f[-1] else (grid[-1], f[-1])
        for g in range(1, len(grid) - 1):
            if f[g - 1] > f[g] <= f[g + 1]:
                points, heights = (grid[g - 1], grid[g], grid[g + 1]), (f[g - 1], f[g], f[g + 1])
                x, value = _refine(points, heights, kind, data[r], beta[r], weight[r], work)
                if value < lowest:
                    best, lowest = x, value
        out[r, 0], out[r, 1] = best, lowest
