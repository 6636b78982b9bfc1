"""What a user of `MovingAverage` meets: labels, flags, invariances and errors."""

import dataclasses
import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from momentlab.core import errors
from momentlab.moving_average import MovingAverage
from momentlab.moving_average.settings import METHODS
from momentlab.numerics import minimise

SEARCHES = ["wald", "score", "als", "ml"]
VECTOR = [[[0.5, 0.3], [-0.2, 0.4]]]


def few_paths(method):
    return {"paths": 3} if method in ("wald", "score") else {}


def test_the_summary_prints_the_equation_and_the_settings(growth):
    fit = MovingAverage(growth["realgdp"], 2).fit(paths=5, seed=7)
    text = fit.summary().as_text()
    assert "realgdp[t] = const + e[t] + ma.L1 e[t-1] + ma.L2 e[t-2]" in text
    assert "5 (seed 7)" in text
    assert (fit.lags, fit.test.df, fit.warnings) == (12, 10, ())
    content = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert content["conf_int"]["ma.L2"] == pytest.approx(list(fit.conf_int().loc["ma.L2"]))
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.nobs = 1


def test_a_vector_models_names_say_which_series_moves_which(simulate):
    frame = pd.DataFrame(simulate([[[0, 0.6], [0, 0]]], 3000)[0] * [10, 1], columns=["a", "b"])
    fit = MovingAverage(frame).fit()
    assert fit.params["ma.L1.a.b"] == pytest.approx(6, abs=0.6)
    assert fit.params["ma.L1.b.a"] == pytest.approx(0, abs=0.006)
    assert fit.params["sigma2.a.a"] == pytest.approx(100, rel=0.1)
    assert list(fit.autoregression.loc["ar.L1.a.b"]) == pytest.approx([6, 6], abs=0.6)


@pytest.mark.parametrize("method", [m for m in METHODS if m != "hannan-rissanen"])
def test_known_values_are_used_and_not_listed(method, simulate):
    root = np.array([[2, 0], [1, 3.0]])
    x = simulate(VECTOR, 2000, root=root)[0] + [5, -5]
    fit = MovingAverage(x, mean=[5, -5], variance=root @ root.T).fit(method)
    assert (np.abs(fit.params - np.ravel(VECTOR)) < 3.5 * fit.std_errors).all()
    assert "Known const" in fit.summary().as_text()


def test_the_seed_fixes_the_estimate_and_matters_little(simulate):
    model = MovingAverage(simulate([0.5])[0])
    first, again, other = (model.fit(seed=seed) for seed in (1, 1, 2))
    assert first.params.equals(again.params)
    assert 0 < abs(first.params - other.params)["ma.L1"] < first.std_errors["ma.L1"]


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize(
    ("theta", "start"),
    [([0.5], 2), ([0.5, 0.3], [5 / 3, 10 / 3]), ([0.5, 0.3], [2, 1]), (VECTOR, [[2, 1], [0, 2]])],
)
def test_a_non_invertible_start_gives_the_invertible_estimate(theta, start, method, simulate):
    model = MovingAverage(simulate(theta, 300)[0], len(theta))
    fit = model.fit(method, start=start, **few_paths(method))
    assert fit.spectral_radius < 1
    assert fit.params.to_numpy() == pytest.approx(
        model.fit(method, **few_paths(method)).params, abs=1e-5
    )


@pytest.mark.parametrize("method", SEARCHES)
def test_data_from_a_non_invertible_model_give_its_invertible_form(method, simulate):
    fit = MovingAverage(simulate([2.0], 4000)[0]).fit(method)
    assert fit.params["ma.L1"] == pytest.approx(0.5, abs=0.05)
    assert fit.params["sigma2"] == pytest.approx(4, rel=0.08)


@pytest.mark.parametrize("method", ["wald", "als", "ml"])
@pytest.mark.parametrize(("order", "k"), [(1, 1), (2, 1), (1, 2)])
def test_over_differenced_series_are_kept_on_the_boundary_and_flagged(order, k, method):
    fits = []
    for seed in range(6):
        noise = np.random.default_rng(seed).standard_normal((201, k))
        x = np.column_stack([np.diff(noise[:, 0]), noise[1:, 1:]])
        with pytest.warns(errors.MomentlabWarning) as caught:
            fits.append(MovingAverage(x, order).fit(method, lags=12, **few_paths(method)))
        assert errors.BoundaryWarning in [warning.category for warning in caught]
    assert all(
        fit.converged and fit.near_boundary and fit.spectral_radius < 1 + 1e-9 for fit in fits
    )
    fit = next(fit for fit in fits if fit.on_boundary)
    assert fit.spectral_radius == pytest.approx(1, abs=1e-9)
    assert "on the invertibility boundary" in fit.warnings[0]
    assert fit.std_errors.filter(like="ma.").isna().all() == (method != "ml")


def test_on_the_boundary_the_summary_has_an_interval():
    x = np.diff(np.random.default_rng(1).standard_normal(61))
    with pytest.warns(errors.BoundaryWarning):
        fit = MovingAverage(x).fit("ml")
    lower, upper = fit.to_frame().loc["ma.L1", ["lower", "upper"]]
    assert fit.params["ma.L1"] == lower == -1 < upper < -0.75
    assert "inverts a simulated test" in fit.summary().as_text()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("shift", "scale"), [(1e6, 1), (0, 1e6), (1e-6, 1e-6), (-3, -2)])
@pytest.mark.parametrize("order", [1, 2])
def test_shifting_and_rescaling(order, shift, scale, method, simulate):
    x = simulate([0.4])[0]
    before, after = (MovingAverage(y, order).fit(method) for y in (x, shift + scale * x))
    units = np.array([scale, *[1] * order, scale**2])
    restored = (after.params - np.r_[shift, [0] * (order + 1)]) / units
    assert restored.to_numpy() == pytest.approx(before.params, abs=1e-6)
    assert (after.std_errors / abs(units)).to_numpy() == pytest.approx(before.std_errors, rel=1e-4)
    assert after.test.pvalue == pytest.approx(before.test.pvalue, 1e-4)


@pytest.mark.parametrize("method", [*SEARCHES, "durbin", "gzw"])
def test_each_series_may_have_its_own_units(method, simulate):
    x = simulate(VECTOR, 300)[0]
    before, after = (
        MovingAverage(y).fit(method, **few_paths(method)) for y in (x, x * [1e6, 1e-6])
    )
    units = [1e6, 1e-6, 1, 1e12, 1e-12, 1, 1e12, 1, 1e-12]
    assert (after.params / units).to_numpy() == pytest.approx(before.params, abs=1e-6)
    assert (after.std_errors / units).to_numpy() == pytest.approx(before.std_errors, rel=1e-4)


def test_unreliable_fits_warn(simulate, monkeypatch):
    with pytest.warns(errors.SpecificationWarning, match=r"rejects an MA\(1\)"):
        MovingAverage(simulate([0.1, 0.6], 400)[0]).fit()
    with pytest.warns(errors.SpecificationWarning, match="Truncating"):
        MovingAverage(simulate([0.7], 2000)[0]).fit("durbin", lags=3)
    with pytest.warns(errors.DataWarning, match="25 observations"):
        MovingAverage(simulate([0.0], 25)[0]).fit("als", lags=2)
    with pytest.warns(errors.MomentlabWarning) as caught:
        assert MovingAverage(simulate([1.6, 0.7])[0]).fit("gzw").params["ma.L1"] > 1
    assert caught[0].category is errors.InadmissibleWarning
    monkeypatch.setattr(minimise, "_MAX_STEPS", 1)
    with pytest.warns(errors.ConvergenceWarning, match="did not converge"):
        assert not MovingAverage(simulate([0.5, 0.3])[0], 2).fit().converged


@pytest.mark.parametrize("method", METHODS)
def test_a_twice_integrated_series_is_fitted_with_a_warning(method):
    x = np.random.default_rng(0).standard_normal(300).cumsum().cumsum()
    with pytest.warns(errors.MomentlabWarning):
        assert np.isfinite(MovingAverage(x, 2).fit(method, **few_paths(method)).params).all()


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("ml", {"paths": 3}),
        ("als", {"pooled": True}),
        ("durbin", {"seed": 1}),
        ("ml", {"weight": "opg"}),
        ("gzw", {"start": [0.1]}),
    ],
)
def test_an_option_that_does_not_apply_warns_and_changes_nothing(method, options, simulate):
    model = MovingAverage(simulate([0.4])[0])
    with pytest.warns(errors.OptionWarning, match=f"{next(iter(options))} was ignored"):
        fit = model.fit(method, **options)
    assert fit.params.equals(model.fit(method).params)
    assert len(fit.warnings) == 1


def test_a_start_may_be_named(simulate, monkeypatch):
    model = MovingAverage(simulate([0.5, 0.3])[0], 2)
    best = model.fit("ml").params
    # With no steps allowed, a fit returns its best start.
    monkeypatch.setenv("MOMENTLAB_COMPILE", "never")
    monkeypatch.setattr(minimise, "_MAX_STEPS", 0)
    for start in (best, {"ma.L2": best["ma.L2"], "ma.L1": best["ma.L1"]}):
        assert model.fit("ml", start=start).params.to_numpy() == pytest.approx(best, abs=1e-7)
    with pytest.warns(errors.ConvergenceWarning):
        assert model.fit("ml", start={"ma.L2": -0.9}).params["ma.L1"] != best["ma.L1"]


@pytest.mark.parametrize("method", ["wald", "ml"])
def test_a_result_cannot_be_changed_and_can_be_pickled(method, simulate):
    x = pd.Series(simulate([0.4, 0.2])[0])
    fit = MovingAverage(x, 2).fit(method)
    stored, text, fitted = pickle.dumps(fit), str(fit), fit.fittedvalues.copy()
    x[:], x.index.name = 0.0, "changed"
    for handed in (
        fit.params,
        fit.cov,
        fit.resid,
        fit.fittedvalues,
        fit.conf_int(),
        fit.forecast(),
    ):
        handed.iloc[0], handed.index.name = 9.0, "changed"
    for each in (fit, pickle.loads(stored)):
        assert str(each) == text
        pd.testing.assert_series_equal(each.fittedvalues, fitted)


NOISE = np.random.default_rng(0).standard_normal(100)


@pytest.mark.parametrize(
    ("data", "model", "options", "message"),
    [
        (np.full(100, 0.1), {}, {}, "is constant"),
        (pd.Series(NOISE).drop(40).reindex(range(100)), {}, {}, "missing value at index 40"),
        (NOISE, {"order": 3}, {"lags": 2}, "Set lags to 3 or more"),
        (NOISE[:20], {}, {"lags": 8}, "20 observations are too few.*needs 21"),
        (NOISE[:1], {}, {}, "too few"),
        (np.arange(100.0), {}, {}, "exact linear function"),
        (np.sin(np.arange(100.0)), {}, {}, "exact linear function"),
        (np.c_[NOISE[1:], NOISE[:-1]], {}, {}, "exact linear function"),
        (np.c_[NOISE, 2 * NOISE], {}, {}, "collinear"),
        (NOISE * 1e200, {}, {}, "Rescale"),
        (NOISE, {"order": 0}, {}, "order must be"),
        (NOISE, {"order": 37}, {}, "limit is 36"),
        (NOISE, {"mean": [0, 0]}, {}, "mean must be"),
        (NOISE, {"variance": 0}, {}, "variance must be a positive number"),
        (NOISE, {"variance": 1e-30}, {}, "far from the data"),
        (NOISE.reshape(-1, 2), {"variance": [[1, 2], [2, 1]]}, {}, "positive definite"),
        (NOISE.reshape(-1, 2), {}, {"method": "hannan-rissanen"}, "takes one series"),
        (NOISE, {}, {"method": "hannan-rissanen", "lags": 1}, "lags above 1"),
        (NOISE, {}, {"method": "css"}, "method must be one of"),
        (NOISE, {}, {"weight": "optimal"}, "weight must be one of"),
        (NOISE, {}, {"lags": "aic"}, "lags"),
        (NOISE, {}, {"paths": 0}, "paths must be"),
        (NOISE, {}, {"pooled": "yes"}, "pooled must be"),
        (NOISE, {}, {"seed": -1}, "seed must be"),
        (NOISE, {}, {"start": [0, 0.5, 1]}, "start must hold"),
        (NOISE, {}, {"start": {"ma.l1": 0.5}}, "Did you mean 'ma.L1'"),
        (NOISE, {}, {"cov_type": "white"}, "cov_type must be one of"),
        (np.full(100, np.nan), {}, {}, "No row"),
        (np.r_[NOISE, np.inf], {}, {}, "infinite"),
        (pd.DataFrame({"x": NOISE, "name": "a"}), {}, {}, "Column 'name'"),
    ],
)
def test_bad_input_is_named(data, model, options, message):
    with pytest.raises(errors.InputError, match=message):
        MovingAverage(data, **model).fit(**options)


@given(
    st.lists(st.integers(-2, 2) | st.floats(-1e3, 1e3), min_size=4, max_size=60),
    st.sampled_from(list(METHODS)),
    st.integers(1, 3),
    st.sampled_from(["efficient", "identity", "opg"]),
)
def test_any_series_gives_a_finite_estimate_or_the_projects_own_error(x, method, order, weight):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", errors.MomentlabWarning)
        try:
            fit = MovingAverage(x, order).fit(method, weight=weight, paths=2)
        except errors.MomentlabError:
            return
    assert np.isfinite(fit.params).all()
    assert np.isfinite(fit.forecast(2)).all(axis=None)
    if order > 1:
        ends = fit.conf_int()
        assert not ((ends["lower"] > fit.params) | (ends["upper"] < fit.params)).any()
    assert fit.warnings or np.isfinite(fit.std_errors).all()


@pytest.mark.parametrize(
    ("theta", "method"), [([0.5], "wald"), ([0.5, 0.3], "ml"), (VECTOR, "als")]
)
def test_the_plot_shows_the_minimum_and_the_autoregression(theta, method, simulate):
    from matplotlib import pyplot

    fit = MovingAverage(simulate(theta)[0], len(theta)).fit(method)
    figure = fit.plot()
    left, right = figure.axes
    assert np.nanmin(left.lines[0].get_ydata()) == pytest.approx(0, abs=1e-6)
    observed = fit.autoregression["observed"].to_numpy()
    assert right.lines[2].get_ydata() == pytest.approx(observed[:: len(observed) // fit.lags])
    pyplot.close(figure)
