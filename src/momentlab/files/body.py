"""The rows below a header, gathered in batches so that only the wanted columns stay in memory.

A batch is an Arrow table with a column of text for each name in the header, then ``row``, the
row's number, and ``cells``, how many cells it had.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from momentlab.core.errors import InputError
from momentlab.files.grid import (
    Body,
    Cells,
    Rows,
    check_size,
    count,
    list_rows,
    matches,
    notify,
)
from momentlab.files.layout import COMMENT, TOTAL, Layout, Row, find_footer
from momentlab.files.options import Options

_LONGEST_FOOTER = 100


def make_batch(columns: Sequence[pa.Array], rows: Iterable[int], cells: Iterable[int]) -> pa.Table:
    """A batch. ``cells`` is negative for a row with filled cells beyond the header."""
    names = [*map(str, range(len(columns))), "row", "cells"]
    return pa.table([*columns, pa.array(rows, pa.int64()), pa.array(cells, pa.int32())], names)


def batch_from_rows(rows: Sequence[Row], width: int) -> pa.Table:
    """A batch from rows of any length."""
    cells = [len(row.cells) for row in rows]
    padded = [row.cells for row in rows]
    for i in np.flatnonzero(np.array(cells) != width):
        if any(cell.strip() for cell in padded[i][width:]):
            cells[i] = -cells[i]
        padded[i] = (padded[i] + [""] * width)[:width]
    columns = [pa.array([row[j] for row in padded], pa.string()) for j in range(width)]
    return make_batch(columns, [row.number for row in rows], cells)


def _blank(batch: pa.Table) -> np.ndarray:
    blank = batch["cells"].to_numpy() >= 0
    for column in batch.columns[:-2]:
        if not blank.any():
            break
        blank = blank & (pc.binary_length(pc.utf8_trim_whitespace(column)).to_numpy() == 0)
    return blank


def _comments(batch: pa.Table) -> np.ndarray:
    if pc.any(pc.starts_with(batch[0], "#")).as_py():
        return matches(batch[0], COMMENT)
    return np.zeros(len(batch), bool)


def _cut_footer(tail: pa.Table, layout: Layout) -> pa.Table:
    last = tail.slice(max(len(tail) - _LONGEST_FOOTER, 0))
    rows = [
        Row(number, [cell.strip() for cell in cells[: abs(size)]] + [""] * (abs(size) - len(cells)))
        for *cells, number, size in zip(*last.to_pydict().values(), strict=True)
    ]
    footer = find_footer(rows, layout)
    if footer:
        notify(
            f"Left out {list_rows([row.number for row in footer])} ({footer[0]}) as a note or "
            f"total below the data. To read it as data, give --last-row {footer[-1].number}."
        )
    return tail.slice(0, len(tail) - len(footer))


def _totals(batch: pa.Table, layout: Layout) -> list[Row]:
    """The rows with a label such as "Total" in the first column, or the first of text."""
    labels = {0, next((j for j in range(layout.width) if j not in layout.kinds), 0)}
    return [
        Row(batch["row"][int(i)].as_py(), [batch[j][int(i)].as_py()])
        for j in sorted(labels)
        for i in np.flatnonzero(matches(batch[j], rf"\s*{TOTAL}"))[:1]
    ]


def _check_ragged(rows: Rows, cells: np.ndarray, layout: Layout, separator: str | None) -> None:
    named = Row(0, list(layout.headers[0].names)).length
    uneven = (cells < named) | (cells > layout.width)
    # With spaces between cells there is no telling which cell a short row lacks.
    fatal = cells != layout.width if separator == " " else cells < 0
    if (bad := np.flatnonzero(fatal if fatal.any() else uneven)).size == 0:
        return
    fault = f"Row {rows[bad[0]]} has {count(abs(cells[bad[0]]), 'cell')}, not {layout.width}"
    if fatal.any():
        raise InputError(
            f"{fault} like the rest of the table. Put quotes round a value or name that contains "
            "the separator, and write NA for a missing value; or give --separator, --header-row "
            "or --last-row."
        )
    others = f" ({count(len(bad), 'row')} are uneven)" if len(bad) > 1 else ""
    notify(f"{fault}{others}. Its cells were taken to start at the first column: check that.")


def _report(layout: Layout, inner: Rows, totals: Sequence[Row], comments: Sequence[int]) -> None:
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
    tail = batch_from_rows([], layout.width)
    parts, totals, comments, blanks, size = [], [], [], [np.empty(0, np.int64)], 0
    for batch in batches:
        rows = batch["row"].to_numpy()
        ended = bool(options.last_row and rows[-1] >= options.last_row)
        if ended:
            batch = batch.filter(rows <= options.last_row)
        commented = _comments(batch)
        comments += batch["row"].to_numpy()[commented][:4].tolist()
        if (blank := _blank(batch) | commented).any():
            blanks.append(batch["row"].to_numpy()[blank])
            batch = batch.filter(~blank)
        size += len(batch)
        totals += _totals(batch, layout)
        check_size(size * len(positions), "wanted cells")
        tail = pa.concat_tables([tail, batch])
        if (done := len(tail) - _LONGEST_FOOTER) > 0:
            parts.append(tail.slice(0, done).select(keep))
            tail = tail.slice(done)
        if ended:
            break
    parts.append((tail if options.last_row else _cut_footer(tail, layout)).select(keep))
    table = pa.concat_tables(parts)
    rows = table["row"].to_numpy()
    _check_ragged(rows, table["cells"].to_numpy(), layout, separator)
    _report(layout, rows[:-1], totals, comments)
    return Body({j: Cells(table[str(j)]) for j in positions}, rows, np.concatenate(blanks))
