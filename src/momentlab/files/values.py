"""From a column's cells to numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.files import spelling
from momentlab.files.grid import (
    JUDGED_COLUMNS,
    PREVIEW_ROWS,
    Cells,
    Grid,
    Rows,
    count,
    matches,
    notify,
    quote,
)
from momentlab.files.names import tidy
from momentlab.files.options import Options

_MARKS = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_EVIDENT_POINT = re.compile(r"-?(0\.\d+|\d{1,3}\.(\d\d?|\d{5,}))")
_USUAL_CODES = (99, 999, 9999, 99999, 999999, 99.9, 99.99, 999.9, 999.99)


class NotNumeric(InputError):
    """A cell is neither a number nor missing."""


@dataclass(frozen=True)
class Source:
    """A column's place in its file, for the messages and the evidence that a reading needs."""

    name: str
    position: int
    rows: Rows
    grid: Grid
    options: Options
    # What the reading has to say of the column, by topic, so that like notices can be joined.
    notices: dict[str, str] = field(default_factory=dict)

    def note(self, topic: str, text: str) -> None:
        """Keep a notice, which starts with the column's name."""
        self.notices.setdefault(topic, f"Column {self.name!r} {text}")

    def cite(self, text: pa.ChunkedArray, where: np.ndarray) -> str:
        """The first cell at which ``where`` holds."""
        i = int(where.argmax())
        return f"{quote(tidy(text[i].as_py()))} in row {self.rows[i]}"


def report(sources: Iterable[Source]) -> None:
    """Issue the columns' notices. Where many share a topic, one notice lists them all."""
    topics: dict[str, list[Source]] = {}
    for source in sources:
        for topic in source.notices:
            topics.setdefault(topic, []).append(source)
    for topic, (first, *others) in topics.items():
        if len(others) < 3:
            for source in (first, *others):
                notify(source.notices[topic])
            continue
        listed = ", ".join(repr(source.name) for source in others[:12])
        listed += ", ..." if len(others) > 12 else ""
        notify(
            f"{first.notices[topic]} The like holds for {len(others):,} more columns ({listed})."
        )


def replace_cells(text: pa.ChunkedArray, where: np.ndarray, value: str | None) -> pa.ChunkedArray:
    """The text with one value in place of some cells."""
    return pc.if_else(where, pa.scalar(value, pa.string()), text) if where.any() else text


def trimmed_text(cells: Cells, options: Options) -> pa.ChunkedArray:
    """The text that is still to be read. All other cells are empty."""
    text = pc.utf8_trim_whitespace(cells.text)
    if marks := [*options.missing, *[spelling.QUOTED_NA] * ("NA" in options.missing)]:
        text = replace_cells(text, pc.is_in(text, pa.array(marks)).to_numpy(), "")
    return text if cells.numbers is None else replace_cells(text, ~np.isnan(cells.numbers), "")


def _readable(text: pa.ChunkedArray) -> dict[str, np.ndarray]:
    return {mark: matches(text, spelling.number_pattern(mark)) for mark in _MARKS}


def marks_shown(columns: Iterable[Cells]) -> set[str]:
    """The decimal marks that some cell proves, as 0,5 or 1,234.5 do."""
    pieces = [p for c in columns if c.text is not None for p in trimmed_text(c, Options()).chunks]
    text = pa.chunked_array([pa.concat_arrays(pieces)] if pieces else [], pa.string())
    # Periods such as 2020.1 or 01.2020 say nothing of numbers.
    text = text.filter(~matches(text, r"(?:19|20)\d\d\.\d\d?|\d\d?\.(?:19|20)\d\d|\d+\."))
    fits = _readable(text)
    return {mark for mark in _MARKS if (fits[mark] & ~fits[_OTHER[mark]]).any()}


def _decimal_mark(text: pa.ChunkedArray, fits: dict[str, np.ndarray], source: Source) -> str:
    """The column's decimal mark: as given, or proved by the column, or by the rest of the file."""
    only = {mark: fits[mark] & ~fits[_OTHER[mark]] for mark in _MARKS}
    if given := source.options.decimal:
        if only[_OTHER[given]].any():
            raise InputError(
                f"Column {source.name!r} has {source.cite(text, only[_OTHER[given]])}, which is "
                f"no number with a decimal {_MARKS[given]}. Correct it, or change "
                f"{option('decimal')}."
            )
        return given
    proved = [mark for mark in _MARKS if only[mark].any()]
    if len(proved) == 2:
        raise InputError(
            f"Column {source.name!r} has both {source.cite(text, only['.'])} and "
            f"{source.cite(text, only[','])}. Use one decimal mark throughout."
        )
    has = {mark: pc.match_substring(text, mark).to_numpy() for mark in _MARKS}
    ambiguous = fits["."] & fits[","] & (has["."] | has[","])
    used = [mark for mark in _MARKS if (ambiguous & has[mark]).any()]
    # To overrule cells such as 1.234, a cell must have both marks, as 1.234,5 has. Otherwise one
    # mistyped 1,5 would turn all of the column's decimals into thousands.
    if proved and (used in ([], proved) or (only[proved[0]] & has[_OTHER[proved[0]]]).any()):
        return proved[0]
    return _settle_mark(text, ambiguous, used, proved, source) if used else "."


def _settle_mark(
    text: pa.ChunkedArray, ambiguous: np.ndarray, used: list[str], proved: list[str], source: Source
) -> str:
    """The decimal mark of a column with cells such as 1.234, from the rest of the file."""
    separator = source.grid.separator
    judged = range(min(len(source.grid.preview), JUDGED_COLUMNS))
    shown = marks_shown(source.grid.preview[j] for j in judged if j != source.position)
    # Follow the other columns, unless they show decimal commas in a comma-separated file: that is
    # rare, and their "1,2" may be a list.
    if len(shown) == 1 and proved in ([], list(shown)) and (separator, shown) != (",", {","}):
        return shown.pop()
    evidence = f"has {source.cite(text, ambiguous)}"
    # The point is decimal unless something suggests thousands: a semicolon for a separator, which
    # is usual where decimals have commas, or outside comma-separated files 987 beside 1.234.
    if used == ["."] and not proved and not shown:
        whole = matches(text, r"[+-]?\d{3}").any()
        if separator == "," or (separator == " " and not whole):
            return "."
        if separator != ";" and not whole:
            remedy = f"If the point marks thousands, give {option('decimal', 'comma')}."
            source.note("decimal", f"{evidence}, read as a decimal. {remedy}")
            return "."
    raise InputError(
        f"Column {source.name!r} {evidence}, where the {_MARKS[used[0]]} may mark decimals or "
        f"thousands. Give the decimal mark with {option('decimal', 'point')} "
        f"or {option('decimal', 'comma')}."
    )


def _strip_affixes(text: pa.ChunkedArray, source: Source) -> tuple[pa.ChunkedArray, bool]:
    """The numbers without currency signs, brackets and the like, and whether they had a %."""
    bare = text
    if (wide := matches(text, spelling.FULL_WIDTH)).any():
        bare = pc.if_else(wide, pc.utf8_normalize(text, "NFKC"), text)
    percent = pc.match_substring(bare, "%").to_numpy()
    for affix, replacement in spelling.AFFIXES:
        bare = pc.replace_substring_regex(bare, affix, replacement)
    fits = _readable(bare)
    numeric = fits["."] | fits[","]
    if (percent & numeric).any() and (numeric & ~percent).any():
        raise InputError(
            f"Column {source.name!r} has both {source.cite(text, percent & numeric)} and "
            f"{source.cite(text, numeric & ~percent)}. Write all of them or none as percentages."
        )
    signs = pc.extract_regex(text.filter(numeric), f"(?P<sign>{spelling.CURRENCY})")
    if len(used := pc.unique(pc.struct_field(signs.drop_null(), "sign"))) > 1:
        raise InputError(
            f"Column {source.name!r} mixes the currencies {used[0]} and {used[1]}. Convert to one."
        )
    return pc.if_else(numeric, bare, text), bool((percent & numeric).any())


def _cast(text: pa.ChunkedArray) -> Floats:
    return np.array(text.cast(pa.float64()).to_numpy())


def quick_missing(options: Options) -> list[str]:
    """The commonest marks of a missing number, and the user's."""
    usual = ["NA", spelling.QUOTED_NA, ".", "#N/A"] * options.default_missing
    return ["", *usual, *options.missing]


def _parse_plain(text: pa.ChunkedArray, source: Source) -> Floats | None:
    """The quick way, for bare numbers whose decimal mark is evident in the first rows."""
    mark = source.options.decimal
    if mark is None and any(map(_EVIDENT_POINT.fullmatch, text[:5].to_pylist())):
        mark = "."
    if mark is None:
        shown = marks_shown([Cells(text[:PREVIEW_ROWS])])
        if len(shown) != 1 and pc.any(pc.match_substring(text, ".")).as_py():
            return None
        mark = shown.pop() if len(shown) == 1 else "."
    text = replace_cells(
        text, pc.is_in(text, pa.array(quick_missing(source.options))).to_numpy(), None
    )
    if mark == ",":
        if pc.any(pc.match_substring(text, ".")).as_py():
            return None
        text = pc.replace_substring(text, ",", ".")
    try:
        return _cast(text)
    except pa.ArrowInvalid:
        return None


def _without_status(text: pa.ChunkedArray, source: Source) -> pa.ChunkedArray:
    """The cells without the letters that mark a value as provisional, say."""
    marked = matches(text, spelling.STATUS)
    # Among other letters "bn" is b and n, but alone it is billions.
    if not marked.any() or matches(text.filter(marked), ".*[1-9].* bn").all():
        return text
    source.note(
        "status",
        f"has {count(int(marked.sum()), 'cell')} with a status letter, such as "
        f"{source.cite(text, marked)}. The values were kept and the letters ignored.",
    )
    return pc.replace_substring_regex(text, f"(?i){spelling.STATUS}", r"\1")


def _parse(original: pa.ChunkedArray, source: Source) -> Floats:
    text, percent = _without_status(original, source), False
    absent = matches(text, spelling.MISSING if source.options.default_missing else "")
    fits = _readable(text)
    if not (absent | fits["."] | fits[","]).all():
        for word, value in ((spelling.TRUE, "1"), (spelling.FALSE, "0")):
            text = replace_cells(text, matches(text, word), value)
        text = replace_cells(text, matches(text, "[+-]?inf(?:inity)?"), "1e999")
        text, percent = _strip_affixes(text, source)
        fits = _readable(text)
    if (words := ~(absent | fits["."] | fits[","])).any():
        raise _not_numeric(original, words, fits["."] | fits[","], source)
    mark = _decimal_mark(text, fits, source)
    if percent:
        source.note("percent", "holds percentages, read as fractions: 5% is 0.05.")
    if (dashes := matches(original, spelling.DASH)).any():
        source.note(
            "dash",
            f"has {source.cite(original, dashes)}, read as missing. "
            "If a dash stands for zero, write 0.",
        )
    text = replace_cells(text, absent, None)
    text = pc.replace_substring_regex(text, f"[{_OTHER[mark]}{spelling.GROUPING}]", "")
    text = pc.replace_substring(pc.replace_substring(pc.ascii_lower(text), "d", "e"), ",", ".")
    return _cast(text) / 100 if percent else _cast(text)


def _not_numeric(
    text: pa.ChunkedArray, words: np.ndarray, numeric: np.ndarray, source: Source
) -> NotNumeric:
    first = int(words.argmax())
    cell = text[first].as_py()
    if spelling.kind_of(cell) == "date":
        remedy = "It is a date: correct it, or choose a column of numbers."
    elif not numeric.any() and len(pc.unique(text.filter(words))) > 1:
        remedy = "Choose a column of numbers, or recode this one."
    else:
        # Suggest an option only if it would discard no number, in this cell or in other rows.
        row, ways = int(source.rows[first]), []
        if not re.search(r"\d", cell):
            ways.append(f"{option('missing', cell[:60])} if it marks a missing value")
            if numeric.any() and not numeric[:first].any():
                start = int(source.rows[numeric.argmax()])
                ways.append(f"{option('first_row', start)} if the data start below it")
            if numeric.any() and not numeric[first:].any():
                ways.append(f"{option('last_row', row - 1)} if the data end above it")
        remedy = f"Correct it; or give {', or '.join(ways)}." if ways else "Correct it."
    if source.grid.guessed_encoding and not cell.isascii():
        remedy += f" If it is misspelt here, give the file's code page with {option('encoding')}."
    return NotNumeric(
        f"Column {source.name!r} has {source.cite(text, words)}, which is not a number. {remedy}"
    )


def numeric_codes(options: Options) -> list[float]:
    """The user's marks of a missing value that are numbers."""
    plain = r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?"
    return [float(code.replace(",", ".")) for code in options.missing if re.fullmatch(plain, code)]


def _note_codes(values: Floats, cells: Cells, source: Source) -> None:
    """Point out numbers that may be codes: those with value labels, or an outlying 999."""
    codes = [code for code in cells.labels if (values == code).any()]
    if codes and not np.isin(values[~np.isnan(values)], (0, 1)).all():
        listed = [f"{code:g} = {quote(cells.labels[code])}" for code in sorted(codes)]
        listed[2:-2] = ["..."] if len(listed) > 5 else listed[2:-2]
        source.note(
            "labels",
            f"has value labels ({', '.join(listed)}), and its codes are read as numbers. "
            f"Declare any that mean no answer with {option('missing')}.",
        )
        return
    for extreme in {np.fmin.reduce(values), np.fmax.reduce(values)}:
        if np.isclose(abs(extreme), _USUAL_CODES, rtol=1e-7).any():
            rest = values[(values != extreme) & ~np.isnan(values)]
            if rest.size > 4 and np.abs(rest - extreme).min() > max(np.ptp(rest), 1):
                code = int(extreme) if extreme % 1 == 0 else round(float(extreme), 2)
                source.note(
                    f"code {code}",
                    f"has {code} in row {source.rows[(values == extreme).argmax()]}, far from its "
                    f"other values. If that marks a missing value, give {option('missing', code)}.",
                )


def to_numbers(cells: Cells, source: Source) -> Floats:
    """Finite numbers, and NaN where one is missing."""
    values = cells.numbers
    if cells.text is not None:
        text = trimmed_text(cells, source.options)
        parsed = _parse_plain(text, source)
        parsed = _parse(text, source) if parsed is None else parsed
        values = parsed if values is None else np.where(np.isnan(values), parsed, values)
    assert values is not None
    for code in numeric_codes(source.options):
        with np.errstate(over="ignore"):  # Stata stores single precision by default
            values = np.where(np.isin(values, [code, float(np.float32(code))]), np.nan, values)
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f"Column {source.name!r} is infinite in row {source.rows[infinite.argmax()]}. "
            "Correct the value, or leave its cell empty."
        )
    _note_codes(values, cells, source)
    return values
