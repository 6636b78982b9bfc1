"""What a newcomer waits for: whole processes on 200 rows, with nothing compiled yet."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import momentlab
from benchmarks.timing import ROUNDS, ratio, readable

PROGRAM = str(Path(sys.executable).with_name("momentlab"))
IMPORTS = "import pandas, scipy.special"
_READ = "d <- read.csv('data.csv'); "
# Each command's arguments, and the same job in R.
COMMANDS = [
    (
        ["aux", "--model", "y ~ 1", "--known", "a=0"],
        "library(gmm); gel(function(b, d) cbind(d$y - b, d$a), d, 0, optfct = 'nlminb')",
    ),
    (["ma", "--columns", "y"], "arima(d$y, c(0, 0, 1))"),
    (["ma", "--columns", "edge"], "arima(d$edge, c(0, 0, 1))"),
    (["ma", "--columns", "y", "--order", "3"], "arima(d$y, c(0, 0, 3))"),
    (["ma", "--columns", "y", "--order", "3", "--method", "ml"], "arima(d$y, c(0, 0, 3))"),
    (["gmm", "--model", "y ~ a | b + c"], "library(gmm); gmm(y ~ a, ~ b + c, data = d)"),
    (["cov", "--model", "f =~ y + a + b + c"], "lavaan::cfa('f =~ y + a + b + c', d)"),
]


def wall_time(command: list[str], **options) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, **options)
    return time.perf_counter() - start


def first_time(command: list[str], folder: str) -> float:
    """The best of several runs, each with an empty cache of compiled code."""
    times = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            times.append(
                wall_time(command, cwd=folder, env=os.environ | {"NUMBA_CACHE_DIR": cache})
            )
    return min(times)


def in_r(code: str, folder: str) -> str:
    try:
        return readable(first_time(["Rscript", "-e", _READ + code], folder))
    except (FileNotFoundError, subprocess.CalledProcessError):
        return "not installed"


def rows() -> Iterator[list[str]]:
    yield ["Command", "First run", "Later runs", "First, over the imports", "The job in R"]
    # An installed package has its bytecode, which a clone may lack.
    compileall.compile_dir(Path(momentlab.__file__).parent, quiet=1)
    shocks = np.random.default_rng(0).standard_normal((201, 5))
    series = shocks[1:] + 0.5 * shocks[:-1]
    with tempfile.TemporaryDirectory() as folder:
        data = pd.DataFrame(series[:, :4] + series[:, 4:], columns=list("yabc"))
        data["edge"] = shocks[1:, 0] + 0.95 * shocks[:-1, 0]
        data.to_csv(Path(folder) / "data.csv", index=False)
        floor = first_time([sys.executable, "-c", IMPORTS], folder)
        yield [f"`python -c '{IMPORTS}'`", readable(floor), "", "1", ""]
        yield ["`momentlab --help`", readable(first_time([PROGRAM, "--help"], folder)), "", "", ""]
        for (name, *flags), peer in COMMANDS:
            command = [PROGRAM, name, "data.csv", *flags]
            first = first_time(command, folder)
            later = min(wall_time(command, cwd=folder) for _ in range(ROUNDS))
            shown = " ".join([name, *flags[2:]] if name == "ma" else [name])
            shown += ", near the unit circle" if "edge" in flags else ""
            verdict = ratio(first / floor) + (", MISSED" if first > 2 * floor else "")
            yield [f"`{shown}`", readable(first), readable(later), verdict, in_r(peer, folder)]
