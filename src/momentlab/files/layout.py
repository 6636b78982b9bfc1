"""Where a table's header is and where its data start, in text and in spreadsheets."""

import itertools
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from momentlab.core.advice import option
from momentlab.core.errors import InputError
from momentlab.files.grid import PREVIEW_ROWS, Cells, Header, Preview, Rows, check_size
from momentlab.files.header import find_headers, rows_of_words, uncomment
from momentlab.files.options import Options, no_data
from momentlab.files.shape import Row, Shape
from momentlab.files.spelling import Kind, kind_of

# Among the numbers of persons, "pilot" is one more person.
_IDENTIFIER = re.compile(r"(.*[ _.])?(p?id|subj(ect)?|participant|respondent)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """The header, the first rows of data, and which columns hold numbers or dates."""

    headers: list[Header]
    data: list[Row]
    kinds: dict[int, Kind]
    # The usual number of cells in a row of data, and whether a header of that many was found.
    cells: int
    fits: bool
    # Whether the header was moved right by one cell, without quotes to vouch for row names.
    shifted: bool = False
    stack: Sequence[Header] = ()

    @property
    def width(self) -> int:
        return len(self.headers[0].names)

    @property
    def start(self) -> int:
        """The number of the first row of data."""
        return self.data[0].number if self.data else sys.maxsize

    @property
    def rows(self) -> Rows:
        return np.array([row.number for row in self.data], np.int64)

    def preview(self) -> Preview:
        def column(j: int) -> Cells:
            return Cells.from_arrow(pa.array([row.cell(j) for row in self.data], pa.string()))

        return Preview(self.width, column)


def preview_starts(options: Options) -> list[int]:
    """The rows from which ``find_layout`` needs to see the file."""
    top, near_data = options.header_row or 1, (options.first_row or 1) - 20
    return [top, near_data] if near_data > top else [top]


def first_filled(rows: Iterable[Row]) -> list[Row]:
    """The rows from which the layout is judged."""
    return list(itertools.islice((row for row in rows if any(row.cells)), PREVIEW_ROWS))


def find_layout(
    rows: Sequence[Row], options: Options, separator: str | None = None, quoted: bool = False
) -> Layout:
    """Judge the layout from the first rows that are not empty.

    ``quoted`` says that lines start with a quote, as R's row names do.
    """
    spaced, first_row = separator == " ", options.first_row or 0
    rows = [row for row in rows if row.number <= (options.last_row or row.number)]
    if not rows or rows[-1].number < max(first_row, (options.header_row or 0) + 1):
        raise no_data(options)
    if first_row and options.header_row is None:
        rows = _without_earlier_tables(rows, first_row, spaced, options)
    below = [row for row in rows if row.number > (options.header_row or 0)]
    shape = Shape(below, spaced, options.missing)
    if options.header_row is None:
        found = [r for r in find_headers(rows, shape) if r.number < (first_row or sys.maxsize)]
    else:
        found = [uncomment(row, spaced) for row in rows if row.number == options.header_row]
        if options.header_row and not found:
            raise InputError(f"Row {options.header_row} is empty. Check {option('header_row')}.")
    if found and options.header_row is None and not first_row:
        _refuse_earlier_table(rows, found[0], shape)
    start = _start(below, found, shape, options)
    data = [row for row in rows if row.number >= (first_row or start) and not row.is_blank]
    if not found:
        headers = [Header((first_row or start) - 1, [""] * shape.cells)]
        return Layout(headers, data, shape.kinds, shape.cells, False)

    valued = [row for row in shape.valued if row.number >= start and len(row.cells) == shape.cells]
    indent = [""] * _has_row_names(found[0], valued, separator, quoted)
    headers = [Header(row.number, indent + row.cells) for row in found]
    width = len(headers[0].names)
    check_size(width, "columns")
    fits = shape.length <= width and Row(0, indent + found[0].cells).length <= shape.cells
    fits = fits and len(max(found).cells) >= found[0].length  # else the first may be a title
    # The row above the names may hold the names of groups of columns.
    span = range(min(found).number - 1, min(start, first_row or start))
    stack = [
        Header(r.number, indent + r.cells) for r in rows if r.number in span and not r.is_blank
    ]
    return Layout(headers, data, shape.kinds, shape.cells, fits, bool(indent) and not quoted, stack)


def _start(rows: Sequence[Row], headers: Sequence[Row], shape: Shape, options: Options) -> int:
    """The number of the first row of data: below the header, and any units, codes or metadata."""
    if not headers:
        if not shape.valued or options.header_row is not None:
            return 1
        # Above the first number, a row without a mark such as NA is a title or an unfit header.
        return next(row for row in rows if row is shape.valued[0] or _is_absent(row, shape)).number
    above = list(headers)
    if options.header_row and shape.valued and shape.length > 1:
        above += rows_of_words(rows, shape, below_names=True)
    rest = [row for row in rows if row.number > max(above).number]
    above += filter(shape.numbers_columns, rest[:1])
    if not _IDENTIFIER.fullmatch(headers[0].cells[0]):
        preamble = itertools.takewhile(lambda r: shape.kind(r, 0) not in ("number", "date"), rest)
        above += filter(shape.is_undated, preamble)
    return max(above).number + 1


def second_table(start: int, header: int) -> InputError:
    """The error for a file with two tables."""
    return InputError(
        f"A second table starts at row {start}. Give {option('last_row', start - 1)} for the "
        f"first table, or {option('header_row', header)} for the second."
    )


def _refuse_earlier_table(rows: Sequence[Row], header: Row, shape: Shape) -> None:
    """A shorter table would pass for metadata, though it shares a name with the one below."""
    valued, names = {row.number for row in shape.valued}, set(header.cells) - {""}
    above = [row for row in rows if row.number < header.number]
    for i, row in enumerate(above):
        run = list(itertools.takewhile(lambda r: r.number in valued, above[i + 1 :]))
        if len(run) > 3 and row.number not in valued and names.intersection(row.cells[1:]):
            raise second_table(run[-1].number + 1, header.number)


def _is_absent(row: Row, shape: Shape) -> bool:
    marked = (row.cell(j) and shape.kind(row, j) == "missing" for j in shape.kinds)
    return len(row.cells) == shape.cells and all(marked) and not row.cells[0].startswith("-")


def _without_earlier_tables(
    rows: Sequence[Row], first_row: int, spaced: bool, options: Options
) -> Sequence[Row]:
    """The rows of the table that ``first_row`` lies in, which may be the file's second."""
    above = [row for row in rows if row.number < first_row]
    shape = Shape(rows[len(above) :], spaced, options.missing)
    named = False
    for i in reversed(range(3, len(above) if shape.length > 1 else 0)):
        named = named or shape.is_header(above[i])
        if named and all(map(shape.is_data, above[i - 3 : i])):
            return rows[i:]
    return rows


def _has_row_names(header: Row, data: Sequence[Row], separator: str | None, quoted: bool) -> bool:
    """Whether the data have one cell more than the header because R wrote their row names."""
    if not data or len(data[0].cells) != len(header.cells) + 1:
        return False
    firsts = [row.cells[0] for row in data]
    counted = firsts == [str(i + 1) for i in range(len(firsts))]
    if counted and quoted:
        return True
    if 2 * sum(bool(row.cells[-1]) for row in data) < len(data) or len(set(firsts)) < len(firsts):
        return False
    if separator == ",":  # the extra comma may be inside a number
        for j in range(counted and len(data) > 4, len(header.cells)):
            if all(kind_of(",".join(row.cells[j : j + 2])) == "number" for row in data):
                return False
    return not any(kind_of(first) == "number" and not first.isdigit() for first in firsts)
