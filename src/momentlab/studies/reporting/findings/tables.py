"""The verdicts on all the papers, in one table."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from momentlab.studies.reporting.table import Table
from momentlab.studies.reporting.verdicts import UNPRINTED, counts

# Each table that has printed numbers, and what the paper calls them.
PRINTED = {
    "crudu2009_tables": "Crudu (2009), Tables 1 to 5",
    "crudu2010_table1": "Crudu (2010), Table 1",
    "gkv1994_table31": "Ghysels et al. (1994), Table 3.1",
    "prokhorov2010_example3": "Prokhorov (2010), Example 3",
}
_COLUMNS = {
    "numbers": "Numbers",
    "exact": "To the digit",
    "consistent": "Close",
    "differs": "Differ",
    "explained": "Cause found",
    "negligible": "Too small to matter",
}


def printed_cells(results: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each paper's cells that have a legible number in print."""
    for name, paper in PRINTED.items():
        cells = pd.read_csv(results / "tables" / f"{name}.csv")
        yield paper, cells[cells["verdict"] != UNPRINTED]


def tables(results: Path) -> Iterator[Table]:
    """The one table."""
    found = pd.DataFrame(
        {
            "paper": paper,
            "numbers": len(cells),
            **counts(cells),
            "zeros": sum(cells["published"] == 0),
        }
        for paper, cells in printed_cells(results)
    ).drop(columns=UNPRINTED)
    closed_forms = found.iloc[-1]
    yield Table(
        "findings_verdicts",
        "What reproduces",
        found,
        rows=["paper"],
        values=list(_COLUMNS),
        labels=_COLUMNS | {"paper": "Paper"},
        arrange=lambda cells: cells.map(lambda x: x if isinstance(x, str) else f"{x:,}"),
        note="Close is within one unit of the last printed digit on an author's own samples "
        "(Crudu's, with the default seeds and replications), and within simulation error on "
        "others. The last two columns count among the numbers that differ. Of Prokhorov's "
        f"{closed_forms['numbers']} numbers, {closed_forms['zeros']} are zeros.",
    )
