"""A panel's periods: laying long data wide, and reading times from the columns' names."""

import datetime
import math
import re
from collections.abc import Hashable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.errors import DataWarning, InputError

_YEAR = r"(?<!\d)((?:1[6-9]|2[01])\d\d)"
# A year with one of its parts, and how many of those it has.
_PARTS = (
    (re.compile(_YEAR + r"[-_:. ]?q([1-4])$", re.IGNORECASE), 4),
    (re.compile(_YEAR + r"[-_:. ]?[hs]([12])$", re.IGNORECASE), 2),
    (re.compile(_YEAR + r"([1-4])$"), 4),
    (re.compile(_YEAR + r"(?:[-_:/ ]?m0?|[-_:/.]?(?=\d\d)0?)([1-9]|1[0-2])$", re.IGNORECASE), 12),
)
_DATE = re.compile(r"(\d{4})-?(0[1-9]|1[0-2])-?([0-2]\d|3[01])(?: 00:00:00)?$")
_NUMBER = re.compile(r"((?:^-)?\d+(?:\.\d+)?)")


def lay_wide(
    frame: pd.DataFrame, unit: Hashable, time: Hashable, value: Hashable, group: Hashable | None
) -> tuple[pd.DataFrame, pd.Series | None]:
    """A row for each unit and a column for each time, in order; and each unit's group."""
    for key in (unit, time):
        if frame[key].isna().any():
            row = frame.index[frame[key].isna().argmax()]
            raise InputError(f"Column {key!r} has no value in row {row}. Fill it, or drop the row.")
    rows, units = pd.factorize(frame[unit])
    columns, times = pd.factorize(frame[time], sort=True)
    names = [label(key) for key in times]
    if (repeated := pd.Series(rows * len(times) + columns).duplicated()).any():
        first = repeated.argmax()
        raise InputError(
            f"The data have several rows for {unit} {label(units[rows[first]])} at {time} "
            f"{names[columns[first]]}. Keep one, or name the columns that identify a row."
        )
    values = np.full((len(units), len(times)), np.nan)
    values[rows, columns] = frame[value]
    wide = pd.DataFrame(values, pd.Index(units, name=unit), names).dropna(axis=1, how="all")
    # Text sorts wave10 before wave2.
    if (instants := _instants(list(wide.columns), wrap=False)) is not None:
        wide = wide.iloc[:, np.argsort(np.array(instants, dtype=float))]
    if group is None:
        return wide, None
    by_unit = frame[group].groupby(rows, observed=True)
    if (changing := by_unit.nunique() > 1).any():
        first = changing.argmax()
        found = " and ".join(repr(label(key)) for key in frame[group][rows == first].unique()[:2])
        raise InputError(
            f"{unit} {label(units[first])} is in several groups of {group!r}, {found}. "
            "Correct that, or use a column that is constant for each unit."
        )
    return wide, by_unit.first()


def label(key: Any) -> str:
    """A time, unit or group as text, without the decimals of a whole number."""
    if isinstance(key, str):
        return key
    if isinstance(key, float) and key.is_integer():
        key = int(key)
    return str(key).removesuffix(" 00:00:00")


def read_times(names: Sequence[str], sorted_text: bool) -> tuple[list[int], list[DataWarning]]:
    """The columns' times, in the longest step that divides every gap, with what to tell the user.

    Names that are no times stand for consecutive periods, which is a guess worth a warning if
    only ``sorted_text`` put them in their order.
    """
    consecutive, instants = list(range(len(names))), _instants(names, wrap=True)
    advice = f"Give {option('times')} if that is wrong."
    shown = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
    guess = DataWarning(f"The periods {shown} were taken as consecutive, in that order. {advice}")
    if instants is None or len(names) < 2:
        return consecutive, [guess] * (sorted_text or all(map(_NUMBER.search, names)))
    gaps = [later - earlier for earlier, later in pairwise(instants)]
    # Falling numbers may be no times at all, unless they are years.
    if min(gaps) < 0 and min(instants) < 1600:
        return consecutive, [guess]
    common = math.lcm(*(gap.denominator for gap in gaps))
    step = Fraction(math.gcd(*(int(gap * common) for gap in gaps)), common)
    times = [int((instant - min(instants)) / step) for instant in instants]
    if times == consecutive or min(instants) >= 1600:
        return times, []
    notice = f"The names {shown} were read as unevenly spaced times. {advice}"
    return times, [] if sorted_text else [DataWarning(notice)]


def _instants(names: Sequence[str], wrap: bool) -> list[Fraction] | None:
    """Different numbers for names of one pattern, or None."""
    found = _from_dates(names) or _from_parts(names) or _from_numbers(names, wrap)
    return found if found and len(set(found)) == len(names) else None


def _from_dates(names: Sequence[str]) -> list[Fraction] | None:
    try:
        parts = [found.groups() for name in names if (found := _DATE.search(name))]
        dates = [datetime.date(*map(int, part)) for part in parts]
    except ValueError:
        return None
    if len(dates) < len(names):
        return None
    days = sorted(date.toordinal() for date in dates)
    # Months differ in length, and four weeks are no month.
    gaps = [later - earlier for earlier, later in pairwise(days)]
    if gaps and min(gaps) >= 28 and any(gap % 7 for gap in gaps):
        return [Fraction(12 * date.year + date.month) for date in dates]
    return [Fraction(date.toordinal()) for date in dates]


def _from_parts(names: Sequence[str]) -> list[Fraction] | None:
    for pattern, count in _PARTS:
        found = [hit for name in names if (hit := pattern.search(name))]
        if len(found) == len(names):
            return [Fraction(count * int(hit[1]) + int(hit[2])) for hit in found]
    return None


def _from_numbers(names: Sequence[str], wrap: bool) -> list[Fraction] | None:
    """Names that differ in one number only."""
    pieces = [_NUMBER.split(name) for name in names]
    if len({len(piece) for piece in pieces}) > 1:
        return None
    varying = [(j, part) for j, part in enumerate(zip(*pieces, strict=True)) if len(set(part)) > 1]
    if len(varying) != 1 or varying[0][0] % 2 == 0:
        return None
    texts = varying[0][1]
    numbers = [Fraction(text) for text in texts]
    if wrap and {len(text) for text in texts} == {2} and numbers[0] > 50 > numbers[-1]:
        # Years of two digits, across the end of a century.
        numbers = [number + (2000 if number < 50 else 1900) for number in numbers]
    return numbers
