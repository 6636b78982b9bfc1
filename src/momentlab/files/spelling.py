"""How people and programs spell numbers, dates and missing values.

The patterns are for whole, trimmed cells, ignore case, and suit both ``re`` and Arrow's RE2.
"""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

# Parsers drop quotes, so a quoted "NA", which may be a code, is first given an invisible mark.
QUOTED_NA = "NA\u2060"
# In a column of categories, "None" or "-" may be a category.
MISSING_TEXT = rf"|na|{QUOTED_NA}|n/a|nan|<na>|null|\.|#n/a|\\N"
DASH = "[-\u2013\u2014]{1,3}"
MISSING = (
    rf"{MISSING_TEXT}|{DASH}|[+-]nan|n\.a\.?|n\.?d\.?|nat|none|missing|\.{{2,3}}|\.[a-z]|:|\?"
    r"|#(?:na|nv|n/d|n/b|div/0!|value!|num!|ref!|null!|name\?|wert!|zahl!|valeur!|n/a n/a)"
    "|\u2026"
)
TRUE, FALSE = "true|wahr|vrai|verdadero", "false|falsch|faux|falso"

SPACES = " \u00a0\u202f\u2009"
GROUPING = SPACES + "'\u2019"
# Cells with East Asian full-width characters. Only these are normalised (NFKC), since on any other
# cell that would turn a superscript footnote mark into a digit.
FULL_WIDTH = "[ -~]*[\uff01-\uff5e][ -~\uff01-\uff5e]*"
CURRENCY = "(?:US|R|A|C)?[$\u20ac\u00a3\u00a5\u20b9\u20a9\u20bd]"


def number_pattern(decimal: str) -> str:
    """A bare number with this decimal mark, and any usual mark between groups of digits."""
    other = "," if decimal == "." else "."
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:[{other}]\d{{3}})+|(?:[{GROUPING}]\d{{3}})+)"
    if decimal == ".":
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakh and crore
    plain = rf"(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?"
    # Fortran writes 0.15D+04, always with the point and the sign. 1D1 is a code.
    return rf"[+-]?(?:{plain}|\d*[{decimal}]\d+d[+-]\d+)"


# What surrounds a bare number, in the order in which it is removed.
_GAP = f"[{SPACES}]*"
AFFIXES = (
    (r"""^(?:'|=?")([^"]*)"?$""", r"\1"),
    ("[\u2212\u2013]", "-"),
    (rf"^([-+(]?){_GAP}{CURRENCY}{_GAP}", r"\1"),
    (rf"{_GAP}(?:{CURRENCY}|%)(\)?)$", r"\1"),
    (r"^\(([^()]+)\)$", r"-\1"),
    (r"^([^-]*\d)-$", r"-\1"),
    (rf"^([+-])[{SPACES}]+", r"\1"),
)

# Statistical offices mark a value as provisional, estimated and so on, with letters in the order
# of the alphabet. "k", "B", "EUR" and the "S" of a latitude are part of the value.
_LETTERS = "b?c?d?e?f?i?n?p?r?s?u?z?"
STATUS = rf"^(.*\d|:)(?:[{SPACES}]+(?-i:{_LETTERS}|[EPR])|[{SPACES}]*[(\[](?:{_LETTERS})[)\]])$"
# The latest dates of a series are often marked in the same way.
DATE_MARK = r"(?: ?\*+| ?[(\[][a-z]+\.?[)\]]| [epr]| pr(?:ov|el)[a-z]*\.?)"

# The months in the languages of western Europe, in full: "Market 12" is no date.
MONTHS = (
    "jan(?:uar[yi]?|v|vier|eiro)?|j\u00e4n(?:ner)?|ene(?:ro)?|gen(?:naio)?",
    "feb(?:r|ruar[yi]?|rero|braio)?|f[e\u00e9]v(?:r|rier|ereiro)?",
    "mar(?:ch|t?s|[cz\u00e7]o)?|m(?:a|ae|\u00e4)rz?|mr[zt]|maart",
    "a[pvb]r(?:ile?)?",
    "ma[yij]o?|mag(?:gio)?|mei",
    "jun(?:e|io?|ho)?|juin|giu(?:gno)?",
    "jul(?:y|io?|ho)?|juil(?:l|let)?|lug(?:lio)?",
    "aug(?:ust(?:i|us)?)?|ao[u\u00fb]t?|ago(?:sto)?",
    "se(?:pt?|t)|se[pt]?ti?emb(?:er|r[eo])",
    "o[ckut]t(?:ob(?:er|re)|ubr[eo])?",
    "nov(?:i?emb(?:er|r[eo]))?",
    "d[e\u00e9i][csz](?:i?emb(?:er|r[eo]))?",
)
_MONTH = rf"(?P<name>{'|'.join(MONTHS)})\.?"
_YEAR = r"(?P<year>[12]\d{3})"
_ANY_YEAR = r"(?P<year>[12]\d{3}|\d\d)"
_WEEKDAY = r"(?:[a-z]{2,9}\.?,? )?"
_TIME = (
    r"(?:(?:,? +|T)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)?(?: ?(?:Z|UTC|GMT|(?P<zone>[+-]\d\d):?(?P<zone_minute>\d\d)))?)?"
)
# In "a" and "b" the file does not say which is the day.
DATES = (
    rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_TIME}",
    rf"(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.]{_ANY_YEAR}{_TIME}",
    rf"{_YEAR}[- :/]?[qt](?P<quarter>[1-4])",
    rf"q(?P<quarter>[1-4])[- /]{_ANY_YEAR}",
    rf"q(?P<quarter>[1-4]){_YEAR}",  # Q110 is rather an item of a survey
    rf"(?P<quarter>[1-4])[qt][- /]?{_YEAR}",
    rf"{_YEAR}[- ]?[sh](?P<semester>[12])",
    rf"{_YEAR}-?w(?P<week>\d\d)",
    r"(?P<year>1[5-9]\d\d|2[01]\d\d)(?:[-/:]|[- ]?m)(?P<month>\d\d?)",  # 1001-2 is a code
    rf"(?P<month>\d\d?)[-/]{_YEAR}",
    rf"{_WEEKDAY}(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?{_MONTH}[- /,]*{_ANY_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_MONTH}[- ](?P<day>\d\d?)(?:st|nd|rd|th)?[- ,]+{_YEAR}{_TIME}",
    rf"{_MONTH}[- /]?{_ANY_YEAR}",
    rf"{_YEAR}[- ]{_MONTH}",
)

Kind = Literal["missing", "number", "date", "text"]

_NUMBER = f"{number_pattern('.')}|{number_pattern(',')}|[+-]?inf(?:inity)?|{TRUE}|{FALSE}"
_DATE = re.sub(r"\?P<\w+>", "?:", "|".join(DATES))
_KINDS: dict[Kind, re.Pattern[str]] = {
    "missing": re.compile(MISSING, re.IGNORECASE),
    "number": re.compile(_NUMBER, re.IGNORECASE | re.ASCII),
    "date": re.compile(f"(?:{_DATE}){DATE_MARK}?", re.IGNORECASE),
}


def are_spans(cells: Iterable[str]) -> bool:
    """Whether all cells are like 2000-04 and 2005-09: of one length, or one after the other.

    Spans of one year, such as 2023/24, are fiscal years, and those are dates.
    """
    found = [re.fullmatch(r"(\d{4})[-/](\d\d)", cell) for cell in sorted(set(cells))]
    spans = [(int(hit[1]), (int(hit[2]) - int(hit[1])) % 100) for hit in found if hit]
    lengths = {length for _, length in spans}
    if not 1 < len(spans) == len(found) or min(lengths) < 1 or lengths == {1}:
        return False
    in_turn = (0 <= b - a - length <= 1 for (a, length), (b, _) in itertools.pairwise(spans))
    return len(lengths) == 1 or all(in_turn)


@functools.lru_cache(maxsize=1 << 14)
def kind_of(cell: str) -> Kind:
    """What a trimmed cell looks like."""
    if len(cell) > 400:
        return "text"
    for kind, pattern in _KINDS.items():
        if pattern.fullmatch(cell):
            return kind
    if marked := re.fullmatch(STATUS, cell, re.IGNORECASE):
        return kind_of(marked[1])
    if re.fullmatch(FULL_WIDTH, cell):
        cell = unicodedata.normalize("NFKC", cell)
    for affix, bare in AFFIXES:
        cell = re.sub(affix, bare, cell)
    return "number" if _KINDS["number"].fullmatch(cell) else "text"
