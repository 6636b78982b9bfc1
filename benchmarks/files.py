"""`read_table` beside `pandas.read_csv`, on a million rows by 20 columns."""

import csv
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import ratio, readable, seconds
from momentlab import read_table

ROWS = 1_000_000


def tables() -> Iterator[tuple[str, pd.DataFrame, dict]]:
    rng, names = np.random.default_rng(0), [f"x{j}" for j in range(20)]
    numbers = pd.DataFrame(rng.normal(size=(ROWS, 20)), columns=names)
    yield "Four decimals", numbers.round(4), {}
    yield "Every digit", numbers, {}
    yield "Integers", pd.DataFrame(rng.integers(1000, 9000, (ROWS, 20)), columns=names), {}
    mixed = numbers.iloc[:, :16].round(3).mask(rng.random((ROWS, 16)) < 0.01)
    mixed = mixed.assign(
        id=np.arange(ROWS),
        year=rng.integers(1990, 2020, ROWS),
        region=rng.choice(["north", "south", "east"], ROWS),
        day=(np.datetime64("2000-01-01") + rng.integers(5000, size=ROWS)).astype(str),
    )
    yield "With gaps, labels and dates, which pandas leaves as text", mixed, {}
    yield "The same, quoted", mixed, {"quoting": csv.QUOTE_NONNUMERIC}


def rows() -> Iterator[list[str]]:
    yield ["File", "`read_table`", "pandas", "Times as long"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for name, table, options in tables():
            table.to_csv(path, index=False, **options)
            ours, theirs = (seconds(partial(read, path)) for read in (read_table, pd.read_csv))
            yield [name, readable(ours), readable(theirs), ratio(ours / theirs)]
