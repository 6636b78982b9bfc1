"""Which of the rows above the data name the columns."""

import itertools
import re
from collections.abc import Sequence

from momentlab.core.advice import option
from momentlab.core.errors import InputError
from momentlab.files.shape import Row, Shape
from momentlab.files.spelling import FALSE, MISSING_TEXT, TRUE
from momentlab.sample.calendar import is_time_name

_NAME = re.compile(rf"(?!(?:{MISSING_TEXT}|{TRUE}|{FALSE})$)[a-z][a-z\d_]*", re.IGNORECASE)
_DECIMAL = re.compile(r"(?<![a-zA-Z\d])\d+[.,]\d")
_YEAR = re.compile(r"(18|19|20)\d\d")
_UNIT = re.compile(r"[(\[{].*[)\]}]|%")


def uncomment(row: Row, spaced: bool) -> Row:
    """numpy.savetxt writes the header after "# "."""
    if not row.cells[0].startswith("# ") and not (spaced and row.cells[0] == "#"):
        return row
    first = row.cells[0][1:].strip()
    return Row(row.number, [first, *row.cells[1:]] if first else row.cells[1:] or [""])


def rows_of_words(rows: Sequence[Row], shape: Shape, below_names: bool = False) -> list[Row]:
    """The rows above the data that have words in place of all their values."""
    # A title or "Year, 2020" can pass for data, so the header may lie a little further down.
    early = [row for row in shape.valued[: 10 if shape.length > 1 else 2] if shape.is_data(row)]
    sure = (row for row in early if not all(is_year(row.cell(j)) for j in shape.kinds))
    end = next(sure, _first_data(shape)).number
    found = [row for row in rows if row.number < end and not row.is_blank and shape.is_header(row)]
    # Below the names, "about 1.5" is a faulty value rather than a unit.
    names = found[: not below_names]
    others = found[len(names) :]
    return names + [
        r for r in others if shape.is_undated(r) or not any(map(_DECIMAL.search, r.cells))
    ]


def find_headers(rows: Sequence[Row], shape: Shape) -> list[Row]:
    """The rows of names, the likeliest first."""
    if not shape.valued:
        return [next((row for row in rows if shape.is_full(row)), rows[0])]
    if found := rows_of_words(rows, shape):
        return _ranked(found, rows, shape)
    first = _first_data(shape)
    above = [row for row in rows if row.number < first.number]
    plain = [*(row for row in above if not row.is_blank), first]
    commented = [uncomment(row, shape.spaced) for row in above[-1:] if row.is_blank]
    # Failing that, the first row of the first of these sorts.
    others = itertools.chain(
        (row for row in plain if shape.is_header(row, strict=False)),  # "name, x, 2019"
        (row for row in commented if shape.is_header(row)),
        (
            r
            for r in plain[:1]
            if len(r.cells) == shape.cells and all(map(_NAME.fullmatch, r.cells))
        ),
        (row for row in [first] if _is_numbered_header(shape, row)),
    )
    return list(itertools.islice(others, 1))


def is_year(cell: str) -> bool:
    """Whether a cell is a year, or empty."""
    return not cell or bool(_YEAR.fullmatch(cell))


def _first_data(shape: Shape) -> Row:
    return next(filter(shape.is_data, shape.valued), shape.valued[0])


def _ranked(found: Sequence[Row], rows: Sequence[Row], shape: Shape) -> list[Row]:
    place = {row.number: i for i, row in enumerate(rows)}

    def merit(row: Row) -> tuple[int, ...]:
        heads_dates = shape.dated and is_time_name(row.cells[0]) and " " not in row.cells[0]
        # Units repeat or come in brackets, and descriptions are long.
        names = {cell for cell in row.cells if cell and not _UNIT.fullmatch(cell)}
        corner = row is found[0] and not row.cells[0]  # the dates often go without a name
        wordy = sum(len(name.split()) > 2 for name in names) + ("unit" in row.cells[0].lower())
        blank_lines_above = row.number - place[row.number]
        reach = min(len(names) + corner, shape.length), min(row.length, shape.cells)
        return heads_dates, *reach, blank_lines_above, -wordy, row.number

    return sorted(found, key=merit, reverse=True)


def _is_numbered_header(shape: Shape, first: Row) -> bool:
    """Whether a first row of numbers names the columns, as years or pandas' 0, 1, 2 do."""
    columns = [j for j, kind in shape.kinds.items() if kind == "number" and first.cell(j)]
    if columns and shape.kinds.get(0) == "date" and not first.cells[0]:  # codes of firms, say
        return True
    if not columns or not all(re.fullmatch("[0-9]{1,4}", first.cells[j]) for j in columns):
        return False
    labels = [int(first.cells[j]) for j in columns]
    steps = {after - before for before, after in itertools.pairwise(labels)}
    counts = steps <= {1} and (labels[0] == 0 or (labels[0] == 1 and len(labels) > 1))
    years = bool(steps) and (min(steps) > 0 or steps == {-1}) and 1800 < labels[0] < 2100
    if not counts and not years:
        return False
    below = [row.cell(j) for row in shape.valued if row.number > first.number for j in columns]
    if not first.cells[0] or (steps and any(map(_DECIMAL.search, below))):
        return True
    if years and max(steps) <= 10 and 4 * sum(bool(_YEAR.fullmatch(c)) for c in below) < len(below):
        return True
    raise InputError(
        f"Row {first.number} ({first}) may be data or the names of the columns. Give "
        f"{option('header_row', first.number)} if it holds names, or {option('header_row', 0)} "
        "if none does."
    )
