"""Typesetting the replication report."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import typst

from momentlab import __version__
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.machinery.files import atomic, read_json, write_json
from momentlab.studies.reporting.claims import other_seeds
from momentlab.studies.reporting.findings.conclusions import across_seeds, conclusions
from momentlab.studies.reporting.findings.tables import tables
from momentlab.studies.reporting.table_formats import write_table

SOURCE = Path("paper/report")


def _findings(results: Path, folder: Path) -> list[dict[str, Any]]:
    """What the report opens with, for a user's own report.smk that has no rules for it."""
    from momentlab.studies.reporting.figure import write_figure
    from momentlab.studies.reporting.findings.figures import figures

    made = [write_table(table, folder) for table in tables(results)]
    return made + [write_figure(figure, folder) for figure in figures(results)]


def current_record(results: Path) -> pd.DataFrame | None:
    """The record of other seeds, if it began from a run with these very conclusions."""
    record = other_seeds()
    if record is None or not (results / "figures" / "findings_bias.csv").is_file():
        return None
    recorded, now = record[record["seed_shift"] == 0], conclusions(results)
    words = ["claim", "setting", "judgement"]
    same = recorded[words].to_numpy().tolist() == now[words].to_numpy().tolist()
    # Another processor may move a case or two across a threshold.
    close = same and np.allclose(recorded["share"], now["share"], atol=0.01, equal_nan=True)
    return record if close else None


def compile_report(results: Path, rules: list[str], experiments: list[str], default: bool) -> None:
    """Write ``report.pdf``. Its sources hold words only, and look up every result.

    ``rules`` made the tables and figures. ``default`` says that the designs are the project's own.
    """
    entries = [e for rule in rules for e in read_json(results / "catalogue" / f"{rule}.json")]
    with tempfile.TemporaryDirectory() as scratch, atomic(results / "report.pdf") as partial:
        # Typst reads nothing outside one root, and the results may be anywhere.
        root = Path(shutil.copytree(SOURCE, Path(scratch) / "report"))
        for entry in entries:
            folder, ends = ("tables", ["csv"]) if "body" in entry else ("figures", ["csv", "pdf"])
            for end in ends:
                shutil.copy(results / folder / f"{entry['name']}.{end}", root)
        if "findings_tables" not in rules:
            entries += _findings(results, root)
        record = current_record(results) if default else None
        if record is not None:
            entries += [write_table(table, root) for table in across_seeds(record)]
        designs = {name: Experiment(results, name).design for name in experiments}
        run = {"version": __version__, "default": default, "designs": designs, "entries": entries}
        run["other_seeds"] = None if record is None else record["seed_shift"].nunique() - 1
        write_json(root / "run.json", run)
        # With Typst's own fonts alone, the pages are the same on every machine.
        typst.compile(str(root / "main.typ"), output=str(partial), ignore_system_fonts=True)
