"""The whole workflow from nothing on two cores, without np, as the replications grow.

At 100 times this takes over an hour. FACTORS="1 10" in the environment picks other multiples.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.startup import wall_time
from momentlab.studies.machinery.files import read_json

GOAL_SECONDS = 120


def rows() -> Iterator[list[str]]:
    yield ["Replications", "Wall time", "Processor time", "Jobs", "Largest job", "Goal"]
    for factor in os.environ.get("FACTORS", "1 10 100").split():
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "snakemake", "--cores", "2"]
            if factor != "1":
                command += ["--configfile", "workflow/config/large.yaml"]
            command += ["--config", f"results={folder}", f"replication_factor={factor}"]
            command += ["block_length=native"]
            elapsed = wall_time(command)
            rules = read_json(Path(folder) / "provenance.json")["rules"].values()
        goal = f"{GOAL_SECONDS} s" + (", MISSED" if elapsed > GOAL_SECONDS else "")
        yield [
            f"{factor} times",
            f"{elapsed:.0f} s",
            f"{sum(rule['cpu_seconds'] for rule in rules):.0f} s",
            str(sum(rule["jobs"] for rule in rules)),
            f"{max(rule['peak_mb'] for rule in rules)} MB",
            goal if factor == "1" else "",
        ]
