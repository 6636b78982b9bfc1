"""Timing in Python and in R, the same way: the best of five rounds, in processor time."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

ROUNDS, ROUND_SECONDS = 5, 0.25


class PeerMissingError(Exception):
    """R, or one of its packages, is not installed."""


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
    return best


def in_r(function: str, matrix: Any = ((0.0,),)) -> tuple[float, np.ndarray]:
    """Time a job of peers.R on a matrix, inside R. Returns its seconds and its answer."""
    if not shutil.which("Rscript"):
        raise PeerMissingError("R is not installed")
    matrix = np.asarray(matrix, dtype=float)
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder) / "numbers"
        matrix.T.tofile(exchange)
        arguments = [function, exchange, *matrix.shape, ROUNDS, ROUND_SECONDS]
        script = Path(__file__).with_name("peers.R")
        run = subprocess.run(
            ["Rscript", script, *map(str, arguments)], capture_output=True, text=True
        )
        if run.returncode == 3:
            raise PeerMissingError(run.stdout.strip())
        if run.returncode:
            raise RuntimeError(run.stderr)
        numbers = np.fromfile(exchange)
    return numbers[0], numbers[1:]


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
