"""Damped Newton steps for a batch of problems. No problem's path depends on its neighbours."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.covariance.algebra import positive_definite, solve, unit_diagonal

_MAX_STEPS = 300
# Bounds on the Newton decrement, which is twice the fall that a step predicts and has no units.
# Above the first, scoring is the safer step. Below the second, one last step leaves about 1e-10.
_NEAR, _TOLERANCE = 0.1, 1e-10
_RIDGE = 1e-13


class Local(NamedTuple):
    """A criterion near some points. ``value`` is NaN where it does not exist.

    ``metric`` is the positive semi-definite part of ``hessian``, which may be left out.
    """

    value: Floats
    gradient: Floats
    metric: Floats
    hessian: Floats


# Arguments: parameters, the problems that they belong to, and whether the Hessian is wanted.
Criterion = Callable[[Floats, Ints, bool], Local]


class Minimum(NamedTuple):
    """The last point of each search. ``converged`` certifies a local minimum."""

    theta: Floats
    value: Floats
    converged: Flags


def minimise(criterion: Criterion, theta: Floats, rows: Ints, near: bool = False) -> Minimum:
    """Search from ``theta``, with Marquardt's damping, which is invariant to units."""
    out = Minimum(theta.copy(), np.empty(len(theta)), np.zeros(len(theta), dtype=bool))
    active = np.arange(len(theta))
    damping, exact = np.zeros(len(theta)), np.full(len(theta), near)
    here = criterion(theta, rows, near)
    for remaining in range(_MAX_STEPS, -1, -1):
        step, curved = _step(here, damping, exact)
        decrement = -np.vecdot(here.gradient, step)
        # Written so that NaN stops a search too.
        alive = (here.value < np.inf) & (damping < 1e12)
        moving = alive & (decrement >= _TOLERANCE)
        if not (remaining and moving.all()):
            flat = alive & (decrement < _TOLERANCE)
            # A flat point is judged only by an undamped step with the exact Hessian.
            undamped = damping == 0
            done = np.where(flat, exact & undamped, ~moving) | (remaining == 0)
            won = flat & curved & undamped
            fall = np.where(won, decrement / 2, 0.0)
            last = np.where(won[:, None], theta + step, theta), here.value - fall
            for kept, found in zip(out, (*last, won), strict=True):
                kept[active[done]] = found[done]
            if done.all():
                break
            active, theta, step, decrement, damping, exact, *parts = (
                part[~done] for part in (active, theta, step, decrement, damping, exact, *here)
            )
            here = Local(*parts)
        trial, wanted = theta + step, decrement < _NEAR
        there = criterion(trial, rows[active], bool(wanted.any()))
        # Allow for rounding error, or a search could stall one step short of its tolerance.
        better = there.value <= here.value * (1 + 1e-12) + 1e-12 - 0.05 * decrement
        if not better.all():
            there = Local(*(part.copy() for part in there))
            for new, old in zip((trial, wanted, *there), (theta, exact, *here), strict=True):
                new[~better] = old[~better]
        theta, exact, here = trial, wanted, there
        eased = damping * ((damping > 1e-9) & (decrement >= _TOLERANCE)) / 10
        damping = np.where(better, eased, np.maximum(4 * damping, 1e-3))
    return out


def _step(here: Local, damping: Floats, exact: Flags) -> tuple[Floats, Flags]:
    """Newton's step where the Hessian is known and positive definite, else the scoring step."""
    matrix, scale = unit_diagonal(here.metric)
    ridge = (damping + _RIDGE)[:, None, None] * np.eye(scale.shape[1])
    matrix += ridge
    curved = exact
    if exact.any():
        hessian = here.hessian / (scale[:, :, None] * scale[:, None, :]) + ridge
        curved = exact & positive_definite(hessian)
        matrix = np.where(curved[:, None, None], hessian, matrix)
    return -solve(matrix, (here.gradient / scale)[..., None])[..., 0] / scale, curved
