"""A race is one job beside one peer, on a spread of inputs where their answers agree."""

import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from benchmarks.timing import PeerMissingError, ratio, readable, seconds
from momentlab import MomentlabWarning


class Heat(NamedTuple):
    """Seconds for one input."""

    label: str
    ours: float
    theirs: float


class Race(NamedTuple):
    """``goal`` is how many times as fast the median is to be."""

    job: str
    peer: str
    heats: list[Heat]
    goal: float | None = None

    def row(self) -> list[str]:
        speeds = np.array([heat.theirs / heat.ours for heat in self.heats])
        median, worst = np.median(speeds), int(speeds.argmin())
        goal = (
            "" if self.goal is None else f"{self.goal:g}" + ", **missed**" * int(median < self.goal)
        )
        return [
            self.job,
            self.peer,
            readable(np.median([heat.ours for heat in self.heats])),
            ratio(median),
            f"{ratio(speeds[worst])} ({self.heats[worst].label})",
            f"{np.sum(speeds < 1)} of {len(speeds)}",
            goal,
        ]


def timed(job: Callable[[], Any], compiled: bool = True) -> float:
    """`seconds`, with all kernels compiled or with none."""
    with mock.patch.dict(os.environ, MOMENTLAB_COMPILE="always" if compiled else "never"):
        return seconds(job)


def table(*sources: Callable[[], Iterator[Race]]) -> Iterator[list[str]]:
    yield ["Job", "Peer", "Our median time", "Median speed", "Worst speed", "Losses", "Goal"]
    warnings.simplefilter("ignore", MomentlabWarning)
    for races in sources:
        try:
            yield from (race.row() for race in races())
        except PeerMissingError as reason:
            yield [f"Skipped: {reason}", *[""] * 6]
