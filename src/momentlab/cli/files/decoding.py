"""From bytes to text."""

from pathlib import Path


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """A small text file, such as a model, in any usual encoding and with plain line ends."""
    return Path(path).read_text(encoding=encoding or "utf-8-sig")
