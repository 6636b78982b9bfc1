"""Where a table ends: at notes, at totals, or at the header of another table."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.files.grid import JUDGED_COLUMNS, Rows
from momentlab.files.header import is_year_or_empty
from momentlab.files.layout import Layout, second_table
from momentlab.files.shape import Row
from momentlab.files.spelling import kind_of
from momentlab.sample.calendar import is_time_name

TOTAL = r"(?:grand |sub-?)?(?:totals?|totale|totaal|summe|suma|somme|gesamt|insgesamt)\b.*"
_STATISTIC = (
    r"(?:sum|mean|average|avg|mittelwert|moyenne|median|min|max|minimum|maximum|count|variance"
    r"|std?\.? ?(?:dev)?|standard deviation|n|obs|observations|skewness|kurtosis)\.?:?"
)
_NOTE = r"(?:sources?|notes?|quelle|fuente|fonte|copyright)\b.*|[*\u00a9].*|\(\d+ rows?\b.*\)"
_RULED_LINE = r"[-=_*\s]{4,}"
_MISTYPED_NUMBER = r"[-+.,<>~]*\d\S*"
# A title and a few notes may lie between a blank row and the header of the next table.
_MAX_TITLE_ROWS = 5
# A last value is a total only if it sums this many others, since a few may add up by chance.
_MIN_SUMMED = 5
# The relative errors of a total that was rounded for print, and of one that was not.
_ROUNDED_SUM = 1e-4
_EXACT_SUM = 1e-9


def find_footer(last: Sequence[Row], layout: Layout) -> Sequence[Row]:
    """The notes and totals among the last rows."""
    start, steps = len(last), np.diff([row.number for row in last], append=np.inf)
    for i in reversed(range(len(last))):
        if _is_note(last[i], layout, steps[i - 1] > steps.min()):
            start = i
        elif _ends_the_data(last[i], layout):
            break
    # N, Min and Max are also a wind, and people. They are statistics only beside others.
    footer = last[start:] if start else []
    alone = not any("number" in map(kind_of, row.cells) for row in footer[1:])
    words = [
        cell.lower()
        for row in footer[:1]
        for j, cell in enumerate(row.cells)
        if j not in layout.kinds
    ]
    return footer[1:] if alone and {"n", "min", "max"} & set(words) else footer


def _ends_the_data(row: Row, layout: Layout) -> bool:
    """Whether a row that is no note is surely data, so that no footer can start above it.

    "Gini, 3" among dates, or "1, Provisional", may belong to a block of notes that starts higher.
    """
    kinds = [kind_of(cell) for cell in row.cells]
    labelled = 0 in layout.kinds and kinds[0] == "text"
    numbered_note = 1 in layout.kinds and kinds[1:2] == ["text"] and "number" not in kinds[1:]
    return "number" in kinds and not labelled and not numbered_note


def _is_note(row: Row, layout: Layout, after_blank: bool) -> bool:
    """Whether a row is a note or a total, rather than data with a fault."""
    if re.fullmatch(_RULED_LINE, "".join(row.cells)) or _has_total_label(row, layout):
        return True
    position, label = next(((j, cell) for j, cell in enumerate(row.cells) if cell), (0, ""))
    if kind_of(label) != "text" or re.fullmatch(_MISTYPED_NUMBER, label):
        return False
    if position in layout.kinds:
        return not _is_one_faulty_number(row, position, layout)
    return _is_free_text(row, layout, after_blank)


def _is_one_faulty_number(row: Row, position: int, layout: Layout) -> bool:
    """Whether the words at ``position`` replace a number, in a row whose other values are sound."""
    others = [j for j in layout.kinds if j != position]
    if layout.kinds[position] == "date" or not others:
        return False
    return all(kind_of(row.cell(j)) == layout.kinds[j] for j in others)


def _is_free_text(row: Row, layout: Layout, after_blank: bool) -> bool:
    """Whether a row has none of the table's values, and not the look of its rows either."""
    if not layout.kinds or _has_values(row, layout):
        return False
    data = [other for other in layout.data if _has_values(other, layout)]
    gaps = (
        j for j in range(layout.width)[:JUDGED_COLUMNS] if j not in layout.kinds and not row.cell(j)
    )
    lacks_label = any(all(other.cell(j) for other in data) for j in gaps)
    return after_blank or lacks_label or len(row.cells) != layout.width


def _has_values(row: Row, layout: Layout) -> bool:
    return any(kind_of(row.cell(j)) in ("number", "date") for j in layout.kinds)


def _has_total_label(row: Row, layout: Layout) -> bool:
    words = (j for j, cell in enumerate(row.cells) if kind_of(cell) == "text")
    return any(_is_total(row, j, layout) for j in words)


def _is_total(row: Row, position: int, layout: Layout) -> bool:
    """A label such as "Total" or "Source", unless it is one of the column's categories."""
    label, labels = row.cells[position], f"{TOTAL}|{_STATISTIC}|{_NOTE}"
    if any(kind_of(cell) in ("number", "date") for cell in row.cells[:position]):
        # After a value, "*" or "N" is likelier a flag than a label, so only "Total" counts. The
        # exception is a label that follows the row's number, as in "9, Mean, 4.5".
        leads = position == 1 and kind_of(row.cell(2)) == "number"
        labels = f"{TOTAL}|{_STATISTIC}" if leads else TOTAL
    if not re.fullmatch(labels, label, re.IGNORECASE | re.DOTALL):
        return False
    return not any(other.cell(position) == label for other in layout.data if other != row)


def refuse_second_table(
    candidates: Sequence[Row], rows: Rows, blanks: Rows, layout: Layout, missing: Sequence[str]
) -> None:
    """Refuse data that run on into another table, whose header would be among ``candidates``."""
    headers_by_start: dict[int, list[int]] = {}
    for row in candidates:
        inside = rows[0] < row.number < rows[-1]
        if inside and (start := _second_table_start(row, blanks, layout, missing)):
            headers_by_start.setdefault(start, []).append(row.number)
    if headers_by_start:
        start, headers = next(iter(headers_by_start.items()))
        raise second_table(start, max(headers))  # those above the last are titles


def _second_table_start(
    row: Row, blanks: Rows, layout: Layout, missing: Sequence[str]
) -> int | None:
    """The first row of the table that ``row`` is the header of, if it is one."""
    names = list(filter(None, layout.headers[0].names))
    filled = [cell for cell in row.cells if cell and cell not in missing]
    if not _holds_values(row, names, layout):
        gap = blanks[(blanks < row.number) & (blanks >= row.number - _MAX_TITLE_ROWS)]
        if gap.size and _names_columns(row, filled, names, layout):
            return int(gap[-1]) + 1
        if 0 in layout.kinds and is_time_name(row.cells[0]):  # "year" among the dates
            return row.number
    repeats_header = bool(filled) and filled == names[: len(filled)]
    return row.number if repeats_header else None


def _value_cells(row: Row, layout: Layout) -> set[str]:
    """The row's distinct cells in the columns of numbers or dates."""
    return {row.cell(j) for j in layout.kinds}


def _holds_values(row: Row, names: Sequence[str], layout: Layout) -> bool:
    """Whether a row has numbers or dates. Years after the header's first name are names too."""
    cells = _value_cells(row, layout)
    if row.cells[0] in names[:1] and all(map(is_year_or_empty, cells - {row.cells[0]})):
        return False
    return _has_values(row, layout)


def _names_columns(row: Row, filled: Sequence[str], names: Sequence[str], layout: Layout) -> bool:
    """Whether a row of words reads as names. "Cy, refused, refused" is data with faults."""
    several_names = len(_value_cells(row, layout).intersection(filled)) > 1
    return several_names or row.cells[0] in ("", *names[:1])


def _is_sum(last: float, rest: Floats) -> bool:
    """Whether ``last`` is the sum of the others, and not by chance.

    Chance is ruled out if the sum is also the largest value, or is exact and has over three digits.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        error = abs(rest.sum() - last)
        if not error <= _ROUNDED_SUM * abs(last) or np.count_nonzero(rest) < _MIN_SUMMED:
            return False
        exact = error <= _EXACT_SUM * abs(last) and float(f"{last:.3g}") != last
    return bool(exact or abs(last) > np.abs(rest).max())


def refuse_unlabelled_total(frame: pd.DataFrame) -> None:
    """Refuse a last value that is the sum of those above it."""
    for name in frame:
        values, row = frame[name].to_numpy(), int(frame.index[-1])
        if _is_sum(values[-1], np.nan_to_num(values[:-1]) if frame[name].hasnans else values[:-1]):
            raise InputError(
                f"The last value of column {name!r}, {values[-1]:g} in row {row}, is the sum of "
                f"the others. Give {option('last_row', row - 1)} if it is a total, or "
                f"{option('last_row', row)} if it is not."
            )
