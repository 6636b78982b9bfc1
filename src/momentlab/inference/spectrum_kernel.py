"""The long-run variance of one series, averaged over autoregressions on a few of its lags.

An autoregression with shock variance s2 and coefficients phi has long-run variance
``s2 / (1 - sum(phi))^2``. Lags enter one by one, in order, except that a distant lag jumps the
queue when it is strongly significant. So a seasonal series costs one coefficient and not twelve.
ARMA(1, 1) models compete too, for slow decay that no short autoregression can follow.

Each model is a row of `_FIELDS` numbers, and Akaike weights average the rows. The penalties and
the two factors on the noise were set by simulation, on the designs of docs/coverage.md and others.
"""

import math

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.compiled import kernel, lanes, reads, writes

# Penalties on n log(s2). A distant lag l also pays 2 log(l), since there are many to choose from.
_NEXT_LAG, _WHITE_NOISE, _ARMA = 2.5, 1.0, 4.0
# A negative one must be clearer, since taking it by mistake makes the interval too short.
_DISTANT_POSITIVE, _DISTANT_NEGATIVE = 1.5, 4.0
_MA_ROOTS = (0.4, 0.6, 0.75, 0.85)
_LONGEST_LAG = 400
# A model this far behind the best has under 0.1% of its weight.
_HOPELESS = 14.0
_CRITERION, _LOG_VARIANCE, _NOISE, _FIELDS = 0, 1, 2, 3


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
    ``gap`` is ``shocks * spread / n``. The noise is that variance over ``gap^2``.
    """
    error = math.sqrt(shocks * spread / n)
    gap = max(gap, error)
    noise, left = (error / gap) ** 2, n - size - 1
    row[_CRITERION] = n * math.log(shocks) + penalty + 2 * size * (size + 1) / left
    # Removing the mean lowers the log of the estimate by about twice the noise.
    row[_LOG_VARIANCE] = math.log(shocks * n / left / gap**2 * (1 + 2 * noise))
    row[_NOISE] = noise


@kernel()
def _arma_models(rho: Floats, n: int, models: Floats) -> int:
    """Regress on the exponentially weighted past, which is an ARMA(1, 1). Returns the count."""
    count = 0
    for root in _MA_ROOTS:
        covariance, weight = 0.0, 1.0
        for lag in range(1, len(rho)):
            covariance += weight * rho[lag]
            weight *= root
        variance, total = (1 + 2 * root * covariance) / (1 - root**2), 1 / (1 - root)
        if weight < 0.05 and variance > covariance**2:
            slope = covariance / variance
            shocks, gap = 1 - slope * covariance, 1 - slope * total
            _record(models[count], n, 1, _ARMA, shocks, gap, total**2 / variance)
            count += 1
    return count


@kernel()
def _choose_lag(
    covariance: Floats, variance: Floats, shocks: float, n: int, period: int
) -> tuple[int, float, bool]:
    """The lag to add, its penalty, and whether it jumps the queue. Used lags have no variance."""
    first = 1
    while first < len(variance) and variance[first] < 1e-10:
        first += 1
    if first == len(variance):
        return 0, 0.0, False
    chosen, price, best = first, _NEXT_LAG, 0.0
    # Lag 1 always comes first, so that plain persistence is not taken for a season.
    for lag in range(first, len(variance) if first > 1 else 0):
        # Most lags fall short of the least penalty, which takes no logarithm to see.
        square = covariance[lag] ** 2
        if (n + _NEXT_LAG) * square < _NEXT_LAG * variance[lag] * shocks or variance[lag] < 1e-10:
            continue
        explained = min(square / (variance[lag] * shocks), 1 - 1e-10)
        echoes = 0 < period < lag and variance[lag - period] < 1e-10
        distant = _DISTANT_POSITIVE if covariance[lag] > 0 else _DISTANT_NEGATIVE
        penalty = _NEXT_LAG if lag == first or echoes else distant + 2 * math.log(lag)
        gain = -n * math.log1p(-explained) - penalty
        if gain > best:
            chosen, price, best = lag, penalty, gain
    return chosen, price, chosen != first


@kernel()
def _autoregressions(rho: Floats, n: int, models: Floats) -> tuple[int, int]:
    """Solve Yule and Walker's equations lag by lag, as a Cholesky factorisation with pivoting.

    Returns the number of models, and the first lag that jumped the queue, or 0.
    """
    # Given the lags in the model: each lag's variance, its covariance with the present, and
    # what its coefficient adds to the sum of all coefficients.
    variance, covariance, share = np.ones(len(rho)), rho.copy(), np.ones(len(rho))
    factor, both_ways = np.empty((len(models), len(rho))), np.empty(2 * len(rho) - 1)
    for lag in range(len(rho)):
        both_ways[len(rho) - 1 - lag] = both_ways[len(rho) - 1 + lag] = rho[lag]
    shocks, gap, spread, penalty, period = 1.0, 1.0, 0.0, 0.0, 0
    _record(models[0], n, 0, _WHITE_NOISE, shocks, gap, spread)
    count, best = 1, models[0, _CRITERION]
    while count < len(models) and models[count - 1, _CRITERION] < best + _HOPELESS:
        lag, price, jumps = _choose_lag(covariance, variance, shocks, n, period)
        if lag == 0 or shocks < 1e-10:
            break
        if jumps and period == 0:
            period = lag
        root, column = math.sqrt(variance[lag]), factor[count]
        slope, part = covariance[lag] / root, share[lag] / root
        against = both_ways[len(rho) - 1 - lag :]
        for other in lanes(len(rho)):
            column[other] = against[other] * (1 / root)
        for earlier in range(1, count):
            before = factor[earlier]
            loading = before[lag] / root
            for other in lanes(len(rho)):
                column[other] -= loading * before[other]
        for other in lanes(len(rho)):
            covariance[other] -= slope * column[other]
        for other in lanes(len(rho)):
            share[other] -= part * column[other]
        for other in lanes(len(rho)):
            variance[other] -= column[other] ** 2
        variance[lag] = 0.0
        # Only n - lag pairs lie that far apart, which shrinks a distant lag's coefficient. Half of
        # that is undone: the rest reflects that a short series has few such pairs in its mean too.
        gap -= slope * part * n / (n - (lag - 1) / 2)
        shocks, spread, penalty = max(shocks - slope**2, 1e-12), spread + part**2, penalty + price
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
    """The long-run variance of a centred series, its reciprocal degrees of freedom, the best
    model's criterion, the first distant lag or 0, and the autocorrelations' highest peak or 0."""
    n, variance = len(z), np.dot(z, z) / len(z)
    rho = _autocorrelations(z, min(n // 4, _LONGEST_LAG))
    most = int(6 * math.log10(n)) + 3
    models = np.empty((most + len(_MA_ROOTS), _FIELDS))
    count, period = _autoregressions(rho, n, models[:most])
    count += _arma_models(rho, n, models[count:])

    best = np.inf
    for i in range(count):
        best = min(best, models[i, _CRITERION])
    total = level = square = noise = 0.0
    for i in range(count):
        weight = math.exp((best - models[i, _CRITERION]) / 2)
        total += weight
        level += weight * models[i, _LOG_VARIANCE]
        square += weight * models[i, _LOG_VARIANCE] ** 2
        noise += weight * models[i, _NOISE]
    level, noise = level / total, noise / total
    disagreement = max(square / total - level**2, 0.0)
    # The log of a chi-square has variance 2 / df, and that of the estimate is 4 noise plus the
    # models' disagreement. Both count for less here, since the correction of bias adds width too.
    doubt = 1.4 * noise + disagreement / 4
    return variance * math.exp(level), doubt, best + n * math.log(variance), period, _peak(rho)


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
def _long_run(z: Floats) -> tuple[float, float, int]:
    """The long-run variance of a centred series, its degrees of freedom, and its period."""
    n = len(z)
    variance, doubt, criterion, period, peak = _average(z)
    # A fixed seasonal pattern looks like a seasonal unit root, but cancels from the mean. A smooth
    # pattern's first distant lag is not its period, so the peak is tried too.
    for cycle in (period, 0 if peak == period else peak):
        if period == 0 or cycle == 0:
            continue
        rest = _without_season(z, cycle)
        if np.dot(rest, rest) <= 1e-20 * np.dot(z, z):
            continue
        steady, steady_doubt, score, _, _ = _average(rest)
        score += (cycle - 1) * math.log(n)
        if score < criterion:
            # Only the last, unfinished cycle does not cancel.
            unfinished = np.sum(z[: n % cycle] - rest[: n % cycle])
            variance = steady * n / (n - cycle + 1) + unfinished**2 / n
            doubt, criterion = steady_doubt, score
    # Skewness widens the t statistic about as much as 1 / df = skewness^2 / n would (Hall 1988).
    skewness = 0.0
    for t in range(n):
        skewness += z[t] * z[t] * z[t]
    skewness /= n * (np.dot(z, z) / n) ** 1.5
    return variance, max(1 / (doubt + (1 + skewness**2) / n), 2.0), period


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


@kernel(reads(2), writes(1), writes(1), writes(2))
def spectra(z: Floats, variance: Floats, df: Floats, shocks: Floats) -> None:
    """Fill in each centred row's long-run variance, its degrees of freedom and, unless that
    array is empty, its shocks."""
    for r in range(len(z)):
        size = np.dot(z[r], z[r])
        if size > 0:
            variance[r], df[r], period = _long_run(z[r])
            if shocks.size:
                _filter(z[r], period, shocks[r])
        else:
            # Zero for a constant row, and NaN for one that is not finite.
            variance[r], df[r] = size, z.shape[1] - 1
