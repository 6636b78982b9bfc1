"""A file's columns as what they are: numbers, dates, categories or text."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.errors import InputError
from momentlab.files.categories import numbers_unless_labels, to_text
from momentlab.files.clock import Clock, Timeline
from momentlab.files.dates import as_datetimes
from momentlab.files.decoding import GUESS
from momentlab.files.grid import Body, Cells, matches, notify, quote
from momentlab.files.spelling import MISSING_TEXT
from momentlab.files.table import Loaded, Table
from momentlab.files.values import Source

# A year of two digits that is read as this one or later may well mean a century earlier.
_AMBIGUOUS_CENTURY = np.datetime64("2026")


def _to_dates(cells: Cells, source: Source) -> Any:
    """Dates, or text if that would lose a cell or rest on a guess."""
    body = Body({0: cells}, source.rows)
    timeline = Timeline(Clock(source.name, 0), body, source.options.date_order)
    instants = timeline.instants()
    text = None if instants is not None and np.isfinite(instants).all() else to_text(cells, source)
    if instants is None and timeline.is_calendar:
        source.note(
            "date order",
            f"has dates such as {timeline.cite(0)}, in which the day or the month may come first, "
            f"so it was kept as text. Give {option('date_order', 'dmy')} or "
            f"{option('date_order', 'mdy')}.",
        )
    elif instants is not None and (lost := np.isnan(instants) & ~pd.isna(text)).any():
        i = int(lost.argmax())
        cited = f"{timeline.cite(i)} in row {source.rows[i]}"
        source.note("no date", f"has {cited}, which is no date, so it was kept as text.")
    elif instants is not None:
        dates = as_datetimes(instants)
        i = int(np.nanargmax(instants))
        if dates[i] >= _AMBIGUOUS_CENTURY and not re.search(r"\d{4}", timeline.cite(i)):
            day = np.datetime_as_string(dates[i], "D")
            source.note("century", f"has years of two digits: {timeline.cite(i)} is read as {day}.")
        return dates
    return text


def _is_identifier(cells: Cells) -> bool:
    """Whether all cells are whole numbers, and some have more digits than a float keeps."""
    if cells.text is None or not matches(cells.text, r"\s*-?\d{16,}\s*").any():
        return False
    return bool(matches(cells.text, rf"\s*(?:-?\d+|{MISSING_TEXT})\s*").all())


def _to_text(cells: Cells, source: Source) -> Any:
    text = to_text(cells, source)
    if source.grid.guessed_encoding:
        for cell in [cell for cell in dict.fromkeys(text.dropna()) if not cell.isascii()][:1]:
            source.note(
                "encoding",
                f"has {quote(cell)}, read as {GUESS} since the file is not Unicode. If that is "
                f"misspelt, give the code page with {option('encoding')}.",
            )
    return text


def wanted_columns(table: Table, names: Sequence[str] | None) -> dict[str, int]:
    """The positions of the named columns, or of all of them under names that differ."""
    if names is not None:
        return {name: table.position(name) for name in names}
    table.warn_if_header_may_be_data()
    times = Counter(table.names)
    wanted = {
        name if times[name] == 1 else f"{name}_V{j + 1}": j for j, name in enumerate(table.names)
    }
    if twins := [name for name in times if times[name] > 1]:
        notify(f"Several columns are called {twins[0]!r}, so each got its position as a suffix.")
    table.warn_of_guessed_encoding(wanted)
    return wanted


def load_contents(table: Table, wanted: dict[str, int], strict: bool, series: bool) -> Loaded:
    """The wanted columns. Unless ``strict``, numbers with a fault are kept as text."""

    def convert(cells: Cells, source: Source) -> Any:
        kind = "text" if source.position in table.declared_text else cells.kind
        if kind == "date":
            return _to_dates(cells, source)
        if cells.levels is not None or kind == "text" or _is_identifier(cells):
            return _to_text(cells, source)
        try:
            values = numbers_unless_labels(cells, source)
            return _to_text(cells, source) if values is None else values
        except InputError as error:
            if strict:
                raise
            source.notices.clear()
            source.notices["fault"] = (
                f"{error} The column was kept as it stands, as {option('text', source.name)} would."
            )
            return cells.numbers if cells.text is None else to_text(cells, source)

    clock = table.find_clock(wanted.values() if strict else ())
    return table.load(wanted, convert, clock, series)
