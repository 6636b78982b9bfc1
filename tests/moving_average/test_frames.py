"""Users' frames: their dates, their missing ends and their kinds."""

import numpy as np
import pandas as pd
import pytest

from momentlab.core.errors import DataWarning, InputError
from momentlab.moving_average import MovingAverage

MONTHS = pd.date_range("2000", periods=120, freq="MS", name="month")


@pytest.fixture
def series(simulate):
    return pd.Series(simulate([0.4], 120)[0], MONTHS, name="sales")


@pytest.mark.parametrize("periods", [False, True])
@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (np.random.default_rng(0).permutation(120), "out of order"),
        (np.arange(120)[::-1], "run backwards"),
        (np.r_[:50, 49:120], "repeat"),
        (np.r_[:50, 53:120], "skip a period"),
    ],
)
def test_dates_that_are_not_consecutive_warn(rows, fault, periods, series):
    series = series.to_period() if periods else series
    with pytest.warns(DataWarning, match=fault):
        fit = MovingAverage(series.iloc[rows]).fit("ml")
    assert fault in fit.warnings[0]


@pytest.mark.parametrize("convert", [pd.Series, pd.DataFrame, pd.Series.convert_dtypes, np.array])
def test_missing_ends_are_trimmed_with_a_notice(convert, series):
    ragged = series.where((series.index >= "2000-03") & (series.index < "2009-12"))
    with pytest.warns(DataWarning, match="2 of 120 rows at the start and 1 at the end"):
        fit = MovingAverage(convert(ragged)).fit()
    assert fit.params.equals(MovingAverage(series.iloc[2:-1]).fit().params)
    assert list(fit.resid.index) == list(range(2, 119) if convert is np.array else MONTHS[2:-1])
    assert fit.forecast().index[0] == (119 if convert is np.array else MONTHS[-1])


def test_a_gap_is_an_error(series):
    series.iloc[[0, 14]] = np.nan
    with pytest.raises(InputError, match="missing value at month 2001-03"):
        MovingAverage(series)


@pytest.mark.filterwarnings("ignore:Volatility clusters")
def test_polars_keeps_its_names(growth):
    polars = pytest.importorskip("polars")
    frame, growth = polars.DataFrame(growth.to_dict("list")), growth.reset_index(drop=True)
    for ours, theirs in ((growth, frame), (growth["realcons"], frame["realcons"])):
        assert str(MovingAverage(theirs, 3).fit("ml")) == str(MovingAverage(ours, 3).fit("ml"))


@pytest.mark.parametrize(
    ("index", "following"),
    [
        (MONTHS, pd.to_datetime(["2010-01", "2010-02"])),
        (pd.DatetimeIndex(list(MONTHS)), pd.to_datetime(["2010-01", "2010-02"])),
        (
            pd.period_range("1990Q1", periods=120, freq="Q"),
            pd.period_range("2020Q1", periods=2, freq="Q"),
        ),
        (
            pd.period_range("1990-01", periods=360, freq="M")[::3],
            pd.PeriodIndex(["2020-01", "2020-04"], freq="M"),
        ),
        (np.arange(1400, 2000, 5), [2000, 2005]),
        (np.arange(120) ** 2, [1, 2]),
        ([f"week {i}" for i in range(120)], [1, 2]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_forecasts_continue_an_evenly_spaced_index(index, following, series):
    fit = MovingAverage(series.set_axis(index)).fit()
    assert list(fit.forecast(2).index) == list(following)
    assert (fit.resid.name, list(fit.fittedvalues.index)) == ("sales", list(index))


@pytest.mark.parametrize("arguments", [{"steps": 0}, {"steps": 1.5}, {"alpha": 95}])
def test_a_forecasts_arguments_are_checked(arguments, series):
    with pytest.raises(InputError, match=next(iter(arguments))):
        MovingAverage(series).fit().forecast(**arguments)
