"""The minimiser: damped Newton steps for a batch of problems.

All problems are evaluated in one call, since SciPy's minimisers would spend most of a small fit
on Python's overhead. No problem's path depends on its neighbours.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.numerics.algebra import positive_definite, solve, unit_diagonal
from momentlab.numerics.derivatives import gradient_and_hessian

_MAX_STEPS = 300
# Bounds on the Newton decrement, which is twice the fall that a step predicts and has no units.
# Above the first, scoring is the safer step. Below the second, one last step leaves about 1e-10.
_NEAR, _TOLERANCE = 0.1, 1e-10
_RIDGE = 1e-13
_MAX_DAMPING = 1e12
# Scoring steps that need more damping than this zigzag, as they do in a model that fits badly.
_STRUGGLING = 0.01
# For a compiled search that is to make the same steps.
SETTINGS = _MAX_STEPS, _NEAR, _TOLERANCE, _RIDGE, _MAX_DAMPING


class Local(NamedTuple):
    """A criterion near some points. ``value`` is NaN where it does not exist.

    ``metric`` is the positive semi-definite part of ``hessian``, which may be left out.
    """

    value: Floats
    gradient: Floats
    metric: Floats
    hessian: Floats


# Arguments: parameters, the problems that they belong to, and whether the Hessian is wanted.
# The value should have no units, as a log-likelihood per observation has none.
Criterion = Callable[[Floats, Ints, bool], Local]
Bounds = tuple[Floats, Floats]


class Minimum(NamedTuple):
    """The last point of each search. ``converged`` certifies a local minimum."""

    theta: Floats
    value: Floats
    converged: Flags


def minimise(
    criterion: Criterion,
    theta: Floats,
    rows: Ints,
    near: bool = False,
    *,
    bounds: Bounds | None = None,
    longest_move: float | None = None,
    cheap_hessian: bool = False,
) -> Minimum:
    """Search from ``theta`` (problems, p), with Marquardt's damping, which is invariant to units.

    Parameters
    ----------
    rows : (problems,)
        Passed on to the criterion, to say which problem each point belongs to.
    near : bool
        The start is close to a minimum, so use the exact Hessian from the first step.
    bounds : pair of (p,), optional
        Lower and upper bounds, which the start must respect.
    longest_move : float, optional
        No step moves a parameter further, which keeps a search in the valley where it began.
    cheap_hessian : bool
        Turn to Newton's steps as soon as a scoring step fails, and not only near the minimum.
    """
    out = Minimum(theta.copy(), np.empty(len(theta)), np.zeros(len(theta), dtype=bool))
    active = np.arange(len(theta))
    damping, exact = np.zeros(len(theta)), np.full(len(theta), near)
    here = criterion(theta, rows, near)
    for steps_left in range(_MAX_STEPS, -1, -1):
        free = here if bounds is None else _hold_at_bounds(here, theta, bounds)
        step, convex = _step(free, damping, exact)
        decrement = -np.vecdot(free.gradient, step)
        trial = _move(theta, step, bounds, longest_move)

        # Written so that NaN stops a search too.
        alive = (here.value < np.inf) & (damping < _MAX_DAMPING)
        moving = alive & (decrement >= _TOLERANCE)
        if not (steps_left and moving.all()):
            flat = alive & (decrement < _TOLERANCE)
            # A flat point is judged only by an undamped step with the exact Hessian.
            judged = flat & exact & (damping == 0)
            done = judged | ~(flat | moving) | (steps_left == 0)
            converged = judged & convex
            finished = active[done]
            out.theta[finished] = np.where(converged[:, None], trial, theta)[done]
            out.value[finished] = (here.value - np.where(converged, decrement / 2, 0.0))[done]
            out.converged[finished] = converged[done]
            if done.all():
                break
            going = ~done
            active, theta, trial = active[going], theta[going], trial[going]
            decrement, damping, exact = decrement[going], damping[going], exact[going]
            here = Local(*(part[going] for part in here))

        exact_next = (decrement < _NEAR) | (cheap_hessian & (damping > _STRUGGLING))
        there = criterion(trial, rows[active], bool(exact_next.any()))
        promised = np.maximum(np.vecdot(here.gradient, theta - trial), 0.0)
        # Allow for rounding error, or a search could stall one step short of its tolerance.
        rounding = 1e-12 * (1 + np.abs(here.value))
        accepted = there.value <= here.value + rounding - 0.05 * promised
        if not accepted.all():
            trial, exact_next = (
                _either(accepted, trial, theta),
                _either(accepted, exact_next, exact),
            )
            there = Local(*(_either(accepted, *pair) for pair in zip(there, here, strict=True)))
        theta, exact, here = trial, exact_next, there
        eased = np.where((damping > 1e-9) & (decrement >= _TOLERANCE), damping / 10, 0.0)
        least = np.where(cheap_hessian & (decrement > _NEAR), 10 * _STRUGGLING, 1e-3)
        damping = np.where(accepted, eased, np.maximum(4 * damping, least))
    return out


def _either(condition: Flags, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`np.where` along the leading axis."""
    return np.where(condition.reshape(-1, *[1] * (first.ndim - 1)), first, second)


def _hold_at_bounds(here: Local, theta: Floats, bounds: Bounds) -> Local:
    """Take out of the problem the parameters that the gradient pushes against a bound."""
    lower, upper = bounds
    held = ((theta <= lower) & (here.gradient > 0)) | ((theta >= upper) & (here.gradient < 0))
    crossed, identity = held[:, :, None] | held[:, None, :], np.eye(theta.shape[1])
    return Local(
        here.value,
        np.where(held, 0.0, here.gradient),
        np.where(crossed, identity, here.metric),
        np.where(crossed, identity, here.hessian),
    )


def _step(here: Local, damping: Floats, exact: Flags) -> tuple[Floats, Flags]:
    """Newton's step where the Hessian is known and positive definite, else the scoring step."""
    matrix, scale = unit_diagonal(here.metric)
    ridge = (damping + _RIDGE)[:, None, None] * np.eye(scale.shape[1])
    matrix += ridge
    convex = exact
    if exact.any():
        hessian = here.hessian / (scale[:, :, None] * scale[:, None, :]) + ridge
        convex = exact & positive_definite(hessian)
        matrix = np.where(convex[:, None, None], hessian, matrix)
    return -solve(matrix, (here.gradient / scale)[..., None])[..., 0] / scale, convex


def _move(theta: Floats, step: Floats, bounds: Bounds | None, longest: float | None) -> Floats:
    if longest is not None:
        step = step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / longest, 1)
    return theta + step if bounds is None else np.clip(theta + step, *bounds)


def keep_better(best: Minimum, found: Minimum, rows: Ints) -> None:
    """Overwrite ``best`` at ``rows`` where ``found`` is lower. A search that converged wins a tie.

    A local minimum above a point already seen is not the estimate, so it does not count.
    """
    tie = 1e-9 * (found.converged.astype(int) - best.converged[rows])
    better = np.isnan(best.value[rows]) | (found.value <= best.value[rows] + tie)
    for kept, new in zip(best, found, strict=True):
        kept[rows[better]] = new[better]


def minimise_from(
    criterion: Criterion,
    starts: Iterable[Floats],
    near: bool = False,
    *,
    every_start: bool = False,
    bounds: Bounds | None = None,
    longest_move: float | None = None,
) -> Minimum:
    """The lowest of several searches, each from a start of shape (problems, p).

    Later starts are tried only where no search has converged, unless ``every_start``.
    ``near`` describes the first start.
    """

    def search(theta: Floats, rows: Ints, near: bool) -> Minimum:
        return minimise(criterion, theta, rows, near, bounds=bounds, longest_move=longest_move)

    return best_of(search, starts, near, every_start)


def best_of(
    search: Callable[[Floats, Ints, bool], Minimum],
    starts: Iterable[Floats],
    near: bool = False,
    every_start: bool = False,
) -> Minimum:
    """`minimise_from` for any ``search(theta, rows, near)``."""
    remaining = iter(starts)
    first = next(remaining)
    best = search(first, np.arange(len(first)), near)
    while (rows := np.flatnonzero(every_start | ~best.converged)).size:
        if (start := next(remaining, None)) is None:
            break
        keep_better(best, search(start[rows], rows, False), rows)
    return best


def from_values(objective: Callable[[Floats, Ints], Floats], step: float = 1e-4) -> Criterion:
    """A criterion by finite differences, in parameters that are of order one.

    ``objective(points, rows)`` takes several points for each problem, (problems, points, p).
    """

    def criterion(theta: Floats, rows: Ints, exact: bool) -> Local:
        value, gradient, hessian = gradient_and_hessian(lambda x: objective(x, rows), theta, step)
        usable = np.isfinite(hessian).all(axis=(1, 2))
        gradient[~usable], hessian[~usable] = 0.0, 0.0
        # Absolute curvatures make every step go downhill.
        curvatures, axes = np.linalg.eigh(hessian)
        metric = (axes * np.maximum(np.abs(curvatures), 1e-7)[:, None]) @ axes.mT
        return Local(np.where(usable, value, np.nan), gradient, metric, hessian)

    return criterion
