"""What the rows of a table look like, and so which rows are names and which are data."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from momentlab.files.grid import JUDGED_COLUMNS, check_size, quote
from momentlab.files.spelling import Kind, kind_of

COMMENT = r"#+(?:\s.*)?"
# 2024, 202401, 20240131, 2024.01 and the like.
_DATE_NUMBER = re.compile(r"(1[6-9]|2[01])\d\d([01]\d([0-3]\d)?|[.,]\d+)?")


class Row(NamedTuple):
    """A row's number in the file, and its trimmed cells."""

    number: int
    cells: list[str]

    @property
    def length(self) -> int:
        """The number of cells up to the last that is filled."""
        return next((j for j in range(len(self.cells), 0, -1) if self.cells[j - 1]), 0)

    @property
    def is_blank(self) -> bool:
        """Whether the row is empty or a comment."""
        return not any(self.cells) or bool(re.fullmatch(COMMENT, self.cells[0]))

    def cell(self, position: int) -> str:
        """A cell, which is empty beyond the row's end."""
        return self.cells[position] if position < len(self.cells) else ""

    def __str__(self) -> str:
        return quote(" ".join(filter(None, self.cells)))


def _commonest(lengths: Sequence[int]) -> int:
    counts = Counter(lengths)
    return max(counts, key=lambda length: (counts[length], length))


class Shape:
    """What most of the rows that hold numbers or dates look like.

    Attributes
    ----------
    valued : list of Row
        Those rows.
    cells, length : int
        Their usual number of cells, and of cells up to the last that is filled.
    kinds : dict
        The columns of numbers or dates, by position.
    dated : bool
        Whether the first of several columns dates or counts the rows.
    """

    def __init__(self, rows: Sequence[Row], spaced: bool, missing: Sequence[str]) -> None:
        self.spaced, self._missing = spaced, missing
        filled = [row for row in rows if not row.is_blank] or rows
        self.valued = [row for row in filled if self._has_value(row, range(len(row.cells)))]
        typical = self.valued or filled
        self.cells = _commonest([len(row.cells) for row in typical])
        self.length = _commonest([row.length for row in typical])
        check_size(self.cells, "columns")
        self.kinds: dict[int, Kind] = {}
        for j in range(min(self.cells, JUDGED_COLUMNS)):
            seen = Counter(self.kind(row, j) for row in self.valued)
            if seen["number"] + seen["date"] > seen["text"]:
                self.kinds[j] = "date" if seen["date"] > seen["number"] else "number"
        firsts = [row.cells[0] for row in self.valued]
        years = sum(bool(_DATE_NUMBER.fullmatch(cell)) for cell in firsts)
        counts = [int(cell) for cell in firsts if re.fullmatch("[0-9]{1,9}", cell)]
        counted = sum(after == before + 1 for before, after in itertools.pairwise(counts))
        regular = 2 * max(years, counted) > len(typical)
        self.dated = self.length > 1 and (self.kinds.get(0) == "date" or regular)

    def kind(self, row: Row, position: int) -> Kind:
        """What a cell looks like."""
        cell = row.cell(position)
        return "missing" if cell in self._missing else kind_of(cell)

    def _has_value(self, row: Row, columns: Sequence[int]) -> bool:
        return any(self.kind(row, j) in ("number", "date") for j in columns)

    def is_full(self, row: Row) -> bool:
        """Whether the row spans the table, as a title does not."""
        if self.spaced:
            return self.cells - 1 <= len(row.cells) <= self.cells
        return 2 * (sum(map(bool, row.cells)) + (not row.cells[0])) > self.length

    def is_data(self, row: Row) -> bool:
        """Whether the row has values, and nothing else, where the data have them."""
        # Years are numbers, and may stand among dates or outnumber them.
        agree = all(
            self.kind(row, j) in (kind if j else "date", "number", "missing")
            for j, kind in self.kinds.items()
        )
        return agree and self._has_value(row, range(len(row.cells))) and self.is_full(row)

    def is_undated(self, row: Row) -> bool:
        """Whether a word stands in place of the row's date. With a digit it may be a typo."""
        return self.dated and self.kind(row, 0) == "text" and not re.search(r"\d", row.cells[0])

    def numbers_columns(self, row: Row) -> bool:
        """Whether the row is (1), (2), (3), as in printed tables, or 1, 2, 3 above other labels."""
        cells = list(filter(None, row.cells))
        if len(cells) > 1 and cells == [f"({j + 1})" for j in range(len(cells))]:
            return True
        if len(cells) < 3 or row.cells[: row.length] != [str(j + 1) for j in range(len(cells))]:
            return False
        labelled = self.kinds.get(0) != "number" or (
            self.dated and len(self.valued[-1].cells[0]) > 3
        )
        return labelled and sum(r.cells[0] in ("1", "2") for r in self.valued) == 1

    def is_header(self, row: Row, strict: bool = True) -> bool:
        """Whether the row has words where the data have values; if ``strict``, only words."""
        # R leaves out the name of the row names.
        short = len(row.cells) == row.length == self.length - 1
        columns = [j - short for j in self.kinds if j >= short] or range(len(row.cells))
        words = any(self.kind(row, j) == "text" for j in columns)
        if not strict and "text" in map(kind_of, row.cells[:JUDGED_COLUMNS]):
            # A name such as "nd" is spelt like a missing value, and a date may head numbers.
            words = words or any(self.kind(row, j) == "date" != k for j, k in self.kinds.items())
            words = words or any(re.fullmatch("[a-z]+", row.cell(j)) for j in columns)
        if strict and self._has_value(row, columns):
            return False
        return words and (short or self.is_full(row))
