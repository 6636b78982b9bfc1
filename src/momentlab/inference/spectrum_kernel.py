"""The long-run variance of one series, averaged over autoregressions on a few of its lags.

An autoregression with shock variance s2 and coefficients phi has long-run variance
``s2 / (1 - sum(phi))^2``. Lags enter one by one, in order, except that a distant lag jumps the
queue when it is strongly significant. So a seasonal series costs one coefficient and not twelve.
ARMA(1, 1) models compete too, for slow decay that no short autoregression can follow.

Each model is a row of `_FIELDS` numbers, and Akaike weights average the rows. The manual's page
"The default for series" states the method, and what each constant is for.
"""

import math

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.compiled import kernel, lanes, reads, writes

# Akaike's penalty on n log(s2), for each coefficient. A distant lag l also pays 2 log(l), since
# there are many to choose from.
AKAIKE = 2.0
# A negative distant lag pays this much more: taking it by mistake makes the interval too short.
_NEGATIVE_LAG = 2.0
# The ARMA models' moving-average roots are 1 - this^j: each remembers 5/3 as long as the last.
_ROOT_RATIO = 0.6
# A root is tried if its weights fall below this within the lags that are estimated.
_NEGLIGIBLE_WEIGHT = 0.05
# These three only bound the work. A model this far behind the best has under 0.1% of its weight.
_LONGEST_LAG, _MOST_ROOTS, _HOPELESS = 400, 9, 14.0
_CRITERION, _LOG_VARIANCE, _SAMPLING_VARIANCE, _FIELDS = 0, 1, 2, 3
# A lag with less variance than this, given those in the model, is in the model.
_USED = 1e-10


@kernel()
def _autocorrelations(z: Floats, lags: int) -> Floats:
    """Of a centred series mirrored at its ends: positive definite, and true to persistence."""
    n, mirrored, sums = len(z), np.empty(len(z) + 2 * lags), np.empty(lags + 1)
    middle = mirrored[lags:]
    for t in lanes(n):
        middle[t] = z[t]
    for t in range(lags):
        mirrored[lags - 1 - t], mirrored[lags + n + t] = z[t], z[n - 1 - t]
    for lag in range(lags + 1):
        first = lags - lag // 2
        sums[lag] = np.dot(mirrored[first : first + n], mirrored[first + lag : first + lag + n])
        if lag % 2:
            # At an odd lag, one value at each end meets its own image, and counts for half.
            sums[lag] += (z[lag // 2] ** 2 - z[n - 1 - lag // 2] ** 2) / 2
    return sums / sums[0]


@kernel()
def _record(
    row: Floats, n: int, size: int, penalty: float, shocks: float, gap: float, spread: float
) -> None:
    """Score a model with ``size`` coefficients, where ``gap`` is ``1 - sum(phi)``.

    ``spread`` is ``1' inv(R) 1`` for the regressors' correlations R, so that the variance of
    ``gap`` is ``shocks * spread / n``.
    """
    error = math.sqrt(shocks * spread / n)
    gap = max(gap, error)
    row[_CRITERION] = n * math.log(shocks) + penalty
    row[_LOG_VARIANCE] = math.log(shocks * n / (n - size - 1) / gap**2)
    # Of that logarithm, by the delta method.
    row[_SAMPLING_VARIANCE] = (2 * error / gap) ** 2


@kernel()
def _arma_models(rho: Floats, n: int, models: Floats) -> int:
    """Regress on the exponentially weighted past, which is an ARMA(1, 1). Returns the count."""
    count = 0
    for j in range(1, _MOST_ROOTS + 1):
        root = 1 - _ROOT_RATIO**j
        if root ** (len(rho) - 1) >= _NEGLIGIBLE_WEIGHT:
            break
        covariance, weight = 0.0, 1.0
        for lag in range(1, len(rho)):
            covariance += weight * rho[lag]
            weight *= root
        variance, total = (1 + 2 * root * covariance) / (1 - root**2), 1 / (1 - root)
        if variance > covariance**2:
            slope = covariance / variance
            shocks, gap = 1 - slope * covariance, 1 - slope * total
            _record(models[count], n, 1, 2 * AKAIKE, shocks, gap, total**2 / variance)
            count += 1
    return count


@kernel()
def _excess_dispersion(z: Floats, lag: int, rho: float) -> float:
    """The mean square of ``z[t] z[t - lag]`` over what a Gaussian series has, and at least one.

    It is large when a few pairs of values make the autocorrelation, as rare events do.
    """
    n, total = len(z), 0.0
    for t in range(lag, n):
        total += (z[t] * z[t - lag]) ** 2
    # The pairs that mirroring makes at each end, each of which comes twice.
    for t in range(lag):
        total += ((z[t] * z[lag - 1 - t]) ** 2 + (z[n - 1 - t] * z[n - lag + t]) ** 2) / 2
    return max(total / n / (np.dot(z, z) / n) ** 2 / (1 + 2 * rho**2), 1.0)


@kernel()
def _choose_lag(
    z: Floats, rho: Floats, covariance: Floats, variance: Floats, shocks: float
) -> tuple[int, float, bool]:
    """The lag to add, its penalty, and whether it jumps the queue. Lag 0 means none is left."""
    n, first = len(z), 1
    while first < len(variance) and variance[first] < _USED:
        first += 1
    if first == len(variance):
        return 0, 0.0, False
    chosen, price, best = first, AKAIKE, 0.0
    # Lag 1 always comes first, so that plain persistence is not taken for a season.
    for lag in range(first, len(variance) if first > 1 else 0):
        # Most lags fall short of the least penalty, which takes no logarithm to see.
        square = covariance[lag] ** 2
        if (n + AKAIKE) * square < AKAIKE * variance[lag] * shocks or variance[lag] < _USED:
            continue
        gain = -n * math.log1p(-min(square / (variance[lag] * shocks), 1 - 1e-10))
        penalty = AKAIKE
        if lag > first:
            penalty += 2 * math.log(lag) + (_NEGATIVE_LAG if covariance[lag] < 0 else 0.0)
            if gain - penalty > best:
                penalty += gain * (1 - 1 / _excess_dispersion(z, lag, rho[lag]))
        if gain - penalty > best:
            chosen, price, best = lag, penalty, gain - penalty
    return chosen, price, chosen != first


@kernel()
def _autoregressions(z: Floats, rho: Floats, models: Floats) -> tuple[int, int]:
    """Solve Yule and Walker's equations lag by lag, as a Cholesky factorisation with pivoting.

    Returns the number of models, and the first lag that jumped the queue, or 0.
    """
    # Given the lags in the model: each lag's variance, its covariance with the present, and
    # what its coefficient adds to the sum of all coefficients.
    variance, covariance, share = np.ones(len(rho)), rho.copy(), np.ones(len(rho))
    factor, both_ways = np.empty((len(models), len(rho))), np.empty(2 * len(rho) - 1)
    for lag in range(len(rho)):
        both_ways[len(rho) - 1 - lag] = both_ways[len(rho) - 1 + lag] = rho[lag]
    n, shocks, gap, spread, penalty, period = len(z), 1.0, 1.0, 0.0, 0.0, 0
    _record(models[0], n, 0, penalty, shocks, gap, spread)
    count, best = 1, models[0, _CRITERION]
    while count < len(models) and models[count - 1, _CRITERION] < best + _HOPELESS:
        lag, price, jumps = _choose_lag(z, rho, covariance, variance, shocks)
        if lag == 0 or shocks < 1e-10:
            break
        if jumps and period == 0:
            period = lag
        # The new column of the Cholesky factor.
        root, column = math.sqrt(variance[lag]), factor[count]
        against = both_ways[len(rho) - 1 - lag :]
        for other in lanes(len(rho)):
            column[other] = against[other] * (1 / root)
        for earlier in range(1, count):
            before = factor[earlier]
            loading = before[lag] / root
            for other in lanes(len(rho)):
                column[other] -= loading * before[other]
        # Partial the new lag out of all the others.
        slope, part = covariance[lag] / root, share[lag] / root
        for other in lanes(len(rho)):
            covariance[other] -= slope * column[other]
        for other in lanes(len(rho)):
            share[other] -= part * column[other]
        for other in lanes(len(rho)):
            variance[other] -= column[other] ** 2
        variance[lag] = 0.0
        gap, shocks = gap - slope * part, max(shocks - slope**2, 1e-12)
        spread, penalty = spread + part**2, penalty + price
        _record(models[count], n, count, penalty, shocks, gap, spread)
        best = min(best, models[count, _CRITERION])
        count += 1
    return count, period


@kernel()
def _peak(rho: Floats) -> int:
    """The lag of the highest positive autocorrelation that exceeds the one before, or 0."""
    found, height = 0, 0.0
    for lag in range(2, len(rho)):
        if rho[lag] > max(rho[lag - 1], height):
            found, height = lag, rho[lag]
    return found


@kernel()
def _average(z: Floats) -> tuple[float, float, float, int, int]:
    """The long-run variance of a centred series, the variance of that estimate's logarithm, the
    best model's criterion, the first distant lag or 0, and the autocorrelations' peak or 0."""
    n, variance = len(z), np.dot(z, z) / len(z)
    rho = _autocorrelations(z, min(n // 4, _LONGEST_LAG))
    most = int(6 * math.log10(n)) + 3
    models = np.empty((most + _MOST_ROOTS, _FIELDS))
    count, period = _autoregressions(z, rho, models[:most])
    count += _arma_models(rho, n, models[count:])

    best = np.inf
    for i in range(count):
        best = min(best, models[i, _CRITERION])
    total = level = square = within = 0.0
    for i in range(count):
        weight = math.exp((best - models[i, _CRITERION]) / 2)
        total += weight
        level += weight * models[i, _LOG_VARIANCE]
        square += weight * models[i, _LOG_VARIANCE] ** 2
        within += weight * models[i, _SAMPLING_VARIANCE]
    level /= total
    noise = within / total + max(square / total - level**2, 0.0)
    return variance * math.exp(level), noise, best + n * math.log(variance), period, _peak(rho)


@kernel()
def _without_season(z: Floats, period: int) -> Floats:
    """The series less the mean of each season."""
    rest = np.empty(len(z))
    for season in range(period):
        total = count = 0.0
        for t in range(season, len(z), period):
            total, count = total + z[t], count + 1
        for t in range(season, len(z), period):
            rest[t] = z[t] - total / count
    return rest


@kernel()
def _long_run(z: Floats) -> tuple[float, float, float, int]:
    """The first four of `_average`, for the series or else for what fixed seasons leave of it."""
    n = len(z)
    variance, noise, criterion, period, peak = _average(z)
    # A fixed seasonal pattern looks like a seasonal unit root, but cancels from the mean. A smooth
    # pattern's first distant lag is not its period, so the peak is tried too.
    for cycle in (period, 0 if peak == period else peak):
        if period == 0 or cycle == 0:
            continue
        rest = _without_season(z, cycle)
        if np.dot(rest, rest) <= 1e-20 * np.dot(z, z):
            continue
        rest_variance, rest_noise, score, _, _ = _average(rest)
        # Schwarz's penalty for the seasons' means.
        score += (cycle - 1) * math.log(n)
        if score < criterion:
            # Only the last, unfinished cycle does not cancel.
            unfinished = np.sum(z[: n % cycle] - rest[: n % cycle])
            variance = rest_variance * n / (n - cycle + 1) + unfinished**2 / n
            noise, criterion = rest_noise, score
    return variance, noise, criterion, period


@kernel()
def _filter(z: Floats, period: int, out: Floats) -> None:
    """Roughly the shocks: what is left after a regression on the season, then on two lags."""
    n = len(z)
    for t in lanes(n):
        out[t] = z[t]
    if period:
        slope = np.dot(z[period:], z[: n - period]) / np.dot(z, z)
        for t in range(period, n):
            out[t] -= slope * z[t - period]
    if n < 12:
        return
    size = np.dot(out, out)
    one, two = np.dot(out[1:], out[:-1]) / size, np.dot(out[2:], out[:-2]) / size
    second = (two - one**2) / (1 - one**2)
    first = one * (1 - second)
    for t in range(n - 1, 1, -1):
        out[t] -= first * out[t - 1] + second * out[t - 2]
    out[:2] = 0.0


@kernel(reads(2), writes(1), writes(1), writes(1), writes(2))
def spectra(z: Floats, variance: Floats, noise: Floats, criterion: Floats, shocks: Floats) -> None:
    """Fill in each centred row's long-run variance, the variance of that estimate's logarithm, the
    best model's criterion and, unless that array is empty, its shocks."""
    for r in range(len(z)):
        size = np.dot(z[r], z[r])
        if size > 0:
            variance[r], noise[r], criterion[r], period = _long_run(z[r])
            if shocks.size:
                _filter(z[r], period, shocks[r])
        else:
            # Zero for a constant row, and NaN for one that is not finite.
            variance[r], noise[r], criterion[r] = size, 0.0, np.nan
