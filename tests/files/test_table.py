"""Names, encodings, gaps and the order of dates."""

import numpy as np
import pandas as pd
import pytest

from momentlab.core.errors import InputError
from momentlab.files.decoding import read_text


def test_names_come_back_as_typed(read):
    content = " Real  GDP ,a.b,x,X,Gro\u0308\u00dfe\n1,2,3,4,5\n6,7,8,9,0\n"
    frame = read(content, "real_gdp,A B,X,x,gr\u00f6\u00dfe")
    assert frame.iloc[0].to_dict() == {
        "real_gdp": 1,
        "A B": 2,
        "X": 4,
        "x": 3,
        "gr\u00f6\u00dfe": 5,
    }
    assert (frame.index.name, list(frame.index)) == ("row", [2, 3])
    assert "gr\u00f6\u00dfe".encode().decode("ascii", "surrogateescape") in read.open(content)
    with pytest.raises(InputError, match="Did you mean 'Real GDP'"):
        read(content, "real gpd")


def test_a_duplicate_name_matters_only_if_wanted(read):
    assert list(read("a,a,x\n1,2,3\n4,5,6\n").x) == [3, 6]


def test_the_default_column(read):
    assert list(read(",year,name,v\n1,2001,a,0.5\n2,2002,b,0.7\n", None)) == ["v"]
    with pytest.raises(InputError, match=r"2 columns of numbers.*--columns"):
        read("a,b\n1.5,2\n3,4\n", None)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(
            (encoding, "Gr\u00f6\u00dfe")
            for encoding in "utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252 mac-roman".split()  # noqa: SIM905
        ),
        ("cp1250", "Spot\u0159eba"),
        ("cp1251", "\u0426\u0435\u043d\u0430"),
        ("cp932", "\u4fa1\u683c"),
    ],
)
def test_encodings(read, encoding, name):
    content = f"{name};y\r\n1,5;2\r\n2,5;3\r\n".encode(encoding)
    assert list(read(content, name)[name]) == [1.5, 2.5]
    assert read.notices == []


def test_a_guessed_code_page_is_disclosed_where_it_shows(read):
    content = "Spot\u0159eba,g\n1.5,\u010c\n2.5,b\n".encode("cp1250")
    read(content, "g", text=["g"])
    assert read.said("cp1252", "--encoding")
    assert read(content, "g", "--encoding", "cp1250", text=["g"]).g.iloc[0] == "\u010c"
    with pytest.raises(InputError, match="--encoding"):
        read(content, "Spotreba")
    with pytest.raises(InputError, match="not valid utf-8"):
        read(content, "g", "--encoding", "utf-8")


def test_a_stray_byte_in_utf8(read):
    content = "g,x\n".encode("ascii") + "\u00e9,1\n".encode() * 5 + b"\xe9,2\n"
    assert set(read(content, "g", text=["g"]).g) == {"\u00e9"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_model_files(tmp_path, encoding):
    (tmp_path / "model").write_bytes("f =~ \u00e9 + b\r\n".encode(encoding))
    assert read_text(tmp_path / "model") == "f =~ \u00e9 + b\n"


def test_the_ends_of_a_series_are_trimmed(read):
    frame = read("g,x,y\na,NaN,1\nb,2,2\nc,3,3\nd,4,\ne,,\n", "x,y")
    assert list(frame.index) == [3, 4]
    assert read.said("Trimmed 3 rows", "row 3 to row 4")


def test_a_gap_names_its_row_and_column(read):
    content = "Title\n\nx,y\n1,1\n2,NA\n3,3\n"
    with pytest.raises(InputError, match="'y' has no value in row 5"):
        read(content, "x,y")
    assert len(read(content, "x")) == 3


@pytest.mark.parametrize("blank", ["", "  "])
def test_a_blank_row_in_one_column_may_be_a_gap(read, blank):
    content = f"x\n1\n5\n{blank}\n3\n"
    with pytest.raises(InputError, match=r"Row 4 is blank.*--skip-blank-rows"):
        read(content)
    assert list(read(content, "x", "--skip-blank-rows").x) == [1, 5, 3]
    assert list(read(content, series=False).x) == [1, 5, 3]


def test_a_quoted_empty_cell_in_one_column_is_a_missing_value(read):
    content = 'x\n1\n5\n""\n3\n'
    with pytest.raises(InputError, match="no value in row 4"):
        read(content)
    assert list(read(content, "x", "--skip-blank-rows").x) == [1, 5, 3]


def test_a_blank_row_in_a_wider_file_is_skipped(read):
    assert list(read("x,y\n1,1\n5,2\n,\n3,3\n").x) == [1, 5, 3]
    assert read.said("blank row", "row 4")


def dated(dates, name="when"):
    return f"{name};x\n" + "".join(f"{date};{i % 7}\n" for i, date in enumerate(dates))


MONTHS = pd.date_range("1998-06-01", periods=30, freq="MS")
HOURS = pd.date_range("2020-01-11", periods=90, freq="h")
CALENDARS = {
    **{
        form: list(MONTHS.strftime(form))
        for form in (
            *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y-%m", "%YM%m", "%m/%Y"),
            *("%b %Y", "%b-%y", "%d%b%Y", "%B %d, %Y", "%Y%m%d", "%Y%m"),
        )
    },
    "quarters": [str(p) for p in pd.period_range("1999Q1", periods=30, freq="Q")],
    "years": list(range(1990, 2020)),
    "month after the point": [str(float(date)) for date in MONTHS.strftime("%Y.%m")],
    "fractions of a year": [f"{1999 + i / 12:.3f}" for i in range(30)],
    "quarter after the point": [f"{1999 + i // 4}.{i % 4 + 1}" for i in range(30)],
    "half-years": [f"{1999 + i // 2}-S{i % 2 + 1}" for i in range(30)],
    "weeks": list(pd.date_range("2020-11-02", periods=30, freq="7D").strftime("%G-W%V")),
    "fiscal years": [f"{year}/{(year + 1) % 100:02}" for year in range(1990, 2020)],
    "counter": list(range(1, 31)),
}


@pytest.mark.parametrize("form", CALENDARS)
def test_dates_in_order_backwards_and_with_a_period_skipped(read, form):
    dates = CALENDARS[form]
    read(dated(dates, "Date"))
    assert read.notices == []
    assert read(dated(dates[::-1], "Date")).x.iloc[0] == 0
    assert read.said("run backwards", "row 3")
    read(dated(dates[:10] + dates[11:], "Date"))
    assert read.said("skip a period", "row 12")


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p"])
def test_times_of_day(read, form):
    read(dated(HOURS.strftime(form)))
    assert read.notices == []
    read(dated(HOURS[::-1].strftime(form)))
    assert read.said("run backwards")


def test_weekends_are_no_gap_and_a_cross_section_has_no_order(read):
    days = pd.bdate_range("2020-01-01", periods=40).strftime("%d/%m/%Y")
    read(dated(days))
    assert read.notices == []
    read(dated(days[::-1]), series=False)
    assert read.notices == []


def test_shuffled_and_repeated_dates(read):
    dates = CALENDARS["%Y-%m-%d"]
    read(dated(dates[15:] + dates[:15]))
    assert read.said("out of order", "row 17")
    read(dated(dates[:5] + dates[4:]))
    assert read.said("repeat", "row 7")


def test_the_order_of_day_and_month_is_asked_for_only_when_it_matters(read):
    content = dated(["01/06/2020", "02/05/2020", "03/04/2020"])
    read(content)
    assert read.said("'02/05/2020'", "row 3", "--date-order")
    read(content, "x", "--date-order", "mdy")
    assert read.notices == []
    read(content, "x", "--date-order", "dmy")
    assert read.said("run backwards")


@pytest.mark.parametrize("name", ["", "Rok", "TIME_PERIOD"])
@pytest.mark.parametrize("form", ["years", "%Y%m", "%Y%m%d"])
def test_dates_under_any_name(read, form, name):
    dates = CALENDARS[form]
    assert list(read(dated(dates, name), None)) == ["x"]
    assert read.notices == []
    read(dated(dates[:10] + dates[20:], name))
    assert read.said("skip a period", "row 12")
    read(dated(dates[::-1], name))
    assert read.said("backwards")


def test_measurements_that_look_like_years_are_no_dates(read):
    read(dated([1907, 1850, 2011, 1999, 1923, 1861, 2040, 1888], "index"))
    assert read.notices == []


@pytest.mark.parametrize("form", ["years", "%Y-%m-%d", "counter"])
def test_interleaved_and_stacked_series(read, form):
    dates = CALENDARS[form]
    read(dated(sorted(dates * 2), "period"))
    assert read.said("repeat", "row 3")
    read(dated(dates * 2, "period"))
    assert read.said("stacked", "row 32")


def test_mixed_frequencies_are_named_with_their_rows(read):
    dates = [*range(2001, 2007), *CALENDARS["quarters"][:8], *MONTHS[:9].strftime("%Y %b")]
    read(dated(dates))
    parts = "6 annual (rows 2 to 7)", "8 quarterly (rows 8 to 15)", "9 monthly (rows 16 to 24)"
    assert read.said(*parts, "--first-row")
    assert len(read(dated(dates), "x", "--first-row", "8", "--last-row", "15")) == 8
    assert read.notices == []


@pytest.mark.parametrize("month", ["{0.month}", "M{0:%m}", "{0:%B}"])
def test_a_year_and_a_month_in_two_columns(read, month):
    dates = [f"{date.year};{month.format(date)}" for date in MONTHS]
    assert list(read(dated(dates, "year;month"), None)) == ["x"]
    assert read.notices == []
    read(dated(dates, "Jahr;"))
    assert read.notices == []
    read(dated(dates[:10] + dates[11:], "year;month"))
    assert read.said("skip a period", "row 12")
    read(dated([date for date in dates for _ in "ab"], "year;month"))
    assert read.said("repeat")


@pytest.mark.parametrize(
    ("name", "dates"),
    [
        ("", [*CALENDARS["%Y%m"], 1998, 1999]),
        ("year;period", [f"{year};M{month:02}" for year in (2001, 2002) for month in range(1, 14)]),
    ],
)
def test_annual_figures_among_monthly_ones(read, name, dates):
    read(dated(dates, name))
    assert read.said("mix frequencies", "monthly", "2 annual")


def test_one_faulty_date_does_not_hide_the_others(read):
    read(dated([*CALENDARS["%Y%m"][:10], 199913, *CALENDARS["%Y%m"][20:]], ""))
    assert read.noted("no date in row 12")
    assert read.noted("skip a period")


def test_hours_run_on_when_the_clock_is_set_back(read):
    read(dated(pd.date_range("2020-10-24 20:00", periods=12, freq="h", tz="Europe/Berlin")))
    assert read.notices == []


def test_a_column_of_months_does_not_excuse_interleaved_series(read):
    read(dated(MONTHS.repeat(2).strftime("%Y-%m-%d;%m"), "date;month"))
    assert read.said("repeat")


def test_years_of_birth_do_not_make_a_file_dated(read):
    years = np.random.default_rng(0).integers(1950, 1990, 200)

    def is_dated(content):
        return read.open(content).whole(["x"])[0].index.name != "row"

    assert not is_dated(dated(years, "born"))
    assert is_dated(dated(range(1950, 1990), "year"))
    assert is_dated(dated(range(1950, 1990), "rok"))
    assert not is_dated("x,y\n1.5,2\n3,4\n")


def test_a_missing_birthday_costs_no_row(read):
    assert len(read(dated(["", *MONTHS[np.arange(30) * 7 % 30].strftime("%Y-%m-%d")]))) == 31


def test_the_day_of_the_download_does_not_date_the_rows(read):
    read(dated([f"2024-05-01;{year}" for year in range(2020, 2000, -1)], "updated;time"))
    assert read.said("'time' run backwards")
