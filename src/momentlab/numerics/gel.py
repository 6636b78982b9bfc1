"""Generalized empirical likelihood: weights under which given moments average to zero.

For moments ``g_i`` the weights are proportional to ``(1 + gamma v_i)^(1 / gamma)`` with
``v_i = lambda' g_i``, the Cressie-Read family in Newey and Smith's (2004) form. ``gamma`` is
-1 for empirical likelihood, 0 for exponential tilting and 1 for Euclidean likelihood. Only the
last gives negative weights; for any other positive ``gamma`` they stop at zero.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.batches import slices
from momentlab.core.errors import ConvexHullError, EstimationError, InputError
from momentlab.numerics.gel_newton import newton

GAMMA = {"el": -1.0, "et": 0.0, "eu": 1.0}
# A search from outside the convex hull asks the weights to take the moments' mean these shares of
# the way to zero, in turn. Each problem starts where the last one ended.
HULL_FRACTIONS = (0.05, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97, 0.99, 1.0)

# Largest accepted weighted mean of a moment, in root mean squares of that moment.
_TOLERANCE = 1e-8
# Slices of this many numbers stay in the processor's cache.
_SLICE = 1 << 17


class Status(IntEnum):
    """How a problem ended."""

    SOLVED = 0
    OUTSIDE_HULL = 1
    SINGULAR = 2
    NOT_CONVERGED = 3


@dataclass(frozen=True)
class GelSolution:
    """Solutions of a batch of problems. Where one failed, its numbers are NaN.

    Attributes
    ----------
    weights : (samples, b)
    multiplier : (samples, k)
        ``lambda``, in the inverse units of the moments.
    statistic : (samples,)
        ``2 sum(rho(v_i) - rho(0))``, chi-square on k degrees of freedom for independent rows.
    status : (samples,)
        `Status` codes.
    """

    weights: Floats
    multiplier: Floats
    statistic: Floats
    status: Ints

    @property
    def solved(self) -> Flags:
        """Which problems have weights that passed the check."""
        return self.status == Status.SOLVED


def require_solved(status: Ints, what: str, remedy: str) -> None:
    """Raise the error that explains the first failure, if there is one."""
    if not status.any():
        return
    failures = status[status != Status.SOLVED]
    if failures[0] == Status.OUTSIDE_HULL:
        raise ConvexHullError(
            f"Zero is not inside the convex hull of {what}, so no positive weights make "
            f"them average to zero. {remedy}"
        )
    if failures[0] == Status.SINGULAR:
        raise InputError(f"No weights exist because {what} are constant or collinear.")
    raise EstimationError(f"The weights for {what} did not converge. {remedy}")


def solve_gel(
    moments: Floats,
    gamma: float,
    *,
    adjusted: bool = False,
    start: Floats | None = None,
    prior: Floats | None = None,
    many: bool = False,
) -> GelSolution:
    """Solve one problem per sample. Each result is checked, and none depends on its neighbours.

    Parameters
    ----------
    moments : (samples, b, k)
    gamma : float
        The Cressie-Read parameter; see `GAMMA`.
    adjusted : bool
        Add the row ``-a mean(g)`` with ``a = max(1, log(b) / 2)``, which puts zero inside the
        hull (Chen, Variyath and Abraham 2008). That row is a combination of the real ones, so
        its weight is folded into theirs. The result sums to one and meets the moments, and so
        has negative entries when zero is outside the real rows' hull.
    start : (samples, k), optional
        Multipliers to start from, such as those of a nearby problem.
    prior : (b,), optional
        Positive design weights with mean one. Each row's weight is then a multiple of its own.
    many : bool
        Try a compiled search first where there are several moments. It is five times as fast
        on many small problems, and slower on a few until it has been compiled.
    """
    samples, b, k = moments.shape
    result = GelSolution(
        np.empty((samples, b)),
        np.empty((samples, k)),
        np.empty(samples),
        np.empty(samples, dtype=np.int64),
    )
    adjustment = max(1.0, math.log(b) / 2)
    classic = gamma in GAMMA.values() and prior is None
    share = 1 / b if prior is None else prior / b
    if adjusted and prior is not None:
        prior = np.append(prior, 1.0)
    for part in slices(samples, _SLICE // (b * k), "GEL weights"):
        g, weights = np.asarray(moments[part], dtype=float), result.weights[part]
        if adjusted:
            g = np.ascontiguousarray(g)
            pseudo = -adjustment * (g.mean(axis=1) if prior is None else share @ g)[:, None]
            g, weights = np.concatenate([g, pseudo], axis=1), np.empty((len(g), b + 1))
        outputs = result.multiplier[part], result.statistic[part], result.status[part]
        if classic and k == 1:
            from momentlab.numerics.gel_kernel import solve_scalar

            solve_scalar(
                np.ascontiguousarray(g[..., 0]), float(gamma), _TOLERANCE, weights, *outputs
            )
        elif classic and many:
            _solve_many(g, gamma, weights, *outputs)
        else:
            first = None if start is None else start[part]
            _solve_vector(g, gamma, first, weights, *outputs, prior)
        if adjusted:
            real = weights[:, :b] - adjustment * share * weights[:, b:]
            np.divide(real, real.sum(axis=1, keepdims=True), out=result.weights[part])
            # Far outside the hull the sum is small, and dividing by it magnifies any residual.
            residual = np.abs(np.vecmat(result.weights[part], g[:, :b]))
            missed = (residual > 100 * _TOLERANCE * np.abs(g).max(axis=1)).any(axis=1)
            result.weights[part][missed], result.status[part][missed] = np.nan, Status.NOT_CONVERGED
    return result


def _solve_many(
    g: Floats, gamma: float, weights: Floats, multiplier: Floats, statistic: Floats, status: Ints
) -> None:
    """The kernel solves the easy problems, and leaves the rest to `_solve_vector`."""
    from momentlab.numerics.gel_kernel import solve_easy

    outputs = weights, multiplier, statistic, status
    solve_easy(np.ascontiguousarray(g.mT), float(gamma), *outputs)
    if (hard := np.flatnonzero(status)).size:
        found = weights[hard], multiplier[hard], statistic[hard], status[hard]
        _solve_vector(g[hard], gamma, None, *found)
        weights[hard], multiplier[hard], statistic[hard], status[hard] = found


def _solve_vector(
    g: Floats,
    gamma: float,
    start: Floats | None,
    weights: Floats,
    multiplier: Floats,
    statistic: Floats,
    status: Ints,
    prior: Floats | None = None,
) -> None:
    """Whiten the moments, so that tolerances have no units, then solve and check."""
    g = np.ascontiguousarray(g)
    b, k = g.shape[1:]
    weights[:], multiplier[:], statistic[:], status[:] = np.nan, np.nan, np.nan, Status.SINGULAR
    if b <= k:
        return
    with np.errstate(all="ignore"):
        size = np.abs(g).max(axis=1)
        usable = (np.isfinite(size) & (size > 0)).all(axis=1)
        g = g / size[:, None, :]
        g[~usable] = 0.0
        root = np.divide(np.linalg.qr(g, mode="r"), math.sqrt(b))
        pivots = np.abs(np.diagonal(root, axis1=1, axis2=2))
        rows = np.flatnonzero((pivots > 1e-9 * np.linalg.norm(root, axis=1)).all(axis=1))
        root, size = root[rows], size[rows]
        inverse = np.linalg.inv(root)
        g = (g if len(rows) == len(g) else g[rows]) @ inverse
        first = None if start is None else np.matvec(root, start[rows] * size)
        found = newton(g, gamma, first, prior)

        total = found.weights.sum(axis=1, keepdims=True)
        normalised = found.weights / total
        meets = (np.abs(np.vecmat(normalised, g)).max(axis=1) < _TOLERANCE) & (
            np.abs(normalised.sum(axis=1) - 1) < _TOLERANCE
        )
    solved = found.converged & meets
    # Euclidean weights fail only when a combination of the moments is constant.
    failure = Status.SINGULAR if gamma == 1 else Status.NOT_CONVERGED
    status[rows] = np.select(
        [solved, found.separated], [Status.SOLVED, Status.OUTSIDE_HULL], failure
    )
    weights[rows[solved]] = normalised[solved]
    multiplier[rows[solved]] = (np.matvec(inverse, found.multiplier) / size)[solved]
    statistic[rows[solved]] = np.maximum(-2 * b * found.loss[solved], 0.0)
