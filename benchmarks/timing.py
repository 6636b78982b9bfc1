"""Timing in Python and in R, the same way: the best of three rounds, in processor time."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

ROUNDS, ROUND_SECONDS = 3, 0.05
# A job that takes longer than this is timed once.
LONG_SECONDS = 1.0


class PeerMissingError(Exception):
    """A peer is not installed."""


def seconds(job: Callable[[], Any]) -> float:
    """The time of one call, after a first one that loads and warms everything."""
    job()
    best = np.inf
    for _ in range(ROUNDS):
        calls, start = 0, time.process_time()
        while (elapsed := time.process_time() - start) < ROUND_SECONDS:
            job()
            calls += 1
        best = min(best, elapsed / calls)
        if best > LONG_SECONDS:
            break
    return best


def in_r(function: str, matrices: Iterable[Any] = ([[0.0]],)) -> list[tuple[float, np.ndarray]]:
    """Time a job of peers.R on each matrix, inside R. Returns its seconds and its answers."""
    if not shutil.which("Rscript"):
        raise PeerMissingError("R is not installed")
    with tempfile.TemporaryDirectory() as folder:
        files = []
        for matrix in (np.asarray(matrix, dtype=float) for matrix in matrices):
            files.append(Path(folder) / str(len(files)))
            np.r_[len(matrix), matrix.T.ravel()].tofile(files[-1])
        arguments = [Path(__file__).with_name("peers.R"), function, ROUNDS, ROUND_SECONDS, *files]
        run = subprocess.run(["Rscript", *map(str, arguments)], capture_output=True, text=True)
        if run.returncode == 3:
            raise PeerMissingError(run.stdout.strip())
        if run.returncode:
            raise RuntimeError(run.stderr)
        return [(numbers[0], numbers[1:]) for numbers in map(np.fromfile, files)]


def readable(time_in_seconds: float) -> str:
    """Three digits, in a fitting unit."""
    unit, scale = next(
        u
        for u in (("s", 1), ("ms", 1e3), ("µs", 1e6))
        if time_in_seconds * u[1] >= 1 or u[1] == 1e6
    )
    return f"{float(f'{time_in_seconds * scale:.3g}'):g} {unit}"


def ratio(value: float) -> str:
    """Whole numbers, except where a race is close."""
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"
