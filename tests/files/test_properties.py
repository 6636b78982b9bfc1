"""Whatever the bytes, the reader succeeds or raises InputError; and what is written is read."""

import contextlib
import csv
import functools
import gzip
import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st

from momentlab.core.errors import DataWarning, InputError
from momentlab.files.description import describe

PIECES = [
    *("x", "y", "date", "Total", "1", "0", "23", "456", "1.5", "1,234", "2020", "NA", "inf", "e9"),
    *(
        "2020-01-02",
        "03/04/21",
        "Jan 99",
        "2020Q1",
        "5 p",
        "sep=",
        "\u00e9",
        "\u017f",
        "\u0663",
        "\uff11",
    ),
    *",,,;;\t| \n\n\n\n\r\"'.-#%$()\\\0\ufeff\u00a0",
]
FLAGS = [
    *[()] * 6,
    *[("--header-row", row) for row in "012"],
    *[("--separator", name) for name in ("comma", "space", "none")],
    *[("--last-row", "3"), ("--decimal", "comma"), ("--missing", "1"), ("--encoding", "utf-16")],
    *[("--first-row", "2"), ("--first-row", "5"), ("--skip-missing",)],
]


def read_everything(read, content, flags=()):
    with contextlib.suppress(InputError):
        names = read.open(content, *flags).names[:3]
        with contextlib.suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            json.dumps(describe(read.open(None, *flags)).to_dict(), allow_nan=False)
        for name, series in [(None, True), *zip(names, (True, False, True), strict=False)]:
            with contextlib.suppress(InputError):
                frame = read(None, name, *flags, text=names[1:], series=series)
                assert len(frame) > 0
                assert frame.index.is_monotonic_increasing
                assert frame.notna().all(axis=None)
                assert np.isfinite(frame.select_dtypes("number")).all(axis=None)


@settings(max_examples=150)
@given(st.lists(st.sampled_from(PIECES), max_size=40), st.sampled_from(FLAGS))
def test_any_text(read, pieces, flags):
    read_everything(read, "".join(pieces), flags)


CELL = st.lists(st.sampled_from(PIECES), max_size=2).map("".join)


@settings(max_examples=100)
@given(st.lists(st.tuples(CELL, CELL), min_size=1, max_size=6), st.sampled_from(FLAGS))
def test_any_cells(read, rows, flags):
    buffer = io.StringIO()
    csv.writer(buffer).writerows([("date", "x"), ("03/04/21", "1"), *rows])
    read_everything(read, buffer.getvalue(), flags)


@given(st.binary(max_size=200))
def test_any_bytes(read, content):
    read_everything(read, content)


def write(frame, form, path):
    if form == "rds":
        rdata.write_rds(path, frame.astype({"g": object}), compression=None)
    elif form == "stata":
        frame.to_stata(path, write_index=False, version=118)
    elif form == "excel":
        with path.open("wb") as file:
            frame.to_excel(file, index=False, engine="openpyxl")
    elif form == "gzip":
        path.write_bytes(gzip.compress(frame.to_csv(index=False).encode(), mtime=0))
    else:
        frame.to_parquet(path)
    return path.read_bytes()


@functools.cache
def sample(form, path):
    return write(pd.DataFrame({"x": [1.5, 2.0, 0.25], "g": ["a", "b", "a"]}), form, path)


FORMS = ["rds", "stata", "excel", "gzip", "parquet"]


@pytest.mark.parametrize("form", FORMS)
@given(st.floats(0, 1, exclude_max=True), st.none() | st.integers(0, 255))
def test_damaged_files(read, form, where, byte):
    content = sample(form, read.path)
    i = int(where * len(content))
    rest = b"" if byte is None else bytes([byte]) + content[i + 1 :]
    read_everything(read, content[:i] + rest)


NUMBERS = st.lists(st.floats(-1e300, 1e300), min_size=2, max_size=5)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=10)
@given(NUMBERS)
def test_round_trip_through_each_format(read, form, values):
    write(pd.DataFrame({"g": "a", "x": values}), form, read.path)
    # openpyxl writes 16 digits.
    np.testing.assert_allclose(read(None).x, values, rtol=1e-15 if form == "excel" else 0)


@settings(max_examples=150)
@given(
    cents=st.lists(st.integers(-(10**10), 10**10), min_size=2, max_size=5),
    marks=st.sampled_from([".", ",", ".,", ",.", ", ", ".'", ",\u00a0"]),
    separator=st.sampled_from(",;\t| "),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Prices", "Table 1: prices, by firm; 2020"]),
    label=st.sampled_from(["a", "a, b", "a; b", 'the "a"', "\u00e9", "2020-01-01", "7"]),
    first=st.booleans(),
)
def test_round_trip_through_any_dialect(
    read, cents, marks, separator, quoting, encoding, ending, title, label, first
):
    values = [cent / 100 for cent in cents]
    spell = str.maketrans({".": marks[0], ",": marks[1:]})
    rows = [("name", "x"), *((label, f"{value:,.2f}".translate(spell)) for value in values)]
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator, quoting=quoting, lineterminator=ending)
    writer.writerows(row[::-1] if first else row for row in rows)
    content = (title and title + ending) + buffer.getvalue()
    assert list(read(content.encode(encoding)).x) == values
