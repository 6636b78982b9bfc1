"""Checking the options of a fit."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from momentlab.core.advice import option
from momentlab.core.errors import InputError, MomentlabWarning, ignored
from momentlab.core.inputs import check_choice, check_flags, check_integer, check_number
from momentlab.numerics.gel import GAMMA

Method = Literal["el", "et", "eu", "cr", "gmm", "smith", "unweighted"]
CovType = Literal["auto", "autoregressive", "independent", "cosine", "block"]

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
    def independent(self) -> bool:
        """Asking for windows of one observation declares the rows independent."""
        return _single_rows(self.block) if self.blockwise else _equals(self.bandwidth, 0)

    @property
    def variance(self) -> str:
        """``cov_type``, with ``auto`` resolved."""
        if self.cov_type != "auto":
            return self.cov_type
        return "independent" if self.independent else "autoregressive"


def read_settings(
    method: str, cov_type: str, *, survey: bool = False, **given: Any
) -> tuple[Settings, list[MomentlabWarning]]:
    """Checked settings, and a warning of the options that do not apply to the method.

    The rows of a ``survey``, which has design weights or clusters, are not a time series.
    """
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

    if survey and _equals(options["block"], "auto"):
        options["block"] = 1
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
    if survey and not (settings.independent and settings.variance == "independent"):
        raise InputError(
            "Design weights and clusters are for rows that are not a time series. Leave out "
            f"{option('block')} and {option('cov_type')}."
        )
    if cov_type == "independent" and not settings.independent:
        raise InputError(f"To declare the rows independent, give {option('block', 1)}.")
    return settings, ignored(f"not used by the method {method}", **dict.fromkeys(idle, True))
