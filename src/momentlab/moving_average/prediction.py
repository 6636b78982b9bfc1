"""Forecasts from all of the sample, with no assumption about the shocks before it."""

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.moving_average.polynomial import cholesky
from momentlab.moving_average.whitening import Filter, stack, unstack


def forecast(
    theta: Floats, variance: Floats, deviations: Floats, steps: int
) -> tuple[Floats, Floats]:
    """The next deviations (steps, k) from the mean, and their standard errors, for one sample.

    The arguments have shapes (1, q, k, k), (1, k, k) and (1, k, T).
    """
    _, k, nobs = deviations.shape
    # Past q steps the sample says nothing, so the forecast no longer changes.
    ahead = min(steps, theta.shape[1] + 1)
    whitener = Filter(theta, cholesky(variance), nobs + ahead)
    white = whitener.whiten(stack(np.pad(deviations, ((0, 0), (0, 0), (0, ahead))))[None])[0]
    # The errors to come are expected to be zero.
    white[:, nobs * k :] = 0
    dates = nobs + np.minimum(np.arange(steps), ahead - 1)
    expected = unstack(whitener.colour(white), k)[0].T
    variances = unstack(whitener.variance_from(nobs * k), k)[0].T
    return expected[dates], np.sqrt(variances[dates])


def following(labels: pd.Index, steps: int) -> pd.Index:
    """The labels after these: dates or numbers where they are evenly spaced, else steps from 1."""
    ahead = np.arange(1, steps + 1)
    if isinstance(labels, pd.DatetimeIndex) and labels.is_monotonic_increasing:
        if frequency := labels.freq or pd.DatetimeIndex(labels, freq="infer").freq:
            dates = pd.date_range(labels[-1], periods=steps + 1, freq=frequency, name=labels.name)
            return dates[1:]
    elif isinstance(labels, pd.PeriodIndex) and labels.is_monotonic_increasing:
        ordinals = labels[-1].ordinal + (_spacing(labels) or labels.freq.n) * ahead
        return pd.PeriodIndex.from_ordinals(ordinals, freq=labels.freq, name=labels.name)
    elif labels.dtype.kind in "iu" and not labels.hasnans and (spacing := _spacing(labels)) > 0:
        return pd.Index(int(labels[-1]) + spacing * ahead, name=labels.name)
    return pd.RangeIndex(1, steps + 1, name="step")


def _spacing(labels: pd.Index) -> int:
    """The gap between periods or whole numbers, or zero if it varies."""
    gaps = np.unique(np.diff(labels.astype(np.int64)))
    return int(gaps[0]) if len(gaps) == 1 else 0
