"""The layouts of downloads: codes and metadata below the header, stacked names, second tables."""

import pandas as pd
import pytest

from momentlab.core.errors import InputError

X = [1.5, -2.25, 30.0, 4.125, 0.5, 6.75]
DATINGS = {
    "ISO": [f"2020-0{m}-01" for m in range(1, 7)],
    "American": [f"{m}/1/2020" for m in range(1, 7)],
    "counter": range(1, 7),
    "years": range(2001, 2007),
    "YYYYMM": range(202001, 202007),
}
PREAMBLES = [
    ["Transform:,5,2"],
    ["factors,1,0", "transform,5,2"],
    [
        ",Real output,Prices",
        "Decimals,2,1",
        "Unit,per cent,index",
        "Updated,01.02.2021,",
        "Notes,,",
    ],
    ["Base 2015,100,100", "Released,15-03-2021,15-03-2021"],
]


def rows(dates=DATINGS["ISO"], values=X):
    return "".join(f"{date},{x},{x + 7}\n" for date, x in zip(dates, values, strict=True))


@pytest.mark.parametrize("flags", [(), ("--header-row", "1")])
@pytest.mark.parametrize("preamble", PREAMBLES, ids=lambda lines: lines[0])
@pytest.mark.parametrize("dating", DATINGS)
def test_rows_without_a_date_below_the_header_are_no_data(read, dating, preamble, flags):
    content = "\n".join(["when,x,y", *preamble, rows(DATINGS[dating])])
    for series in (True, False):
        assert list(read(content, "x", *flags, series=series).x) == X
        assert read.said(f"data start at row {len(preamble) + 2}", "--first-row")


def test_first_row_overrules_and_cuts(read):
    content = "when,x,y\nTransform:,5,2\n" + rows()
    assert list(read(content, "x", "--first-row", "2").x) == [5, *X]
    assert list(read(content, "x", "--first-row", "5", "--last-row", "6").x) == X[2:4]
    assert read.notices == []
    with pytest.raises(InputError, match=r"no data.*--first-row 50"):
        read(content, "x", "--first-row", "50")


def test_first_row_can_lie_far_below_the_header(read):
    content = "Title\ng,x\n" + "".join(f"a,{i}.5\n" for i in range(3, 900))
    assert list(read(content, "x", "--first-row", "897").x) == [897.5, 898.5, 899.5]


@pytest.mark.parametrize(
    ("row", "cell", "kept"), [(0, "", False), (3, "Average", False), (3, "2020-14-01", True)]
)
def test_a_row_without_a_date_in_a_series(read, row, cell, kept):
    dates = list(DATINGS["ISO"])
    dates[row] = cell
    frame = read("when,x,y\n" + rows(dates))
    assert list(frame.x) == (X if kept else X[:row] + X[row + 1 :])
    assert read.noted(f"no date in row {row + 2}", "read as data" if kept else "left out")


def test_a_year_beside_only_its_first_quarter_is_no_fault(read):
    content = "year,x\n" + "".join(
        f"{'' if i % 4 else 2000 + i // 4},{i % 5}.5\n" for i in range(30)
    )
    assert len(read(content)) == 30
    assert read.notices == []


def test_a_name_in_two_rows_of_a_stacked_header_is_ambiguous(read):
    content = ",Price,Ratio\nDate,Ratio,Yield\n" + rows()
    with pytest.raises(InputError, match=r"ambiguous.*column 2 .* in row 2.*column 3 .* in row 1"):
        read(content, "Ratio")
    assert read.open(content).names == ("Date", "Price Ratio", "Yield")
    for name, *flags in ["V2"], ["#2"], ["price_ratio"], ["Ratio", "--header-row", "2"]:
        assert list(read(content, name, *flags)[name]) == X


def test_metadata_above_a_blank_row_make_no_name_ambiguous(read):
    content = "x,Real output,\nSeries,y,x\n\ndate,x,y\n" + rows()
    assert list(read(content).x) == X


@pytest.mark.parametrize(
    "header",
    [
        "Price,Open,Open,Close,Close\nTicker,A,B,A,B\nDate,,,,",
        ",Open,,Close,\nDate,A,B,A,B",
    ],
)
def test_a_column_by_both_levels_of_its_name(read, header):
    lines = (f"{d},1,2,{x},4\n" for d, x in zip(DATINGS["ISO"], X, strict=True))
    content = f"{header}\n{''.join(lines)}"
    assert read.open(content).names == ("Date", "Open A", "Open B", "Close A", "Close B")
    for name in "Close A", "close_a", "A.Close", "Close/A", "V4":
        assert list(read(content, name)[name]) == X
    with pytest.raises(InputError, match=r"'Open A'.*'Close A'.*'V2' or 'V4'"):
        read(content, "A")


def test_a_position_is_not_mistaken_for_one_of_the_files_own_names(read):
    content = "date,V1,V2\n" + rows()
    assert list(read(content, "V1").V1) == list(read(content, "#2")["#2"]) == X
    with pytest.raises(InputError, match="no column 'V3'"):
        read(content, "V3")
    with pytest.raises(InputError, match="at that position is '#2'"):
        read(content, "2")


def test_short_names_outrank_descriptions(read):
    header = 'Start,Q1,Q2\nStart,I feel calm,I sleep well\n{"id":1},{"id":2},{"id":3}\n'
    assert read.open(header + rows()).names == ("Start", "Q1", "Q2")


@pytest.mark.parametrize("names", [("2018", "2019"), ("2020-01", "2020-02"), ("2020Q1", "2020Q2")])
def test_periods_as_names_above_whole_numbers(read, names):
    content = f"country,{','.join(names)}\n" + "".join(f"c{i},{i}4321,{i}77\n" for i in range(1, 5))
    assert list(read(content, names[1], series=False)[names[1]]) == [177, 277, 377, 477]


@pytest.mark.parametrize("separator", [",", "   "])
def test_a_second_table_is_named_and_can_be_read(read, separator):
    first = "Factors\n\nt,x,y\n" + rows(DATINGS["YYYYMM"])
    second = "\nAnnual factors, in per cent\nt,y,x\n" + rows(DATINGS["years"])
    content = (first + second).replace(", ", " ").replace(",", separator)
    with pytest.raises(InputError, match=r"starts at row 11.*--last-row 10.*--header-row 12"):
        read(content)
    assert list(read(content, "x", "--last-row", "10").x) == X
    for flags in ("--header-row", "12"), ("--first-row", "13"):
        assert list(read(content, "y", *flags).y) == X


def test_a_heading_or_a_refusal_to_answer_starts_no_table(read):
    content = "name,x,y\na,1.5,2\nb,2.5,3\n\nEurope,,\n\nc,refused,refused\nd,4.5,1\ne,3.5,1\n"
    frame = read(content, "x", "--missing", "refused", series=False)
    assert list(frame.x) == [1.5, 2.5, 4.5, 3.5]
    with pytest.raises(InputError, match="'refused' in row 7, which is not a number"):
        read(content)


def test_skip_missing_closes_holidays(read):
    days = pd.bdate_range("2021-03-01", periods=8).strftime("%Y-%m-%d")
    values = [X[0], X[1], ".", X[2], X[3], "", X[4], X[5]]
    content = "date,x\n" + "".join(f"{day},{x}\n" for day, x in zip(days, values, strict=True))
    with pytest.raises(InputError, match=r"no value in row 4.*--skip-missing"):
        read(content)
    assert list(read(content, "x", "--skip-missing").x) == X
    assert read.said("Skipped 2 rows", "rows 4, 7")
    assert list(read("x\n1\n5\n\n3\n", "x", "--skip-missing").x) == [1, 5, 3]
