"""A first, consistent estimate from a start that may be poor."""

from functools import partial

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.core.errors import EstimationError
from momentlab.inference.sandwich import sensitivity_by_qr
from momentlab.inference.whitening import rough_root
from momentlab.moments.conditions import Conditions
from momentlab.moments.criteria import FixedWeight
from momentlab.moments.identification import (
    neutral_root,
    require_identified,
    undetermined_at,
    undetermined_parameters,
)
from momentlab.moments.linear import LinearConditions
from momentlab.moments.search import Point, gauss_newton_steps, ranked, search
from momentlab.moments.settings import Settings
from momentlab.moments.starts import scatter
from momentlab.numerics.algebra import column_means
from momentlab.numerics.roots import newton

# After a bad fit, other starts are tried only if the moments have at most this many numbers.
_AFFORDABLE = 1_000_000
# The most rounds of minimising and re-weighting, and the most of them that may fail.
_ROUNDS, _FAILURES = 8, 3
# A fit is very bad if J rejects it at this level. Another replaces it only if its criterion is
# below this share, since a smaller gain may be owed to the weight.
_VERY_BAD, _CLEARLY_LOWER = 0.001, 0.9


def preliminary(conditions: Conditions, settings: Settings) -> list[Point]:
    """Estimates, best first, by weights that do not depend on the moments' units."""
    free: list[str] = []
    if isinstance(conditions, LinearConditions):
        points = search(FixedWeight(conditions, conditions.root), [conditions.parameters.start])
    elif not (settings.starts or settings.scattered) and (point := _from_a_fair_start(conditions)):
        points = _compare(
            conditions, [point, *_lower_minimum(conditions, point, settings.restarts)]
        )
    else:
        points = _from_every_start(conditions, settings)
        free = undetermined_at(conditions, points[0].theta)
    # An efficient method inverts the moments' variance, which must so not be singular.
    require_identified(conditions, points[0], free, efficient=settings.efficient)
    return points


def _from_a_fair_start(conditions: Conditions) -> Point | None:
    """Gauss-Newton steps to within a standard error. They take a third of the time of `_settle`."""
    # Far from the estimate, the moments' correlations would only make the criterion more curved.
    diagonal = partial(rough_root, correlated=False)
    steps = gauss_newton_steps(conditions, conditions.parameters.start, diagonal)
    if (last := next((step for step in steps if step.length < 1), None)) is None:
        return None
    root = rough_root(last.g)
    if undetermined_parameters(conditions, last.jacobian, root):
        return None
    if not conditions.surplus:
        return _root(conditions, last.theta)
    # One step with the efficient weight is as good as many, to first order.
    efficient = last.theta - sensitivity_by_qr(last.jacobian, root) @ column_means(last.g)
    gaps = root @ column_means(last.g), root @ conditions.mean(efficient)
    ends = zip((last.theta, efficient), gaps, strict=True)
    return ranked([Point(theta, float(gap @ gap / 2), True) for theta, gap in ends])[0]


def _from_every_start(conditions: Conditions, settings: Settings) -> list[Point]:
    """Search from the given starts, and from others if that fails or fits very badly."""
    start = conditions.parameters.start
    starts = [start, *settings.starts, *scatter(conditions, start, settings.scattered)]
    points = _compare(conditions, [_settle(conditions, theta) for theta in starts])
    best = points[0]
    if best.converged and not undetermined_at(conditions, best.theta):
        points += _lower_minimum(conditions, best, settings.restarts)
    else:
        further = scatter(conditions, best.theta if best.converged else start, settings.restarts)
        points += [_settle(conditions, theta) for theta in further]
    points = _compare(conditions, points)
    if np.isnan(points[0].value):
        raise EstimationError(
            "The moments or their derivatives overflow or are NaN around every start. "
            "Give a start nearer the estimate, or bounds that keep them defined."
        )
    return points


def _root(conditions: Conditions, theta: Floats) -> Point | None:
    equal, zero = np.full(conditions.n, 1 / conditions.n), np.zeros(len(theta))
    found = newton(conditions.values, conditions.jacobian, equal, zero, theta)
    return Point(found.params, 0.0, True) if found.converged else None


def _settle(conditions: Conditions, theta: Floats) -> Point:
    """Minimise and re-weight until the moments' scale is steady: at a poor start it is far off."""
    point, scale, failures = Point(theta, np.nan, False), np.array(np.nan), 0
    for attempt in range(_ROUNDS):
        with np.errstate(all="ignore"):
            root = rough_root(conditions.values(point.theta), correlated=attempt > 0)
            steady = (np.abs(np.log(root.diagonal() / scale)) < 1).all()
        if attempt > 1 and steady and point.converged:
            return point
        if not np.isfinite(root).all() or failures == _FAILURES:
            break
        point, scale = search(FixedWeight(conditions, root), [point.theta])[0], root.diagonal()
        if not conditions.surplus and not conditions.on_bound(point.theta).any():
            if found := _root(conditions, point.theta):
                return found
            point = point._replace(converged=False)
        failures += not point.converged
    return point._replace(converged=False)


def _lower_minimum(conditions: Conditions, best: Point, restarts: int) -> list[Point]:
    """A very bad fit may be only a local minimum, so search again if that is cheap."""
    critical = special.chdtri(max(conditions.surplus, 1), _VERY_BAD)
    affordable = conditions.n * len(conditions.moment_names) <= _AFFORDABLE
    if 2 * conditions.n * best.value <= critical or not (affordable and restarts):
        return []
    distance = FixedWeight(conditions, neutral_root(conditions, best.theta))
    lowest = search(distance, scatter(conditions, best.theta, restarts))[0]
    clearly_lower = lowest.value < _CLEARLY_LOWER * distance.at(best.theta).value
    return [_settle(conditions, lowest.theta)] if clearly_lower else []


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
