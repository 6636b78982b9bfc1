"""EL, ET and Euclidean weights: a root search for a single moment, and Newton steps for more.

Three small functions stand in for `exp`, `log`, `min` and `max`, which numba cannot vectorise. Each
says how much longer `solve_scalar` took without it, on 2,000 problems of 64 and of 512 rows.
"""

import math

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.numerics.compiled import FLOAT, INT, kernel, reads, writes

# The values of gel.Status.
SOLVED, OUTSIDE_HULL, SINGULAR, NOT_CONVERGED = range(4)

_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
# log(2) in two parts, so that a whole multiple of the first is exact (Cody and Waite).
_LOG2_HIGH, _LOG2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
# A double's exponent starts at this bit, and is stored with this offset.
_EXPONENT_BIT, _EXPONENT_OFFSET = 52, 1023
# The most steps of the root search, which may have to bisect, and of Newton's method.
_SEARCH_STEPS, _NEWTON_STEPS = 300, 25
# One Newton step takes a weight at most this share of the way to infinity.
_LONGEST_STEP = 0.7


@kernel()
def _exponentials(z: Floats, multiplier: float, shift: float, out: Floats) -> None:
    """``exp(multiplier z - shift)``, for arguments up to 700. Without it, ET takes twice as long.

    ``exp(x)`` is ``2^power exp(rest)``, where the rest is small enough for Taylor's series, and the
    power of two is written straight into the bits of a double.
    """
    for i in range(len(z)):
        x = max(multiplier * z[i] - shift, -700.0)
        power = np.floor(x * (1 / math.log(2)) + 0.5)
        rest = x - power * _LOG2_HIGH - power * _LOG2_LOW
        value = 0.0
        for coefficient in _TAYLOR:
            value = value * rest + coefficient
        bits = np.int64((np.int64(power) + _EXPONENT_OFFSET) << _EXPONENT_BIT)
        out[i] = value * bits.view(np.float64)


@kernel()
def _log_sum(z: Floats, multiplier: float) -> float:
    """``sum(log(1 - multiplier z))``, with one logarithm for every sixteen terms.

    With one for each term, EL takes 2.4 to 3 times as long.
    """
    total, whole = 0.0, len(z) - len(z) % 16
    for first in range(0, whole, 16):
        product = 1.0
        for i in range(16):
            product *= 1 - multiplier * z[first + i]
        total += math.log(product)
    product = 1.0
    for i in range(whole, len(z)):
        product *= 1 - multiplier * z[i]
    return total + math.log(product)


@kernel()
def _search(z: Floats, tilting: bool, least: float, most: float, guess: float, w: Floats) -> float:
    """Halley's method on the increasing ``sum(w_i z_i)``, inside a shrinking bracket."""
    b = len(z)
    if tilting:
        # Beyond these, the extreme row alone outweighs all rows of the other sign.
        low = min(0.0, math.log(b * most / -least) / least)
        high = max(0.0, math.log(b * -least / most) / most)
    else:
        # No weight exceeds one.
        low, high = (1 - 1 / b) / least, (1 - 1 / b) / most
    multiplier = guess if low < guess < high else 0.0
    previous = np.inf
    for _ in range(_SEARCH_STEPS):
        value = slope = curvature = magnitude = 0.0
        if tilting:
            _exponentials(z, multiplier, max(multiplier * least, multiplier * most), w)
            for i in range(b):
                term = w[i] * z[i]
                magnitude += abs(term)
                value += term
                slope += term * z[i]
                curvature += term * z[i] * z[i]
        else:
            for i in range(b):
                w[i] = 1 / (1 - multiplier * z[i])
                term = w[i] * z[i]
                magnitude += abs(term)
                value += term
                slope += term * term
                curvature += 2 * term * term * term
        if abs(value) <= 1e-12 * magnitude:
            break
        if value > 0:
            high = multiplier
        else:
            low = multiplier
        # Newton's step with Halley's correction, or bisection if that strays or stalls.
        step = -value / slope
        step /= max(1 + 0.5 * step * curvature / slope, 0.25)
        if not low < multiplier + step < high or abs(step) > 0.9 * previous:
            step = 0.5 * (low + high) - multiplier
        if multiplier + step == multiplier:
            break
        multiplier += step
        previous = abs(step)
    return multiplier


@kernel()
def _extremes(g: Floats) -> tuple[float, float]:
    """The minimum and maximum. With `min` and `max`, a solution takes 13% to 47% longer.

    Read as integers, positive doubles keep their order and negative ones reverse it. Flipping all
    but the sign bit of the negative ones puts that right, and flipping again undoes it.
    """
    bits, magnitude = g.view(np.int64), np.int64(0x7FFFFFFFFFFFFFFF)
    low, high = magnitude, -magnitude
    for i in range(len(bits)):
        key = bits[i] ^ ((bits[i] >> 63) & magnitude)
        low, high = min(low, key), max(high, key)
    least = np.int64(low ^ ((low >> 63) & magnitude)).view(np.float64)
    most = np.int64(high ^ ((high >> 63) & magnitude)).view(np.float64)
    return least, most


@kernel()
def _solve(g: Floats, gamma: float, tolerance: float, z: Floats, w: Floats) -> tuple:
    """Fill ``w`` with one problem's weights. Returns its status, multiplier and statistic."""
    b = len(g)
    least, most = _extremes(g)
    size = max(-least, most)
    if not (math.isfinite(least) and math.isfinite(most)) or most - least <= 1e-15 * size:
        return SINGULAR, np.nan, np.nan
    if gamma != 1 and not least < 0 < most:
        return OUTSIDE_HULL, np.nan, np.nan
    mean = square = 0.0
    unit = 1 / size
    for i in range(b):
        z[i] = g[i] * unit
        mean += z[i]
        square += z[i] * z[i]
    mean, square = mean / b, square / b
    multiplier = -mean / square
    if gamma == 1:
        variance = 0.0
        for i in range(b):
            variance += (z[i] - mean) ** 2
        slope = mean * b / variance
        for i in range(b):
            w[i] = 1 - slope * (z[i] - mean)
    else:
        multiplier = _search(z, gamma == 0, least * unit, most * unit, multiplier, w)

    total = 0.0
    for i in range(b):
        total += w[i]
    share = 1 / total
    mass = residual = 0.0
    for i in range(b):
        w[i] *= share
        mass += w[i]
        residual += w[i] * z[i]
    if not (abs(mass - 1) < tolerance and abs(residual) < tolerance * math.sqrt(square)):
        return NOT_CONVERGED, np.nan, np.nan
    if gamma == 1:
        statistic = b * mean**2 / square
    elif gamma == 0:
        statistic = 2 * (
            b - total * math.exp(multiplier * unit * (most if multiplier > 0 else least))
        )
    else:
        statistic = 2 * _log_sum(z, multiplier)
    return SOLVED, multiplier * unit, max(statistic, 0.0)


@kernel(reads(2), FLOAT, FLOAT, writes(2), writes(2), writes(1), writes(1, INT))
def solve_scalar(
    g: Floats,
    gamma: float,
    tolerance: float,
    weights: Floats,
    multiplier: Floats,
    statistic: Floats,
    status: Ints,
) -> None:
    """Solve the problem in each row of ``g``, writing to the last four arguments."""
    scratch = np.empty(g.shape[1])
    for r in range(len(g)):
        status[r], multiplier[r, 0], statistic[r] = _solve(
            g[r], gamma, tolerance, scratch, weights[r]
        )
        if status[r] != SOLVED:
            weights[r] = np.nan


@kernel()
def _newton_step(g: Floats, w: Floats, curvature: Floats, lower: Floats, step: Floats) -> float:
    """Fill in ``step`` by a Cholesky factorisation, and return the Newton decrement.

    It is NaN if the moments (k, b) are close to collinear.
    """
    k, b = g.shape
    decrement = 0.0
    for i in range(k):
        row, gradient = g[i], 0.0
        for t in range(b):
            gradient += w[t] * row[t]
        for j in range(i + 1):
            other, whole = g[j], 0.0
            for t in range(b):
                whole += curvature[t] * row[t] * other[t]
            entry = whole
            for m in range(j):
                entry -= lower[i, m] * lower[j, m]
            if j < i:
                lower[i, j] = entry / lower[j, j]
                gradient += lower[i, j] * step[j]
            elif 1e-6 * whole + 1e-280 < entry < np.inf:
                lower[i, i] = math.sqrt(entry)
            else:
                return np.nan
        step[i] = -gradient / lower[i, i]
        decrement += step[i] ** 2
    for i in range(k - 1, -1, -1):
        for j in range(i + 1, k):
            step[i] -= lower[j, i] * step[j]
        step[i] /= lower[i, i]
    return decrement


@kernel()
def _derivatives(v: Floats, gamma: float, w: Floats, curvature: Floats) -> None:
    """The unnormalised weights at ``v = lambda' g``, and their derivatives."""
    if gamma == 0:
        _exponentials(v, 1.0, 0.0, w)
        for t in range(len(v)):
            curvature[t] = w[t]
    elif gamma == 1:
        for t in range(len(v)):
            w[t], curvature[t] = 1 + v[t], 1.0
    else:
        for t in range(len(v)):
            w[t] = 1 / (1 - v[t])
            curvature[t] = w[t] * w[t]


@kernel()
def _easy(
    g: Floats, gamma: float, w: Floats, multiplier: Floats, work: Floats, small: Floats
) -> float:
    """Fill in one problem's weights and multiplier. Returns the statistic, or NaN on giving up.

    The dual is convex, so a point where its gradient vanishes is the solution, however reached.
    """
    k, b = g.shape
    v, change, curvature, step = work[0], work[1], work[2], small[k]
    for t in range(b):
        v[t], w[t], curvature[t] = 0.0, 1.0, 1.0
    multiplier[:] = 0.0
    for _ in range(_NEWTON_STEPS):
        decrement, total = _newton_step(g, w, curvature, small, step), 0.0
        for t in range(b):
            total += w[t]
        # Outside the hull, all weights fade together.
        if not (decrement >= 0 and total > 1e-3 * b):
            return np.nan
        if decrement < 1e-21 * total:
            for t in range(b):
                w[t] *= 1 / total
            return 2 * _log_sum(v, 1.0) if gamma == -1 else (b - total) * (2 - gamma)
        for t in range(b):
            change[t] = step[0] * g[0, t]
        for j in range(1, k):
            row, size = g[j], step[j]
            for t in range(b):
                change[t] += size * row[t]
        # No weight may grow by much in one step, which also keeps EL inside its domain.
        length = 1.0
        if gamma != 1:
            for t in range(b):
                curvature[t] = change[t] * (w[t] if gamma == -1 else 0.5)
            length = _LONGEST_STEP / max(_extremes(curvature)[1], _LONGEST_STEP)
        for t in range(b):
            v[t] += length * change[t]
        for j in range(k):
            multiplier[j] += length * step[j]
        _derivatives(v, gamma, w, curvature)
    return np.nan


@kernel(reads(3), FLOAT, writes(2), writes(2), writes(1), writes(1, INT))
def solve_easy(
    g: Floats, gamma: float, weights: Floats, multiplier: Floats, statistic: Floats, status: Ints
) -> None:
    """Solve those of the problems (samples, k, b) that plain Newton steps can."""
    k, b = g.shape[1], g.shape[2]
    work, small = np.empty((3, b)), np.empty((k + 1, k))
    for r in range(len(g)):
        found = _easy(g[r], gamma, weights[r], multiplier[r], work, small)
        status[r] = SOLVED if math.isfinite(found) else NOT_CONVERGED
        statistic[r] = max(found, 0.0)
