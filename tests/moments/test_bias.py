"""Newey and Smith's bias, against the covariance models' own and against the delta method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import momentlab as ml
from momentlab import InputError, MomentModel

METHODS = [{"method": m} for m in ("gmm", "iterated", "cue", "el", "et")]
METHODS.append({"method": "cr", "gamma": -0.5})


@pytest.mark.parametrize("method", ["gmm", "el"])
def test_a_covariance_structure_has_the_bias_that_its_own_model_gives(method):
    rng = np.random.default_rng(2)
    shocks = (rng.gamma(6, size=(400, 5)) - 6) / 6**0.5
    z = shocks[:, :1] * [1, 0.8, 0.9, 0.7] + shocks[:, 1:]
    i, j = np.triu_indices(4)

    def moments(params, z):
        loadings = np.r_[1, params[:3]]
        sigma = params[7] * np.outer(loadings, loadings) + np.diag(params[3:7])
        return z[:, i] * z[:, j] - sigma[i, j]

    names = [*(f"f=~x{k}" for k in (2, 3, 4)), *(f"x{k}~~x{k}" for k in (1, 2, 3, 4)), "f~~f"]
    theirs = ml.CovarianceModel("f =~ x1 + x2 + x3 + x4", z, demean=False)
    theirs = theirs.fit(method, bias_correct=True)
    ours = MomentModel(moments, z, start=np.ones(8), names=names)
    ours = ours.fit(method, block=1, bias_correct=True)
    for part in ("params", "std_errors", "bias"):
        assert_allclose(getattr(ours, part), getattr(theirs, part)[names], rtol=1e-6, atol=1e-9)


def exponential_moments(params, d):
    return d[:, 2:] * (d[:, 0] - np.exp(params[0] + params[1] * d[:, 1]))[:, None]


@pytest.mark.filterwarnings("ignore::momentlab.IdentificationWarning")
@pytest.mark.parametrize("options", [*METHODS, {"method": "gmm", "q": 2}], ids=str)
def test_the_bias_is_that_of_the_estimator_as_a_function_of_frequencies(options):
    """On a population of 8 points, n times the bias is half the mean second derivative of the
    estimate in the direction of each point. Here the estimator itself is differentiated."""
    options, rng = dict(options), np.random.default_rng(4)
    z = np.column_stack([np.ones(8), rng.normal(size=(8, 2))])
    errors = rng.exponential(size=8)
    errors -= z @ np.linalg.lstsq(z, errors)[0]  # so that the moments hold exactly
    x = 0.5 * z[:, 1] + 0.3 * z[:, 2] + 0.5 * errors
    points = np.column_stack([np.exp(0.2 + 0.5 * x) + errors, x, z[:, : options.pop("q", 3)]])
    population = np.tile(points, (150, 1))
    n = len(population)

    def fit(d, **more):
        return MomentModel(exponential_moments, d, start=[0.2, 0.5]).fit(block=1, **options, **more)

    centre, up, down = fit(population, bias_correct=True), 1 / (n + 1), 1 / (n - 1)
    halves = []
    for k, point in enumerate(points):
        more = fit(np.vstack([population, point])).params - centre.uncorrected
        fewer = fit(np.delete(population, k, axis=0)).params - centre.uncorrected
        halves.append((more / up + fewer / down) / (up + down))
    assert_allclose(n * centre.bias, np.mean(halves, axis=0), rtol=3e-3)
    assert_allclose(centre.params, centre.uncorrected - centre.bias)


def test_the_bias_of_a_variance_is_the_textbook_one(draws):
    def moments(params, x):
        return np.column_stack([x - params[0], (x - params[0]) ** 2 - params[1]])

    fit = MomentModel(moments, draws, start=[0, 1]).fit(block=1, bias_correct=True)
    assert_allclose(fit.bias, [0, -draws.var() / len(draws)], atol=1e-8)


@pytest.mark.parametrize("method", ["gmm", "el"])
def test_clusters_are_the_observations(data, method):
    formula = "y ~ x + w | w + z1 + z2 + z3"
    once = MomentModel.from_formula(formula, data).fit(method, block=1, bias_correct=True)
    twice = MomentModel.from_formula(formula, data.loc[data.index.repeat(2)])
    twice = twice.fit(method, cluster=np.arange(600) // 2, bias_correct=True)
    assert_allclose(twice.bias, once.bias, rtol=1e-6)


def test_a_correction_that_is_too_large_or_crosses_a_bound_is_warned_of():
    x = np.random.default_rng(0).normal(size=50)
    # The estimate is mean(x)^2, whose bias is var(x) / n however near zero it is.
    model = MomentModel(
        lambda square, x: x - np.sqrt(square), x - x.mean() + 0.03, start=1.0, bounds=[(0, None)]
    )
    with pytest.warns(ml.MomentlabWarning) as caught:
        model.fit(block=1, bias_correct=True)
    assert "over two standard errors" in str(caught[0].message)
    assert caught[1].category is ml.InadmissibleWarning


def test_it_is_refused_by_name_where_it_does_not_apply(linear, data):
    with pytest.raises(InputError, match="bias_correct=True does not apply with block=4"):
        linear.fit(block=4, bias_correct=True)
    with pytest.raises(InputError, match="bias_correct does not apply to the method onestep"):
        linear.fit("onestep", block=1, bias_correct=True)
    smooth = MomentModel.from_formula("y ~ x", data.rolling(5).mean().dropna())
    with pytest.raises(InputError, match="autocorrelated"):
        smooth.fit(bias_correct=True)
    bounded = MomentModel.from_formula("y ~ x | z1 + z2", data, bounds={"x": (None, 1.9)})
    with pytest.raises(ml.EstimationError, match="off its bounds"):
        bounded.fit(block=1, bias_correct=True)
    assert_allclose(linear.fit(bias_correct=True).bias, linear.fit(block=1, bias_correct=True).bias)
