"""Periods by their labels, such as 1995Q1 or wave10: their order, and the gaps between them."""

import contextlib
import math
import re
from collections.abc import Sequence
from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Ints
from momentlab.core.errors import DataWarning

_YEAR = r"(?<!\d)((?:1[6-9]|2[01])\d\d)"
# A year with one of its parts, and how many of those it has. The first that fits all names holds.
_PARTS = (
    (re.compile(_YEAR + r"[-_:. ]?q([1-4])$", re.IGNORECASE), 4),
    (re.compile(_YEAR + r"[-_:. ]?[hs]?([12])$", re.IGNORECASE), 2),
    (re.compile(_YEAR + r"[-_:. ]?([1-4])$"), 4),
    (re.compile(_YEAR + r"(?:[-_:/ ]?m|[-_:/]|\.?(?=\d\d))0?([1-9]|1[0-2])$", re.IGNORECASE), 12),
)
# Year, month and day end the name, but for any time of day and time zone.
_DATE = re.compile(
    r"(\d{4})[-/.]?(0[1-9]|1[0-2])[-/.]?([0-2]\d|3[01])(?:[ T](\d\d):(\d\d)[-+:.\dZ]*)?$"
)
# Dates in other orders, once spaces stand for their punctuation.
_FORMATS = (
    *("%m %d %Y", "%d %m %Y", "%m %Y", "%d%b%Y", "%b %y", "%d %b %y"),
    *("%d %b %Y", "%b %d %Y", "%b %Y", "%d %B %Y", "%B %d %Y", "%B %Y"),
)
_NUMBER = re.compile(r"((?:^-)?\d+(?:\.\d+)?)")
# A longer gap between periods, in steps, suggests that their names were misread.
_LONGEST_GAP = 10
# Dates are counted in months or in days, and no count of months is as large as this.
_FIRST_DAY = 100_000


def label(key: Any) -> str:
    """A time, unit or group as text, without the decimals of a whole number."""
    if isinstance(key, str):
        return key
    if isinstance(key, float) and key.is_integer():
        key = int(key)
    return str(key).removesuffix(" 00:00:00")


def in_time_order(times: Any) -> tuple[Ints, list[str]]:
    """Each row's place among the distinct times, and those times as text from first to last."""
    places, distinct = pd.factorize(times, sort=True)
    names = [label(key) for key in distinct]
    # Text sorts wave10 before wave2.
    if (instants := _instants(names)) is None:
        return places, names
    order = np.argsort(np.array(instants, dtype=float))
    return np.argsort(order)[places], [names[i] for i in order]


def period_numbers(names: Sequence[str]) -> tuple[list[int], list[DataWarning]]:
    """Ordered times as whole numbers that differ by one between consecutive periods.

    A period that no row has leaves a gap, except among days: markets close.
    """
    consecutive, instants = list(range(len(names))), _instants(names)
    if instants is None:
        text = f"The periods {_some(names)} were taken as consecutive, in that order."
        return consecutive, [DataWarning(f"{text} Number them if that is wrong.")]
    gaps = np.diff(numbers := _in_steps(instants))
    if (
        _from_dates(names)
        and instants[-1] > _FIRST_DAY
        and min(b - a for a, b in pairwise(instants)) < 5
    ):
        return consecutive, []
    if np.mean(gaps == 1) >= 0.5:
        return numbers, []
    text = f"The periods {_some(names)} are unevenly spaced, and were taken as consecutive."
    return consecutive, [DataWarning(f"{text} Number them if that is wrong.")]


def read_times(names: Sequence[str], long: bool) -> tuple[list[int], list[DataWarning]]:
    """The columns' times, in the longest step that divides every gap, with what to tell the user.

    Names that are no times stand for consecutive periods, which is a guess that draws a warning if
    they hold numbers, or if only sorting put them in their order, as in a ``long`` panel.
    """
    consecutive, instants = list(range(len(names))), _instants(names)
    advice = f"Give {option('times')} if that is wrong."
    guess = DataWarning(
        f"The periods {_some(names)} were taken as consecutive, in that order. {advice}"
    )
    if instants is None:
        return consecutive, [guess] * (long or all(map(_NUMBER.search, names)))
    # Falling numbers may be no times at all, unless they are years.
    if instants != sorted(instants) and min(instants) < 1600:
        return consecutive, [guess]
    times = _in_steps(instants)
    sure = long or min(instants) >= 1600
    if times == consecutive or (sure and np.diff(sorted(times)).max() <= _LONGEST_GAP):
        return times, []
    notice = f"The periods {_some(names)} were read as unevenly spaced, at {_some(times)}. {advice}"
    return times, [DataWarning(notice)]


def warn_of_undated_columns(names: Sequence[str]) -> list[DataWarning]:
    """Warn of a wide panel's columns, such as an id, that hold no number although most do."""
    dated = [name for name in names if _NUMBER.search(name)]
    if not len(names) / 2 < len(dated) < len(names) or _instants(dated) is None:
        return []
    strangers = _some([repr(name) for name in names if name not in dated])
    text = f"Every column was taken as a period, {strangers} too. If that is wrong, pick the "
    return [DataWarning(f"{text}periods with {option('columns')}.")]


def _some(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:12])) + ", ..." * (len(items) > 12)


def _in_steps(instants: Sequence[Fraction]) -> list[int]:
    """Different instants, counted from the first in the longest step that divides every gap."""
    common = math.lcm(*(instant.denominator for instant in instants))
    whole = [int((instant - min(instants)) * common) for instant in instants]
    return [count // (math.gcd(*whole) or 1) for count in whole]


def _instants(names: Sequence[str]) -> list[Fraction] | None:
    """Different numbers for names of one pattern, or None."""
    if len(names) < 2:
        return None
    found = _from_dates(names) or _from_parts(names) or _from_numbers(names)
    return found if found and len(set(found)) == len(names) else None


def _from_dates(names: Sequence[str]) -> list[Fraction] | None:
    """If day and month could be swapped, the reading that spans the fewest steps."""
    readings: list[list[Fraction]] = []
    hits = [hit for name in names if (hit := _DATE.search(name))]
    if len(hits) == len(names):
        spellings = [([" ".join(hit.groups("0")) for hit in hits], "%Y %m %d %H %M")]
    else:
        spaced = [" ".join(re.split(r"[\W_]+", name)) for name in names]
        # Trying every format would take longer than a small fit.
        could_be = re.search(rf"(\d |[a-zA-Z] ?){_YEAR}$|[a-z] \d\d$", spaced[0])
        spellings = [(spaced, form) for form in _FORMATS if could_be]
    for texts, form in spellings:
        with contextlib.suppress(ValueError):
            readings.append(_count_dates([datetime.strptime(text, form) for text in texts]))
    return min(readings, key=lambda instants: max(_in_steps(instants)), default=None)


def _count_dates(dates: Sequence[datetime]) -> list[Fraction]:
    """In months, if the dates are that far apart, and else in days."""
    days = sorted(date.toordinal() for date in dates)
    # Months differ in length, and four weeks are no month.
    gaps = [later - earlier for earlier, later in pairwise(days)]
    if min(gaps) >= 28 and any(gap % 7 for gap in gaps):
        return [Fraction(12 * date.year + date.month) for date in dates]
    by_hour = 0 in gaps
    return [d.toordinal() + by_hour * Fraction(60 * d.hour + d.minute, 1440) for d in dates]


def _from_parts(names: Sequence[str]) -> list[Fraction] | None:
    names = [re.sub(rf"^([QH]\d)[-/ ]{_YEAR}$", r"\2\1", name) for name in names]
    if any(re.search(r"\.\d\d$", name) for name in names):
        # As a number, October 1995 is 1995.1.
        names = [name + "0" * name.endswith(".1") for name in names]
    for pattern, count in _PARTS:
        found = [hit for name in names if (hit := pattern.search(name))]
        if len(found) == len(names):
            return [Fraction(count * int(hit[1]) + int(hit[2])) for hit in found]
    return None


def _from_numbers(names: Sequence[str]) -> list[Fraction] | None:
    """Names that differ in one number only."""
    pieces = [_NUMBER.split(name) for name in names]
    if len({len(piece) for piece in pieces}) > 1:
        return None
    varying = [(j, part) for j, part in enumerate(zip(*pieces, strict=True)) if len(set(part)) > 1]
    if len(varying) != 1 or varying[0][0] % 2 == 0:
        return None
    texts = varying[0][1]
    numbers = [Fraction(text) for text in texts]
    if all(re.fullmatch(r"\d\d?", text) for text in texts):
        # Years of two digits, across the end of a century. Sorting has put 00 before 99.
        years = [number + (2000 if number < 50 else 1900) for number in numbers]
        in_order = years == sorted(years) and {len(text) for text in texts} == {2}
        close = max(b - a for a, b in pairwise(sorted(years))) <= 4
        if min(numbers) < 50 < max(numbers) and (in_order or close):
            return years
    # Twelfths, or tenths in floating point, have no exact decimals.
    simple = [number.limit_denominator(60) for number in numbers]
    rounded = all(abs(a - b) < 6e-4 for a, b in zip(simple, numbers, strict=True))
    return simple if rounded and len(set(simple)) == len(simple) else numbers
