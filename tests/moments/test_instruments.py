"""Weak and many instruments, and Anderson-Rubin sets."""

import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels.iv import IV2SLS
from numpy.testing import assert_allclose
from scipy import stats

import momentlab as ml
from momentlab import InputError, MomentModel

quiet = pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")


def sample(seed, strength, k=2, n=150):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(n, k))).add_prefix("z")
    u, v = rng.normal(size=(2, n))
    x = strength * frame.sum(axis=1) + 0.9 * u + 0.4 * v
    return f"y ~ x | {' + '.join(frame)}", frame.assign(x=x, y=x + u, firm=np.arange(n) % 25)


def test_the_test_is_hotellings_on_the_instruments_times_the_residuals(data):
    fit = MomentModel.from_formula("y ~ x + w | w + z1 + z2", data).fit(block=1)
    net = pd.DataFrame({name: smf.ols(f"{name} ~ w", data).fit().resid for name in data})
    moments = net[["z1", "z2"]].mul(net["y"] - 1.9 * net["x"], axis=0)
    df = 300 - 2
    square = df * moments.mean() @ np.linalg.solve(moments.cov(ddof=0), moments.mean())
    expected = stats.f.sf(square * (df - 1) / (2 * df), 2, df - 1)
    for values in (1.9, {"x": 1.9}):
        assert_allclose(fit.anderson_rubin_test(values).pvalue, expected)


@quiet
@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    strength=st.sampled_from([0.0, 0.1, 1.0]),
    k=st.integers(1, 3),
    options=st.sampled_from([{"block": 1}, {"cluster": "firm"}, {"block": 3, "cov_type": "plain"}]),
)
def test_the_set_is_what_the_test_accepts(seed, strength, k, options):
    fit = MomentModel.from_formula(*sample(seed, strength, k)).fit(**options)
    found = fit.anderson_rubin(0.1)
    for end in filter(math.isfinite, np.ravel(found.intervals)):
        assert_allclose(fit.anderson_rubin_test(end).pvalue, 0.1, rtol=1e-6)
    for value in (-1e6, -3, 0.5, 1, 1.5, 2, 2.5, 40):
        assert (value in found) == (fit.anderson_rubin_test(value).pvalue >= 0.1)


@quiet
@pytest.mark.parametrize(("seed", "strength"), [(0, 1.0), (0, 0.1), (4, 0.1), (1, 0.0)])
def test_so_is_the_set_for_a_series(seed, strength):
    fit = MomentModel.from_formula(*sample(seed, strength)).fit()
    found = fit.anderson_rubin()
    for value in (-1e6, -3, 0.5, 1, 1.1, 1.5, 2, 2.5, 40):
        assert (value in found) == (fit.anderson_rubin_test(value).pvalue >= 0.05)


@quiet
def test_the_set_covers_with_useless_instruments_where_the_wald_interval_does_not():
    fits = [MomentModel.from_formula(*sample(seed, 0.02, 4)).fit(block=1) for seed in range(150)]
    sets = [fit.anderson_rubin() for fit in fits]
    assert 0.91 < np.mean([1 in found for found in sets]) < 0.99
    assert np.mean([fit.conf_int().loc["x", "lower"] < 1 for fit in fits]) < 0.5
    assert {len(found) for found in sets if not found.bounded} >= {1, 2}
    assert all("instruments are weak for x" in " ".join(fit.warnings) for fit in fits)
    assert "(-inf, inf)" in map(str, sets)


def test_instruments_that_contradict_each_other_give_an_empty_set(data):
    model = MomentModel.from_formula("y ~ x | z1 + z2", data.assign(y=data["y"] + 2 * data["z1"]))
    with pytest.warns(ml.SpecificationWarning, match="J test rejects"):
        fit = model.fit(block=1)
    with pytest.warns(ml.SpecificationWarning, match="set is empty"):
        assert fit.anderson_rubin().empty
    assert "95% set:  empty" in str(fit)


def test_the_effective_f_is_montiel_olea_and_pfluegers(linear, data):
    first = smf.ols("x ~ w + z1 + z2 + z3", data).fit(cov_type="HC0")
    names = ["z1", "z2", "z3"]
    z = np.column_stack([smf.ols(f"{name} ~ w", data).fit().resid for name in names])
    slopes, variance = first.params[names], first.cov_params().loc[names, names].to_numpy()
    expected = slopes @ z.T @ z @ slopes / np.trace(variance @ z.T @ z)
    assert_allclose(linear.fit(block=1).first_stage["effective_f"], expected)


def test_two_regressors_that_the_instruments_move_alike_are_weak(data):
    data["x2"] = data["x"] + np.random.default_rng(0).normal(size=300)
    with pytest.warns(ml.IdentificationWarning, match="weak for x .*, x2 "):
        fit = MomentModel.from_formula("y ~ x + x2 + w | w + z1 + z2 + z3", data).fit(block=1)
    left = IV2SLS.from_formula("x ~ 1 + w + [x2 ~ z1 + z2 + z3]", data).fit().resids
    test = smf.ols("left ~ w + z1 + z2 + z3", data.assign(left=left)).fit().f_test("z1, z2, z3")
    assert_allclose(fit.first_stage.loc["x", "f"], test.fvalue * 3 / 2)
    assert (
        fit.anderson_rubin_test({"x2": 0, "x": 2}).pvalue > 0.01 > fit.anderson_rubin_test().pvalue
    )
    with pytest.raises(InputError, match="one endogenous regressor"):
        fit.anderson_rubin()
    with pytest.raises(InputError, match="just the endogenous x, x2"):
        fit.anderson_rubin_test({"x": 2})


def test_a_function_is_warned_of_weakness_as_its_formula_is():
    formula, d = sample(0, 0.06, n=400)
    z = np.c_[np.ones(400), d[["z0", "z1"]]]
    own = MomentModel(
        lambda b, d: z * (d["y"] - b[0] - b[1] * d["x"]).to_numpy()[:, None], d, start=[0, 0]
    )
    with pytest.warns(ml.IdentificationWarning, match="determine theta2 only weakly") as caught:
        own.fit("iterated", block=1)
    with pytest.warns(ml.IdentificationWarning):
        stage = MomentModel.from_formula(formula, d).fit(block=1).first_stage
    reported = float(str(caught[0].message).split("F = ")[1].split(",")[0])
    assert_allclose(reported, stage["effective_f"], rtol=0.15)


def test_a_surplus_moment_with_heavy_tails_does_not_make_a_model_weak():
    rng = np.random.default_rng(0)
    for x in rng.normal(size=(20, 200)):
        y, z = rng.poisson(np.exp(0.3 + x / 2)), np.vander(x, 3)

        def moments(b, x, y=y, z=z):
            return z * (y - np.exp(b[0] + b[1] * x))[:, None]

        assert not MomentModel(moments, x, start=[0, 0]).fit("iterated", block=1).warnings


def test_many_instruments_are_warned_of():
    with pytest.warns(ml.DataWarning, match="19 over-identifying moments are many"):
        MomentModel.from_formula(*sample(0, 1.0, 20)).fit("el", block=1)


@pytest.mark.parametrize(
    ("formula", "error", "message"),
    [
        ("y ~ x + w | z1", ml.IdentificationError, "list the exogenous regressors too"),
        ("y ~ x | z1 + I(2 * z1)", InputError, "instrument 'I.2 . z1.' is collinear with 'z1'"),
        ("y ~ x + I(-x) | z1 + z2", InputError, "regressor .* is collinear"),
        ("y ~ x | unrelated", ml.IdentificationError, "do not determine.* x"),
        ("y ~ I(2 * y)", InputError, "fit 'y' exactly"),
        ("y + w ~ x", InputError, "one numeric column"),
        ("y ~ x + once | once + z1 + z2", InputError, "moment of 'once' is zero in every row"),
    ],
)
def test_faults_of_a_formula_are_named(data, formula, error, message):
    data = data.assign(once=1.0 * (data.index == 3), unrelated=smf.ols("z1 ~ x", data).fit().resid)
    with pytest.raises(error, match=message):
        MomentModel.from_formula(formula, data).fit(block=1)


def test_without_an_endogenous_regressor_there_is_no_first_stage(data):
    fit = MomentModel.from_formula("y ~ I(2 * x) | x + z1", data).fit("onestep", block=1)
    assert fit.first_stage is None
    with pytest.raises(InputError, match="needs a formula with an endogenous"):
        fit.anderson_rubin()
