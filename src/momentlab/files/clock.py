"""The column that dates a file's rows, and what it says of their order."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from momentlab.core.advice import option
from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.files.dates import (
    FREQUENCIES,
    as_datetimes,
    month_numbers,
    plain_numbers,
    read_dates,
)
from momentlab.files.grid import JUDGED_COLUMNS, Body, Cells, Grid, matches, quote
from momentlab.files.values import Source
from momentlab.sample.calendar import (
    NO_SERIES,
    YEAR,
    Verdict,
    from_calendar,
    is_part_name,
    is_time_name,
    judge,
)

_ORDER_FAULTS = {"backwards", "unordered", "stacked"}
# Numbers under a name that does not suggest time count as dates only with this many distinct
# values and, if they are years, only if this share of them are one and the same step apart.
_MIN_UNNAMED_DATES = 5
_MIN_REGULAR_SHARE = 0.4
# A column counts periods if this share of its changes are steps of 1.
_MIN_COUNTING_SHARE = 0.8
# Any other column of times runs backwards only if it falls this many times for each rise.
_FALLS_PER_RISE = 99


@dataclass(frozen=True)
class Clock:
    """The column that dates the rows, and any that divide its periods, as months do years."""

    name: str
    position: int
    parts: tuple[int, ...] = ()

    @property
    def columns(self) -> tuple[int, ...]:
        return (self.position, *self.parts)


def _looks_like_periods(cells: Cells) -> bool:
    """Whether numbers are whole, recent and regular enough to be 2024, 202401 or 20240131."""
    first = "" if cells.text is None else cells.text[0].as_py().strip()
    if not re.fullmatch(r"(\d{4}|\d{6}|\d{8})?", first):
        return False
    values = np.unique(plain_numbers(cells))
    values = values[~np.isnan(values)]
    if len(values) < _MIN_UNNAMED_DATES or (values % 1).any():
        return False
    if not re.match("1[7-9]|20", str(values[0])):  # the century
        return False
    equal_steps = np.unique(np.diff(values), return_counts=True)[1].max()
    are_years = values[0] < 10_000
    return not (are_years and equal_steps < _MIN_REGULAR_SHARE * len(values))


def _distinct_dates(cells: Cells, named: bool, used: bool) -> int:
    """How many different dates the first rows of a column hold."""
    if cells.kind not in ("date", "number"):
        return 0
    if cells.kind == "number" and not named and (used or not _looks_like_periods(cells)):
        return 0
    instants = read_dates(cells).readings[0]
    return len(np.unique(instants[~np.isnan(instants)]))


def find_clock(names: Sequence[str], grid: Grid, used: Collection[int] = ()) -> Clock | None:
    """The column with the most dates, or else one of numbers with a name such as "t".

    The ``used`` columns are data, so their numbers are not taken for years by their look alone.
    """
    named = [j for j, name in enumerate(names) if is_time_name(name)]
    judged = list(dict.fromkeys([*named[:JUDGED_COLUMNS], *range(min(len(names), JUDGED_COLUMNS))]))
    position = _column_with_most_dates(grid, judged, named, used)
    if position is None:
        position = next((j for j in named if grid.preview[j].kind == "number"), None)
    if position is None:
        return None
    parts = tuple(j for j in judged if j != position and is_part_name(names[j]))
    return Clock(names[position], position, parts or _months_beside(grid, position, used))


def _column_with_most_dates(
    grid: Grid, judged: Sequence[int], named: Collection[int], used: Collection[int]
) -> int | None:
    counts = {j: _distinct_dates(grid.preview[j], j in named, j in used) for j in judged}
    # One date throughout is the day of the download, unless the column's name says otherwise.
    dated = [j for j in judged if counts[j] > 1 or (counts[j] and j in named)]
    return max(dated, key=counts.__getitem__, default=None)


def _months_beside(grid: Grid, position: int, used: Collection[int]) -> tuple[int, ...]:
    """The next column, whatever its name, if it holds all twelve months."""
    beside = position + 1
    if beside >= len(grid.preview) or beside in used:
        return ()
    months = _months(grid.preview[beside])
    return (beside,) if months is not None and len(set(months)) == 12 else ()


def _months(cells: Cells) -> Floats | None:
    """The months at which the parts of a year start, from cells such as 3, M03, Mar or Q1."""
    numbers = plain_numbers(cells)
    if cells.text is not None and np.isnan(numbers).all():
        text = pc.utf8_trim_whitespace(cells.text)
        numbers = plain_numbers(Cells(pc.replace_substring_regex(text, "^[MQmq]", "")))
        numbers = month_numbers(text) if np.isnan(numbers).all() else numbers
    if not np.isin(numbers, range(1, 13)).all() or numbers.max() not in (2, 4, 12):
        return None
    return 1 + (numbers - 1) * 12 / numbers.max()


def _has_duplicates(body: Body, positions: Sequence[int]) -> bool:
    columns = (body.columns[j] for j in positions)
    values = [cells.numbers if cells.text is None else cells.text.to_pandas() for cells in columns]
    return bool(pd.DataFrame(dict(enumerate(values))).duplicated().any())


def _unevenness(instants: Floats) -> float:
    """The coefficient of variation of the steps between dates."""
    steps = np.abs(np.diff(instants[~np.isnan(instants)]))
    return float(steps.std() / steps.mean()) if steps.any() else 0.0


class Timeline:
    """The dates of the rows of a body.

    Attributes
    ----------
    readings : list of ndarray
        The instants. If the day or the month may come first there are two readings, and the
        more evenly spaced one is the first.
    is_calendar : bool
        False where the column only counts periods.
    dates_rows : bool
        Whether every observation should have a date in this column.
    """

    def __init__(self, clock: Clock, body: Body, order: str | None) -> None:
        self.clock, self.name = clock, clock.name
        self.rows, self.cells = body.rows, body.columns[clock.position]
        # Any other column may date an event that some rows lack, such as a revision.
        self.dates_rows = clock.position == 0 or (clock.name.isalpha() and is_time_name(clock.name))
        self.readings, self._frequencies = read_dates(self.cells, order)
        self.is_calendar = bool(np.isfinite(self.readings[0]).any())
        self._divided = bool(clock.parts) and not _has_duplicates(body, clock.columns)
        if not self.is_calendar:
            self.readings = [plain_numbers(self.cells) * YEAR]
        if len(clock.parts) == 1 and (self._frequencies == FREQUENCIES.index("annual")).all():
            self._divide_years(body.columns[clock.parts[0]])
        self.readings.sort(key=_unevenness)

    def _divide_years(self, part: Cells) -> None:
        if part.text is not None:  # a thirteenth month stands for the whole year
            self._frequencies[~matches(part.text, "M13")] = FREQUENCIES.index("monthly")
        if (months := _months(part)) is not None:
            self.readings = [from_calendar(plain_numbers(self.cells), months)]
            self._divided = False

    def cite(self, i: int) -> str:
        """The cell of a row."""
        if self.cells.text is None:
            assert self.cells.numbers is not None
            return f"{self.cells.numbers[i]:.10g}"
        return quote(re.sub(r" 00:00:00(\.0+)?$", "", self.cells.text[i].as_py().strip()))

    def instants(self) -> Floats | None:
        """The one reading of the dates, or the only one that has no fault."""
        if not self.is_calendar:
            return None
        if len(self.readings) == 1:
            return self.readings[0]
        sound = [reading for reading in self.readings if not judge(reading, self._divided).fault]
        return sound[0] if len(sound) == 1 else None

    def index(self) -> pd.Index:
        """The dates as an index. Periods that another column divides get a second level."""
        instants = self.instants()
        dates = as_datetimes(self.readings[0] if instants is None else instants)
        index = pd.DatetimeIndex(dates, name=self.name)
        if not self._divided or not index.has_duplicates:
            return index
        parts = index.to_series().groupby(level=0, dropna=False).cumcount().to_numpy()
        return pd.MultiIndex.from_arrays([index, parts], names=[self.name, "season"])

    def unseen_fault(self) -> str:
        """The warning of a fault that a model could not find in `index`.

        Mixed frequencies and the order of day and month show only in the cells' text, and a
        column that merely counts periods does not become an index.
        """
        fault, warning = self.fault()
        counted = not self.is_calendar and fault not in NO_SERIES
        return warning if counted or fault in ("mixed", "disputed") else ""

    def _verdict(self, instants: Floats) -> Verdict:
        if self.is_calendar:
            return judge(instants, self._divided)
        # A column called "time" or "month" may be a duration, or start again every year.
        steps = np.diff(instants)
        counts = (steps == YEAR).sum() >= _MIN_COUNTING_SHARE * np.count_nonzero(steps) > 0
        if counts and self.name.lower() not in ("month", "quarter", "qtr", "week", "day"):
            return judge(instants, self._divided)
        falls = (steps < 0).sum() > _FALLS_PER_RISE * (steps > 0).sum()
        return Verdict("backwards", 1) if falls else Verdict()

    def fault(self, span: Flags | None = None) -> tuple[str, str]:
        """The name of the first fault among all rows or those in ``span``, and its warning."""
        span = np.ones(len(self.rows), bool) if span is None else span
        if mixed := self._mixed(span):
            return "mixed", mixed
        verdicts = [self._verdict(instants[span]) for instants in self.readings]
        faults = {verdict.fault for verdict in verdicts}
        disputed = len(faults) > 1 and faults & _ORDER_FAULTS and not faults <= _ORDER_FAULTS
        if "" in faults and not disputed:
            return "", ""
        verdict = next(v for v in verdicts if not disputed or v.fault in _ORDER_FAULTS)
        i = int(np.flatnonzero(span)[verdict.position])
        before = np.r_[i - 1, np.flatnonzero(~np.isnan(self.readings[0][:i]))][-1]
        seen = f"{self.cite(i)} follows {self.cite(int(before))} in row {self.rows[i]}"
        if disputed:
            return "disputed", (
                f"Whether the dates in column {self.name!r} are in order depends on whether the "
                f"day or the month comes first: {seen}. Give {option('date_order', 'dmy')} or "
                f"{option('date_order', 'mdy')}."
            )
        return verdict.fault, verdict.message(f"column {self.name!r}", seen)

    def _mixed(self, span: Flags) -> str:
        """The warning for a column with dates such as 2024, 2024 Q1 and 2024 JAN."""
        frequencies, rows = self._frequencies[span], self.rows[span]
        places = [np.flatnonzero(frequencies == k) for k in np.unique(frequencies) if k]
        if len(places) < 2:
            return ""
        places.sort(key=lambda place: place[0])
        apart = all(np.ptp(place) < len(place) for place in places)
        listed = ", ".join(
            f"{len(place):,} {FREQUENCIES[frequencies[place[0]]]}"
            + (f" (rows {rows[place[0]]} to {rows[place[-1]]})" if apart else "")
            for place in places
        )
        remedy = f"choose one with {option('first_row')} and {option('last_row')}"
        return (
            f"The dates in column {self.name!r} mix frequencies: {listed}. The rows were used as "
            f"they stand, so {remedy if apart else 'keep the rows of one frequency'}."
        )


def to_times(cells: Cells, source: Source) -> np.ndarray:
    """The dates of the ``time`` column. They sort the rows, so their reading is never guessed."""
    readings = read_dates(cells, source.options.date_order).readings
    if len(readings) > 1:
        raise InputError(
            f"In the dates of column {source.name!r}, the day or the month may come first. Give "
            f"{option('date_order', 'dmy')} or {option('date_order', 'mdy')}."
        )
    return as_datetimes(readings[0])
