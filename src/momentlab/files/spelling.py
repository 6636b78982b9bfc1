"""How people and programs spell numbers, dates and missing values.

The patterns are for whole, trimmed cells, ignore case, and suit both ``re`` and Arrow's RE2.
"""

import functools
import re
import unicodedata
from typing import Literal

# In a column of categories, "None" or "-" may be a category.
MISSING_TEXT = r"|na|n/a|nan|<na>|null|\.|#n/a|\\N"
DASH = "[-\u2013\u2014]{1,3}"
MISSING = (
    rf"{MISSING_TEXT}|{DASH}|[+-]nan|n\.a\.?|n\.?d\.?|nat|none|missing|\.{{2,3}}|\.[a-z]|:|\?"
    r"|#(?:na|nv|n/d|n/b|div/0!|value!|num!|ref!|null!|name\?|wert!|zahl!|valeur!|n/a n/a)"
    "|\u2026"
)
TRUE, FALSE = "true|wahr|vrai|verdadero", "false|falsch|faux|falso"

SPACES = " \u00a0\u202f\u2009"
GROUPING = SPACES + "'\u2019"
# East Asian digits. Unicode's own folding, used on any cell, would turn a footnote into a digit.
FULL_WIDTH = "[ -~]*[\uff01-\uff5e][ -~\uff01-\uff5e]*"
CURRENCY = "(?:US|R|A|C)?[$\u20ac\u00a3\u00a5\u20b9\u20a9\u20bd]"


def number_pattern(decimal: str) -> str:
    """A bare number with this decimal mark, and any usual mark between groups of digits."""
    other = "," if decimal == "." else "."
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:[{other}]\d{{3}})+|(?:[{GROUPING}]\d{{3}})+)"
    if decimal == ".":
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakh and crore
    return rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[ed][+-]?\d+)?"


# What surrounds a bare number, in the order in which it is removed.
_GAP = f"[{SPACES}]*"
DRESSINGS = (
    (r"""^(?:'|=?")([^"]*)"?$""", r"\1"),
    ("[\u2212\u2013]", "-"),
    (rf"^([-+(]?){_GAP}{CURRENCY}{_GAP}", r"\1"),
    (rf"{_GAP}(?:{CURRENCY}|%)(\)?)$", r"\1"),
    (r"^\(([^()]+)\)$", r"-\1"),
    (r"^([^-]*\d)-$", r"-\1"),
    (rf"^([+-])[{SPACES}]+", r"\1"),
)

# Statistical offices mark a value as provisional, estimated and so on. "k", "m" and "bn" are
# not among their letters, since they would change the value.
_LETTERS = "[cdefinprsuz]{1,3}|b(?:[cdefiprsuz][cdefinprsuz]?)?"
STATUS = rf"^(.*\d|:)(?:[{SPACES}]+(?:{_LETTERS})|[{SPACES}]*[(\[](?:{_LETTERS})[)\]])$"

# The first letters of the months in the languages of western Europe.
MONTHS = (
    "jan|ene|gen",
    "feb|f[e\u00e9]v",
    "m[a\u00e4]r|mr[zt]",
    "a[pvb]r",
    "ma[yigj]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[u\u00fb]|ago",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "d[e\u00e9i][cz]",
)
_MONTH = rf"(?P<name>(?:{'|'.join(MONTHS)})[a-z]*)\.?"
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
    rf"q(?P<quarter>[1-4])[- /]?{_ANY_YEAR}",
    rf"(?P<quarter>[1-4])[qt][- /]?{_YEAR}",
    rf"{_YEAR}[- ]?[sh](?P<semester>[12])",
    rf"{_YEAR}-?w(?P<week>\d\d)",
    rf"{_YEAR}(?:[-/:]|[- ]?m)(?P<month>\d\d?)",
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
    "date": re.compile(_DATE, re.IGNORECASE),
}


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
    for dressing, bare in DRESSINGS:
        cell = re.sub(dressing, bare, cell)
    return "number" if _KINDS["number"].fullmatch(cell) else "text"
