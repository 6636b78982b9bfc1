"""What the reader of every format provides, and the limits that all observe."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import mode
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from momentlab.core.advice import option
from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import DataWarning, InputError, MomentlabError, announce
from momentlab.core.inputs import suggest
from momentlab.files.spelling import Kind, are_spans, kind_of

Rows = NDArray[np.int64]

# The corner of a file from which its layout and the kind of each column are judged.
PREVIEW_ROWS = 500
JUDGED_COLUMNS = 200
# A float holds every integer below this exactly.
EXACT_INTEGERS = 2**53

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
        for text in (self.text, None):
            first = (pc.unique(self.text) if text is None else text)[:100].to_pylist()
            if filled := [cell for cell in map(str.strip, first) if kind_of(cell) != "missing"]:
                return "text" if are_spans(filled) else mode(map(kind_of, filled))
        return "missing"

    def take(self, keep: Flags) -> "Cells":
        """Some of the rows."""
        text = None if self.text is None else self.text.filter(keep)
        numbers = None if self.numbers is None else self.numbers[keep]
        return dataclasses.replace(self, text=text, numbers=numbers)

    @classmethod
    def from_arrow(cls, array: pa.Array | pa.ChunkedArray) -> "Cells":
        """Numbers and logicals become floats, and all else text."""
        if isinstance(array, pa.Array):
            array = pa.chunked_array([array])
        kind, types = array.type, pa.types
        if types.is_dictionary(kind):
            return cls._from_dictionary(array)
        if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
            return cls._from_numbers(array)
        if types.is_decimal(kind):
            return cls(numbers=array.cast(pa.string()).cast(pa.float64()).to_numpy())
        if types.is_timestamp(kind) and kind.tz:
            array = _without_zone(array)
        if not types.is_duration(kind):  # which would become a count of unnamed units
            with contextlib.suppress(pa.ArrowException):
                return cls(_as_text(array))
        return cls.from_arrow(pa.repeat(f"<{kind}>", len(array)))

    @classmethod
    def _from_dictionary(cls, array: pa.ChunkedArray) -> "Cells":
        """A factor with its levels, except that unordered numbers stay numbers."""
        kind = array.type
        values = array.cast(kind.value_type)
        if (plain := cls.from_arrow(values)).text is None and not kind.ordered:
            return plain
        declared = [level for chunk in array.chunks for level in chunk.dictionary.to_pylist()]
        text = _as_text(values)
        levels = pa.array(list(dict.fromkeys(declared)), kind.value_type).cast(pa.string())
        return cls(text, levels=levels.drop_null().to_pylist(), ordered=kind.ordered)

    @classmethod
    def _from_numbers(cls, array: pa.ChunkedArray) -> "Cells":
        """Floats. Integers too long for a float may be identifiers, so they keep their text too."""
        numbers = array.cast(pa.float64(), safe=False).to_numpy()
        if pa.types.is_integer(array.type) and (np.abs(numbers) >= EXACT_INTEGERS).any():
            return cls(_as_text(array), numbers)
        return cls(numbers=numbers)


def _as_text(array: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.fill_null(array.cast(pa.string()), "")


def _without_zone(times: pa.ChunkedArray) -> pa.ChunkedArray:
    """Local dates for whole days, and else UTC: a local hour repeats when the clocks go back."""
    local = pa.chunked_array([pa.array(times.to_pandas().dt.tz_localize(None))])
    whole_days = pc.all(pc.equal(local, pc.floor_temporal(local, unit="day"))).as_py()
    return local if whole_days else times.cast(pa.timestamp(times.type.unit))


class Header(NamedTuple):
    """A row of column names. Its number is 0 where the names are not in a row of the file."""

    row: int
    names: Sequence[str]

    def __str__(self) -> str:
        return quote(" ".join(filter(None, self.names[:40])))


class Preview(Sequence[Cells]):
    """The first rows of each column, made when they are asked for: a file may have thousands."""

    def __init__(self, width: int, make: Callable[[int], Cells]) -> None:
        self._positions, self._make = range(width), functools.cache(make)

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, position: Any) -> Any:
        return self._make(self._positions[position])


class Body(NamedTuple):
    """Some columns by position, their rows' numbers, and those of the blank rows among them."""

    columns: dict[int, Cells]
    rows: Rows
    blank_rows: Rows = np.empty(0, np.int64)

    def take(self, keep: Flags) -> "Body":
        """Some of the rows."""
        if keep.all():
            return self
        columns = {j: cells.take(keep) for j, cells in self.columns.items()}
        return Body(columns, self.rows[keep], self.blank_rows)


@dataclass(frozen=True)
class Grid:
    """A file whose header and first rows are known.

    ``load(positions, verbatim)`` reads chosen columns in full, and keeps the text of the latter.
    """

    # The likeliest header comes first. A row of units or of group names may follow.
    headers: Sequence[Header]
    preview: Sequence[Cells]
    preview_rows: Rows
    load: Callable[[Sequence[int], Collection[int]], Body]
    # All the rows from the top of the header down to the data, in the file's order.
    stack: Sequence[Header] = ()
    separator: str | None = None
    guessed_encoding: bool = False
    # What was found out about the file, such as its format and sheet, for ``describe``.
    facts: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_laid_out(self) -> bool:
        """Whether the header, the footer and each column's type are a matter of judgement."""
        return self.facts["format"] in ("text", "Excel")


def check_size(size: int, what: str, subject: str = "The file") -> None:
    """Refuse a size past its entry in ``LIMITS``."""
    if size > LIMITS[what]:
        raise InputError(
            f"{subject} passes the limit of {LIMITS[what]:,} {what}. "
            "Save only the part that you need, or load it in Python with pandas."
        )


def choose_part(wanted: str | None, names: Sequence[str], whole: str, part: str) -> str:
    """The sheet, object or file that is wanted by name or number, or the only one."""
    if wanted is None:
        if len(names) > 1:
            listed = ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else "")
            raise InputError(
                f"The {whole} has several {part}s: {listed}. Choose one with {option('sheet')}."
            )
        return names[0]
    known = {str(i + 1): name for i, name in enumerate(names)}
    known |= {name.strip().casefold(): name for name in names}
    if wanted not in names and wanted.strip().casefold() not in known:
        raise InputError(f"The {whole} has no {part} {wanted!r}. {suggest(wanted, names)}")
    return wanted if wanted in names else known[wanted.strip().casefold()]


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
    """Tell the user of something that the reader did or had to guess."""
    announce(DataWarning(message))


def quote(cell: str) -> str:
    """A cell, short enough for a message."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def list_rows(rows: Rows | Sequence[int]) -> str:
    """``row 4``, ``rows 4, 9``, ``rows 4 to 9`` or ``rows 4, 9, 12, ...``."""
    if len(rows) > 3 and rows[-1] - rows[0] == len(rows) - 1:
        return f"rows {rows[0]} to {rows[-1]}"
    shown = ", ".join(map(str, rows[:3])) + (", ..." if len(rows) > 3 else "")
    return f"row{'s' if len(rows) > 1 else ''} {shown}"


def count(number: int, noun: str) -> str:
    """``1 row`` or ``2 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def matches(text: pa.ChunkedArray, pattern: str) -> Flags:
    """Which cells match the whole pattern, in any case. Numbers that have no text match none."""
    if not pa.types.is_string(text.type):
        return np.zeros(len(text), bool)
    if len(text) > 4 * PREVIEW_ROWS and repeats(text):
        distinct = pc.unique(text)
        found = distinct.filter(pc.match_substring_regex(distinct, f"(?i)^(?:{pattern})$"))
        return pc.is_in(text, found).to_numpy() if len(found) else np.zeros(len(text), bool)
    return pc.match_substring_regex(text, f"(?i)^(?:{pattern})$").to_numpy()


def repeats(text: pa.ChunkedArray) -> bool:
    """Whether the first cells have few different values, as categories do."""
    return len(pc.unique(text[:PREVIEW_ROWS])) <= PREVIEW_ROWS / 2
