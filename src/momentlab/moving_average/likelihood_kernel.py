"""The exact likelihood of one series at many models at once, and Newton's search on it.

`likelihood.Likelihood` and `search.Criterion` do the same through LAPACK and `numerics.minimise`,
for any number of series, and serve until this is compiled. They take about ten times as long. The
search here makes the same steps, so that both reach the same maximum.
"""

import math

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.numerics.compiled import BOOL, INT, kernel, reads, writes

# For `numerics.compiled`: four times as long as the other kernels take.
SECONDS_TO_BUILD = 15.0
# A smaller partial autocorrelation changes nothing, and would lead to slow, subnormal numbers.
_NEGLIGIBLE = 1e-20
# A prediction's variance is at least 4^-q of the series' own, so a product of this many over q + 1
# of them cannot underflow.
_FACTORS = 400
# The models that are taken at a time. Their numbers lie at these fixed places of two flat arrays.
# With an array for each, the compiler fears overlaps and does not vectorise: three times slower.
_WIDTH = 32
# For each lag: the covariances of the forward and backward prediction errors with the value so much
# later, and the predictions of that value for the series and for a series of ones.
_FORWARD, _BACKWARD, _AHEAD, _ONES_AHEAD, _LAG = range(0, 5 * _WIDTH, _WIDTH)
# For the date: both errors over their variance, the partial autocorrelation, the sums x' V^-1 x,
# x' V^-1 1 and 1' V^-1 1, where V is the correlation matrix, and the product of the variances.
_GAIN, _ONES_GAIN, _PARTIAL, _X_X, _X_ONES, _ONES_ONES, _PRODUCT = range(0, 7 * _WIDTH, _WIDTH)
# The flags in ``kind``.
_UNKNOWN_MEAN, _UNKNOWN_VARIANCE, _RESTRICTED, _PRECISE = range(4)
# The settings of the search, which `search.KERNEL_SETTINGS` holds in this order.
_STEP, _FLAT, _LEAST_CURVATURE, _LONGEST_MOVE, _MAX_STEPS = range(5)
_NEAR, _TOLERANCE, _RIDGE, _MAX_DAMPING = range(5, 9)


@kernel()
def _deviances(theta: Floats, series: Floats, kind: Flags, out: Floats) -> None:
    """Write `Likelihood.value` at the models ``theta`` (q, e), by Schur's algorithm.

    It gives each column of the covariance's factor ``L D`` from the one before in O(q) steps. The
    models are the innermost loop, which the compiler vectorises.
    """
    (q, models), length = theta.shape, len(series)
    lags, now = np.zeros((q + 2) * _LAG), np.zeros(_PRODUCT + _WIDTH)
    variance, log_determinant = np.ones(models), np.empty(models)
    for h in range(models):
        for i in range(q):
            variance[h] += theta[i, h] ** 2
        lags[_FORWARD + h] = now[_PRODUCT + h] = 1.0
        log_determinant[h] = length * math.log(variance[h])
        for j in range(1, q + 1):
            covariance = theta[j - 1, h]
            for i in range(q - j):
                covariance += theta[i, h] * theta[i + j, h]
            lags[j * _LAG + _FORWARD + h] = covariance / variance[h]
            lags[(j - 1) * _LAG + _BACKWARD + h] = covariance / variance[h]
    until_logarithm = 0
    for t in range(length):
        value = series[t]
        for h in range(models):
            forward, backward = lags[_FORWARD + h], lags[_BACKWARD + h]
            error, ones_error = value - lags[_AHEAD + h], 1 - lags[_ONES_AHEAD + h]
            precision = 1 / forward
            gain, ones_gain = error * precision, ones_error * precision
            partial = backward * precision if abs(backward) > _NEGLIGIBLE else 0.0
            now[_GAIN + h], now[_ONES_GAIN + h], now[_PARTIAL + h] = gain, ones_gain, partial
            now[_X_X + h] += error * gain
            now[_X_ONES + h] += error * ones_gain
            now[_ONES_ONES + h] += ones_error * ones_gain
            now[_PRODUCT + h] *= forward
            lags[_FORWARD + h] = forward - partial * backward
        for j in range(q):
            # Lag j starts at 0 in this view, and the next at `_LAG`.
            pair = lags[j * _LAG :]
            for h in range(models):
                forward, backward = pair[_LAG + _FORWARD + h], pair[_LAG + _BACKWARD + h]
                gain, ones_gain, partial = now[_GAIN + h], now[_ONES_GAIN + h], now[_PARTIAL + h]
                pair[_AHEAD + h] = pair[_LAG + _AHEAD + h] + forward * gain
                pair[_ONES_AHEAD + h] = pair[_LAG + _ONES_AHEAD + h] + forward * ones_gain
                pair[_BACKWARD + h] = backward - partial * forward
                pair[_LAG + _FORWARD + h] = forward - partial * backward
        until_logarithm += q + 1
        if until_logarithm > _FACTORS or t == length - 1:
            until_logarithm = 0
            for h in range(models):
                log_determinant[h] += np.log(now[_PRODUCT + h])
                now[_PRODUCT + h] = 1.0
    for h in range(models):
        sums = now[_X_X + h], now[_X_ONES + h], now[_ONES_ONES + h]
        found = _concentrated(log_determinant[h], sums, variance[h], length, kind)
        out[h] = found if lags[_FORWARD + h] > 0 else math.nan


@kernel()
def _precise_deviance(theta: Floats, series: Floats, kind: Flags) -> float:
    """The same at one model, by Gentleman's square-root filter in O(q^2) steps a date.

    It never forms the autocovariances, whose rounding hides a spectrum that nearly vanishes.
    """
    q = len(theta)
    # L' and D, for the covariance of the next q + 1 values that the shocks so far account for.
    upper, variances = np.zeros((q + 2, q + 2)), np.zeros(q + 2)
    effects, ahead, ones_ahead = np.empty(q + 1), np.zeros(q + 1), np.zeros(q + 1)
    log_determinant = x_x = x_ones = ones_ones = 0.0
    for t in range(-q, len(series)):
        # Add the shock of date t. One before the sample has only its later effects.
        for j in range(q + 1):
            lag = j - min(t, 0)
            effects[j] = 1.0 if lag == 0 else theta[lag - 1] if lag <= q else 0.0
        weight = 1.0
        for j in range(q + 1):
            effect = effects[j]
            total = variances[j] + weight * effect * effect
            if total > _NEGLIGIBLE * _NEGLIGIBLE:
                kept, added = variances[j] / total, weight * effect / total
                weight *= kept
                variances[j] = total
                for i in range(j + 1, q + 1):
                    old, new = upper[j, i], effects[i]
                    upper[j, i], effects[i] = kept * old + added * new, new - effect * old
        if t < 0:
            continue
        error, ones_error = series[t] - ahead[0], 1 - ones_ahead[0]
        log_determinant += np.log(variances[0])
        x_x += error * error / variances[0]
        x_ones += error * ones_error / variances[0]
        ones_ones += ones_error * ones_error / variances[0]
        for j in range(q):
            ahead[j] = ahead[j + 1] + upper[0, j + 1] * error
            ones_ahead[j] = ones_ahead[j + 1] + upper[0, j + 1] * ones_error
        for j in range(q + 1):
            variances[j] = variances[j + 1]
            for i in range(j + 1, q + 1):
                upper[j, i] = upper[j + 1, i + 1]
    return _concentrated(log_determinant, (x_x, x_ones, ones_ones), 1.0, len(series), kind)


@kernel()
def _concentrated(
    log_determinant: float, sums: tuple, variance: float, length: int, kind: Flags
) -> float:
    """The criterion, from the three ``sums`` for the covariance over ``variance``."""
    (x_x, x_ones, ones_ones), restricted = sums, kind[_RESTRICTED] and kind[_UNKNOWN_MEAN]
    squares = (x_x - x_ones**2 / ones_ones if kind[_UNKNOWN_MEAN] else x_x) / variance
    total = log_determinant + (np.log(ones_ones / variance) if restricted else 0.0)
    df = length - 1 if restricted else length
    total += df * (np.log(squares / df) + 1) if kind[_UNKNOWN_VARIANCE] else squares
    return total / length


@kernel()
def _many_deviances(theta: Floats, series: Floats, kind: Flags, out: Floats) -> None:
    if kind[_PRECISE]:
        for h in range(len(out)):
            out[h] = _precise_deviance(theta[:, h], series, kind)
        return
    for first in range(0, len(out), _WIDTH):
        last = first + _WIDTH
        _deviances(theta[:, first:last], series, kind, out[first:last])


@kernel(reads(3), reads(2), reads(1, INT), reads(1, BOOL), writes(2))
def deviances(theta: Floats, series: Floats, rows: Ints, kind: Flags, out: Floats) -> None:
    """Write the criterion (r, e) at the models ``theta`` (r, e, q) of the ``rows`` of series."""
    for r in range(len(rows)):
        _many_deviances(theta[r].T.copy(), series[rows[r]], kind, out[r])


@kernel()
def _expand(
    x: Floats, series: Floats, kind: Flags, settings: Floats, axes: Floats, steps: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """`search._Differences` at one point. ``axes`` and ``steps`` are updated for the next."""
    p = len(x)
    # Whole vectors of four run fastest, so the last points may repeat the first.
    count = (1 + 2 * p + p * (p - 1) // 2 + 3) // 4 * 4
    points, values = np.empty((p, count)), np.empty(count)
    for a in range(p):
        points[a], place = x[a], 1 + 2 * p
        for i in range(p):
            points[a, 1 + i] += steps[i] * axes[a, i]
            points[a, 1 + p + i] -= steps[i] * axes[a, i]
            for j in range(i):
                points[a, place + j] += steps[i] * axes[a, i] + steps[j] * axes[a, j]
            place += i
    _many_deviances(points, series, kind, values)

    value, gradient, curved, place = values[0], np.zeros(p), np.empty((p, p)), 1 + 2 * p
    for i in range(p):
        up, down = values[1 + i] - value, values[1 + p + i] - value
        curved[i, i] = (up + down) / steps[i] ** 2
        for a in range(p):
            gradient[a] += axes[a, i] * (up - down) / (2 * steps[i])
        for j in range(i):
            both = values[place + j] - value - up - (values[1 + j] - value)
            curved[i, j] = curved[j, i] = both / (steps[i] * steps[j])
        place += i
    metric, hessian = np.zeros((p, p)), np.zeros((p, p))
    if not math.isfinite(curved.sum()):
        return math.nan, gradient, metric, hessian

    signed, turn = np.linalg.eigh(curved)
    before = axes.copy()
    for i in range(p):
        curvature = max(abs(signed[i]), settings[_LEAST_CURVATURE])
        steps[i] = settings[_STEP] / math.sqrt(max(curvature, 1.0))
        for a in range(p):
            axes[a, i] = 0.0
            for b in range(p):
                axes[a, i] += before[a, b] * turn[b, i]
        for a in range(p):
            for b in range(p):
                metric[a, b] += curvature * axes[a, i] * axes[b, i]
                hessian[a, b] += signed[i] * axes[a, i] * axes[b, i]
    return value, gradient, metric, hessian if signed[0] < -settings[_FLAT] else metric


@kernel()
def _solve(matrix: Floats, metric: Floats, ridge: float, gradient: Floats, step: Floats) -> bool:
    """Write Marquardt's step, and say whether the damped ``matrix`` is positive definite."""
    p, work = len(step), matrix.copy()
    for i in range(p):
        work[i, i] += ridge * metric[i, i]
        step[i] = -gradient[i]
    for i in range(p):
        if not work[i, i] > 0:
            return False
        for j in range(i + 1, p):
            ratio = work[j, i] / work[i, i]
            step[j] -= ratio * step[i]
            for m in range(i, p):
                work[j, m] -= ratio * work[i, m]
    for i in range(p - 1, -1, -1):
        for j in range(i + 1, p):
            step[i] -= work[i, j] * step[j]
        step[i] /= work[i, i]
    return True


@kernel()
def _descend(x: Floats, series: Floats, kind: Flags, settings: Floats) -> tuple[float, bool]:
    """`minimise` for one start ``x``, which it moves. Returns the value, and if it converged."""
    p = len(x)
    axes, steps = np.eye(p), np.full(p, settings[_STEP])
    step, trial = np.empty(p), np.empty(p)
    value, gradient, metric, hessian = _expand(x, series, kind, settings, axes, steps)
    damping, exact = 0.0, True
    for _ in range(int(settings[_MAX_STEPS])):
        if not (math.isfinite(value) and damping < settings[_MAX_DAMPING]):
            break
        ridge = damping + settings[_RIDGE]
        convex = exact and _solve(hessian, metric, ridge, gradient, step)
        if not (convex or _solve(metric, metric, ridge, gradient, step)):
            break
        decrement, stretch = 0.0, 1.0
        for a in range(p):
            decrement -= gradient[a] * step[a]
            stretch = max(stretch, abs(step[a]) / settings[_LONGEST_MOVE])
        for a in range(p):
            trial[a] = x[a] + step[a] / stretch
        if decrement < settings[_TOLERANCE] and exact and damping == 0:
            if not convex:
                break
            for a in range(p):
                x[a] = trial[a]
            return value - decrement / 2, True

        there = _expand(trial, series, kind, settings, axes, steps)
        promised, rounding = max(decrement / stretch, 0.0), 1e-12 * (1 + abs(value))
        if there[0] <= value + rounding - 0.05 * promised:
            value, gradient, metric, hessian = there
            for a in range(p):
                x[a] = trial[a]
            exact = decrement < settings[_NEAR]
            damping = damping / 10 if damping > 1e-9 and decrement >= settings[_TOLERANCE] else 0.0
        else:
            damping = max(4 * damping, 1e-3)
    return value, False


@kernel(writes(2), reads(2), reads(1, INT), reads(1, BOOL), reads(1), writes(1), writes(1, BOOL))
def descend(
    theta: Floats,
    series: Floats,
    rows: Ints,
    kind: Flags,
    settings: Floats,
    minimum: Floats,
    converged: Flags,
) -> None:
    """Move each start in ``theta`` (r, q) to a local minimum for its row of the series."""
    for r in range(len(rows)):
        minimum[r], converged[r] = _descend(theta[r], series[rows[r]], kind, settings)
