"""The length of a series' blocks, for ``block="auto"``."""

import numpy as np

from momentlab.blocklength.native import native_lengths
from momentlab.core.arrays import Floats
from momentlab.sample.dependence import is_autocorrelated

# Blocks shorten until the series holds this many of them, end to end, for each moment.
_BLOCKS_PER_MOMENT = 5


def choose_block(g: Floats) -> tuple[int, str]:
    """The length for the moments ``g`` (n, q), and where it comes from."""
    n, q = g.shape
    if not is_autocorrelated(g):
        return 1, "no single lag stands out"
    wanted = int(np.ceil(np.fmax(native_lengths(g.T)[:, 1], 2.0).max()))
    length = min(wanted, max(n // (_BLOCKS_PER_MOMENT * q), 2))
    return length, "Politis-White" if length == wanted else f"Politis-White's {wanted}, shortened"
