"""Print the benchmarks as Markdown, and keep them in results/benchmarks.md."""

import argparse
import importlib
import os
from pathlib import Path

RACES = (
    "linear",
    "moments",
    "dynamic",
    "moving_averages",
    "covariance",
    "weights",
    "studies",
    "files",
)
SECTIONS = (*RACES, "indirect", "startup", "memory", "scaling", "workflow")

# One thread for us and for every peer. It must be set before NumPy loads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all but the last by default"
)
sections = parser.parse_args().sections or SECTIONS[:-1]
if unknown := set(sections) - set(SECTIONS):
    parser.error(f"no section {unknown.pop()}")

Path("results").mkdir(exist_ok=True)
with Path("results/benchmarks.md").open("w") as file:
    for section in sections:
        rows = importlib.import_module(f"benchmarks.{section}").rows()
        header = next(rows)
        for lines in ([header, ["---"] * len(header)], rows):
            for row in lines:
                for stream in (None, file):
                    print("|", " | ".join(row), "|", file=stream, flush=True)
        for stream in (None, file):
            print(file=stream)
