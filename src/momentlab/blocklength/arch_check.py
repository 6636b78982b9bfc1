"""The variant of the rule in the arch package, as an independent cross-check."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.batches import slices
from momentlab.core.errors import InputError

# arch reads autocorrelations further out than np does.
MIN_LENGTH = 11


def arch_lengths(series: Floats) -> Floats:
    """Stationary and circular lengths (samples, 2) of series (samples, n)."""
    from arch.bootstrap import optimal_block_length

    samples, n = series.shape
    if n < MIN_LENGTH:
        raise InputError(f"The arch backend needs at least {MIN_LENGTH} observations, not {n}.")
    lengths = np.empty((samples, 2))
    for part in slices(samples, min(1000, (1 << 20) // n), "arch"):
        lengths[part] = optimal_block_length(series[part].T)[["stationary", "circular"]]
    return lengths
