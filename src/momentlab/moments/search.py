"""Minimising one criterion, from several points or with some parameters fixed."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.inference.sandwich import sensitivity_by_qr
from momentlab.inference.whitening import rough_root
from momentlab.moments.conditions import Conditions
from momentlab.moments.criteria import FixedWeight, Likelihood, Objective
from momentlab.moments.linear import LinearConditions
from momentlab.numerics.algebra import column_means
from momentlab.numerics.gel import HULL_FRACTIONS
from momentlab.numerics.minimise import Local, minimise

_GAUSS_NEWTON_STEPS = 20
# A step of this many standard errors ends a search.
_POLISHED = 1e-7


class Point(NamedTuple):
    """Where a search ended. ``value`` is NaN if the criterion existed nowhere on its way."""

    theta: Floats
    value: float
    converged: bool


def search(objective: Objective, starts: Sequence[Floats], near: bool = False) -> list[Point]:
    """The distinct ends of searches from ``starts``, best first. See `minimise` for ``near``."""
    conditions = objective.conditions
    solvable = isinstance(conditions, LinearConditions) and isinstance(objective, FixedWeight)
    if solvable and (found := _solve_linear(cast(FixedWeight, objective), starts[0])):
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


class Step(NamedTuple):
    """A Gauss-Newton step that ended at ``theta``, where the moments are ``g``.

    ``length`` is in standard errors, and ``jacobian`` is that at the step's beginning.
    """

    theta: Floats
    g: Floats
    jacobian: Floats
    length: float


def gauss_newton_steps(
    conditions: Conditions, theta: Floats, root_of: Callable[[Floats], Floats]
) -> Iterator[Step]:
    """Undamped steps, for as long as each descends and stays inside the bounds.

    ``root_of`` gives each step's weight ``L' L`` from the moments at its beginning.
    """
    g, (lower, upper) = conditions.values(theta), conditions.parameters.bounds
    for _ in range(_GAUSS_NEWTON_STEPS):
        with np.errstate(all="ignore"):
            root, mean, jacobian = root_of(g), column_means(g), conditions.jacobian(theta)
            step = -sensitivity_by_qr(jacobian, root) @ mean
            theta = theta + step
            g = conditions.values(theta)
            before, after = (np.linalg.norm(root @ x) for x in (mean, column_means(g)))
            length = np.linalg.norm(rough_root(g, correlated=False) @ jacobian @ step)
        if not (after <= before + 1e-9 * (1 + before) and all((lower <= theta) & (theta <= upper))):
            return
        yield Step(theta, g, jacobian, float(length) * math.sqrt(conditions.n))


def polish(distance: FixedWeight, theta: Floats) -> Point | None:
    """Finish a search whose weights are too unequal for the minimiser, which squares them."""
    steps = gauss_newton_steps(distance.conditions, theta, lambda g: distance.root)
    last = next((step for step in steps if step.length < _POLISHED), None)
    return None if last is None else _point(distance, last.theta)


def _solve_linear(distance: FixedWeight, theta: Floats) -> Point | None:
    """The minimum for linear moments, if it is inside the bounds."""
    conditions = distance.conditions
    response = sensitivity_by_qr(conditions.jacobian(theta), distance.root)
    theta, (lower, upper) = theta - response @ conditions.mean(theta), conditions.parameters.bounds
    return _point(distance, theta) if all((lower <= theta) & (theta <= upper)) else None


def _point(distance: FixedWeight, theta: Floats) -> Point:
    gap = distance.root @ distance.conditions.mean(theta)
    return Point(theta, float(gap @ gap / 2), True)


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
