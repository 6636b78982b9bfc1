"""A table: its cells in long form, and how they are laid out on a page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from momentlab.studies.reporting.grid import Entry, Grid, as_html
from momentlab.studies.reporting.verdicts import DIFFERS


@dataclass(frozen=True)
class Table:
    """A result table. A notebook displays it with print and reproduction side by side.

    Attributes
    ----------
    name : str
        The stem of its files, beginning with the paper's name.
    caption, note : str
        Plain text; Greek letters are fine.
    cells : DataFrame
        One row per number, unrounded: key columns, ``reproduced``, ``mc_se``, ``failed`` and,
        where there is print to compare with, ``published`` and ``verdict``.
    rows, columns : sequence of str
        The keys that go down and across the page, each in order of first appearance.
    values : sequence of str
        The columns of ``cells`` to show. Several become the last level of the header.
    labels : mapping
        What to print for a column's name or for a key's value.
    arrange : callable, optional
        Turns ``cells`` into the frame to lay out, if that differs.
    brief : callable, optional
        Flags the rows of that frame which are worth a page. Both CSV files have all of them.
    """

    name: str
    caption: str
    cells: pd.DataFrame
    rows: Sequence[str]
    columns: Sequence[str] = ()
    values: Sequence[str] = ("reproduced",)
    labels: Mapping[Any, str] = field(default_factory=dict)
    decimals: int = 4
    note: str = ""
    arrange: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    brief: Callable[[pd.DataFrame], pd.Series] | None = None

    def _label(self, value: Any) -> str:
        if pd.isna(value):
            return ""
        return self.labels.get(value, f"{value:g}" if isinstance(value, float) else str(value))

    def _number(self, value: Any) -> str:
        if pd.isna(value):
            return ""
        if not isinstance(value, float | np.floating):
            return str(value)
        return f"{value:z.{self.decimals}f}"

    def _entry(self, record: dict[str, Any], value: str) -> Entry:
        if value != "reproduced":
            return Entry(self._number(record[value]))
        return Entry(
            self._number(record[value]) or "n/a",
            self._number(record.get("mc_se")),
            self._number(record.get("published")),
            record.get("verdict", ""),
        )

    def grid(self, whole: bool = False) -> Grid:
        """The laid-out cells: those worth a page, or the ``whole`` table."""
        return self._whole if whole or self.brief is None else self._brief

    # Five formats ask for the same grid.
    @cached_property
    def _whole(self) -> Grid:
        return self._lay_out(None)

    @cached_property
    def _brief(self) -> Grid:
        return self._lay_out(self.brief)

    def _lay_out(self, keep: Callable[[pd.DataFrame], pd.Series] | None) -> Grid:
        """A row label that repeats the one above is left blank."""
        shown = self.cells if self.arrange is None else self.arrange(self.cells)
        if keep is not None:
            shown = shown[keep(shown)]
        name_values = len(self.values) > 1 or not self.columns
        placed: dict[tuple[str, ...], dict[tuple[str, ...], Entry]] = {}
        across: dict[tuple[str, ...], None] = {}
        for record in shown.to_dict("records"):
            row = placed.setdefault(tuple(self._label(record[key]) for key in self.rows), {})
            for value in self.values:
                column = tuple(self._label(record[key]) for key in self.columns)
                column += (self._label(value),) if name_values else ()
                if column in row:
                    raise ValueError(f"Two cells of {self.name} fall in one place, under {column}.")
                row[column], across[column] = self._entry(record, value), None

        header = []
        depth = len(self.columns) + name_values
        for level in range(depth):
            stub = [(self._label(key) if level == depth - 1 else "", 1) for key in self.rows]
            header.append(stub + _spans([column[: level + 1] for column in across]))
        body = []
        above: tuple[str, ...] = ()
        for key, row in placed.items():
            labels = [Entry(k if key[: i + 1] != above[: i + 1] else "") for i, k in enumerate(key)]
            body.append(labels + [row.get(column, Entry()) for column in across])
            above = key
        return Grid(header, body, len(self.rows))

    @property
    def full_note(self) -> str:
        """The note, with what the marks mean and how many cells have failed fits."""
        parts = [self.note]
        marked = "verdict" in self.cells and "reproduced" in self.values
        if marked and (self.cells["verdict"] == DIFFERS).any():
            parts.append("† differs from print.")
        if "failed" in self.cells and (failed := self.cells["failed"]).any():
            parts.append(
                f"Failed fits are left out of {(failed > 0).sum()} of {len(failed)} cells, at "
                f"most {failed.max():.0f} from one; the CSV file counts them."
            )
        return " ".join(filter(None, parts))

    def _repr_html_(self) -> str:
        return as_html(self.grid(), self.caption, self.full_note)


def _spans(prefixes: list[tuple[str, ...]]) -> list[tuple[str, int]]:
    return [(prefix[-1], len(list(run))) for prefix, run in groupby(prefixes)]
