"""A likelihood's multiplier at one value of the parameters."""

from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.gel import GAMMA, solve_gel
from momentlab.numerics.gel_newton import TOLERANCE, carrier_terms

_PLAIN_STEPS = 8


class Tilt(NamedTuple):
    """The solution for units (b, q), with ``statistic`` as in `numerics.gel`.

    ``slopes`` (b,) are ``(1 + gamma v)^(1 / gamma)`` at ``v = units @ multiplier``, to which the
    probabilities are proportional, and ``bends`` (b,) their derivatives in v.
    """

    multiplier: Floats
    statistic: float
    slopes: Floats
    bends: Floats


def tilt(units: Floats, gamma: float, start: Floats | None = None) -> Tilt | None:
    """Solve from the multiplier ``start``; None if no probabilities meet the moments."""
    with np.errstate(all="ignore"):
        if gamma in (GAMMA["el"], GAMMA["et"]) and (easy := _plain_newton(units, gamma, start)):
            return easy
        found = solve_gel(units[None], gamma, start=None if start is None else start[None])
        if not found.solved[0]:
            return None
        multiplier = found.multiplier[0]
        _, slopes, bends = carrier_terms(units @ multiplier, gamma)
        return Tilt(multiplier, float(found.statistic[0]), slopes, bends)


def _plain_newton(units: Floats, gamma: float, start: Floats | None) -> Tilt | None:
    """Undamped steps for EL and ET, if they soon converge, as they do near an estimate.

    `solve_gel` prepares for batches and hard cases, which would take a third of a small fit's
    time in benchmarks/moments.py.
    """
    multiplier = np.zeros(units.shape[1]) if start is None else start
    for _ in range(_PLAIN_STEPS):
        losses, slopes, bends = carrier_terms(units @ multiplier, gamma)
        if not np.isfinite(loss := float(losses.sum())):
            return None
        gradient = slopes @ units
        try:
            step = np.linalg.solve((units.T * bends) @ units, gradient)
        except np.linalg.LinAlgError:
            return None
        if 0 <= gradient @ step < TOLERANCE * slopes.sum():
            return Tilt(multiplier, max(-2 * loss, 0.0), slopes, bends)
        multiplier = multiplier - step
    return None
