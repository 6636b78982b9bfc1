"""What the reader of every format provides, and the limits that all observe."""

import contextlib
import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, InputError, MomentlabError, announce
from momentlab.files.spelling import Kind, kind_of

Rows = NDArray[np.int64]

# The corner of a file from which its layout and the kind of each column are judged.
PREVIEW_ROWS = 500
JUDGED_COLUMNS = 200

LIMITS = {
    "bytes": 1_000_000_000,
    "rows": 10_000_000,
    "columns": 20_000,
    "wanted cells": 100_000_000,
    "cells in a sheet": 20_000_000,
    "characters in a line": 1_000_000,
    "bytes for a model": 1_000_000,
}


@dataclass(frozen=True)
class Cells:
    """One column as stored: text, numbers or both. A number that is not NaN overrides the text."""

    text: pa.ChunkedArray | None = None
    numbers: Floats | None = None
    # The categories in their declared order, and Stata's or SPSS's names for numeric codes.
    levels: Sequence[str] | None = None
    labels: Mapping[float, str] = field(default_factory=dict)
    ordered: bool = False

    def __len__(self) -> int:
        return next(len(part) for part in (self.text, self.numbers) if part is not None)

    @functools.cached_property
    def kind(self) -> Kind:
        """What most of the first filled cells are."""
        if self.text is None:
            return "missing" if self.numbers is None or np.isnan(self.numbers).all() else "number"
        seen = Counter(kind_of(cell.strip()) for cell in self.text[:100].to_pylist())
        if set(seen) <= {"missing"}:
            seen = Counter(kind_of(cell.strip()) for cell in pc.unique(self.text)[:100].to_pylist())
        return max(seen, key=lambda kind: (kind != "missing", seen[kind]), default="missing")

    def slice(self, start: int, stop: int) -> "Cells":
        """Some consecutive rows."""
        text = None if self.text is None else self.text[start:stop]
        numbers = None if self.numbers is None else self.numbers[start:stop]
        return dataclasses.replace(self, text=text, numbers=numbers)

    @classmethod
    def from_arrow(cls, array: pa.Array | pa.ChunkedArray) -> "Cells":
        """Numbers and logicals become floats, and all else text."""
        if isinstance(array, pa.Array):
            array = pa.chunked_array([array])
        kind, types = array.type, pa.types
        if types.is_dictionary(kind):
            values = array.cast(kind.value_type)
            if (plain := cls.from_arrow(values)).text is None and not kind.ordered:
                return plain
            declared = [level for chunk in array.chunks for level in chunk.dictionary.to_pylist()]
            text = pc.fill_null(values.cast(pa.string()), "")
            levels = pa.array(list(dict.fromkeys(declared)), kind.value_type).cast(pa.string())
            return cls(text, levels=levels.drop_null().to_pylist(), ordered=kind.ordered)
        if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
            return cls(numbers=array.cast(pa.float64(), safe=False).to_numpy())
        if types.is_decimal(kind):
            return cls(numbers=array.cast(pa.string()).cast(pa.float64()).to_numpy())
        if types.is_timestamp(kind):
            array = array.cast(pa.timestamp(kind.unit))  # UTC, which never runs backwards
        try:
            if types.is_duration(kind):  # it would become a count of unnamed units
                raise pa.ArrowInvalid
            return cls(pc.fill_null(array.cast(pa.string()), ""))
        except pa.ArrowException:
            return cls.from_arrow(pa.repeat(f"<{kind}>", len(array)))


class Header(NamedTuple):
    """A row of column names. Its number is 0 where the names are not in a row of the file."""

    row: int
    names: Sequence[str]


class Body(NamedTuple):
    """Some columns by position, their rows' numbers, and those of the blank rows among them."""

    columns: dict[int, Cells]
    rows: Rows
    blank_rows: Rows = np.empty(0, np.int64)


@dataclass(frozen=True)
class Grid:
    """A file whose header and first rows are known. ``load`` reads chosen columns in full."""

    # The likeliest header comes first. A row of units or of group names may follow.
    headers: Sequence[Header]
    preview: Sequence[Cells]
    preview_rows: Rows
    load: Callable[[Sequence[int]], Body]
    separator: str | None = None
    guessed_encoding: bool = False


def check_size(size: int, what: str) -> None:
    """Refuse a size past its entry in ``LIMITS``."""
    if size > LIMITS[what]:
        raise InputError(
            f"The file passes the limit of {LIMITS[what]:,} {what}. "
            "Save only the part that you need, or use the Python interface."
        )


@contextlib.contextmanager
def reading(kind: str) -> Iterator[None]:
    """Turn a library's failure on a damaged file, whatever its type, into an InputError."""
    try:
        yield
    except (MomentlabError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(
            f"The file cannot be read as {kind} ({cause}). It may be damaged or cut short: "
            "download or save it again, or save it as CSV."
        ) from None


def notify(message: str) -> None:
    """Tell the user of something that the reader did or doubts."""
    announce(DataWarning(message))


def quote(cell: str) -> str:
    """A cell, short enough for a message."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def list_rows(rows: Rows | Sequence[int]) -> str:
    """``row 4``, ``rows 4, 9`` or ``rows 4, 9, 12, ...``."""
    shown = ", ".join(map(str, rows[:3])) + (", ..." if len(rows) > 3 else "")
    return f"row{'s' if len(rows) > 1 else ''} {shown}"


def count(number: int, noun: str) -> str:
    """``1 row`` or ``2 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def matches(text: pa.ChunkedArray, pattern: str) -> NDArray[np.bool_]:
    """Which cells match the whole pattern, in any case."""
    return pc.match_substring_regex(text, f"(?i)^(?:{pattern})$").to_numpy()
