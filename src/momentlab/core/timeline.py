"""Whether dates are those of consecutive observations, for files and pandas indexes alike."""

from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats

# Instants are seconds on a calendar whose months all have 31 days: enough to order dates.
DAY = 86_400.0
MONTH = 31 * DAY

# What each fault is called, and its remedy.
FAULTS = {
    "backwards": ("run backwards", "sort them from oldest to newest"),
    "unordered": ("are out of order", "sort them, and keep one series to a column"),
    "repeats": ("repeat", "remove any that are duplicates"),
    "skips": ("skip a period", "fill the gap, or use the rows on one side of it"),
}


class Verdict(NamedTuple):
    """A fault in the order of the dates, and the position of the first date that shows it."""

    fault: str = ""
    position: int = 0


def judge(instants: Floats) -> Verdict:
    """The first fault of these instants. NaN stands for a row with no date."""
    known = np.flatnonzero(~np.isnan(instants))
    steps = np.diff(instants[known])
    if (steps < 0).any():
        backwards = (steps > 0).sum() <= 0.01 * (steps < 0).sum()
        return Verdict("backwards" if backwards else "unordered", known[(steps < 0).argmax() + 1])
    # Many ties mean that another column holds the month or the hour.
    if 0 < (steps == 0).sum() <= 0.1 * len(steps):
        return Verdict("repeats", known[(steps == 0).argmax() + 1])
    # Daily data have weekends and holidays, so only monthly or slower data must be regular.
    months = np.diff(instants[known] // MONTH) / np.diff(known)
    if len(months) > 3 and months.min() >= 1:
        longer = months > months.min()
        if 0 < longer.sum() <= 0.25 * len(months) and (months[longer] >= 2 * months.min()).all():
            return Verdict("skips", known[longer.argmax() + 1])
    return Verdict()
