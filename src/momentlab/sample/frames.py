"""Users' tables, from pandas or elsewhere, with the dtypes that the models understand."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from momentlab.core.errors import InputError
from momentlab.core.from_reticulate import with_missing_integers

# Numbers that are kept as Python objects, as a database's decimals are, would become categories.
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")


def as_pandas(data: Any) -> Any:
    """A polars or Arrow frame or series as pandas', with its names. The rest is as it is."""
    if type(data).__module__.partition(".")[0] not in ("polars", "pyarrow"):
        return with_missing_integers(data)
    data = data.collect() if hasattr(data, "collect") else data
    return data.to_pandas() if hasattr(data, "to_pandas") else data


def as_frame(data: Any) -> pd.DataFrame:
    """A pandas, polars or Arrow frame, or a mapping of columns, as a DataFrame."""
    data = as_pandas(data)
    if isinstance(data, Mapping):
        with contextlib.suppress(TypeError, ValueError):
            data = pd.DataFrame(dict(data))
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            "data must be a DataFrame, or a mapping of columns of one length, so that the formula "
            "can name its columns."
        )
    return data


def plain_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the dtypes that formulas understand, and with no unused category."""
    plain = frame.copy(deep=False)
    for position, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, pd.CategoricalDtype):
            plain.isetitem(position, column.cat.remove_unused_categories())
        elif column.dtype == object and infer_dtype(column) in _NUMBERS:
            plain.isetitem(position, column.mask(column.isna(), np.nan).astype(float))
        elif isinstance(column.dtype, np.dtype):
            continue
        elif column.dtype.kind == "b" and not column.hasnans:
            plain.isetitem(position, column.astype(bool))
        elif column.dtype.kind in "fiub":
            plain.isetitem(position, column.to_numpy(dtype=float, na_value=np.nan))
        elif pd.api.types.is_string_dtype(column.dtype):
            plain.isetitem(position, column.astype(object).where(column.notna(), np.nan))
    return plain
