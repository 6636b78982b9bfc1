"""What an index says of the rows: that they are dated, or that they are a panel's."""

import re

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats, Ints
from momentlab.core.errors import DataWarning, MomentlabWarning
from momentlab.sample.calendar import YEAR, Verdict, from_numbers, is_part_name, is_time_name, judge


def date_verdict(labels: pd.Index | None) -> tuple[Verdict, str] | None:
    """The first fault of an index's dates and the dates that show it, or None if it has no dates.

    A MultiIndex is judged by its finest level of dates.
    """
    if labels is None or not (dated := _dated_levels(labels)):
        return None
    place = max(dated, key=lambda i: labels.get_level_values(i).nunique())
    level, instants = labels.get_level_values(place), dated[place]
    parts = [i for i, name in enumerate(labels.names) if i != place and is_part_name(str(name))]
    divided = (
        bool(parts)
        and not labels.to_frame(allow_duplicates=True).iloc[:, [place, *parts]].duplicated().any()
    )
    verdict = judge(instants, divided)
    if not verdict.fault:
        return verdict, ""
    i = verdict.position
    before = np.flatnonzero(~np.isnan(instants[:i]))[-1]
    return verdict, f"{shown(level[i])} follows {shown(level[before])}"


def time_verdict(times: pd.Index, numbers: Ints | None = None) -> tuple[Verdict, str]:
    """`date_verdict` for sorted times that the user has named as such, in any spelling.

    Times that are text come with the ``numbers`` of their periods.
    """
    if times.has_duplicates:
        i = int(times.duplicated().argmax())
        return Verdict("repeats", i), f"{shown(times[i])} follows {shown(times[i - 1])}"
    if found := date_verdict(times.rename("time")):
        return found
    if (numbers is None and times.dtype.kind not in "fiu") or len(times) < 2:
        return Verdict(), ""
    # Periods that are only counted are judged as if they were years.
    counts = np.asarray(times if numbers is None else numbers, dtype=float)
    counts = counts - counts[0]
    verdict = judge(counts / np.median(np.diff(counts)) * YEAR)
    return verdict, f"{shown(times[verdict.position])} follows {shown(times[verdict.position - 1])}"


def date_warnings(labels: pd.Index | None) -> list[MomentlabWarning]:
    """A warning if the dates of an index are not those of consecutive observations."""
    found = date_verdict(labels)
    if found is None or not found[0].fault:
        return []
    return [DataWarning(found[0].message("the index", found[1]))]


def panel_levels(labels: pd.Index | None) -> tuple[int, int] | None:
    """The levels of unit and time, if the index has just those two and no pair repeats."""
    if labels is None or labels.nlevels != 2 or not labels.is_unique:
        return None
    names, dated = [str(name) for name in labels.names], _dated_levels(labels)
    timed = [i in dated or is_time_name(name) or name == "wave" for i, name in enumerate(names)]
    # A year and its months are one calendar.
    if sum(timed) != 1 or is_part_name(names[timed.index(False)]):
        return None
    unit, time = timed.index(False), timed.index(True)
    return (unit, time) if labels.get_level_values(unit).nunique() > 1 else None


def _dated_levels(labels: pd.Index) -> dict[int, Floats]:
    found = {i: instants_of(labels.get_level_values(i)) for i in range(labels.nlevels)}
    return {i: instants for i, instants in found.items() if instants is not None}


def shown(label: object) -> str:
    """A row's label, for a message."""
    if isinstance(label, tuple):
        return f"({', '.join(map(shown, label))})"
    return re.sub(r" 00:00:00([+-]\d\d:\d\d)?$", "", str(label))


def instants_of(labels: pd.Index) -> Floats | None:
    """The instants of one level, if it holds dates.

    Dates are timestamps, periods, ISO text, or numbers such as years under a name such as "year".
    """
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(np.asarray(labels))
    if labels.dtype.kind in "iuf":
        named = is_time_name(str(labels.name))
        return from_numbers(labels.to_numpy(float, na_value=np.nan)) if named else None
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    elif labels.dtype.kind == "M":
        labels = pd.DatetimeIndex(labels)
    elif labels.inferred_type in ("date", "datetime") or _is_iso_text(labels):
        labels = pd.to_datetime(labels, utc=True, format="ISO8601", errors="coerce")
    else:
        return None
    # Days are local, but hours are not, since the local clock repeats one each autumn.
    local = labels.tz_localize(None)
    if labels.tz is not None and (local.dropna() != local.dropna().normalize()).any():
        local = labels.tz_convert(None)
    ticks = local.to_numpy().astype("M8[us]")
    return np.where(np.isnat(ticks), np.nan, ticks.astype("int64") / 1e6)


def _is_iso_text(labels: pd.Index) -> bool:
    """As ``pandas.read_csv`` leaves dates, unless it is told to parse them."""
    return labels.inferred_type == "string" and all(
        re.match(r"[12]\d{3}-[01]\d(-[0-3]\d|$)", str(label)) for label in labels[:20]
    )
