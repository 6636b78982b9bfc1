"""Standard errors, tests and intervals against closed forms and simulated spread."""

import numpy as np
import pytest
from scipy import linalg

from momentlab.core.errors import InputError
from momentlab.moving_average import MovingAverage, fit_moving_averages

pytestmark = pytest.mark.filterwarnings("ignore::momentlab.core.errors.BoundaryWarning")

VECTOR, ROOT = [[[0.5, 0.3], [-0.2, 0.4]]], [[1, 0], [1, 2]]
MODELS = {
    "MA(2)": ([0.5, 0.3], None, [0, 0.5, 0.3, 1]),
    "MA(3)": ([0.4, 0.3, -0.2], None, [0, 0.4, 0.3, -0.2, 1]),
    "vector": (VECTOR, ROOT, [0, 0, 0.5, 0.3, -0.2, 0.4, 1, 1, 5]),
}


@pytest.mark.parametrize("method", ["wald", "score", "als", "gzw", "durbin", "ml"])
@pytest.mark.parametrize("model", MODELS)
def test_estimates_centre_on_the_truth_with_the_spread_that_they_report(model, method, simulate):
    theta, root, truth = MODELS[model]
    x = simulate(theta, 600, 200, root)
    lags = 6 if root else 12
    batch = fit_moving_averages(x, len(theta), method=method, lags=lags, paths=2, inference=True)
    spread = batch.params.std()
    assert batch.converged.all()
    assert ((batch.params.mean() - truth).abs() < 0.7 * spread).all()
    # With 200 replications the spread itself has a standard error of 5%.
    assert (batch.std_errors.median() / spread).between(0.83, 1.17).all()
    assert 0.01 <= np.mean(batch.test_pvalues < 0.05) <= 0.11


@pytest.mark.parametrize("weight", ["efficient", "identity", "opg"])
@pytest.mark.parametrize("method", ["wald", "score", "als"])
def test_each_weight_has_its_own_sandwich(method, weight, simulate):
    x = simulate([0.3], 1000, 1500, shocks="laplace")
    batch = fit_moving_averages(x, method=method, weight=weight, paths=1, lags=6, inference=True)
    assert (batch.std_errors.mean() / batch.params.std()).between(0.92, 1.08).all()
    assert 0.03 <= np.mean(batch.test_pvalues < 0.05) <= 0.07


@pytest.mark.parametrize(
    ("method", "paths", "factor"),
    [("als", 1, 1), ("wald", 1, 2), ("score", 4, 1.25), ("ml", 1, 1), ("hannan-rissanen", 1, 1)],
)
def test_efficient_variances_are_those_of_maximum_likelihood_times_the_factor(
    method, paths, factor, simulate
):
    fit = MovingAverage(simulate([0.5], 40_000)[0]).fit(method, paths=paths, lags=15)
    theta, sigma2 = fit.params["ma.L1"], fit.params["sigma2"]
    expected = [sigma2 * (1 + theta) ** 2, factor * (1 - theta**2), factor * 2 * sigma2**2]
    assert 40_000 * np.diag(fit.cov) == pytest.approx(expected, rel=0.04)


def test_skewness_links_the_mean_and_the_variance(simulate):
    batch = fit_moving_averages(simulate([0.5], 2000, 600, shocks="exponential"), method="als")
    fit = MovingAverage(simulate([0.5], 100_000, shocks="exponential")[0]).fit("als")
    expected = batch.params.cov().loc["const", "sigma2"]
    assert 50 * fit.cov.loc["const", "sigma2"] == pytest.approx(expected, rel=0.2)
    assert linalg.eigvalsh(fit.cov).min() > 0


@pytest.mark.parametrize("theta", [0.5, 0.9, 0.99])
@pytest.mark.parametrize("method", ["wald", "ml"])
def test_intervals_cover_up_to_the_unit_circle(method, theta, simulate):
    batch = fit_moving_averages(simulate([theta], 200, 2000), method=method, inference=True)
    for kind in ("inverted", "auto"):
        ends = batch.conf_int(method=kind)
        covers = (ends["lower", "ma.L1"] <= theta) & (theta <= ends["upper", "ma.L1"])
        assert 0.93 <= covers.mean() <= 0.97


def test_a_long_sample_borrows_the_critical_values_of_a_short_one(simulate):
    x = simulate([0.998], 1500, 1000)
    ends = fit_moving_averages(x, method="ml", lags=2, inference=True).conf_int(method="inverted")
    covers = (ends["lower", "ma.L1"] <= 0.998) & (ends["upper", "ma.L1"] >= 0.998)
    assert 0.93 <= covers.mean() <= 0.97


def test_the_two_intervals_agree_far_from_the_circle_and_nest_by_level(simulate):
    fit = MovingAverage(simulate([0.4])[0]).fit("als")
    wald, inverted = (fit.conf_int(method=m).loc["ma.L1"] for m in ("wald", "inverted"))
    assert inverted.to_numpy() == pytest.approx(
        wald.to_numpy(), abs=(wald["upper"] - wald["lower"]) / 10
    )
    assert fit.conf_int().equals(fit.conf_int(method="wald"))
    lower, upper = fit.conf_int(0.5, method="inverted").loc["ma.L1"]
    assert inverted["lower"] < lower < fit.params["ma.L1"] < upper < inverted["upper"]


def test_intervals_that_cannot_be_had_are_refused(simulate):
    x = simulate([0.4])[0]
    with pytest.raises(InputError, match=r"MA\(1\) of one series"):
        MovingAverage(x, 2).fit().conf_int(method="inverted")
    with pytest.raises(InputError, match="cannot resolve"):
        MovingAverage(x).fit().conf_int(1e-5, method="inverted")
    with pytest.raises(InputError, match="method must be one of"):
        MovingAverage(x).fit().conf_int(method="bootstrap")
