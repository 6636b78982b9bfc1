"""R's values as nodes: mappings with a ``kind``, whose numbers are the bytes of doubles.

reticulate converts these alike in all its versions. Its own conversion of arrays and tables depends
on the versions of NumPy and pandas, and loses missing values that are not doubles.

- ``array``: ``type`` and ``values``, with NaN for a missing one. Text and factors are numbers from
  1 into ``levels``. It may have ``names``, or else ``dim``, ``rownames`` and ``colnames``.
- ``frame``: ``names``, ``columns``, and ``rows``, which is an array of their labels. Its
  ``of_data`` says that they are the numbers of the data's rows.
- ``list``: ``items``, and perhaps ``names``.
- ``opaque``: an R object that is only carried, as ``values``.
"""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.errors import InputError
from momentlab.core.results import Results, TestResult
from momentlab.core.summary import Summary

Node = dict[str, Any]
_SECONDS = {"Date": 86400, "POSIXct": 1}


@dataclasses.dataclass(frozen=True)
class Opaque:
    """A serialized R object."""

    values: bytes


def row_numbers(size: int) -> pd.Index:
    """An index with which messages count rows as R does."""
    return pd.RangeIndex(1, size + 1, name="row")


def as_data(node: Node | None) -> Any:
    """A vector as a Series, a data frame as a DataFrame, and a matrix as an array."""
    if node is None:
        return None
    if node["kind"] == "opaque":
        return Opaque(bytes(node["values"]))
    if node["kind"] == "list":
        return _container(node, map(as_data, node["items"]))
    if node["kind"] == "frame":
        rows = pd.Index(_vector(node["rows"]), name="row")
        frame = pd.DataFrame(dict(enumerate(map(_vector, node["columns"]))), rows)
        return frame.set_axis(node["names"], axis=1)
    if "dim" in node:
        return _matrix(node)
    values = _vector(node)
    return pd.Series(values, row_numbers(len(values)))


def as_option(node: Node | None) -> Any:
    """A single value as itself, a vector as a list or with names a mapping, and NA as None."""
    if node is not None and node["kind"] == "list":
        return _container(node, map(as_option, node["items"]))
    if node is None or node["kind"] != "array":
        return as_data(node)
    if "dim" in node:
        values = _matrix(node)
        named = "colnames" in node and values.ndim == 2
        return pd.DataFrame(values, node.get("rownames"), node["colnames"]) if named else values
    items = [_single(item) for item in pd.Series(_vector(node)).tolist()]
    return items[0] if len(items) == 1 and "names" not in node else _container(node, items)


def _single(value: Any) -> Any:
    """R writes whole numbers as doubles."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return None if pd.isna(value) else int(value) if whole else value


def doubles(node: Node) -> Any:
    """An array's numbers in a row. R's NA is a signalling NaN, which is made a quiet one."""
    values = np.frombuffer(node["values"], dtype=float).copy()
    values[np.isnan(values)] = np.nan
    return values


def _container(node: Node, items: Iterable[Any]) -> Any:
    return dict(zip(node["names"], items, strict=True)) if "names" in node else list(items)


def _matrix(node: Node) -> Any:
    return np.ascontiguousarray(np.reshape(np.asarray(_vector(node)), node["dim"], order="F"))


def _vector(node: Node) -> Any:
    values, kind = doubles(node), node["type"]
    missing = np.isnan(values)
    if kind in _SECONDS:
        return pd.to_datetime(np.round(values * _SECONDS[kind] * 1e6), unit="us").array
    if "levels" in node:
        codes = np.where(missing, 0, values).astype(int) - 1
        labels = pd.Categorical.from_codes(codes, node["levels"], ordered=kind == "ordered")
        return labels.astype(object) if kind == "character" else labels
    if kind == "logical":
        return pd.array(values, dtype="boolean") if missing.any() else values.astype(bool)
    return values.astype(np.int64) if kind == "integer" and not missing.any() else values


def for_r(value: Any, text: Callable[[str], str] = str) -> Node | None:
    """The node of a result, or of data on their way back. ``text`` rewrites names and sentences."""

    def texts(labels: Iterable[Any]) -> list[str]:
        return [text(label) for label in _joined(labels)]

    def array(values: Any) -> Node:
        node = _array(pd.Series(values).infer_objects())
        return node | {"levels": texts(node["levels"])} if "levels" in node else node

    def convert(value: Any) -> Node | None:
        if value is None:
            return None
        if isinstance(value, Opaque):
            return {"kind": "opaque", "values": bytearray(value.values)}
        if isinstance(value, TestResult):
            return {"kind": "test", "parts": convert(vars(value))}
        if isinstance(value, Results):
            return convert(value.to_frame())
        if isinstance(value, Summary):
            return convert(value.as_text())
        if isinstance(value, pd.DataFrame | pd.Series):
            numbered = value.index.dtype.kind in "iu"
            rows = array(value.index if numbered else _joined(value.index))
            rows["of_data"] = value.index.name == "row"
            if isinstance(value, pd.Series):
                return array(value) | {"rows": rows}
            columns = [array(column) for _, column in value.items()]
            names = texts(value.columns)
            return {"kind": "frame", "names": names, "columns": columns, "rows": rows}
        if isinstance(value, np.ndarray) and value.ndim > 1:
            return array(value.ravel("F")) | {"dim": list(value.shape)}
        if isinstance(value, np.ndarray) or np.isscalar(value):
            return array(np.ravel(value))
        if isinstance(value, Mapping):
            return {"kind": "list", "names": texts(value), "items": [*map(convert, value.values())]}
        if not isinstance(value, Iterable):
            raise InputError(f"A {type(value).__name__} has no form in R.")
        items = list(value)
        if items and all(map(np.isscalar, items)):
            return array(items)
        return {"kind": "list", "items": [*map(convert, items)]}

    return convert(value)


def _joined(labels: Iterable[Any]) -> list[str]:
    return [".".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in labels]


def _array(column: pd.Series) -> Node:
    node: Node = {"kind": "array"}
    if column.dtype.kind in "fiub":
        kind = {"f": "double", "b": "logical"}.get(column.dtype.kind, "integer")
        values = column.to_numpy(dtype=float, na_value=np.nan)
    elif column.dtype.kind == "M":
        kind, values = "POSIXct", (column - pd.Timestamp(0)).dt.total_seconds().to_numpy()
    else:
        labels, kind = pd.Categorical(column), "character"
        if isinstance(column.dtype, pd.CategoricalDtype):
            kind = "ordered" if labels.ordered else "factor"
        values = np.where(labels.codes < 0, np.nan, labels.codes + 1.0)
        node["levels"] = list(labels.categories)
    return node | {"type": kind, "values": bytearray(values.tobytes())}
