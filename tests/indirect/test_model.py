"""What users hand over, and what they get back."""

import dataclasses
import json
import pickle
from collections import namedtuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from support.simulators import SAMPLE, moments, normal, normal_model

import momentlab as ml
from momentlab import DataWarning, IdentificationError, InputError, OptionWarning

QUICK = {"paths": 4, "draws": 30}
NAMES = ["mean", "variance", "mad"]


@pytest.fixture(scope="module")
def fit():
    return normal_model().fit(**QUICK)


@dataclasses.dataclass
class Record:
    y: np.ndarray


@pytest.mark.parametrize(
    ("wrap", "unwrap"),
    [
        (pd.Series, lambda d: d.to_numpy()),
        (lambda y: pd.DataFrame({"y": y}), lambda d: d["y"].to_numpy()),
        (lambda y: pl.DataFrame({"y": y}), lambda d: d.get_column("y").to_numpy()),
        (lambda y: (y, 3.0), lambda d: d[0]),
        (lambda y: {"y": y}, lambda d: d["y"]),
        (Record, lambda d: d.y),
        (list, np.array),
    ],
)
def test_data_reach_the_statistic_as_they_are(fit, wrap, unwrap):
    model = normal_model(
        lambda params, rng: wrap(normal(params, rng)), lambda d: moments(unwrap(d)), wrap(SAMPLE)
    )
    other = model.fit(**QUICK)
    assert other.nobs == 200
    pd.testing.assert_frame_equal(other.to_frame(), fit.to_frame())


@pytest.mark.parametrize(
    ("wrap", "names"),
    [
        (pd.Series, NAMES),
        (lambda m: pl.DataFrame([m]), NAMES),
        (lambda m: namedtuple("Moments", m)(**m), NAMES),
        (lambda m: {"a": m["mean"], "b": [m["variance"], m["mad"]]}, ["a", "b1", "b2"]),
        (lambda m: list(m.values()), ["stat1", "stat2", "stat3"]),
    ],
)
def test_statistics_keep_their_names(fit, wrap, names):
    other = normal_model(statistic=lambda y: wrap(moments(y))).fit(**QUICK)
    assert list(other.statistics.index) == list(other.sensitivity.columns) == names
    pd.testing.assert_series_equal(other.params, fit.params)


def test_named_statistics_are_matched_by_name(fit):
    def rotated_unless_data(y):
        found = moments(y)
        return found if y is SAMPLE else {name: found[name] for name in NAMES[1:] + NAMES[:1]}

    other = normal_model(statistic=rotated_unless_data).fit(**QUICK)
    np.testing.assert_allclose(other.params, fit.params, atol=1e-4)


def test_a_statistic_for_arrays_takes_polars_data():
    def statistic(y):
        return [np.mean(y), np.std(y)]

    fit = normal_model(statistic=statistic, data=pl.Series(SAMPLE)).fit(**QUICK)
    np.testing.assert_allclose(fit.statistics["observed"], statistic(SAMPLE))


def test_a_labelled_weight_is_matched_by_name():
    weight = pd.DataFrame(np.diag([1.0, 0.01, 5.0]), NAMES, NAMES)
    forms = (weight.to_numpy(), weight.iloc[::-1, [1, 2, 0]])
    first, second = (normal_model().fit(weight=form, cov="simulated", **QUICK) for form in forms)
    pd.testing.assert_series_equal(first.params, second.params)


def test_functions_may_overwrite_their_arguments_and_results(fit):
    buffer = np.empty(3)

    def simulate(params, rng):
        y = normal(params, rng)
        params[:] = 0
        return y

    def statistic(y):
        buffer[:] = [*moments(y).values()]
        return buffer

    pd.testing.assert_series_equal(
        normal_model(simulate, statistic).fit(**QUICK).params, fit.params
    )


@pytest.mark.parametrize("kind", [np.array, pd.Series, pl.Series])
def test_missing_ends_are_trimmed(fit, kind):
    data = kind(np.concatenate([[np.nan], SAMPLE, [np.nan, np.nan]]))
    model = normal_model(statistic=lambda y: moments(np.asarray(y)), data=data)
    with pytest.warns(DataWarning, match="1 of 203 rows at the start and 2 at the end"):
        pd.testing.assert_series_equal(model.fit(**QUICK).params, fit.params)


def test_missing_values_inside_are_reported_unless_the_model_has_them():
    def statistic(y):
        return moments(y[~np.isnan(y)])

    def blank(y):
        return np.where(np.arange(200) % 10 == 0, np.nan, y)

    with pytest.raises(InputError, match="mean is not finite for the data"):
        normal_model(data=blank(SAMPLE))
    with pytest.warns(DataWarning, match="20 of 200 rows"):
        normal_model(statistic=statistic, data=blank(SAMPLE)).fit(**QUICK)
    model = normal_model(lambda params, rng: blank(normal(params, rng)), statistic, blank(SAMPLE))
    assert model.fit(**QUICK).warnings == ()


def test_shuffled_dates_are_reported():
    dates = pd.period_range("2000-01", periods=200, freq="M")
    data = pd.Series(SAMPLE, dates).sample(frac=1, random_state=0)
    with pytest.warns(DataWarning, match="dates in the index"):
        normal_model(data=data).fit(**QUICK)


def test_a_panel_of_another_width_is_reported():
    model = normal_model(
        lambda params, rng: normal(params, rng, (50, 8)),
        lambda y: moments(y.ravel()),
        SAMPLE.reshape(50, 4),
    )
    with pytest.warns(DataWarning, match=r"shape \(50, 8\) and the data \(50, 4\)"):
        model.fit(**QUICK)


OTHER = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("simulate", "message"),
    [
        (lambda params, rng: normal(params, OTHER), "drew nothing from its rng"),
        (lambda params, rng: normal(params, np.random.default_rng(0)), "drew nothing"),
        (lambda params, rng: normal(params, rng) + OTHER.normal(), "Two calls with the same"),
        (lambda params, rng: normal([params["m"], 1], rng), "at the start.*Did you mean 'mu'"),
        (lambda params, rng: np.log(normal(params, rng)), "at the start.*mean is not finite"),
        (lambda params: params, "at the start.*TypeError"),
    ],
)
def test_a_faulty_simulator_is_explained(simulate, message):
    with pytest.raises(InputError, match=message):
        normal_model(simulate).fit()


def test_a_simulator_may_spawn_generators():
    model = normal_model(lambda params, rng: normal(params, rng.spawn(1)[0]))
    assert model.fit(**QUICK).converged


def test_faulty_arguments_are_explained():
    with pytest.raises(IdentificationError, match="2 parameters need at least 2 statistics"):
        normal_model(statistic=np.mean)
    with pytest.raises(InputError, match="simulate must be a function"):
        normal_model(SAMPLE)
    with pytest.raises(InputError, match="real numbers"):
        normal_model(statistic=lambda y: ["a", "b"])
    with pytest.raises(InputError, match="200 values for a simulated sample, but 3 for the data"):
        normal_model(statistic=lambda y: y, data=SAMPLE[:3]).fit()


@pytest.mark.parametrize(
    "option",
    [
        {"paths": 0},
        {"seed": -1},
        {"draws": 5},
        {"restarts": -1},
        {"n_jobs": 0},
        {"progress": "no"},
        {"weight": "optimal"},
        {"weight": np.eye(2)},
        {"weight": -np.eye(3)},
        {"weight": np.tri(3)},
    ],
)
def test_a_faulty_option_is_named(option):
    with pytest.raises(InputError, match=f"{next(iter(option))} must be"):
        normal_model().fit(**option)


def test_a_weight_does_not_apply_without_spare_statistics():
    model = normal_model(statistic=lambda y: [y.mean(), y.std()])
    with pytest.warns(OptionWarning, match="weight was ignored"):
        fit = model.fit(weight="identity", **QUICK)
    np.testing.assert_allclose(fit.statistics["fitted"], [SAMPLE.mean(), SAMPLE.std()], rtol=1e-6)
    assert fit.test.df == 0
    assert fit.statistics["tvalue"].isna().all()
    assert len(fit.plot().axes) == 1
    plt.close("all")
    assert "Over-identification" not in str(fit)


def test_results_are_immutable_and_picklable(fit):
    before = json.dumps(fit.to_dict(), allow_nan=False)
    for name in ("params", "cov", "statistics", "jacobian", "sensitivity"):
        table = getattr(fit, name)
        table.iloc[:] = 0.0
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.calls = 0
    for other in (fit, pickle.loads(pickle.dumps(fit)), normal_model().fit(**QUICK)):
        assert json.dumps(other.to_dict()) == before


def test_results_share_the_common_interface(fit):
    assert fit.wald_test("mu = 0").pvalue == pytest.approx(fit.pvalues["mu"])
    variance = fit.transform({"variance": "sigma**2"})
    assert variance.bse.iloc[0] == pytest.approx(2 * fit.params["sigma"] * fit.bse["sigma"])
    assert "Test p-value" in ml.compare([fit, fit]).as_text()


def test_the_plot_shows_fitted_against_observed(fit):
    left, right = fit.plot().axes
    points = left.containers[0].lines[0].get_xydata()
    np.testing.assert_allclose(points, fit.statistics[["observed", "fitted"]])
    assert [label.get_text() for label in right.get_yticklabels()] == NAMES
    plt.close("all")
