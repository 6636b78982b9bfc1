"""`read_table` beside `pandas.read_csv`, on 500,000 rows by 20 columns."""

import csv
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.races import Heat, Race, table
from benchmarks.timing import seconds
from momentlab import read_table

ROWS = 500_000


def tables() -> Iterator[tuple[str, pd.DataFrame, dict]]:
    rng, names = np.random.default_rng(0), [f"x{j}" for j in range(20)]
    numbers = pd.DataFrame(rng.normal(size=(ROWS, 20)), columns=names)
    yield "four decimals", numbers.round(4), {}
    yield "every digit", numbers, {}
    yield "integers", pd.DataFrame(rng.integers(1000, 9000, (ROWS, 20)), columns=names), {}
    mixed = numbers.iloc[:, :16].round(3).mask(rng.random((ROWS, 16)) < 0.01)
    mixed = mixed.assign(
        id=np.arange(ROWS),
        year=rng.integers(1990, 2020, ROWS),
        region=rng.choice(["north", "south", "east"], ROWS),
        day=(np.datetime64("2000-01-01") + rng.integers(5000, size=ROWS)).astype(str),
    )
    yield "gaps, labels and dates", mixed, {}
    yield "quoted labels and dates", mixed, {"quoting": csv.QUOTE_NONNUMERIC}


def reading() -> Iterator[Race]:
    heats = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for name, frame, options in tables():
            frame.to_csv(path, index=False, **options)
            ours, theirs = (seconds(partial(read, path)) for read in (read_table, pd.read_csv))
            heats.append(Heat(name, ours, theirs))
    yield Race("`read_table`, 500,000 rows by 20", "pandas", heats, 0.67)


def rows() -> Iterator[list[str]]:
    return table(reading)
