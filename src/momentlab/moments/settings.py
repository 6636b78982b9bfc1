"""The options of a fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError, MomentlabWarning, ignored
from momentlab.core.inputs import as_floats, check_choice, check_flags, check_integer, check_number
from momentlab.core.parameters import is_named, read_parameters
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
LIKELIHOODS = ("el", "et", "cr")


@dataclass(frozen=True, eq=False)
class Settings:
    """The checked arguments of `MomentModel.fit`.

    ``gamma`` is None unless the method is a likelihood, and ``first_root`` is L for a given first
    weight ``L' L``. ``starts`` holds given points, and ``scattered`` counts those to be drawn.
    """

    method: str
    gamma: float | None
    center: bool
    first_root: Floats | None
    starts: tuple[Floats, ...]
    scattered: int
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
    doubts = [
        *ignored("it is for the method cr", gamma=gamma is not None and method != "cr"),
        *ignored("likelihoods have no weight matrix", center=not center and method in LIKELIHOODS),
        *ignored(
            "it is for the methods gmm and onestep, with more moments than parameters",
            first_weight=first_weight is not None and not (stepwise and conditions.surplus),
        ),
        *ignored("this linear model needs no search", starts=starts is not None and unique),
    ]
    counted = starts is not None and not isinstance(starts, Iterable)
    settings = Settings(
        method=method,
        gamma=check_number(gamma, "gamma") if method == "cr" else GAMMA.get(method),
        center=bool(center) or method in LIKELIHOODS,
        first_root=None if first_weight is None else _root_of(first_weight, conditions),
        starts=() if starts is None or counted else _read_starts(starts, conditions),
        scattered=check_integer(starts, "starts") - 1 if counted else 0,
        plain=cov_type == "plain",
        bias_correct=bool(bias_correct),
    )
    return settings, doubts


def _root_of(weight: Any, conditions: Conditions) -> Floats:
    matrix, q = as_floats(weight, "first_weight"), len(conditions.moment_names)
    if matrix.shape == (q, q) and np.isfinite(matrix).all() and (matrix.diagonal() > 0).all():
        sizes = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
        symmetric = np.allclose(matrix / sizes, matrix.T / sizes, atol=1e-6)
        if symmetric and np.linalg.eigvalsh(matrix / sizes)[0] > 1e-14:
            return np.linalg.cholesky(matrix).T
    raise InputError(
        f"first_weight must be a symmetric, positive definite matrix of shape {(q, q)}."
    )


def _read_starts(starts: Any, conditions: Conditions) -> tuple[Floats, ...]:
    names, start, lower, upper = conditions.parameters
    if hasattr(starts, "columns"):
        starts = starts.to_dict("records")
    points = [starts] if is_named(starts) else starts
    # A mapping may leave some parameters at the model's own start.
    default, bounds = dict(zip(names, start, strict=True)), list(zip(lower, upper, strict=True))
    filled = (default | dict(point) if is_named(point) else point for point in points)
    return tuple(read_parameters(point, names, bounds).start for point in filled)
