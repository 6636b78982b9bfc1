"""What a user can say about a file, in Python and on the command line alike."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NoReturn

from momentlab.core.advice import option
from momentlab.core.errors import InputError

# The separator of a file with one column: a character that never reaches the parser.
NO_SEPARATOR = "\0"
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "none": NO_SEPARATOR}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class Options:
    """The options of ``read_table``, which describes them. ``checked`` takes a user's values."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    first_row: int | None = None
    last_row: int | None = None
    missing: tuple[str, ...] = ()
    skip_missing: bool = False
    skip_blank_rows: bool = False
    date_order: str | None = None
    text: tuple[str, ...] = ()
    default_missing: bool = True

    @classmethod
    def checked(cls, **given: Any) -> "Options":
        """Options in their one internal spelling. None stands for the default."""
        values = {
            name: _CHECKS[name](name, value) for name, value in given.items() if value is not None
        }
        options = cls(**values)
        header, first, last = options.header_row, options.first_row, options.last_row
        if first and header and first <= header:
            _refuse("first_row", first, f"a row below {option('header_row', header)}")
        if first and last and last < first:
            _refuse("last_row", last, f"a row from {option('first_row', first)} on")
        return options


def no_data(options: Options) -> InputError:
    """The error for a file, or a stretch of its rows, that is empty."""
    rows = {name: getattr(options, name) for name in ("header_row", "first_row", "last_row")}
    given = " and ".join(option(name, row) for name, row in rows.items() if row)
    return InputError(
        f"The file holds no data: no rows were found. Check {given or 'that it is the right file'}."
    )


def _refuse(name: str, value: object, wanted: str) -> NoReturn:
    raise InputError(f"{option(name, value)} cannot be used. Give {wanted}.")


def _separator(name: str, value: Any) -> str:
    text = "tab" if value == "\\t" else str(value)
    if text in SEPARATORS:
        return SEPARATORS[text]
    if len(text) != 1 or not text.isascii() or text.isalnum() or text in '"\r\n':
        _refuse(name, value, f"{', '.join(SEPARATORS)} or one symbol")
    return text


def _decimal(name: str, value: Any) -> str:
    return _DECIMALS.get(str(value)) or _refuse(name, value, "point or comma")


def _date_order(name: str, value: Any) -> str:
    return value if value in ("dmy", "mdy") else _refuse(name, value, "dmy or mdy")


def _encoding(name: str, value: Any) -> str:
    try:
        "a".encode(value)
    except (LookupError, TypeError, ValueError):
        _refuse(name, value, "a code page such as utf-8 or cp1250")
    return value


def _row(name: str, value: Any) -> int:
    lowest = 0 if name == "header_row" else 1
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (whole and lowest <= value < 10**9):
        _refuse(name, value, f"a row's number, from {lowest} on")
    return int(value)


def _marks(name: str, value: Any) -> tuple[str, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(str(mark).strip() for mark in (value if several else [value]))


_CHECKS: dict[str, Any] = {
    "sheet": lambda name, value: str(value),
    "encoding": _encoding,
    "separator": _separator,
    "decimal": _decimal,
    "header_row": _row,
    "first_row": _row,
    "last_row": _row,
    "missing": _marks,
    "text": _marks,
    **dict.fromkeys(("skip_missing", "skip_blank_rows", "default_missing"), lambda _, x: bool(x)),
    "date_order": _date_order,
}
