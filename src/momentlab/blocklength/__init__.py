"""Block lengths by the rule of Politis and White (2004) and Patton, Politis and White (2009)."""

from typing import Any

import momentlab


def __getattr__(name: str) -> Any:
    """These two read a user's data, so they lie in a higher layer. They were released here."""
    if name in ("BlockLengths", "block_length"):
        return getattr(momentlab, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
