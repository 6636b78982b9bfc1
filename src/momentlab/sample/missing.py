"""Rows that are left out: what the user is told of them, and the gaps that a series cannot have."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.advice import on_command_line, option
from momentlab.core.arrays import Flags
from momentlab.core.errors import DataWarning, InputError, MomentlabWarning
from momentlab.core.inputs import Columns, as_columns, as_floats
from momentlab.sample.frames import as_pandas
from momentlab.sample.index import date_warnings, shown

# Each reason ends the sentence "Dropped 3 of 100 rows ...", and flags the rows that it hits.
Omissions = Mapping[str, Flags]
MISSING = "with missing values"


def kept_rows(omitted: Omissions, size: int) -> Flags:
    """The rows that no reason hits. There must be some."""
    kept = np.ones(size, dtype=bool)
    for hit in omitted.values():
        kept &= ~hit
    if not kept.any():
        raise InputError("No row has all the variables of the model. Check the columns.")
    return kept


def span(flags: Flags) -> Flags:
    """The rows from the first that is flagged to the last."""
    return np.logical_or.accumulate(flags) & np.logical_or.accumulate(flags[::-1])[::-1]


def has_gap(kept: Flags) -> bool:
    """Whether a row is left out between two that are kept."""
    return bool((span(kept) != kept).any())


def place(position: int, labels: pd.Index | None) -> str:
    """Such as "position 3", "index 2001-04" or "row 17"."""
    if labels is None:
        return f"position {position}"
    return f"{labels.name or 'index'} {shown(labels[position])}"


def dropped_notices(
    omitted: Omissions, labels: pd.Index | None, advice: Mapping[str, str] | None = None
) -> list[MomentlabWarning]:
    """A notice for each reason, of the rows that no earlier one has hit, and its ``advice``."""
    notices: list[MomentlabWarning] = []
    gone: Flags | np.bool_ = np.False_
    for reason, hit in omitted.items():
        if (new := hit & ~gone).any():
            first = f"{'first ' * int(new.sum() > 1)}at {place(int(new.argmax()), labels)}"
            text = f"Dropped {new.sum()} of {len(hit)} rows {reason} ({first})."
            notices.append(DataWarning(f"{text} {(advice or {}).get(reason, '')}".strip()))
        gone = gone | hit
    return notices


def trimmed_notices(
    kept: Flags, labels: pd.Index | None, otherwise: str = ""
) -> list[MomentlabWarning]:
    """A notice that a series has lost its ends, as ``diff`` and ``shift`` leave them.

    A gap is an error, since closing it would make neighbours of rows that are not. ``otherwise``
    is further advice for that.
    """
    if kept.all():
        return []
    if has_gap(kept):
        closing = "drop such rows yourself"
        closing = f"give {option('skip_missing', True)}" if on_command_line() else closing
        where = place(int((span(kept) & ~kept).argmax()), labels)
        raise InputError(
            f"The data have a missing value at {where}, inside the series. Fill it, or use the "
            f"rows on one side of it, or {closing} if the rest count as consecutive."
            + f" {otherwise}"
            * bool(otherwise)
        )
    start, end = kept.argmax(), kept[::-1].argmax()
    return [
        DataWarning(
            f"Missing values at the ends were trimmed: {start} of {len(kept)} rows at the start "
            f"and {end} at the end."
        )
    ]


def read_series(data: Any) -> tuple[Columns, list[MomentlabWarning]]:
    """Data that can only be a time series, without their missing ends, and notices about them.

    Rows that have no labels get their positions.
    """
    data = as_pandas(data)
    if not isinstance(data, pd.Series | pd.DataFrame):
        data = as_floats(data, "data")
    labels, notices = getattr(data, "index", None), []
    # Any other shape is for as_columns to refuse.
    if data.ndim in (1, 2) and data.size:
        missing = np.asarray(pd.isna(data)).reshape(len(data), -1).any(axis=1)
        kept = kept_rows({MISSING: np.asarray(missing)}, len(data))
        if notices := trimmed_notices(kept, labels):
            data = data[kept]
            labels = pd.Index(np.flatnonzero(kept)) if labels is None else labels[kept]
    values, names, _ = as_columns(data, "data", "x")
    labels = pd.RangeIndex(len(values)) if labels is None else labels.copy()
    return Columns(values, names, labels), notices + date_warnings(labels)
