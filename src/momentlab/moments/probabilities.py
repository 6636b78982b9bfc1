"""The probabilities of the units under which the moments hold exactly."""

from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.gel import GAMMA, require_solved, solve_gel
from momentlab.numerics.gel_newton import carrier_terms


class Tilt(NamedTuple):
    """A likelihood's solution for units (b, q), with ``statistic`` as in `numerics.gel`.

    ``slopes`` (b,) are ``(1 + gamma v)^(1 / gamma)`` at ``v = units @ multiplier``, to which the
    probabilities are proportional, and ``curvatures`` (b,) their derivatives in v.
    """

    multiplier: Floats
    statistic: float
    slopes: Floats
    curvatures: Floats


def tilt(units: Floats, gamma: float, start: Floats | None = None) -> Tilt | None:
    """Solve from the multiplier ``start``; None if no probabilities meet the moments."""
    with np.errstate(all="ignore"):
        found = solve_gel(units[None], gamma, start=None if start is None else start[None])
        if not found.solved[0]:
            return None
        multiplier = found.multiplier[0]
        _, slopes, curvatures = carrier_terms(units @ multiplier, gamma)
        return Tilt(multiplier, float(found.statistic[0]), slopes, curvatures)


def likelihood_probabilities(units: Floats, gamma: float) -> Floats:
    """Those of a likelihood, (b,); NaN if there are none."""
    solution = tilt(units, gamma)
    slopes = np.full(len(units), np.nan) if solution is None else solution.slopes
    return np.asarray(slopes / slopes.sum())


def euclidean_probabilities(units: Floats) -> Floats:
    """Back and Brown's, (b,), which go with a GMM estimate."""
    solution = solve_gel(units[None], GAMMA["eu"])
    require_solved(solution.status, "the moments", "Use fewer of them.")
    return np.asarray(solution.weights[0])


def usable(probabilities: Floats | None) -> Floats | None:
    """The probabilities, if there are any and none is negative."""
    return probabilities if probabilities is not None and (probabilities >= 0).all() else None
