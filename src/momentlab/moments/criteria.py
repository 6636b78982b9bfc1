"""What the estimators minimise, scaled so that 2 n times each is a chi-square statistic.

Each is a saddle point, ``-min over lambda of L(theta, lambda)``. By the envelope theorem its
gradient is ``-L_theta``, and its Hessian ``L_theta,lambda L_lambda,lambda^-1 L_lambda,theta -
L_theta,theta``, whose first term is the metric of the search.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.inference.rows import Rows
from momentlab.inference.whitening import whitener
from momentlab.moments.conditions import Conditions
from momentlab.moments.linear import LinearConditions
from momentlab.moments.probabilities import tilt
from momentlab.numerics.algebra import column_means, unit_diagonal
from momentlab.numerics.derivatives import gradient_and_hessian
from momentlab.numerics.minimise import Criterion, Local

# Second differences step this far, in standard deviations of one row's moments.
_STEP = 1e-4
# They are taken afresh after a move of this many squared standard errors.
_STALE = 0.1


@dataclass
class Memory:
    """What one search keeps from step to step, to save work."""

    multiplier: Floats | None = None
    curvature: Floats | None = None
    measured_at: Floats | None = None


@dataclass(frozen=True, eq=False)
class Objective(ABC):
    """A function of the parameters to minimise."""

    conditions: Conditions

    def criterion(self) -> Criterion:
        """For `numerics.minimise`, whose problems are searches from different starts."""
        memories: defaultdict[int, Memory] = defaultdict(Memory)

        def criterion(points: Floats, problems: Ints, exact: bool) -> Local:
            found = [self.at(x, exact, memories[i]) for x, i in zip(points, problems, strict=True)]
            return Local(*map(np.array, zip(*found, strict=True)))

        return criterion

    def at(self, theta: Floats, exact: bool = False, memory: Memory | None = None) -> Local:
        """The criterion near one point. Its value is NaN where it does not exist."""
        with np.errstate(all="ignore"):
            local = self._local(theta, exact, memory or Memory())
        if local is None or not all(np.isfinite(part).all() for part in local):
            identity = np.eye(len(theta))
            return Local(np.array(np.nan), np.zeros(len(theta)), identity, identity)
        return local

    @abstractmethod
    def _local(self, theta: Floats, exact: bool, memory: Memory) -> Local | None: ...

    def _curvature(
        self, theta: Floats, weights: Floats, multiplier: Floats, metric: Floats, memory: Memory
    ) -> Floats:
        """The Hessian's smallest and dearest part, which serves for the next short steps too."""
        moved = None if memory.measured_at is None else theta - memory.measured_at
        if moved is None or not self.conditions.n * (moved @ metric @ moved) < _STALE:
            memory.curvature = self._second_derivatives(theta, weights, multiplier, metric)
            memory.measured_at = theta
        assert memory.curvature is not None
        return memory.curvature

    def _second_derivatives(
        self, theta: Floats, weights: Floats, multiplier: Floats, metric: Floats
    ) -> Floats:
        """The Hessian of ``weights' g(theta) multiplier``, or zero if it cannot be had."""
        conditions, none = self.conditions, np.zeros_like(metric)
        if isinstance(conditions, LinearConditions) or not np.isfinite(metric).all():
            return none
        # Along the metric's own axes, rounding error is small beside it in every direction.
        correlation, scale = unit_diagonal(metric)
        sizes, directions = np.linalg.eigh(correlation)
        axes = (directions / np.sqrt(np.maximum(sizes, 1e-6))).T / scale
        margin, (lower, upper) = 2 * _STEP * np.abs(axes).sum(axis=0), conditions.parameters.bounds
        centre = np.clip(theta, lower + margin, upper - margin)

        def along(basis: Floats) -> Floats:
            def function(points: Floats) -> Floats:
                moved = centre + points[0] @ basis
                return np.array([[weights @ conditions.values(x) @ multiplier for x in moved]])

            return gradient_and_hessian(function, np.zeros((1, len(basis))), _STEP)[2][0]

        # Linear moments, which one oblique direction reveals, are spared p^2 / 2 evaluations.
        if len(theta) > 3 and abs(along(np.cos(np.arange(len(theta)))[None] @ axes).item()) < 1e-5:
            return none
        inverse = np.linalg.inv(axes)
        second = inverse @ along(axes) @ inverse.T
        return second if np.isfinite(second).all() else none


@dataclass(frozen=True, eq=False)
class FixedWeight(Objective):
    """GMM with a fixed weight ``root' root``: half the squared length of ``root mean(g)``."""

    root: Floats

    def _local(self, theta: Floats, exact: bool, memory: Memory) -> Local | None:
        gap = self.root @ self.conditions.mean(theta)
        if not np.isfinite(gap).all():
            return None
        slopes = self.root @ self.conditions.jacobian(theta)
        hessian = metric = slopes.T @ slopes
        if exact:
            equal = np.full(self.conditions.n, 1 / self.conditions.n)
            hessian = metric + self._curvature(theta, equal, gap @ self.root, metric, memory)
        return Local(gap @ gap / 2, gap @ slopes, metric, hessian)


@dataclass(frozen=True, eq=False)
class Saddle(Objective):
    """A criterion whose ``L`` is a sum over units, each a linear function of the rows."""

    rows: Rows

    @abstractmethod
    def units(self, x: Floats) -> Floats:
        """The units (b, k) of rows (n, k)."""

    def _envelope(
        self,
        theta: Floats,
        exact: bool,
        memory: Memory,
        value: float,
        multiplier: Floats,
        weights: Floats,
        curvatures: Floats,
        units: Floats,
    ) -> Local:
        """``weights`` (n,) is L's derivative in each row's ``lambda' g``, and ``curvatures`` (b,)
        its second derivative in each unit's."""
        jacobian, gradients = self.conditions.derivatives(theta, weights, multiplier)
        moved = self.units(gradients)
        curved = units.T * curvatures
        crossed = whitener(curved @ units) @ (jacobian + curved @ moved)
        metric = crossed.T @ crossed
        hessian = metric - (moved.T * curvatures) @ moved
        if exact:
            hessian -= self._curvature(theta, weights, multiplier, metric, memory)
        return Local(np.array(value), -multiplier @ jacobian, metric, hessian)


@dataclass(frozen=True, eq=False)
class UpdatedWeight(Saddle):
    """Continuously updated GMM: ``L = lambda' mean(g) + lambda' Omega(theta) lambda / 2``."""

    center: bool

    def units(self, x: Floats) -> Floats:
        return self.rows.sums(x - column_means(x) if self.center else x)

    def _local(self, theta: Floats, exact: bool, memory: Memory) -> Local | None:
        g, rows = self.conditions.values(theta), self.rows
        units, share = self.units(g), 1 / (rows.n * rows.overlap)
        root = whitener(units.T @ units * share)
        gap = root @ column_means(g)
        if not np.isfinite(gap).all():
            return None
        multiplier = -gap @ root
        shift = rows.spread(units @ multiplier) * share
        weights = 1 / rows.n + shift - self.center * shift.mean()
        curvatures = np.full(len(units), share)
        return self._envelope(
            theta, exact, memory, float(gap @ gap / 2), multiplier, weights, curvatures, units
        )


@dataclass(frozen=True, eq=False)
class Likelihood(Saddle):
    """Generalized empirical likelihood with Cressie and Read's parameter ``gamma``.

    With ``fraction`` below one, the weights need take the units' mean only that share of the way
    to zero. A small enough fraction is always inside the convex hull.
    """

    gamma: float
    fraction: float = 1.0

    def units(self, x: Floats) -> Floats:
        units = self.rows.sums(x)
        return units if self.fraction == 1 else units - (1 - self.fraction) * column_means(units)

    def _local(self, theta: Floats, exact: bool, memory: Memory) -> Local | None:
        units = self.units(self.conditions.values(theta))
        if not np.isfinite(units).all():
            return None
        if (found := tilt(units, self.gamma, memory.multiplier)) is None:
            return None
        multiplier, statistic, slopes, curvatures = found
        memory.multiplier, share = multiplier, 1 / (self.rows.n * self.rows.overlap)
        weights = self.rows.spread(slopes - (1 - self.fraction) * slopes.mean()) * share
        value = statistic * share / 2
        return self._envelope(
            theta, exact, memory, value, multiplier, weights, curvatures * share, units
        )
