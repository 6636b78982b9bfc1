"""Users' data frames: other libraries' kinds, missing values, and dates in the index."""

import re
import sys
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import DataWarning, InputError, MomentlabWarning
from momentlab.core.timeline import from_numbers, is_part_name, is_time_name, judge

# Numbers that are kept as Python objects, as a database's decimals are, would become categories.
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")


def as_pandas(data: Any) -> Any:
    """A polars or Arrow frame or series as pandas', with its names. The rest is as it is."""
    if "rpytools" in sys.modules and isinstance(data, pd.DataFrame):
        # reticulate hands over R's missing integers as this number.
        return data.replace(-(2**31), np.nan)
    if type(data).__module__.partition(".")[0] not in ("polars", "pyarrow"):
        return data
    data = data.collect() if hasattr(data, "collect") else data
    return data.to_pandas() if hasattr(data, "to_pandas") else data


def plain_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the dtypes that formulas understand, and with no unused category."""
    plain = frame.copy(deep=False)
    for position, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, pd.CategoricalDtype):
            plain.isetitem(position, column.cat.remove_unused_categories())
        elif column.dtype == object and infer_dtype(column) in _NUMBERS:
            plain.isetitem(position, column.mask(column.isna(), np.nan).astype(float))
        elif isinstance(column.dtype, np.dtype):
            continue
        elif column.dtype.kind == "b" and not column.hasnans:
            plain.isetitem(position, column.astype(bool))
        elif column.dtype.kind in "fiub":
            plain.isetitem(position, column.to_numpy(dtype=float, na_value=np.nan))
        elif pd.api.types.is_string_dtype(column.dtype):
            plain.isetitem(position, column.astype(object).where(column.notna(), np.nan))
    return plain


def usable_rows(
    complete: Flags, labels: pd.Index | None, *, independent: bool
) -> tuple[Flags, list[MomentlabWarning]]:
    """The rows to fit, given which are ``complete``, and a notice if any are left out.

    Independent rows may be dropped anywhere. A time series loses only its ends, as ``diff`` and
    ``shift`` leave them, since closing a gap would make neighbours of rows that are not.
    """
    if complete.all():
        return complete, []
    kept = np.flatnonzero(complete)
    if not kept.size:
        raise InputError("No row has all the variables of the model. Check the columns.")
    lost = len(complete) - kept.size
    if independent:
        return complete, [DataWarning(f"{lost} of {len(complete)} rows were incomplete: dropped.")]
    if (jumps := np.diff(kept) > 1).any():
        row = kept[jumps.argmax()] + 1
        where = (
            f"position {row}"
            if labels is None
            else f"{labels.name or 'index'} {_shown(labels[row])}"
        )
        raise InputError(
            f"The data have a missing value at {where}, inside the series. Fill it, or use the "
            "rows on one side of it, or drop such rows yourself if the rest count as consecutive."
        )
    notice = (
        f"Missing values at the ends were trimmed: {kept[0]} of {len(complete)} rows at the start "
        f"and {lost - kept[0]} at the end."
    )
    return complete, [DataWarning(notice)]


def index_doubts(labels: pd.Index | None) -> list[MomentlabWarning]:
    """A warning if the dates of an index are not those of consecutive observations.

    Dates are timestamps, periods, ISO text, or numbers such as years under a name such as
    "year". A MultiIndex is judged by its finest level of dates, so a panel is not one series.
    """
    if labels is None or not (dated := _dated_levels(labels)):
        return []
    place = max(dated, key=lambda i: labels.get_level_values(i).nunique())
    level, instants = labels.get_level_values(place), dated[place]
    parts = [i for i, name in enumerate(labels.names) if i != place and is_part_name(str(name))]
    divided = (
        bool(parts)
        and not labels.to_frame(allow_duplicates=True).iloc[:, [place, *parts]].duplicated().any()
    )
    verdict = judge(instants, divided)
    if not verdict.fault:
        return []
    i = verdict.position
    before = np.flatnonzero(~np.isnan(instants[:i]))[-1]
    seen = f"{_shown(level[i])} follows {_shown(level[before])}"
    return [DataWarning(verdict.message("the index", seen))]


def is_dated(labels: pd.Index | None) -> bool:
    """Whether an index has dates, of the kinds that ``index_doubts`` judges."""
    return labels is not None and bool(_dated_levels(labels))


def _dated_levels(labels: pd.Index) -> dict[int, Floats]:
    found = {i: _instants(labels.get_level_values(i)) for i in range(labels.nlevels)}
    return {i: instants for i, instants in found.items() if instants is not None}


def _shown(label: object) -> str:
    if isinstance(label, tuple):
        return f"({', '.join(map(_shown, label))})"
    return re.sub(r" 00:00:00([+-]\d\d:\d\d)?$", "", str(label))


def _instants(labels: pd.Index) -> Floats | None:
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
