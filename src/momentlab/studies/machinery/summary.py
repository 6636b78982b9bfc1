"""What a run has made: the verdict table, and where to start reading."""

import contextlib
import csv
from collections.abc import Collection, Iterator
from pathlib import Path

from momentlab.studies.machinery.files import read_json

VERDICT_TABLE = "findings_verdicts.csv"
_COLUMNS = ("numbers", "exact", "consistent", "differs", "explained", "negligible")
_LEGEND = (
    "exact: to the printed digit. consistent: one unit of the last digit off or, on samples\n"
    "other than the author's, within simulation error. Of the numbers that differ, the explained\n"
    "have a checked cause, and the negligible are too small to matter to any conclusion."
)
# What to point to, by a pattern of its path.
_FILES = {
    "Report": "report.pdf",
    "Notebook": "notebooks/*.html",
    "Tables for R": "tables.rds",
    "Archive": "archive/*.tar.gz",
}
_FOLDERS = {"Tables": "tables/*.csv", "Figures": "figures/*.png"}


def verdict_rows(table: Path) -> list[list[str]]:
    """A header, and for each paper how many printed numbers have each verdict."""
    with table.open(encoding="utf-8", newline="") as file:
        rows = [[row["paper"], *(row[name] for name in _COLUMNS)] for row in csv.DictReader(file)]
    return [["paper", *_COLUMNS], *rows]


def _verdicts(table: Path) -> Iterator[str]:
    rows = verdict_rows(table)
    width = max(len(paper) for paper, *_ in rows)
    for paper, *counts in rows:
        yield paper.ljust(width) + "".join(count.rjust(11) for count in counts)
    yield f"\n{_LEGEND}"
    with contextlib.suppress(OSError, ValueError, KeyError):
        factor = read_json(table.parents[1] / "provenance.json")["config"]["replication_factor"]
        if factor < 1:
            yield f"This run has {factor:g} of the replications: too few to judge the papers by."
    yield ""


def closing_summary(outputs: Collection[Path]) -> str:
    """Describe a run whose jobs have these outputs, whether they ran now or were up to date."""
    lines = [""]
    # A summary that cannot be made must not fail a run that has succeeded.
    with contextlib.suppress(OSError, ValueError, KeyError, StopIteration):
        lines += list(_verdicts(next(path for path in outputs if path.name == VERDICT_TABLE)))
    for label, pattern in (_FILES | _FOLDERS).items():
        paths = {path for path in outputs if path.match(pattern)}
        for path in sorted({path.parent for path in paths} if label in _FOLDERS else paths):
            lines.append(f"{label + ':':14}{path}")
    return "\n".join(lines) + "\n" if len(lines) > 1 else ""
