"""Users' frames: dtypes, missing rows, and the dates of an index."""

import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.tseries.holiday import USFederalHolidayCalendar

from momentlab.core.errors import InputError
from momentlab.sample.calendar import from_calendar
from momentlab.sample.frames import as_pandas, plain_columns
from momentlab.sample.index import date_verdict, date_warnings
from momentlab.sample.missing import MISSING, dropped_notices, kept_rows, trimmed_notices

MONTHS = pd.date_range("2000", periods=120, freq="MS")
WEEKDAYS = pd.bdate_range("2001", periods=500)
TRADING_DAYS = WEEKDAYS.difference(USFederalHolidayCalendar().holidays("2001", "2004"))
REGULAR = {
    **{
        freq: pd.date_range("2000", periods=120, freq=freq)
        for freq in ["D", "B", "W", "2W", "ME", "BME", "QS", "YE"]
    },
    **{f"periods {freq}": pd.period_range("2000", periods=120, freq=freq) for freq in "DMQY"},
    "trading days": TRADING_DAYS,
    "Sunday to Thursday": WEEKDAYS - pd.Timedelta(days=1),
    "London's months": MONTHS.tz_localize("Europe/London"),
    "London's weekdays": WEEKDAYS.tz_localize("Europe/London"),
    "date objects": pd.Index(MONTHS.date),
    "Arrow dates": pd.Index(MONTHS.date, dtype=pd.ArrowDtype(pa.date32())),
    "ISO text": MONTHS.strftime("%Y-%m-%d"),
    "years": pd.Index(range(1900, 2020), name="Year"),
    "one unit of a panel": pd.MultiIndex.from_product([["a"], MONTHS]),
}
HARMLESS = {
    "no index": None,
    "empty": MONTHS[:0],
    "row numbers": pd.Index([1999, 1905, 1905, 2020], name="row"),
    "names": pd.Index(["b", "a", "a"]),
    "hours through both changes of the clock": pd.date_range(
        "2020", periods=9000, freq="h", tz="Europe/Berlin"
    ),
    "trading hours": pd.date_range("2020-01-06 09:00", periods=400, freq="bh"),
    "a market shut for eight days": TRADING_DAYS.delete(range(30, 38)),
    "Christmas in a short sample": pd.bdate_range("2020-12-14", periods=20).delete([8, 9, 13, 14]),
    "any day of each month": MONTHS + pd.to_timedelta(np.arange(120) * 11 % 27, unit="D"),
    "one date missing": MONTHS.where(np.arange(120) != 50),
    "years and months": pd.MultiIndex.from_arrays(
        [MONTHS.year, MONTHS.month], names=["year", "month"]
    ),
}


def warning(index):
    return " ".join(map(str, date_warnings(index)))


@pytest.mark.parametrize("case", HARMLESS)
def test_what_draws_no_warning(case):
    assert warning(HARMLESS[case]) == ""


@pytest.mark.parametrize("case", REGULAR)
def test_each_fault_of_each_kind_of_index(case):
    index, rng = REGULAR[case], np.random.default_rng(0)
    rows = np.arange(len(index))
    assert date_verdict(index)
    assert warning(index) == ""
    for fault, taken in [
        ("run backwards", rows[::-1]),
        ("are out of order:", rng.permutation(rows)),
        ("stacked", np.tile(rows, 2)),
        ("repeat:", np.repeat(rows, 3)),
        ("repeat:", np.insert(rows, 7, 7)),
        ("skip a period", np.delete(rows, range(40, 60))),
        ("skip a period", rows[rng.random(len(rows)) < 0.6]),
    ]:
        assert fault in warning(index[taken])


def test_the_warning_cites_the_dates():
    assert "skip a period: 2000-06-01 follows 2000-04-01." in warning(MONTHS.delete(4))


@pytest.mark.parametrize("quarters", [8, 100])
def test_a_change_of_frequency(quarters):
    later = pd.date_range("2000", periods=quarters, freq="QS")
    index = pd.date_range("1960", periods=40, freq="YS").append(later)
    assert "change frequency: 2000-04-01 follows 2000-01-01" in warning(index)


def test_a_panel_is_not_one_series():
    panel = pd.MultiIndex.from_product([["a", "b"], MONTHS])
    assert "stacked" in warning(panel)
    assert "repeat:" in warning(HARMLESS["years and months"].repeat(2))
    assert not date_verdict(HARMLESS["row numbers"])
    assert "repeat:" in warning(panel.swaplevel().sort_values())


@given(st.integers(1000, 2199), st.integers(0, 13), st.integers(0, 32))
def test_the_calendar_is_numpys(year, month, day):
    try:
        expected = np.datetime64(f"{year}-{month:02}-{day:02}", "s").astype(float)
    except ValueError:
        expected = np.nan
    np.testing.assert_equal(from_calendar(np.array([year], float), month, day), [expected])


def test_a_series_loses_only_its_ends():
    complete = np.array([False, False, True, True, False])
    (notice,) = trimmed_notices(complete, None)
    assert "2 of 5 rows at the start and 1 at the end" in str(notice)
    assert trimmed_notices(np.ones(3, bool), None) == []
    gap = np.array([True, False, True])
    with pytest.raises(InputError, match="index 2000-02-01, inside"):
        trimmed_notices(gap, MONTHS[:3])
    with pytest.raises(InputError, match="No row"):
        kept_rows({MISSING: np.ones(3, bool)}, 3)


def test_a_dropped_row_is_counted_under_its_first_reason():
    omitted = {"with a": np.array([0, 1, 0, 0], bool), "with b": np.array([1, 1, 0, 1], bool)}
    labels = pd.Index([5, 6, 7, 8], name="row")
    assert list(map(str, dropped_notices(omitted, labels, {"with b": "Do c."}))) == [
        "Dropped 1 of 4 rows with a (at row 6).",
        "Dropped 2 of 4 rows with b (first at row 5). Do c.",
    ]


def test_other_libraries_frames_keep_their_names():
    columns = {"x": [1.5, None], "g": ["a", "b"]}
    for data in pl.DataFrame(columns), pl.LazyFrame(columns), pa.table(columns):
        pd.testing.assert_frame_equal(as_pandas(data), pd.DataFrame(columns))
    assert as_pandas(pl.Series("x", [1.5])).name == "x"


def test_plain_columns_leave_the_callers_frame_alone():
    frame = pd.DataFrame(
        {
            "n": pd.array([1, None], "Int64"),
            "decimal": [decimal.Decimal("1.5"), None],
            "flag": pd.array([True, False], "boolean"),
            "text": pd.array(["a", None], "string"),
            "g": pd.Categorical(["a", "b"], list("abc")),
        }
    )
    before = frame.copy()
    plain = plain_columns(frame)
    np.testing.assert_equal(plain[["n", "decimal"]].to_numpy(), [[1, 1.5], [np.nan, np.nan]])
    assert (plain.flag.dtype, plain.text.dtype, list(plain.g.cat.categories)) == (
        bool,
        object,
        ["a", "b"],
    )
    pd.testing.assert_frame_equal(frame, before)
