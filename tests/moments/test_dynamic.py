"""Dynamic panels: invariances, dense references, warnings and bad input."""

import json
import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from momentlab import (
    ConvergenceWarning,
    DataWarning,
    IdentificationError,
    InputError,
    MomentModel,
    SpecificationWarning,
)
from momentlab.moments.dynamic import DynamicPanel, estimation, limits

pytestmark = pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")

LAGS = {"y": (2, None)}
METHODS = ["onestep", "gmm", "iterated", "cue", "el", "et"]


def simulate(units=300, periods=5, seed=0, carried=0.0, start=1.0):
    """Errors keep the share ``carried`` of the last shock. ``start`` of 1 is a steady state."""
    rng = np.random.default_rng(seed)
    effect, (x, shock) = rng.normal(size=units), rng.normal(size=(2, periods, units))
    y = x + shock
    y[1:] += carried * shock[:-1]
    y[0] = start * 2 * effect + y[0] / np.sqrt(0.75)
    for t in range(1, periods):
        y[t] += 0.5 * y[t - 1] + effect
    year, firm = np.indices(y.shape).reshape(2, -1)
    return pd.DataFrame({"firm": firm, "year": 2000 + year, "y": y.ravel(), "x": x.ravel()})


def model(data, formula="y ~ lag(y) + x", gmm_lags=LAGS, **options):
    return DynamicPanel(formula, data, unit="firm", time="year", gmm_lags=gmm_lags, **options)


def assert_same(first, second, factor=1.0):
    assert_allclose(first.params, second.params * factor, rtol=1e-5)
    assert_allclose(first.std_errors, second.std_errors * factor, rtol=1e-5)
    assert_allclose(first.j_test.statistic, second.j_test.statistic, rtol=1e-5)
    assert_allclose(first.serial_test(2).statistic, second.serial_test(2).statistic, rtol=1e-4)


def dense(params, wide):
    """The moments of the default model, written out for a balanced panel."""
    y, x = wide
    u = np.diff(y[:, 1:] - params[0] * y[:, :-1] - params[1] * x[:, 1:])
    lagged = [y[:, s] * u[:, t] for t in range(u.shape[1]) for s in range(t + 1)]
    return np.column_stack([*lagged, (np.diff(x[:, 1:]) * u).sum(axis=1)])


@pytest.fixture(scope="module")
def panel():
    return simulate()


@pytest.fixture(scope="module")
def ragged(panel):
    return panel.sample(frac=0.9, random_state=1)


@pytest.fixture(scope="module")
def wide(panel):
    return tuple(panel.pivot(index="firm", columns="year", values=v).to_numpy() for v in "yx")


@pytest.mark.parametrize("method", METHODS)
def test_order_labels_and_units_of_measurement_do_not_matter(ragged, method):
    other = ragged.sample(frac=1, random_state=2).assign(
        firm=lambda d: "f" + d["firm"].astype(str), x=lambda d: 1e6 * d["x"]
    )
    indexed = DynamicPanel(
        "y ~ lag(y) + x", other.set_index(["firm", "year"]), gmm_lags=LAGS, system=True
    )
    assert_same(model(ragged, system=True).fit(method), indexed.fit(method), np.array([1, 1e6]))


def test_a_missing_row_is_a_row_of_missing_values(panel, ragged):
    blanked = panel.assign(y=ragged["y"], x=ragged["x"])
    with pytest.warns(DataWarning, match="Dropped 150 of 1500 rows"):
        fit = model(blanked, system=True).fit()
    assert_same(fit, model(ragged, system=True).fit())


def test_differences_remove_the_units_effects_and_dummies_those_of_time(panel):
    moved = panel.assign(x=panel["x"] + np.sin(panel["firm"]) + np.cos(panel["year"]))
    fits = [model(data, time_effects=True).fit() for data in (panel, moved)]
    assert_allclose(fits[0].params[:2], fits[1].params[:2])
    assert list(fits[0].params.index[2:]) == ["year[2002]", "year[2003]", "year[2004]"]


@pytest.mark.parametrize("system", [False, True])
def test_a_year_that_nobody_has_is_a_gap(system):
    data = simulate(periods=9)
    absent = data["year"] == 2004
    blanked = data.assign(y=data["y"].mask(absent))
    fits = [model(d, system=system, time_effects=True).fit() for d in (data[~absent], blanked)]
    assert_allclose(fits[0].params, fits[1].params)
    assert fits[0].nobs == 300 * (6 if system else 4)


def test_a_lag_is_known_by_its_values(panel):
    data = panel.assign(before=panel.groupby("firm")["y"].shift())
    assert_same(model(data, "y ~ before + x").fit(), model(panel).fit())
    assert_same(model(panel, "y ~ lag(y) + x | x").fit(), model(panel).fit())


def test_dummies_after_the_bar_lose_a_level(panel):
    data = panel.assign(g=np.where(panel["x"] > 0, "high", "low"))
    assert model(data, "y ~ lag(y) + x | C(g)").fit().instruments[-1] == "diff(C(g)[T.low])"
    assert model(data, "y ~ lag(y) | 1").fit().n_instruments == 6


@pytest.mark.parametrize("method", ["iterated", "cue", "el", "et"])
def test_methods_and_biases_are_those_of_the_dense_moments(panel, wide, method):
    ours = model(panel).fit(method, bias_correct=True, cov_type="plain")
    theirs = MomentModel(dense, wide, start=[0.5, 1.0]).fit(
        method, rows="independent", center=method in ("el", "et"), bias_correct=True
    )
    assert_allclose(ours.uncorrected, theirs.uncorrected, rtol=1e-5)
    assert_allclose(ours.std_errors, theirs.std_errors, rtol=1e-4)
    assert_allclose(ours.bias, theirs.bias, rtol=1e-3)
    assert_allclose(ours.params, ours.uncorrected - ours.bias)


def test_two_step_bias_counts_the_first_weight(panel, wide):
    y, x = wide
    z = np.zeros((300, 3, 7))
    z[:, 0, :1], z[:, 1, 1:3], z[:, 2, 3:6] = y[:, :1], y[:, :2], y[:, :3]
    z[:, :, 6] = np.diff(x[:, 1:])
    pattern = 2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1)
    weight = np.linalg.inv((z.mT @ pattern @ z).mean(axis=0))
    theirs = MomentModel(dense, wide, start=[0.5, 1.0]).fit(
        rows="independent", center=False, first_weight=weight, bias_correct=True
    )
    assert_allclose(model(panel).fit(bias_correct=True).bias, theirs.bias, rtol=1e-3)


def test_newey_and_windmeijers_variance_by_finite_differences(panel, wide):
    fit, steps = model(panel).fit("cue"), 1e-4 * np.eye(2)
    theta = fit.params.to_numpy()

    def criterion(point):
        g = dense(point, wide)
        return g.mean(axis=0) @ np.linalg.solve(g.T @ g / 300, g.mean(axis=0)) / 2

    def second(a, b):
        corners = [s * t * criterion(theta + s * a + t * b) for s in (1, -1) for t in (1, -1)]
        return sum(corners) / 4e-8

    g = dense(theta, wide)
    weight = np.linalg.inv(g.T @ g / 300)
    tilts = 1 - g @ weight @ g.mean(axis=0)
    d = np.column_stack([tilts @ (dense(theta + e, wide) - g) / tilts.sum() for e in np.eye(2)])
    bread = np.linalg.inv([[second(a, b) for a in steps] for b in steps])
    assert fit.cov_type == "newey-windmeijer"
    assert_allclose(fit.cov, bread @ d.T @ weight @ d @ bread / 300, rtol=1e-4)


def test_the_iterated_variance_by_finite_differences(panel, wide):
    fit, plain = (model(panel).fit("iterated", cov_type=kind) for kind in ("auto", "plain"))
    at_zero = dense([0, 0], wide).mean(axis=0)
    slopes = np.column_stack([dense(e, wide).mean(axis=0) - at_zero for e in np.eye(2)])

    def step(theta):
        weighted = np.linalg.solve(dense(theta, wide).T @ dense(theta, wide), slopes).T
        return -np.linalg.solve(weighted @ slopes, weighted @ at_zero)

    theta = fit.params.to_numpy()
    d = np.column_stack([(step(theta + e) - step(theta - e)) / 2e-5 for e in 1e-5 * np.eye(2)])
    gain = np.linalg.inv(np.eye(2) - d)
    assert_allclose(fit.cov, gain @ plain.cov.to_numpy() @ gain.T, rtol=1e-5)


def test_the_c_test_is_the_fall_in_j(panel, wide):
    fit = model(panel).fit()
    g = dense(model(panel).fit("onestep").params.to_numpy(), wide)
    # The dense moments' fourth is lag 4 in the last year.
    g = np.delete(g, 3, axis=1)
    root = np.linalg.inv(np.linalg.cholesky(g.T @ g / 300))
    means = [root @ np.delete(dense(e, wide), 3, axis=1).mean(axis=0) for e in np.eye(3, 2, k=-1)]
    rest = np.linalg.lstsq(np.column_stack(means[1:]) - means[0][:, None], means[0])[1].item()
    test = fit.c_test(["lag(y, 4):year[2004]"])
    assert test.df == 1
    assert_allclose(test.statistic, fit.test.statistic - 300 * rest)


def test_the_c_test_sees_a_start_away_from_the_steady_state():
    fits = [
        model(simulate(2000, start=start), system=True, time_effects=True).fit() for start in (1, 0)
    ]
    assert fits[0].c_test("levels").df == 4
    assert fits[0].c_test("levels").pvalue > 0.01 > 1e-6 > fits[1].c_test("levels").pvalue
    with pytest.raises(InputError, match="Did you mean 'levels'"):
        fits[0].c_test("level")


def test_correlated_errors_are_warned_of_and_later_lags_mend_a_system():
    data = simulate(20_000, periods=7, carried=0.6)
    with pytest.warns(SpecificationWarning, match="correlated at order 2"):
        model(data, system=True, collapse=True).fit()
    fit = model(data, gmm_lags={"y": (3, None)}, system=True, collapse=True).fit()
    assert "lag(diff(y), 2)" in fit.instruments
    assert fit.test.pvalue > 0.01
    assert_allclose(fit.params, [0.5, 1], atol=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_redundant_instruments_change_nothing(panel, method):
    with pytest.warns(DataWarning, match="only 7 of the 8 instruments"):
        fit = model(panel, "y ~ lag(y) + x | x + I(2 * x)").fit(method)
    assert_same(fit, model(panel).fit(method))
    assert (fit.n_instruments, fit.test.df) == (7, 5)


def test_just_identified_methods_agree():
    exact = model(simulate(periods=3))
    for method in METHODS:
        fit = exact.fit(method, bias_correct=True)
        assert_allclose(fit.uncorrected, exact.fit().params)
        assert_allclose(fit.std_errors, exact.fit().std_errors)
        assert "Serial test" not in str(fit)
    with pytest.raises(InputError, match="No unit has differenced residuals"):
        fit.serial_test(1)


def test_residuals_have_the_rows_labels(ragged):
    difference, system = (model(ragged, system=flag).fit() for flag in (False, True))
    grid = ragged.pivot(index="year", columns="firm")
    for fit in (difference, system):
        u = grid["y"] - fit.params.iloc[0] * grid["y"].shift() - fit.params["x"] * grid["x"]
        u = u if fit is system else u.diff()
        expected = pd.Series(u.to_numpy()[ragged["year"] - 2000, ragged["firm"]], ragged.index)
        pd.testing.assert_series_equal(fit.resid, expected.dropna(), check_names=False)
        assert fit.nobs == len(fit.residuals())
    assert_allclose(system.resid + system.fittedvalues, ragged["y"][system.resid.index])


def test_reports(panel):
    with warnings.catch_warnings(action="error"):
        fit = model(panel, system=True, collapse=True, time_effects=True).fit(bias_correct=True)
    for work in ("Blundell and Bond (1998), ", "Windmeijer (2005), ", "Roodman (2009), "):
        assert work in fit.explain()
    content = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert (content["rows"], content["n_units"], content["n_instruments"]) == ("panel", 300, 10)
    assert content["serial_tests"]["1"]["statistic"] < 0
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)
    assert fit.transform({"long run": "x / (1 - `lag(y)`)"}).params.iloc[0] > 1
    assert "corrected" in fit.to_frame()
    plt.close(fit.plot())


@pytest.mark.parametrize(
    ("build", "method", "text"),
    [
        (lambda d: model(simulate(40, 8)), "gmm", "22 instruments are many for 40 units"),
        (lambda d: model(simulate(100, 8)), "et", "intervals from the method et may be much too"),
        (lambda d: model(d, gmm_lags={"y": (1, 2)}), "gmm", "Start at lag 2"),
        (lambda d: model(d, "y ~ lag(y) + lag(y):x"), "gmm", "its own instrument"),
        (lambda d: model(d, gmm_lags={"x": (0, 2)}), "gmm", r"lag\(y\) served as its own"),
        (lambda d: model(d.assign(y=d["y"] + 5), system=True), "gmm", "no intercept"),
    ],
)
def test_warnings(panel, build, method, text):
    with pytest.warns(UserWarning, match=text):
        build(panel).fit(method)


def test_a_search_that_runs_away_has_not_converged(panel, monkeypatch):
    # Whether a real one does depends on rounding, so its end is planted.
    estimate, far = estimation.estimate, np.array([1e7, 1.0])
    monkeypatch.setattr(estimation, "estimate", lambda *given: estimate(*given)._replace(theta=far))
    with pytest.warns(ConvergenceWarning, match="not estimates"):
        assert not model(panel).fit("cue").converged


def test_a_column_of_ones_is_a_systems_intercept(panel):
    fit = model(panel.assign(y=panel["y"] + 5, one=1), "y ~ lag(y) + x + one", system=True).fit()
    assert not any("intercept" in text for text in fit.warnings)
    assert_allclose(fit.params, [0.5, 1, 2.5], rtol=0.2)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda d: DynamicPanel("y ~ lag(y)", d, gmm_lags=LAGS), "units and their times"),
        (lambda d: model(d, gmm_lags={}), "must map variables"),
        (lambda d: model(d, gmm_lags={"y": 2}), "not a name and a pair"),
        (lambda d: model(d, gmm_lags={"y": (3, 2)}), "last lag of y"),
        (lambda d: model(d, gmm_lags={"Y": (2, 3)}), "Did you mean 'y'"),
        (lambda d: model(d, gmm_lags={"y + x": (2, 3)}), "one numeric variable"),
        (lambda d: model(d.assign(g="a"), gmm_lags={"g": (2, 3)}), "real numbers"),
        (lambda d: model(d, gmm_lags=LAGS | {"x": (9, None)}), "only 5 periods"),
        (lambda d: model(d[d["year"] < 2002]), "enough consecutive periods"),
        (lambda d: model(pd.concat([d, d[:1]])), "several rows"),
        (lambda d: model(d.assign(x=d["x"].mask(d.index == 700, np.inf))), "infinite"),
        (lambda d: model(d, "y ~ 1"), "and a regressor"),
        (lambda d: model(d, "y ~ lag(y) + I(y + 0)"), "exactly"),
        (lambda d: model(d, system="no"), "True or False"),
        (lambda d: model(d).fit("liml"), "method must be one of"),
        (lambda d: model(d).fit(cov_type="hac"), "cov_type must be one of"),
        (lambda d: model(d).fit("onestep", bias_correct=True), "does not apply"),
        (lambda d: model(simulate(20, 9)).fit("el"), "more units than instruments"),
        (lambda d: model(simulate(5, 120)), "7022 instruments for 5 units .* collapse=True"),
    ],
)
def test_bad_input(panel, call, text):
    with pytest.raises(InputError, match=text):
        call(panel)


@pytest.mark.parametrize(
    ("formula", "options", "text"),
    [
        ("y ~ lag(y) + firm", {}, "does not change within any unit"),
        ("y ~ lag(y) + year", {"time_effects": True}, "do not determine year"),
        ("y ~ lag(y) + x | 1", {"gmm_lags": {"y": (2, 2)}, "collapse": True}, "only 1 instr"),
    ],
)
def test_unidentified_models(panel, formula, options, text):
    with pytest.raises(IdentificationError, match=text):
        model(panel, formula, **options)


def test_instruments_that_do_not_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "_memory", lambda: 2e6)
    data = simulate(periods=20)
    with pytest.raises(InputError, match=r"172 instruments .* more than this machine has"):
        model(data)
    assert model(data, collapse=True).fit().n_instruments == 19
