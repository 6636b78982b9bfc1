"""Naming an option in a message: as a keyword in Python, and as a flag on the command line."""

import contextlib
import re
from collections.abc import Iterator
from contextvars import ContextVar

_AS_FLAGS = ContextVar("as_flags", default=False)


@contextlib.contextmanager
def naming_flags() -> Iterator[None]:
    """Within this, ``option`` names flags."""
    token = _AS_FLAGS.set(True)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)


def on_command_line() -> bool:
    """Whether messages are for the user of a command."""
    return _AS_FLAGS.get()


def option(name: str, value: object = None) -> str:
    """``last_row=9`` or ``--last-row 9``, as the user would type it."""
    if not _AS_FLAGS.get():
        return f"{name}=" if value is None else f"{name}={value!r}"
    flag = "--" + name.replace("_", "-")
    if value is None or value is True:
        return flag
    if value is False:
        return "--no-" + flag[2:]
    typed = str(value) if re.fullmatch(r"[\w.+-]+", str(value)) else repr(value)
    # After a space, a leading minus would start another flag.
    return f"{flag}={typed}" if str(value).startswith("-") else f"{flag} {typed}"
