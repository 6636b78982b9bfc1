"""The rows below a header, gathered in batches so that only the wanted columns stay in memory.

A batch is an Arrow table with text or floats for each kept column, named by its position, then
``row``, the row's number, and ``cells``, how many cells it had: 0 for a blank row, and negative
for a row with filled cells beyond the header.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from momentlab.core.advice import option
from momentlab.core.errors import InputError
from momentlab.files import spelling
from momentlab.files.footer import TOTAL, find_footer, refuse_second_table
from momentlab.files.grid import (
    JUDGED_COLUMNS,
    Body,
    Cells,
    Rows,
    check_size,
    count,
    list_rows,
    matches,
    notify,
)
from momentlab.files.layout import Layout
from momentlab.files.options import Options
from momentlab.files.shape import COMMENT, Row, filled_length

# The last rows keep all their judged columns until the end, since the footer is among them.
_LONGEST_FOOTER = 100
# A second table is sought only among the first rows that could head one. A column full of words
# would otherwise send every row through Python.
_HEADERS_PER_BATCH = 20
_MOST_POSSIBLE_HEADERS = 100


def kept_columns(positions: Sequence[int], layout: Layout) -> list[int]:
    """The wanted columns, and the first ones, by which notes and totals are recognised."""
    return sorted({*range(min(layout.width, JUDGED_COLUMNS)), *positions})


def _batch(columns: dict[str, pa.Array], rows: Iterable[int], cells: Iterable[int]) -> pa.Table:
    return pa.table(
        columns | {"row": pa.array(rows, pa.int64()), "cells": pa.array(cells, pa.int32())}
    )


def batch_from_rows(rows: Sequence[Row], width: int, kept: Sequence[int]) -> pa.Table:
    """A batch from rows of any length."""
    cells = [len(row.cells) if any(map(str.strip, row.cells)) else 0 for row in rows]
    padded = [row.cells for row in rows]
    for i in np.flatnonzero(np.array(cells) != width):
        if any(cell.strip() for cell in padded[i][width:]):
            cells[i] = -cells[i]
        padded[i] = (padded[i] + [""] * width)[:width]
    columns = {str(j): pa.array([row[j] for row in padded], pa.string()) for j in kept}
    return _batch(columns, [row.number for row in rows], cells)


def batch_from_columns(table: pa.Table, first: int, width: int) -> pa.Table | None:
    """A batch from some columns of full rows.

    None if a row is empty in all of these columns, since only the others show whether it is blank.
    """
    blank = np.ones(len(table), bool)
    for column in table.columns:
        if blank.any():
            blank &= matches(column, r"\s*") | column.is_null().to_numpy()
    if blank.any() and table.num_columns < width:
        return None
    columns = dict(zip(table.column_names, table.columns, strict=True))
    return _batch(
        columns, first + np.arange(len(table)), np.where(blank, 0, width).astype(np.int32)
    )


def _as_rows(batch: pa.Table) -> list[Row]:
    """The rows with their lengths, and with the text of their first cells."""
    first = batch.columns[: min(batch.num_columns - 2, JUDGED_COLUMNS)]
    texts = (pc.fill_null(column.cast(pa.string()), "") for column in first)
    columns = (column.to_pylist() for column in (*texts, batch["row"], batch["cells"]))
    return [
        Row(number, [cell.strip() for cell in cells[: abs(size)]] + [""] * (abs(size) - len(cells)))
        for *cells, number, size in zip(*columns, strict=True)
    ]


def _possible_headers(batch: pa.Table, layout: Layout) -> list[Row]:
    """The first rows that repeat the first name, or have a word in the first column of values."""
    numeric = [j for j, kind in layout.kinds.items() if kind == "number" and j < layout.width]
    if not numeric:
        return []
    probe = batch[next((j for j in numeric if j), 0)]
    if (worded := matches(probe, r".*\pL\pL.*|\s*\pL.*")).any():
        values = rf"\s*(?:{spelling.MISSING}|{spelling.TRUE}|{spelling.FALSE})\s*"
        worded = worded & ~matches(probe, values)
    if (name := layout.headers[0].names[0]) and pa.types.is_string(batch[0].type):
        worded = worded | pc.equal(batch[0], name).to_numpy()
    return _as_rows(batch.filter(worded)[:_HEADERS_PER_BATCH]) if worded.any() else []


def _totals(batch: pa.Table, layout: Layout) -> list[Row]:
    """The rows with a label such as "Total" in the first column, or the first of text."""
    labels = {
        0,
        next((j for j in range(min(layout.width, JUDGED_COLUMNS)) if j not in layout.kinds), 0),
    }
    return [
        Row(batch["row"][int(i)].as_py(), [batch[j][int(i)].as_py()])
        for j in sorted(labels)
        for i in np.flatnonzero(matches(batch[j], rf"\s*{TOTAL}"))[:1]
    ]


def _check_ragged(rows: Rows, cells: np.ndarray, layout: Layout, separator: str | None) -> None:
    named = filled_length(layout.headers[0].names)
    uneven = (cells < named) | (cells > layout.width)
    # With spaces between cells there is no telling which cell a short row lacks.
    fatal = cells != layout.width if separator == " " else cells < 0
    if (bad := np.flatnonzero(fatal if fatal.any() else uneven)).size == 0:
        return
    fault = f"Row {rows[bad[0]]} has {count(abs(cells[bad[0]]), 'cell')}, not {layout.width}"
    if fatal.any():
        remedy = f"give {option('separator')} or {option('header_row')}"
        if bad[0] and fatal[bad[0] :].all() and len(bad) < 4:
            remedy += f", or {option('last_row', int(rows[bad[0]]) - 1)} if it is a note"
        raise InputError(
            f"{fault} like the rest of the table. Put quotes round a value or name that contains "
            f"the separator, and write NA for a missing value; or {remedy}."
        )
    others = f" ({count(len(bad), 'row')} are uneven)" if len(bad) > 1 else ""
    notify(f"{fault}{others}. Its cells were taken to start at the first column: check that.")


def _report(
    layout: Layout,
    inner: Rows,
    totals: Sequence[Row],
    comments: Sequence[int],
    footer: Sequence[Row],
) -> None:
    if footer:
        notify(
            f"Left out {list_rows([row.number for row in footer])} ({footer[0]}) as a note or "
            "total below the data. To read it as data, give "
            f"{option('last_row', footer[-1].number)}."
        )
    if layout.shifted:
        notify(
            "The header has one name too few, so the first column was taken for R's row names. "
            "If another column lacks its name, add that."
        )
    if comments:
        notify(f"Skipped {list_rows(comments)}, since # starts a comment.")
    if totals and totals[0].number in inner:
        notify(
            f"Row {totals[0].number} is labelled {totals[0]}, and was read as data. "
            "If the file has subtotals, remove them."
        )


def gather(
    batches: Iterable[pa.Table],
    positions: Sequence[int],
    layout: Layout,
    options: Options,
    separator: str | None = None,
) -> Body:
    """Keep the chosen columns of the rows of data, without blank rows and the footer."""
    keep = [*map(str, positions), "row", "cells"]
    tail = batch_from_rows([], layout.width, kept_columns(positions, layout))
    possible_headers: list[Row] = []
    parts, totals, comments, blanks, size = [], [], [], [np.empty(0, np.int64)], 0
    for batch in batches:
        rows = batch["row"].to_numpy()
        ended = bool(options.last_row and rows[-1] >= options.last_row)
        if ended:
            batch = batch.filter(rows <= options.last_row)
        commented = matches(batch[0], COMMENT)
        comments += batch["row"].to_numpy()[commented][:4].tolist()
        if (blank := (batch["cells"].to_numpy() == 0) | commented).any():
            blanks.append(batch["row"].to_numpy()[blank])
            batch = batch.filter(~blank)
        size += len(batch)
        totals += _totals(batch, layout)
        if len(possible_headers) < _MOST_POSSIBLE_HEADERS:
            possible_headers += _possible_headers(batch, layout)
        check_size(size * len(positions), "wanted cells")
        tail = pa.concat_tables([tail.cast(batch.schema), batch])
        if (done := len(tail) - _LONGEST_FOOTER) > 0:
            parts.append(tail.slice(0, done).select(keep))
            tail = tail.slice(done)
        if ended:
            break
    last = _as_rows(tail.slice(max(len(tail) - _LONGEST_FOOTER, 0)))
    footer = [] if options.last_row else find_footer(last, layout)
    parts.append(tail.slice(0, len(tail) - len(footer)).select(keep))
    table = pa.concat_tables(parts)
    rows = table["row"].to_numpy()
    blank_rows = np.concatenate(blanks)
    if len(rows):
        refuse_second_table(possible_headers, rows, blank_rows, layout, options.missing)
    _check_ragged(rows, table["cells"].to_numpy(), layout, separator)
    _report(layout, rows[:-1], totals, comments, footer)
    return Body({j: Cells.from_arrow(table[str(j)]) for j in positions}, rows, blank_rows)
