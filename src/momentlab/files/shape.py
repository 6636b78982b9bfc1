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
# A shorter first column may read 1, 2, 3 by chance.
_MIN_COUNTED_ROWS = 5
# Likewise a row that reads 1, 2 is no evidence that it numbers the columns.
_MIN_NUMBERED_COLUMNS = 3
_YEAR_DIGITS = 4


def filled_length(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is filled."""
    return next((j for j in range(len(cells), 0, -1) if cells[j - 1]), 0)


class Row(NamedTuple):
    """A row's number in the file, and its trimmed cells."""

    number: int
    cells: list[str]

    @property
    def length(self) -> int:
        """The number of cells up to the last that is filled."""
        return filled_length(self.cells)

    @property
    def is_blank(self) -> bool:
        """Whether the row is empty or a comment."""
        return not any(self.cells) or bool(re.fullmatch(COMMENT, self.cells[0]))

    def cell(self, position: int) -> str:
        """A cell, which is empty beyond the row's end."""
        return self.cells[position] if position < len(self.cells) else ""

    def __str__(self) -> str:
        return quote(" ".join(filter(None, self.cells)))


def count_from_one(rows: Sequence[Row]) -> bool:
    """Whether the rows start with 1, 2, 3 and so on."""
    return all(row.cells[0] == str(i) for i, row in enumerate(rows, 1))


def is_row_counter(rows: Sequence[Row]) -> bool:
    """Whether the first column counts from 1 for too long to do so by chance."""
    return len(rows) >= _MIN_COUNTED_ROWS and count_from_one(rows)


def _form(cell: str) -> str:
    """A cell without its signs, and with one character for each run of digits or of one case."""
    return re.sub("[a-z]+", "a", re.sub("[A-Z]+", "A", re.sub(r"-?\d+", "9", cell)))


def _commonest(lengths: Sequence[int]) -> int:
    counts = Counter(lengths)
    return max(counts, key=lambda length: (counts[length], length))


class Shape:
    """What most of the rows that hold numbers or dates look like.

    Attributes
    ----------
    value_rows : list of Row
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
        self.value_rows = [row for row in filled if self._has_value(row, range(len(row.cells)))]
        sample = self.value_rows or filled
        self.cells = _commonest([len(row.cells) for row in sample])
        self.length = _commonest([row.length for row in sample])
        check_size(self.cells, "columns")
        self.kinds = self._column_kinds()
        self.dated = self.length > 1 and self._starts_with_dates()

    def _column_kinds(self) -> dict[int, Kind]:
        """The columns with more numbers and dates than words, and which of the two prevails."""
        kinds: dict[int, Kind] = {}
        for j in range(min(self.cells, JUDGED_COLUMNS)):
            seen = Counter(self.kind(row, j) for row in self.value_rows)
            if seen["number"] + seen["date"] > seen["text"]:
                kinds[j] = "date" if seen["date"] > seen["number"] else "number"
        return kinds

    def _starts_with_dates(self) -> bool:
        """Whether most rows start with a date, a number such as 202401, or a running count."""
        if self.kinds.get(0) == "date":
            return True
        firsts = [row.cells[0] for row in self.value_rows]
        dates = sum(bool(_DATE_NUMBER.fullmatch(cell)) for cell in firsts)
        integers = [int(cell) for cell in firsts if re.fullmatch("[0-9]{1,9}", cell)]
        consecutive = sum(after == before + 1 for before, after in itertools.pairwise(integers))
        return 2 * max(dates, consecutive) > len(firsts)

    def typical_rows(self, start: int) -> list[Row]:
        """The rows with values, from row ``start`` on, that have the usual number of cells."""
        return [r for r in self.value_rows if r.number >= start and len(r.cells) == self.cells]

    def kind(self, row: Row, position: int) -> Kind:
        """What a cell looks like."""
        cell = row.cell(position)
        return "missing" if cell in self._missing else kind_of(cell)

    def _has_value(self, row: Row, columns: Sequence[int]) -> bool:
        return any(self.kind(row, j) in ("number", "date") for j in columns)

    def is_full(self, row: Row) -> bool:
        """Whether the row spans the table, as a title does not."""
        if self.spaced:  # spaces split a title too, so only the number of cells tells
            return self.cells - 1 <= len(row.cells) <= self.cells
        # More than half must be filled. An empty first cell counts, since many headers have one.
        return 2 * (sum(map(bool, row.cells)) + (not row.cells[0])) > self.length

    def is_data(self, row: Row) -> bool:
        """Whether the row has values, and nothing else, where the data have them."""
        # A year reads as a number, so numbers pass in a column of dates, and dates pass in the
        # first column even where years outnumber them.
        agree = all(
            self.kind(row, j) in (kind if j else "date", "number", "missing")
            for j, kind in self.kinds.items()
        )
        return agree and self._has_value(row, range(len(row.cells))) and self.is_full(row)

    def is_undated(self, row: Row) -> bool:
        """Whether a word stands in place of the row's date. With a digit it may be a typo."""
        return self.dated and self.kind(row, 0) == "text" and not re.search(r"\d", row.cells[0])

    def recurring(self, row: Row) -> list[bool]:
        """For each word of the row, whether the data have it too, in a column of text."""
        words = [j for j in range(self.length)[:JUDGED_COLUMNS] if self.kind(row, j) == "text"]
        others = [other for other in self.value_rows if other != row]
        return [
            j not in self.kinds and any(r.cell(j) == row.cells[j] for r in others) for j in words
        ]

    def is_subheader(self, row: Row) -> bool:
        """Whether a row has words of its own, such as units, but no values and no first cell."""
        if row.cells[0] or self._has_value(row, range(len(row.cells))) or all(self.recurring(row)):
            return False
        return all(other.cells[0] for other in self.value_rows)

    def stands_out(self, row: Row) -> bool:
        """Whether most cells are of a form that their column has nowhere else: 10 above 2.81."""
        others, columns = (
            [r for r in self.value_rows if r != row],
            range(self.length)[:JUDGED_COLUMNS],
        )
        odd = [j for j in columns if all(_form(r.cell(j)) != _form(row.cell(j)) for r in others)]
        return (
            len(others) > 2
            and len(odd) > max(len(columns) / 2, 1)
            and all(row.cells[1 : self.length])
        )

    def numbers_columns(self, row: Row) -> bool:
        """Whether the row is (1), (2), (3), as in printed tables, or 1, 2, 3 above other labels."""
        cells = list(filter(None, row.cells))
        if len(cells) > 1 and cells == [f"({j + 1})" for j in range(len(cells))]:
            return True
        counting = [str(j + 1) for j in range(len(cells))]
        if len(cells) < _MIN_NUMBERED_COLUMNS or row.cells[: row.length] != counting:
            return False
        return self._has_lone_one()

    def _has_lone_one(self) -> bool:
        """Whether a single row starts with 1, in a column of labels or years that has no 2."""
        has_years = self.dated and len(self.value_rows[-1].cells[0]) >= _YEAR_DIGITS
        has_labels = self.kinds.get(0) != "number"
        ones_and_twos = sum(row.cells[0] in ("1", "2") for row in self.value_rows)
        return (has_labels or has_years) and ones_and_twos == 1

    def is_header(self, row: Row) -> bool:
        """Whether the row has words, and no values, where the data have values."""
        columns = self._value_columns(row)
        if self._has_value(row, columns):
            return False
        return self._has_word(row, columns) and self._is_wide_enough(row)

    def is_partial_header(self, row: Row) -> bool:
        """Whether the row has some name where the data have values, as "name, x, 2019" has."""
        columns = self._value_columns(row)
        named = self._has_word(row, columns) or self._has_name_like_a_value(row, columns)
        return named and self._is_wide_enough(row)

    def _lacks_first_name(self, row: Row) -> bool:
        """Whether the row is one cell short, as R's header is above its row names."""
        return len(row.cells) == row.length == self.length - 1

    def _is_wide_enough(self, row: Row) -> bool:
        return self._lacks_first_name(row) or self.is_full(row)

    def _value_columns(self, row: Row) -> Sequence[int]:
        """The positions in a header that lie above numbers or dates, or all if none does."""
        shift = int(self._lacks_first_name(row))
        return [j - shift for j in self.kinds if j >= shift] or range(len(row.cells))

    def _has_word(self, row: Row, columns: Sequence[int]) -> bool:
        return any(self.kind(row, j) == "text" for j in columns)

    def _has_name_like_a_value(self, row: Row, columns: Sequence[int]) -> bool:
        """Whether a row with some text has a date above numbers, or a name such as "nd"."""
        if "text" not in map(kind_of, row.cells[:JUDGED_COLUMNS]):
            return False
        numeric = [j for j, kind in self.kinds.items() if kind != "date"]
        if any(self.kind(row, j) == "date" for j in numeric):
            return True
        return any(re.fullmatch("[a-z]+", row.cell(j)) for j in columns)
