"""Matching the names that a user types with those in a file."""

import contextlib
import functools
import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from momentlab.files.decoding import other_readings
from momentlab.files.grid import Grid, Header
from momentlab.sample.calendar import is_time_name

# The rows of a stacked header whose names may be joined.
_MOST_LEVELS = 8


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


def _levels_key(name: str) -> str:
    return _joined(re.sub(r"""[/:|,()'"]""", " ", name)).strip()


def _index(spellings: Iterable[Iterable[str]], key: Callable[[str], str]) -> dict[str, list[int]]:
    """The columns by the key of each of their spellings."""
    index = defaultdict(list)
    for j, names in enumerate(spellings):
        for spelling in set(map(key, names)) - {""}:
            index[spelling].append(j)
    return index


class Names:
    """A file's column names. Columns without one are called V1, V2, ... as in R.

    Attributes
    ----------
    shown : tuple of str
        The names of the main header. One that fits several columns is joined with another level.
    row_names : set of int
        The columns that only label the rows.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid, main = grid, grid.headers[0]
        self._width = len(main.names)
        self.row_names = self._row_name_columns()
        self._indexes: dict[tuple[int, int], dict[str, list[int]]] = {}
        shown = [tidy(name) for name in main.names]
        if len(grid.stack) > 1:
            shown = self._told_apart(shown)
        self.shown = tuple(name or f"V{j + 1}" for j, name in enumerate(shown))
        self._shown = {name: j for j, name in enumerate(self.shown) if name != tidy(main.names[j])}

    def _row_name_columns(self) -> set[int]:
        """The columns that R or pandas named as row names, and those at an end without a name."""
        main = self._grid.headers[0]
        # The last column is not unnamed if a merged cell to its left covers it.
        covered = len(self._grid.stack) > 1 and self._spread(main)[-1]
        ends = (0,) if covered else (0, self._width - 1)
        return {
            j
            for j, name in enumerate(main.names)
            if re.fullmatch(r"Unnamed: 0|row\.?names", name)
            or (not name and j in ends and any(main.names))
        }

    def find(self, name: str) -> dict[int, int]:
        """The columns that a name fits, each with the number of the row in which it does."""
        with contextlib.suppress(UnicodeError):  # UTF-8 typed under an ASCII locale
            name = name.encode(errors="surrogateescape").decode()
        main = self._grid.headers[0]
        number = int(name[1:]) if re.fullmatch(r"[V#][1-9][0-9]{0,8}", name) else 0
        by_position = {number - 1: main.row} if 0 < number <= self._width else {}
        if name.startswith("#") and by_position and name not in self.shown:
            return by_position
        if found := self._in_headers(name):
            return found
        if (j := self._shown.get(name, self._shown.get(name.upper()))) is not None:
            return {j: main.row}
        if levels := self._joined_levels.get(_levels_key(name)):
            return dict.fromkeys(levels, main.row)
        # If the file has names such as V1, a V2 that it lacks is a mistake, not a position.
        return {} if self.has_own_v else by_position

    @functools.cached_property
    def has_own_v(self) -> bool:
        """Whether the header has a name such as V1."""
        return any(re.fullmatch(r"[Vv]\d+", name) for name in self._grid.headers[0].names)

    def _in_headers(self, name: str) -> dict[int, int]:
        """The closest matches in the rows that touch the main header, or else in the others."""
        main = self._grid.headers[0]
        # Rows with no blank line between them have the same value here.
        gaps = {header.row: header.row - i for i, header in enumerate(self._grid.stack)}
        near: dict[int, int] = {}
        far: dict[int, int] = {}
        for header in self._grid.headers:
            for j in self._in_header(name, header):
                # The first cell of a row other than the main one labels that row, not a column.
                touches = header is main or (j > 0 and gaps.get(header.row) == gaps.get(main.row))
                (near if touches else far).setdefault(j, header.row)
        return dict(sorted((near or far).items()))

    def _in_header(self, name: str, header: Header) -> list[int]:
        # If the code page was guessed, the last attempt decodes the header in each of the others.
        for level, key in enumerate((*_KEYS, _joined) if self._grid.guessed_encoding else _KEYS):
            if (header.row, level) not in self._indexes:
                spell = other_readings if level == len(_KEYS) else lambda text: [text]
                self._indexes[header.row, level] = _index(map(spell, self._spread(header)), key)
            if columns := self._indexes[header.row, level].get(key(name)):
                return columns
        return []

    def _spread(self, header: Header) -> Sequence[str]:
        """A row's names, with each repeated over its group if the next row is like A, B, A, B."""
        for lower in self._grid.stack:
            names = list(filter(None, lower.names))
            if lower.row == header.row + 1 and 1 < len(set(names)) < len(names) - 1:
                return [upper for upper, _ in self._join(header, lower)]
        return header.names[: self._width]

    def _join(self, upper: Header, lower: Header) -> list[tuple[str, str]]:
        """Each column's names in two rows. A merged cell above leaves blanks to its right."""
        above, below = (
            [*map(tidy, h.names), *[""] * self._width][: self._width] for h in (upper, lower)
        )
        for j in range(1, self._width):
            above[j] = above[j] or (below[j] and above[j - 1])
        return list(zip(above, below, strict=True))

    @functools.cached_property
    def _joined_levels(self) -> dict[str, list[int]]:
        stack = self._grid.stack[:_MOST_LEVELS]
        pairs = [self._join(upper, lower) for upper, lower in itertools.combinations(stack, 2)]
        spellings = (
            [text for a, b in column if a and b for text in (f"{a} {b}", f"{b} {a}")]
            for column in zip(*pairs, strict=True)
        )
        return _index(spellings, _levels_key)

    def _told_apart(self, names: Sequence[str]) -> list[str]:
        """The names, with those that fit no column or several joined to the nearest other row."""
        shown = list(names)
        ambiguous = self._ambiguous(names)
        for joined in self._joined_with_main():
            if not ambiguous:
                break
            counts = Counter([*(joined[j] for j in ambiguous), *shown])
            for j in ambiguous:
                if counts[joined[j]] == 1:
                    shown[j] = joined[j]
            ambiguous = [j for j in ambiguous if shown[j] == names[j]]
        # pandas writes the name of the dates alone in a last row.
        last = self._grid.stack[-1].names
        if is_time_name(last[0]) and not any(last[1:]):
            shown[0] = tidy(last[0])
        return shown

    def _ambiguous(self, names: Sequence[str]) -> list[int]:
        """The columns, other than row names, whose name fits no column or several."""
        fits = [len(self._in_headers(name)) for name in names]
        return [j for j, columns in enumerate(fits) if columns != 1 and j not in self.row_names]

    def _joined_with_main(self) -> Iterator[list[str]]:
        """The main names joined to those of each other row of the header, the nearest first."""
        main = self._grid.headers[0]
        others = [header for header in self._grid.stack if header.row != main.row]
        others.sort(key=lambda header: abs(header.row - main.row))
        for other in others[:_MOST_LEVELS]:
            yield [" ".join(pair).strip() for pair in self._join(*sorted([main, other]))]
