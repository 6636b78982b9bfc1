"""A user's data file, and the columns that a command wants from it."""

import contextlib
import re
import weakref
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from momentlab.core.advice import option
from momentlab.core.errors import InputError
from momentlab.core.inputs import suggest
from momentlab.files.categories import to_categories, to_labels, to_numbers_or_categories
from momentlab.files.clock import Clock, Timeline, find_clock, to_times
from momentlab.files.dates import plain_numbers, read_dates
from momentlab.files.decoding import GUESS
from momentlab.files.footer import refuse_unlabelled_total
from momentlab.files.grid import JUDGED_COLUMNS, Body, Cells, Grid, count, list_rows, notify
from momentlab.files.matrix import labelled_rows, numeric_columns, read_matrix
from momentlab.files.names import Names
from momentlab.files.options import Options, no_data
from momentlab.files.rows import (
    check_blank_rows,
    complete_rows,
    consecutive_rows,
    observations,
    rows_in_use,
)
from momentlab.files.source import open_grid
from momentlab.files.spelling import kind_of
from momentlab.files.values import Source, report, to_numbers
from momentlab.sample.calendar import NO_SERIES, is_time_name, judge

Converter = Callable[[Cells, Source], Any]

# Above this many rows, the text of a column is freed as soon as it is converted.
_LARGE_FILE_ROWS = 100_000


class Loaded(NamedTuple):
    """Converted columns indexed by row number, where they came from, and the rows' dates."""

    frame: pd.DataFrame
    body: Body
    timeline: Timeline | None


class Table:
    """An open data file.

    Names match whatever their case and padding, and ``name in table`` says whether one does.
    Frames come back under the names that were asked for, indexed by the file's row numbers.
    Columns are finite floats, except that those in ``allow_text`` may be categorical, and so may
    ``labels``, which identify clusters, units or groups.

    Attributes
    ----------
    names : tuple of str
        The header.
    grid, options
        The file's structure, and what the user said of it.
    """

    def __init__(self, grid: Grid, options: Options, files: contextlib.ExitStack) -> None:
        self.grid, self.options, self._names = grid, options, Names(grid)
        self.names = self._names.shown
        self.declared_text = set(map(self.position, self._split_names(options.text)))
        self.close = weakref.finalize(self, files.pop_all().close)

    def __contains__(self, name: str) -> bool:
        return bool(self._names.find(name))

    def choose(self, typed: Sequence[str] | None) -> list[str]:
        """The names in --columns, split at commas; without it, the only column of numbers."""
        if typed:
            return self._split_names(typed)
        numeric = [self.names[j] for j in self._data_columns()]
        if len(self.names) > 1 and len(numeric) != 1:
            raise InputError(
                f"The file has {count(len(numeric), 'column')} of numbers. "
                f"Name the series with {option('columns')}. {suggest('', numeric or self.names)}"
            )
        self.warn_if_header_may_be_data()
        name = (numeric or self.names)[0]
        self.warn_of_guessed_encoding([name])
        return [name]

    def _split_names(self, typed: Sequence[str]) -> list[str]:
        """Each name once. An item is split at its commas unless it is itself a column's name."""
        parts = ([item] if item in self else item.split(",") for item in typed)
        names = [name.strip() for part in parts for name in part if name.strip()]
        return list(dict.fromkeys(names or typed))

    def _data_columns(self) -> list[int]:
        """The columns of numbers, without those that date the rows unless no others are left."""
        columns = numeric_columns(self.grid, self._names)
        clock = self.find_clock(()) if len(columns) > 1 else None
        dating = clock.columns if clock else ()
        not_named_as_time = [j for j in columns if not is_time_name(self.names[j])]
        return [j for j in not_named_as_time if j not in dating] or not_named_as_time or columns

    def time_series(
        self, names: Sequence[str], allow_text: Collection[str] = (), labels: Collection[str] = ()
    ) -> pd.DataFrame:
        """Consecutive rows: missing ends are trimmed with a notice, and a gap is an error."""
        clock = self.find_clock([self.position(name) for name in names])
        loaded = self._load_named(names, allow_text, labels, clock, series=True)
        return self.finish(self.as_series(loaded, names))

    def all_rows(
        self, names: Sequence[str], allow_text: Collection[str] = (), labels: Collection[str] = ()
    ) -> pd.DataFrame:
        """Every row, with NaN where a value is missing, unless the user asked to skip those."""
        return self.whole(names, allow_text, labels, series=False, dated=False)[0]

    def whole(
        self,
        names: Sequence[str],
        allow_text: Collection[str] = (),
        labels: Collection[str] = (),
        *,
        time: str | None = None,
        series: bool | None = None,
        dated: bool = True,
    ) -> tuple[pd.DataFrame, bool]:
        """`all_rows`, with the file's dates for an index if it has some and they are wanted.

        The column ``time`` is read as dates if it holds them. ``series`` says whether the rows are
        a time series, and None leaves that to their dates. The second result is True for a series
        read with ``skip_missing``: its rows count as consecutive, so it comes without dates.
        """
        clock = self._clock(names) if dated else None
        series = bool(clock and self._dates_run_on(clock)) if series is None else series
        if series and self.options.skip_missing:
            return self.time_series(names, allow_text, labels), True
        loaded = self._load_named(names, allow_text, labels, clock, series, time)
        frame, timeline = loaded.frame, loaded.timeline
        if series:
            check_blank_rows(loaded.body, rows_in_use(frame, names), len(self.names), self.options)
        if timeline and (warning := timeline.unseen_fault()):
            notify(warning)
        frame = self.finish(complete_rows(frame, names) if self.options.skip_missing else frame)
        if timeline and timeline.is_calendar:
            frame = frame.set_axis(timeline.index()[loaded.frame.index.get_indexer(frame.index)])
        return frame, False

    def find_clock(self, used: Collection[int]) -> Clock | None:
        """The column with the most dates, unless the user has declared that it is text."""
        clock = find_clock(self.names, self.grid, used)
        return None if clock and clock.position in self.declared_text else clock

    def _clock(self, names: Sequence[str]) -> Clock | None:
        """The column that dates the rows.

        Dates in no order may be birthdays, so they count only under a name such as "date".
        """
        clock = self.find_clock([self.position(name) for name in names])
        if clock is None or is_time_name(clock.name):
            return clock
        readings = read_dates(self.grid.preview[clock.position]).readings
        return clock if any(judge(r).fault != "unordered" for r in readings) else None

    def _dates_run_on(self, clock: Clock) -> bool:
        """Whether the first rows have dates that could be those of one series."""
        readings = read_dates(self.grid.preview[clock.position]).readings
        verdicts = (judge(r, bool(clock.parts)) for r in readings if np.isfinite(r).any())
        return any(verdict.fault not in NO_SERIES for verdict in verdicts)

    def is_ordered(self, name: str) -> bool:
        """Whether a column is an ordered factor."""
        return self.grid.preview[self.position(name)].ordered

    @property
    def is_matrix(self) -> bool:
        """Whether the rows are labelled with the columns' names, as a covariance matrix's are."""
        return bool(labelled_rows(self.grid, self._names))

    def matrix(self, names: Sequence[str]) -> pd.DataFrame:
        """These rows and columns of a square matrix, which may have one triangle empty."""
        wanted = {name: self.position(name) for name in names}
        return read_matrix(self.grid, self._names, self.options, wanted)

    def position(self, name: str) -> int:
        """The one column that a name stands for, counted from 0."""
        found = self._names.find(name)
        if not found:
            raise InputError(f"The file has no column {name!r}. {self._advice(name)}")
        if len(found) == 1:
            return next(iter(found))
        (j, row), (k, other_row) = list(found.items())[:2]
        places = [f"column {i + 1} ({self.names[i]!r})" for i in (j, k)]
        remedy = f"Call it by its position, as {self.by_position(j)!r} or {self.by_position(k)!r}"
        if all(list(self._names.find(self.names[i])) == [i] for i in (j, k)):
            remedy += ", or by one of those names"
        if row != other_row:
            places = [f"{places[0]} in row {row}", f"{places[1]} in row {other_row}"]
            remedy += f"; or choose the row of names with {option('header_row')}"
        raise InputError(
            f"The name {name!r} is a duplicate, and so ambiguous: it fits both {places[0]} and "
            f"{places[1]}. {remedy}."
        )

    def by_position(self, position: int) -> str:
        """The name that picks a column by its place: V3, or #3 if the file has such names."""
        return f"{'#' if self._names.has_own_v else 'V'}{position + 1}"

    def _advice(self, name: str) -> str:
        header = self.grid.headers[0]
        advice = suggest(name, self.names)
        if not any(header.names):
            advice = f"No names were found, so the columns are numbered. {advice}"
        elif self.grid.guessed_encoding and not "".join(self.names).isascii():
            advice += f" The file was read as {GUESS}: give any other with {option('encoding')}."
        if re.fullmatch("[1-9][0-9]{0,4}", name) and int(name) <= len(self.names):
            return f"{advice} The column at that position is {self.by_position(int(name) - 1)!r}."
        if self.grid.is_laid_out and not advice.startswith("Did you mean"):
            advice += f" If the header was misjudged, give {option('header_row')}"
            advice += f" or {option('separator')}." if self.grid.separator else "."
        return advice

    def _load_named(
        self,
        names: Sequence[str],
        allow_text: Collection[str],
        labels: Collection[str],
        clock: Clock | None = None,
        series: bool = False,
        time: str | None = None,
    ) -> Loaded:
        def convert(cells: Cells, source: Source) -> Any:
            if source.position in self.declared_text:
                if source.name not in {*allow_text, *labels}:
                    raise InputError(f"Column {source.name!r} must hold numbers, and not text.")
                return to_categories(cells, source, limited=source.name not in labels)
            if source.name == time and cells.kind == "date":
                return to_times(cells, source)
            if source.name in labels:
                return to_labels(cells, source)
            return (to_numbers_or_categories if source.name in allow_text else to_numbers)(
                cells, source
            )

        wanted = {name: self.position(name) for name in names}
        loaded = self.load(wanted, convert, clock, series, labels)
        for name in wanted:
            if loaded.frame[name].isna().all():
                raise InputError(f"Column {name!r} has no values. Choose another, or fill it.")
        return loaded

    def load(
        self,
        wanted: Mapping[str, int],
        convert: Converter,
        clock: Clock | None,
        series: bool,
        labels: Collection[str] = (),
    ) -> Loaded:
        """Convert the wanted columns. A ``series`` loses undated rows, such as an average."""
        if not wanted:
            raise InputError("No column of the file is used. Name at least one.")
        if any(name == self.by_position(j) != self.names[j] for name, j in wanted.items()):
            self.warn_if_header_may_be_data()
        self._report_header(wanted)
        positions = sorted({*wanted.values(), *(clock.columns if clock else ())})
        body = self.grid.load(positions, {*map(self.position, labels), *self.declared_text})
        if not len(body.rows):
            raise no_data(self.options)
        timeline = Timeline(clock, body, self.options.date_order) if clock else None
        if timeline and series and not (keep := observations(timeline, self.options, series)).all():
            body = body.take(keep)
            timeline = Timeline(timeline.clock, body, self.options.date_order)
        return Loaded(self._convert(body, wanted, convert), body, timeline)

    def _convert(self, body: Body, wanted: Mapping[str, int], convert: Converter) -> pd.DataFrame:
        """The frame of the wanted columns. In a large file, they are removed from ``body``."""
        sources = [
            Source(name, j, body.rows, self.grid, self.options) for name, j in wanted.items()
        ]
        last_use = {source.position: source for source in sources}
        columns = {}
        for source in sources:
            columns[source.name] = convert(body.columns[source.position], source)
            # The text of a large file takes more memory than its numbers.
            if last_use[source.position] is source and len(body.rows) > _LARGE_FILE_ROWS:
                del body.columns[source.position]
                pa.default_memory_pool().release_unused()
        report(sources)
        return pd.DataFrame(columns, pd.Index(body.rows, name="row"), copy=False)

    def warn_of_guessed_encoding(self, shown: Iterable[str]) -> None:
        """Say if some text that will be shown rests on a guessed code page."""
        if self.grid.guessed_encoding and (foreign := [s for s in shown if not s.isascii()]):
            notify(
                f"The file is not Unicode, so it was read as {GUESS}, which gives {foreign[0]!r}. "
                f"If that is misspelt, give the code page with {option('encoding')}."
            )

    def warn_if_header_may_be_data(self) -> None:
        """Say if the names may be a row of data. Not needed once the user has typed one of them."""
        main = self.grid.headers[0]
        first = main.names[0]
        if self.options.header_row is not None or not main.row or not first or is_time_name(first):
            return
        other = 0 if _reads_as_numbers(main.names) else self._other_header_row()
        if other is not None:
            notify(
                f"Row {main.row} ({main}) was taken for the names of the columns. If it is data, "
                f"give {option('header_row', other)} and {option('first_row', main.row)}."
            )

    def _other_header_row(self) -> int | None:
        """A full row of names just above the header, if the rows of data start with a label.

        The header may then be a first row of data such as "Al, absent".
        """
        main, *others = self.grid.headers
        above = [other.row for other in others if other.row == main.row - 1 and all(other.names)]
        if above and len(main.names) > 1 and self.grid.preview[0].kind == "text":
            return above[0]
        return None

    def _report_header(self, wanted: Mapping[str, int]) -> None:
        """Name the rows that lie between the wanted names and the data."""
        if self._first_row_may_be_names():
            notify(
                f"No names were found, so row {self.grid.preview_rows[0]} was read as data. Give "
                f"{option('header_row', int(self.grid.preview_rows[0]))} if it holds them, or "
                f"{option('header_row', 0)} if not."
            )
        if self.options.first_row or not self.grid.stack:
            return
        main = self.grid.headers[0].row
        top = min(self._names.find(name).get(j, main) for name, j in wanted.items())
        skipped = [header for header in self.grid.stack if header.row > top]
        if any(any(header.names[1:]) or not is_time_name(header.names[0]) for header in skipped):
            rows = list_rows([header.row for header in skipped]).capitalize()
            notify(
                f"{rows} ({skipped[0]}) {'were' if skipped[1:] else 'was'} skipped as part of the "
                f"header: the data start at row {self.grid.preview_rows[0]}. If they start "
                f"elsewhere, give {option('first_row')}."
            )

    def _first_row_may_be_names(self) -> bool:
        """Without a header: whether its numbers rise, and are beside a word or three or more."""
        if self.options.header_row is not None or any(self.grid.headers[0].names):
            return False
        first = [self.grid.preview[j] for j in range(min(len(self.names), JUDGED_COLUMNS))]
        numbers = np.array([plain_numbers(cells)[0] for cells in first if cells.kind == "number"])
        least = 1 if any(cells.kind == "text" for cells in first) else 3
        return len(numbers) >= least and bool((np.diff(numbers, prepend=-np.inf) > 0).all())

    def as_series(self, loaded: Loaded, names: Sequence[str]) -> pd.DataFrame:
        """The consecutive rows of these columns, with a warning if their dates are not."""
        used, span = consecutive_rows(loaded.frame, names, self.options)
        check_blank_rows(loaded.body, span, len(self.names), self.options)
        if loaded.timeline and (warning := loaded.timeline.fault(span)[1]):
            notify(warning)
        return loaded.frame if used.all() else loaded.frame[used]

    def finish(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame without unused categories, unless its last row looks like a total."""
        for name in frame.select_dtypes("category"):
            frame = frame.assign(**{name: frame[name].cat.remove_unused_categories()})
            self.warn_of_guessed_encoding(frame[name].cat.categories)
        if self.options.last_row is None and self.grid.is_laid_out:
            refuse_unlabelled_total(frame.select_dtypes("number"))
        return frame


def _reads_as_numbers(names: Sequence[str]) -> bool:
    """Whether all the names are numbers, or some name is a decimal."""
    numbers = [name for name in names if kind_of(name) == "number"]
    return len(numbers) == len(names) or any("." in number for number in numbers)


def open_file(name: str | IO[bytes], options: Options) -> Table:
    """Open a file, and read its header and first rows."""
    with contextlib.ExitStack() as files:
        grid = open_grid(name, options, files)
        if not grid.preview or not len(grid.preview_rows):
            raise no_data(options)
        return Table(grid, options, files)
