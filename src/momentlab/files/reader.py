"""``read_table``: a user's file as a data frame."""

import contextlib
import io
import os
from collections.abc import Iterable
from dataclasses import fields
from typing import IO, Any, Literal, cast

import numpy as np
import pandas as pd

from momentlab.core.errors import InputError
from momentlab.files.contents import load_contents, wanted_columns
from momentlab.files.dates import as_datetimes
from momentlab.files.grid import EXACT_INTEGERS, notify
from momentlab.files.options import Options
from momentlab.files.rows import complete_rows, observations
from momentlab.files.table import Loaded, open_file

# Repeated or unordered dates are normal in a panel or a cross-section, but these faults are not.
_SERIES_FAULTS = ("backwards", "skips", "uneven", "mixed")


def read_table(
    path: str | os.PathLike[str] | IO[bytes] | IO[str],
    columns: str | Iterable[str] | None = None,
    *,
    series: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal["point", "comma", ".", ","] | None = None,
    header_row: int | None = None,
    first_row: int | None = None,
    last_row: int | None = None,
    missing: str | float | Iterable[str | float] = (),
    skip_missing: bool = False,
    skip_blank_rows: bool = False,
    date_order: Literal["dmy", "mdy"] | None = None,
    text: str | Iterable[str] = (),
    default_missing: bool = True,
) -> pd.DataFrame:
    """Read a data file by the rules of the commands.

    The format, encoding, separator, header and spelling of numbers are found from the content.
    Whatever is left out or guessed is reported in a ``DataWarning``, and an ambiguous file raises
    an ``InputError`` that names the keyword which settles it. Rows count from 1: as lines in
    text, as the sheet numbers them in a workbook, and as observations in other formats.

    Parameters
    ----------
    path : str, path or open file
        Text, Excel, OpenDocument, Stata, SPSS, SAS, Parquet, RDS or RData, perhaps compressed.
    columns : str or sequence of str, optional
        The columns to read, whatever their case and spacing; ``"V3"`` is the third. A fault in
        one of them is an error. By default all are read, and a column of numbers with a fault is
        kept as text, with a warning.
    series : bool
        Read a time series, as ``momentlab ma`` does: trim the rows at the ends that lack a
        number, refuse a gap inside, warn of any fault in the dates, and index the rows by them.
        Otherwise all rows are kept, and the dates draw a warning only if they run backwards,
        skip a period or mix frequencies.
    sheet : str or int, optional
        The sheet of a workbook, the object of an R workspace or the file of a ZIP archive, by
        name or by number from 1.
    encoding : str, optional
        The code page, such as ``"cp1250"``.
    separator : str, optional
        One symbol, ``"comma"``, ``"semicolon"``, ``"tab"``, ``"space"``, or ``"none"`` for a
        single column.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    header_row : int, optional
        The row with the names, or 0 if there is none.
    first_row, last_row : int, optional
        The first and the last row of data.
    missing : str, float or sequence of them
        More marks of a missing value, such as -999.
    skip_missing : bool
        Leave out the rows that lack a number, and take the others as consecutive.
    skip_blank_rows : bool
        Blank rows are not gaps in a series.
    date_order : {"dmy", "mdy"}, optional
        Whether 01/02/2024 starts with the day.
    text : str or sequence of str
        Columns of labels, to be read as they are written even if they look like numbers or dates.
    default_missing : bool
        False leaves only empty cells and ``missing`` as missing, and not ``NA`` or the like.

    Returns
    -------
    DataFrame
        Numbers are floats, or integers if all are whole and present. Dates are datetimes, a
        factor is categorical, and other text is strings. Columns have the names that were asked
        for, or else the file's.

    Examples
    --------
    >>> import io
    >>> from momentlab import read_table
    >>> text = "Prices in euros\\n\\nMonth;Price\\n2024-01;1.234,5\\n2024-02;1.240,25\\n"
    >>> read_table(io.StringIO(text))
           Month    Price
    0 2024-01-01  1234.50
    1 2024-02-01  1240.25
    """
    file, encoding = _name_or_bytes(path, encoding)
    given = locals()
    options = Options.checked(**{field.name: given[field.name] for field in fields(Options)})
    names = None
    if columns is not None:
        several = isinstance(columns, Iterable) and not isinstance(columns, str)
        names = [str(name) for name in (columns if several else [columns])]
    with contextlib.closing(open_file(file, options)) as table:
        loaded = load_contents(table, wanted_columns(table, names), names is not None, series)
    frame = loaded.frame
    # A column of remarks, or an empty one, does not make a row incomplete.
    needed = names or list(frame.select_dtypes("number").dropna(axis=1, how="all"))
    if series:
        frame = table.as_series(loaded, needed)
    else:
        _warn_of_date_faults(loaded, options)
        frame = complete_rows(frame, needed) if skip_missing else frame
    frame = _with_integers(table.finish(frame))
    return frame.set_axis(_index(loaded, frame.index) if series else pd.RangeIndex(len(frame)))


def _name_or_bytes(path: object, encoding: str | None) -> tuple[str | IO[bytes], str | None]:
    if isinstance(path, str | os.PathLike):
        return os.path.expanduser(os.fsdecode(path)), encoding  # noqa: PTH111
    if isinstance(path, io.TextIOBase):
        return io.BytesIO(path.read().encode()), "utf-8"
    if not hasattr(path, "read"):
        raise InputError(f"read_table takes a path or an open file, not a {type(path).__name__}.")
    return cast(IO[bytes], path), encoding


def _warn_of_date_faults(loaded: Loaded, options: Options) -> None:
    if loaded.timeline and loaded.timeline.is_calendar:
        # If the dates were kept as text, their conversion has already given a warning.
        if loaded.timeline.name not in loaded.frame.select_dtypes(exclude=["number", "datetime"]):
            observations(loaded.timeline, options, series=False)
        fault, warning = loaded.timeline.fault()
        if fault in _SERIES_FAULTS:
            notify(warning)


def _with_integers(frame: pd.DataFrame) -> pd.DataFrame:
    """Years and identifiers read better without a decimal point."""

    def converted(column: pd.Series) -> Any:
        if column.dtype.kind != "f" or ((values := column.to_numpy())[:100] % 1).any():
            return column
        with np.errstate(invalid="ignore"):
            whole = values.astype(np.int64)
        exact = (whole == values).all() and max(whole.max(), -whole.min()) < EXACT_INTEGERS
        return whole if exact else column

    return pd.DataFrame({name: converted(frame[name]) for name in frame}, frame.index, copy=False)


def _index(loaded: Loaded, rows: pd.Index) -> pd.Index:
    """The dates of these rows. The index has no name, since a column may bear it."""
    instants = loaded.timeline.instants() if loaded.timeline else None
    dates = None if instants is None else instants[loaded.frame.index.get_indexer(rows)]
    if dates is None or np.isnan(dates).any():
        return pd.RangeIndex(len(rows))
    return pd.DatetimeIndex(as_datetimes(dates))
