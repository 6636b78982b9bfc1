"""Comparing archived numbers with recomputed ones, cell by cell."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

# Another processor adds in another order, which moves the last digits of an iterative estimate.
TOLERANCE = 1e-5
# One replication may have a nearly flat criterion, which magnifies that. Averages do not.
PER_REPLICATION = 100

# The block-length backend may differ between machines; the lengths may not.
_MAY_DIFFER = ["backend", "source"]
# The first column of a table that is a result rather than a key.
_RESULTS = ("published", "reproduced", "value", "difference")
_SHOWN = 20


def holds_numbers(name: str) -> bool:
    """Whether an archived file has unrounded results. The others are made from these."""
    unrounded = name.endswith((".csv", ".parquet")) and not name.endswith(".wide.csv")
    return name.startswith("results/") and unrounded


def _read(path: Path) -> pd.DataFrame:
    if path.suffix == ".parquet":
        return pd.read_parquet(path).drop(columns=_MAY_DIFFER, errors="ignore")
    return pd.read_csv(path)


def _agree(old: pd.Series, new: pd.Series, tolerance: float) -> np.ndarray:
    same = ((old == new) | (old.isna() & new.isna())).to_numpy(dtype=bool, na_value=False)
    if same.all():
        return same
    # A stray word in a column of numbers must not hide which cell it is in.
    a, b = (pd.to_numeric(column, errors="coerce").astype(float) for column in (old, new))
    return same | np.isclose(a, b, rtol=tolerance, atol=tolerance)


def _keys(frame: pd.DataFrame) -> list[str]:
    columns = list(frame.columns)
    if "replication" in columns:
        return columns[: columns.index("replication") + 1]
    return columns[: next((j for j, name in enumerate(columns) if name in _RESULTS), 1)]


def differences(name: str, archived: Path, recomputed: Path, tolerance: float) -> Iterator[str]:
    """A line for each cell that differs by more than ``tolerance * (1 + |recomputed|)``.

    The results of single replications are allowed `PER_REPLICATION` times as much.
    """
    if not recomputed.is_file():
        yield f"{name}: the workflow did not make it"
        return
    new = _read(recomputed)
    if "replication" in new:
        tolerance *= PER_REPLICATION
    try:
        old = _read(archived)
    except (ValueError, OSError):
        yield f"{name}: cannot be read as a table"
        return
    if list(old.columns) != list(new.columns) or len(old) != len(new):
        yield f"{name}: rows or columns differ, {old.shape} archived and {new.shape} recomputed"
        return
    agree = np.column_stack([_agree(old[column], new[column], tolerance) for column in new])
    cells = np.argwhere(~agree)
    for i, j in cells[:_SHOWN]:
        key = ", ".join(f"{k}={new[k].iloc[i]}" for k in _keys(new) if pd.notna(new[k].iloc[i]))
        values = f"archived {old.iloc[i, j]}, recomputed {new.iloc[i, j]}"
        yield f"{name}: row {i + 1} ({key}), column {new.columns[j]}: {values}"
    if len(cells) > _SHOWN:
        yield f"{name}: {len(cells) - _SHOWN} more cells differ"
