"""The variance of continuously updated GMM when the moments are many and weak."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.moments.estimation import MomentEstimate


def newey_windmeijer(found: MomentEstimate, root: Floats, center: bool = False) -> Floats:
    """Newey and Windmeijer's (2009) ``H^-1 D' W D H^-1 / n``, for independent rows.

    H is the Hessian of the criterion, W its weight ``root' root``, and D the Jacobian under the
    implied probabilities.
    """
    conditions, theta = found.objective.conditions, found.theta
    g, mean = conditions.values(theta), conditions.mean(theta)
    tilts = 1 - (g - center * mean) @ (root.T @ (root @ mean))
    slopes = root @ conditions.jacobian(theta, tilts / tilts.sum())
    half = np.linalg.solve(found.objective.at(theta, exact=True).hessian, slopes.T)
    return np.asarray(half @ half.T / conditions.n)
