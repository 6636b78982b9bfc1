"""Ratio tests and intervals, options, and the result as an object."""

import dataclasses
import json
import math
import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.emplike.descriptive import DescStatUV

import momentlab as ml
from momentlab import InputError, MomentModel


def mean_and_variance(params, x):
    return np.column_stack([x - params[0], (x - params[0]) ** 2 - params[1]])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_ratio_intervals_are_statsmodels_for_a_mean_and_a_variance():
    x = np.random.default_rng(0).exponential(size=40)
    fit = MomentModel(mean_and_variance, x, start={"mean": 1, "var": 1}).fit("el", block=1)
    theirs = DescStatUV(x)
    expected = [theirs.ci_mean(0.1), theirs.ci_var(sig=0.1)]
    assert_allclose(fit.ratio_interval(alpha=0.1), expected, rtol=1e-5)
    assert_allclose(fit.ratio_test({"mean": 1.5}).pvalue, theirs.test_mean(1.5)[1], rtol=1e-5)
    assert fit.ratio_test({"mean": -1}).statistic == math.inf


@pytest.mark.parametrize("options", [{"block": 1}, {"block": 4}, {"cluster": "firm"}], ids=str)
def test_for_linear_gmm_the_ratio_is_the_wald_test(linear, options):
    fit = linear.fit("iterated", **options)
    assert_allclose(fit.ratio_interval(), fit.conf_int(), rtol=1e-6)
    ours, wald = fit.ratio_test({"w": -1, "x": 2}), fit.wald_test("x = 2, w = -1")
    assert_allclose(ours.statistic, wald.statistic, rtol=1e-6)


@pytest.mark.parametrize("method", ["cue", "el", "et"])
def test_the_ratio_is_the_rise_in_the_test_of_the_restricted_model(linear, data, method):
    fit = linear.fit(method, block=1)
    restricted = MomentModel.from_formula("I(y - 2.1 * x) ~ w | w + z1 + z2 + z3", data)
    rise = restricted.fit(method, block=1).test.statistic - fit.test.statistic
    assert_allclose(fit.ratio_test({"x": 2.1}).statistic, rise, rtol=1e-6)
    for end in fit.ratio_interval("x").iloc[0]:
        assert_allclose(fit.ratio_test({"x": end}).pvalue, 0.05, rtol=1e-5)


def test_on_blocks_the_likelihood_ratio_has_the_scale_of_j(linear):
    for options in ({"cov_type": "plain"}, {}):
        fit = linear.fit("et", block=4, **options)
        assert_allclose(fit.lr_test.statistic, fit.test.statistic, rtol=0.1)
        assert_allclose(fit.ratio_interval("x"), fit.conf_int().loc[["x"]], atol=0.01)
        assert fit.test is (fit.j_test if options else fit.f_test)


def test_for_clusters_the_likelihood_ratio_is_referred_to_hotellings_law():
    # For a mean of zero, Hotelling's F is (G - 1) / G times the plain J.
    x = np.random.default_rng(0).normal(size=(60, 2)) + np.array([0, 0.1])
    model = MomentModel(lambda mean, x: x - [mean[0], 0], x, start=0.0)
    ours, plain = (
        model.fit("el", cluster=np.arange(60) // 4, cov_type=c) for c in ("auto", "plain")
    )
    assert abs(ours.lr_test.statistic / ours.j_test.statistic - 1) > 0.02
    assert_allclose(ours.lr_test.statistic, plain.lr_test.statistic * 14 / 15)
    assert ours.lr_test.df_denominator == 14


def test_a_ratio_interval_stops_at_a_bound_or_never(data, draws):
    bounded = MomentModel(lambda m, x: x - m, draws, start=3.8, bounds=[(3.75, None)])
    assert bounded.fit("el", block=1).ratio_interval().iloc[0, 0] == 3.75
    with pytest.warns(ml.IdentificationWarning):
        weak = MomentModel.from_formula("y ~ x | noise", data.assign(noise=draws)).fit(
            "cue", block=1
        )
    assert np.isinf(weak.ratio_interval("x")).any(axis=None)


def test_with_one_restriction_each_moments_t_is_the_root_of_j(normal):
    fit = normal.fit("iterated", block=1)
    assert_allclose(fit.moments["tvalue"] ** 2, fit.j_test.statistic, rtol=1e-5)


@pytest.mark.parametrize(
    ("method", "option"),
    [
        ("el", {"gamma": 0.5}),
        ("el", {"center": False}),
        ("cue", {"first_weight": np.eye(5)}),
        ("gmm", {"starts": 3}),
        ("gmm", {"cov_type": "plain"}),
    ],
)
def test_an_option_that_does_not_apply_warns_and_changes_nothing(linear, method, option):
    with pytest.warns(ml.OptionWarning, match=f"{next(iter(option))} was ignored"):
        fit = linear.fit(method, block=1, **option)
    assert_allclose(fit.to_frame(), linear.fit(method, block=1).to_frame())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ml"}, "method must be one of"),
        ({"method": "cr"}, "needs gamma"),
        ({"first_weight": -np.eye(5)}, "positive definite"),
        ({"bias_correct": "no"}, "True or False"),
        ({"method": "el", "starts": 0}, "starts must be"),
        ({"method": "el", "starts": [{"z": 1}]}, "no parameter"),
    ],
)
def test_bad_options_are_refused(linear, options, message):
    with pytest.raises(InputError, match=message):
        linear.fit(**options)


def test_cressie_read_holds_the_other_methods(linear):
    for gamma, method in ((-1, "el"), (0, "et"), (1, "cue")):
        fit = linear.fit("cr", gamma=gamma, block=1)
        assert_allclose(fit.params, linear.fit(method, block=1).params, rtol=1e-8)


def test_a_result_keeps_nothing_that_others_can_change(data):
    x = data["w"].to_numpy().copy()
    fits = [
        MomentModel(lambda mean, x: x - mean, x, start=0.0).fit("el", block=1),
        MomentModel.from_formula("y ~ x | z1 + z2", data).fit("el", block=1, bias_correct=True),
    ]

    def state():
        return [(str(f), f.ratio_interval().to_json(), f.weights.sum(), f.to_dict()) for f in fits]

    before, fit = state(), fits[1]
    x[:], data.loc[:, "y"], data.loc[:, "z1"] = 0, 0, 0
    for handed in (fit.params, fit.weights, fit.bias, fit.uncorrected, fit.first_stage):
        handed.iloc[0] = 9.0
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.j_test = None
    assert state() == before


def test_a_result_pickles_and_has_the_shared_interface(linear):
    fit = linear.fit("el", cluster="firm", bias_correct=True)
    copy = pickle.loads(pickle.dumps(fit))
    assert (str(copy), copy.anderson_rubin()) == (str(fit), fit.anderson_rubin())
    assert_allclose(fit.wald_test("w = 0").pvalue, fit.pvalues["w"])
    stored = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert (stored["rows"], stored["clusters"], stored["test"]["df"]) == ("clusters", 30, 2)
    assert "Test p-value" in ml.compare([fit, linear.fit()]).as_text()


def test_the_plots_show_the_fit(linear, normal):
    fit = linear.fit("el", block=1)
    estimates, moments, weights = fit.plot().axes
    assert estimates.get_xlabel() == "Estimate and 95% interval"
    assert_allclose([bar.get_width() for bar in moments.patches], fit.moments["tvalue"])
    assert_allclose(weights.lines[0].get_ydata(), 300 * fit.weights)
    lines = {line.get_label(): line.get_xydata()[25] for line in fit.plot("x").axes[0].lines[:3]}
    value = lines["Wald"][0]
    assert_allclose(lines["Wald"][1], fit.wald_test(f"x = {value}").pvalue)
    assert_allclose(lines["Ratio"][1], fit.ratio_test({"x": value}).pvalue)
    assert_allclose(lines["Anderson-Rubin"][1], fit.anderson_rubin_test(value).pvalue)
    assert len(normal.fit("onestep").plot("sd").axes[0].lines) == 2
    plt.close("all")


def test_a_labelled_first_weight_is_matched_by_label(data):
    model = MomentModel.from_formula("y ~ x | z1 + z2", data)
    names = ["Intercept", "z1", "z2"]
    weight = pd.DataFrame(np.diag([1.0, 9.0, 0.1]), names, names)
    given = weight.to_numpy(), weight.iloc[::-1, ::-1], weight.to_numpy()[::-1, ::-1]
    plain, labelled, reversed_ = (model.fit("onestep", first_weight=w).params for w in given)
    assert_allclose(labelled, plain)
    assert not np.allclose(reversed_, plain)
    with pytest.raises(InputError, match="its labels must be Intercept, z1, z2"):
        model.fit("onestep", first_weight=weight.rename(index={"z2": "z3"}))


def test_j_is_hansens_whatever_the_rows(linear):
    for options in ({"cluster": "firm"}, {"block": 4}):
        default, plain = (linear.fit(**options, cov_type=c) for c in ("auto", "plain"))
        assert default.j_test == plain.j_test
        assert (default.test, plain.f_test) == (default.f_test, None)
        assert re.search(rf"J test: +{default.j_test}\n.*test: +F = ", str(default))


def test_a_corrected_fit_has_explicit_columns_and_both_spellings(linear):
    fit, plain = linear.fit(bias_correct=True), linear.fit()
    table = fit.to_frame()
    assert_allclose(table[["uncorrected", "corrected"]].T, [plain.params, fit.params])
    assert_allclose(table["bias"], plain.params - fit.params)
    assert fit.uncorrected_params.equals(fit.uncorrected)


def test_residuals_keep_the_users_labels(data):
    data = data.sample(frac=1, random_state=0)
    fit = MomentModel.from_formula("y ~ x | z1 + z2", data).fit(rows="independent")
    expected = data["y"] - fit.params["Intercept"] - fit.params["x"] * data["x"]
    pd.testing.assert_series_equal(fit.resid, expected, check_names=False)
    assert fit.residuals().equals(fit.resid)


def test_a_wald_test_takes_the_mapping_that_a_ratio_test_does(linear):
    fit = linear.fit()
    assert_allclose(fit.wald_test({"x": 1, "w": 0}).pvalue, fit.wald_test("x = 1, w = 0").pvalue)
