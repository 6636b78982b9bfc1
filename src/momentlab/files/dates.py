"""From the cells of a column to dates."""

import contextlib
import re
from collections.abc import Iterator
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
# Years of two digits are read as the latest that is not after this one.
_LAST_SHORT_YEAR = 2040
# Rows that are at most this many years apart are taken for one series.
_MAX_YEAR_STEP = 10
# Dates are parsed in pieces of this many cells, since their parts take much memory.
_PIECE = 100_000

# The numbers in the named groups of a pattern of ``spelling.DATES``.
_Parts = dict[str, Floats]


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
    year = _full_years(part["year"]) if (part["year"] < 100).all() else part["year"]
    if "week" in part:
        return from_calendar(year, 1.0, 1.0) + _start_of_week(year, part["week"])
    seconds = _time_of_day(part, words["half"]) if "hour" in part else np.zeros(len(text))
    if "a" in part:
        orders = [(part["b"], part["a"]), (part["a"], part["b"])]
        return np.array([from_calendar(year, *order) + seconds for order in orders])
    month = month_numbers(words["name"]) if "name" in words else _first_month(part, year)
    return from_calendar(year, month, part.get("day", 1.0)) + seconds


def _first_month(part: _Parts, year: Floats) -> Floats | float:
    """The month in which each period starts."""
    if "quarter" in part:
        return 3 * part["quarter"] - 2
    if "semester" in part:
        return 6 * part["semester"] - 5
    # In 2010/11, 2011/12 and so on, the second number is the end of a fiscal year.
    fiscal = "day" not in part and len(year) > 1 and np.all(part["month"] == (year + 1) % 100)
    return 1.0 if fiscal else part["month"]


def _start_of_week(year: Floats, week: Floats) -> Floats:
    """The seconds from 1 January to the Monday of an ISO week. Week 1 is that of 4 January."""
    fourth = from_calendar(year, 1, 4) / DAY
    days_since_monday = (fourth + 3) % 7  # day 0 was a Thursday
    return (7 * week - 4 - days_since_monday) * DAY


def _time_of_day(part: _Parts, half: pa.ChunkedArray) -> Floats:
    """The seconds since midnight. ``half`` is "am", "pm" or empty."""
    from_twelve_hours = part["hour"] % 12 + 12 * matches(half, "pm")
    hour = np.where(matches(half, "[ap]m"), from_twelve_hours, part["hour"])
    seconds = 3600 * hour + 60 * part["minute"] + part["second"]
    # Whole days stay local. Times go to UTC, since a local hour repeats when the clocks go back.
    if seconds.any():
        seconds -= 3600 * part["zone"] + np.copysign(60 * part["zone_minute"], part["zone"])
    return seconds


def _full_years(short: Floats) -> Floats:
    """Years of two digits. In a series 99 is followed by 00, however long it runs."""
    running = np.unwrap(short, period=100)
    if (np.abs(np.diff(running)) <= _MAX_YEAR_STEP).all():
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
    readings, frequencies = _dates_from_numbers(numbers)
    if (text := cells.text) is not None:
        unread = np.flatnonzero(np.isnan(numbers) & (pc.binary_length(text).to_numpy() > 0))
        for pattern, rows in _rows_by_pattern(text, unread):
            frequencies[rows] = _frequency(pattern)
            for start in range(0, len(rows), _PIECE):
                piece = rows[start : start + _PIECE]
                readings[:, piece] = _instants(text.take(piece), pattern)
    return Dates(_possible_readings(readings, order), frequencies)


def _dates_from_numbers(numbers: Floats) -> tuple[Floats, np.ndarray]:
    """Two equal readings of numbers such as 2024 or 202401, and their frequencies."""
    readings, frequencies = np.full((2, len(numbers)), np.nan), np.zeros(len(numbers), int)
    if (numbers < 1000).any():  # every date has a year of four digits
        return readings, frequencies
    for digits, frequency in _DIGITS.items():
        rows = np.flatnonzero((numbers >= 10 ** (digits - 1)) & (numbers < 10**digits))
        if (instants := from_numbers(numbers[rows])) is not None:
            readings[:, rows] = instants
            frequencies[rows] = 0 if (numbers[rows] % 1).any() else FREQUENCIES.index(frequency)
    # If fewer than half of the numbers read as dates, those do so by chance.
    if 2 * np.isfinite(readings[0]).sum() < np.isfinite(numbers).sum():
        readings[:], frequencies[:] = np.nan, 0
    return readings, frequencies


def _rows_by_pattern(text: pa.ChunkedArray, rows: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Each spelling of dates, with those of the rows that fit it and no earlier one."""
    for pattern in spelling.DATES:
        if not rows.size:
            return
        fit = matches(text.take(rows), pattern)
        yield pattern, rows[fit]
        rows = rows[~fit]


def _frequency(pattern: str) -> int:
    """The place in ``FREQUENCIES`` of the dates that are spelt so."""
    return next(i for i, part in enumerate(_PARTS, 1) if re.search(part, pattern))


def _possible_readings(readings: Floats, order: str | None) -> list[Floats]:
    """Of day first and month first: the one given, the one that reads more cells, or both."""
    if order:
        return [readings[("dmy", "mdy").index(order)]]
    unread = np.isnan(readings).sum(axis=1)
    if unread[0] != unread[1] or np.array_equal(readings[0], readings[1], equal_nan=True):
        return [readings[unread.argmin()]]
    return list(readings)


def as_datetimes(instants: Floats) -> np.ndarray:
    """Instants as NumPy's dates."""
    ticks = np.nan_to_num(instants * 1000).round().astype(np.int64).astype("M8[ms]")
    return np.where(np.isnan(instants), np.datetime64("NaT", "ms"), ticks).astype("M8[us]")
