"""Whether dates are those of consecutive observations, for files and pandas indexes alike.

Dates are instants: seconds since 1970 as floats, with NaN for a row that has none.
"""

import re
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats

DAY = 86_400.0
YEAR = 365.25 * DAY

# What each fault is called, and its remedy.
FAULTS = {
    "backwards": ("run backwards", "sort them from oldest to newest"),
    "unordered": ("are out of order", "sort them from oldest to newest"),
    "stacked": ("are out of order and repeat, as in stacked series", "keep one series to a column"),
    "repeats": ("repeat", "remove any duplicates, and keep one series to a column"),
    "skips": ("skip a period", "fill each gap, or use the rows on one side of it"),
    "uneven": ("change frequency", "keep the rows of one frequency"),
}
# The faults of dates that several rows share, and of all dates that do not make one series.
REPEATS = ("repeats", "stacked")
NO_SERIES = (*REPEATS, "unordered")

_TIME_NAME = re.compile(
    r"(?:.*[ _.])?(?:date|datum|fecha|year|yr|jahr|ann[eé]e|a[nñ]o)|(?:time[ _.]?)?period"
    r"|t|time|timestamp|datetime|quarter|qtr|month|week|day|obs|yyyy(?:q|mm|mmdd)?",
    re.IGNORECASE,
)
_PART_NAME = re.compile(
    r"(?:.*[ _.])?(?:month|mon|mo|monat|mois|mes|quarter|qtr|quartal|trimestre|period|season"
    r"|semester|half|week|day|hour|hr|minute|time)",
    re.IGNORECASE,
)

# Markets close for up to two weeks, and on less than a tenth of all weekdays.
_LONGEST_HOLIDAY = 10
_MOST_HOLIDAYS = 0.15


class Verdict(NamedTuple):
    """A fault in the order of the dates, and the position of the first date that shows it."""

    fault: str = ""
    position: int = 0

    def message(self, where: str, seen: str) -> str:
        """The warning about the dates in ``where``, with the dates that show the fault."""
        what, remedy = FAULTS[self.fault]
        return (
            f"The dates in {where} {what}: {seen}. The rows were used as they stand, so {remedy}."
        )


def is_time_name(name: str) -> bool:
    """Whether a column's name says that it counts time."""
    return bool(_TIME_NAME.fullmatch(name.strip()))


def is_part_name(name: str) -> bool:
    """Whether a column's name says that it divides the periods of another, as months do years."""
    return bool(_PART_NAME.fullmatch(name.strip()))


def from_calendar(year: Floats, month: Floats | float = 1.0, day: Floats | float = 1.0) -> Floats:
    """The instants at which these days begin, and NaN where the calendar has no such day."""
    valid = np.isfinite(year) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype("int64").astype("M8[M]")
    first, following = (m.astype("M8[D]").astype(float) for m in (months, months + 1))
    return np.where(valid & (first + day <= following), (first + day - 1) * DAY, np.nan)


def from_numbers(values: Floats) -> Floats | None:
    """Instants, if the numbers read like 2024, 20241, 202401, 20240131, 2024.01 or 2024.25."""
    known = ~np.isnan(values)
    if not known.any():
        return None
    low, high = values[known].min(), values[known].max()
    scale = next((s for s in (1, 10, 100, 10_000) if 1000 * s <= low and high < 2200 * s), None)
    if scale is None:
        return None
    year, rest = np.divmod(values, scale)
    if scale == 10_000:
        readings = [(rest // 100, rest % 100)]
    elif scale > 1:
        readings = [(rest if scale == 100 else 3 * rest - 2, np.ones(1))]
    else:  # a fraction of the year, or the month or the quarter after the point
        readings = [(month, np.ones(1)) for month in (12 * rest + 1, 100 * rest, 30 * rest - 2)]
    for month, day in readings:
        instants = from_calendar(year, month.round(), day)
        fits = (np.abs(month - month.round()) < 0.05) & np.isfinite(instants)
        # A few faulty dates do not make a column of 202401 and the like any less a calendar.
        if fits[known].mean() >= (0.9 if scale >= 100 else 1):
            return instants
    return None


def judge(instants: Floats, divided: bool = False) -> Verdict:
    """The first fault of these instants.

    ``divided`` says that another column divides the periods, so that neighbours may share a date.
    """
    known = np.flatnonzero(~np.isnan(instants))
    dates, steps = instants[known], np.diff(instants[known])

    def first(fault: str, where: Flags) -> Verdict:
        return Verdict(fault, int(known[where.argmax() + 1])) if where.any() else Verdict()

    if (steps < 0).any():
        if (steps > 0).sum() <= 0.01 * (steps < 0).sum():
            return first("backwards", steps < 0)
        returns = np.count_nonzero(steps) + 1 - len(np.unique(dates))
        stacked = returns > len(dates) / 10 and (steps > 0).sum() >= 2 * (steps < 0).sum()
        return first("stacked" if stacked else "unordered", steps < 0)
    if (steps == 0).any() and not divided:
        return first("repeats", steps == 0)
    if np.count_nonzero(steps) < 4:
        return Verdict()
    # A row without a date is taken to fill its period.
    undated = np.diff(known) - 1
    spacing = steps / (undated + 1)
    usual = np.quantile(spacing[steps > 0], 0.25, method="lower")
    if usual < 5 * DAY:
        return first("skips", _lost_days(dates, undated))
    months = dates.astype("int64").astype("M8[s]").astype("M8[M]").astype("int64")
    if (np.diff(months) == 1).all():  # on any day of each month
        return Verdict()
    longer, shorter = spacing > 1.6 * usual, (steps > 0) & (spacing < usual / 2.5)
    run = np.flatnonzero(longer)
    if len(run) > 3 and np.ptp(run) < len(run):
        return first("uneven", longer != longer[0])
    return first("uneven", shorter) if shorter.any() else first("skips", longer)


def _lost_days(dates: Floats, undated: np.ndarray) -> Flags:
    """The steps of daily or faster data that lose more days than holidays explain."""
    days = (dates // DAY).astype("int64")
    seen = np.bincount((np.unique(days) + 3) % 7, minlength=7)  # 1970 began on a Thursday
    working = (seen > seen.max() / 4).tolist()
    calendar = days.astype("M8[D]")
    lost = np.maximum(np.busday_count(calendar[:-1] + 1, calendar[1:], working) - undated, 0)
    if lost.sum() > max(_LONGEST_HOLIDAY, _MOST_HOLIDAYS * (seen.sum() + lost.sum())):
        return lost == lost.max()
    return lost > _LONGEST_HOLIDAY
