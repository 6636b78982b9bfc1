"""A covariance or correlation matrix: a table whose rows stand for its own columns."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from momentlab.core.errors import InputError
from momentlab.files.grid import JUDGED_COLUMNS, Grid
from momentlab.files.names import Names
from momentlab.files.options import Options
from momentlab.files.values import Source, report, to_numbers

# A matrix may have further rows, such as the means, the standard deviations and the sample size.
_EXTRA_ROWS = 3


def numeric_columns(grid: Grid, names: Names) -> list[int]:
    """The columns of numbers, other than row names."""
    kinds = enumerate(cells.kind for cells in grid.preview)
    return [j for j, kind in kinds if kind == "number" and j not in names.row_names]


def labelled_rows(grid: Grid, names: Names) -> dict[int, int]:
    """The row that bears each column's name, by position, if most rows are so labelled."""
    for j in range(min(len(grid.preview), JUDGED_COLUMNS)):
        cells = grid.preview[j]
        too_long = len(cells) > 2 * len(names.shown) + _EXTRA_ROWS
        if cells.text is None or cells.kind != "text" or too_long:
            continue
        found = [(list(names.find(label)), i) for i, label in enumerate(cells.text.to_pylist())]
        pairs = [(columns[0], i) for columns, i in found if len(columns) == 1]
        if len(dict(pairs)) == len(pairs) >= max(2, len(found) / 2 - 1):
            return dict(pairs)
    return {}


def read_matrix(
    grid: Grid, names: Names, options: Options, wanted: Mapping[str, int]
) -> pd.DataFrame:
    """The rows and columns of the wanted variables. An empty triangle mirrors the other."""
    rows = labelled_rows(grid, names)
    if not rows:
        numeric = numeric_columns(grid, names)
        if len(numeric) != len(grid.preview_rows):
            raise InputError(
                f"The file is not a matrix: it has {len(numeric)} columns of numbers, but not as "
                "many rows, and no column that names the rows. Give each variable a row."
            )
        rows = {j: i for i, j in enumerate(numeric)}
    for name, j in wanted.items():
        if j not in rows:
            raise InputError(f"The matrix has a column {name!r}, but no such row. Add it.")
    order = [rows[j] for j in wanted.values()]
    sources = [Source(name, j, grid.preview_rows, grid, options) for name, j in wanted.items()]
    values = np.column_stack([to_numbers(grid.preview[s.position], s)[order] for s in sources])
    report(sources)
    values = np.where(np.isnan(values), values.T, values)
    for row, column in np.argwhere(np.isnan(values))[:1]:
        pair = " and ".join(repr(list(wanted)[k]) for k in (row, column))
        raise InputError(f"The matrix has no value for {pair}. Fill in one triangle, or both.")
    return pd.DataFrame(values, list(wanted), list(wanted))
