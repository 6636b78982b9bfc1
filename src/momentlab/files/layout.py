"""Finding the table among titles, notes and totals, in text and in spreadsheets."""

import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from momentlab.core.errors import InputError
from momentlab.files.grid import Cells, Header, Rows, check_size, quote
from momentlab.files.options import Options
from momentlab.files.spelling import FALSE, MISSING_TEXT, TRUE, Kind, kind_of

COMMENT = r"#+(?:\s.*)?"
TOTAL = r"(?:grand |sub-?)?(?:totals?|totale|totaal|summe|suma|somme|gesamt|insgesamt)\b.*"
_STATISTIC = (
    r"(?:sum|mean|average|avg|mittelwert|moyenne|median|min|max|minimum|maximum|count|variance"
    r"|std?\.? ?(?:dev)?|standard deviation|n|obs|observations|skewness|kurtosis)\.?:?"
)
_NOTE = r"(?:sources?|notes?|quelle|fuente|fonte|copyright)\b.*|[*\u00a9].*|\(\d+ rows?\b.*\)"
_NAME = re.compile(rf"(?!(?:{MISSING_TEXT}|{TRUE}|{FALSE})$)[a-z][a-z\d_]*", re.IGNORECASE)
_DECIMAL = re.compile(r"(?<![a-zA-Z\d])\d+[.,]\d")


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

    def __str__(self) -> str:
        return quote(" ".join(filter(None, self.cells)))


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

    def preview(self) -> list[Cells]:
        columns = ([_cell(row, j) for row in self.data] for j in range(self.width))
        return [Cells.from_arrow(pa.array(column, pa.string())) for column in columns]


def _cell(row: Row, position: int) -> str:
    return row.cells[position] if position < len(row.cells) else ""


def _commonest(lengths: Sequence[int]) -> int:
    counts = Counter(lengths)
    return max(counts, key=lambda length: (counts[length], length))


class _Shape:
    """What most of the rows that hold numbers or dates look like."""

    def __init__(self, rows: Sequence[Row], spaced: bool, missing: Sequence[str]) -> None:
        self.spaced = spaced
        self.kinds_in: dict[int, list[Kind]] = {
            row.number: ["missing" if cell in missing else kind_of(cell) for cell in row.cells]
            for row in rows
        }
        filled = [row for row in rows if not row.is_blank] or rows
        self.valued = [r for r in filled if {"number", "date"} & set(self.kinds_in[r.number])]
        typical = self.valued or filled
        self.cells = _commonest([len(row.cells) for row in typical])
        self.length = _commonest([row.length for row in typical])
        check_size(self.cells, "columns")
        self.kinds: dict[int, Kind] = {}
        for j in range(self.cells):
            seen = Counter(self.kind(row, j) for row in self.valued)
            if seen["number"] + seen["date"] > seen["text"]:
                self.kinds[j] = "date" if seen["date"] > seen["number"] else "number"

    def kind(self, row: Row, position: int) -> Kind:
        kinds = self.kinds_in[row.number]
        return kinds[position] if position < len(kinds) else "missing"

    def is_full(self, row: Row) -> bool:
        """Whether the row spans the table, as a title does not."""
        if self.spaced:
            return self.cells - 1 <= len(row.cells) <= self.cells
        return 2 * (sum(map(bool, row.cells)) + (not row.cells[0])) > self.length

    def is_data(self, row: Row) -> bool:
        agree = all(self.kind(row, j) in (kind, "missing") for j, kind in self.kinds.items())
        return agree and self.is_full(row)

    def is_year(self, row: Row) -> bool:
        return all(re.fullmatch(r"(19|20)\d\d|", _cell(row, j)) for j in self.kinds)

    def is_header(self, row: Row, strict: bool) -> bool:
        """Whether the row has words where the data have values; if ``strict``, only words."""
        short = len(row.cells) == self.length - 1  # R leaves out the name of the row names
        columns = [j - short for j in self.kinds if j >= short] or range(len(row.cells))
        words = any(self.kind(row, j) == "text" for j in columns)
        if not strict and "text" in self.kinds_in[row.number]:
            # A name such as "nd" is spelt like a missing value.
            words = words or any(re.fullmatch("[a-z]+", _cell(row, j)) for j in columns)
        values = any(self.kind(row, j) in ("number", "date") for j in columns)
        return words and not (strict and values) and (short or self.is_full(row))


def _uncomment(row: Row, spaced: bool) -> Row:
    """numpy.savetxt writes the header after "# "."""
    if not row.cells[0].startswith("# ") and not (spaced and row.cells[0] == "#"):
        return row
    first = row.cells[0][1:].strip()
    return Row(row.number, [first, *row.cells[1:]] if first else row.cells[1:] or [""])


def _is_numbered_header(shape: _Shape, first: Row) -> bool:
    """Whether a first row of numbers names the columns, as years or pandas' 0, 1, 2 do."""
    columns = [j for j, kind in shape.kinds.items() if kind == "number" and _cell(first, j)]
    if not columns or not all(re.fullmatch("[0-9]{1,4}", first.cells[j]) for j in columns):
        return False
    labels = [int(first.cells[j]) for j in columns]
    counts = labels == list(range(labels[0], labels[0] + len(labels)))
    counts = counts and (labels[0] == 0 or (labels[0] == 1 and len(labels) > 1))
    years = len(labels) > 1 and labels == sorted(set(labels)) and 1800 < labels[0] < 2100
    if not counts and not years:
        return False
    below = (_cell(row, j) for row in shape.valued for j in columns)
    if not first.cells[0] or (len(labels) > 1 and any(map(_DECIMAL.search, below))):
        return True
    raise InputError(
        f"Row {first.number} ({first}) may be data or the names of the columns. "
        f"Give --header-row {first.number} if it holds names, or --header-row 0 if none does."
    )


def _find_headers(rows: Sequence[Row], shape: _Shape) -> list[Row]:
    """The rows of names above the data, the likeliest first."""
    if not shape.valued:
        return [next((row for row in rows if shape.is_full(row)), rows[0])]
    first = next(filter(shape.is_data, shape.valued), shape.valued[0])
    above = [row for row in rows if row.number < first.number]
    plain = [row for row in above if not row.is_blank]
    commented = [_uncomment(row, shape.spaced) for row in above[-1:] if row.is_blank]
    shape.kinds_in |= {row.number: [kind_of(cell) for cell in row.cells] for row in commented}
    # A title or "Year, 2020" can pass for data, so the header may lie a little further down.
    early = shape.valued[: 10 if shape.length > 1 else 2]
    sure = next((r for r in early if shape.is_data(r) and not shape.is_year(r)), first)
    titles = (row for row in rows if row.number < sure.number and not row.is_blank)
    found = [row for row in titles if shape.is_header(row, strict=True)]
    # Below a header, "about 1.5" is a faulty value rather than a unit.
    found[1:] = [row for row in found[1:] if not any(map(_DECIMAL.search, row.cells))]
    found = found or [row for row in [*plain, first] if shape.is_header(row, strict=False)][:1]
    found = found or [row for row in commented if shape.is_header(row, strict=True)]
    top = [*plain, first][0]
    if not found and len(top.cells) == shape.cells and all(map(_NAME.fullmatch, top.cells)):
        found = [top]  # such as "inf" for inflation
    if not found and _is_numbered_header(shape, first):
        found = [first]

    def merit(row: Row) -> tuple[int, int]:
        # Units repeat, or come in brackets.
        names = {cell for cell in row.cells if cell and not re.fullmatch(r"[(\[].*[)\]]|%", cell)}
        return min(len(names), shape.length), row.number

    return sorted(found, key=merit, reverse=True)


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


def find_layout(
    rows: Sequence[Row], options: Options, separator: str | None = None, quoted: bool = False
) -> Layout:
    """Judge the layout from the first rows that are not empty.

    ``quoted`` says that lines start with a quote, as R's row names do.
    """
    if options.last_row:
        rows = [row for row in rows if row.number <= options.last_row]
    below = [row for row in rows if row.number > (options.header_row or 0)]
    if not below:
        given = options.header_row or options.last_row
        advice = "--header-row and --last-row" if given else "that it is the right file"
        raise InputError(f"The file holds no data. Check {advice}.")
    shape = _Shape(below, separator == " ", options.missing)
    if options.header_row is None:
        found = _find_headers(rows, shape)
    else:
        found = [_uncomment(r, shape.spaced) for r in rows if r.number == options.header_row]
        if options.header_row and not found:
            raise InputError(f"Row {options.header_row} is empty. Check --header-row.")
    last = max((row.number for row in found), default=0)
    data = [row for row in rows if row.number > last and not row.is_blank]
    if not found:
        # Whatever lies above the first number is a title, or a header that does not fit.
        first = shape.valued[0].number if shape.valued and options.header_row is None else 1
        data = [row for row in data if row.number >= first]
        headers = [Header(first - 1, [""] * shape.cells)]
        return Layout(headers, data, shape.kinds, shape.cells, False)
    valued = [row for row in shape.valued if row.number > last and len(row.cells) == shape.cells]
    indent = [""] * _has_row_names(found[0], valued, separator, quoted)
    headers = [Header(row.number, indent + row.cells) for row in found]
    width = len(headers[0].names)
    check_size(width, "columns")
    fits = shape.length <= width and Row(0, indent + found[0].cells).length <= shape.cells
    fits = fits and len(max(found).cells) >= found[0].length  # else the first may be a title
    return Layout(headers, data, shape.kinds, shape.cells, fits, bool(indent) and not quoted)


def find_footer(last: Sequence[Row], layout: Layout) -> Sequence[Row]:
    """The notes and totals among the last rows."""
    start = len(last)
    for i in reversed(range(len(last))):
        if _is_note(last[i], layout):
            start = i
            continue
        # A label among the dates may belong to a block of statistics that starts higher up.
        kinds = [kind_of(cell) for cell in last[i].cells]
        if "number" in kinds and not (0 in layout.kinds and kinds[0] == "text"):
            break
    return last[start:] if start else []


def _is_note(row: Row, layout: Layout) -> bool:
    """Whether a row is a note or a total, rather than data with a fault."""
    if re.fullmatch(r"[-=_*\s]{4,}", "".join(row.cells)):
        return True
    if any(_is_total(row, j, layout) for j in range(len(row.cells))):
        return True
    position, label = next(((j, cell) for j, cell in enumerate(row.cells) if cell), (0, ""))
    if kind_of(label) != "text" or re.fullmatch(r"[-+.,<>~]*\d\S*", label):  # or a typo
        return False
    rest = [j for j in layout.kinds if j != position]
    if position in layout.kinds:
        # Words in place of a number are a fault if the rest of the row is in order.
        whole = bool(rest) and all(kind_of(_cell(row, j)) == layout.kinds[j] for j in rest)
        return not whole or layout.kinds[position] == "date"
    has_values = any(kind_of(_cell(row, j)) in ("number", "date") for j in rest)
    return bool(rest) and not has_values and len(row.cells) != layout.width


def _is_total(row: Row, position: int, layout: Layout) -> bool:
    """A label such as "Total" or "Source", unless it is one of the column's categories."""
    label = row.cells[position]
    if not re.fullmatch(f"{TOTAL}|{_STATISTIC}|{_NOTE}", label, re.IGNORECASE | re.DOTALL):
        return False
    return not any(_cell(other, position) == label for other in layout.data if other != row)
