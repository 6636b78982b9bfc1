"""The options of a fit."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError, MomentlabWarning, ignored
from momentlab.core.inputs import (
    as_floats,
    by_name,
    check_choice,
    check_flags,
    check_integer,
    check_number,
)
from momentlab.core.parameters import read_starts
from momentlab.inference.kernels import Hac
from momentlab.moments.conditions import Conditions
from momentlab.moments.linear import LinearConditions
from momentlab.numerics.gel import GAMMA

Method = Literal["gmm", "iterated", "cue", "el", "et", "cr", "onestep", "liml"]
CovType = Literal["auto", "plain", "classical", "hac", "newey-windmeijer"]
METHODS = {
    "gmm": "Two-step GMM",
    "iterated": "Iterated GMM",
    "cue": "Continuously updated GMM",
    "el": "Empirical likelihood",
    "et": "Exponential tilting",
    "cr": "Cressie-Read",
    "onestep": "One-step GMM",
    "liml": "Limited-information maximum likelihood",
}
CITED_METHODS = {
    "gmm": "the two-step GMM of Hansen (1982)",
    "iterated": "the GMM of Hansen (1982), with the weight iterated to convergence",
    "cue": "the continuously updated GMM of Hansen, Heaton and Yaron (1996)",
    "el": "empirical likelihood, as in Newey and Smith (2004)",
    "et": "exponential tilting, as in Newey and Smith (2004)",
    "cr": "the Cressie-Read criterion with gamma = {gamma:g}, as in Newey and Smith (2004)",
    "onestep": "the GMM of Hansen (1982) with a fixed weight",
    "liml": "limited-information maximum likelihood",
}
LIKELIHOODS = ("el", "et", "cr")
# The other starts that are tried when a search fails or the model fits very badly.
RESTARTS = 8


@dataclass(frozen=True, eq=False)
class Settings:
    """The checked arguments of `MomentModel.fit`.

    ``gamma`` is None unless the method is a likelihood, and ``first_root`` is L for a given first
    weight ``L' L``. ``starts`` holds given points, and ``scattered`` counts those to be drawn.
    ``block`` is None if the data choose it.
    """

    method: str
    gamma: float | None
    center: bool
    first_root: Floats | None
    starts: tuple[Floats, ...]
    scattered: int
    restarts: int
    block: int | None
    plain: bool
    bias_correct: bool
    classical: bool = False
    many_moments: bool = False
    hac: Hac | None = None

    @property
    def independent_cov_type(self) -> str | None:
        """The option's value, if it is one of those that only independent rows have."""
        return "classical" if self.classical else "newey-windmeijer" if self.many_moments else None

    @property
    def efficient(self) -> bool:
        """Whether the method estimates the efficient weight."""
        return self.method not in ("onestep", "liml")


def read_settings(
    conditions: Conditions,
    method: str,
    *,
    gamma: Any,
    center: Any,
    first_weight: Any,
    starts: Any,
    restarts: Any,
    block: Any,
    cov_type: Any,
    bias_correct: Any,
    kernel: Any = None,
    bandwidth: Any = None,
    prewhite: Any = False,
) -> tuple[Settings, list[MomentlabWarning]]:
    """Check the options, and say which do not apply."""
    check_choice(method, "method", METHODS)
    check_choice(cov_type, "cov_type", get_args(CovType))
    hac = _read_hac(method, cov_type, block, kernel, bandwidth, prewhite)
    if not isinstance(conditions, LinearConditions) and (
        method == "liml" or cov_type == "classical"
    ):
        what = "The method liml" if method == "liml" else option("cov_type", cov_type)
        raise InputError(f"{what} is for linear models. Use MomentModel.from_formula.")
    if cov_type == "newey-windmeijer" and method != "cue":
        raise InputError(f"{option('cov_type', cov_type)} is for the method cue.")
    if cov_type == "classical":
        method = _classical_method(method, conditions, first_weight)
    check_flags(center=center, bias_correct=bias_correct)
    if method == "cr" and gamma is None:
        raise InputError("The method cr needs gamma: -1 is el, -0.5 Hellinger's distance, 0 et.")
    if bias_correct and method in ("onestep", "liml") and conditions.surplus:
        raise InputError(
            f"bias_correct does not apply to the method {method}, since Newey and Smith's formulas "
            "are for efficient weights. Use gmm, iterated, cue, el, et or cr."
        )
    stepwise = method in ("gmm", "onestep")
    unique = isinstance(conditions, LinearConditions) and (
        stepwise or method in ("iterated", "liml") or not conditions.surplus
    )
    notices = [
        *ignored("it is for the method cr", gamma=gamma is not None and method != "cr"),
        *ignored("likelihoods have no weight matrix", center=not center and method in LIKELIHOODS),
        *ignored(
            "it is for the methods gmm and onestep, with more moments than parameters",
            first_weight=first_weight is not None and not (stepwise and conditions.surplus),
        ),
        *ignored("this linear model needs no search", starts=starts is not None and unique),
    ]
    automatic = isinstance(block, str) and check_choice(block, "block", ("auto",))
    points, scattered = read_starts(starts, conditions.parameters)
    settings = Settings(
        method=method,
        gamma=check_number(gamma, "gamma") if method == "cr" else GAMMA.get(method),
        center=bool(center) or method in LIKELIHOODS,
        first_root=None if first_weight is None else _root_of(first_weight, conditions),
        starts=points,
        scattered=scattered,
        restarts=check_integer(restarts, "restarts", 0),
        block=None if automatic else check_integer(block, "block", 1, max(conditions.n // 2, 1)),
        plain=cov_type == "plain",
        bias_correct=bool(bias_correct),
        classical=cov_type == "classical",
        many_moments=cov_type == "newey-windmeijer",
        hac=hac,
    )
    return settings, notices


def _read_hac(
    method: str, cov_type: str, block: Any, kernel: Any, bandwidth: Any, prewhite: Any
) -> Hac | None:
    """Any of a kernel's options asks for one."""
    if cov_type != "hac" and kernel is None and bandwidth is None and prewhite is False:
        return None
    said = option("cov_type", "hac")
    if cov_type not in ("auto", "hac"):
        raise InputError(f"kernel, bandwidth and prewhite are for {said}, not {cov_type!r}.")
    if not (isinstance(block, str) and block == "auto"):
        raise InputError(f"{said} takes {option('bandwidth')} in place of {option('block')}.")
    if method in LIKELIHOODS:
        raise InputError(
            f"A likelihood weights blocks, not a kernel. Leave out {said}, or use cue."
        )
    return Hac.read(kernel, bandwidth, prewhite)


def _classical_method(method: str, conditions: Conditions, first_weight: Any) -> str:
    """With homoskedastic errors, efficient GMM is two-stage least squares."""
    if method == "liml" or not conditions.surplus:
        return method
    if method not in ("gmm", "iterated", "onestep") or first_weight is not None:
        raise InputError(
            f"{option('cov_type', 'classical')} is for two-stage least squares and for liml. "
            "Leave it out, or use one of those."
        )
    return "onestep"


def _root_of(weight: Any, conditions: Conditions) -> Floats:
    weight = by_name(weight, conditions.moment_names, "first_weight")
    matrix, q = as_floats(weight, "first_weight"), len(conditions.moment_names)
    if matrix.shape == (q, q) and np.isfinite(matrix).all() and (matrix.diagonal() > 0).all():
        sizes = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
        symmetric = np.allclose(matrix / sizes, matrix.T / sizes, atol=1e-6)
        if symmetric and np.linalg.eigvalsh(matrix / sizes)[0] > 1e-14:
            return np.linalg.cholesky(matrix).T
    raise InputError(
        f"first_weight must be a symmetric, positive definite matrix of shape {(q, q)}."
    )
