"""Excel and OpenDocument workbooks."""

import itertools
import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np

from momentlab.core.errors import InputError
from momentlab.core.inputs import suggest
from momentlab.files.body import batch_from_rows, gather
from momentlab.files.grid import (
    LIMITS,
    PREVIEW_ROWS,
    Body,
    Cells,
    Grid,
    check_size,
    reading,
)
from momentlab.files.layout import Row, find_layout
from momentlab.files.options import Options
from momentlab.files.spelling import kind_of

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>/]*>')


def _area(letters: bytes, rows: bytes) -> int:
    return int(rows) * sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1]))


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Calamine allocates the whole rectangle, so one stray cell far away can exhaust memory."""
    with archive.open(name) as sheet:
        block = sheet.read(1 << 22)
        declared = re.search(rb'dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d+)"', block[:4096])
        if declared and _area(*declared.groups()) <= LIMITS["cells in a sheet"]:
            return
        # The declared extent also counts cells that are only formatted.
        column, row = b"A", b"1"
        while block:
            if cells := _FILLED_CELL.findall(block):
                column = max({column, *(cell[0] for cell in cells)}, key=lambda c: (len(c), c))
                row = cells[-1][1]
            check_size(_area(column, row), "cells in a sheet")
            following = sheet.read(1 << 22)
            block = following and block[-200:] + following


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def _rows(values: Sequence[Sequence[Any]], start: int) -> Iterator[Row]:
    for number in range(start, len(values) + 1):
        yield Row(number, [_text(value) for value in values[number - 1]])


def _first_rows(values: Sequence[Sequence[Any]], start: int = 1) -> list[Row]:
    filled = (row for row in _rows(values, start) if any(row.cells))
    return list(itertools.islice(filled, PREVIEW_ROWS))


def _values(book: Any, name: str, rows: int | None = None) -> list[list[Any]]:
    """A sheet from its first row, so that numbers are the sheet's, and first filled column."""
    sheet = book.get_sheet_by_name(name)
    if sheet.start is None:
        return []
    check_size(sheet.height * sheet.width, "cells in a sheet")
    return [[""] * sheet.width] * sheet.start[0] + sheet.to_python(nrows=rows)


def _holds_data(book: Any, name: str) -> bool:
    rows = _first_rows(_values(book, name, PREVIEW_ROWS))
    return sum("number" in map(kind_of, row.cells) for row in rows) > 2


def _choose_sheet(book: Any, wanted: str | None) -> str:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is not None:
        known = {str(i + 1): name for i, name in enumerate(names)}
        known |= {name.strip().casefold(): name for name in names}
        if (name := known.get(wanted.strip().casefold())) is None:
            raise InputError(f"The workbook has no sheet {wanted!r}. {suggest(wanted, names)}")
        return str(name)
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
    if len(names) > 1:
        names = [name for name in names if _holds_data(book, name)] or names
    if len(names) > 1:
        listed = ", ".join(map(repr, names))
        raise InputError(f"The workbook has several sheets: {listed}. Choose one with --sheet.")
    return str(names[0])


def _with_numbers(cells: Cells, values: Sequence[Any]) -> Cells:
    """Cells that the sheet stores as numbers need no parsing, and leave no doubt."""
    numbers = [value if isinstance(value, int | float) else math.nan for value in values]
    return Cells(cells.text, np.array(numbers, dtype=float))


def open_workbook(stream: IO[bytes], options: Options) -> Grid:
    """Read one sheet."""
    from python_calamine import CalamineWorkbook, PasswordError

    with reading("a workbook"):
        if zipfile.is_zipfile(stream):
            with zipfile.ZipFile(stream) as archive:
                for name in archive.namelist():
                    if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                        _check_extent(archive, name)
        stream.seek(0)
        try:
            book = CalamineWorkbook.from_filelike(stream)
        except PasswordError:
            raise InputError("The workbook has a password. Save a copy without one.") from None
        values = _values(book, _choose_sheet(book, options.sheet))
    layout = find_layout(_first_rows(values, options.header_row or 1), options)

    def load(positions: Sequence[int]) -> Body:
        rows = _rows(values, layout.start)
        pieces = iter(lambda: list(itertools.islice(rows, 10_000)), [])
        batches = (batch_from_rows(piece, layout.width) for piece in pieces)
        body = gather(batches, positions, layout, options)
        for j, cells in body.columns.items():
            body.columns[j] = _with_numbers(cells, [values[row - 1][j] for row in body.rows])
        return body

    preview = [
        _with_numbers(cells, [values[row.number - 1][j] for row in layout.data])
        for j, cells in enumerate(layout.preview())
    ]
    return Grid(layout.headers, preview, layout.rows, load)
