"""Stationary series of many kinds, all with mean zero."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.signal import fftconvolve, lfilter

from momentlab.core.arrays import Floats
from momentlab.studies.machinery.experiment import Chunk, Design

_BURN_IN = 300
# A replication's streams: one for its data, and one for the estimators' simulated paths.
DATA, PATHS = 0, 1


def cases(chunk: Chunk) -> Iterator[tuple[str, Design, int]]:
    """Each configured series, at each of its sample sizes."""
    for name, series in chunk.design["series"].items():
        for n in series["sample_sizes"]:
            yield name, series, n


def _shocks(kind: str, z: Floats, other: Floats) -> Floats:
    """Uncorrelated shocks of variance one, from two independent arrays of normals."""
    if kind == "lognormal":
        return (np.exp(z) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))
    if kind == "volatility":
        # The log of the variance is an AR(1) with coefficient .95 and variance .75.
        log_variance = lfilter([np.sqrt(0.75 * (1 - 0.95**2))], [1, -0.95], other, axis=1)
        return np.asarray(z * np.exp(log_variance / 2 - 0.75 / 4))
    if kind == "garch":
        shocks, variance = np.empty_like(z), np.ones_like(z[:, 0])
        for t in range(z.shape[1]):
            shocks[:, t] = np.sqrt(variance) * z[:, t]
            variance = 0.1 + 0.25 * shocks[:, t] ** 2 + 0.65 * variance
        return shocks
    return z


def _polynomial(terms: dict[str, float], sign: int) -> Floats:
    coefficients = np.zeros(1 + max(map(int, terms), default=0))
    coefficients[0] = 1
    for lag, value in terms.items():
        coefficients[int(lag)] = sign * value
    return coefficients


def _draw(chunk: Chunk, series: Design, n: int, columns: int) -> tuple[Floats, Floats]:
    """Shocks and measurement errors, each (replications, burn-in + n, columns)."""
    shape = (3, _BURN_IN + n, columns)
    z, other, noise = np.stack([rng.standard_normal(shape) for rng in chunk.generators(DATA, n)], 1)
    return _shocks(series.get("shocks", "normal"), z, other), series.get("noise", 0) * noise


def _filtered(series: Design, shocks: Floats) -> Floats:
    """Shocks (replications, rows, columns) through the series' ARMA and fractional filters."""
    if d := series.get("memory", 0):
        lags = np.arange(1, shocks.shape[1])
        weights = np.r_[1, np.cumprod((lags - 1 + d) / lags)]
        shocks = fftconvolve(shocks, weights[None, :, None], axes=1)[:, : len(weights)]
    ma, ar = _polynomial(series.get("ma", {}), 1), _polynomial(series.get("ar", {}), -1)
    return np.asarray(lfilter(ma, ar, shocks, axis=1))


def spread_of_mean(series: Design, n: int) -> float:
    """The standard deviation of the mean of one of `autoregressions`."""
    # Each shock's weight in the mean is the filter's response to the window, with time reversed.
    window = (np.arange(_BURN_IN + n) < n) / n
    weights = _filtered(series, window[None, :, None])
    return float(np.sqrt(np.sum(weights**2) + series.get("noise", 0) ** 2 / n))


def autoregressions(chunk: Chunk) -> Iterator[tuple[str, Any]]:
    """Independent copies (replications, n, columns) of each series."""
    for name, series, n in cases(chunk):
        shocks, noise = _draw(chunk, series, n, 1 + max(chunk.design["moments"]))
        yield f"{name} {n}", (_filtered(series, shocks) + noise)[:, _BURN_IN:]


def coefficients(series: Design) -> Floats:
    """A moving average's coefficients, (q, k, k)."""
    theta = np.array(series["theta"], dtype=float)
    return theta if theta.ndim == 3 else theta[:, None, None]


def moving_averages(chunk: Chunk) -> Iterator[tuple[str, Any]]:
    """Samples (replications, n, k) of each moving average, whose shocks have variance one."""
    for name, series, n in cases(chunk):
        theta = coefficients(series)
        shocks = _draw(chunk, series, n, theta.shape[1])[0]
        lagged = (shocks[:, _BURN_IN - j : -j] @ matrix.T for j, matrix in enumerate(theta, 1))
        yield f"{name} {n}", shocks[:, _BURN_IN:] + sum(lagged)
