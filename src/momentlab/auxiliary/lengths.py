"""Choosing the lengths of the windows, for a batch of samples."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from momentlab.auxiliary.settings import Settings
from momentlab.blocklength.native import MIN_LENGTH, native_lengths
from momentlab.core.arrays import Floats, Ints
from momentlab.core.errors import InputError
from momentlab.core.inputs import check_integer
from momentlab.inference.long_run import newey_west_lags
from momentlab.inference.windows import Windows

# Each auxiliary moment after the first needs this many blocks that do not overlap. With fewer,
# the noise in the weights costs more than long blocks gain, and often no weights exist.
_BLOCKS_PER_MOMENT = 8


def choose_lengths(m: Floats, f: Floats, settings: Settings) -> Ints:
    """Lengths (samples, 2) for the equations ``m`` (samples, n, p) and for the moments ``f``."""
    if not settings.blockwise:
        lags = _bandwidths(m, f, settings)
        first = second = lags + 1 if settings.method == "gmm" else 2 * lags + 1
    elif settings.automatic:
        first, second = (np.maximum(_automatic(x, f.shape[2]), settings.step) for x in (m, f))
        if settings.block == "auto":
            first = second = np.maximum(first, second)
    else:
        pair = settings.block if isinstance(settings.block, tuple) else (settings.block,) * 2
        if len(pair) != 2:
            raise InputError(f"block must be one length or a pair of lengths, not {len(pair)}.")
        first, second = (_given(block, *f.shape[:2]) for block in pair)
    return np.column_stack([first, second])


def shortened(lengths: Ints, settings: Settings) -> Ints:
    """About half of these lengths, as far as the settings allow."""
    if settings.method == "smith":
        return 2 * (lengths // 4) + 1
    return np.maximum(lengths // 2, settings.step)


def group_by_windows(
    lengths: Ints, n: int, k: int, settings: Settings
) -> Iterator[tuple[Windows, Ints]]:
    """Each distinct choice of windows, with the positions of the samples that use it."""
    first, second = lengths.T
    for length in sorted(set(first.tolist())):
        alike = np.flatnonzero(first == length)
        for aux_length in sorted(set(second[alike].tolist())):
            yield _windows(length, aux_length, n, k, settings), alike[second[alike] == aux_length]


def _windows(length: int, aux_length: int, n: int, k: int, settings: Settings) -> Windows:
    step, shorter = settings.step, min(length, aux_length)
    pad = {"gmm": length - 1, "smith": length // 2}.get(settings.method, 0)
    windows = Windows(n, length, aux_length, step, bool(settings.circular), pad)
    if step > shorter:
        raise InputError(f"step is {step}, but may not exceed the block length.")
    if min(windows.count, n) <= k:
        raise InputError(
            f"{k} auxiliary moment(s) need more than {k} block(s), but block={shorter} and "
            f"step={step} make {windows.count} from {n} observations. Use a shorter block or "
            "step, or fewer moments."
        )
    if settings.blockwise and n in (length, aux_length):
        raise InputError(f"block must be less than n = {n} when blocks wrap around.")
    return windows


def _bandwidths(m: Floats, f: Floats, settings: Settings) -> Ints:
    samples, n, k = f.shape
    if not settings.automatic:
        most = n - 1 if settings.method == "gmm" else (n - 1) // 2
        return np.full(samples, check_integer(settings.bandwidth, "bandwidth", 0, most))
    if settings.method == "gmm":
        return newey_west_lags(np.concatenate([m, f], axis=2))
    return np.maximum(_automatic(m, k), _automatic(f, k)) // 2


def _given(block: Any, samples: int, n: int) -> Ints:
    """A length for every sample, from one number or from one for each."""
    if type(block) is int:
        return np.full(samples, check_integer(block, "block", 1, n))
    if np.shape(block) not in ((), (samples,)):
        raise InputError("block must be 'auto', 'separate', a whole number or a tuple of two.")
    for value in set(np.ravel(block).tolist()):
        check_integer(value, "block", 1, n)
    return np.broadcast_to(np.asarray(block, dtype=np.int64), samples)


def _automatic(x: Floats, k: int) -> Ints:
    """The longest circular Politis-White length among each sample's columns, rounded up as in
    the paper, but short enough for ``k`` auxiliary moments."""
    samples, n, columns = x.shape
    if n < MIN_LENGTH:
        raise InputError(
            f"The block-length rule needs at least {MIN_LENGTH} observations, not {n}. "
            "Give block or bandwidth yourself."
        )
    lengths = native_lengths(x.mT.reshape(-1, n))[:, 1].reshape(samples, columns)
    # A constant column, such as the residual of a perfect fit, has no say.
    longest = np.ceil(np.fmax(lengths, 1.0).max(axis=1)).astype(np.int64)
    most = n if k == 1 else max(n // (_BLOCKS_PER_MOMENT * (k - 1)), 1)
    return np.minimum(longest, most)
