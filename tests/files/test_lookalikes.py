"""Real rows and cells that resemble notes, dates or status letters, and the reverse."""

import io

import numpy as np
import pandas as pd
import pytest

from momentlab import DataWarning, InputError, read_table

X = [1.5, -2.25, 30.0, 4.125, 0.5, 6.75, 8.5, 2.25]
MONTHS = list(pd.period_range("2020-05", periods=8, freq="M").strftime("%b %Y"))
NAMES = ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal"]
COUNTS = range(1, 9)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, r)) for r in zip(*columns, strict=True))]) + "\n"


WHOLE = {
    "a flag on the last row": table("date,x,flag", MONTHS, X, [""] * 7 + ["*"]),
    "the only N": table("id,x,smoker", COUNTS, X, "YYYYYYYN"),
    "the only remark": table("id,x,remark", COUNTS, X, [""] * 7 + ["note: came late"]),
    "a person called Max": table("name,x", [*NAMES[:7], "Max"], X),
    "a pilot among the subjects": table("subject,x", ["pilot", *COUNTS[:7]], X),
    "provisional months": table("date,x", [*MONTHS[:6], "Nov 2020*", "Dec 2020 (p)"], X),
    "provisional years": table("year,x", [*range(2001, 2008), "2008*"], X),
    "a Norwegian December": table("date,x", [*MONTHS[:7], "des 2020"], X),
    "not yet revised": table("t,x,revised", COUNTS, X, [*MONTHS[:7], ""]),
    "still alive": table("x,died", X, ["alive", *MONTHS[1:]]),
    "metadata one cell short": table("Source,WDI,\n\nname,g,x,y,", NAMES, NAMES, X, X, [""] * 8),
}


@pytest.mark.parametrize("series", [True, False])
@pytest.mark.parametrize("case", WHOLE)
def test_no_real_row_is_lost(read, case, series):
    assert list(read(WHOLE[case], series=series).x) == X
    assert read.notices == []


@pytest.mark.parametrize("labels", [NAMES, range(2001, 2009)])
@pytest.mark.parametrize("numbers", ["(1),(2),(3)", "1,2,3"])
def test_the_numbers_of_the_columns_are_no_data(read, numbers, labels):
    assert list(read(table(f"g,x,y\n{numbers}", labels, X, X), series=False).x) == X
    assert read.said("Row 2", "--first-row")


def test_a_first_row_may_be_1_2_3(read):
    assert list(read(table("id,x,y\n1,2,3", range(2, 10), X, X)).x) == [2, *X]


@pytest.mark.parametrize("footer", ["\nNotes\n1,Provisional\n2,Revised\n", "9,Mean,4.5\n"])
def test_numbered_notes_are_a_footer(read, footer):
    content = table("id,x", COUNTS, X) if "Notes" in footer else table(",g,x", COUNTS, NAMES, X)
    assert list(read(content + footer).x) == X
    assert read.said("Left out")


@pytest.mark.parametrize(
    ("header", "labels", "second"), [("name,x", NAMES, "\nname,2019"), ("date,x", MONTHS, "year,z")]
)
def test_a_second_table_with_years_for_names_or_without_a_gap(read, header, labels, second):
    with pytest.raises(InputError, match="second table starts"):
        read(table(header, labels, X) + table(second, range(2001, 2009), X), series=False)


@pytest.mark.parametrize("header", [",Open,,Close,\nDate,A,B,A,B", ",Open,,Close,\n,A,B,A,B\nDate"])
def test_a_merged_name_stands_for_each_of_its_columns(read, header):
    content = table(header, MONTHS, COUNTS, COUNTS, COUNTS, X)
    assert read.open(content).names[1:] == ("Open A", "Open B", "Close A", "Close B")
    assert list(read(content, "close_b").close_b) == X
    with pytest.raises(InputError, match=r"'Close A'.*'Close B'"):
        read(content, "Close")


@pytest.mark.parametrize("second", [("year,x,y,z", 3), ("year,x", 1)])
def test_a_shorter_first_table_is_no_metadata(read, second):
    header, width = second
    content = table("name,x", NAMES, X) + table(f"\n{header}", range(1, 25), *[X * 3] * width)
    with pytest.raises(InputError, match=r"--last-row 9 .*--header-row 11 "):
        read(content)
    assert list(read(content, "x", "--last-row", "9").x) == X
    assert list(read(content, "x", "--header-row", "11").x) == X * 3


def test_a_guessed_century_is_disclosed():
    with pytest.warns(DataWarning, match="'Feb-26' is read as 2026-02-01"):
        read_table(io.StringIO("d,x\nJan-26,1.5\nFeb-26,2.5\n"))


def test_a_category_may_bear_the_name_of_its_column(read):
    assert list(read(table("treatment,x", ["control", "treatment"] * 4, X)).x) == X


@pytest.mark.parametrize(
    "form", ["Market 1{}", "Outlet1{}", "Q11{}", "1001-{}", "{} Sep", "{} EUR", "{} S"]
)
def test_labels_are_neither_dates_nor_numbers(form):
    labels = [form.format(i) for i in COUNTS]
    assert list(read_table(io.StringIO(table("g,x", labels, X))).g) == labels


@pytest.mark.parametrize("letters", ["ab", "bc"])
def test_school_classes_are_categories(read, letters):
    classes = [f"{year} {letter}" for year in (5, 6) for letter in letters] * 2
    assert list(read(table("g,x", classes, X), "g", text=["g"]).g) == classes


def test_a_first_row_of_missing_values_needs_no_header():
    frame = read_table(io.StringIO(table("Al,NA", NAMES, X)))
    np.testing.assert_array_equal(frame.V2, [np.nan, *X])


def test_numbers_may_name_the_columns_beside_dates(read):
    assert list(read(table(",10001,10107", MONTHS, COUNTS, X), "10107")["10107"]) == X


@pytest.mark.parametrize(
    ("content", "header_row", "first_row"),
    [
        (table("name,x\nAl,absent", NAMES, X), 1, 2),
        (table("Al,3.5,unknown", NAMES, X, X), 0, 1),
        (table("1,2", X, X), 0, 1),
    ],
)
def test_names_that_may_be_data_draw_advice_that_works(content, header_row, first_row):
    with pytest.warns(DataWarning, match=f"header_row={header_row} and first_row={first_row}"):
        read_table(io.StringIO(content))
    rows = {"header_row": header_row, "first_row": first_row}
    assert len(read_table(io.StringIO(content), missing=["absent", "unknown"], **rows)) == 9


def test_read_table_points_out_a_row_without_a_date():
    with pytest.warns(DataWarning, match="no date in row 2.*read as data"):
        frame = read_table(io.StringIO(table("date,x\n,5", MONTHS, X)), "x")
    assert list(frame.x) == [5, *X]
