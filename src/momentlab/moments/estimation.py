"""From preliminary estimates to those of each method."""

from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import ConvexHullError, EstimationError, IdentificationError, InputError
from momentlab.core.inputs import check_independent, is_constant
from momentlab.moments.conditions import Conditions
from momentlab.moments.criteria import Distance, Likelihood, Objective, Updated
from momentlab.moments.function import UserConditions
from momentlab.moments.linear import LinearConditions
from momentlab.moments.rows import Rows
from momentlab.moments.search import (
    RESTARTS,
    Point,
    enter_hull,
    least_squares,
    loose_parameters,
    neutral_root,
    ranked,
    scatter_near,
    search,
)
from momentlab.moments.settings import Settings
from momentlab.moments.whitening import whitener

_MAX_ITERATIONS = 500


class Estimate(NamedTuple):
    """The minimum of ``objective``, and the ``rivals`` where other searches ended.

    ``first_root`` is L for the first step's weight ``L' L``, if the estimate depends on it.
    """

    theta: Floats
    value: float
    converged: bool
    objective: Objective
    rivals: list[Point]
    first_root: Floats | None = None


def require_identified(conditions: Conditions, point: Point, efficient: bool) -> None:
    """Name what keeps the moments from determining the parameters at a preliminary estimate."""
    theta = point.theta
    if np.isnan(point.value):
        raise EstimationError(
            "The moments or their derivatives overflow or are NaN around every start. "
            "Give a start nearer the estimate, or bounds that keep them defined."
        )
    loose = loose_parameters(conditions, theta, neutral_root(conditions, theta))
    if isinstance(conditions, UserConditions) and (loose or not point.converged):
        conditions.require_smooth(theta)
    if loose or (efficient and conditions.surplus):
        if isinstance(conditions, LinearConditions):
            conditions.require_variation(theta)
        g = conditions.values(theta)
        # Where a search for a root runs away, as a separated logit's does, every moment fades.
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


def estimate(
    conditions: Conditions, rows: Rows, settings: Settings, found: list[Point]
) -> Estimate:
    """Run the method's steps, each from all the points that the last one ``found``."""
    if not conditions.surplus and not conditions.on_bound(found[0].theta).any():
        # Every method is at the root. Its criterion is needed only to test other values.
        own = _own_objective(conditions, rows, settings, found[0].theta)
        return Estimate(found[0].theta, 0.0, found[0].converged, own, found[1:])
    first_root, converged = None, True
    if settings.method in ("gmm", "onestep") and conditions.surplus:
        first, found = _first_step(conditions, settings.first_root, found)
        first_root, converged = first.root, found[0].converged
        if settings.method == "onestep":
            return Estimate(*found[0], first, found[1:], first_root)

    def step(found: list[Point]) -> tuple[Distance, list[Point]]:
        g = conditions.values(found[0].theta)
        distance = Distance(conditions, efficient_root(conditions, rows, g, settings.center))
        return distance, search(distance, [point.theta for point in found])

    before = found[0].theta
    distance, found = step(found)
    objective: Objective = distance
    if settings.method == "iterated":
        last = np.inf
        for _ in range(_MAX_ITERATIONS):
            change = distance.root @ (conditions.mean(found[0].theta) - conditions.mean(before))
            errors = float(np.linalg.norm(change)) * np.sqrt(conditions.n)
            # Rounding error can keep the last digits moving.
            converged = bool(errors < 1e-8 or last <= errors < 1e-3)
            if converged or not found[0].converged:
                break
            before, last = found[0].theta, errors
            distance, found = step(found)
        objective = distance
    elif settings.method == "cue" or settings.gamma is not None:
        objective = _own_objective(conditions, rows, settings, before)
        found = _search_saddle(objective, distance, settings, found)
    theta, value, ended = found[0]
    return Estimate(theta, value, converged and ended, objective, found[1:], first_root)


def efficient_root(conditions: Conditions, rows: Rows, g: Floats, center: bool) -> Floats:
    """L for the efficient weight ``L' L``, or an error that says why there is none."""
    root = whitener(rows.covariance(g, center))
    if np.isfinite(root).all() and len(root) <= rows.information:
        return root
    check_independent(g, conditions.moment_names, "moment")
    try:
        check_independent(rows.sums(g), conditions.moment_names, "moment")
        cause = "They are too many, or nearly collinear"
    except InputError as error:
        cause = str(error).partition(". ")[0].replace(" observations ", " units ")
    raise InputError(
        f"The {len(root)} moments have no efficient weight when the rows are {rows.describe()}. "
        f"{cause}. Use fewer moments, or the method onestep."
    )


def _own_objective(
    conditions: Conditions, rows: Rows, settings: Settings, theta: Floats
) -> Objective:
    if settings.gamma is not None:
        return Likelihood(conditions, rows, settings.gamma)
    if settings.method == "cue":
        return Updated(conditions, rows, settings.center)
    covariance = rows.covariance(conditions.values(theta), settings.center)
    return Distance(conditions, whitener(covariance))


def _first_step(
    conditions: Conditions, given: Floats | None, found: list[Point]
) -> tuple[Distance, list[Point]]:
    """Two-stage least squares for a linear model, else the identity, unless a weight is given."""
    if given is None and isinstance(conditions, LinearConditions):
        return Distance(conditions, conditions.root), found
    root = np.eye(len(conditions.moment_names)) if given is None else given
    # A constant factor changes no estimate, and gives the minimiser's tolerance a meaning.
    spreads = (conditions.values(found[0].theta) @ root.T).std(axis=0)
    distance = Distance(conditions, root / np.exp(np.log(spreads[spreads > 0]).mean()))
    best, *others = search(distance, [point.theta for point in found])
    polished = least_squares(distance, best.theta)
    if polished and polished.value <= best.value + 1e-9 * (1 + best.value):
        best = polished
    return distance, [best, *others]


def _search_saddle(
    objective: Objective, distance: Distance, settings: Settings, found: list[Point]
) -> list[Point]:
    """Start from the two-step estimates, and look further if that fails."""
    theta = found[0].theta
    near = scatter_near(distance, theta, settings.scattered) if settings.scattered else []
    ends = search(objective, [*(point.theta for point in found), *settings.starts, *near])
    if not ends[0].converged:
        further = scatter_near(distance, theta, RESTARTS)
        if isinstance(objective, Likelihood):
            further.append(enter_hull(objective, theta))
        ends = ranked([*ends, *search(objective, further)])
    if not np.isnan(ends[0].value):
        return ends
    if isinstance(objective, Likelihood):
        raise ConvexHullError(
            "No parameters were found at which zero is inside the convex hull of the moments, so "
            "no positive weights fit the model. It is far from the data, or has too many moments "
            "for them. Use fewer moments, shorter blocks, or the method gmm or cue."
        )
    raise EstimationError("The moments' variance is singular at every start. Use the method gmm.")
