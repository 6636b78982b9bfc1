"""``read_table``."""

import os
from collections.abc import Iterable
from typing import Any

import pandas as pd

from momentlab.files.options import Options
from momentlab.files.table import open_file


def read_table(
    path: str | os.PathLike[str], columns: Iterable[str] | None = None, **options: Any
) -> pd.DataFrame:
    """Read a data file by the rules of the commands, whose reading flags are the ``options``."""
    table = open_file(os.fspath(path), Options.checked(**options))
    names = list(table.names if columns is None else columns)
    return table.all_rows(names, allow_text=names).reset_index(drop=True)
