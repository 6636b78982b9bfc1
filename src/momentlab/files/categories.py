"""From a column's cells to categories, identifiers or text."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.files import spelling
from momentlab.files.grid import EXACT_INTEGERS, Cells, matches, quote, repeats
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


def _as_written(cells: Cells, source: Source) -> pa.ChunkedArray:
    """The cells' text, which is empty where a value is missing."""
    if cells.text is None:
        numbers = pa.array(to_labels(cells, source), from_pandas=True)
        cells = Cells.from_arrow(numbers.cast(pa.string()))
    text = trimmed_text(Cells(cells.text), source.options)
    if cells.levels is not None or not (absent := matches(text, spelling.MISSING_TEXT)).any():
        return text
    # Among codes such as EU, an NA is a code too if it is quoted, or the format has its own mark.
    quoted = spelling.QUOTED_NA if source.grid.is_laid_out else "NA"
    others = text.filter(~absent)
    if not source.options.default_missing:
        absent[:] = False
    elif matches(others, "(?-i:[A-Z0-9]{1,3})").all() and matches(others, r".*\D.*").any():
        absent &= ~(codes := pc.equal(text, quoted).to_numpy())
        if not codes.any() and matches(text, "(?-i:NA)").any() and matches(others, "..").all():
            source.note(
                "NA",
                f"has NA among codes such as {others[0].as_py()!r}, read as missing. If it is a "
                f"code, give {option('default_missing', False)}.",
            )
    return pc.replace_substring(replace_cells(text, absent, ""), spelling.QUOTED_NA, "NA")


def to_categories(cells: Cells, source: Source, limited: bool = True) -> pd.Categorical:
    """In their declared order, or else sorted."""
    text = _as_written(cells, source)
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
        return to_categories(cells, source, limited=False)
    text = _as_written(cells, source)
    return replace_cells(text, pc.equal(text, "").to_numpy(), None).to_pandas().array


def to_labels(cells: Cells, source: Source) -> Floats | pd.Categorical:
    """Identifiers of clusters, units or groups.

    They are numbers if all read as such, unless that would merge two, as it would 07 and 7.
    """
    if cells.text is None:
        assert cells.numbers is not None
        declared = np.isin(cells.numbers, numeric_codes(source.options))
        return np.where(declared, np.nan, cells.numbers)
    labels = to_categories(cells, source, limited=False)
    numbers = pd.to_numeric(labels.categories, errors="coerce").to_numpy(float)
    if cells.levels is not None or not (np.abs(numbers) < EXACT_INTEGERS).all():
        return labels
    if (twins := pd.Index(numbers).duplicated(keep=False)).any():
        pair = " and ".join(labels.categories[numbers == numbers[twins.argmax()]][:2].map(quote))
        source.note("twins", f"has {pair}, read as two labels.")
        return labels
    return np.append(numbers, np.nan)[labels.codes]


def numbers_unless_labels(cells: Cells, source: Source) -> Floats | None:
    """The numbers, or None if they would merge whole numbers that are written differently."""
    values = to_numbers(cells, source)
    # Many different decimals are measurements, in which 2.5 and 2.50 are one.
    if cells.text is None or ((values[:100] % 1 > 0).any() and not repeats(cells.text)):
        return values
    text = pc.utf8_trim_whitespace(cells.text)
    if not matches(text, r"0\d+|\d+e\d+|\d{16,}|\d+[.,]\d+0").any():
        return values
    plain = matches(text, r"\d+(?:e\d+)?|\d+[.,]\d*[1-9]0*") & ~np.isnan(values)
    pairs = pa.table({"cell": text, "value": values}).filter(plain)
    spelt = pairs.group_by(["cell", "value"], use_threads=False).aggregate([]).to_pandas()
    remedy = f"If they are labels, give {option('text', source.name)}."
    if len(twins := spelt[spelt["value"].duplicated(keep=False)].sort_values(["value", "cell"])):
        pair = " and ".join(map(quote, twins["cell"][:2]))
        if (plain | np.isnan(values)).all() and spelt["cell"].str.isalnum().all():
            source.notices.clear()
            source.note("labels", f"has {pair}, which are one number, so it is read as labels.")
            return None
        source.note("merged", f"has {pair}, read as one number. {remedy}")
    elif len(odd := spelt["cell"][spelt["cell"].str.fullmatch(r"0\d\d+|\d+E\d+")]):
        source.note("padded", f"has cells such as {quote(odd.iloc[0])}, read as numbers. {remedy}")
    return values


def _are_classes(cells: Cells) -> bool:
    """Whether all cells are like "5 a" and "5 b": school classes, not numbers with flags."""
    return cells.text is not None and bool(
        matches(cells.text, rf"\s*(?:\d\d? [a-z]|{spelling.MISSING_TEXT})\s*").all()
    )


def _numbers_and_words(cells: Cells) -> tuple[list[str], list[str]]:
    """The first distinct cells that are numbers, and those that are text or dates."""
    distinct = pc.unique(pc.utf8_trim_whitespace(cells.text))[: _MOST_CATEGORIES + 1]
    # Beside words, 1E1 is a code like 1D1.
    kinds = {
        cell: "text" if re.fullmatch(r"\d+E\d+", cell) else spelling.kind_of(cell)
        for cell in distinct.to_pylist()
    }
    numbers = [cell for cell in kinds if kinds[cell] == "number"]
    return numbers, [cell for cell in kinds if kinds[cell] in ("text", "date")]


def _are_categories(numbers: list[str], words: list[str]) -> bool:
    """Whether a column with these distinct cells is categorical, and not numbers with typos."""
    codes = len(numbers) <= _MOST_CODES and all(re.fullmatch("[0-9]{1,2}", n) for n in numbers)
    return bool(words) and (len(words) > len(numbers) or codes)


def to_numbers_or_categories(cells: Cells, source: Source) -> Floats | pd.Categorical:
    """Categories for a factor or a column of words. A column of numbers with a typo is an error."""
    if cells.levels is not None or _are_classes(cells):
        return to_categories(cells, source)
    try:
        values = numbers_unless_labels(cells, source)
        return to_categories(cells, source) if values is None else values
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
    return to_categories(cells, source)
