"""Where a table ends: at notes, at totals, or at the header of another table."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.files.grid import Rows
from momentlab.files.header import is_year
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


def find_footer(last: Sequence[Row], layout: Layout) -> Sequence[Row]:
    """The notes and totals among the last rows."""
    start = len(last)
    for i in reversed(range(len(last))):
        if _is_note(last[i], layout):
            start = i
            continue
        # A label among the dates, or a numbered note, may belong to a block that starts higher up.
        kinds = [kind_of(cell) for cell in last[i].cells]
        labelled = 0 in layout.kinds and kinds[0] == "text"
        numbered = layout.kinds.get(1) and kinds[1:2] == ["text"] and "number" not in kinds[1:]
        if "number" in kinds and not labelled and not numbered:
            break
    is_person = len(last[start:]) == 1 and "Max" in last[-1].cells and 0 not in layout.kinds
    return last[start:] if start and not is_person else []


def _is_note(row: Row, layout: Layout) -> bool:
    """Whether a row is a note or a total, rather than data with a fault."""
    if re.fullmatch(r"[-=_*\s]{4,}", "".join(row.cells)):
        return True
    if any(
        _is_total(row, j, layout) for j, cell in enumerate(row.cells) if kind_of(cell) == "text"
    ):
        return True
    position, label = next(((j, cell) for j, cell in enumerate(row.cells) if cell), (0, ""))
    if kind_of(label) != "text" or re.fullmatch(r"[-+.,<>~]*\d\S*", label):  # or a typo
        return False
    rest = [j for j in layout.kinds if j != position]
    if position in layout.kinds:
        # Words in place of a number are a fault if the rest of the row is in order.
        whole = bool(rest) and all(kind_of(row.cell(j)) == layout.kinds[j] for j in rest)
        return not whole or layout.kinds[position] == "date"
    has_values = any(kind_of(row.cell(j)) in ("number", "date") for j in rest)
    return bool(rest) and not has_values and len(row.cells) != layout.width


def _is_total(row: Row, position: int, layout: Layout) -> bool:
    """A label such as "Total" or "Source", unless it is one of the column's categories."""
    label, labels = row.cells[position], f"{TOTAL}|{_STATISTIC}|{_NOTE}"
    if any(kind_of(cell) in ("number", "date") for cell in row.cells[:position]):
        # Behind a row's values, "*" or "N" is one more of them. A row's number may lead a label.
        leads = position == 1 and kind_of(row.cell(2)) == "number"
        labels = f"{TOTAL}|{_STATISTIC}" if leads else TOTAL
    if not re.fullmatch(labels, label, re.IGNORECASE | re.DOTALL):
        return False
    return not any(other.cell(position) == label for other in layout.data if other != row)


def refuse_second_table(
    wordy: Sequence[Row], rows: Rows, blanks: Rows, layout: Layout, missing: Sequence[str]
) -> None:
    """Refuse data that run on into another table. ``wordy`` are the rows that may head it."""
    names = [name for name in layout.headers[0].names if name]
    heads = []
    for row in wordy:
        filled = [cell for cell in row.cells if cell and cell not in missing]
        kinds = {row.cell(j): kind_of(row.cell(j)) for j in layout.kinds}
        gap = blanks[(blanks < row.number) & (blanks >= row.number - 5)]
        # One word beside a label of its own is a faulty value.
        naming = len(set(filled) & set(kinds)) > 1 or row.cells[0] in ("", *names[:1])
        by_year = row.cells[0] in names[:1] and all(map(is_year, kinds.keys() - {row.cells[0]}))
        valued = bool({"number", "date"} & set(kinds.values())) and not by_year
        titled = gap.size > 0 and naming and not valued
        repeated = filled and filled == names[: len(filled)]
        dating = 0 in layout.kinds and is_time_name(row.cells[0]) and not valued
        if rows[0] < row.number < rows[-1] and (titled or repeated or dating):
            heads.append((int(gap[-1]) + 1 if titled else row.number, row.number))
    if heads:
        start = heads[0][0]
        header = max(number for first, number in heads if first == start)
        raise second_table(start, header)


def _is_sum(last: float, rest: Floats) -> bool:
    """Chance rarely makes a sum that is the largest value too, or exact to many digits."""
    with np.errstate(over="ignore", invalid="ignore"):
        miss = abs(rest.sum() - last)
        if not miss <= 1e-4 * abs(last) or np.count_nonzero(rest) < 5:
            return False
        exact = miss <= 1e-9 * abs(last) and float(f"{last:.3g}") != last
    return bool(exact or abs(last) > np.abs(rest).max())


def refuse_unlabelled_total(frame: pd.DataFrame) -> None:
    """Refuse a last value that is the sum of those above it."""
    for name in frame:
        values, row = frame[name].to_numpy(), int(frame.index[-1])
        if _is_sum(values[-1], np.nan_to_num(values[:-1])):
            raise InputError(
                f"The last value of column {name!r}, {values[-1]:g} in row {row}, is the sum of "
                f"the others. Give {option('last_row', row - 1)} if it is a total, or "
                f"{option('last_row', row)} if it is not."
            )
