"""The stages of a fit: a first estimate, the weight, the search, and the estimate's variance."""

import contextlib
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import EstimationError
from momentlab.core.streams import generator
from momentlab.indirect.data_covariance import DataCovariance
from momentlab.indirect.inference import SimulatedInference
from momentlab.indirect.jacobian import (
    FEW_PATHS,
    Differences,
    central_differences,
    initial_steps,
    wide_differences,
)
from momentlab.indirect.search import Point, SimulatedDistance, search, solve_first_order_condition
from momentlab.indirect.simulations import Simulations, Stream
from momentlab.indirect.spread import Spread, Weight

# Enough simulations to tell each statistic's order of magnitude.
_PILOT_DRAWS = 10
_CANDIDATES_PER_PARAMETER = 15
# Paths are added until the Jacobian's relative simulation error is below this.
_TOLERABLE_NOISE = 0.1


class IndirectOptions(NamedTuple):
    """The checked options of a fit. ``starts`` are given points; ``drawn_starts`` counts others."""

    weight: Weight | Floats
    paths: int
    draws: int
    restarts: int
    starts: tuple[Floats, ...]
    drawn_starts: int
    # None if the simulator's covariance stands for the data's.
    cov: DataCovariance | None

    @property
    def further_starts(self) -> int:
        """How many starts the user asked for, besides the model's own."""
        return len(self.starts) + self.drawn_starts


class IndirectEstimate(NamedTuple):
    """The end of a search, the criterion that it minimised, and what follows from it."""

    point: Point
    distance: SimulatedDistance
    inference: SimulatedInference
    # One sample simulated at the estimate, or None if it failed.
    sample: Any
    # Where the search began, if not at the model's start.
    other_start: Floats | None = None


def estimate(runs: Simulations, options: IndirectOptions) -> IndirectEstimate:
    """Fit from the model's start, and again from another if that leads to a lower minimum.

    Other starts are tried if the user asked for them, or if the first fit is poor.
    """
    start = runs.problem.parameters.start
    try:
        found = _estimate_from(runs, start, options)
    except EstimationError:
        better = _better_start(_pilot_distance(runs, start), start, options, poor=True)
        if better is None:
            raise
    else:
        poor = not found.point.converged or found.inference.poor
        if not (poor or options.further_starts):
            return found
        theta, distance = found.point.theta, found.distance
        if not found.inference.scale.varying.all():
            # Statistics that are constant here have zero weight, so compare starts by another one.
            distance = _pilot_distance(runs, theta)
        better = _better_start(distance, theta, options, poor)
        if better is None:
            return found
    return _estimate_from(runs, better, options)._replace(other_start=better)


def _estimate_from(runs: Simulations, start: Floats, options: IndirectOptions) -> IndirectEstimate:
    with runs.stage("First estimate"):
        point = _first_estimate(runs, start)
    # A second round re-estimates the weight, if the first did not end near a minimum.
    for _ in range(2):
        distance = _weighted_distance(runs, point.theta, options)
        with runs.stage("Search"):
            point = _final_search(distance, point)
        with runs.stage("Jacobian"):
            differences = _precise_differences(distance, point, options.draws // 2)
            if point.smooth and point.converged:
                break
            was_near = distance.is_near_minimum(point, differences.jacobian)
            point = point._replace(
                theta=solve_first_order_condition(distance, point.theta, differences.jacobian)
            )
            point = point._replace(
                converged=was_near and distance.is_near_minimum(point, differences.jacobian)
            )
            if point.converged:
                break
    runs.latest = point.theta
    with runs.stage("Standard errors", options.draws):
        sample = runs.first_sample(point.theta, "variance")
        spread = _spread(runs, point.theta, options.draws, "variance")
    efficient = isinstance(options.weight, str) and options.weight == "efficient"
    inference = SimulatedInference(distance, point, differences, spread, options.cov, efficient)
    return IndirectEstimate(point, distance, inference, sample)


def _weighted_distance(
    runs: Simulations, theta: Floats, options: IndirectOptions
) -> SimulatedDistance:
    """The criterion with the user's kind of weight, estimated at ``theta``."""
    k, weight = len(runs.problem.observed), options.weight
    # If the weight is given or does not matter, a few draws suffice to scale the search's steps.
    estimated = k > len(theta) and isinstance(weight, str) and weight != "identity"
    count = options.draws if estimated else min(options.draws, 20 + 3 * k)
    with runs.stage("Weight", count):
        spread = _spread(runs, theta, count, "weight")
    cov = options.cov
    root = (spread if cov is None else cov.of_gap(spread, options.paths)).root(weight)
    scale = spread if cov is None else cov.scale(spread)
    return SimulatedDistance(runs, options.paths, root, scale.standardiser(root))


def _spread(runs: Simulations, theta: Floats, count: int, stream: Stream) -> Spread:
    spread = Spread.simulate(runs, theta, count, stream)
    if not spread.varying.any():
        raise EstimationError(
            f"Every simulated sample has the same statistics at {runs.problem.describe(theta)}. "
            "Start where they vary, set bounds that keep the search there, and check that they "
            "depend on the draws from rng."
        )
    return spread


def _first_estimate(runs: Simulations, start: Floats) -> Point:
    """A cheap estimate by diagonal weights, which are re-estimated until they stop changing."""
    theta, steps, distance = start, initial_steps(runs), _pilot_distance(runs, start)
    for _ in range(8):
        point = search(distance, theta, steps)
        theta, steps, before = point.theta, point.steps, distance
        distance = _pilot_distance(runs, theta)
        change = np.abs(np.log(distance.root.diagonal() / before.root.diagonal())).max()
        # A non-smooth simulator's weights stay noisy, so its tolerance is looser.
        if change < (0.3 if point.smooth else 0.7):
            break
    return point


def _pilot_distance(runs: Simulations, theta: Floats) -> SimulatedDistance:
    """A criterion of few paths, which divides each gap by its statistic's sd at ``theta``."""
    spread, observed = Spread.simulate(runs, theta, _PILOT_DRAWS, "weight"), runs.problem.observed
    # A statistic that is constant here may vary elsewhere, so scale it by its gap instead.
    gap = np.abs(spread.values[0] - observed)
    fallback = np.where(gap > 1e-10 * np.abs(observed), gap / 10, np.abs(observed) + 1.0)
    root = np.diag(1 / np.where(spread.varying, spread.sd, fallback))
    return SimulatedDistance(runs, FEW_PATHS, root, root)


def _final_search(distance: SimulatedDistance, first: Point) -> Point:
    """Search with all the paths, and again if it ends far from where smoothness was judged."""
    point = first
    for _ in range(3):
        origin, point = point.theta, search(distance, point.theta, point.steps)
        if (np.abs(point.theta - origin) <= 3 * np.abs(point.steps)).all():
            break
    return point


def _precise_differences(distance: SimulatedDistance, point: Point, most_paths: int) -> Differences:
    """The Jacobian for standard errors, from as many paths as make its simulation error small."""
    runs, paths, axes = distance.runs, max(distance.paths, FEW_PATHS), point.axes
    while True:
        if point.smooth:
            differences = central_differences(runs, point.theta, point.steps, paths)
        else:
            differences, axes = wide_differences(
                runs, point.theta, axes, distance.standardiser, paths
            )
        error = differences.relative_error(distance.standardiser).max()
        if paths >= most_paths or error <= _TOLERABLE_NOISE:
            return differences
        paths = min(2 * paths, most_paths)


def _better_start(
    distance: SimulatedDistance, theta: Floats, options: IndirectOptions, poor: bool
) -> Floats | None:
    """Search from the other starts, and return the best end if it clearly beats ``theta``."""
    drawn = max(options.drawn_starts, options.restarts if poor else 0)
    if not (drawn or options.starts):
        return None
    runs, starts, ends = distance.runs, list(options.starts), [theta]
    with runs.stage("Trying other starts"):
        if drawn:
            starts.extend(_promising_starts(replace(distance, paths=1), drawn))
        for start in starts:
            with contextlib.suppress(EstimationError):
                point = _first_estimate(runs, start)
                # A first estimate is enough to escape a poor fit, but not to rank two good ones.
                if options.further_starts:
                    point = _final_search(distance, point)
                ends.append(point.theta)
        values = distance.value(np.array(ends))
    # The criterion is on the scale of a chi-square, so a fall of less than one is immaterial.
    to_beat = (1.0 if options.further_starts else 0.8) * values[0] - 1
    return ends[values.argmin()] if values.min() < to_beat else None


def _promising_starts(distance: SimulatedDistance, wanted: int) -> Floats:
    """The best of many points within the bounds, or else around zero on the scale of the start."""
    parameters = distance.runs.problem.parameters
    start, (lower, upper) = parameters.start, parameters.bounds
    half_width = 4 * np.where(start != 0, np.abs(start), 1.0)
    low = np.where(np.isfinite(lower), lower, np.minimum(upper, 0) - half_width)
    high = np.where(np.isfinite(upper), upper, np.maximum(lower, 0) + half_width)
    # A Latin hypercube: each parameter takes every one of its evenly spaced values once.
    count = _CANDIDATES_PER_PARAMETER * len(start) + wanted
    grid = np.linspace(low, high, 2 * count + 1)[1::2]
    uniform = generator(distance.runs.seed, "indirect starts").permuted(grid, axis=0)
    # Many models, such as a probit, are flat at large parameters, so one start is shrunk to zero.
    centre = np.clip(0.0, lower, upper)
    shrunk = centre + (uniform - centre) * np.geomspace(1e-3, 1, count)[:, None]
    uniform, shrunk = (points[np.argsort(distance.value(points))] for points in (uniform, shrunk))
    return np.vstack([uniform[:1], shrunk[:1], uniform[1:]])[:wanted]
