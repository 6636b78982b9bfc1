"""What was understood of a file, for a user to check before fitting."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.summary import Summary
from momentlab.files.contents import load_contents, wanted_columns
from momentlab.files.table import Table

_FIELDS = ("position", "type", "values", "missing", "min", "max", "first", "last")


@dataclass(frozen=True)
class Description:
    """Facts about a file, and about each of its columns by name."""

    facts: dict[str, Any]
    columns: dict[str, dict[str, Any]]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {**self.facts, "columns": self.columns, "notes": list(self.notes)}

    def to_frame(self) -> pd.DataFrame:
        rows = [list(column.values()) for column in self.columns.values()]
        return pd.DataFrame(rows, pd.Index(self.columns, name="column"), _FIELDS, dtype=object)

    def summary(self) -> Summary:
        facts = tuple(
            (
                name.replace("_", " ").capitalize().replace("Nobs", "Rows of data"),
                _shown(value) or "none",
            )
            for name, value in self.facts.items()
        )
        return Summary("What was read", facts, self.to_frame().map(_shown), self.notes)


def _shown(value: Any) -> str:
    text = "" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)
    text = " ".join(text.split())
    return text if len(text) <= 24 else text[:21] + "..."


def _plain(value: Any) -> Any:
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):
        return float(value) if np.isfinite(value) else None
    return None if pd.isna(value) else value


def _column(column: pd.Series, position: int) -> dict[str, Any]:
    present = column.dropna()
    kind = {"f": "number", "M": "date"}.get(column.dtype.kind, "text")
    if isinstance(column.dtype, pd.CategoricalDtype):
        kind = "ordered" if column.dtype.ordered else "category"
    ranged = kind in ("number", "date", "ordered") and len(present)
    ends = [present.min(), present.max()] if ranged else [None, None]
    values = map(_plain, [*ends, column.iloc[0], column.iloc[-1]])
    counts = len(present), len(column) - len(present)
    return dict(
        zip(
            _FIELDS,
            [position + 1, kind if len(present) else "empty", *counts, *values],
            strict=True,
        )
    )


def describe(table: Table, names: Sequence[str] | None = None) -> Description:
    """The header row, the first and last rows, the dates, and each column's type and range."""
    wanted = wanted_columns(table, names)
    frame, _, timeline = load_contents(table, wanted, strict=False, series=False)
    header = table.grid.headers[0]
    facts = {
        **table.grid.facts,
        "header_row": header.row if header.row and any(header.names) else None,
        "first_row": int(frame.index[0]),
        "last_row": int(frame.index[-1]),
        "nobs": len(frame),
        "date_column": timeline.name if timeline else None,
    }
    warning = timeline.fault()[1] if timeline else ""
    notes = (f"As a time series, this file draws a warning. {warning}",) if warning else ()
    return Description(facts, {name: _column(frame[name], j) for name, j in wanted.items()}, notes)
