"""A user's data file, and the columns that a command wants from it."""

import contextlib
import weakref
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import suggest
from momentlab.files.dates import check_order, find_clock, is_time_name
from momentlab.files.decoding import GUESS, notify_guess
from momentlab.files.grid import Body, Grid, Rows, count, list_rows, notify, quote
from momentlab.files.matrix import labelled_rows, read_matrix
from momentlab.files.names import Names
from momentlab.files.options import Options
from momentlab.files.source import open_grid
from momentlab.files.values import Source, to_labels, to_numbers, to_numbers_or_categories


class Table:
    """An open data file.

    Names match whatever their case and padding, and ``name in table`` says whether one does.
    Frames come back under the names that were asked for, indexed by the file's row numbers.
    Columns are finite floats, except that those in ``allow_text`` may be categorical.

    Attributes
    ----------
    names : tuple of str
        The header.
    """

    def __init__(self, grid: Grid, options: Options) -> None:
        self._grid, self._options, self._names = grid, options, Names(grid)
        self.names = self._names.shown

    def __contains__(self, name: str) -> bool:
        return self._names.find(name) is not None

    def choose(self, typed: Sequence[str] | None) -> list[str]:
        """The names in --columns, split at commas; without it, the only column of numbers."""
        if typed:
            parts = ([item] if item in self else item.split(",") for item in typed)
            names = [name.strip() for part in parts for name in part if name.strip()]
            return list(dict.fromkeys(names or typed))
        numeric = [
            name
            for j, name in enumerate(self.names)
            if j not in self._names.row_names and self._grid.preview[j].kind == "number"
        ]
        numeric = [name for name in numeric if not is_time_name(name)] or numeric
        if len(self.names) > 1 and len(numeric) != 1:
            raise InputError(
                f"The file has {count(len(numeric), 'column')} of numbers. "
                f"Name the series with --columns. {suggest('', numeric or self.names)}"
            )
        name = (numeric or self.names)[0]
        if self._grid.guessed_encoding and not name.isascii():
            notify_guess(name)
        return [name]

    def time_series(
        self, names: Sequence[str], allow_text: Collection[str] = (), labels: Collection[str] = ()
    ) -> pd.DataFrame:
        """Consecutive rows: missing ends are trimmed with a notice, and a gap is an error."""
        clock = find_clock(self.names, self._grid.preview)
        frame, complete, body = self._read(names, allow_text, labels, clock)
        _require_a_row(frame, complete)
        start, stop = int(complete.argmax()), len(complete) - int(complete[::-1].argmax())
        rows = body.rows[start:stop]
        if not complete[start:stop].all():
            gaps = start + np.flatnonzero(~complete[start:stop])
            raise InputError(
                f"Column {frame.iloc[gaps[0]].isna().idxmax()!r} has no value in row "
                f"{body.rows[gaps[0]]}, inside the series ({count(len(gaps), 'incomplete row')}). "
                "Closing the gap would corrupt every lag: fill it, or keep the rows on one side."
            )
        self._check_blank_rows(body.blank_rows, rows)
        if len(rows) < len(frame):
            notify(
                f"Trimmed {count(len(frame) - len(rows), 'row')} with missing values from the ends "
                f"of the series, which runs from row {rows[0]} to row {rows[-1]}."
            )
        if clock is not None:
            cells = body.columns[clock].slice(start, stop)
            dated = self._grid.preview[clock].kind == "date"
            order = self._options.date_order
            check_order(cells, dated, self.names[clock], rows, order)
        return self._finish(frame.iloc[start:stop])

    def cross_section(
        self, names: Sequence[str], allow_text: Collection[str] = (), labels: Collection[str] = ()
    ) -> pd.DataFrame:
        """The complete rows, with a notice of how many were dropped."""
        frame, complete, body = self._read(names, allow_text, labels, None)
        _require_a_row(frame, complete)
        if not complete.all():
            dropped = body.rows[~complete]
            notify(
                f"Dropped {count(len(dropped), 'incomplete row')} of {len(frame):,} "
                f"({list_rows(dropped)})."
            )
            frame = frame[complete]
        return self._finish(frame)

    def all_rows(
        self, names: Sequence[str], allow_text: Collection[str] = (), labels: Collection[str] = ()
    ) -> pd.DataFrame:
        """Every row, with NaN where a value is missing."""
        return self._finish(self._read(names, allow_text, labels, None)[0])

    @property
    def is_matrix(self) -> bool:
        """Whether the rows are labelled with the columns' names, as a covariance matrix's are."""
        return bool(labelled_rows(self._grid, self._names))

    def matrix(self, names: Sequence[str]) -> pd.DataFrame:
        """These rows and columns of a square matrix, which may have one triangle empty."""
        wanted = {name: self.position(name) for name in names}
        return read_matrix(self._grid, self._names, self._options, wanted)

    def position(self, name: str) -> int:
        """The one column that a name stands for, counted from 0."""
        if (found := self._names.find(name)) is None:
            raise InputError(f"The file has no column {name!r}. {self._advice(name)}")
        header, positions = found
        if len(positions) > 1:
            first, second = (j + 1 for j in positions[:2])
            raise InputError(
                f"The name {name!r} is a duplicate: it fits both column {first} "
                f"({self.names[first - 1]!r}) and column {second} ({self.names[second - 1]!r}). "
                "Rename one of them in the file."
            )
        for other in self._grid.headers:
            if other.row > header.row:
                shown = quote(" ".join(filter(None, other.names)))
                notify(f"Row {other.row} ({shown}) was read as part of the header, not as data.")
        return positions[0]

    def _advice(self, name: str) -> str:
        header = self._grid.headers[0]
        advice = suggest(name, self.names)
        if not any(header.names):
            advice = f"No names were found, so the columns are numbered. {advice}"
        elif self._grid.guessed_encoding and not "".join(self.names).isascii():
            advice += f" The file was read as {GUESS}: give any other code page with --encoding."
        if header.row and not advice.startswith("Did you mean"):
            advice += " If the header was misjudged, give --header-row or --separator."
        return advice

    def _read(
        self,
        names: Sequence[str],
        allow_text: Collection[str],
        labels: Collection[str],
        clock: int | None,
    ) -> tuple[pd.DataFrame, np.ndarray, Body]:
        """The wanted columns, which rows are complete, and the body with only the clock left."""
        positions = {name: self.position(name) for name in names}
        if not positions:
            raise InputError("No column of the file is used. Name at least one.")
        body = self._grid.load(sorted({j for j in (*positions.values(), clock) if j is not None}))
        columns: dict[str, Any] = {}
        complete = np.ones(len(body.rows), bool)
        for name, j in list(positions.items()):
            convert = to_numbers_or_categories if name in allow_text else to_numbers
            convert = to_labels if name in labels else convert
            source = Source(name, j, body.rows, self._grid, self._options)
            columns[name] = convert(body.columns[j], source)
            if (absent := pd.isna(columns[name])).all():
                raise InputError(f"Column {name!r} has no values. Choose another, or fill it.")
            complete &= ~absent
            # The text of a large file takes more memory than its numbers.
            del positions[name]
            if j != clock and j not in positions.values():
                del body.columns[j]
                pa.default_memory_pool().release_unused()
        return pd.DataFrame(columns, pd.Index(body.rows, name="row"), copy=False), complete, body

    def _check_blank_rows(self, blanks: Rows, rows: Rows) -> None:
        inside = blanks[(blanks > rows[0]) & (blanks < rows[-1])]
        double_spaced = len(rows) > 2 and np.ptp(np.diff(rows)) == 0
        if not inside.size or double_spaced or self._options.skip_blank_rows:
            return
        if len(self.names) == 1:
            raise InputError(
                f"Row {inside[0]} is blank, which in a file of one column may be a missing value: "
                "a gap that would corrupt every lag. Fill it, or give --skip-blank-rows if the "
                "series runs on unbroken."
            )
        notify(
            f"Skipped {count(len(inside), 'blank row')} inside the series ({list_rows(inside)}). "
            "If no period is missing there, --skip-blank-rows silences this."
        )

    def _finish(self, frame: pd.DataFrame) -> pd.DataFrame:
        for name in frame.select_dtypes("category"):
            frame = frame.assign(**{name: frame[name].cat.remove_unused_categories()})
            foreign = [level for level in frame[name].cat.categories if not level.isascii()]
            if foreign and self._grid.guessed_encoding:
                notify_guess(foreign[0])
        if self._options.last_row is None:
            _refuse_total(frame.select_dtypes("number"))
        return frame


def _require_a_row(frame: pd.DataFrame, complete: np.ndarray) -> None:
    if not complete.any():
        raise InputError(
            f"No row has a value in each of {', '.join(map(repr, frame))}. "
            "Leave out the column with the most missing values."
        )


def _is_total(last: float, rest: Floats) -> bool:
    """Chance rarely makes a sum that is the largest value too, or exact to many digits."""
    with np.errstate(over="ignore", invalid="ignore"):
        miss = abs(rest.sum() - last)
        if not miss <= 1e-4 * abs(last) or np.count_nonzero(rest) < 5:
            return False
        exact = miss <= 1e-9 * abs(last) and float(f"{last:.3g}") != last
    return bool(exact or abs(last) > np.abs(rest).max())


def _refuse_total(frame: pd.DataFrame) -> None:
    """Catch a total that has no label."""
    for name in frame:
        values, row = frame[name].to_numpy(), frame.index[-1]
        if _is_total(values[-1], values[:-1]):
            raise InputError(
                f"The last value of column {name!r}, {values[-1]:g} in row {row}, is the sum of "
                f"the others. Give --last-row {row - 1} if it is a total, or --last-row {row} "
                "if it is not."
            )


def open_file(name: str, options: Options) -> Table:
    """Open a file, and read its header and first rows."""
    with contextlib.ExitStack() as files:
        grid = open_grid(name, options, files)
        if not grid.preview or not len(grid.preview[0]):
            raise InputError("The file holds no rows of data. Check that it is the right file.")
        table = Table(grid, options)
        weakref.finalize(table, files.pop_all().close)
    return table
