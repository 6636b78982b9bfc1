"""The options of a fit."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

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
from momentlab.moments.conditions import Conditions
from momentlab.moments.linear import LinearConditions
from momentlab.numerics.gel import GAMMA

Method = Literal["gmm", "iterated", "cue", "el", "et", "cr", "onestep"]
METHODS = {
    "gmm": "Two-step GMM",
    "iterated": "Iterated GMM",
    "cue": "Continuously updated GMM",
    "el": "Empirical likelihood",
    "et": "Exponential tilting",
    "cr": "Cressie-Read",
    "onestep": "One-step GMM",
}
CITED_METHODS = {
    "gmm": "the two-step GMM of Hansen (1982)",
    "iterated": "the GMM of Hansen (1982), with the weight iterated to convergence",
    "cue": "the continuously updated GMM of Hansen, Heaton and Yaron (1996)",
    "el": "empirical likelihood, as in Newey and Smith (2004)",
    "et": "exponential tilting, as in Newey and Smith (2004)",
    "cr": "the Cressie-Read criterion with gamma = {gamma:g}, as in Newey and Smith (2004)",
    "onestep": "the GMM of Hansen (1982) with a fixed weight",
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
) -> tuple[Settings, list[MomentlabWarning]]:
    """Check the options, and say which do not apply."""
    check_choice(method, "method", METHODS)
    check_choice(cov_type, "cov_type", ("auto", "plain"))
    check_flags(center=center, bias_correct=bias_correct)
    if method == "cr" and gamma is None:
        raise InputError("The method cr needs gamma: -1 is el, -0.5 Hellinger's distance, 0 et.")
    if bias_correct and method == "onestep" and conditions.surplus:
        raise InputError(
            "bias_correct does not apply to the method onestep, since Newey and Smith's formulas "
            "are for efficient weights. Use gmm, iterated, cue, el, et or cr."
        )
    stepwise = method in ("gmm", "onestep")
    unique = isinstance(conditions, LinearConditions) and (
        stepwise or method == "iterated" or not conditions.surplus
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
    )
    return settings, notices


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
