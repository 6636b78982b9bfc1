"""Whether the moments determine the parameters, and if not, why."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import EstimationError, IdentificationError
from momentlab.core.inputs import check_independent, is_constant
from momentlab.inference.sandwich import undetermined
from momentlab.inference.whitening import rough_root
from momentlab.moments.conditions import Conditions
from momentlab.moments.function import UserConditions
from momentlab.moments.linear import LinearConditions
from momentlab.moments.search import Point


def neutral_root(conditions: Conditions, theta: Floats) -> Floats:
    """A whitener that takes the units out of the moments, even if their variance is singular."""
    if isinstance(conditions, LinearConditions):
        return conditions.root
    g = conditions.values(theta)
    if not conditions.surplus:
        # A moment that only defines a parameter is zero in every row, and has no scale of its own.
        spread, size = g.std(axis=0), np.abs(conditions.jacobian(theta)) @ np.abs(theta)
        if (vanished := spread < 1e-10 * size).any():
            return np.diag(1 / np.where(vanished, size, np.where(spread > 0, spread, 1.0)))
    return rough_root(g)


def undetermined_parameters(conditions: Conditions, jacobian: Floats, root: Floats) -> list[str]:
    """The parameters that a Jacobian, in the units of ``root``, leaves free."""
    # Finite differences are good to about eight digits.
    tolerance = 1e-9 if isinstance(conditions, LinearConditions) else 1e-7
    with np.errstate(all="ignore"):
        slopes = root @ jacobian
        slopes[~np.isfinite(slopes)] = 0.0
        slopes /= np.abs(slopes).max(axis=0) + 1e-300
    return undetermined(slopes, conditions.parameters.names, tolerance)


def undetermined_at(conditions: Conditions, theta: Floats) -> list[str]:
    """The parameters that the moments leave free at one point."""
    return undetermined_parameters(
        conditions, conditions.jacobian(theta), neutral_root(conditions, theta)
    )


def require_identified(
    conditions: Conditions, point: Point, free: list[str], efficient: bool
) -> None:
    """Name what keeps the moments from determining the parameters."""
    theta = point.theta
    if isinstance(conditions, UserConditions):
        conditions.require_smooth(theta)
    if free or (efficient and conditions.surplus):
        if isinstance(conditions, LinearConditions):
            conditions.require_variation(theta)
        # Where a search for a root runs away, as a separated logit's does, every moment fades.
        g = conditions.values(theta if conditions.surplus else conditions.parameters.start)
        if conditions.surplus or not is_constant(g).any():
            check_independent(g, conditions.moment_names, "moment")
    if conditions.on_bound(theta).any():
        return
    if free:
        raise IdentificationError(
            f"The moments do not determine {', '.join(free)}: their Jacobian has low rank at "
            f"{conditions.describe(theta)}. Fix one of these or add a moment that depends on it. "
            "If the search ran away, give bounds or another start."
        )
    if not conditions.surplus and not point.converged:
        raise EstimationError(
            "There are as many moments as parameters, but no search brought them to zero. The "
            f"best ended at {conditions.describe(theta)}. They may have no root for these data; "
            "else give another start."
        )
