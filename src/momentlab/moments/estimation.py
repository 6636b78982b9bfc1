"""From preliminary estimates to those of each method.

A fit has two stages. `preliminary` finds a consistent estimate from starts that may be poor, and
`estimate` takes the method's own steps from there. Both minimise with `search.search`.
"""

from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import ConvexHullError, EstimationError, InputError
from momentlab.core.inputs import check_independent, linear_dependence
from momentlab.inference.kernels import KernelRows
from momentlab.inference.rows import Rows
from momentlab.inference.two_way import TwoWayRows
from momentlab.inference.whitening import whitener
from momentlab.moments.classical import liml
from momentlab.moments.conditions import Conditions
from momentlab.moments.criteria import FixedWeight, Likelihood, Objective, UpdatedWeight
from momentlab.moments.linear import LinearConditions
from momentlab.moments.search import Point, enter_hull, polish, ranked, search
from momentlab.moments.settings import Settings
from momentlab.moments.starts import scatter_near

_MAX_ITERATIONS = 500


class MomentEstimate(NamedTuple):
    """The minimum of ``objective``, and the ``rivals`` where other searches ended.

    ``first_root`` is L for the first step's weight ``L' L``, if the estimate depends on it.
    ``kappa`` is LIML's, which minimises no such objective.
    """

    theta: Floats
    value: float
    converged: bool
    objective: Objective
    rivals: list[Point]
    first_root: Floats | None = None
    kappa: float = 1.0


def estimate(
    conditions: Conditions, rows: Rows, settings: Settings, found: list[Point]
) -> MomentEstimate:
    """Run the method's steps, each from all the points that the last one ``found``."""
    if not conditions.surplus and not conditions.on_bound(found[0].theta).any():
        # Every method is at the root. Its criterion is needed only to test other values.
        own = _own_objective(conditions, rows, settings, found[0].theta)
        return MomentEstimate(found[0].theta, 0.0, found[0].converged, own, found[1:])
    if settings.method == "liml" and isinstance(conditions, LinearConditions):
        theta, kappa = liml(conditions)
        two_stage = FixedWeight(conditions, conditions.root)
        value = float(two_stage.at(theta).value)
        return MomentEstimate(theta, value, True, two_stage, [], conditions.root, kappa)
    first_root, converged = None, True
    if settings.method in ("gmm", "onestep") and conditions.surplus:
        first, found = _first_step(conditions, settings.first_root, found)
        first_root, converged = first.root, found[0].converged
        if settings.method == "onestep":
            return MomentEstimate(*found[0], first, found[1:], first_root)

    if settings.method == "cue" or settings.gamma is not None:
        return _search_saddle(conditions, rows, settings, found)

    def step(found: list[Point]) -> tuple[FixedWeight, list[Point]]:
        g = conditions.values(found[0].theta)
        distance = FixedWeight(conditions, efficient_root(conditions, rows, g, settings.center))
        return distance, search(distance, [point.theta for point in found], near=True)

    before = found[0].theta
    distance, found = step(found)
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
    theta, value, ended = found[0]
    return MomentEstimate(theta, value, converged and ended, distance, found[1:], first_root)


def efficient_root(conditions: Conditions, rows: Rows, g: Floats, center: bool) -> Floats:
    """L for the efficient weight ``L' L``, or an error that says why there is none."""
    root = whitener(rows.covariance(g, center))
    if np.isfinite(root).all() and len(root) <= rows.df:
        return root
    check_independent(g, conditions.moment_names, "moment")
    if len(root) > rows.df:
        cause = f"Those allow at most {int(rows.df)}, dummies included"
    elif isinstance(rows, KernelRows | TwoWayRows):
        cause = "Their variance is singular"
    else:
        dependence = linear_dependence(rows.sums(g), conditions.moment_names, "moment")
        cause = dependence[0] if dependence else "They are nearly collinear"
    raise InputError(
        f"The {len(root)} moments have no efficient weight with {rows.units}. {cause}. Use fewer "
        "moments, or the method onestep."
    )


def _own_objective(
    conditions: Conditions, rows: Rows, settings: Settings, theta: Floats
) -> Objective:
    if settings.gamma is not None:
        return Likelihood(conditions, rows, settings.gamma)
    if settings.method == "cue":
        return UpdatedWeight(conditions, rows, settings.center)
    covariance = rows.covariance(conditions.values(theta), settings.center)
    return FixedWeight(conditions, whitener(covariance))


def _first_step(
    conditions: Conditions, given: Floats | None, found: list[Point]
) -> tuple[FixedWeight, list[Point]]:
    """Two-stage least squares for a linear model, else the identity, unless a weight is given."""
    if given is None and isinstance(conditions, LinearConditions):
        return FixedWeight(conditions, conditions.root), found
    root = np.eye(len(conditions.moment_names)) if given is None else given
    # A constant factor changes no estimate, and gives the minimiser's tolerance a meaning.
    spreads = (conditions.values(found[0].theta) @ root.T).std(axis=0)
    distance = FixedWeight(conditions, root / np.exp(np.log(spreads[spreads > 0]).mean()))
    best, *others = search(distance, [point.theta for point in found])
    polished = polish(distance, best.theta)
    if polished and polished.value <= best.value + 1e-9 * (1 + best.value):
        best = polished
    return distance, [best, *others]


def _search_saddle(
    conditions: Conditions, rows: Rows, settings: Settings, found: list[Point]
) -> MomentEstimate:
    """Start from the preliminary estimates; if that fails, from GMM's and around it."""
    theta = found[0].theta
    objective = _own_objective(conditions, rows, settings, theta)
    root = efficient_root(conditions, rows, conditions.values(theta), settings.center)
    distance = FixedWeight(conditions, root)
    around = scatter_near(distance, theta, settings.scattered) if settings.scattered else []
    ends = search(
        objective, [*(point.theta for point in found), *settings.starts, *around], near=True
    )
    if not ends[0].converged:
        theta = search(distance, [theta])[0].theta
        further = [theta, *scatter_near(distance, theta, settings.restarts)]
        if isinstance(objective, Likelihood):
            further.append(enter_hull(objective, np.zeros(len(theta), dtype=bool), theta).theta)
        ends = ranked([*ends, *search(objective, further)])
    if not np.isnan(ends[0].value):
        return MomentEstimate(*ends[0], objective, ends[1:])
    if isinstance(objective, Likelihood):
        raise ConvexHullError(
            "No parameters were found at which zero is inside the convex hull of the moments, so "
            "no positive weights fit the model. It is far from the data, or has too many moments "
            "for them. Use fewer moments, shorter blocks, or the method gmm or cue."
        )
    raise EstimationError("The moments' variance is singular at every start. Use the method gmm.")
