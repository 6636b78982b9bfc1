"""Lining up a user's other data with the rows: by label wherever both have labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags
from momentlab.core.errors import DataWarning, InputError, announce
from momentlab.core.inputs import as_floats, suggest
from momentlab.sample.frames import as_pandas


def index_of(data: Any) -> pd.Index | None:
    """The labels of a pandas object. Those that a conversion from polars adds are no labels."""
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None


def find_column(data: Any, name: str, argument: str) -> Any:
    """The column of a table or mapping, or the level of its index, that an argument names."""
    names = list(data) if isinstance(data, pd.DataFrame | Mapping) else []
    if names.count(name) > 1:
        raise InputError(f"data has several columns named {name!r}. Rename one.")
    if name in names:
        return data[name]
    if (index := index_of(data)) is not None and name in index.names:
        return pd.Series(index.get_level_values(name), index, name=name)
    advice = suggest(name, list(map(str, names))) if names else "Give its values."
    raise InputError(f"{argument} is {name!r}, which is no column of data. {advice}")


def aligned(values: Any, index: pd.Index | None, size: int, argument: str) -> Any:
    """``values`` with one row for each of ``size`` rows, whose labels are ``index``.

    A pandas object is matched by label, and may have further rows. The rest goes by position.
    """
    labels, values = index_of(values), as_pandas(values)
    if labels is not None and index is not None and not labels.equals(index):
        values = _by_label(values, index, argument)
    elif not hasattr(values, "shape"):
        values = np.asarray(values, dtype=object)
    if values.shape[:1] != (size,):
        raise InputError(
            f"{argument} must have one row for each of the {size} rows of the data, not shape "
            f"{values.shape}."
        )
    return values


def _by_label(values: Any, index: pd.Index, argument: str) -> Any:
    labels = values.index
    if labels.nlevels > 1 and labels.names != index.names and {*labels.names} == {*index.names}:
        values = values.reorder_levels(index.names)
        labels = values.index
    if labels.is_unique and index.is_unique and labels.nlevels == index.nlevels:
        positions = labels.get_indexer(index)
        if (positions >= 0).all():
            return values.iloc[positions]
    if labels.equals(pd.RangeIndex(len(index))) and index.dtype.kind not in "iu":
        # Row numbers beside dates or names: no label could be mistaken for another.
        announce(
            DataWarning(
                f"{argument} has only row numbers for an index, so it was matched with the data by "
                "position. Give it their index, or pass an array, to confirm that."
            )
        )
        return values
    raise InputError(
        f"The index of {argument} differs from that of the other data. Align them, or pass "
        "arrays to match rows by position."
    )


def line_up(**arguments: Any) -> tuple[dict[str, Any], pd.Index | None, Flags]:
    """Several vectors or matrices of numbers on the same rows, which the first has.

    Returns them, the rows' labels if any has labels, and the rows in which one lacks a value.
    """
    converted = {name: _numbers(values, name) for name, values in arguments.items()}
    size = len(next(iter(converted.values())))
    own = (index_of(values) for values in arguments.values())
    index = next((labels for labels in own if labels is not None and len(labels) == size), None)
    incomplete = np.zeros(size, dtype=bool)
    for name, values in converted.items():
        if index_of(arguments[name]) is None and index is not None and hasattr(values, "iloc"):
            values = values.set_axis(index) if len(values) == size else values
        converted[name] = aligned(values, index, size, name)
        incomplete |= np.asarray(pd.isna(converted[name])).reshape(size, -1).any(axis=1)
    return converted, index, incomplete


def _numbers(values: Any, argument: str) -> Any:
    values = as_pandas(values)
    values = values if hasattr(values, "iloc") else as_floats(values, argument)
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(
            f"{argument} must be a non-empty vector or matrix, not of shape {values.shape}."
        )
    return values
