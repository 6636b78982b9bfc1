"""Parquet and Stata, whose columns have names and types."""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from momentlab.files.grid import (
    PREVIEW_ROWS,
    Body,
    Cells,
    Grid,
    Header,
    check_size,
    reading,
)
from momentlab.files.options import Options


def typed_grid(
    kind: str,
    names: Sequence[str],
    size: int,
    read: Callable[[Sequence[int], int], list[Cells]],
    options: Options,
) -> Grid:
    """A grid over ``read(positions, rows)``, which gives the first rows of some columns."""
    check_size(len(names), "columns")
    size = min(size, options.last_row or size)
    check_size(size, "rows")

    def load(positions: Sequence[int]) -> Body:
        check_size(size * len(positions), "wanted cells")
        with reading(kind):
            columns = dict(zip(positions, read(positions, size), strict=True))
            if any(len(cells) != size for cells in columns.values()):
                raise ValueError(f"a column does not have {size} rows")
        return Body(columns, np.arange(1, size + 1))

    with reading(kind):
        preview = read(range(len(names)), min(size, PREVIEW_ROWS)) if size else []
    return Grid([Header(0, names)], preview, np.arange(1, min(size, PREVIEW_ROWS) + 1), load)


def open_parquet(stream: IO[bytes], options: Options) -> Grid:
    """Read the schema and first rows of a Parquet file."""
    import pyarrow.parquet

    with reading("Parquet"):
        file = pyarrow.parquet.ParquetFile(stream, pre_buffer=False)
        names, size = file.schema_arrow.names, file.metadata.num_rows

    def read(positions: Sequence[int], rows: int) -> list[Cells]:
        wanted = list(dict.fromkeys(names[j] for j in positions))
        if rows <= PREVIEW_ROWS:
            batches = file.iter_batches(PREVIEW_ROWS, columns=wanted, use_threads=False)
            table = pa.Table.from_batches([next(batches)])
        if rows > PREVIEW_ROWS or len(table) < rows:
            table = file.read(wanted, use_threads=False)
        table.validate(full=True)
        columns = [table.column(table.column_names.index(names[j])) for j in positions]
        return [Cells.from_arrow(_periods_as_dates(column[:rows])) for column in columns]

    shown = ["" if name.startswith("__index_level_") else name for name in names]
    return typed_grid("Parquet", shown, size, read, options)


def _periods_as_dates(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    """pandas stores its periods as counts from 1970."""
    if getattr(column.type, "extension_name", "") != "pandas.period":
        return column
    return pa.array(column.to_pandas().dt.to_timestamp())


def _from_stata(raw: pd.Series, dated: pd.Series, labels: dict[Any, str]) -> Cells:
    cells = Cells.from_arrow(pa.array(raw, from_pandas=True))
    text = Cells.from_arrow(pa.array(dated)).text if dated.dtype.kind == "M" else cells.text
    labels = {float(code): label for code, label in labels.items()}
    return dataclasses.replace(cells, text=text, labels=labels)


def open_stata(stream: IO[bytes], options: Options) -> Grid:
    """Read a Stata file. Labelled values stay numbers, and . and .a to .z are missing."""

    def frame(**more: Any) -> pd.DataFrame:
        stream.seek(0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about text that is Latin-1, and dates out of range
            with pd.read_stata(stream, iterator=True, convert_categoricals=False) as reader:
                return reader.read(**more)

    with reading("Stata"), pd.read_stata(stream, iterator=True) as reader:
        names = list(reader.variable_labels())
        # pandas has no public way to these three.
        size, formats, label_sets = reader._nobs, reader._fmtlist, reader._lbllist
        check_size(size, "rows")
        labels = reader.value_labels()

    def read(positions: Sequence[int], rows: int) -> list[Cells]:
        wanted = [names[j] for j in positions]
        raw = frame(nrows=rows, columns=wanted, convert_dates=False)
        dated = raw.copy(deep=False)
        if dates := [names[j] for j in positions if formats[j].startswith(("%t", "%d"))]:
            with contextlib.suppress(ValueError, OverflowError):  # then they stay numbers
                dated[dates] = frame(nrows=rows, columns=dates, convert_dates=True)
        return [
            _from_stata(raw[name], dated[name], labels.get(label_sets[j], {}))
            for j, name in zip(positions, wanted, strict=True)
        ]

    return typed_grid("Stata", names, size, read, options)
