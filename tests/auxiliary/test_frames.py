"""Users' frames: missing values, dates in the index, and other kinds of column and table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import momentlab as ml
from momentlab import AuxiliaryModel, known_moments

pytestmark = pytest.mark.filterwarnings("ignore:The weighted fit is worse")

MODELS = {
    "mean": lambda d: AuxiliaryModel.mean(d["y"], d[["u", "v"]]),
    "arrays": lambda d: AuxiliaryModel.mean(np.asarray(d["y"]), np.asarray(d[["u", "v"]])),
    "quantile": lambda d: AuxiliaryModel.quantile(d["y"], d[["u", "v"]]),
    "regression": lambda d: AuxiliaryModel.regression(d["y"], d[["x"]], d[["u", "v"]]),
    "formula": lambda d: AuxiliaryModel.from_formula("y ~ x + region", d, {"u": 0, "v": 0}),
    "own": lambda d: AuxiliaryModel(lambda b, d: d["y"] - b[0], d, d[["u", "v"]], start=0.0),
}


def without(data, **rows):
    return data.assign(**{c: data[c].mask(np.isin(np.arange(300), r)) for c, r in rows.items()})


@pytest.mark.parametrize("name", MODELS)
def test_missing_ends_are_trimmed_with_a_notice(data, name):
    with pytest.warns(ml.DataWarning, match="trimmed"):
        fit = MODELS[name](without(data, y=[0, 1], v=[299])).fit()
    clean = MODELS[name](data.iloc[2:-1]).fit()
    assert_allclose(fit.to_frame(), clean.to_frame())
    assert len(fit.warnings) == len(clean.warnings) + 1
    assert fit.weights.index[0] == (2 if name == "arrays" else data.index[2])
    for x in (data["w"], data["w"].iloc[2:-1]):
        assert_allclose(fit.cdf(x, 0), clean.cdf(x.iloc[2:-1] if len(x) == 300 else x, 0))


@pytest.mark.parametrize("name", MODELS)
def test_a_gap_is_an_error_in_a_series_and_dropped_from_a_cross_section(data, name):
    model = MODELS[name](without(data, y=[9], u=[50]))
    with pytest.raises(ml.InputError, match=r"missing value at (index 1952Q2|position 9)"):
        model.fit(rows="series" if name == "arrays" else "auto")
    with pytest.warns(ml.DataWarning, match="2 of 300 rows"):
        fit = model.fit(block=1)
    clean = MODELS[name](data.drop(data.index[[9, 50]])).fit(block=1)
    assert_allclose(fit.to_frame(), clean.to_frame())


def test_a_start_that_gives_nan_drops_no_rows(data):
    with np.errstate(all="ignore"), pytest.raises(ml.InputError, match="moments at start"):
        AuxiliaryModel(lambda b, d: np.log(d["y"] - b[0]), data, data["u"], start=0.0)


@pytest.mark.parametrize("name", ["mean", "formula", "own"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.sample(frac=1, random_state=0), "out of order"),
        (lambda d: d.iloc[np.r_[:100, 99:300]], "repeat"),
        (lambda d: d.iloc[np.r_[:100, 104:300]].to_timestamp(), "skip a period"),
    ],
)
def test_dates_that_are_not_consecutive_are_warned_of_in_a_series_only(data, name, change, message):
    model = MODELS[name](change(data))
    with pytest.warns(ml.DataWarning, match=message):
        assert "dates" in model.fit(rows="series").warnings[0]
    assert not any("dates" in text for text in model.fit(block=1).warnings)


@pytest.mark.parametrize("name", ["mean", "regression", "formula", "own"])
@pytest.mark.parametrize("kind", ["nullable", "polars", "unused category"])
def test_other_kinds_of_frame_give_the_same_fit_under_the_same_names(data, name, kind):
    if kind == "polars":
        other = pytest.importorskip("polars").from_pandas(data.reset_index(drop=True))
    elif kind == "nullable":
        other = data.convert_dtypes()
    else:
        other = data.astype({"region": pd.CategoricalDtype(["east", "north", "south", "west"])})
    fit, plain = MODELS[name](other).fit(rows="series"), MODELS[name](data).fit()
    pd.testing.assert_frame_equal(fit.to_frame(), plain.to_frame())
    facts = {"means": {"u": 0}, "shares": {"region": {"north": 0.3, "south": 0.5, "west": 0.2}}}
    assert_allclose(known_moments(other, **facts), known_moments(data, **facts))
    assert "u, v" in str(fit.summary())
