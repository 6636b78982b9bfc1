"""Which rows of a file make a time series or a cross-section."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Flags
from momentlab.core.errors import InputError
from momentlab.files.clock import Timeline
from momentlab.files.footer import TOTAL
from momentlab.files.grid import Body, count, list_rows, matches, notify
from momentlab.files.options import Options
from momentlab.files.spelling import MISSING
from momentlab.sample.calendar import judge
from momentlab.sample.missing import span

# With more rows undated, that is the table's style: a year may stand only beside its first month.
_MAX_UNDATED_SHARE = 0.25


def observations(timeline: Timeline, options: Options, series: bool) -> Flags:
    """Which rows to keep, with a notice of any that lack a date.

    A ``series`` loses the rows with a word such as "Average" for a date, and those at its ends
    with no date at all. Other tables keep every row.
    """
    undated = np.isnan(timeline.readings[0])
    few_undated = 0 < undated.mean() <= _MAX_UNDATED_SHARE
    if not (timeline.is_calendar and timeline.dates_rows and few_undated):
        return np.ones(len(undated), bool)
    if judge(timeline.readings[0]).fault in ("unordered", "stacked"):  # birthdays, say
        return np.ones(len(undated), bool)
    empty, words = undated, np.zeros(len(undated), bool)
    if timeline.cells.text is not None:
        empty = matches(timeline.cells.text, rf"\s*(?:{MISSING})\s*")
        # With a digit, the cell may be a date with a typo or in an unknown language.
        words = matches(timeline.cells.text, rf"\D*|\s*{TOTAL}") & ~empty
    inside = span(~undated)
    early = ~np.logical_or.accumulate(~undated)
    # Rows at an end that the user has set with first_row or last_row are wanted.
    asked_for = (early & bool(options.first_row)) | (~early & ~inside & bool(options.last_row))
    left_out = (words | (empty & ~inside)) & ~asked_for & series
    for where, outcome in (
        (left_out, "left out, as no observation. If it is one, give it its date"),
        (undated & ~left_out, "read as data. Correct the date, or remove the row"),
    ):
        if where.any():
            notify(
                f"Column {timeline.name!r} has no date in {list_rows(timeline.rows[where])} "
                f"({timeline.cite(int(where.argmax()))}). Such a row was {outcome}."
            )
    return ~left_out


def consecutive_rows(
    frame: pd.DataFrame, names: Sequence[str], options: Options
) -> tuple[Flags, Flags]:
    """The rows with a value in each of these columns, and those from the first to the last."""
    absent = _absent(frame, names)
    complete, rows = ~absent.to_numpy().any(axis=1), absent.index.to_numpy()
    stretch = span(complete)
    gaps = rows[stretch & ~complete]
    if gaps.size and not options.skip_missing:
        raise InputError(
            f"Column {absent.loc[gaps[0]].idxmax()!r} has no value in row {gaps[0]}, inside the "
            f"series ({count(len(gaps), 'incomplete row')}). Closing a gap changes every lag. "
            f"Give {option('skip_missing', True)} if the other rows count as consecutive, as "
            "trading days do; or fill the gap."
        )
    if not stretch.all():
        notify(
            f"Trimmed {count(int((~stretch).sum()), 'row')} with missing values from the ends of "
            f"the series, which runs from row {rows[stretch][0]} to row {rows[stretch][-1]}."
        )
    if gaps.size:
        notify(
            f"Skipped {count(len(gaps), 'row')} with missing values inside the series "
            f"({list_rows(gaps)}), and took the others as consecutive."
        )
    return complete, stretch


def rows_in_use(frame: pd.DataFrame, names: Sequence[str]) -> Flags:
    """The rows from the first with a value in each of these columns to the last."""
    return span(~_absent(frame, names).to_numpy().any(axis=1))


def check_blank_rows(body: Body, stretch: Flags, width: int, options: Options) -> None:
    """A blank row inside a series may be a gap."""
    rows, blanks = body.rows[stretch], body.blank_rows
    inside = blanks[(blanks > rows[0]) & (blanks < rows[-1])]
    double_spaced = len(rows) > 2 and np.ptp(np.diff(rows)) == 0
    if not inside.size or double_spaced or options.skip_blank_rows:
        return
    remedy = option("skip_blank_rows", True)
    if width == 1 and not options.skip_missing:
        raise InputError(
            f"Row {inside[0]} is blank, which in a file of one column may be a missing value: a "
            f"gap that would corrupt every lag. Fill it, or give {remedy} if the series runs on "
            "unbroken."
        )
    notify(
        f"Skipped {count(len(inside), 'blank row')} inside the series ({list_rows(inside)}). "
        f"If no period is missing there, {remedy} silences this."
    )


def _absent(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Which cells of these columns are missing. Some row must have them all."""
    absent = frame[list(dict.fromkeys(names))].isna()
    if absent.to_numpy().any(axis=1).all():
        raise InputError(
            f"No row has a value in each of {', '.join(map(repr, absent.columns[:20]))}. "
            f"Leave out {absent.sum().idxmax()!r}, which lacks the most."
        )
    return absent


def complete_rows(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The rows with a value in each of these columns, with a notice of the others."""
    if not (incomplete := _absent(frame, names).to_numpy().any(axis=1)).any():
        return frame
    dropped = frame.index.to_numpy()[incomplete]
    notify(
        f"Dropped {count(len(dropped), 'incomplete row')} of {len(frame):,} ({list_rows(dropped)})."
    )
    return frame[~incomplete]
