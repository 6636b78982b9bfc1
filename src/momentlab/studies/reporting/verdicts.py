"""The one rule that compares a reproduced number with print."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

PUBLISHED = Path("paper/published")

EXACT, CONSISTENT, DIFFERS, UNPRINTED = "exact", "consistent", "differs", "unprinted"
VERDICTS = (EXACT, CONSISTENT, DIFFERS, UNPRINTED)

# All three papers print four decimals.
_HALF_UNIT = 0.5e-4
_SAME_SAMPLES = 2.0
_OTHER_SAMPLES = 3.5


def compare_with_print(
    cells: pd.DataFrame,
    published: Path,
    *,
    replications: int,
    printed_replications: int,
    same_samples: bool,
) -> pd.DataFrame:
    """Add ``published``, ``tolerance`` and ``verdict`` to cells with ``reproduced`` and ``mc_se``.

    A cell is ``exact`` if it rounds to the printed digits, ``consistent`` if it is within the
    tolerance, and otherwise ``differs``; it is ``unprinted`` if the paper has no legible number.
    On the author's own samples the tolerance is 2 Monte Carlo standard errors. On others it is
    3.5 standard errors of the difference, which includes the paper's own simulation error.
    Both are measured from the nearest value that rounds to print.

    Rows are matched on the published file's key columns, and come in its order.
    """
    printed = pd.read_csv(published)
    keys = [name for name in printed if name not in ("published", "note")]
    printed = printed.astype({name: cells[name].dtype for name in keys})
    table = cells.merge(printed.assign(position=range(len(printed))), "left", keys, validate="1:1")
    table = table.sort_values("position", kind="stable", ignore_index=True)

    if same_samples:
        multiple = _SAME_SAMPLES
    else:
        multiple = _OTHER_SAMPLES * math.sqrt(1 + replications / printed_replications)
    table["tolerance"] = multiple * table["mc_se"] + _HALF_UNIT
    gap = (table["reproduced"] - table["published"]).abs()
    table["verdict"] = np.select(
        [table["published"].isna(), gap <= _HALF_UNIT * (1 + 1e-9), gap <= table["tolerance"]],
        [UNPRINTED, EXACT, CONSISTENT],
        DIFFERS,
    )
    first = [*keys, "published", "reproduced", "mc_se", "tolerance", "verdict"]
    return table[first + [name for name in table if name not in (*first, "position")]]


def tally(cells: pd.DataFrame, by: str) -> pd.DataFrame:
    """The number of cells with each verdict, for each value of ``by``."""
    counts = pd.get_dummies(pd.Categorical(cells["verdict"], VERDICTS), dtype=int)
    counts.columns = list(VERDICTS)
    counts = counts.groupby(cells[by].to_numpy(), sort=False).sum()
    counts.loc["all"] = counts.sum()
    return counts.rename_axis(by).reset_index()
