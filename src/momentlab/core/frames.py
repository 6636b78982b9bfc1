"""Users' data frames: other libraries' kinds, missing values, and dates in the index."""

from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import DataWarning, InputError, MomentlabWarning
from momentlab.core.timeline import DAY, FAULTS, MONTH, judge


def as_pandas(data: Any) -> Any:
    """A polars or Arrow frame or series as pandas', with its names. The rest is as it is."""
    library = type(data).__module__.partition(".")[0]
    if library not in ("polars", "pyarrow"):
        return data
    return (data.collect() if hasattr(data, "collect") else data).to_pandas()


def plain_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the dtypes that formulas understand, and with no unused category."""
    plain = frame.copy(deep=False)
    for position, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, pd.CategoricalDtype):
            plain.isetitem(position, column.cat.remove_unused_categories())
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
        where = f"position {row}" if labels is None else f"{labels.name or 'index'} {labels[row]}"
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
    """A warning if an index of dates or periods is not that of consecutive observations."""
    if labels is None or (instants := _instants(labels)) is None:
        return []
    fault, i = judge(instants)
    if not fault:
        return []
    what, remedy = FAULTS[fault]
    before, after = (str(labels[j]).removesuffix(" 00:00:00") for j in (i - 1, i))
    return [
        DataWarning(
            f"The dates in the index {what}: {after} follows {before}. "
            f"The rows were used as they stand, so {remedy}."
        )
    ]


def _instants(labels: pd.Index) -> Floats | None:
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    elif labels.dtype == object and labels.inferred_type in ("date", "datetime"):
        labels = pd.to_datetime(labels, utc=True)
    if not isinstance(labels, pd.DatetimeIndex):
        return None
    seconds = (labels - labels.normalize()).total_seconds()
    months = 12 * labels.year + labels.month - 1
    return np.asarray(months * MONTH + (labels.day - 1) * DAY + seconds, dtype=float)
