"""Blocks of consecutive observations. Time is linear in n whatever the block length."""

import numpy as np

from momentlab.core.arrays import Floats


def block_count(n: int, length: int, step: int = 1, circular: bool = False) -> int:
    """``floor((n - M) / L) + 1`` blocks, or ``ceil(n / L)`` when they wrap around the end."""
    return -(-n // step) if circular else (n - length) // step + 1


def block_means(x: Floats, length: int, step: int = 1, circular: bool = False) -> Floats:
    """Means of blocks along the second-last axis: shape (..., n, k) becomes (..., b, k)."""
    n = x.shape[-2]
    if length == 1:
        return x[..., ::step, :].copy()
    # Running sums of deviations do not lose digits to a large level.
    level = x[..., :1, :]
    sums = np.zeros((*x.shape[:-2], n + (length if circular else 1), x.shape[-1]))
    np.subtract(x, level, out=sums[..., 1 : n + 1, :])
    if circular:
        sums[..., n + 1 :, :] = sums[..., 1:length, :]
    np.cumsum(sums, axis=-2, out=sums)
    means = sums[..., length::step, :] - sums[..., :-length:step, :]
    means /= length
    means += level
    return means


def observation_weights(
    weights: Floats, n: int, length: int, step: int = 1, circular: bool = False
) -> Floats:
    """Spread block weights (..., b) over observations (..., n): the adjoint of `block_means`."""
    span = n + length - 1 if circular else n
    changes = np.zeros((*weights.shape[:-1], span + 1))
    last = (weights.shape[-1] - 1) * step
    changes[..., : last + 1 : step] += weights
    changes[..., length : length + last + 1 : step] -= weights
    spread = np.cumsum(changes[..., :span], axis=-1) / length
    # Cancellation leaves rounding dust where no block reaches.
    spread[..., last + length :] = 0.0
    spread[..., : span - n] += spread[..., n:]
    return spread[..., :n]
