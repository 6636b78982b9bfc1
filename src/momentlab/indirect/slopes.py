"""Derivatives of the fitted statistics, for smooth simulators and for rough ones.

A simulator is rough if its statistics jump as the parameters move, as a discrete choice's do. Its
narrow differences are zero or noise, so it needs steps as wide as the standard errors. The shared
finite differences know neither that scale nor the paths' noise, and take one point at a time.

Lengths here are in standard deviations of the statistics: ``ruler @ change`` has those units.
"""

from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.indirect.simulations import Simulations, average, succeeded

# The fewest paths that tell a change from its noise.
FEW_PATHS = 4
_MANY_PATHS = 50
# The change in the statistics across a narrow difference, and across a wide one.
_NARROW, _WIDE = 1e-3, 3.0
# A change counts when it is this many times its own noise.
_CLEAR = 3.0
# In unit steps, the longest move along a ridge where the statistics do not change.
_LONGEST = 1e4


class Slopes(NamedTuple):
    """The Jacobian (k, p), and the differences behind it.

    ``moves`` (p, p) has a row for each move of the parameters, and ``changes`` (p, paths, k) each
    path's response to it.
    """

    jacobian: Floats
    moves: Floats
    changes: Floats

    @classmethod
    def between(cls, runs: Simulations, back: Floats, on: Floats, paths: int) -> "Slopes":
        """Difference the statistics from each row of ``back`` to that of ``on``."""
        before, after = runs.at(np.stack([back, on]), paths)
        moves, changes = on - back, after - before
        sizes = np.abs(moves).max(axis=0)
        sizes[sizes == 0] = 1.0
        jacobian = (np.linalg.pinv(moves / sizes) @ np.nan_to_num(average(changes))).T / sizes
        return cls(jacobian, moves, changes)

    def noise(self, ruler: Floats) -> Floats:
        """For each parameter, the simulation error of the slopes that identify it, as a share."""
        change = np.nan_to_num(average(self.changes)) @ ruler.T
        # The mixtures of moves that are to the moves what the estimates' errors are to theirs.
        responses = np.linalg.pinv(change.T, rtol=1e-6)
        mixtures = self.moves.T @ responses @ responses.T
        complete = succeeded(self.changes).all(axis=0)
        mixed = np.tensordot(mixtures, self.changes[:, complete] @ ruler.T, axes=1)
        length, noise = _length_and_noise(mixed)
        return noise / np.where(length > 0, length, np.inf)


def _length_and_noise(changes: Floats) -> tuple[Floats, Floats]:
    """The length of the mean of each set of changes (..., paths, k), and that of its error."""
    mean, count = average(changes), succeeded(changes).sum(axis=-1)
    squares = np.nansum((changes - mean[..., None, :]) ** 2, axis=(-2, -1))
    return np.linalg.norm(mean, axis=-1), np.sqrt(squares / np.maximum(count * (count - 1), 1))


def _fresh_noise(changes: Floats) -> float:
    """The noise in the mean of changes (..., paths, k) if their two ends shared no shocks."""
    paths, k = changes.shape[-2:]
    return float(np.sqrt(2 * k / paths))


def _clear_change(noise: Floats, changes: Floats) -> Floats:
    """The least change that stands out from its noise."""
    return _CLEAR * np.minimum(noise, _fresh_noise(changes))


def first_steps(runs: Simulations) -> Floats:
    """Steps to begin `unit_steps` with."""
    parameters = runs.problem.parameters
    span = parameters.upper - parameters.lower
    return 0.1 * np.minimum(np.where(parameters.start != 0, np.abs(parameters.start), 1.0), span)


def unit_steps(runs: Simulations, theta: Floats, steps: Floats, ruler: Floats) -> Floats:
    """For each parameter, a step that moves the statistics by about one standard deviation.

    Every later step is a multiple of these, so the parameters' units do not matter. The sign is
    that of a side where the simulator works. A parameter with no effect gets zero.
    """
    lower, upper = runs.problem.parameters.bounds
    here = runs.at(theta, FEW_PATHS)
    steps = np.where(steps == 0, first_steps(runs), steps)
    found, searching = np.zeros(len(theta)), np.arange(len(theta))
    # The steps known to be too short and too long, between which the next is tried.
    short, long = np.zeros(len(theta)), np.full(len(theta), np.inf)
    for attempt in range(10):
        ahead = np.where(steps > 0, upper - theta, theta - lower)
        behind = np.where(steps > 0, theta - lower, upper - theta)
        steps = np.where((ahead < np.abs(steps)) & (behind > ahead), -steps, steps)
        points = np.clip(theta + np.diag(steps), lower, upper)
        steps = points.diagonal() - theta
        changes = (runs.at(points[searching], FEW_PATHS) - here) @ ruler.T
        length, noise = _length_and_noise(changes)
        ratios = length / np.maximum(1.0, _clear_change(noise, changes))
        for j, ratio in zip(searching, ratios, strict=True):
            size = abs(steps[j])
            if np.isnan(ratio):
                steps[j] /= -1.0 if attempt == 0 else -3.0
            elif ratio < 1e-9:
                # Perhaps a plateau, whose edge may lie on either side.
                steps[j] *= -4.0
            elif 0.6 < ratio < 2.0:
                found[j], searching = steps[j], searching[searching != j]
            else:
                found[j] = steps[j] if ratio > _NARROW else found[j]
                (short if ratio < 1 else long)[j] = size
                wanted = size / np.clip(ratio, 1e-3, 1e3)
                if not short[j] < wanted < long[j] and np.isfinite(long[j]):
                    wanted = np.sqrt(short[j] * long[j])
                steps[j] *= wanted / size
        if not searching.size:
            break
    return np.where(_moves_only_spread(runs, theta, found, ruler), 0.0, found)


def _moves_only_spread(runs: Simulations, theta: Floats, steps: Floats, ruler: Floats) -> Flags:
    """Which steps change how the statistics vary and not their mean, as a scale does to an average.

    The mean of a few paths moves all the same, and a search would chase that noise.
    """
    points = np.clip(theta + np.diag(steps), *runs.problem.parameters.bounds)
    changes = (runs.at(points, FEW_PATHS) - runs.at(theta, FEW_PATHS)) @ ruler.T
    length, noise = _length_and_noise(changes)
    suspect = (noise > _fresh_noise(changes)) & (length < 2 * _CLEAR * noise)
    if suspect.any():
        changes = runs.at(points[suspect], _MANY_PATHS) - runs.at(theta, _MANY_PATHS)
        length, noise = _length_and_noise(changes @ ruler.T)
        suspect[suspect] = length < _CLEAR * noise
    return suspect


def is_smooth(runs: Simulations, theta: Floats, steps: Floats, ruler: Floats) -> bool:
    """Whether a narrow difference agrees with the slope of a parabola through wide ones."""
    # Unequal shares, so that the effects of two parameters do not cancel.
    move = steps * np.linspace(0.4, 0.2, len(steps)) / np.sqrt(len(steps))
    points = theta + np.outer([0, _NARROW, 0.5, 1], move)
    here, near, middle, far = average(runs.at(points, FEW_PATHS)) @ ruler.T
    wide = 4 * (middle - here) - (far - here)
    return bool(np.linalg.norm((near - here) / _NARROW - wide) < 0.02 * np.linalg.norm(wide))


def _reach(runs: Simulations, theta: Floats, moves: Floats, paths: int) -> Floats:
    """``theta + moves``, drawn back to the bounds and to where the simulator works."""
    points = np.clip(theta + moves, *runs.problem.parameters.bounds)
    for share in (0.5, 0.25, 0.0):
        failed = ~succeeded(runs.gap(points, paths))
        points[failed] = theta + share * (points[failed] - theta)
    return np.clip(points, *runs.problem.parameters.bounds)


def _central_slopes(runs: Simulations, theta: Floats, axes: Floats, paths: int) -> Slopes:
    """Differences between the two ends of each row of ``axes`` (p, p), centred on ``theta``."""
    back, on = _reach(runs, theta, np.stack([-axes, axes]) / 2, paths)
    return Slopes.between(runs, back, on, paths)


def narrow_slopes(runs: Simulations, theta: Floats, steps: Floats, paths: int) -> Slopes:
    """Narrow central differences, for a smooth simulator's standard errors."""
    return _central_slopes(runs, theta, np.diag(_NARROW * steps), paths)


def forward_slopes(runs: Simulations, theta: Floats, steps: Floats, paths: int) -> Slopes:
    """Narrow one-sided differences, which are the cheapest guide for a smooth search."""
    moves = np.diag(_NARROW * steps)
    points = _reach(runs, theta, moves, paths)
    blocked = points.diagonal() == theta
    points[blocked] = _reach(runs, theta, -moves[blocked], paths)
    return Slopes.between(runs, np.tile(theta, (len(theta), 1)), points, paths)


class Axes(NamedTuple):
    """The moves (p, p) of wide differences, and how far (p,) one may take each parameter.

    The right moves are the axes of the estimates' confidence ellipsoid. Steps in one parameter at
    a time would lose in their noise the directions in which parameters offset one another.
    """

    moves: Floats
    longest: Floats

    @classmethod
    def first(cls, runs: Simulations, steps: Floats) -> "Axes":
        """One parameter at a time, from their unit steps."""
        lower, upper = runs.problem.parameters.bounds
        longest = np.minimum(upper - lower, np.where(steps != 0, _LONGEST * np.abs(steps), np.inf))
        return cls(np.diag(_WIDE * steps), longest)

    def improved(self, slopes: Slopes, ruler: Floats, width: float) -> tuple["Axes", float]:
        """Axes nearer to the ellipsoid's, and the largest factor by which one was rescaled."""
        live = self.moves.any(axis=1)
        changes = slopes.changes[live] @ ruler.T
        wanted = np.maximum(width, _clear_change(_length_and_noise(changes)[1], changes))
        # From the slopes, since a bound may have cut a move short.
        responses = self.moves[live] @ slopes.jacobian.T @ ruler.T
        turns, sizes, _ = np.linalg.svd(responses / wanted[:, None], full_matrices=False)
        turned = turns.T @ self.moves[live]
        sizes = np.maximum(np.clip(sizes, 0.1, 10), np.abs(turned / self.longest).max(axis=1))
        moves = self.moves.copy()
        moves[live] = turned / sizes[:, None]
        return self._replace(moves=moves), float(np.maximum(sizes, 1 / sizes).max(initial=1.0))


def wide_slopes(
    runs: Simulations, theta: Floats, axes: Axes, ruler: Floats, paths: int, journey: float = 0.0
) -> tuple[Slopes, Axes]:
    """Wide differences along axes of about the right size, and those to begin the next with.

    A search with a long ``journey`` ahead gets wider ones, lest it magnify their noise.
    """
    width = float(np.clip(journey / 2, _WIDE, 10 * _WIDE))
    for _ in range(4):
        slopes = _central_slopes(runs, theta, axes.moves, paths)
        better, factor = axes.improved(slopes, ruler, width)
        if factor < 2:
            break
        axes = better
    return slopes, axes
