"""Blocks of consecutive observations. Time is linear in n whatever the block length."""

import numpy as np

from momentlab.core.arrays import Floats


def block_count(n: int, length: int, step: int = 1, circular: bool = False) -> int:
    """``floor((n - M) / L) + 1`` blocks, or ``ceil(n / L)`` when they wrap around the end."""
    return -(-n // step) if circular else (n - length) // step + 1


def block_means(x: Floats, length: int, step: int = 1, circular: bool = False) -> Floats:
    """Means of blocks along the second-last axis: shape (..., n, k) becomes (..., b, k)."""
    from momentlab.numerics.blocks_kernel import average

    n = x.shape[-2]
    series = np.ascontiguousarray(x.mT, dtype=float).reshape(-1, n)
    means = np.empty((len(series), block_count(n, length, step, circular)))
    average(series, length, step, means)
    return means.reshape(*x.shape[:-2], x.shape[-1], -1).mT


def observation_weights(weights: Floats, n: int, length: int, step: int = 1) -> Floats:
    """Spread block weights (..., b) over observations (..., n): the adjoint of `block_means`."""
    from momentlab.numerics.blocks_kernel import spread

    rows = np.ascontiguousarray(weights, dtype=float).reshape(-1, weights.shape[-1])
    out = np.empty((len(rows), n))
    spread(rows, length, step, out)
    return out.reshape(*weights.shape[:-1], n)
