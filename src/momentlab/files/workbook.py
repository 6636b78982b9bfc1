"""Excel and OpenDocument workbooks."""

import itertools
import math
import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from momentlab.core.errors import InputError
from momentlab.files.body import batch_from_rows, gather, kept_columns
from momentlab.files.grid import (
    LIMITS,
    PREVIEW_ROWS,
    Body,
    Cells,
    Grid,
    Preview,
    check_size,
    choose_part,
    reading,
)
from momentlab.files.layout import find_layout, first_filled, preview_starts
from momentlab.files.options import Options
from momentlab.files.shape import Row
from momentlab.files.spelling import kind_of

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>/]*>')
# A sheet with less than this is a cover or a page of notes. Cells are counted where a sheet is too
# large to load, and rows with numbers elsewhere.
_MIN_FILLED_CELLS = 11
_MIN_NUMERIC_ROWS = 3


class _Extent(NamedTuple):
    """The last column and row of a sheet, and how many cells are filled."""

    column: bytes = b"A"
    row: bytes = b"1"
    filled: int = 0

    @property
    def area(self) -> int:
        width = sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(self.column[::-1]))
        return int(self.row) * width


def _extent(sheet: IO[bytes]) -> _Extent:
    block = sheet.read(1 << 22)
    declared = re.search(rb'dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d+)"', block[:4096])
    if (
        declared
        and (extent := _Extent(declared[1], declared[2])).area <= LIMITS["cells in a sheet"]
    ):
        return extent
    # The declared extent also counts cells that are only formatted.
    extent = _Extent()
    while block:
        if cells := _FILLED_CELL.findall(block):
            column = max({extent.column, *(cell[0] for cell in cells)}, key=lambda c: (len(c), c))
            extent = _Extent(column, cells[-1][1], extent.filled + len(cells))
        following = sheet.read(1 << 22)
        block = following and block[-200:] + following  # a tag may straddle two blocks
    return extent


def _xlsx_extent(stream: IO[bytes], name: str) -> _Extent:
    """Calamine allocates the whole rectangle, so one stray cell far away can exhaust memory."""
    if not zipfile.is_zipfile(stream):
        return _Extent()
    with zipfile.ZipFile(stream) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return _Extent()
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
        key = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
        path = target.lstrip("/").removeprefix("xl/").casefold()
        member = next(m for m in archive.namelist() if m.casefold() == f"xl/{path}")
        with archive.open(member) as content:
            return _extent(content)


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def _rows(values: Sequence[Sequence[Any]], start: int) -> Iterator[Row]:
    for number in range(start, len(values) + 1):
        yield Row(number, [_text(value) for value in values[number - 1]])


def _values(book: Any, name: str, rows: int | None = None) -> list[list[Any]]:
    """A sheet's cells from its first filled column. Empty top rows stay, to keep row numbers."""
    sheet = book.get_sheet_by_name(name)
    if sheet.start is None:
        return []
    check_size(sheet.height * sheet.width, "cells in a sheet", f"Sheet {name!r}")
    return [[""] * sheet.width] * sheet.start[0] + sheet.to_python(nrows=rows)


def _holds_data(book: Any, stream: IO[bytes], name: str) -> bool:
    if (extent := _xlsx_extent(stream, name)).area > LIMITS["cells in a sheet"]:
        return extent.filled >= _MIN_FILLED_CELLS
    rows = first_filled(_rows(_values(book, name, PREVIEW_ROWS), 1))
    return sum("number" in map(kind_of, row.cells) for row in rows) >= _MIN_NUMERIC_ROWS


def _choose_sheet(book: Any, stream: IO[bytes], wanted: str | None) -> str:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        names = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible] or names
        if len(names) > 1:
            names = [name for name in names if _holds_data(book, stream, name)] or names
    return choose_part(wanted, names, "workbook", "sheet")


def _with_numbers(cells: Cells, values: Sequence[Any]) -> Cells:
    """Cells that the sheet stores as numbers need no parsing, and no decimal mark."""
    numbers = [value if isinstance(value, int | float) else math.nan for value in values]
    return Cells(cells.text, np.array(numbers, dtype=float))


def open_workbook(stream: IO[bytes], options: Options) -> Grid:
    """Read one sheet."""
    from python_calamine import CalamineWorkbook, PasswordError

    with reading("a workbook"):
        stream.seek(0)
        try:
            book = CalamineWorkbook.from_filelike(stream)
        except PasswordError:
            raise InputError("The workbook has a password. Save a copy without one.") from None
        name = _choose_sheet(book, stream, options.sheet)
        extent = _xlsx_extent(stream, name)
        corner = f"column {extent.column.decode()} and row {extent.row.decode()}"
        check_size(extent.area, "cells in a sheet", f"Sheet {name!r}, which reaches {corner},")
        values = _values(book, name)
    top = {r.number: r for at in preview_starts(options) for r in first_filled(_rows(values, at))}
    layout = find_layout(sorted(top.values()), options)

    def load(positions: Sequence[int], verbatim: Collection[int]) -> Body:
        rows = _rows(values, layout.start)
        pieces = iter(lambda: list(itertools.islice(rows, 10_000)), [])
        kept = kept_columns(positions, layout)
        batches = (batch_from_rows(piece, layout.width, kept) for piece in pieces)
        body = gather(batches, positions, layout, options)
        for j, cells in body.columns.items():
            body.columns[j] = _with_numbers(cells, [values[row - 1][j] for row in body.rows])
        return body

    texts = layout.preview()

    def first_cells(j: int) -> Cells:
        return _with_numbers(texts[j], [values[row.number - 1][j] for row in layout.data])

    preview = Preview(layout.width, first_cells)
    return Grid(layout.headers, preview, layout.rows, load, layout.stack, facts={"sheet": name})
