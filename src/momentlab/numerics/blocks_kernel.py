"""Running sums over blocks. NumPy's `cumsum` would take half the time of a batch of fits."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.compiled import INT, kernel, reads, writes


@kernel()
def _differences(sums: Floats, length: int, step: int, level: float, out: Floats) -> None:
    ahead, share = sums[length:], 1 / length
    if step == 1:
        for i in range(len(out)):
            out[i] = (ahead[i] - sums[i]) * share + level
    else:
        for i in range(len(out)):
            out[i] = (ahead[i * step] - sums[i * step]) * share + level


@kernel(reads(2), INT, INT, writes(2))
def average(x: Floats, length: int, step: int, out: Floats) -> None:
    """Fill each row of ``out`` with block means of that row of ``x``, wrapping if it must."""
    n = x.shape[1]
    sums = np.zeros(n + length + 1)
    for r in range(len(x)):
        # Running sums of deviations do not lose digits to a large level.
        series, level, total = x[r], x[r, 0], 0.0
        for t in range(n):
            total += series[t] - level
            sums[t + 1] = total
        for t in range(1, length):
            sums[n + t] = total + sums[t]
        _differences(sums, length, step, level, out[r])


@kernel(reads(2), INT, INT, writes(2))
def spread(weights: Floats, length: int, step: int, out: Floats) -> None:
    """Share each block's weight equally among its observations, wrapping if it must."""
    n, last = out.shape[1], (weights.shape[1] - 1) * step
    # Padded so that entry t + length is the weight of all blocks that start by t.
    sums, shares = np.zeros(n + 2 * length), np.empty(n + length)
    started = sums[length:]
    for r in range(len(weights)):
        row, total = weights[r], 0.0
        if step == 1:
            for i in range(len(row)):
                total += row[i]
                started[i] = total
        else:
            for i in range(len(row)):
                total += row[i]
                for t in range(step):
                    started[i * step + t] = total
        started[last:] = total
        _differences(sums, length, 1, 0.0, out[r])
        if last + length > n:
            wrapped = shares[: last + length - n]
            _differences(sums[n:], length, 1, 0.0, wrapped)
            out[r, : len(wrapped)] += wrapped
