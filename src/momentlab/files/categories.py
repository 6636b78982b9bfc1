"""From a column's cells to categories, identifiers or text."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.files import spelling
from momentlab.files.grid import EXACT_INTEGERS, Cells, matches, quote
from momentlab.files.names import folded
from momentlab.files.values import (
    NotNumeric,
    Source,
    numeric_codes,
    replace_cells,
    to_numbers,
    trimmed_text,
)

_MOST_CATEGORIES = 1000
# Up to this many small whole numbers among words are the codes of answers, as in 1, 2, "other".
_MOST_CODES = 10


def _to_categories(cells: Cells, source: Source, limited: bool = True) -> pd.Categorical:
    text = trimmed_text(Cells(cells.text), source.options)
    if cells.levels is None:
        text = replace_cells(text, matches(text, spelling.MISSING_TEXT), "")
    cells_seen = pc.unique(text)
    # macOS stores an accent apart from its letter.
    spelt = [unicodedata.normalize("NFC", cell) for cell in cells_seen.to_pylist()]
    present = set(spelt) - {""}
    if limited and len(present) > _MOST_CATEGORIES:
        raise InputError(
            f"Column {source.name!r} is text with more than {_MOST_CATEGORIES:,} different values, "
            f"such as {quote(min(present))}: too many for categories. Leave it out, or group them."
        )
    declared = dict.fromkeys(
        unicodedata.normalize("NFC", level.strip()) for level in cells.levels or sorted(present)
    )
    levels = [level for level in declared if level in present]
    spellings: dict[str, str] = {}
    for level in levels:
        # Signs are kept: the grades B, B+ and B- are no misspellings of each other.
        plain = "".join(folded(level).split()).strip(".,;:'\"")
        if (twin := spellings.setdefault(plain, level)) != level:
            source.note("twins", f"has {twin!r} and {level!r}, read as two categories.")
    codes = pd.Index(levels).get_indexer(spelt)[pc.index_in(text, cells_seen).to_numpy()]
    return pd.Categorical.from_codes(codes, levels, ordered=cells.ordered)


def to_text(cells: Cells, source: Source) -> pd.Categorical | pd.api.extensions.ExtensionArray:
    """A factor's categories, or else the cells as strings."""
    if cells.levels is not None:
        return _to_categories(cells, source, limited=False)
    text = trimmed_text(Cells(cells.text), source.options)
    return replace_cells(text, matches(text, spelling.MISSING_TEXT), None).to_pandas().array


def to_labels(cells: Cells, source: Source) -> Floats | pd.Categorical:
    """Identifiers of clusters, units or groups.

    They are numbers if all read as such, unless that would merge two, as it would 1.1 and 1.10.
    """
    if cells.text is None:
        assert cells.numbers is not None
        declared = np.isin(cells.numbers, numeric_codes(source.options))
        return np.where(declared, np.nan, cells.numbers)
    labels = _to_categories(cells, source, limited=False)
    numbers = pd.to_numeric(labels.categories, errors="coerce").to_numpy(float)
    distinct = len(set(numbers)) == len(numbers) or all(
        n % 1 == 0 and abs(n) < EXACT_INTEGERS for n in numbers
    )
    if cells.levels is None and np.isfinite(numbers).all() and distinct:
        return np.append(numbers, np.nan)[labels.codes]
    return labels


def _are_classes(cells: Cells) -> bool:
    """Whether all cells are like "5 a" and "5 b": school classes, not numbers with flags."""
    return cells.text is not None and bool(
        matches(cells.text, rf"\s*(?:\d\d? [a-z]|{spelling.MISSING_TEXT})\s*").all()
    )


def _numbers_and_words(cells: Cells) -> tuple[list[str], list[str]]:
    """The first distinct cells that are numbers, and those that are text or dates."""
    distinct = pc.unique(pc.utf8_trim_whitespace(cells.text))[: _MOST_CATEGORIES + 1]
    kinds = {cell: spelling.kind_of(cell) for cell in distinct.to_pylist()}
    numbers = [cell for cell in kinds if kinds[cell] == "number"]
    return numbers, [cell for cell in kinds if kinds[cell] in ("text", "date")]


def _are_categories(numbers: list[str], words: list[str]) -> bool:
    """Whether a column with these distinct cells is categorical, and not numbers with typos."""
    codes = len(numbers) <= _MOST_CODES and all(re.fullmatch("[0-9]{1,2}", n) for n in numbers)
    return bool(words) and (len(words) > len(numbers) or codes)


def to_numbers_or_categories(cells: Cells, source: Source) -> Floats | pd.Categorical:
    """Categories for a factor or a column of words. A column of numbers with a typo is an error."""
    if cells.levels is not None or _are_classes(cells):
        return _to_categories(cells, source)
    try:
        return to_numbers(cells, source)
    except NotNumeric:
        numbers, words = _numbers_and_words(cells)
        if not _are_categories(numbers, words):
            raise
    source.notices.clear()
    if numbers:
        text = f"mixes numbers with text such as {quote(words[0])}, so it is read as categories."
        if not re.search(r"\d", words[0]):
            text += f" If that marks a missing value, give {option('missing', words[0])}."
        source.note("mixed", text)
    return _to_categories(cells, source)
