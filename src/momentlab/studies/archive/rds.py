"""Every table in one file that R reads with ``readRDS``. Writing it needs no R.

The format is version 2 of that in "R Internals", section 1.8. rdata writes it too, but takes each
string through NumPy, and so ten times as long.
"""

import bz2
import functools
import struct
from pathlib import Path

import numpy as np
import pandas as pd

from momentlab.studies.machinery.files import atomic, read_json

# An item starts with its type plus these flags.
_SYMBOL, _PAIR, _STRING, _LOGICAL, _INTEGER, _REAL, _TEXT, _LIST = 1, 2, 9, 10, 13, 14, 16, 19
_END_OF_PAIRS = 254
_HAS_CLASS, _HAS_ATTRIBUTES, _HAS_TAG, _UTF8 = 1 << 8, 1 << 9, 1 << 10, 1 << 15
# The format's version, and those of R that wrote it and that can read it.
_VERSIONS = 2, 0x030500, 0x020300
_NA_INTEGER, _NA_REAL = -(2**31), 0x7FF00000000007A2


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


@functools.cache
def _string(text: str | None) -> bytes:
    if text is None:
        return _integers(_STRING, -1)
    return _integers(_STRING | _UTF8, len(encoded := text.encode())) + encoded


def _text(cells: list[str | None]) -> bytes:
    return _integers(_TEXT, len(cells)) + b"".join(map(_string, cells))


def _vector(column: pd.Series) -> bytes:
    """A column in R's nearest type, with NA for a missing value."""
    kind, missing = pd.api.types.infer_dtype(column), column.isna().to_numpy()
    if kind == "string":
        return _text(np.where(missing, np.array(None), column.to_numpy(object)).tolist())
    values = column.to_numpy(float)
    if kind == "boolean" or (kind == "integer" and np.abs(values).max() < 2**31):
        head = _integers(_LOGICAL if kind == "boolean" else _INTEGER, len(values))
        return head + np.where(missing, _NA_INTEGER, values).astype(">i4").tobytes()
    bits = np.where(missing, _NA_REAL, values.view(np.int64))
    return _integers(_REAL, len(values)) + bits.astype(">i8").tobytes()


def _list(items: dict[str, bytes], attributes: dict[str, bytes]) -> bytes:
    """A named list. Its attributes follow it, as a chain of tagged pairs."""
    flags = _LIST | _HAS_ATTRIBUTES | _HAS_CLASS * ("class" in attributes)
    pairs = (
        _integers(_PAIR | _HAS_TAG, _SYMBOL) + _string(name) + value
        for name, value in {"names": _text([*items]), **attributes}.items()
    )
    parts = [_integers(flags, len(items)), *items.values(), *pairs, _integers(_END_OF_PAIRS)]
    return b"".join(parts)


def _data_frame(table: Path) -> bytes:
    """Only an empty field is missing: text may say "None"."""
    frame = pd.read_csv(table, keep_default_na=False, na_values=[""], float_precision="round_trip")
    # R's short form for the row names 1 to n.
    rows = _integers(_INTEGER, 2, _NA_INTEGER, -len(frame))
    columns = {name: _vector(frame[name]) for name in frame.columns}
    return _list(columns, {"class": _text(["data.frame"]), "row.names": rows})


def write_tables(results: Path, rules: list[str]) -> None:
    """Write ``tables.rds``: a list of data frames, named like the CSV files of these rules."""
    entries = [e for rule in rules for e in read_json(results / "catalogue" / f"{rule}.json")]
    names = [entry["name"] for entry in entries if "body" in entry]
    tables = {name: _data_frame(results / "tables" / f"{name}.csv") for name in names}
    with atomic(results / "tables.rds") as partial:
        partial.write_bytes(bz2.compress(b"X\n" + _integers(*_VERSIONS) + _list(tables, {})))
