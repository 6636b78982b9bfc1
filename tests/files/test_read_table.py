"""``read_table``, the reader in Python."""

import argparse
import dataclasses
import inspect
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from momentlab import DataWarning, InputError, files, read_table
from momentlab.cli.arguments import add_data_arguments
from momentlab.files.options import Options

FRAME = pd.DataFrame(
    {
        "day": pd.date_range("2020-01-20", periods=4).as_unit("us"),
        "n": [3, 1, 4, 1],
        "x": [1.5, np.nan, -2.25, 30.0],
        "g": ["a", "b", None, "a"],
    }
)


def read(text, *columns, **options):
    return read_table(io.StringIO(text), *columns, **options)


@pytest.mark.parametrize("form", ["csv", "excel", "parquet", "stata"])
def test_a_frame_comes_back_as_it_was(tmp_path, form):
    path = tmp_path / "data.xlsx"
    getattr(FRAME, f"to_{form}")(path, **{"write_index" if form == "stata" else "index": False})
    pd.testing.assert_frame_equal(read_table(path), FRAME)
    with path.open("rb") as file:
        assert list(read_table(file, ["X", "V2"])) == ["X", "V2"]


def test_the_keywords_are_the_flags():
    add_data_arguments(parser := argparse.ArgumentParser())
    flags = set(vars(parser.parse_args([]))) - {"file", "format"}
    keywords = set(inspect.signature(read_table).parameters) - {"path", "columns", "series"}
    assert flags == keywords == {field.name for field in dataclasses.fields(Options)}


def test_the_reader_names_no_flag_of_its_own_accord():
    for path in Path(files.__file__).parent.glob("*.py"):
        assert not re.search(r'argparse|f?"(?!"")[^"\n]* --[a-z]+[^"\n]*"$', path.read_text(), re.M)


def test_notices_are_warnings_at_the_callers_line_and_name_keywords():
    with pytest.warns(DataWarning, match="give last_row=4") as caught:
        assert list(read("g,x\na,1.5\nb,2\nTotal,3.5\n").x) == [1.5, 2]
    assert caught[0].filename == __file__
    with pytest.raises(InputError, match="decimal='point' or decimal='comma'"):
        read("g;x\na;1,234\nb;2,500\n", "x")
    assert list(read("g;x\na;1,234\nb;2,500\n", decimal=",").x) == [1.234, 2.5]


@pytest.mark.parametrize("missing", [-99, "-99", [-99.0, "n/k"], np.array([-99])])
def test_marks_of_missing_values_in_any_form(missing):
    assert list(read("x\n1\n-99\n2\n", missing=missing).x.isna()) == [False, True, False]


@pytest.mark.parametrize(
    "options",
    [
        {"header_row": -1},
        {"first_row": 1.5},
        {"first_row": 2, "header_row": 2},
        {"last_row": 2, "first_row": 3},
        {"separator": "ab"},
        {"decimal": "dot"},
        {"encoding": "hex"},
        {"date_order": "ymd"},
        {"sheet": 1},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}="):
        read_table(io.BytesIO(b"x\n1\n2\n"), **options)


def test_a_fault_stops_only_a_column_that_was_asked_for():
    text = "x,y\n1.5,1\n2.5,2.x\n3.5,3\n"
    with pytest.warns(DataWarning, match=r"'2\.x' in row 3.*kept"):
        assert read(text).to_dict("list") == {"x": [1.5, 2.5, 3.5], "y": ["1", "2.x", "3"]}
    with pytest.raises(InputError, match=r"'2\.x' in row 3"):
        read(text, ["x", "y"])


def test_columns_of_one_name_are_both_kept():
    with pytest.warns(DataWarning, match="Several columns are called 'x'"):
        assert list(read("x,x\n1.5,2\n3,4\n")) == ["x_V1", "x_V2"]


def test_the_order_of_day_and_month_is_not_guessed():
    text = "d,x\n01/02/2020,1\n01/03/2020,2\n"
    with pytest.warns(DataWarning, match="date_order='dmy'"):
        assert read(text).d[0] == "01/02/2020"
    assert read(text, date_order="dmy").d[0] == pd.Timestamp("2020-02-01")
    months = pd.date_range("1998-01-01", periods=30, freq="MS")
    assert list(read("d,x\n" + "".join(months.strftime("%m/%d/%y,0.5\n"))).d) == list(months)


def test_a_series_is_trimmed_and_indexed_by_its_dates():
    text = "year,x,flag\n2000,,\n2001,1.5,\n2002,,\n2003,2.5,\n"
    with pytest.raises(InputError, match="skip_missing=True"):
        read(text, series=True)
    with pytest.warns(DataWarning, match="Trimmed 1 row|Skipped 1 row"):
        frame = read(text, series=True, skip_missing=True)
    assert frame.x.to_dict() == {pd.Timestamp("2001"): 1.5, pd.Timestamp("2003"): 2.5}
    with pytest.warns(DataWarning, match="Dropped 2 incomplete rows"):
        assert list(read(text, skip_missing=True).year) == [2001, 2003]


def test_a_panel_draws_no_warning_unless_it_is_read_as_a_series():
    text = "id,year,x\n" + "".join(f"{i},{2000 + t},0.5\n" for i in range(3) for t in range(6))
    assert len(read(text)) == 18
    with pytest.warns(DataWarning, match="stacked"):
        read(text, series=True)
    with pytest.warns(DataWarning, match="backwards"):
        read("year,x\n2003,1.5\n2002,2\n2001,3\n")


def test_a_guessed_code_page_is_disclosed():
    with pytest.warns(DataWarning, match="'Zürich', read as cp1252.*encoding="):
        read_table(io.BytesIO("g,x\nZürich,1.5\nBern,2\n".encode("cp1252")))


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_local_days_and_long_identifiers_are_kept(tmp_path, form):
    days = pd.date_range("2020-03-27", periods=4)
    frame = pd.DataFrame({"day": days.tz_localize("Europe/Berlin"), "id": 2**60 + np.arange(4)})
    getattr(frame, f"to_{form}")(tmp_path / "data", index=False)
    found = read_table(tmp_path / "data")
    assert (list(found.day), list(map(int, found.id))) == (list(days), list(frame.id))


@pytest.mark.parametrize(
    ("spelling", "frequency"),
    [
        ("%G-W%V", "W-MON"),
        ("%d %B %Y", "9D"),
        ("%b %d, %Y %I:%M %p", "7h"),
        ("%YM%m", "MS"),
        ("%Y%m%d", "D"),
        ("%Y.%m", "MS"),
    ],
)
def test_each_spelling_gives_the_date_that_was_written(spelling, frequency):
    dates = pd.date_range("2020-11-01", periods=20, freq=frequency)
    text = "date;x\n" + "".join(dates.strftime(f"{spelling};0.5\n"))
    assert list(read(text, series=True).index) == list(dates)
