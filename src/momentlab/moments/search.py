"""Minimising one criterion from several points, and finding a first estimate from a poor start."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.core.streams import generator
from momentlab.inference.sandwich import sensitivity_by_qr, undetermined
from momentlab.moments.conditions import Conditions
from momentlab.moments.criteria import Distance, Likelihood, Objective
from momentlab.moments.linear import LinearConditions
from momentlab.moments.whitening import rough_root
from momentlab.numerics.minimise import minimise
from momentlab.numerics.roots import newton

# Further starts that are tried, unasked, when a search fails or the model fits very badly.
RESTARTS = 8
# A bad fit alone earns them only up to this many numbers in the moments.
_AFFORDABLE = 1_000_000
REACHES = (0.05, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97, 0.99, 1.0)


class Point(NamedTuple):
    """Where a search ended. ``value`` is NaN if the criterion existed nowhere on its way."""

    theta: Floats
    value: float
    converged: bool


def search(objective: Objective, starts: Sequence[Floats]) -> list[Point]:
    """The distinct ends of searches from ``starts``, best first."""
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
            objective, np.array(starts), np.arange(len(starts)), bounds=bounds if bounded else None
        )
    return ranked([Point(t, float(v), bool(c)) for t, v, c in zip(*ends, strict=True)])


def ranked(points: list[Point]) -> list[Point]:
    """Best first, without repeats. Among equals, one that converged and then the earliest wins."""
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


def enter_hull(likelihood: Likelihood, theta: Floats) -> Floats:
    """Approach the convex hull from outside, through ever less relaxed problems."""
    for reach in REACHES[:-1]:
        end = search(replace(likelihood, reach=reach), [theta])[0]
        if np.isnan(end.value):
            break
        theta = end.theta
    return theta


def neutral_root(conditions: Conditions, theta: Floats) -> Floats:
    """A whitener that takes the units out of the moments, even if their variance is singular."""
    if isinstance(conditions, LinearConditions):
        return conditions.root
    g = conditions.values(theta)
    if not conditions.surplus:
        # A moment that only defines a parameter is zero in every row, and has no scale of its own.
        spread, reach = g.std(axis=0), np.abs(conditions.jacobian(theta)) @ np.abs(theta)
        if (vanished := spread < 1e-10 * reach).any():
            return np.diag(1 / np.where(vanished, reach, np.where(spread > 0, spread, 1.0)))
    return rough_root(g)


def loose_parameters(conditions: Conditions, theta: Floats, root: Floats) -> list[str]:
    """The parameters that the Jacobian at ``theta``, in the units of ``root``, leaves free."""
    # Finite differences are good to about eight digits.
    tolerance = 1e-9 if isinstance(conditions, LinearConditions) else 1e-7
    with np.errstate(all="ignore"):
        slopes = np.nan_to_num(root @ conditions.jacobian(theta), posinf=0.0, neginf=0.0)
        slopes /= np.abs(slopes).max(axis=0) + 1e-300
    return undetermined(slopes, conditions.parameters.names, tolerance)


def preliminary(conditions: Conditions, starts: Sequence[Floats]) -> list[Point]:
    """Consistent estimates, best first, by weights that do not depend on the moments' units."""
    start = conditions.parameters.start
    if isinstance(conditions, LinearConditions):
        return search(Distance(conditions, conditions.root), [start])
    points = [_settle(conditions, theta) for theta in (start, *starts)]
    best = _compare(conditions, points)[0]
    root = neutral_root(conditions, best.theta) if best.converged else None
    further = scatter(conditions, best.theta if best.converged else start, RESTARTS)
    if root is None or loose_parameters(conditions, best.theta, root):
        points += [_settle(conditions, theta) for theta in further]
    elif _fits_badly(conditions, best):
        lowest = search(Distance(conditions, root), further)[0]
        if lowest.value < 0.99 * best.value:
            points.append(_settle(conditions, lowest.theta))
    return _compare(conditions, points)


def _compare(conditions: Conditions, points: list[Point]) -> list[Point]:
    """Rank the searches that converged under one weight.

    Under its own, a point could fit well only because its moments' variance is huge.
    """
    settled = [_with_signs_of_start(conditions, point) for point in points if point.converged]
    if len(settled) < 2 or not conditions.surplus:
        return ranked(settled) if settled else ranked(points)[:1]
    root = rough_root(conditions.values(settled[0].theta))
    gaps = (root @ conditions.mean(point.theta) for point in settled)
    return ranked(
        [Point(p.theta, float(gap @ gap / 2), True) for p, gap in zip(settled, gaps, strict=True)]
    )


def _with_signs_of_start(conditions: Conditions, point: Point) -> Point:
    """Undo a change of sign that the moments cannot see, as in a standard deviation."""
    theta = point.theta
    for j in np.flatnonzero((theta < 0) != (conditions.parameters.start < 0)):
        mirrored = np.where(np.arange(len(theta)) == j, -theta, theta)
        if np.allclose(conditions.values(mirrored), conditions.values(theta), rtol=1e-12, atol=0):
            theta = mirrored
    return point._replace(theta=theta)


def _settle(conditions: Conditions, theta: Floats) -> Point:
    """Minimise and re-weight until the moments' scale is steady: at a poor start it is far off."""
    point, scale, failures = Point(theta, np.nan, False), np.array(np.nan), 0
    for attempt in range(8):
        with np.errstate(all="ignore"):
            root = rough_root(conditions.values(point.theta), correlated=attempt > 0)
            steady = (np.abs(np.log(root.diagonal() / scale)) < 1).all()
        if attempt > 1 and steady and point.converged:
            return point
        if not np.isfinite(root).all() or failures == 3:
            break
        point, scale = search(Distance(conditions, root), [point.theta])[0], root.diagonal()
        if not conditions.surplus and not conditions.on_bound(point.theta).any():
            equal, zero = np.full(conditions.n, 1 / conditions.n), np.zeros(len(theta))
            found = newton(conditions.values, conditions.jacobian, equal, zero, point.theta)
            if found.converged:
                return Point(found.params, 0.0, True)
            point = point._replace(converged=False)
        failures += not point.converged
    return point._replace(converged=False)


def _fits_badly(conditions: Conditions, point: Point) -> bool:
    """Whether the point may be only a local minimum, and it is cheap to look for a lower one."""
    critical = special.chdtri(max(conditions.surplus, 1), 0.001)
    affordable = conditions.n * len(conditions.moment_names) <= _AFFORDABLE
    return bool(2 * conditions.n * point.value > critical) and affordable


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
