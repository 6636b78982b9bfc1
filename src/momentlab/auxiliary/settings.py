"""Checking the options of a fit, and turning them into windows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from momentlab.auxiliary.windows import Windows
from momentlab.blocklength.native import MIN_LENGTH, native_lengths
from momentlab.core.arrays import Floats, Ints
from momentlab.core.errors import InputError
from momentlab.core.inputs import check_choice, check_flags, check_integer, check_number
from momentlab.inference.long_run import newey_west_lags
from momentlab.numerics.gel import GAMMA

METHODS = {
    "el": "blockwise empirical likelihood",
    "et": "blockwise exponential tilting",
    "eu": "blockwise Euclidean likelihood",
    "cr": "blockwise Cressie-Read",
    "gmm": "augmented two-step GMM",
    "smith": "kernel-smoothed GEL",
    "unweighted": "no weights",
}
_BLOCKWISE = ("el", "et", "eu", "cr", "unweighted")

# Each option's default, and the methods that it applies to.
_OPTIONS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "block": ("auto", _BLOCKWISE),
    "step": (1, _BLOCKWISE),
    "circular": (False, _BLOCKWISE),
    "bandwidth": ("auto", ("gmm", "smith")),
    "gamma": (None, ("cr", "smith")),
    "adjusted": (False, ("el", "et", "cr", "smith")),
    "absolute": (False, ("eu",)),
}


@dataclass(frozen=True)
class Settings:
    """The options of `AuxiliaryModel.fit` and `fit_means`."""

    method: str
    block: Any = "auto"
    step: int = 1
    circular: bool = False
    bandwidth: Any = "auto"
    gamma: float | None = None
    adjusted: bool = False
    absolute: bool = False
    cov_type: str = "auto"

    def __post_init__(self) -> None:
        check_choice(self.method, "method", METHODS)
        check_choice(self.cov_type, "cov_type", ("auto", "cosine", "block"))
        check_flags(circular=self.circular, adjusted=self.adjusted, absolute=self.absolute)
        object.__setattr__(self, "step", check_integer(self.step, "step"))
        for name, (default, methods) in _OPTIONS.items():
            if (value := getattr(self, name)) is default:
                continue
            if self.method not in methods and not (np.isscalar(value) and value == default):
                raise InputError(
                    f"{name} does not apply to the method {self.method}, only to "
                    f"{', '.join(methods)}. Leave it out."
                )
        if self.method == "cr" or self.gamma is not None:
            check_number(self.gamma, "gamma, the Cressie-Read parameter,")
        if isinstance(self.block, str):
            check_choice(self.block, "block", ("auto", "separate"))
        if isinstance(self.bandwidth, str):
            check_choice(self.bandwidth, "bandwidth", ("auto",))

    @property
    def power(self) -> float:
        """The Cressie-Read parameter. Smith's estimator uses EL unless told otherwise."""
        return GAMMA.get(self.method, -1.0) if self.gamma is None else float(self.gamma)

    @property
    def blockwise(self) -> bool:
        """Whether the windows come from ``block`` rather than ``bandwidth``."""
        return self.method in _BLOCKWISE

    @property
    def source(self) -> str:
        """Where the length of the windows comes from."""
        if not isinstance(self.block if self.blockwise else self.bandwidth, str):
            return "given"
        return "Newey-West" if self.method == "gmm" else "Politis-White"

    @property
    def variance(self) -> str:
        """``cov_type``, resolved: asking for windows of one observation declares independence."""
        if self.cov_type != "auto":
            return self.cov_type
        given, single = (self.block, 1) if self.blockwise else (self.bandwidth, 0)
        return "block" if np.isscalar(given) and given == single else "cosine"

    def windows(self, m: Floats, f: Floats) -> Iterator[tuple[Windows, Any]]:
        """Each distinct choice of windows, with the samples that use it.

        ``m`` (samples, n, p) holds the estimating equations and ``f`` the auxiliary moments.
        """
        n, k = f.shape[1:]
        first, second = self._block_lengths(m, f) if self.blockwise else self._kernel_lengths(m, f)
        codes = first * (2 * n + 2) + second
        distinct = sorted(set(codes.tolist()))
        for code in distinct:
            length, aux_length = divmod(code, 2 * n + 2)
            pad = {"gmm": length - 1, "smith": length // 2}.get(self.method, 0)
            windows = Windows(n, length, aux_length, self.step, bool(self.circular), pad)
            if self.step > min(length, aux_length):
                raise InputError(f"step is {self.step}, but may not exceed the block length.")
            if min(windows.count, n) <= k:
                raise InputError(
                    f"{k} auxiliary moment(s) need more than {k} block(s), but block="
                    f"{min(length, aux_length)} and step={self.step} make {windows.count} from "
                    f"{n} observations. Use a shorter block or step, or fewer moments."
                )
            if self.blockwise and n in (length, aux_length):
                raise InputError(f"block must be less than n = {n} when blocks wrap around.")
            yield windows, slice(None) if len(distinct) == 1 else np.flatnonzero(codes == code)

    def _block_lengths(self, m: Floats, f: Floats) -> tuple[Ints, Ints]:
        samples, n, _ = f.shape
        if isinstance(self.block, str):
            first, second = (np.maximum(_politis_white(x), self.step) for x in (m, f))
            return (first, second) if self.block == "separate" else (np.maximum(first, second),) * 2
        pair = self.block if isinstance(self.block, tuple) else (self.block, self.block)
        if len(pair) != 2:
            raise InputError(f"block must be one length or a pair of lengths, not {len(pair)}.")
        return _given(pair[0], samples, n), _given(pair[1], samples, n)

    def _kernel_lengths(self, m: Floats, f: Floats) -> tuple[Ints, Ints]:
        samples, n, _ = f.shape
        if not isinstance(self.bandwidth, str):
            most = n - 1 if self.method == "gmm" else (n - 1) // 2
            lags = np.full(samples, check_integer(self.bandwidth, "bandwidth", 0, most))
        elif self.method == "gmm":
            lags = newey_west_lags(np.concatenate([m, f], axis=2))
        else:
            lags = np.maximum(_politis_white(m), _politis_white(f)) // 2
        return (lags + 1 if self.method == "gmm" else 2 * lags + 1,) * 2


def _given(block: Any, samples: int, n: int) -> Ints:
    """A length for every sample, from one number or from one for each."""
    if type(block) is int:
        return np.full(samples, check_integer(block, "block", 1, n))
    if np.shape(block) not in ((), (samples,)):
        raise InputError("block must be 'auto', 'separate', a whole number or a tuple of two.")
    for value in set(np.ravel(block).tolist()):
        check_integer(value, "block", 1, n)
    return np.broadcast_to(np.asarray(block, dtype=np.int64), samples)


def _politis_white(x: Floats) -> Ints:
    """The longest circular length among each sample's columns, rounded up as in the paper."""
    samples, n, k = x.shape
    if n < MIN_LENGTH:
        raise InputError(
            f"The block-length rule needs at least {MIN_LENGTH} observations, not {n}. "
            "Give block or bandwidth yourself."
        )
    lengths = native_lengths(x.mT.reshape(-1, n))[:, 1].reshape(samples, k)
    # A constant column, such as the residual of a perfect fit, has no say.
    return np.asarray(np.ceil(np.fmax(lengths, 1.0).max(axis=1)), dtype=np.int64)
