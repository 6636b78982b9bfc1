"""From the cells of a column to dates."""

import contextlib
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from momentlab.core.arrays import Floats
from momentlab.files import spelling
from momentlab.files.grid import Cells, matches
from momentlab.sample.calendar import DAY, from_calendar, from_numbers

# The finest part that a date spells out shows its frequency.
FREQUENCIES = ("", "daily", "weekly", "half-yearly", "quarterly", "monthly", "annual")
_PARTS = ("<(?:day|a)>", "<week>", "<semester>", "<quarter>", "<(?:month|name)>")
_DIGITS = {4: "annual", 5: "quarterly", 6: "monthly", 8: "daily"}
_LAST_SHORT_YEAR = 2040


class Dates(NamedTuple):
    """A column's instants, and each cell's place in ``FREQUENCIES``."""

    # Two readings, where the cells do not show whether the day or the month comes first.
    readings: list[Floats]
    frequencies: np.ndarray


def _floats(text: pa.ChunkedArray) -> Floats:
    return np.array(pc.if_else(pc.equal(text, ""), "0", text).cast(pa.float64()).to_numpy())


def plain_numbers(cells: Cells) -> Floats:
    """The cells that are bare numbers, and NaN for the others."""
    if cells.text is None:
        assert cells.numbers is not None
        return np.where(np.isfinite(cells.numbers), cells.numbers, np.nan)
    text = pc.replace_substring(pc.utf8_trim_whitespace(cells.text), ",", ".")
    return _floats(pc.if_else(matches(text, r"-?[0-9]{1,15}(?:\.[0-9]+)?"), text, "nan"))


def month_numbers(text: pa.ChunkedArray) -> Floats:
    """1 for January and so on, and NaN for other words."""
    months = np.array([matches(text, rf"(?:{month})\.?") for month in spelling.MONTHS])
    return np.where(months.any(axis=0), months.argmax(axis=0) + 1.0, np.nan)


def _instants(text: pa.ChunkedArray, pattern: str) -> Floats:
    """Cells that match a pattern, read with the day first and with the month first."""
    found = pc.extract_regex(text, f"(?i)^(?:{pattern})$")
    words = {field.name: pc.struct_field(found, field.name) for field in found.type}
    part = {key: _floats(value) for key, value in words.items() if key not in ("name", "half")}
    year, month, seconds = part["year"], part.get("month", 1.0), np.zeros(len(text))
    year = _full_years(year) if (year < 100).all() else year
    if "name" in words:
        month = month_numbers(words["name"])
    elif "quarter" in part or "semester" in part:
        month = 3 * part["quarter"] - 2 if "quarter" in part else 6 * part["semester"] - 5
    elif "week" in part:  # the first ISO week is that of 4 January
        fourth = from_calendar(year, 1, 4) / DAY
        seconds = (7 * part["week"] - 4 - (fourth + 3) % 7) * DAY
    elif "day" not in part and len(year) > 1 and np.all(month == (year + 1) % 100):
        month = 1.0  # a fiscal year, as in 2019/20
    if "hour" in part:
        on_dial = part["hour"] % 12 + 12 * matches(words["half"], "pm")
        hour = np.where(matches(words["half"], "[ap]m"), on_dial, part["hour"])
        seconds = 3600 * hour + 60 * part["minute"] + part["second"]
        if seconds.any():  # days are local, but hours repeat unless they are in UTC
            seconds -= 3600 * part["zone"] + np.copysign(60 * part["zone_minute"], part["zone"])
    if "a" in part:
        orders = [(part["b"], part["a"]), (part["a"], part["b"])]
        return np.array([from_calendar(year, *order) + seconds for order in orders])
    return from_calendar(year, month, part.get("day", 1.0)) + seconds


def _full_years(short: Floats) -> Floats:
    """Years of two digits. In a series 99 is followed by 00, however long it runs."""
    running = np.unwrap(short, period=100)
    if (np.abs(np.diff(running)) <= 10).all():
        return running + (_LAST_SHORT_YEAR - running.max()) // 100 * 100
    return short + (_LAST_SHORT_YEAR - short) // 100 * 100


def read_dates(cells: Cells, order: str | None = None) -> Dates:
    """The dates of a column, in any mix of spellings. ``order`` is "dmy" or "mdy"."""
    if cells.text is not None:
        with contextlib.suppress(pa.ArrowInvalid):  # the quick way, for 2024-01-31 12:00:00
            ticks = cells.text.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy()
            return Dates([ticks / 1e6], np.full(len(ticks), FREQUENCIES.index("daily")))
        bare = pc.replace_substring_regex(cells.text, rf"(?i){spelling.DATE_MARK}\s*$", "")
        cells = Cells(pc.utf8_trim_whitespace(bare), cells.numbers)
    numbers = plain_numbers(cells)
    readings, frequencies = np.full((2, len(numbers)), np.nan), np.zeros(len(numbers), int)
    for digits, frequency in _DIGITS.items() if not (numbers < 1000).any() else ():
        rows = np.flatnonzero((numbers >= 10 ** (digits - 1)) & (numbers < 10**digits))
        if (instants := from_numbers(numbers[rows])) is not None:
            readings[:, rows] = instants
            frequencies[rows] = 0 if (numbers[rows] % 1).any() else FREQUENCIES.index(frequency)
    if 2 * np.isfinite(readings[0]).sum() < np.isfinite(numbers).sum():  # by chance, then
        readings[:], frequencies[:] = np.nan, 0
    if (text := cells.text) is not None:
        left = np.flatnonzero(np.isnan(numbers) & (pc.binary_length(text).to_numpy() > 0))
        for pattern in spelling.DATES:
            if not left.size:
                break
            fit = matches(text.take(left), pattern)
            rows, left = left[fit], left[~fit]
            frequencies[rows] = next(i for i, p in enumerate(_PARTS, 1) if re.search(p, pattern))
            for piece in (rows[i : i + 100_000] for i in range(0, len(rows), 100_000)):
                readings[:, piece] = _instants(text.take(piece), pattern)
    unread = np.isnan(readings).sum(axis=1)
    if order or unread[0] != unread[1] or np.array_equal(readings[0], readings[1], equal_nan=True):
        return Dates(
            [readings[("dmy", "mdy").index(order) if order else unread.argmin()]], frequencies
        )
    return Dates(list(readings), frequencies)


def as_datetimes(instants: Floats) -> np.ndarray:
    """Instants as NumPy's dates."""
    ticks = np.nan_to_num(instants * 1000).round().astype(np.int64).astype("M8[ms]")
    return np.where(np.isnan(instants), np.datetime64("NaT", "ms"), ticks).astype("M8[us]")
