"""The Jacobian G of the fitted statistics, by finite differences with common random numbers.

For a smooth simulator, narrow differences give the derivative. For a non-smooth one, such as a
discrete choice, the statistics are a step function of the parameters. Narrow differences are then
zero or noise, and the steps must be about as wide as a confidence interval. `numerics.derivatives`
knows neither that scale nor the simulation noise, so it is not used here.

Changes in the statistics are measured in standard deviations: ``standardiser @ change`` has those
units. A parameter's *unit step* is the step that changes the statistics by about one of them.
"""

from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.indirect.simulations import Simulations, average, succeeded

# The fewest paths from which a change and its simulation error can both be estimated.
FEW_PATHS = 4
# The paths that decide whether a noisy change has a mean of zero.
_MANY_PATHS = 50
# The change in the statistics, in standard deviations, across a narrow and a wide difference.
_NARROW, _WIDE = 1e-3, 3.0
# A change is significant if it is this many times its simulation error.
_SIGNIFICANT = 3.0
# The longest step, in unit steps. It limits directions in which the statistics do not change.
_LONGEST_STEP = 1e4
# The relative error within which narrow and wide differences of a smooth simulator agree.
_SMOOTH_TOLERANCE = 0.02


class Differences(NamedTuple):
    """Finite differences in p directions, and the Jacobian that they imply.

    Attributes
    ----------
    jacobian : (k, p)
        G, which solves ``G @ steps[i] = mean of changes[i]`` for every direction i.
    steps : (p, p)
        Each row is a step in the parameters.
    changes : (p, paths, k)
        The change in each path's statistics across each step.
    """

    jacobian: Floats
    steps: Floats
    changes: Floats

    @classmethod
    def between(cls, runs: Simulations, starts: Floats, ends: Floats, paths: int) -> "Differences":
        """Difference the statistics from each row of ``starts`` (p, p) to that of ``ends``."""
        before, after = runs.at(np.stack([starts, ends]), paths)
        steps, changes = ends - starts, after - before
        # Scale each parameter first, or the pseudo-inverse would drop those with small units.
        scales = np.abs(steps).max(axis=0)
        scales[scales == 0] = 1.0
        jacobian = (np.linalg.pinv(steps / scales) @ np.nan_to_num(average(changes))).T / scales
        return cls(jacobian, steps, changes)

    def relative_error(self, standardiser: Floats) -> Floats:
        """For each parameter, the relative simulation error of the derivative that identifies it.

        Parameter j's standard error depends on the part of column j of G that the other columns
        cannot reproduce. That part is the derivative along column j of the estimates' covariance
        V. Each path gives an estimate of this derivative, so their scatter gives its error.
        """
        # With S the steps and D their standardised mean changes, V is S' (D D')^-1 S. So row j
        # of S' (D D')^-1 has the weights that combine the steps into column j of V.
        mean_changes = np.nan_to_num(average(self.changes)) @ standardiser.T
        inverse = np.linalg.pinv(mean_changes.T, rtol=1e-6)
        weights = self.steps.T @ inverse @ inverse.T
        complete = succeeded(self.changes).all(axis=0)
        derivatives = np.tensordot(weights, self.changes[:, complete] @ standardiser.T, axes=1)
        norm, error = _norm_and_error(derivatives)
        return error / np.where(norm > 0, norm, np.inf)


# The simulation error of a change


def _norm_and_error(changes: Floats) -> tuple[Floats, Floats]:
    """The norm of the mean over paths of changes (..., paths, k), and that mean's standard error.

    The standard error is the root of the sum of the k variances.
    """
    mean, count = average(changes), succeeded(changes).sum(axis=-1)
    squares = np.nansum((changes - mean[..., None, :]) ** 2, axis=(-2, -1))
    return np.linalg.norm(mean, axis=-1), np.sqrt(squares / np.maximum(count * (count - 1), 1))


def _error_if_independent(changes: Floats) -> float:
    """The standard error of standardised changes (..., paths, k) without common random numbers."""
    paths, k = changes.shape[-2:]
    return float(np.sqrt(2 * k / paths))


def _least_significant(error: Floats, changes: Floats) -> Floats:
    """The smallest mean change that stands out from its simulation error.

    The error is capped, since it grows without limit with a step that rescales the shocks.
    """
    return _SIGNIFICANT * np.minimum(error, _error_if_independent(changes))


# The size of the steps


def initial_steps(runs: Simulations) -> Floats:
    """A first guess at `unit_steps`: a tenth of each starting value, or of the bounds' width."""
    parameters = runs.problem.parameters
    width = parameters.upper - parameters.lower
    return 0.1 * np.minimum(np.where(parameters.start != 0, np.abs(parameters.start), 1.0), width)


def unit_steps(runs: Simulations, theta: Floats, steps: Floats, standardiser: Floats) -> Floats:
    """For each parameter, a step that changes the statistics by about one standard deviation.

    If such a change is lost in simulation noise, the step is longer. ``steps`` are first guesses.
    Every later step is a multiple of the result, so the parameters' units do not matter. Its sign
    points to a side where the simulator works. A parameter with no effect gets zero.
    """
    lower, upper = runs.problem.parameters.bounds
    at_theta = runs.at(theta, FEW_PATHS)
    steps = np.where(steps == 0, initial_steps(runs), steps)
    found, searching = np.zeros(len(theta)), np.arange(len(theta))
    # These bracket the size of each unit step.
    too_short, too_long = np.zeros(len(theta)), np.full(len(theta), np.inf)
    for attempt in range(10):
        # Reverse a step that would cross a bound, if there is more room on the other side.
        ahead = np.where(steps > 0, upper - theta, theta - lower)
        behind = np.where(steps > 0, theta - lower, upper - theta)
        steps = np.where((ahead < np.abs(steps)) & (behind > ahead), -steps, steps)
        points = np.clip(theta + np.diag(steps), lower, upper)
        steps = points.diagonal() - theta
        # Each ratio is the change that a step made, over the change that is wanted.
        changes = (runs.at(points[searching], FEW_PATHS) - at_theta) @ standardiser.T
        norm, error = _norm_and_error(changes)
        ratios = norm / np.maximum(1.0, _least_significant(error, changes))
        for j, ratio in zip(searching, ratios, strict=True):
            size = abs(steps[j])
            if np.isnan(ratio):
                # The simulator failed. Try the other side, and after that shorter steps.
                steps[j] /= -1.0 if attempt == 0 else -3.0
            elif ratio < 1e-9:
                # Nothing changed. This may be a plateau, whose edge can lie on either side.
                steps[j] *= -4.0
            elif 0.6 < ratio < 2.0:
                found[j], searching = steps[j], searching[searching != j]
            else:
                # Keep any step with a visible effect, in case the attempts run out.
                found[j] = steps[j] if ratio > _NARROW else found[j]
                (too_short if ratio < 1 else too_long)[j] = size
                # Rescale as if the response were linear. If that leaves the bracket, bisect it.
                wanted = size / np.clip(ratio, 1e-3, 1e3)
                if not too_short[j] < wanted < too_long[j] and np.isfinite(too_long[j]):
                    wanted = np.sqrt(too_short[j] * too_long[j])
                steps[j] *= wanted / size
        if not searching.size:
            break
    return np.where(_changes_only_variance(runs, theta, found, standardiser), 0.0, found)


def _changes_only_variance(
    runs: Simulations, theta: Floats, steps: Floats, standardiser: Floats
) -> Flags:
    """Which steps change the statistics' variance but not their expectation.

    The shocks' scale does that to a sample mean. The average over a few paths still moves, and a
    search would fit that noise, so a very noisy change is tested again on many paths.
    """
    points = np.clip(theta + np.diag(steps), *runs.problem.parameters.bounds)
    changes = (runs.at(points, FEW_PATHS) - runs.at(theta, FEW_PATHS)) @ standardiser.T
    norm, error = _norm_and_error(changes)
    suspect = (error > _error_if_independent(changes)) & (norm < 2 * _SIGNIFICANT * error)
    if suspect.any():
        changes = runs.at(points[suspect], _MANY_PATHS) - runs.at(theta, _MANY_PATHS)
        norm, error = _norm_and_error(changes @ standardiser.T)
        suspect[suspect] = norm < _SIGNIFICANT * error
    return suspect


def is_smooth(runs: Simulations, theta: Floats, steps: Floats, standardiser: Floats) -> bool:
    """Whether a narrow and a wide difference give the same directional derivative."""
    # The parameters move by unequal shares of their unit steps, so that effects do not cancel.
    direction = steps * np.linspace(0.4, 0.2, len(steps)) / np.sqrt(len(steps))
    points = theta + np.outer([0, _NARROW, 0.5, 1], direction)
    here, near, middle, far = average(runs.at(points, FEW_PATHS)) @ standardiser.T
    narrow = (near - here) / _NARROW
    # The three-point forward difference, which is exact for a parabola.
    wide = 4 * (middle - here) - (far - here)
    return bool(np.linalg.norm(narrow - wide) < _SMOOTH_TOLERANCE * np.linalg.norm(wide))


# Narrow differences, for smooth simulators


def _feasible_points(runs: Simulations, theta: Floats, steps: Floats, paths: int) -> Floats:
    """``theta + steps``, clipped to the bounds, and shortened where the simulator fails."""
    points = np.clip(theta + steps, *runs.problem.parameters.bounds)
    for share in (0.5, 0.25, 0.0):
        failed = ~succeeded(runs.gap(points, paths))
        points[failed] = theta + share * (points[failed] - theta)
    return np.clip(points, *runs.problem.parameters.bounds)


def _central(runs: Simulations, theta: Floats, steps: Floats, paths: int) -> Differences:
    """Differences from ``theta - step / 2`` to ``theta + step / 2``, for each row of ``steps``."""
    starts, ends = _feasible_points(runs, theta, np.stack([-steps, steps]) / 2, paths)
    return Differences.between(runs, starts, ends, paths)


def central_differences(runs: Simulations, theta: Floats, steps: Floats, paths: int) -> Differences:
    """Narrow central differences, from the unit ``steps``. They serve the standard errors."""
    return _central(runs, theta, np.diag(_NARROW * steps), paths)


def forward_differences(runs: Simulations, theta: Floats, steps: Floats, paths: int) -> Differences:
    """Narrow one-sided differences, which take half as many simulations. They serve the search."""
    narrow = np.diag(_NARROW * steps)
    ends = _feasible_points(runs, theta, narrow, paths)
    blocked = ends.diagonal() == theta
    ends[blocked] = _feasible_points(runs, theta, -narrow[blocked], paths)
    return Differences.between(runs, np.tile(theta, (len(theta), 1)), ends, paths)


# Wide differences, for non-smooth simulators


class Axes(NamedTuple):
    """The steps of wide differences, which should be the axes of the confidence ellipsoid.

    Where parameters nearly offset one another, the statistics change little in their joint
    direction. Steps in one parameter at a time would lose that change in their simulation noise.

    Attributes
    ----------
    steps : (p, p)
        Each row is a step in the parameters.
    longest : (p,)
        The most by which a step may change each parameter.
    """

    steps: Floats
    longest: Floats

    @classmethod
    def initial(cls, runs: Simulations, steps: Floats) -> "Axes":
        """One parameter at a time, from their unit ``steps``."""
        lower, upper = runs.problem.parameters.bounds
        longest = np.where(steps != 0, _LONGEST_STEP * np.abs(steps), np.inf)
        return cls(np.diag(_WIDE * steps), np.minimum(upper - lower, longest))

    def updated(
        self, differences: Differences, standardiser: Floats, width: float
    ) -> tuple["Axes", float]:
        """Steps whose effects on the statistics are nearer to orthogonal, each of size ``width``.

        The second result is the largest factor by which a step was stretched or shrunk.
        """
        active = self.steps.any(axis=1)
        changes = differences.changes[active] @ standardiser.T
        wanted = np.maximum(width, _least_significant(_norm_and_error(changes)[1], changes))
        # The effects come from the Jacobian, since a bound may have shortened the steps taken.
        effects = self.steps[active] @ differences.jacobian.T @ standardiser.T
        # The left singular vectors rotate the steps so that their effects are orthogonal. The
        # singular values say how many times too long each rotated step is.
        rotation, excess, _ = np.linalg.svd(effects / wanted[:, None], full_matrices=False)
        rotated = rotation.T @ self.steps[active]
        excess = np.maximum(np.clip(excess, 0.1, 10), np.abs(rotated / self.longest).max(axis=1))
        steps = self.steps.copy()
        steps[active] = rotated / excess[:, None]
        return self._replace(steps=steps), float(np.maximum(excess, 1 / excess).max(initial=1.0))


def wide_differences(
    runs: Simulations,
    theta: Floats,
    axes: Axes,
    standardiser: Floats,
    paths: int,
    gap_norm: float = 0.0,
) -> tuple[Differences, Axes]:
    """Wide central differences, and the axes from which to begin the next.

    The axes are updated until they are right within a factor of two, or four times at most.
    ``gap_norm`` is the standardised distance that a search has yet to cover. A large one gets
    wider differences, since a long Gauss-Newton step magnifies their noise.
    """
    width = float(np.clip(gap_norm / 2, _WIDE, 10 * _WIDE))
    for _ in range(4):
        differences = _central(runs, theta, axes.steps, paths)
        updated, factor = axes.updated(differences, standardiser, width)
        if factor < 2:
            break
        axes = updated
    return differences, axes
