"""R's default random stream and ``arima.sim``, without R."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError

_STATE_WORDS = 624
# set.seed discards 50 steps of its congruential generator, and then one more word.
_DISCARDED = 51


def normals(seeds: Sequence[int], count: int) -> Floats:
    """Row ``i`` is R's ``set.seed(seeds[i]); rnorm(count)``."""
    if max(map(abs, seeds)) >= 2**31:
        raise InputError("R's seeds end at 2147483647. Use a smaller seed or seed_shift.")
    # j steps of s <- 69069 s + 1 are one affine map. uint32 arithmetic wraps as R's does.
    slopes = np.cumprod(np.full(_DISCARDED + _STATE_WORDS, 69069), dtype=np.uint32)
    offsets = np.cumsum(np.r_[1, slopes[:-1]], dtype=np.uint32)
    states = np.array(seeds).astype(np.uint32)[:, None] * slopes + offsets

    twister = np.random.MT19937(0)
    out = np.empty((len(seeds), count))
    for row, state in zip(out, states[:, _DISCARDED:], strict=True):
        key = {"key": state.tolist(), "pos": _STATE_WORDS}
        twister.state = {"bit_generator": "MT19937", "state": key}  # type: ignore[typeddict-item]
        words = twister.random_raw(2 * count)
        # Two uniforms make one of higher precision. R replaces a zero by half a step.
        row[:] = (words[::2] >> 5) + np.maximum(words[1::2] / 2**32, 0.5 / (2**32 - 1))
    return np.asarray(ndtri(out / 2**27))


def burn_in(ar: Sequence[float] = (), ma: Sequence[float] = ()) -> int:
    """How many values ``arima.sim`` draws and drops before the series."""
    if not any(ar):
        return len(ar) + len(ma)
    modulus = np.abs(np.roots(np.r_[-np.array(ar)[::-1], 1])).min()
    if modulus <= 1 + 1e-9:
        raise InputError(f"The AR coefficients {list(ar)} are not stationary.")
    return len(ar) + len(ma) + math.ceil(6 / math.log(modulus))


def arima_sim(
    draws: Floats, n: int, ar: Sequence[float] = (), ma: Sequence[float] = ()
) -> tuple[Floats, Floats]:
    """One series per row of ``draws``, as ``arima.sim`` makes it, and the draws that are left."""
    used = burn_in(ar, ma) + n
    shocks = np.ascontiguousarray(draws[:, :used].T)
    series = shocks.copy()
    for lag, coefficient in enumerate(ma, 1):
        series[lag:] += coefficient * shocks[:-lag]
    series[: len(ma)] = 0.0
    for t in range(1, used if ar else 0):
        for lag, coefficient in enumerate(ar[:t], 1):
            series[t] += coefficient * series[t - lag]
    return np.ascontiguousarray(series[-n:].T), draws[:, used:]
