"""The variant of the rule in the arch package, as an independent cross-check."""

import math
from statistics import NormalDist

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.batches import slices
from momentlab.core.errors import BackendError, InputError

# arch reads autocorrelations further out than np does.
MIN_LENGTH = 11
TOLERANCE = 1e-7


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


def cross_check(series: Floats, circular: Floats) -> tuple[Floats, Flags]:
    """Check ``circular`` lengths against arch's. Return arch's, and where the two had to agree.

    The two rules differ only in how they choose the window's bandwidth, so it is an error if the
    lengths differ for a series where the choices are the same.
    """
    theirs = arch_lengths(series)[:, 1]
    same = np.equal(*_bandwidths(series))
    wrong = same & ~np.isclose(circular, theirs, rtol=TOLERANCE, atol=TOLERANCE)
    if wrong.any():
        first = int(wrong.argmax())
        raise BackendError(
            f"arch disagrees on the block length of {wrong.sum()} of the {same.sum()} series for "
            f"which it has the same bandwidth: the first is {theirs[first]:.8g} against "
            f"{circular[first]:.8g}. Check that arch is the version in envs/requirements.txt."
        )
    return theirs, same


def _bandwidths(series: Floats) -> tuple[Ints, Ints]:
    """The bandwidths that np and arch should choose, worked out apart from the code of both."""
    n = series.shape[1]
    run = max(5, math.ceil(math.log10(n)))
    max_lag = math.ceil(math.sqrt(n)) + run
    lags, unit = np.arange(1, max_lag + 1), math.sqrt(math.log10(n) / n)
    x = series - series.mean(axis=1, keepdims=True)
    products = np.abs(np.stack([np.vecdot(x[:, k:], x[:, :-k]) for k in lags], axis=1))

    # np scales by the whole sum of squares, and falls back on the last significant lag.
    significant = products >= NormalDist().inv_cdf(0.975) * unit * np.vecdot(x, x)[:, None]
    by_np = _first_quiet_run(significant, run, (significant * lags).max(axis=1))

    # arch drops lag + 1 terms from either end, and falls back on the last lag.
    heads, tails = (np.cumsum(part**2, axis=1)[:, n - lags - 2] for part in (x, x[:, ::-1]))
    significant = products >= 2 * unit * np.sqrt(heads * tails)
    by_arch = _first_quiet_run(significant, run, max_lag)
    return np.minimum(2 * by_np, max_lag), np.minimum(2 * by_arch, max_lag)


def _first_quiet_run(significant: Flags, run: int, otherwise: Ints | int) -> Ints:
    """The first lag, counted from 1, that starts ``run`` insignificant ones."""
    quiet = np.lib.stride_tricks.sliding_window_view(significant, run, axis=1).sum(axis=2) == 0
    return np.where(quiet.any(axis=1), quiet.argmax(axis=1) + 1, otherwise)
