"""Checking the options of a fit."""

from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from momentlab.core.advice import option
from momentlab.core.errors import InputError, MomentlabWarning, ignored
from momentlab.core.inputs import check_choice, check_flags, check_integer, check_number
from momentlab.inference import ambiguous
from momentlab.inference.kernels import Hac
from momentlab.numerics.gel import GAMMA

Method = Literal["el", "et", "eu", "cr", "gmm", "smith", "unweighted"]
CovType = Literal["auto", "autoregressive", "independent", "cosine", "block", "plain"]
# The variances of a series.
SERIAL = ("autoregressive", "cosine", "block")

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


def _equals(value: Any, scalar: Any) -> bool:
    return value is scalar or bool(np.isscalar(value) and value == scalar)


def _single_rows(block: Any) -> bool:
    """Whether ``block`` is 1 or (1, 1)."""
    lengths = block if isinstance(block, tuple) and len(block) == 2 else (block,)
    return all(_equals(length, 1) and not isinstance(length, bool) for length in lengths)


@dataclass(frozen=True)
class Settings:
    """The options of `AuxiliaryModel.fit` and `fit_means`; `read_settings` checks them."""

    method: str
    block: Any = "auto"
    step: int = 1
    circular: bool = False
    bandwidth: Any = "auto"
    gamma: float | None = None
    adjusted: bool = False
    absolute: bool = False
    cov_type: str = "auto"
    hac: Hac | None = None

    @property
    def power(self) -> float:
        """The Cressie-Read parameter. Smith's estimator uses EL unless told otherwise."""
        return GAMMA.get(self.method, -1.0) if self.gamma is None else float(self.gamma)

    @property
    def blockwise(self) -> bool:
        """Whether the windows come from ``block`` rather than ``bandwidth``."""
        return self.method in _BLOCKWISE

    @property
    def automatic(self) -> bool:
        """Whether the data choose the length of the windows."""
        return isinstance(self.block if self.blockwise else self.bandwidth, str)

    @property
    def source(self) -> str:
        """Where the length of the windows comes from."""
        if not self.automatic:
            return "given"
        return "Newey-West" if self.method == "gmm" else "Politis-White"

    @property
    def single_rows(self) -> bool:
        """Whether the windows hold one observation."""
        return _single_rows(self.block) if self.blockwise else _equals(self.bandwidth, 0)

    def for_single_rows(self) -> "Settings":
        """The settings for rows that are not known to be a series."""
        return replace(self, block=1) if self.blockwise else replace(self, bandwidth=0)

    def implied_rows(self, rows: str, survey: bool = False) -> tuple[str, str] | None:
        """The kind of rows that these options presuppose, and an option that does.

        A ``survey`` has design weights or clusters, so wrapping its single rows says nothing.
        """
        if self.hac is not None:
            return "series", option("cov_type", "hac")
        length = (
            option("block", self.block) if self.blockwise else option("bandwidth", self.bandwidth)
        )
        serial = self.cov_type in SERIAL
        if self.single_rows and rows != "series" and not (serial and survey):
            return "independent", length
        if serial or self.cov_type == "independent":
            return "series" if serial else "independent", option("cov_type", self.cov_type)
        for_series = {
            length: not self.automatic or _equals(self.block, "separate"),
            option("step", self.step): self.step > 1,
            option("circular", True): self.circular and not survey,
        }
        return next((("series", said) for said, given in for_series.items() if given), None)

    def variance(self, kind: str) -> str:
        """The estimator of the variance, for this kind of rows."""
        if self.hac is not None:
            return "hac"
        if self.cov_type in SERIAL:
            return self.cov_type
        if kind == "ambiguous":
            return ambiguous.COV_TYPE
        if self.cov_type == "plain":
            return "block" if kind == "series" else "plain"
        return {"series": "autoregressive", "independent": "independent"}.get(kind, "cr2")


def read_settings(
    method: str, cov_type: str, **given: Any
) -> tuple[Settings, list[MomentlabWarning]]:
    """Checked settings, and a warning of the options that do not apply to the method."""
    check_choice(method, "method", METHODS)
    check_choice(cov_type, "cov_type", get_args(CovType))
    options = {name: default for name, (default, _) in _OPTIONS.items()} | given
    check_flags(**{name: options[name] for name in ("circular", "adjusted", "absolute")})
    options["step"] = check_integer(options["step"], "step")
    if method == "cr" or options["gamma"] is not None:
        check_number(options["gamma"], "gamma, the Cressie-Read parameter,")
    for name, words in (("block", ("auto", "separate")), ("bandwidth", ("auto",))):
        if isinstance(options[name], str):
            check_choice(options[name], name, words)

    if method not in _BLOCKWISE and _single_rows(options["block"]):
        if not any(_equals(options["bandwidth"], none) for none in ("auto", 0)):
            raise InputError("Independent rows take no bandwidth. Leave it out.")
        options |= {"block": "auto", "bandwidth": 0}
    idle = {
        name: default
        for name, (default, methods) in _OPTIONS.items()
        if method not in methods and not _equals(options[name], default)
    }
    settings = Settings(method, cov_type=cov_type, **(options | idle))
    if cov_type == "independent" and not (settings.single_rows or settings.automatic):
        raise InputError(f"To declare the rows independent, give {option('block', 1)}.")
    return settings, ignored(f"not used by the method {method}", **dict.fromkeys(idle, True))


def read_fit_settings(
    method: str, cov_type: str, kernel: Any = None, prewhite: Any = False, **given: Any
) -> tuple[Settings, list[MomentlabWarning]]:
    """`read_settings`, and for a single fit a kernel, to which ``bandwidth`` then belongs."""
    if cov_type != "hac" and kernel is None and prewhite is False:
        return read_settings(method, cov_type, **given)
    said = option("cov_type", "hac")
    if cov_type not in ("auto", "hac"):
        raise InputError(f"kernel and prewhite are for {said}, not {cov_type!r}.")
    if method == "smith" or (method == "gmm" and prewhite):
        what = "has a kernel of its own" if method == "smith" else "cannot prewhiten its weights"
        raise InputError(f"The method {method} {what}. With {said}, use el, et or eu.")
    if method == "gmm" and not _equals(given.get("block", "auto"), "auto"):
        raise InputError(f"The method gmm takes {option('bandwidth')}, not {option('block')}.")
    bandwidth = given.pop("bandwidth", "auto")
    hac = Hac.read(kernel, None if _equals(bandwidth, "auto") else bandwidth, prewhite)
    settings, notices = read_settings(method, "auto", **given)
    return replace(settings, hac=hac), notices
