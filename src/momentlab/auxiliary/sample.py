"""The auxiliary moments of a sample, and checks that other data line up with them."""

from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import Columns, as_columns, as_floats, check_independent, check_number


class Sample:
    """Checked auxiliary moments ``f`` (n, k), their ``names``, and the rows' pandas ``labels``."""

    def __init__(self, auxiliary: Any) -> None:
        values, self.names, self.labels = as_columns(auxiliary, "auxiliary", "u")
        _check_size(values, self.names)
        check_independent(values, self.names, "auxiliary moment")
        self.f, self.n = values.copy(), len(values)

    def align(self, rows: int, labels: Any, argument: str) -> None:
        """Refuse data on other rows. The first labels seen become the sample's."""
        _check_rows(rows, labels, self.n, self.labels, argument)
        if self.labels is None:
            self.labels = labels

    def columns(self, data: Any, argument: str) -> Columns:
        """Finite columns on the sample's rows."""
        columns = as_columns(data, argument)
        self.align(len(columns.values), columns.labels, argument)
        _check_size(columns.values, columns.names)
        return columns

    def column(self, data: Any, argument: str) -> Columns:
        """A single such column."""
        columns = self.columns(data, argument)
        if len(columns.names) > 1:
            raise InputError(
                f"{argument} must be one numeric column, not {len(columns.names)}: "
                f"{', '.join(columns.names[:4])}. Code a category as 0 and 1."
            )
        return columns

    @staticmethod
    def as_frame(auxiliary: Any, index: pd.Index) -> pd.DataFrame:
        """Auxiliary moments on the rows ``index``, with any missing values still in them."""
        if hasattr(auxiliary, "iloc"):
            _check_rows(len(index), index, len(auxiliary), auxiliary.index, "data")
            return pd.DataFrame(auxiliary)
        values = as_floats(auxiliary, "auxiliary")
        names = as_columns(np.zeros_like(values), "auxiliary", "u").names
        _check_rows(len(index), None, len(values), None, "data")
        return pd.DataFrame(values, index, list(names))


def _check_size(values: Floats, names: tuple[str, ...]) -> None:
    """Sums of squares must fit in floating point."""
    for name, size in zip(names, np.abs(values).max(axis=0).tolist(), strict=True):
        if size and not 1e-140 < size < 1e140:
            raise InputError(
                f"Column {name!r} reaches {size:.3g}, outside 1e-140 to 1e140. Rescale it."
            )


def _check_rows(rows: int, labels: Any, n: int, known: Any, argument: str) -> None:
    if rows != n:
        raise InputError(f"{argument} has {rows} rows, but auxiliary has {n}.")
    if labels is not None and known is not None and not known.equals(labels):
        raise InputError(
            f"The index of {argument} differs from that of the other data. Align them, or pass "
            "arrays to match rows by position."
        )


def quantile_levels(q: Any) -> Floats:
    """Distinct levels strictly between 0 and 1."""
    levels = [
        check_number(level, "q, the quantile's level,", 0, 1) for level in np.ravel(q).tolist()
    ]
    if not levels or len(set(levels)) < len(levels):
        raise InputError(f"q must be one level or several different ones, not {q!r}.")
    return np.array(levels)
