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
from momentlab.files.shape import Row, Shape, count_from_one, filled_length, is_row_counter
from momentlab.files.spelling import Kind, kind_of

# Names of a column of participants. A word such as "pilot" among their numbers is one more
# participant, whereas a word in a column of dates or periods would mark a row of metadata.
_IDENTIFIER = re.compile(r"(.*[ _.])?(p?id|subj(ect)?|participant|respondent)", re.IGNORECASE)
# How far above the user's ``first_row`` to look for the header of the table that it lies in.
_HEADER_SEARCH_ROWS = 20
# Metadata such as "Year, 2020" seldom run to this many rows of values, so these make a table.
_MIN_TABLE_ROWS = 4
# Fewer will do where the user's ``first_row`` already says that the rows above are not wanted.
_MIN_SKIPPED_TABLE_ROWS = 3


@dataclass(frozen=True)
class Layout:
    """Where the parts of a table are, as judged from the first rows of its file.

    Attributes
    ----------
    headers : list of Header
        The rows of names, the likeliest first. A file without any gets one of empty names.
    data : list of Row
        The first rows of data.
    kinds : dict
        The columns of numbers or dates, by position.
    cells : int
        The usual number of cells in a row of data.
    fits : bool
        Whether a header was found that is as wide as the data.
    shifted : bool
        Whether the first column was taken for R's row names although they are not quoted as R
        quotes them. That is a guess, so the user is told.
    stack : sequence of Header
        All the rows from the top of the header down to the data, in the file's order.
    """

    headers: list[Header]
    data: list[Row]
    kinds: dict[int, Kind]
    cells: int
    fits: bool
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
    top = options.header_row or 1
    near_data = (options.first_row or 1) - _HEADER_SEARCH_ROWS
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
    spaced = separator == " "
    rows = _rows_to_judge(rows, spaced, options)
    below = _below(rows, options.header_row or 0)
    shape = Shape(below, spaced, options.missing)
    found = _header_rows(rows, shape, options)
    detected_start = _data_start(below, found, shape, options)
    start = options.first_row or detected_start
    data = _filled_from(rows, start)
    if not found:
        unnamed = Header(start - 1, [""] * shape.cells)
        return Layout([unnamed], data, shape.kinds, shape.cells, fits=False)

    has_row_names = _has_row_names(found[0], shape.typical_rows(detected_start), separator, quoted)
    indent = [""] if has_row_names else []
    headers = _as_headers(found, indent)
    check_size(len(headers[0].names), "columns")
    return Layout(
        headers,
        data,
        shape.kinds,
        shape.cells,
        fits=_header_fits(headers[0], found, shape),
        shifted=has_row_names and not quoted,
        stack=_as_headers(_header_block(rows, found, min(start, detected_start)), indent),
    )


def second_table(start: int, header: int) -> InputError:
    """The error for a file with two tables."""
    return InputError(
        f"A second table starts at row {start}. Give {option('last_row', start - 1)} for the "
        f"first table, or {option('header_row', header)} for the second."
    )


def _below(rows: Sequence[Row], number: int) -> list[Row]:
    return [row for row in rows if row.number > number]


def _filled_from(rows: Sequence[Row], start: int) -> list[Row]:
    return [row for row in rows if row.number >= start and not row.is_blank]


def _as_headers(rows: Sequence[Row], indent: list[str]) -> list[Header]:
    return [Header(row.number, indent + row.cells) for row in rows]


def _rows_to_judge(rows: Sequence[Row], spaced: bool, options: Options) -> Sequence[Row]:
    """The rows without those that the user's ``first_row`` and ``last_row`` rule out."""
    if options.last_row:
        rows = [row for row in rows if row.number <= options.last_row]
    earliest_data = max(options.first_row or 0, (options.header_row or 0) + 1)
    if not rows or rows[-1].number < earliest_data:
        raise no_data(options)
    if options.first_row and options.header_row is None:
        return _without_earlier_tables(rows, options.first_row, spaced, options)
    return rows


def _without_earlier_tables(
    rows: Sequence[Row], first_row: int, spaced: bool, options: Options
) -> Sequence[Row]:
    """The rows of the table that ``first_row`` lies in, which may be the file's second.

    Going up from ``first_row``, the table ends where rows of data appear above a header.
    """
    above = [row for row in rows if row.number < first_row]
    shape = Shape(rows[len(above) :], spaced, options.missing)
    if shape.length <= 1:  # in a single column, any faulty value would pass for a header
        return rows
    passed_header = False
    for i in reversed(range(_MIN_SKIPPED_TABLE_ROWS, len(above))):
        passed_header = passed_header or shape.is_header(above[i])
        if passed_header and all(map(shape.is_data, above[i - _MIN_SKIPPED_TABLE_ROWS : i])):
            return rows[i:]
    return rows


def _header_rows(rows: Sequence[Row], shape: Shape, options: Options) -> list[Row]:
    """The rows of names, the likeliest first: the one that the user gave, or those found."""
    if options.header_row is not None:
        return _given_header(rows, options.header_row, shape.spaced)
    found = find_headers(rows, shape)
    if options.first_row:
        return [row for row in found if row.number < options.first_row]
    if found:
        _refuse_earlier_table(rows, found[0], shape)
    return found


def _given_header(rows: Sequence[Row], header_row: int, spaced: bool) -> list[Row]:
    """The row of that number, or none for 0."""
    found = [uncomment(row, spaced) for row in rows if row.number == header_row]
    if header_row and not found:
        raise InputError(f"Row {header_row} is empty. Check {option('header_row')}.")
    return found


def _refuse_earlier_table(rows: Sequence[Row], header: Row, shape: Shape) -> None:
    """Refuse a file with another table above the header that was found.

    The longer table decides the shape, so a shorter one above it would be skipped as metadata.
    It is recognised by a row that shares a name with the header and has rows of values below it.
    """
    with_values = {row.number for row in shape.value_rows}
    names = set(header.cells) - {""}
    above = [row for row in rows if row.number < header.number]
    for i, row in enumerate(above):
        if row.number in with_values or names.isdisjoint(row.cells[1:]):
            continue
        body = list(itertools.takewhile(lambda r: r.number in with_values, above[i + 1 :]))
        if len(body) >= _MIN_TABLE_ROWS:
            raise second_table(body[-1].number + 1, header.number)


def _data_start(rows: Sequence[Row], headers: Sequence[Row], shape: Shape, options: Options) -> int:
    """The number of the first row of data: below the header, and any units, codes or metadata."""
    if not headers:
        return _start_without_header(rows, shape) if options.header_row is None else 1
    skipped = list(headers)
    # ``find_headers`` returns the rows of units too, but the user gives only the row of names.
    if options.header_row and shape.value_rows and shape.length > 1:
        skipped += rows_of_words(rows, shape, below_names=True)
    skipped += itertools.takewhile(shape.is_subheader, _below(rows, max(skipped).number))
    rest = _below(rows, max(skipped).number)
    if rest and shape.numbers_columns(rest[0]):
        skipped.append(rest[0])
    if not _IDENTIFIER.fullmatch(headers[0].cells[0]):
        skipped += _undated_preamble(rest, shape)
    return max(skipped).number + 1


def _undated_preamble(rows: Sequence[Row], shape: Shape) -> list[Row]:
    """The rows such as "Transform:, 5, 2" that come before the first date of a dated table."""
    before = itertools.takewhile(lambda row: shape.kind(row, 0) not in ("number", "date"), rows)
    return [row for row in before if shape.is_undated(row)]


def _start_without_header(rows: Sequence[Row], shape: Shape) -> int:
    """The first row with a value, or with NA for every value. Rows above it are titles."""
    if not shape.value_rows:
        return 1
    first = shape.value_rows[0]
    return next(row for row in rows if row is first or _is_all_missing(row, shape)).number


def _is_all_missing(row: Row, shape: Shape) -> bool:
    """Whether a row of data has a mark such as NA for each value. A line of dashes has not."""
    marked = (row.cell(j) and shape.kind(row, j) == "missing" for j in shape.kinds)
    return len(row.cells) == shape.cells and all(marked) and not row.cells[0].startswith("-")


def _header_fits(main: Header, found: Sequence[Row], shape: Shape) -> bool:
    """Whether the main header is as wide as the data, apart from empty cells at the ends."""
    covers_data = len(main.names) >= shape.length
    within_data = filled_length(main.names) <= shape.cells
    # If it is longer than the lowest row of names, it may be a title that the separator has split.
    may_be_title = found[0].length > len(max(found).cells)
    return covers_data and within_data and not may_be_title


def _header_block(rows: Sequence[Row], found: Sequence[Row], end: int) -> list[Row]:
    """The rows from just above the names, where groups of columns may be named, up to ``end``."""
    return [row for row in _filled_from(rows, min(found).number - 1) if row.number < end]


def _has_row_names(header: Row, data: Sequence[Row], separator: str | None, quoted: bool) -> bool:
    """Whether the data have one cell more than the header because R wrote their row names."""
    if not data or len(data[0].cells) != len(header.cells) + 1:
        return False
    if quoted and count_from_one(data):  # R's default row names
        return True
    # If the last cell is mostly empty, the rows merely end in a separator.
    if 2 * sum(bool(row.cells[-1]) for row in data) < len(data):
        return False
    if separator == "," and _has_split_number(data):
        return False
    return _could_be_row_names([row.cells[0] for row in data])


def _has_split_number(data: Sequence[Row]) -> bool:
    """Whether two neighbouring columns could be one number with a comma, such as 1,5 or 1,234."""
    first = 1 if is_row_counter(data) else 0
    return any(
        all(kind_of(",".join(row.cells[j : j + 2])) == "number" for row in data)
        for j in range(first, len(data[0].cells) - 1)
    )


def _could_be_row_names(cells: Sequence[str]) -> bool:
    """R's row names are distinct, and those that are numbers have only digits."""
    measured = any(kind_of(cell) == "number" and not cell.isdigit() for cell in cells)
    return len(set(cells)) == len(cells) and not measured
