"""Matching the names that a user types with those in a file."""

import contextlib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from momentlab.files.decoding import other_readings
from momentlab.files.grid import Grid, Header


def tidy(name: str) -> str:
    """A name without padding, line breaks and invisible characters."""
    visible = re.sub("[\u200b-\u200f\u2060\ufeff]", "", name)
    return " ".join(unicodedata.normalize("NFC", visible).split())


def folded(name: str) -> str:
    """A tidy name in one case and one width."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def _joined(name: str) -> str:
    """R turns the spaces in a name into points, and a formula is easier with underscores."""
    return re.sub(r"[ _.\-]+", " ", folded(name).lstrip("# "))


# From the strictest to the most lenient, so that x and X can be different columns.
_KEYS: tuple[Callable[[str], str], ...] = (tidy, folded, _joined)


class Names:
    """A file's column names. Columns without one are called V1, V2, ... as in R."""

    def __init__(self, grid: Grid) -> None:
        main, *others = grid.headers
        self.shown = tuple(tidy(name) or f"V{j + 1}" for j, name in enumerate(main.names))
        # R's write.csv and pandas' to_csv put the row names first, under no name.
        self.row_names = {
            j
            for j, name in enumerate(main.names)
            if re.fullmatch(r"Unnamed: 0|row\.?names", name)
            or (not name and any(main.names) and j in (0, len(main.names) - 1))
        }
        self._indexes = [(main, self._index(self.shown, key), key) for key in _KEYS]
        for header in grid.headers if grid.guessed_encoding else ():
            # A typed name that some code page spells settles which page the file is in.
            self._indexes.append((header, self._index(header.names, _joined, True), _joined))
        for header in others:
            names = header.names[: len(main.names)]
            self._indexes += [(header, self._index(names, key), key) for key in _KEYS]

    def _index(
        self, names: Sequence[str], key: Callable[[str], str], recode: bool = False
    ) -> dict[str, list[int]]:
        index = defaultdict(list)
        for j, name in enumerate(names[: len(self.shown)]):
            for spelling in {key(s) for s in (other_readings(name) if recode else [name])} - {""}:
                index[spelling].append(j)
        return index

    def named(self, name: str) -> list[int]:
        """The columns that have this name."""
        return (self.find(name) or (None, []))[1]

    def find(self, name: str) -> tuple[Header, list[int]] | None:
        """The header with the closest match for a name, and the columns that match."""
        with contextlib.suppress(UnicodeError):  # UTF-8 typed under an ASCII locale
            name = name.encode(errors="surrogateescape").decode()
        found: Iterator[tuple[Header, list[int]]] = (
            (header, index[key(name)]) for header, index, key in self._indexes if key(name) in index
        )
        return next(found, None)
