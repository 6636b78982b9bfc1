"""The rule with the tuning constants of R's ``np::b.star``."""

import math
from statistics import NormalDist

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.batches import slices

# The shortest series that has all ceil(sqrt(n)) + 5 lags of the search.
MIN_LENGTH = 9


def native_lengths(series: Floats) -> Floats:
    """Stationary and circular lengths (samples, 2) of series (samples, n); NaN if constant."""
    from momentlab.blocklength.native_kernel import politis_white

    samples, n = series.shape
    run = max(5, math.ceil(math.log10(n)))
    max_lag = math.ceil(math.sqrt(n)) + run
    band = NormalDist().inv_cdf(0.975) * math.sqrt(math.log10(n) / n)
    cap = float(math.ceil(min(3 * math.sqrt(n), n / 3)))
    lengths = np.empty((samples, 2))
    for part in slices(samples, (1 << 20) // n, "Block lengths"):
        politis_white(np.ascontiguousarray(series[part]), run, max_lag, band, cap, lengths[part])
    return lengths
