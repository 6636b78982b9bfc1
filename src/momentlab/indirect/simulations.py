"""Running the simulator: common random numbers, a memory of past calls, workers and progress."""

import contextlib
import pickle
import signal
import sys
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import copy_of
from momentlab.core.streams import generator
from momentlab.indirect.problem import Outcome, Problem, explain, shape_of

# The three are independent, so that neither weights nor errors share the noise of the paths.
Stream = Literal["paths", "weight", "variance"]

_QUIET_SECONDS = 1.0
# More parcels balance the load and update the progress bar, but each must pickle the simulator.
_PARCELS_PER_WORKER = 4
_TRIES_AT_START = 5


class Call(NamedTuple):
    """One call of the simulator. Its random numbers depend on the stream and path alone."""

    theta: tuple[float, ...]
    stream: Stream
    path: int

    def arguments(self, seed: int) -> tuple[Floats, np.random.Generator]:
        return np.array(self.theta), generator(seed, f"indirect {self.stream}", self.path)


def succeeded(values: Floats) -> Flags:
    """Which samples of (..., samples, k) gave statistics."""
    return np.isfinite(values[..., 0])


def average(values: Floats) -> Floats:
    """The mean of the samples (..., samples, k) that succeeded, or NaN unless half of them did.

    Leaving out failures conditions on the statistics existing, as they do for the data.
    """
    count = succeeded(values).sum(axis=-1)[..., None]
    return np.nansum(values, axis=-2) / np.where(2 * count >= values.shape[-2], count, np.nan)


def _run_parcel(problem: Problem, seed: int, calls: Sequence[Call]) -> list[Outcome]:
    return [problem.attempt(*call.arguments(seed)) for call in calls]


def _leave_interrupts_to_parent() -> None:
    """Ctrl-C reaches every process of a terminal, and each worker would print a traceback."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class Simulations:
    """Every simulation of one fit. No call is made twice.

    Attributes
    ----------
    latest : (p,)
        The point that the search has reached, for a user who interrupts it.
    """

    def __init__(self, problem: Problem, seed: int, n_jobs: int, progress: bool | None) -> None:
        self.problem, self.seed, self.latest = problem, seed, problem.parameters.start
        self._n_jobs = n_jobs
        watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._shows_progress = watched if progress is None else progress
        self._quiet_until = time.monotonic() + _QUIET_SECONDS * (progress is None)
        self._bar: Any = None
        self._outcomes: dict[Call, Outcome] = {}
        self._checks = 0

    @property
    def calls(self) -> int:
        """How often the simulator has run."""
        return len(self._outcomes) + self._checks

    @property
    def failures(self) -> list[str]:
        """The reason for each call that failed."""
        return [outcome.failure for outcome in self._outcomes.values() if outcome.failure]

    def outcomes(self, points: Floats, count: int, stream: Stream = "paths") -> list[Outcome]:
        """The outcomes of the first ``count`` paths at each of the points (n, p) in turn."""
        calls = [Call(tuple(x), stream, path) for x in points.tolist() for path in range(count)]
        new = [call for call in dict.fromkeys(calls) if call not in self._outcomes]
        # Closed at once on Ctrl-C, which ends the workers.
        with contextlib.closing(self._run(new)) as running:
            for call, outcome in zip(new, running, strict=True):
                self._outcomes[call] = outcome
                if self._bar is not None:
                    self._bar.update()
        return [self._outcomes[call] for call in calls]

    def at(self, theta: Floats, count: int) -> Floats:
        """The statistics (..., count, k) at points (..., p). A failed sample is NaN."""
        outcomes = self.outcomes(theta.reshape(-1, theta.shape[-1]), count)
        values = np.array([outcome.values for outcome in outcomes])
        return values.reshape(*theta.shape[:-1], count, len(self.problem.observed))

    def first_sample(self, theta: Floats, stream: Stream) -> Any:
        """A copy of a stream's first sample, or None if it fails. Its outcome is remembered."""
        problem, call = self.problem, Call(tuple(theta.tolist()), stream, 0)
        self._checks += call in self._outcomes
        try:
            sample = problem.sample(*call.arguments(self.seed))
            self._outcomes[call] = Outcome(problem.summarise(sample), shape_of(sample), "")
        except Exception as error:
            sample, self._outcomes[call] = None, problem.failed(error)
        if self._bar is not None:
            self._bar.update()
        return copy_of(sample)

    def gap(self, theta: Floats, paths: int) -> Floats:
        """Fitted less observed statistics (..., k) at points (..., p)."""
        return average(self.at(theta, paths)) - self.problem.observed

    def _run(self, calls: list[Call]) -> Generator[Outcome, None, None]:
        if self._n_jobs == 1 or len(calls) < 2:
            yield from (self.problem.attempt(*call.arguments(self.seed)) for call in calls)
            return
        import joblib

        count = min(len(calls), _PARCELS_PER_WORKER * joblib.effective_n_jobs(self._n_jobs))
        edges = np.linspace(0, len(calls), count + 1).astype(int).tolist()
        # joblib keeps its worker processes between calls, so only the first call starts them.
        workers = joblib.Parallel(
            self._n_jobs,
            return_as="generator",
            batch_size=1,
            max_nbytes=None,
            initializer=_leave_interrupts_to_parent,
        )
        task = joblib.delayed(_run_parcel)
        parcels = workers(task(self.problem, self.seed, calls[a:b]) for a, b in pairwise(edges))
        try:
            for parcel in parcels:
                yield from parcel
        except pickle.PicklingError as error:
            raise InputError(
                "simulate or statistic refers to something that cannot be sent to another "
                "process, such as an open file or a lock. Create it inside the function, or use "
                "n_jobs=1."
            ) from error
        finally:
            with warnings.catch_warnings(action="ignore"):  # of the parcels left undone
                parcels.close()

    @contextlib.contextmanager
    def stage(self, label: str, total: int | None = None) -> Iterator[None]:
        """Show the calls made inside the block, of ``total`` if that is known."""
        if self._shows_progress:
            from tqdm import tqdm

            delay = max(self._quiet_until - time.monotonic(), 0)
            self._bar = tqdm(desc=label, total=total, unit=" simulations", leave=False, delay=delay)
        try:
            yield
        finally:
            if self._bar is not None:
                self._bar.close()
            self._bar = None

    def check_start(self) -> None:
        """Refuse a simulator that does not work at the start, or that ``rng`` does not govern."""
        problem, start = self.problem, self.problem.parameters.start
        for path in range(_TRIES_AT_START):
            call = Call(tuple(start.tolist()), "paths", path)
            theta, rng = call.arguments(self.seed)
            before = _position(rng)
            self._checks += 1
            try:
                first, _ = problem.run(theta, rng)
                break
            except Exception as error:
                if path == _TRIES_AT_START - 1:
                    raise InputError(
                        f"statistic(simulate(params, rng)) fails at the start, "
                        f"{problem.describe(start)}: {explain(error)}. "
                        "Correct the functions, or start where they work."
                    ) from error
        if _position(rng) == before:
            raise InputError(
                "simulate drew nothing from its rng. Draw every shock from it, as in "
                "rng.normal(size=n): the fit itself holds the shocks fixed across parameters."
            )
        again = self.at(start, path + 1)[path]
        if not np.allclose(again, first, rtol=1e-7, atol=1e-12 * np.abs(first).max()):
            raise InputError(
                "Two calls with the same parameters and the same rng gave different statistics. "
                "Draw every shock from rng, not from np.random or a generator of your own, and "
                "let simulate and statistic keep nothing between calls."
            )


def _position(rng: np.random.Generator) -> tuple[Any, ...]:
    """What changes when a generator is drawn from, or spawns another."""
    return rng.bit_generator.state, getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
