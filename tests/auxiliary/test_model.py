import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import momentlab as ml
from momentlab import AuxiliaryModel, InputError, known_moments

KNOWN = {"u": 0, "v": 0}
OPTIONS = [
    {"method": "el"},
    {"method": "et", "block": "separate"},
    {"method": "eu", "block": 5, "step": 5, "circular": True},
    {"method": "cr", "gamma": 0.5, "block": 7, "step": 2},
    {"method": "el", "adjusted": True},
    {"method": "gmm"},
    {"method": "smith"},
    {"method": "unweighted", "cov_type": "block"},
]


def poisson(b, d):
    return (d["count"] - np.exp(b[0] + b[1] * d["x"])).to_numpy()[:, None] * np.c_[
        np.ones(300), d["x"]
    ]


def poisson_jacobian(b, d):
    x = np.c_[np.ones(300), d["x"]]
    return -np.exp(x @ b)[:, None, None] * x[:, :, None] * x[:, None, :]


@given(st.sampled_from(OPTIONS), st.integers(-9, 9), st.integers(-100, 100))
def test_units_do_not_matter(data, options, x_power, u_power):
    plain = AuxiliaryModel.from_formula("y ~ x", data, KNOWN).fit(**options)
    scaled = data.assign(
        x=data["x"] * 10.0**x_power, u=data["u"] * -(10.0**u_power), y=data["y"] * 1e6
    )
    fit = AuxiliaryModel.from_formula("y ~ x", scaled, KNOWN).fit(**options)
    units = 1e6 / np.array([1, 10.0**x_power])
    assert_allclose(fit.weights, plain.weights, atol=1e-11)
    assert_allclose(fit.params, plain.params * units, rtol=1e-8)
    assert_allclose(fit.std_errors, plain.std_errors * units, rtol=1e-7)
    assert_allclose(fit.test.statistic, plain.test.statistic, rtol=1e-7)


@pytest.mark.parametrize("options", [o for o in OPTIONS[:-1] if o.get("block") != "separate"])
def test_weights_sum_to_one_and_meet_the_moments(data, options):
    weights = AuxiliaryModel.mean(data["y"], data[["u", "v"]]).fit(**options).weights
    assert weights.index.equals(data.index)
    assert_allclose([weights.sum(), *(weights @ data[["u", "v"]])], [1, 0, 0], atol=1e-10)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("lengths", [(9, 4), (4, 9)])
def test_separate_lengths_wrap_to_the_same_number_of_blocks(data, lengths, circular):
    fit = AuxiliaryModel.mean(data["y"], data["u"]).fit(block=lengths, circular=circular)
    z, w = (
        [
            np.take(data[name].to_numpy(), range(i, i + m), mode="wrap").mean()
            for i in range(300 if circular else 297)
        ]
        for name, m in zip("yu", lengths, strict=True)
    )
    assert_allclose(
        [fit.block_weights @ z, fit.block_weights @ w], [fit.params["y"], 0], atol=1e-12
    )


def test_the_default_length_is_politis_white_rounded_up(data):
    lengths = np.ceil(ml.block_length(data[["y", "u"]], backend="native").circular)
    model = AuxiliaryModel.mean(data["y"], data["u"])
    assert model.fit(block="separate").block_lengths == tuple(lengths)
    assert model.fit().block_lengths == (lengths.max(),) * 2
    assert (model.fit().block_source, model.fit(block=3).block_source) == ("Politis-White", "given")


@pytest.mark.parametrize("jacobian", [None, poisson_jacobian])
@pytest.mark.parametrize("unit", [1e-7, 1, 1e7])
@pytest.mark.parametrize("options", [{"block": 5}, {"method": "gmm", "bandwidth": 3}])
def test_own_equations_match_the_ready_made_model(data, jacobian, unit, options):
    data = data.assign(x=data["x"] * unit)
    ready = AuxiliaryModel.from_formula("count ~ x", data, KNOWN, family="poisson").fit(**options)
    start = pd.Series(0.0, ["a", "b"])
    own = AuxiliaryModel(poisson, data, data[["u", "v"]], start=start, jacobian=jacobian).fit(
        **options
    )
    assert list(own.params.index) == ["a", "b"]
    assert_allclose(own.params, ready.params, rtol=1e-8)
    assert_allclose(own.cov, ready.cov, rtol=1e-5)


def test_equations_with_no_root_are_an_error(data):
    model = AuxiliaryModel(lambda b, d: d["y"] ** 2 + (b - 1) ** 2, data, data["u"], start=3.0)
    with pytest.raises(ml.IdentificationError, match="have a root"):
        model.fit()


def test_a_search_that_stops_early_is_flagged(data, monkeypatch):
    monkeypatch.setattr("momentlab.numerics.roots._MAX_STEPS", 1)
    with pytest.warns(ml.ConvergenceWarning):
        fit = AuxiliaryModel.from_formula("count ~ x", data, KNOWN, family="poisson").fit()
    assert not fit.converged


def test_unidentified_parameters_are_named(data):
    def moments(b, d):
        return np.c_[d["y"] - b[0] - b[1], d["x"] - b[2], d["y"] - b[0] - b[1] + d["x"] - b[2]]

    with pytest.raises(ml.IdentificationError, match=r"singular in beta1, beta2\."):
        AuxiliaryModel(moments, data, data["u"], start=[0, 0, 0]).fit()


@pytest.mark.parametrize("method", ["el", "et"])
def test_outside_the_joint_hull_is_an_error_that_offers_adjustment(method):
    rows = np.array([(2, -1), (-1, 2), (1, 1.0)] * 5)
    model = AuxiliaryModel.mean(np.arange(15.0) % 4, rows)
    with pytest.raises(ml.ConvexHullError, match=r"convex hull.*'u1', 'u2'.*adjusted=True"):
        model.fit(method, block=1)
    with pytest.warns(ml.MomentlabWarning) as caught:
        fit = model.fit(method, block=1, adjusted=True)
    assert {w.category for w in caught} == {ml.NegativeWeightsWarning, ml.SpecificationWarning}
    assert_allclose(fit.weights @ rows, 0, atol=1e-8)


def test_a_wrong_known_mean_and_negative_weights_are_warned_of(data):
    with pytest.warns(ml.MomentlabWarning) as caught:
        fit = AuxiliaryModel.from_formula("y ~ 1", data, {"u": 0.8}).fit("eu")
    assert [w.category for w in caught] == [ml.NegativeWeightsWarning, ml.SpecificationWarning]
    assert fit.negative_weights == (fit.block_weights < 0).sum() > 0
    assert all(f"Warning: {text[:30]}" in str(fit.summary()) for text in fit.warnings)


@pytest.mark.filterwarnings("ignore:The weighted fit is worse")
def test_a_random_walk_is_warned_of(data):
    with pytest.warns(ml.DataWarning, match="unit root"):
        AuxiliaryModel.mean(data["z"].cumsum(), data["u"]).fit()


def test_a_parameter_that_the_information_fixes_is_warned_of(data):
    with pytest.warns(ml.DataWarning, match="of u is zero.*repeat the auxiliary"):
        AuxiliaryModel.mean(data[["y", "u"]], data["u"]).fit()


def test_a_dot_in_a_formula_is_refused_by_name(data):
    with pytest.raises(InputError, match="Name the columns"):
        AuxiliaryModel.from_formula("y ~ .", data, KNOWN)


def test_a_tied_quantile_is_warned_of(data):
    with pytest.warns(ml.DataWarning, match="zero or undefined"):
        AuxiliaryModel.quantile(data["hit"], data["u"], q=0.2).fit()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(v=3 * d["u"] + 1), "'v' is collinear with 'u'"),
        (lambda d: d.assign(v=0.1), "'v' is constant"),
        (lambda d: d.assign(v=d["v"].mask(np.arange(300) == 9, np.inf)), "'v'.*infinite.*1952Q2"),
        (lambda d: d.assign(x=d["x"].mask(np.arange(300) == 9)), "missing.*1952Q2"),
        (lambda d: d.assign(x=2.0), "'x' is collinear with 'Intercept'"),
        (lambda d: d.assign(y=1.0), "'y' is constant"),
        (lambda d: d.assign(y=d["region"]), "one numeric column"),
        (lambda d: d.rename(columns={"x": "X"}), "Did you mean 'X'"),
        (lambda d: d.assign(y=d["y"] * 1e200), "'y' reaches.*Rescale"),
        (lambda d: d.assign(u=d["u"] * 1e-200), "'u' reaches.*Rescale"),
        (lambda d: d.iloc[:8], "at least 9 observations"),
    ],
)
def test_bad_data_is_named(data, change, message):
    with pytest.raises(InputError, match=message):
        AuxiliaryModel.from_formula("y ~ x", change(data), KNOWN).fit(rows="series")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"block": 301}, "block must be a whole number from 1 to 300"),
        ({"block": 2.5}, "block must be a whole number"),
        ({"block": [4, 5]}, "block must be"),
        ({"block": 299}, "need more than 2 block"),
        ({"block": 150, "step": 150}, "need more than 2 block"),
        ({"block": 300, "circular": True}, "less than n"),
        ({"block": 4, "step": 5}, "step is 5"),
        ({"method": "gmm", "block": 1, "bandwidth": 2}, "take no bandwidth"),
        ({"cov_type": "independent", "block": 4}, "give block=1"),
        ({"method": "gmm", "bandwidth": -1}, "bandwidth must be"),
        ({"method": "cr"}, "gamma"),
        ({"adjusted": "no"}, "adjusted must be True or False"),
        ({"method": "EL"}, "method must be one of"),
    ],
)
def test_bad_options_are_named(data, options, message):
    with pytest.raises(InputError, match=message):
        AuxiliaryModel.from_formula("y ~ x", data, KNOWN).fit(**options)


@pytest.mark.parametrize("outcome", ["x > 0", "(x > 0) | (region == 'west')"])
def test_a_separated_logit_is_an_error(data, outcome):
    data = data.assign(hit=1.0 * data.eval(outcome))
    formula = "hit ~ x" if outcome == "x > 0" else "hit ~ z + region"
    with pytest.raises(ml.EstimationError, match="predict the outcome"):
        AuxiliaryModel.from_formula(formula, data, KNOWN, family="logit").fit()


def test_too_few_instruments_and_misaligned_rows_are_errors(data):
    with pytest.raises(ml.IdentificationError, match="exogenous regressors"):
        AuxiliaryModel.from_formula("y ~ x + w | z", data, KNOWN)
    with pytest.raises(InputError, match="index of auxiliary differs"):
        AuxiliaryModel.mean(data["y"][1:], data["u"][:-1])


@pytest.mark.filterwarnings("ignore:The weighted fit is worse")
def test_formulas_take_awkward_names_and_trim_lags(data):
    odd = data.rename(columns={"y": "C", "x": "gdp.real", "z": "my z"})
    with pytest.warns(ml.DataWarning, match="trimmed"):
        fit = AuxiliaryModel.from_formula("C ~ gdp.real + lag(`my z`)", odd, KNOWN).fit()
    lagged = data.assign(z=data["z"].shift()).iloc[1:]
    assert_allclose(
        fit.params, AuxiliaryModel.from_formula("y ~ x + z", lagged, KNOWN).fit().params
    )


@given(
    st.lists(st.sampled_from([*"yxz~~+-*:|()`1 0^.,{}", "np.log(", "C(", "region"])).map("".join)
)
def test_any_formula_builds_or_raises_our_error(data, formula):
    try:
        model = AuxiliaryModel.from_formula("y ~ x" + formula, data, KNOWN)
    except ml.MomentlabError:
        return
    assert np.isfinite(model.fit().params).all()


def test_known_quantiles_and_shares_hold_under_the_weights(data):
    shares = {"north": 0.3, "south": 0.5, "west": 0.2}
    known = known_moments(data, quantiles={"u": {0.5: 0.0}}, shares={"region": shares})
    assert list(known) == ["u[q=0.5]", "region[north]", "region[south]"]
    fit = AuxiliaryModel.mean(data["y"], known).fit()
    assert_allclose(fit.weights.groupby(data["region"]).sum(), list(shares.values()))
    assert_allclose(fit.weights[data["u"] <= 0].sum(), 0.5)


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ({}, "No auxiliary information"),
        ({"means": {"uu": 0}}, "Did you mean 'u'"),
        ({"means": {"region": 0}}, "real numbers"),
        ({"quantiles": {"u": {50: 0}}}, "between 0 and 1"),
        ({"shares": {"region": {"nord": 0.3}}}, "Did you mean 'north'"),
        ({"shares": {"region": {"north": 0.3, "south": 0.3, "west": 0.3}}}, "sum to 0.9"),
    ],
)
def test_bad_facts_are_named(data, facts, message):
    with pytest.raises(InputError, match=message):
        known_moments(data, **facts)


def test_the_summary_compares_with_the_unweighted_fit(data):
    fit = AuxiliaryModel.from_formula("y ~ x", data, KNOWN).fit()
    text, stored = fit.summary().as_text(), json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    saved = 1 - fit.cov.iloc[0, 0] / fit.unweighted.cov.iloc[0, 0]
    for part in (
        f"{fit.unweighted.params['x']:.4f}",
        f"{saved:.4f}",
        "Politis-White",
        str(fit.test),
    ):
        assert part in text
    assert stored["variance_saved"]["Intercept"] == pytest.approx(saved)


@pytest.mark.parametrize("method", ["el", "gmm"])
def test_the_plot_shows_the_weights_and_the_refits(data, method):
    import matplotlib.pyplot as plt

    model = AuxiliaryModel.from_formula("y ~ x", data, KNOWN)
    fit = model.fit(method)
    left, right = fit.plot().axes
    assert_allclose(left.lines[0].get_ydata(), 300 * fit.weights)
    width, value = right.lines[0].get_xydata()[3]
    again = model.fit(method, **{"block" if method == "el" else "bandwidth": width})
    assert_allclose(value, again.params["x"])
    plt.close("all")


@pytest.mark.parametrize(
    ("method", "idle"), [("gmm", {"block": 4}), ("el", {"gamma": 0.5, "bandwidth": 2})]
)
def test_an_option_that_does_not_apply_is_reported_and_ignored(data, method, idle):
    model = AuxiliaryModel.mean(data["y"], data["u"])
    with pytest.warns(ml.OptionWarning, match=f"{next(iter(idle))}.* ignored.*{method}"):
        fit = model.fit(method, **idle)
    assert fit.to_frame().equals(model.fit(method).to_frame())
    assert "ignored" in fit.warnings[0]


def test_every_way_of_declaring_independence_agrees(data):
    model = AuxiliaryModel.mean(data["y"], data[["u", "v"]])
    for one, other in [
        (model.fit(block=1), model.fit(block=(1, 1))),
        (model.fit(block=1), model.fit("smith", block=1)),
        (model.fit("eu", block=1), model.fit("gmm", block=1)),
        (model.fit("gmm", bandwidth=0), model.fit("gmm", block=(1, 1))),
    ]:
        assert other.cov_type == "independent"
        assert_allclose(one.to_frame(), other.to_frame(), rtol=1e-8)


def test_start_may_be_a_mapping_in_any_order(data):
    known = data[["u", "v"]]
    named = AuxiliaryModel(poisson, data, known, start={"b": 0.5, "a": 0}, names=["a", "b"]).fit()
    assert named.params.equals(
        AuxiliaryModel(poisson, data, known, start={"a": 0, "b": 0.5}).fit().params
    )


def test_a_result_cannot_be_changed_and_can_be_pickled(data):
    y, u = data["y"].to_numpy().copy(), data["u"].to_numpy().copy()
    fit = AuxiliaryModel.mean(y, u).fit()
    before = fit.weights, fit.cdf(data["y"].to_numpy(), 1.0)
    assert fit.cdf(data["y"], 1.0).equals(before[1])
    y[:], u[:], fit.weights.index.name = 0, 0, "changed"
    for same in (fit, pickle.loads(pickle.dumps(fit))):
        assert same.weights.equals(before[0])
        assert same.weights.index.name is None
        assert same.cdf(data["y"].reset_index(drop=True), 1.0).equals(before[1])


def test_weak_instruments_are_warned_of(data):
    data = data.assign(noise=np.random.default_rng(0).normal(size=300))
    model = AuxiliaryModel.from_formula("y ~ x | noise", data, KNOWN)
    with pytest.warns(ml.IdentificationWarning, match="instruments are weak for x"):
        model.fit("unweighted")


def test_equations_may_read_parameters_by_name(data):
    model = AuxiliaryModel(lambda p, d: d["y"] - p["mu"], data, data["u"], start={"mu": 0})
    assert_allclose(model.fit().params, AuxiliaryModel.mean(data["y"], data["u"]).fit().params)
