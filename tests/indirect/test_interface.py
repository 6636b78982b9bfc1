"""What this family shares with the others: labels, starts, tests by name, and explanations."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.simulators import SAMPLE, cross_products, moments, normal, normal_model, probit

from momentlab import DataWarning, IndirectInference, InputError

QUICK = {"paths": 4, "draws": 30}
NAMES = ["mean", "variance", "mad"]


@pytest.fixture(scope="module")
def fit():
    return normal_model().fit(**QUICK)


def unless_data(of_data, of_simulations):
    """A statistic that wraps the Series of moments in one way for the data, and another if not."""
    return lambda y: (of_data if y is SAMPLE else of_simulations)(pd.Series(moments(y)))


@pytest.mark.parametrize(
    ("of_data", "of_simulations"),
    [
        (lambda m: m, lambda m: m.iloc[[1, 2, 0]]),
        (lambda m: m.set_axis([0, 1, 2]), lambda m: m.set_axis([-0.0, 1.0, 2.0]).iloc[[1, 2, 0]]),
        (lambda m: m.reset_index(drop=True), lambda m: m.reset_index(drop=True)[::-1]),
        (lambda m: m.set_axis([1, np.nan, 3]), lambda m: m.set_axis([1, np.nan, 3])[::-1]),
        (lambda m: (m["mean"], m[1:]), lambda m: (m["mean"], m[:0:-1])),
        (lambda m: {"a": m["mean"], "b": m[1:]}, lambda m: {"b": m[:0:-1], "a": m["mean"]}),
        (lambda m: m.to_frame().T, lambda m: m[::-1].to_frame().T),
        (lambda m: m.to_frame(), lambda m: m[::-1].to_frame()),
        (lambda m: m, lambda m: m.to_numpy()),
        (lambda m: m, lambda m: m.reset_index(drop=True)),
        (lambda m: m.to_numpy(), lambda m: m),
        (lambda m: m.set_axis(list("aab")), lambda m: m.set_axis(list("aab"))),
    ],
)
def test_labelled_statistics_are_matched_at_every_level(fit, of_data, of_simulations):
    other = normal_model(statistic=unless_data(of_data, of_simulations)).fit(**QUICK)
    np.testing.assert_allclose(other.to_frame(), fit.to_frame(), rtol=1e-9)


@pytest.mark.parametrize(
    ("of_data", "of_simulations"),
    [
        (lambda m: m, lambda m: m.rename({"variance": "spread"})),
        (lambda m: m, lambda m: m.add_prefix("y.")),
        (lambda m: m.set_axis([0, 1, 2]), lambda m: m.set_axis([0, 1, 3])),
        (lambda m: m.set_axis(list("aab")), lambda m: m.set_axis(list("aba"))),
        (lambda m: [m["mean"], m[1:]], lambda m: [m["mean"], m[1:].add_prefix("y.")]),
    ],
)
def test_statistics_with_other_labels_are_refused(of_data, of_simulations):
    with pytest.raises(InputError, match=r"labelled .* for a simulated sample, but .* the data"):
        normal_model(statistic=unless_data(of_data, of_simulations)).fit(**QUICK)


def test_a_weight_with_other_labels_is_refused():
    labels = ["mad", "mean", "spread"]
    with pytest.raises(InputError, match="labels must be mean, variance, mad"):
        normal_model().fit(weight=pd.DataFrame(np.eye(3), labels, labels))


def test_a_weight_may_have_the_statistics_multiindex():
    index = pd.MultiIndex.from_product([["y"], NAMES])
    weight = pd.DataFrame(np.diag([1.0, 0.01, 5.0]), index, index)
    model = normal_model(statistic=lambda y: pd.Series(moments(y)).set_axis(index))
    expected = normal_model().fit(weight=weight.to_numpy(), cov="simulated", **QUICK).params
    assert model.fit(weight=weight.iloc[::-1, ::-1], cov="simulated", **QUICK).params.equals(
        expected
    )


def test_parameters_answer_to_names_whatever_the_order_of_start(fit):
    model = normal_model(
        lambda params, rng: normal([params["mu"], params.sigma], rng), start={"sigma": 1, "mu": 0}
    )
    np.testing.assert_allclose(model.fit(**QUICK).params[["mu", "sigma"]], fit.params, atol=1e-3)


def two_minima():
    """The first mean fits at a = -2 and at 2. The second prefers 2, but too weakly to reject -2."""

    def simulate(params, rng):
        return [params["a"] ** 2, 0.7 * params["a"]] + rng.standard_normal(2) * [0.1, 1]

    start, bounds = {"a": -1}, {"a": (-5, 5)}
    return IndirectInference(simulate, lambda y: y, np.array([4, 1.4]), start=start, bounds=bounds)


@pytest.mark.parametrize("starts", [[{"a": 1}], {"a": 1}, [[-3], [1]], pd.DataFrame({"a": [1]}), 6])
def test_further_starts_find_a_lower_minimum_that_no_restart_would(starts):
    local, best = two_minima().fit(), two_minima().fit(starts=starts)
    assert [local.params["a"], best.params["a"]] == pytest.approx([-2, 2], abs=0.05)
    assert "start" not in local.choices
    assert best.choices["start"]["a"] > 0
    assert "from another start" in best.explain()
    assert "from another start" not in local.explain()


def test_starts_that_end_at_the_same_minimum_change_nothing(fit):
    other = normal_model().fit(starts=[{"sigma": 5}, {"sigma": 3, "mu": -2}], **QUICK)
    assert other.to_frame().equals(fit.to_frame())
    assert other.calls > fit.calls == normal_model().fit(starts=1, **QUICK).calls
    assert "from 3 starting points" in other.explain()


@pytest.mark.parametrize(
    ("starts", "message"),
    [(0, "starts must be"), ([{"m": 1}], "Did you mean 'mu'"), ([[0, -1]], "outside its bounds")],
)
def test_faulty_starts_are_refused(starts, message):
    with pytest.raises(InputError, match=message):
        normal_model().fit(starts=starts)


def test_j_is_a_chi_square_and_its_f_form_is_labelled():
    # Three measurements of one number, so that J is a sum of squares about their GLS mean.
    draws = []

    def simulate(params, rng):
        draws.append((params[0], params[0] + rng.standard_normal(3)))
        return draws[-1][1]

    model = IndirectInference(simulate, lambda y: y, np.array([0.0, 1, 2]), start=[0])
    fit = model.fit(**QUICK)
    at_estimate = np.array([y for theta, y in draws if theta == fit.params.iloc[0]])
    precision = np.linalg.inv(np.cov(at_estimate[-30:].T) * (1 + 1 / 4))
    gap = fit.resid.to_numpy()
    gap = gap - (precision @ gap).sum() / precision.sum()
    j = gap @ precision @ gap
    assert (fit.j_test.statistic, fit.j_test.pvalue) == pytest.approx((j, stats.chi2.sf(j, 2)))
    assert fit.f_test == fit.test
    assert fit.f_test.statistic == pytest.approx(j * 28 / (2 * 29))
    lines = dict(line.split(":", 1) for line in str(fit).splitlines() if ":" in line)
    assert lines["J test"].strip().startswith(f"{j:.4f} on 2 df")
    assert lines["Over-identification"].strip().startswith("F = ")
    assert f"Hansen (1982) is {j:.4f} on 2 df" in fit.explain()


def test_residuals_are_observed_less_fitted_statistics(fit):
    expected = pd.Series(moments(SAMPLE)) - fit.statistics["fitted"]
    assert fit.resid.to_dict() == fit.residuals().to_dict() == pytest.approx(expected.to_dict())


def test_json_has_the_shared_keys(fit):
    found = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert found["cov_type"] == "simulated"
    assert found["choices"] == {"smooth": True, "jacobian_paths": fit.choices["jacobian_paths"]}
    assert found["j_test"]["df_denominator"] is None
    assert found["f_test"] == found["test"]
    for name, estimate in found["params"].items():
        half = stats.t.isf(0.025, found["df"][name]) * found["std_errors"][name]
        assert found["conf_int"][name] == pytest.approx([estimate - half, estimate + half])


@pytest.mark.parametrize(
    ("weight", "words"),
    [
        ("efficient", "inverse of the statistics' covariance over 30 samples"),
        ("diagonal", "inverses of the statistics' variances over 30 samples"),
        ("identity", "was the identity"),
        (np.eye(3), "supplied"),
    ],
)
def test_the_explanation_states_the_options(weight, words):
    fit = normal_model().fit(weight=weight, cov="simulated", seed=5, **QUICK)
    text = fit.explain()
    for part in (words, "2 parameters from 200 observations", "H = 4 ", "seed 5", "by 1 + 1/H"):
        assert part in text
    assert ("holds for any weight" in text) == (fit.weight != "efficient")
    assert "not to be smooth" not in text
    assert "Journal of Applied Econometrics 8" in text


def test_an_exact_non_smooth_fit_is_explained_without_weight_or_test():
    y = probit([0.3, 0.8, -0.5], np.random.default_rng(1))
    fit = IndirectInference(probit, cross_products, y, start=[0, 0, 0]).fit()
    text = fit.explain()
    assert (fit.choices["smooth"], fit.f_test, fit.j_test.df) == (False, None, 0)
    assert "not to be smooth" in text
    assert f"over {fit.choices['jacobian_paths']} simulated samples" in text
    assert "weight" not in text
    assert "Hansen" not in text


def test_the_explanation_gives_the_factor_for_longer_simulations():
    with pytest.warns(DataWarning, match="600 rows"):
        fit = normal_model(lambda params, rng: normal(params, rng, 600)).fit(**QUICK)
    assert "multiplied by 3 + 1/H" in fit.explain()


def test_the_explanation_counts_only_the_paths_that_succeeded():
    def fragile(params, rng):
        return normal(params, rng) * (np.nan if rng.random() < 0.3 else 1)

    with pytest.warns(DataWarning, match="simulations at the estimate failed"):
        assert "H counts only the" in normal_model(fragile).fit(draws=30).explain()
