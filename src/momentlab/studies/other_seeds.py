"""Independent replications: the workflow on other seeds, and what each run concludes."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from momentlab.core.errors import EstimationError
from momentlab.studies.machinery.files import write_json, write_text
from momentlab.studies.reporting.findings.conclusions import across_seeds, conclusions
from momentlab.studies.reporting.table import Table


def replicate(results: Path, config: dict[str, Any], shift: int) -> None:
    """Run the experiments and tables in ``other_seeds/SHIFT/``, and store the conclusions."""
    folder = results / "other_seeds" / str(shift)
    changed = {"results": str(folder), "seed_shift": config["seed_shift"] + shift}
    write_json(folder / "config.json", config | changed | {"keep_data": False})
    # The run around this one holds the lock, and shares out the cores.
    command = [sys.executable, "-m", "snakemake", "findings_tables", "findings_figures", "--nolock"]
    command += ["--cores", "1", "--configfile", str(folder / "config.json")]
    with (folder / "snakemake.log").open("w") as log:
        if subprocess.call(command, stdout=log, stderr=subprocess.STDOUT):
            raise EstimationError(f"The workflow failed on other seeds: see {log.name}")
    write_text(folder.with_suffix(".csv"), conclusions(folder).to_csv(index=False))


def tables(results: Path, shifts: list[int]) -> Iterator[Table]:
    """Every conclusion of this run and of the others, then the two summaries of the report."""
    runs = {0: conclusions(results)}
    runs |= {shift: pd.read_csv(results / "other_seeds" / f"{shift}.csv") for shift in shifts}
    cells = pd.concat(run.assign(seed_shift=shift) for shift, run in runs.items())
    yield Table(
        "other_seeds",
        "Every judgement, by the number added to the seeds",
        cells,
        rows=["source", "claim", "setting"],
        columns=["seed_shift"],
        values=["judgement"],
    )
    yield from across_seeds(cells)
