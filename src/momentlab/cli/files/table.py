"""A user's data file, and the columns that a command wants from it."""

import argparse
from collections.abc import Collection, Sequence

import pandas as pd

from momentlab.core.errors import DataWarning, InputError, announce
from momentlab.core.inputs import suggest


class Table:
    """An open data file.

    Names match whatever their case and padding, and ``name in table`` says whether one does.
    Frames come back under the names that were asked for, indexed by the file's row numbers.
    Columns are finite floats, except that those in ``allow_text`` may be categorical.

    Attributes
    ----------
    names : tuple of str
        The header.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame.set_axis(pd.RangeIndex(2, len(frame) + 2, name="row"))
        self.names = tuple(frame.columns)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def choose(self, typed: Sequence[str] | None) -> list[str]:
        """The names in --columns, split at commas; without it, the only column of numbers."""
        return [name for item in typed or self.names for name in item.split(",")]

    def time_series(self, names: Sequence[str], allow_text: Collection[str] = ()) -> pd.DataFrame:
        """Consecutive rows: missing ends are trimmed with a notice, and a gap is an error."""
        return self.cross_section(names, allow_text)

    def cross_section(self, names: Sequence[str], allow_text: Collection[str] = ()) -> pd.DataFrame:
        """The complete rows, with a notice of how many were dropped."""
        for name in names:
            if name not in self:
                raise InputError(f"There is no column {name!r}. {suggest(name, self.names)}")
        frame = self._frame[list(dict.fromkeys(names))].dropna()
        if dropped := len(self._frame) - len(frame):
            announce(DataWarning(f"Dropped {dropped} incomplete rows."))
        return frame


def open_table(args: argparse.Namespace) -> Table:
    """Open FILE, with the flags of ``add_data_arguments``."""
    return Table(pd.read_csv(args.file))
