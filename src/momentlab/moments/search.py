"""Minimising one criterion, from several points or with some parameters fixed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.inference.sandwich import sensitivity_by_qr
from momentlab.moments.conditions import Conditions
from momentlab.moments.criteria import FixedWeight, Likelihood, Objective
from momentlab.moments.linear import LinearConditions
from momentlab.numerics.gel import HULL_FRACTIONS
from momentlab.numerics.minimise import Local, minimise

_GAUSS_NEWTON_STEPS = 20


class Point(NamedTuple):
    """Where a search ended. ``value`` is NaN if the criterion existed nowhere on its way."""

    theta: Floats
    value: float
    converged: bool


def search(objective: Objective, starts: Sequence[Floats], near: bool = False) -> list[Point]:
    """The distinct ends of searches from ``starts``, best first. See `minimise` for ``near``."""
    conditions = objective.conditions
    solvable = isinstance(conditions, LinearConditions) and isinstance(objective, FixedWeight)
    if solvable and (found := gauss_newton(cast(FixedWeight, objective), starts[0])):
        return [found]
    lower, upper = bounds = conditions.parameters.bounds
    bounded = np.isfinite(lower).any() or np.isfinite(upper).any()
    with np.errstate(all="ignore"):
        ends = minimise(
            objective.criterion(),
            np.array(starts),
            np.arange(len(starts)),
            near,
            bounds=bounds if bounded else None,
        )
    return ranked([Point(t, float(v), bool(c)) for t, v, c in zip(*ends, strict=True)])


def ranked(points: list[Point]) -> list[Point]:
    """Best first, without repeats. Among equals, one that converged and then the earliest wins."""
    if len(points) == 1:
        return points
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: not point.converged):
        if not any(np.allclose(point.theta, other.theta, rtol=1e-5, atol=0) for other in kept):
            kept.append(point)
    values = np.nan_to_num([point.value for point in kept], nan=np.inf)
    best = int(np.argmax(values <= values.min() + 1e-9))
    return [kept[best], *(kept[i] for i in np.argsort(values) if i != best)]


def gauss_newton(distance: FixedWeight, theta: Floats) -> Point | None:
    """Plain Gauss-Newton steps, if they settle inside the bounds.

    One solves a linear model. They also finish a search whose weights are too unequal for the
    minimiser, which works with their squares.
    """
    conditions, root = distance.conditions, distance.root
    lower, upper = conditions.parameters.bounds
    with np.errstate(all="ignore"):
        for _ in range(_GAUSS_NEWTON_STEPS):
            response = sensitivity_by_qr(conditions.jacobian(theta), root)
            step = -response @ conditions.mean(theta)
            theta = theta + step
            if not ((lower <= theta) & (theta <= upper)).all():
                return None
            if isinstance(conditions, LinearConditions) or _settled(
                conditions, theta, step, response
            ):
                gap = root @ conditions.mean(theta)
                return Point(theta, float(gap @ gap / 2), True)
    return None


def _settled(conditions: Conditions, theta: Floats, step: Floats, response: Floats) -> bool:
    """Whether a step is negligible beside the spread of the rows' influence."""
    return bool((np.abs(step) <= 1e-9 * (conditions.values(theta) @ response.T).std(axis=0)).all())


def restricted(objective: Objective, fixed: Flags, start: Floats) -> Point:
    """Minimise over the parameters that are not ``fixed``."""
    if fixed.all():
        value = float(objective.at(start).value)
        return Point(start, value, not math.isnan(value))
    free = np.flatnonzero(~fixed)

    def whole(part: Floats) -> Floats:
        theta = start.copy()
        theta[free] = part[0]
        return theta

    unrestricted = objective.criterion()

    def criterion(part: Floats, problems: Ints, exact: bool) -> Local:
        value, gradient, metric, hessian = unrestricted(whole(part)[None], problems, exact)
        return Local(value, gradient[:, free], *(m[:, free][:, :, free] for m in (metric, hessian)))

    lower, upper = objective.conditions.parameters.bounds
    with np.errstate(all="ignore"):
        end = minimise(
            criterion, start[None, free], np.arange(1), bounds=(lower[free], upper[free])
        )
    return Point(whole(end.theta), float(end.value[0]), bool(end.converged[0]))


def enter_hull(likelihood: Likelihood, fixed: Flags, theta: Floats) -> Point:
    """Approach the convex hull from outside, through ever less relaxed problems."""
    for fraction in HULL_FRACTIONS:
        end = restricted(replace(likelihood, fraction=fraction), fixed, theta)
        if np.isnan(end.value):
            break
        theta = end.theta
    return end
