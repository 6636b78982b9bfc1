"""The Politis-White rule for a batch of series."""

import math

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.compiled import FLOAT, INT, kernel, reads, writes


@kernel()
def _lagged_product(x: Floats, lag: int) -> float:
    ahead, total = x[lag:], 0.0
    for t in range(len(ahead)):
        total += ahead[t] * x[t]
    return total


@kernel()
def _standardise(series: Floats, out: Floats) -> bool:
    """Centre, and scale so that no product overflows. False if the series is constant."""
    n, first = len(series), series[0]
    mean = size = 0.0
    for t in range(n):
        mean += series[t] - first
        size += abs(series[t] - first)
    mean, unit = mean / n, n / size
    for t in range(n):
        out[t] = (series[t] - first - mean) * unit
    return n * 2e-15 * abs(first) < size < np.inf


@kernel(reads(2), INT, INT, FLOAT, FLOAT, writes(2))
def politis_white(
    series: Floats, run: int, max_lag: int, band: float, cap: float, out: Floats
) -> None:
    """Write each row's stationary and circular length to ``out``: NaN if it is constant."""
    n = series.shape[1]
    x, rho = np.empty(n), np.empty(max_lag + 1)
    for r in range(len(series)):
        if not _standardise(series[r], x):
            out[r] = np.nan
            continue
        variance = _lagged_product(x, 0)

        # m starts the first run of insignificant lags; failing that, it is the last significant.
        lag = last_significant = 0
        while lag < max_lag and lag - last_significant < run:
            lag += 1
            rho[lag] = _lagged_product(x, lag) / variance
            if abs(rho[lag]) >= band:
                last_significant = lag
        m = last_significant + 1 if lag - last_significant == run else last_significant
        bandwidth = min(2 * m, max_lag)

        # Flat-top estimates of the spectrum at zero and of its first generalised derivative.
        spectrum, derivative = 1.0, 0.0
        for k in range(1, bandwidth):
            value = rho[k] if k <= lag else _lagged_product(x, k) / variance
            term = 2 * min(1.0, 2 * (1 - k / bandwidth)) * value
            spectrum += term
            derivative += k * term
        stationary = math.pow(n * (derivative / spectrum) ** 2, 1 / 3)
        out[r, 0] = min(stationary, cap)
        out[r, 1] = min(stationary * 1.5 ** (1 / 3), cap)
