"""A covariance that the user gives, and published moments."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.simulators import POSITIVE, SAMPLE, moments, normal, normal_model

from momentlab import DataWarning, IndirectInference, InputError, OptionWarning
from momentlab.core.streams import generator

QUICK = {"paths": 4, "draws": 30}
NAMES = ["mean", "variance", "mad"]
V = pd.DataFrame([[0.04, 0.01, 0], [0.01, 0.3, 0.04], [0, 0.04, 0.01]], NAMES, NAMES)
G = np.array([[1.0, 0], [1, 1], [1, 2]])


@pytest.mark.parametrize("sd", [0.01, 0.3, 10])
@pytest.mark.parametrize("weight", ["efficient", "diagonal", "identity"])
def test_a_linear_model_is_least_squares_with_both_variances(weight, sd):
    def noise(stream, count):
        rngs = (generator(0, f"indirect {stream}", h) for h in range(count))
        return np.array([sd * rng.standard_normal(3) for rng in rngs])

    observed = np.array([1.1, 3.2, 4.9])
    fit = IndirectInference(
        lambda params, rng: G @ params + sd * rng.standard_normal(3),
        lambda y: y,
        observed=observed,
        start=[0, 0],
    ).fit(cov=V.to_numpy(), weight=weight, **QUICK)

    first, total = (V.to_numpy() + np.cov(noise(s, 30).T) / 4 for s in ("weight", "variance"))
    weights = {"efficient": np.linalg.inv(first), "diagonal": np.diag(1 / first.diagonal())}
    w = weights.get(weight, np.eye(3))
    response, target = np.linalg.solve(G.T @ w @ G, G.T @ w), observed - noise("paths", 4).mean(0)
    np.testing.assert_allclose(fit.params, response @ target, rtol=1e-5)
    np.testing.assert_allclose(fit.cov, response @ total @ response.T, rtol=1e-5)
    simulated = 1 - np.diag(response @ V.to_numpy() @ response.T) / np.diag(fit.cov)
    np.testing.assert_allclose(fit.df, 29 / simulated**2, rtol=1e-3)
    contrast = np.array([1, -2, 1])
    j = (contrast @ target) ** 2 / (contrast @ total @ contrast)
    assert fit.j_test.statistic == pytest.approx(j, rel=1e-5)
    assert stats.chi2.sf(j, 1) - 1e-6 <= fit.test.pvalue <= stats.f.sf(j, 1, 29) + 1e-6


@pytest.mark.parametrize("rows", [20, 200, 5000])
@pytest.mark.parametrize("data", [{"data": SAMPLE}, {"data": None, "observed": moments(SAMPLE)}])
def test_simulated_length_only_sets_the_simulation_noise(rows, data):
    model = normal_model(lambda params, rng: normal(params, rng, rows), **data)
    fit = model.fit(cov=V, weight=np.diag([1e6, 1, 1]), draws=100)
    expected = np.sqrt(0.04 + fit.params["sigma"] ** 2 / rows / 10)
    assert fit.std_errors["mu"] == pytest.approx(expected, rel=0.06)
    assert (fit.warnings, fit.nobs) == ((), 0 if "observed" in data else 200)


@pytest.mark.parametrize("rows", [100, 10_000])
def test_a_step_function_takes_the_given_variance(rows):
    fit = IndirectInference(
        lambda params, rng: params[0] + rng.standard_normal(rows) > 0,
        np.mean,
        observed=0.7,
        start=[0],
    ).fit(cov=0.02**2, draws=100)
    exact = stats.norm.ppf(0.7)
    error = np.sqrt(0.02**2 + 0.21 / rows / 10) / stats.norm.pdf(exact)
    assert fit.params.iloc[0] == pytest.approx(exact, abs=2 * error)
    assert fit.std_errors.iloc[0] == pytest.approx(error, rel=0.2)


def test_a_statistic_without_simulation_noise_still_counts():
    fit = IndirectInference(
        lambda params, rng: [params[0], params[0] + 1e-4 * rng.normal()],
        lambda y: y,
        observed=[1.0, 2.0],
        start=[0],
    ).fit(cov=np.diag([1.0, 3.0]), **QUICK)
    assert [*fit.params, *fit.std_errors] == pytest.approx([1.25, 0.75**0.5], rel=1e-3)


def test_labels_are_matched_and_the_result_says_what_was_used():
    fit = normal_model().fit(cov=V.iloc[::-1, [1, 2, 0]], **QUICK)
    for same in (V.to_numpy(), V.iloc[::-1, ::-1].reset_index(drop=True)):
        assert fit.to_frame().equals(normal_model().fit(cov=same, **QUICK).to_frame())
    found = json.loads(json.dumps(pickle.loads(pickle.dumps(fit)).to_dict(), allow_nan=False))
    assert (found["cov_type"], found["statistics_cov"]) == ("given", V.to_dict("index"))
    assert "supplied by us and taken as exact" in fit.explain()
    assert "assume that the model is true" not in fit.explain()


@pytest.mark.parametrize(
    ("cov", "message"),
    [
        ("robust", "cov must be one of"),
        (np.ones(3), r"np.diag\(errors\*\*2\)"),
        (np.eye(2), r"shape \(3, 3\)"),
        (V * np.nan, "finite"),
        (-V, "mean a negative variance"),
        (np.tril(V) * 1e-12, "symmetric"),
        (2 - np.eye(3), "semi-definite"),
        (V.rename(columns={"mad": "sd"}), "labels must be mean, variance, mad"),
    ],
)
def test_a_faulty_covariance_is_refused(cov, message):
    with pytest.raises(InputError, match=message):
        normal_model().fit(cov=cov)


def test_a_singular_covariance_is_reported():
    with pytest.warns(DataWarning, match="singular: it leaves mad no variance"):
        normal_model().fit(cov=np.diag([0.04, 0.3, 0]), **QUICK)


def test_a_weight_matrix_alone_is_said_not_to_reach_the_errors():
    with pytest.warns(OptionWarning, match="does not reach the standard errors.* as cov"):
        fit = normal_model().fit(weight=np.linalg.inv(V), **QUICK)
    silent = normal_model().fit(weight=np.linalg.inv(V), cov="simulated", **QUICK)
    assert silent.to_frame().equals(fit.to_frame())


def test_observed_statistics_replace_the_data_and_need_a_covariance():
    model = normal_model(data=None, observed=pd.Series(moments(SAMPLE))[::-1])
    expected = normal_model().fit(**QUICK).to_frame()
    np.testing.assert_allclose(model.fit(cov="simulated", **QUICK).to_frame(), expected, atol=1e-3)
    for options in ({}, {"cov": "bootstrap"}):
        with pytest.raises(InputError, match="There are no data"):
            model.fit(**options)
    with pytest.raises(InputError, match="not both"):
        normal_model(observed=moments(SAMPLE))
    with pytest.raises(InputError, match="Give data, or their statistics"):
        IndirectInference(normal, moments, start={"mu": 0, "sigma": 1}, bounds=POSITIVE)
