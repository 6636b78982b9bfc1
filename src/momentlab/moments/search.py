"""Minimising one criterion from several points, and where to find more points."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.streams import generator
from momentlab.inference.sandwich import sensitivity_by_qr
from momentlab.moments.conditions import Conditions
from momentlab.moments.criteria import Distance, Likelihood, Objective
from momentlab.moments.linear import LinearConditions
from momentlab.numerics.gel import REACHES
from momentlab.numerics.minimise import Local, minimise

# Further starts that are tried, unasked, when a search fails or the model fits very badly.
RESTARTS = 8


class Point(NamedTuple):
    """Where a search ended. ``value`` is NaN if the criterion existed nowhere on its way."""

    theta: Floats
    value: float
    converged: bool


def search(objective: Objective, starts: Sequence[Floats], near: bool = False) -> list[Point]:
    """The distinct ends of searches from ``starts``, best first. See `minimise` for ``near``."""
    conditions = objective.conditions
    linear = isinstance(conditions, LinearConditions)
    if (
        linear
        and isinstance(objective, Distance)
        and (found := least_squares(objective, starts[0]))
    ):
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


def least_squares(distance: Distance, theta: Floats) -> Point | None:
    """Plain Gauss-Newton steps, if they settle inside the bounds.

    One solves a linear model. They also finish a search whose weights are too unequal for the
    minimiser, which works with their squares.
    """
    conditions, root = distance.conditions, distance.root
    lower, upper = conditions.parameters.bounds
    with np.errstate(all="ignore"):
        for _ in range(20):
            response = sensitivity_by_qr(conditions.jacobian(theta), root)
            step = -response @ conditions.mean(theta)
            theta = theta + step
            if not ((lower <= theta) & (theta <= upper)).all():
                return None
            if (
                isinstance(conditions, LinearConditions)
                or (
                    np.abs(step) <= 1e-9 * (conditions.values(theta) @ response.T).std(axis=0)
                ).all()
            ):
                gap = root @ conditions.mean(theta)
                return Point(theta, float(gap @ gap / 2), True)
    return None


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
    for reach in REACHES:
        end = restricted(replace(likelihood, reach=reach), fixed, theta)
        if np.isnan(end.value):
            break
        theta = end.theta
    return end


def scatter(conditions: Conditions, centre: Floats, count: int) -> list[Floats]:
    """Points between the bounds, or where one is missing, around zero and around ``centre``."""
    lower, upper = conditions.parameters.bounds
    rng, shape, turn = generator(0, "starts"), (count, len(centre)), np.arange(count)[:, None]
    # The centre may or may not show the parameters' scale, and overflow is the usual fault of a
    # poor start, so the points take turns.
    sizes = np.where((centre == 0) | (turn % 4 > 1), 1.0, np.abs(centre))
    sizes = sizes * 10 ** rng.uniform(-1, 0.5, (count, 1))
    points = centre * (turn % 2) + sizes * rng.standard_normal(shape)
    with np.errstate(invalid="ignore"):
        points = np.where(points < lower, 2 * lower - points, points)
        points = np.where(points > upper, 2 * upper - points, points)
        between = lower + (upper - lower) * rng.uniform(size=shape)
    return list(np.where(np.isfinite(between), between, points))


def scatter_near(distance: Distance, theta: Floats, count: int) -> list[Floats]:
    """Points from 1 to 30 standard errors away from an efficient estimate."""
    conditions, rng = distance.conditions, generator(0, "starts near the estimate")
    slopes = distance.root @ conditions.jacobian(theta)
    errors = sensitivity_by_qr(slopes, np.eye(len(slopes))) / np.sqrt(conditions.n)
    draws = rng.standard_normal((count, len(slopes))) * np.geomspace(1, 30, count)[:, None]
    return list(np.clip(theta + np.nan_to_num(draws @ errors.T), *conditions.parameters.bounds))
