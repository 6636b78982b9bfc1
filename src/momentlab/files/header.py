"""Which of the rows above the data name the columns."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from momentlab.core.advice import option
from momentlab.core.errors import InputError
from momentlab.files.shape import Row, Shape
from momentlab.files.spelling import FALSE, MISSING_TEXT, TRUE
from momentlab.sample.calendar import is_time_name

_NAME = re.compile(rf"(?!(?:{MISSING_TEXT}|{TRUE}|{FALSE})$)[a-z][a-z\d_]*", re.IGNORECASE)
_DECIMAL = re.compile(r"(?<![a-zA-Z\d])\d+[.,]\d")
_YEAR = re.compile(r"(18|19|20)\d\d")
_UNIT = re.compile(r"[(\[{].*[)\]}]|%")
# A row of numbers may be a header only if they are short enough for years or positions.
_SHORT_INTEGER = re.compile("[0-9]{1,4}")
_HEADER_YEARS = range(1801, 2100)
# Years in a header are at most a decade apart, as censuses are.
_MAX_YEAR_STEP = 10
# If this share of the values below are years too, a first row of years may well be data.
_MAX_YEAR_SHARE = 0.25
# How many rows with values may be metadata above the header. In a single column, any faulty
# value looks like a header, so the search stops sooner.
_SEARCHED_ROWS = 10
_SEARCHED_ROWS_IN_ONE_COLUMN = 2
# A cell of more words is a description rather than a name.
_MAX_NAME_WORDS = 2


class _Rank(NamedTuple):
    """How likely a row is to hold the names. Greater is likelier, and earlier fields decide."""

    names_the_dates: bool
    distinct_names: int
    length: int
    # A blank line parts metadata from the table, so a row below one is likelier.
    blank_lines_above: int
    # Zero, less one for each sign of a row of descriptions or units.
    brevity: int
    row_number: int


def uncomment(row: Row, spaced: bool) -> Row:
    """The row without the "# " that numpy.savetxt writes before a header."""
    if not row.cells[0].startswith("# ") and not (spaced and row.cells[0] == "#"):
        return row
    first = row.cells[0][1:].strip()
    return Row(row.number, [first, *row.cells[1:]] if first else row.cells[1:] or [""])


def is_year_or_empty(cell: str) -> bool:
    """Whether a cell is a year, or empty."""
    return not cell or bool(_YEAR.fullmatch(cell))


def find_headers(rows: Sequence[Row], shape: Shape) -> list[Row]:
    """The rows of names, the likeliest first."""
    if not shape.value_rows:  # all is text, so only a title can be told from the names
        return [next(filter(shape.is_full, rows), rows[0])]
    if found := rows_of_words(rows, shape):
        # Units or a survey's answers lack the first cell. The names above them may be periods, or
        # questions that each span several columns.
        for above in (row for row in rows if row.number == found[0].number - 1):
            spans = above.length == shape.length or "" in above.cells[: above.length]
            if above.cells[0] and spans and not above.is_blank and shape.is_subheader(found[0]):
                return [above, *found]
        return _ranked(found, rows, shape)
    header = _unusual_header(rows, shape)
    return [] if header is None else [header]


def rows_of_words(rows: Sequence[Row], shape: Shape, below_names: bool = False) -> list[Row]:
    """The rows above the data that have words in place of all their values.

    The first of them holds names, unless ``rows`` start below the names.
    """
    end = _first_certain_data(shape).number
    found = [row for row in rows if row.number < end and not row.is_blank and shape.is_header(row)]
    names = [] if below_names else found[:1]
    return names + [row for row in found[len(names) :] if not _is_faulty_data(row, shape)]


def _is_faulty_data(row: Row, shape: Shape) -> bool:
    """Below the names, a cell such as "about 1.5" is a faulty value rather than a unit."""
    return any(shape.recurring(row)) or (
        any(map(_DECIMAL.search, row.cells)) and not shape.is_undated(row)
    )


def _first_data(shape: Shape) -> Row:
    return next(filter(shape.is_data, shape.value_rows), shape.value_rows[0])


def _first_certain_data(shape: Shape) -> Row:
    """The first row of data that has more than years, since "Year, 2020" may be metadata."""
    searched = _SEARCHED_ROWS if shape.length > 1 else _SEARCHED_ROWS_IN_ONE_COLUMN
    for row in filter(shape.is_data, shape.value_rows[:searched]):
        if not all(is_year_or_empty(row.cell(j)) for j in shape.kinds):
            return row
    return _first_data(shape)


def _ranked(found: Sequence[Row], rows: Sequence[Row], shape: Shape) -> list[Row]:
    """The rows of words that were ``found``, the likeliest header first."""
    place = {row.number: i for i, row in enumerate(rows)}

    def rank(row: Row) -> _Rank:
        first = row.cells[0]
        # Units repeat or come in brackets, so a row of them has few distinct names.
        names = {cell for cell in row.cells if cell and not _UNIT.fullmatch(cell)}
        # The top row loses nothing for an empty first cell: dates often go without a name.
        empty_corner = row is found[0] and not first
        descriptions = sum(len(name.split()) > _MAX_NAME_WORDS for name in names)
        return _Rank(
            names_the_dates=shape.dated and is_time_name(first) and " " not in first,
            distinct_names=min(len(names) + empty_corner, shape.length),
            length=min(row.length, shape.cells),
            blank_lines_above=row.number - place[row.number],
            brevity=-(descriptions + ("unit" in first.lower())),
            row_number=row.number,
        )

    return sorted(found, key=rank, reverse=True)


def _unusual_header(rows: Sequence[Row], shape: Shape) -> Row | None:
    """A header that is no plain row of words. The rules are tried from the safest on."""
    first = _first_data(shape)
    above = [row for row in rows if row.number < first.number]
    candidates = [*(row for row in above if not row.is_blank), first]
    for row in candidates:
        if shape.is_partial_header(row):
            return row
    if commented := _commented_header(above, shape):
        return commented
    if _is_row_of_identifiers(candidates[0], shape):
        return candidates[0]
    return first if _is_numbered_header(first, shape) else None


def _commented_header(above: Sequence[Row], shape: Shape) -> Row | None:
    """The names in a comment just above the data."""
    if not above or not above[-1].is_blank:
        return None
    row = uncomment(above[-1], shape.spaced)
    return row if shape.is_header(row) else None


def _is_row_of_identifiers(row: Row, shape: Shape) -> bool:
    """Whether each cell could name a variable, even if it reads as a value, as "inf" does."""
    return len(row.cells) == shape.cells and all(map(_NAME.fullmatch, row.cells))


def _is_numbered_header(first: Row, shape: Shape) -> bool:
    """Whether a first row of numbers names the columns, as years or pandas' 0, 1, 2 do.

    If it may as well be data, the user is asked.
    """
    columns = [j for j, kind in shape.kinds.items() if kind == "number" and first.cell(j)]
    if not columns:
        return False
    # Names such as firms' codes or doses differ from one another, and from the data in their form.
    # Or they lack the first cell, above dates or row names.
    below = [row.cells[0] for row in shape.value_rows if row != first]
    labelled = len(set(below)) == len(below)
    if not first.cells[0] and (shape.dated or (labelled and 0 not in shape.kinds)):
        return True
    if len(set(first.cells[: first.length])) == first.length and shape.stands_out(first):
        return True
    labels = _serial_labels(first, columns)
    if not labels:
        return False
    if not first.cells[0] or _differs_from_data(first, labels, columns, shape):
        return True
    raise InputError(
        f"Row {first.number} ({first}) may be data or the names of the columns. Give "
        f"{option('header_row', first.number)} if it holds names, or {option('header_row', 0)} "
        "if none does."
    )


def _serial_labels(row: Row, columns: Sequence[int]) -> list[int]:
    """The row's numbers in these columns if they are positions or years, and else none."""
    cells = [row.cells[j] for j in columns]
    if not all(map(_SHORT_INTEGER.fullmatch, cells)):
        return []
    labels = [int(cell) for cell in cells]
    return labels if _are_positions(labels) or _are_years(labels) else []


def _steps(labels: Sequence[int]) -> set[int]:
    return {after - before for before, after in itertools.pairwise(labels)}


def _are_positions(labels: Sequence[int]) -> bool:
    """Whether the labels count from 0 or from 1. A lone 1 is far likelier to be a value."""
    starts = (0, 1) if len(labels) > 1 else (0,)
    return labels[0] in starts and _steps(labels) <= {1}


def _are_years(labels: Sequence[int]) -> bool:
    """Whether several labels are years that rise, or that fall one at a time."""
    steps = _steps(labels)
    return bool(steps) and labels[0] in _HEADER_YEARS and (min(steps) > 0 or steps == {-1})


def _differs_from_data(
    first: Row, labels: Sequence[int], columns: Sequence[int], shape: Shape
) -> bool:
    """Whether the values below are of another sort than the labels: decimals, or not years."""
    below = [row.cell(j) for row in shape.value_rows if row.number > first.number for j in columns]
    if len(labels) > 1 and any(map(_DECIMAL.search, below)):
        return True
    if not _are_years(labels) or max(_steps(labels)) > _MAX_YEAR_STEP:
        return False
    return sum(bool(_YEAR.fullmatch(cell)) for cell in below) < _MAX_YEAR_SHARE * len(below)
