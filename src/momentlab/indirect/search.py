"""Minimising the weighted distance between fitted and observed statistics."""

import contextlib
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.indirect.jacobian import (
    FEW_PATHS,
    Axes,
    forward_differences,
    initial_steps,
    is_smooth,
    unit_steps,
    wide_differences,
)
from momentlab.indirect.simulations import Simulations
from momentlab.numerics.minimise import Local, minimise

# In standard errors: the shortest step that is taken, and the longest Gauss-Newton step that may
# remain when the search counts as converged.
_SMOOTH_STEP, _SMOOTH_REMAINDER = 1e-3, 0.02
_NONSMOOTH_STEP, _NONSMOOTH_REMAINDER = 0.2, 2.0
_MOST_TRIALS = 80
_ONE_PROBLEM = np.arange(1)


class Point(NamedTuple):
    """Where a search ended. ``steps`` and ``axes`` are the scales of its differences."""

    theta: Floats
    converged: bool
    smooth: bool
    steps: Floats
    axes: Axes


def _gauss_newton(residual: Floats, jacobian: Floats) -> Local:
    """Half a sum of squares, for the minimiser."""
    metric = (jacobian.T @ jacobian)[None]
    return Local(np.array([residual @ residual / 2]), (residual @ jacobian)[None], metric, metric)


@dataclass(frozen=True)
class SimulatedDistance:
    """The criterion ``|root @ gap(theta)|^2``, where the weight is ``root' root``.

    ``standardiser @ gap`` is in standard deviations of the statistics, whatever the weight. Step
    lengths and tolerances are measured that way.
    """

    runs: Simulations
    paths: int
    root: Floats
    standardiser: Floats

    def value(self, theta: Floats) -> Floats:
        """The criterion at points (..., p). It is infinite where the simulator fails."""
        residual = self.runs.gap(theta, self.paths) @ self.root.T
        return np.nan_to_num(np.vecdot(residual, residual), nan=np.inf, posinf=np.inf)

    def linear_step(self, theta: Floats, jacobian: Floats) -> tuple[Floats, float]:
        """The minimum within the bounds if the gaps were linear, and the step's length."""
        residual, weighted = self.root @ self.runs.gap(theta, self.paths), self.root @ jacobian

        def linearised(x: Floats, rows: Ints, exact: bool) -> Local:
            return _gauss_newton(residual + weighted @ (x[0] - theta), weighted)

        bounds = self.runs.problem.parameters.bounds
        target = minimise(linearised, theta[None], _ONE_PROBLEM, True, bounds=bounds).theta[0]
        return target, float(np.linalg.norm(self.standardiser @ jacobian @ (target - theta)))

    def noise_bound(self, dimensions: int) -> float:
        """A standardised length that the simulation error of the paths' mean rarely exceeds."""
        return (math.sqrt(dimensions) + 3.5) / math.sqrt(self.paths)

    def is_near_minimum(self, point: Point, jacobian: Floats) -> bool:
        """Whether the remaining Gauss-Newton step is small enough to be simulation error."""
        gap = float(np.linalg.norm(self.standardiser @ self.runs.gap(point.theta, self.paths)))
        allowed = 0.3 if point.smooth else self.noise_bound(len(point.theta))
        return bool(self.linear_step(point.theta, jacobian)[1] <= max(allowed, 0.2 * gap))


class _StopSearchError(Exception):
    """Stops the minimiser early: its own tolerance is far finer than the simulation error."""


class _Descent:
    """Gauss-Newton steps, which simulate the Jacobian only at points that improve on the best."""

    def __init__(self, distance: SimulatedDistance, theta: Floats, steps: Floats) -> None:
        runs = distance.runs
        self.distance, self.theta, self.value = distance, theta, np.inf
        self.steps = unit_steps(runs, theta, steps, distance.standardiser)
        self.smooth = is_smooth(runs, theta, self.steps, distance.standardiser)
        self.axes = Axes.initial(runs, self.steps)
        self.jacobian: Floats = np.zeros((len(distance.root), len(theta)))
        self._trials = 0

    def run(self) -> Point:
        distance = self.distance
        bounds = distance.runs.problem.parameters.bounds
        with contextlib.suppress(_StopSearchError):
            minimise(self._criterion, self.theta[None], _ONE_PROBLEM, bounds=bounds)
        target, remainder = distance.linear_step(self.theta, self.jacobian)
        if self.smooth and distance.value(target) < self.value:
            self.theta = target
        if self.smooth:
            # Forward differences have a relative error, so the tolerance grows with the gap.
            allowed = _SMOOTH_REMAINDER * max(1.0, np.sqrt(self.value))
        else:
            allowed = _NONSMOOTH_REMAINDER
        converged = remainder <= allowed and self.jacobian.any()
        return Point(self.theta, bool(converged), self.smooth, self.steps, self.axes)

    def _criterion(self, points: Floats, rows: Ints, exact: bool) -> Local:
        distance, theta = self.distance, points[0]
        if self._trials:
            length = np.linalg.norm(distance.standardiser @ self.jacobian @ (theta - self.theta))
            shortest = _SMOOTH_STEP if self.smooth else _NONSMOOTH_STEP
            # A step that a bound has cut short may be followed by a long one.
            lower, upper = distance.runs.problem.parameters.bounds
            cut_short = (((theta == lower) | (theta == upper)) & (theta != self.theta)).any()
            if not (length >= shortest or cut_short) or self._trials > _MOST_TRIALS:
                raise _StopSearchError
        self._trials += 1
        if (value := float(distance.value(theta))) < self.value:
            self.theta, self.value, distance.runs.latest = theta.copy(), value, theta.copy()
            self._differentiate()
        residual = distance.root @ distance.runs.gap(theta, distance.paths)
        return _gauss_newton(residual, distance.root @ self.jacobian)

    def _differentiate(self) -> None:
        runs, paths, standardiser = (
            self.distance.runs,
            self.distance.paths,
            self.distance.standardiser,
        )
        if self.smooth:
            self.jacobian = forward_differences(runs, self.theta, self.steps, paths).jacobian
        else:
            gap_norm = float(np.linalg.norm(standardiser @ runs.gap(self.theta, paths)))
            differences, self.axes = wide_differences(
                runs, self.theta, self.axes, standardiser, FEW_PATHS, gap_norm
            )
            self.jacobian = differences.jacobian


def _simplex(distance: SimulatedDistance, point: Point) -> Floats:
    """Nelder and Mead's search, for kinks and failing regions that stop Gauss-Newton steps."""
    from scipy import optimize

    runs, p = distance.runs, len(point.theta)
    lower, upper = runs.problem.parameters.bounds
    steps = np.where(point.steps != 0, point.steps, initial_steps(runs))
    ends = np.sort([(lower - point.theta) / steps, (upper - point.theta) / steps], axis=0)

    def place(x: Floats) -> Floats:
        return np.clip(point.theta + steps * x, lower, upper)

    found = optimize.minimize(
        lambda x: float(distance.value(place(x))),
        np.zeros(p),
        method="Nelder-Mead",
        bounds=ends.T,
        options={
            "initial_simplex": np.vstack([np.zeros(p), np.diag(np.minimum(2.0, ends[1]))]),
            "xatol": _SMOOTH_REMAINDER if point.smooth else _NONSMOOTH_STEP,
            "fatol": np.inf,
            "maxfev": 100 * p,
            "adaptive": p > 2,
        },
    )
    return place(found.x)


def search(distance: SimulatedDistance, theta: Floats, steps: Floats) -> Point:
    """Search by Gauss-Newton steps, and by the simplex if they do not converge.

    ``steps`` are a guess at the parameters' unit steps.
    """
    point = _Descent(distance, theta, steps).run()
    if point.converged:
        return point
    return _Descent(distance, _simplex(distance, point), point.steps).run()


def solve_first_order_condition(
    distance: SimulatedDistance, theta: Floats, jacobian: Floats
) -> Floats:
    """Solve ``G' W gap = 0`` by damped steps, with the Jacobian G held fixed.

    The exact minimum of a non-smooth criterion is partly set by simulation noise, and varies more
    from sample to sample than the standard errors say. The root of this equation does not.
    """
    # A rise of the criterion up to this value is put down to noise. Beyond it, the steps stop.
    ceiling = 1.5 * distance.value(theta) + 1 + 2 * len(distance.root) / distance.paths
    for share in (1, 1, 1 / 2, 1 / 3, 1 / 4, 1 / 5):
        target, length = distance.linear_step(theta, jacobian)
        trial = target if share == 1 else theta + share * (target - theta)
        if length < _SMOOTH_REMAINDER or distance.value(trial) > ceiling:
            break
        theta = trial
    return theta
