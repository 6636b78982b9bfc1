"""A first, consistent estimate from a start that may be poor, and whether it is identified."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.core.errors import EstimationError, IdentificationError
from momentlab.core.inputs import check_independent, is_constant
from momentlab.inference.sandwich import sensitivity_by_qr, undetermined
from momentlab.moments.conditions import Conditions, column_means
from momentlab.moments.criteria import Distance
from momentlab.moments.function import UserConditions
from momentlab.moments.linear import LinearConditions
from momentlab.moments.search import RESTARTS, Point, ranked, scatter, search
from momentlab.moments.whitening import rough_root
from momentlab.numerics.roots import newton

# A bad fit alone earns further starts only up to this many numbers in the moments.
_AFFORDABLE = 1_000_000


def preliminary(conditions: Conditions, starts: Sequence[Floats], efficient: bool) -> list[Point]:
    """Estimates, best first, by weights that do not depend on the moments' units.

    ``efficient`` says that the moments' variance will be inverted, so must not be singular.
    """
    start, loose = conditions.parameters.start, []
    if isinstance(conditions, LinearConditions):
        points = search(Distance(conditions, conditions.root), [start])
    elif not starts and (point := _straight_there(conditions)):
        points = _compare(conditions, _look_lower(conditions, [point]))
    else:
        points = _compare(conditions, [_settle(conditions, theta) for theta in (start, *starts)])
        if points[0].converged and not _loose_at(conditions, points[0].theta):
            points = _look_lower(conditions, points)
        else:
            further = scatter(
                conditions, points[0].theta if points[0].converged else start, RESTARTS
            )
            points += [_settle(conditions, theta) for theta in further]
        points = _compare(conditions, points)
        if np.isnan(points[0].value):
            raise EstimationError(
                "The moments or their derivatives overflow or are NaN around every start. "
                "Give a start nearer the estimate, or bounds that keep them defined."
            )
        loose = _loose_at(conditions, points[0].theta)
    _require_identified(conditions, points[0], loose, efficient)
    return points


def _straight_there(conditions: Conditions) -> Point | None:
    """Gauss-Newton steps, if each descends and they soon grow short.

    From a fair start that takes a third of the evaluations that `_settle` does.
    """
    theta, g = conditions.parameters.start, conditions.values(conditions.parameters.start)
    with np.errstate(all="ignore"):
        for _ in range(10):
            # Far from the estimate, the moments' correlations would only bend the valley.
            root, mean = rough_root(g, correlated=False), column_means(g)
            jacobian = conditions.jacobian(theta)
            step = -sensitivity_by_qr(jacobian, root) @ mean
            theta = theta + step
            g = conditions.values(theta)
            if not np.linalg.norm(root @ column_means(g)) <= np.linalg.norm(root @ mean) + 1e-9:
                return None
            if np.linalg.norm(root @ jacobian @ step) < 1 / np.sqrt(conditions.n):
                break
        else:
            return None
        root, mean = rough_root(g), column_means(g)
        if loose_parameters(conditions, jacobian, root):
            return None
        if not conditions.surplus:
            return _root(conditions, theta)
        # One efficient step is as good as many, to first order.
        stepped = theta - sensitivity_by_qr(jacobian, root) @ mean
        gaps = root @ mean, root @ conditions.mean(stepped)
    ends = zip((theta, stepped), gaps, strict=True)
    return ranked([Point(x, float(gap @ gap / 2), True) for x, gap in ends])[0]


def _root(conditions: Conditions, theta: Floats) -> Point | None:
    equal, zero = np.full(conditions.n, 1 / conditions.n), np.zeros(len(theta))
    found = newton(conditions.values, conditions.jacobian, equal, zero, theta)
    return Point(found.params, 0.0, True) if found.converged else None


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
            if found := _root(conditions, point.theta):
                return found
            point = point._replace(converged=False)
        failures += not point.converged
    return point._replace(converged=False)


def _look_lower(conditions: Conditions, points: list[Point]) -> list[Point]:
    """A very bad fit may be only a local minimum, so search again if that is cheap."""
    best, critical = points[0], special.chdtri(max(conditions.surplus, 1), 0.001)
    affordable = conditions.n * len(conditions.moment_names) <= _AFFORDABLE
    if 2 * conditions.n * best.value <= critical or not affordable:
        return points
    distance = Distance(conditions, neutral_root(conditions, best.theta))
    lowest = search(distance, scatter(conditions, best.theta, RESTARTS))[0]
    if lowest.value < 0.9 * distance.at(best.theta).value:
        return [*points, _settle(conditions, lowest.theta)]
    return points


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


def loose_parameters(conditions: Conditions, jacobian: Floats, root: Floats) -> list[str]:
    """The parameters that a Jacobian, in the units of ``root``, leaves free."""
    # Finite differences are good to about eight digits.
    tolerance = 1e-9 if isinstance(conditions, LinearConditions) else 1e-7
    with np.errstate(all="ignore"):
        slopes = root @ jacobian
        slopes[~np.isfinite(slopes)] = 0.0
        slopes /= np.abs(slopes).max(axis=0) + 1e-300
    return undetermined(slopes, conditions.parameters.names, tolerance)


def _loose_at(conditions: Conditions, theta: Floats) -> list[str]:
    return loose_parameters(conditions, conditions.jacobian(theta), neutral_root(conditions, theta))


def _require_identified(
    conditions: Conditions, point: Point, loose: list[str], efficient: bool
) -> None:
    """Name what keeps the moments from determining the parameters."""
    theta = point.theta
    if isinstance(conditions, UserConditions) and (loose or not point.converged):
        conditions.require_smooth(theta)
    if loose or (efficient and conditions.surplus):
        if isinstance(conditions, LinearConditions):
            conditions.require_variation(theta)
        # Where a search for a root runs away, as a separated logit's does, every moment fades.
        g = conditions.values(theta if conditions.surplus else conditions.parameters.start)
        if conditions.surplus or not is_constant(g).any():
            check_independent(g, conditions.moment_names, "moment")
    if conditions.on_bound(theta).any():
        return
    if loose:
        raise IdentificationError(
            f"The moments do not determine {', '.join(loose)}: their Jacobian has low rank at "
            f"{conditions.describe(theta)}. Fix one of these or add a moment that depends on it. "
            "If the search ran away, give bounds or another start."
        )
    if not conditions.surplus and not point.converged:
        raise EstimationError(
            "There are as many moments as parameters, but no search brought them to zero. The "
            f"best ended at {conditions.describe(theta)}. They may have no root for these data; "
            "else give another start."
        )
