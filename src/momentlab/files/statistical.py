"""Stata, SPSS and SAS files, through pyreadstat.

Every kind of missing value, user-defined ones too, comes as NaN. Labelled values stay numbers.
"""

import re
import warnings
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from momentlab.core.arrays import Floats
from momentlab.files.dates import as_datetimes
from momentlab.files.grid import Cells, Grid, reading
from momentlab.files.options import Options
from momentlab.files.typed import typed_grid
from momentlab.sample.calendar import DAY, from_calendar

_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}

# Dates are numbers that only their display format tells from others. pyreadstat's own
# conversion knows few formats, and fails on a date out of range.
_FROM_1960, _FROM_1582 = -3653 * DAY, -141_428 * DAY
_SECONDS = {  # a format: the seconds in one unit, and the instant at zero
    "Stata": {r"%-?t?d": (DAY, _FROM_1960), r"%-?tc": (1e-3, _FROM_1960)},
    "SPSS": {r"[aejs]?date|qyr|moyr|wkyr|ymdhms": (1.0, _FROM_1582)},
    "SAS": {
        r"datetime|dateampm|(e|b|is)8601dt": (1.0, _FROM_1960),
        r"date|yymm|mmddyy|ddmmyy|monyy|yyq|yymon|w(or|eek)d?dat|(e|b|is)8601da": (DAY, _FROM_1960),
    },
}
_STATA_PERIODS = {"m": 12, "q": 4, "h": 2}
# Numbers with the format of a date stay numbers if they are large enough to overflow one, or lie
# more than about a millennium from 1970.
_MAX_DATE_VALUE = 1e15
_MAX_SECONDS = 3e10


def _instants(values: Floats, program: str, form: str) -> Floats | None:
    for pattern, (unit, origin) in _SECONDS[program].items():
        if re.match(pattern, form, re.IGNORECASE):
            return values * unit + origin
    if not (period := re.match(r"%-?t([mqhw])", form)):
        return None
    if period[1] == "w":  # a year has 52 weeks, of which the last is longer
        return from_calendar(1960 + values // 52) + values % 52 * 7 * DAY
    year, part = np.divmod(values, _STATA_PERIODS[period[1]])
    return from_calendar(1960 + year, 1 + part * 12 / _STATA_PERIODS[period[1]])


def _cells(column: pd.Series, program: str, form: str, labels: dict[Any, str]) -> Cells:
    if column.isna().all():
        return Cells(numbers=np.full(len(column), np.nan))
    cells = Cells.from_arrow(pa.array(column, from_pandas=True))
    if cells.numbers is None:
        return cells
    text = None
    if not (np.abs(cells.numbers) > _MAX_DATE_VALUE).any():
        instants = _instants(cells.numbers, program, form)
        if instants is not None and not (np.abs(instants) > _MAX_SECONDS).any():
            text = Cells.from_arrow(pa.array(as_datetimes(instants).astype("M8[ms]"))).text
    codes = {float(code): label for code, label in labels.items() if not isinstance(code, str)}
    return Cells(text, cells.numbers, labels=codes)


def open_statistical(extension: str, stream: IO[bytes], options: Options) -> Grid:
    """Read a file of the kind that has this extension."""
    import pyreadstat

    program = _PROGRAMS[extension]

    def load(**more: Any) -> tuple[pd.DataFrame, Any]:
        read_file = getattr(pyreadstat, f"read_{extension}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if options.encoding and extension != "por":
                more["encoding"] = options.encoding
            try:
                stream.seek(0)
                return read_file(stream, disable_datetime_conversion=True, **more)
            except (pyreadstat.ReadstatError, UnicodeError):
                if "encoding" in more or extension == "por":
                    raise
            # Old files often hold text that is not in the code page that they declare.
            stream.seek(0)
            return read_file(stream, disable_datetime_conversion=True, encoding="latin1", **more)

    with reading(program):
        about = load(metadataonly=True)[1]
        names, size = about.column_names, about.number_rows
        if not all(names):
            raise ValueError("a variable has no name")
        if names and (size or 0) <= 0:  # some kinds do not store it
            size = len(load(usecols=names[:1])[0])

    def read(positions: Sequence[int], rows: int) -> list[Cells]:
        wanted = [names[j] for j in positions]
        frame = load(usecols=wanted, row_limit=rows)[0]
        forms, labels = about.original_variable_types, about.variable_value_labels
        return [
            _cells(frame[name], program, forms.get(name) or "", labels.get(name, {}))
            for name in wanted
        ]

    return typed_grid(program, names, size or 0, read, options)
