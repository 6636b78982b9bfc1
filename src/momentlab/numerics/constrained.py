"""Minimising under constraints, by the augmented Lagrangian (Nocedal and Wright 2006, 17.3-17.4).

Each round calls `minimise` on the criterion plus a penalty, and then updates the multipliers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.expressions import Expression
from momentlab.numerics.algebra import diagonal
from momentlab.numerics.minimise import Criterion, Local, Minimum, minimise

# Each round's penalty, beside the criterion's own curvature. A round divides the error by about
# its penalty. The soft first one lets the search follow a curve, and linear constraints skip it.
_PENALTIES = (1e1, 1e3, 1e6, 1e6, 1e6, 1e6, 1e7, 1e7, 1e8, 1e8)
# A constraint holds within this distance, in units over which the criterion changes by about 1.
_TOLERANCE = 1e-9


class Constraints(NamedTuple):
    """Each function is zero if it is ``equal``, and otherwise at least zero."""

    functions: Sequence[Expression] = ()
    equal: Flags = np.zeros(0, dtype=bool)

    def expand(self, theta: Floats) -> tuple[Floats, Floats, dict[int, Floats]]:
        """Values (n, m), gradients (n, m, p), and the Hessian (n, p, p) of each nonlinear one."""
        values = np.empty((len(theta), len(self.functions)))
        slopes, hessians = np.empty((*values.shape, theta.shape[1])), {}
        for i, function in enumerate(self.functions):
            values[:, i, None, None], slopes[:, i, None], hessian = function.derivatives(theta)
            if np.ndim(hessian):
                hessians[i] = hessian
        return values, slopes, hessians

    def project(self, theta: Floats) -> Floats:
        """Points near ``theta`` (n, p) that meet the constraints, if Newton's steps find any."""
        for _ in range(30 if self.functions else 0):
            values, slopes, _ = self.expand(theta)
            counted = (self.equal | (values < 0)) & np.isfinite(values + slopes.sum(axis=2))
            inverse = np.linalg.pinv(np.where(counted[..., None], slopes, 0.0))
            theta = theta - np.matvec(inverse, np.where(counted, values, 0.0))
        return theta

    def is_nonlinear(self, p: int) -> bool:
        """Whether some function of the p parameters is."""
        return bool(self.functions) and bool(self.expand(np.ones((1, p)))[2])


def minimise_subject_to(
    constraints: Constraints, criterion: Criterion, theta: Floats, rows: Ints, near: bool = False
) -> Minimum:
    """`minimise`, from a start that need not meet the constraints. A minimum meets them."""
    if not constraints.functions:
        return minimise(criterion, theta, rows, near, cheap_hessian=True)
    out = Minimum(theta.copy(), np.full(len(theta), np.nan), np.zeros(len(theta), dtype=bool))
    going, lagrangian = np.arange(len(theta)), _Lagrangian(constraints, criterion, theta, rows)
    for penalty in _PENALTIES[0 if constraints.is_nonlinear(theta.shape[1]) else 1 :]:
        lagrangian.tighten(out.theta[going], going, penalty)
        found = minimise(lagrangian, out.theta[going], going, near, cheap_hessian=True)
        out.theta[going], near = found.theta, True
        settled = lagrangian.update(found.theta, going) < _TOLERANCE
        # Where the constraints hold, the penalty is zero and the value is the criterion's own.
        out.value[going], out.converged[going] = found.value, found.converged & settled
        if not (going := going[found.converged & ~settled]).size:
            break
    # A bound of zero holds exactly, so that a variance on it is not reported as negative.
    out.theta[np.abs(out.theta) < _TOLERANCE * lagrangian.units] = 0.0
    return out


class _Lagrangian:
    """The criterion plus ``w c^2 / 2 - l c`` for each constraint c, with multiplier l and weight w.

    For an inequality this term is flat beyond its minimum at ``c = l / w``.
    """

    def __init__(
        self, constraints: Constraints, criterion: Criterion, theta: Floats, rows: Ints
    ) -> None:
        self._constraints, self._criterion, self._rows = constraints, criterion, rows
        self._multipliers = np.zeros((len(theta), len(constraints.functions)))
        self._weights, self._scales = np.ones((2, *self._multipliers.shape))
        curvature = diagonal(criterion(theta, rows, False).metric)
        self.units = np.where(curvature > 0, curvature, 1.0) ** -0.5

    def tighten(self, theta: Floats, which: Ints, penalty: float) -> None:
        """Set the weights, so that they do not depend on units."""
        slopes = self._constraints.expand(theta)[1]
        scales = np.linalg.norm(slopes * self.units[which, None], axis=2)
        # A function's gradient may vanish on its constraint, as that of (a - b)^2 does.
        known = self._scales[which] * self._multipliers[which].any(axis=1, keepdims=True)
        scales = np.maximum(scales, known)
        self._scales[which] = np.where(scales > 0, scales, 1.0)
        self._weights[which] = penalty / self._scales[which] ** 2

    def _gaps(self, values: Floats, which: Ints) -> Floats:
        flat_from = self._multipliers[which] / self._weights[which]
        return np.where(self._constraints.equal, values, np.minimum(values, flat_from))

    def update(self, theta: Floats, which: Ints) -> Floats:
        """Move the multipliers, and return each problem's distance from its constraints."""
        gaps = self._gaps(self._constraints.expand(theta)[0], which)
        self._multipliers[which] -= self._weights[which] * gaps
        return np.abs(gaps / self._scales[which]).max(axis=1)

    def __call__(self, theta: Floats, which: Ints, exact: bool) -> Local:
        value, gradient, metric, hessian = self._criterion(theta, self._rows[which], exact)
        values, slopes, hessians = self._constraints.expand(theta)
        multipliers, weights = self._multipliers[which], self._weights[which]
        gaps = self._gaps(values, which)
        pulls = weights * gaps - multipliers
        stiffness = (slopes.mT * (weights * (gaps == values))[:, None]) @ slopes
        curved = sum(pulls[:, i, None, None] * second for i, second in hessians.items())
        return Local(
            value + np.vecdot(weights * gaps / 2 - multipliers, gaps),
            gradient + np.vecmat(pulls, slopes),
            metric + stiffness,
            hessian + stiffness + curved,
        )
