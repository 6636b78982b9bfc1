"""How long a new process takes to be useful."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import ROUNDS, readable

COMMANDS = {
    "`import momentlab`": ([sys.executable, "-c", "import momentlab"], 0.6),
    "`from momentlab import *`": ([sys.executable, "-c", "from momentlab import *"], None),
    "`momentlab --help`": ([str(Path(sys.executable).with_name("momentlab")), "--help"], 0.3),
}


def wall_time(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def rows() -> Iterator[list[str]]:
    yield ["Start-up", "Wall time", "Goal"]
    for label, (command, goal) in COMMANDS.items():
        best = min(wall_time(command) for _ in range(ROUNDS))
        verdict = "" if goal is None else f"{goal} s" + (", MISSED" if best > goal else "")
        yield [label, readable(best), verdict]
