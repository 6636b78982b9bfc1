"""The one rule that compares a reproduced number with print."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

PUBLISHED = Path("paper/published")

EXACT, CONSISTENT, DIFFERS, UNPRINTED = "exact", "consistent", "differs", "unprinted"
VERDICTS = (EXACT, CONSISTENT, DIFFERS, UNPRINTED)
UNEXPLAINED = "unexplained"

# All three papers print four decimals.
DECIMALS = 4
_HALF_UNIT = 0.5 * 10.0**-DECIMALS
# One unit in the last printed digit, and the half that rounding takes.
NEAR = 0.00015
_OTHER_SAMPLES = 3.5
# A gap that is a tie in decimals may be a hair above it in binary.
_SLACK = 1 + 1e-9


def rounds_to(value: Any, printed: Any, decimals: int = DECIMALS) -> Any:
    """Whether each value, rounded, is the printed number."""
    return abs(value - printed) <= 0.5 * 10.0**-decimals * _SLACK


def compare_with_print(
    cells: pd.DataFrame,
    published: Path,
    *,
    replications: int,
    printed_replications: int,
    same_samples: bool,
) -> pd.DataFrame:
    """Add ``published`` and the verdict on it to cells with ``reproduced`` and ``mc_se``.

    A cell is ``exact`` if it rounds to the printed digits, ``consistent`` if it is within the
    tolerance, and otherwise ``differs``; it is ``unprinted`` if the paper has no legible number.
    The author's own samples leave no simulation error, so there the ``tolerance`` is one unit of
    the last digit. On others it is 3.5 standard errors of the difference, which includes the
    paper's own simulation error. Both are measured from the nearest value that rounds to print.

    A cell that differs has the ``cause`` "unexplained" until `explain` finds one. It is
    ``negligible`` if its gap is less than its Monte Carlo standard error.

    Rows are matched on the published file's key columns, and come in its order.
    """
    printed = pd.read_csv(published)
    keys = [name for name in printed if name not in ("published", "note")]
    printed = printed.astype({name: cells[name].dtype for name in keys})
    table = cells.merge(printed.assign(position=range(len(printed))), "left", keys, validate="1:1")
    table = table.sort_values("position", kind="stable", ignore_index=True)

    if same_samples:
        table["tolerance"] = NEAR
    else:
        multiple = _OTHER_SAMPLES * math.sqrt(1 + replications / printed_replications)
        table["tolerance"] = multiple * table["mc_se"] + _HALF_UNIT
    gap = (table["reproduced"] - table["published"]).abs()
    table["verdict"] = np.select(
        [table["published"].isna(), rounds_to(gap, 0), gap <= table["tolerance"] * _SLACK],
        [UNPRINTED, EXACT, CONSISTENT],
        DIFFERS,
    )
    differs = table["verdict"] == DIFFERS
    table["cause"] = np.where(differs, UNEXPLAINED, "")
    table["negligible"] = differs & (gap < table["mc_se"])
    first = [*keys, "published", "reproduced", "mc_se", "tolerance", "verdict"]
    return table[first + [name for name in table if name not in (*first, "position")]]


def explain(cells: pd.DataFrame, causes: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Give each unexplained cell the first of ``causes`` whose check, a flag per cell, holds."""
    cause = cells["cause"]
    for name, holds in causes.items():
        cause = cause.mask((cause == UNEXPLAINED) & holds, name)
    return cells.assign(cause=cause)


def counts(cells: pd.DataFrame) -> dict[str, int]:
    """How many cells have each verdict and, of those that differ, a cause or a negligible gap."""
    found = {verdict: int((cells["verdict"] == verdict).sum()) for verdict in VERDICTS}
    return found | {
        "explained": found[DIFFERS] - int((cells["cause"] == UNEXPLAINED).sum()),
        "negligible": int(cells["negligible"].sum()),
    }


def tally(cells: pd.DataFrame, by: str) -> pd.DataFrame:
    """The number of cells with each verdict, for each value of ``by``."""
    counts = pd.get_dummies(pd.Categorical(cells["verdict"], VERDICTS), dtype=int)
    counts.columns = list(VERDICTS)
    counts = counts.groupby(cells[by].to_numpy(), sort=False).sum()
    counts.loc["all"] = counts.sum()
    return counts.rename_axis(by).reset_index()
