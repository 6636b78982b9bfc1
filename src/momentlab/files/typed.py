"""Files whose columns have names and types, and Parquet among them."""

from collections.abc import Callable, Collection, Sequence
from typing import IO

import numpy as np
import pyarrow as pa

from momentlab.files.grid import PREVIEW_ROWS, Body, Cells, Grid, Header, check_size, reading
from momentlab.files.options import Options, no_data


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
    skipped = (options.first_row or 1) - 1

    def first_rows(positions: Sequence[int], rows: int) -> Body:
        with reading(kind):
            columns = dict(zip(positions, read(positions, rows), strict=True))
            if any(len(cells) != rows for cells in columns.values()):
                raise ValueError(f"a column does not have {rows} rows")
        return Body(columns, np.arange(1, rows + 1))

    def load(positions: Sequence[int], verbatim: Collection[int]) -> Body:
        check_size(size * len(positions), "wanted cells")
        return first_rows(positions, size).take(np.arange(size) >= skipped)

    if size <= skipped:
        raise no_data(options)
    # The columns are typed, so any rows show what they are.
    preview = first_rows(range(len(names)), min(size, PREVIEW_ROWS))
    return Grid([Header(0, names)], list(preview.columns.values()), preview.rows, load)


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
