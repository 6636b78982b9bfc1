"""R's data frames, matrices, vectors and time series, as saveRDS and save write them.

rdata parses the file. Its converters are not used, since they lose the names of a multivariate
``ts``, the class of dates, and the meaning of 64-bit integers.
"""

import dataclasses
import warnings
import zoneinfo
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
import pyarrow as pa

from momentlab.core.errors import InputError
from momentlab.files.grid import Cells, Grid, choose_part, reading
from momentlab.files.options import Options
from momentlab.files.typed import typed_grid

_LATIN1 = 1 << 2  # a string's flag

_TABLE_MARKS = {"row.names", "dim", "tsp", "index"}

Column = tuple[str, pa.Array, dict[float, str]]


def _type(item: Any) -> str:
    return str(item.info.type.name)


def _pairs(pair: Any) -> dict[str, Any]:
    """The named items of a pairlist: an object's attributes, or the objects of a workspace."""
    found = {}
    while pair is not None and _type(pair) == "LIST":
        symbol = pair.tag.referenced_object or pair.tag
        found[symbol.value.value.decode(errors="replace")], pair = pair.value
    return found


def _attributes(item: Any) -> dict[str, Any]:
    return _pairs(item.attributes)


def _strings(item: Any) -> list[Any]:
    """A character vector, with None for NA."""
    if item is None or _type(item) != "STR":
        return []

    def decode(string: Any) -> str | None:
        if string.value is None:
            return None
        try:
            return str(string.value.decode("cp1252" if string.info.gp & _LATIN1 else "utf-8"))
        except UnicodeDecodeError:
            return str(string.value.decode("latin-1"))

    return [decode(string) for string in item.value]


def _vector(item: Any) -> pa.Array:
    attributes = _attributes(item)
    classes = _strings(attributes.get("class"))
    # haven keeps SPSS's codes for missing values in the data, and lists them in two attributes.
    codes, span = attributes.get("na_values"), attributes.get("na_range")
    if _type(item) == "STR":
        absent = set(_strings(codes))
        return pa.array([None if s in absent else s for s in _strings(item)], pa.string())
    values = np.ma.getdata(item.value)
    missing = np.ma.getmaskarray(item.value)
    if codes is not None:
        missing = missing | np.isin(values, codes.value)
    if span is not None:
        missing = missing | ((values >= span.value[0]) & (values <= span.value[1]))
    if "integer64" in classes:  # the bits of an integer, kept in a double
        values = values.view(np.int64)
        missing = values == np.iinfo(np.int64).min
    elif "factor" in classes:
        levels = [level or "" for level in _strings(attributes["levels"])]
        return pa.DictionaryArray.from_arrays(
            values - 1, pa.array(levels, pa.string()), missing, ordered="ordered" in classes
        )
    elif {"Date", "POSIXct"} & set(classes):
        missing = missing | ~np.isfinite(values)
        unit = 86_400_000 if "Date" in classes else 1000
        ticks = (np.where(missing, 0, values).astype(float) * unit).astype(np.int64)
        # Midnight in the zone of the data is a day, though in UTC it is the evening before.
        zone = next(iter(_strings(attributes.get("tzone"))), None)
        zone = zone if zone and zone in zoneinfo.available_timezones() else None
        return pa.array(ticks, pa.timestamp("ms", zone), mask=missing)
    return pa.array(values, mask=missing)


def _labels(attributes: dict[str, Any]) -> dict[float, str]:
    """The value labels that haven keeps from Stata and SPSS."""
    labels = attributes.get("labels")
    if labels is None or _type(labels) not in ("INT", "REAL"):
        return {}
    return dict(
        zip(map(float, labels.value), _strings(_attributes(labels).get("names")), strict=False)
    )


def _columns(item: Any, name: str) -> list[Column]:
    """The columns of a vector or matrix."""
    attributes = _attributes(item)
    shape = list(attributes["dim"].value) if "dim" in attributes else []
    if _type(item) not in ("STR", "INT", "REAL", "LGL") or len(shape) > 2:
        return []
    values = _vector(item)
    if len(shape) < 2:
        return [(name, values, _labels(attributes))]
    size, width = map(int, shape)
    names = _strings(attributes["dimnames"].value[1]) if "dimnames" in attributes else []
    if name:  # a matrix inside a data frame, as scale() leaves one
        parts = names or range(1, width + 1)
        names = [name] if width == 1 else [f"{name}.{part}" for part in parts]
    names = names or [""] * width
    return [(names[j] or "", values[j * size : (j + 1) * size], {}) for j in range(width)]


def _times(attributes: dict[str, Any], size: int) -> list[Column]:
    """The times of a ``ts`` or a ``zoo`` series, which R keeps beside the columns."""
    if "tsp" in attributes:
        start, _, frequency = attributes["tsp"].value
        return [("time", pa.array(start + np.arange(size) / frequency), {})]
    if "zoo" in _strings(attributes.get("class")):
        return _columns(attributes["index"], "time")
    return []


def _data_columns(item: Any) -> list[Column]:
    """The columns of a data frame, a plain list, a matrix or a vector."""
    attributes = _attributes(item)
    classes = _strings(attributes.get("class"))
    if _type(item) != "VEC" or (classes and "data.frame" not in classes):
        return _columns(item, "")
    names = _strings(attributes.get("names")) or [""] * len(item.value)
    parts = zip(item.value, names, strict=True)
    return [column for part, name in parts for column in _columns(part, name or "")]


def _row_names(attributes: dict[str, Any], size: int) -> list[Column]:
    """The row names as a column if they are text, since they may be dates."""
    of_matrix = attributes["dimnames"].value[0] if "dimnames" in attributes else None
    labels = _strings(attributes.get("row.names", of_matrix))
    return [("row.names", pa.array(labels, pa.string()), {})] if len(labels) == size else []


def _table(item: Any) -> list[Column]:
    """The columns of an object, or none if it is not one table."""
    columns = _data_columns(item)
    sizes = {len(values) for _, values, _ in columns}
    if len(sizes) != 1:
        return []
    attributes, size = _attributes(item), sizes.pop()
    taken = {name for name, *_ in columns}
    labels = _times(attributes, size) + _row_names(attributes, size)
    labels = [column for column in labels if column[0] not in taken]
    if labels:  # beside a named column, one without a name would pass for row names
        columns = [(name or f"V{j + 1}", *rest) for j, (name, *rest) in enumerate(columns)]
    return columns + labels


def _parse(stream: IO[bytes], extension: str) -> Any:
    from rdata.parser import parse_data

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return parse_data(stream.read(), extension=extension).object


def _grid(kind: str, item: Any, options: Options) -> Grid:
    if not (columns := _table(item)):
        classes = _strings(_attributes(item).get("class")) or ["list"]
        raise InputError(
            f"The {kind} file holds an object of class {classes[0]!r} that is not one table. "
            "Save a data frame, matrix, vector or time series with saveRDS()."
        )

    def read(positions: Sequence[int], rows: int) -> list[Cells]:
        return [
            dataclasses.replace(Cells.from_arrow(columns[j][1][:rows]), labels=columns[j][2])
            for j in positions
        ]

    return typed_grid(kind, [name for name, *_ in columns], len(columns[0][1]), read, options)


def open_rds(stream: IO[bytes], options: Options) -> Grid:
    """Read an RDS file that is already decompressed."""
    with reading("RDS"):
        return _grid("RDS", _parse(stream, ".rds"), options)


def open_rdata(stream: IO[bytes], options: Options) -> Grid:
    """Read one object of an R workspace that is already decompressed."""
    with reading("RData"):
        objects = {k: v for k, v in _pairs(_parse(stream, ".rda")).items() if k != ".Random.seed"}
        names = list(objects)
        if options.sheet is None:
            # Loose vectors and lists count only where there is no data frame, matrix or series.
            usable = [name for name in names if _table(objects[name])]
            tables = [name for name in usable if _TABLE_MARKS & set(_attributes(objects[name]))]
            names = tables or usable or names[:1]
        if not names:
            raise InputError("The R workspace is empty. Check that it is the right file.")
        name = choose_part(options.sheet, names, "R workspace", "table")
        return dataclasses.replace(_grid("RData", objects[name], options), facts={"object": name})
