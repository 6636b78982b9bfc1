"""Standard errors, tests and intervals against closed forms and simulated spread."""

import numpy as np
import pytest
from scipy import fft, linalg, signal, stats

from momentlab.core.errors import InputError
from momentlab.moving_average import MovingAverage, fit_moving_averages
from momentlab.moving_average.volatility import clustering

pytestmark = [
    pytest.mark.filterwarnings("ignore::momentlab.core.errors.BoundaryWarning"),
    pytest.mark.filterwarnings("ignore::momentlab.core.errors.DataWarning"),
    pytest.mark.filterwarnings("ignore::momentlab.core.errors.OptionWarning"),
    pytest.mark.filterwarnings("ignore::momentlab.core.errors.SpecificationWarning"),
]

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
    x = simulate(theta, 400, 150, root)
    lags = 6 if root else 12
    batch = fit_moving_averages(x, len(theta), method=method, lags=lags, paths=2, inference=True)
    spread = batch.params.std()
    assert batch.converged.all()
    assert ((batch.params.mean() - truth).abs() < 0.7 * spread).all()
    # With 150 replications the spread itself has a standard error of 6%.
    assert (batch.std_errors.median() / spread).between(0.8, 1.2).all()
    assert 0.005 <= np.mean(batch.test_pvalues < 0.05) <= 0.11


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
@pytest.mark.parametrize("cov_type", ["robust", "nonrobust"])
def test_efficient_variances_are_those_of_maximum_likelihood_times_the_factor(
    method, paths, factor, cov_type, simulate
):
    fit = MovingAverage(simulate([0.5], 40_000)[0]).fit(
        method, paths=paths, lags=15, cov_type=cov_type
    )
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
    batch = fit_moving_averages(simulate([theta], 200, 1000), method=method, inference=True)
    for kind in ("inverted", "auto"):
        ends = batch.conf_int(method=kind)
        covers = (ends["lower", "ma.L1"] <= theta) & (theta <= ends["upper", "ma.L1"])
        assert 0.925 <= covers.mean() <= 0.975


def test_a_long_sample_borrows_the_critical_values_of_a_short_one(simulate):
    x = simulate([0.998], 1500, 800)
    ends = fit_moving_averages(x, method="ml", lags=2, inference=True).conf_int(method="inverted")
    covers = (ends["lower", "ma.L1"] <= 0.998) & (ends["upper", "ma.L1"] >= 0.998)
    assert 0.93 <= covers.mean() <= 0.97


def test_the_two_intervals_agree_far_from_the_circle_and_nest_by_level(simulate):
    fit = MovingAverage(simulate([0.4])[0]).fit("als")
    wald, inverted = (fit.conf_int(method=m).loc["ma.L1"] for m in ("wald", "inverted"))
    assert inverted.to_numpy() == pytest.approx(
        wald.to_numpy(), abs=(wald["upper"] - wald["lower"]) / 10
    )
    assert fit.conf_int().iloc[:2].equals(fit.conf_int(method="wald").iloc[:2])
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


def coverage(batch, truth, method="auto"):
    ends = batch.conf_int(method=method)
    return ((ends["lower"] <= truth) & (truth <= ends["upper"])).mean()


@pytest.mark.parametrize("method", ["wald", "ml"])
def test_inference_holds_when_volatility_clusters(method, garch):
    e = garch(600, 1001)
    robust, plain = (
        fit_moving_averages(e[:, 1:] + 0.5 * e[:, :-1], method=method, inference=True, cov_type=c)
        for c in ("robust", "nonrobust")
    )
    assert coverage(robust, [0, 0.5, 1]).between(0.90, 0.98).all()
    assert 0.02 <= np.mean(robust.test_pvalues < 0.05) <= 0.08
    assert (coverage(plain, [0, 0.5, 1]).iloc[1:] < 0.86).all()
    assert np.mean(plain.test_pvalues < 0.05) > 0.2
    assert robust.to_frame()["volatile"].mean() > 0.9


@pytest.mark.parametrize("theta", [[0.85], [0.1, -0.75]])
def test_intervals_near_the_circle_widen_when_volatility_clusters(theta, garch):
    model = MovingAverage(np.convolve(garch(20, 400)[3], [1, *theta], "valid"), len(theta))
    robust, plain = (model.fit("ml", cov_type=each) for each in ("robust", "nonrobust"))
    method = "inverted" if len(theta) == 1 else "auto"
    lengths = [fit.conf_int(method=method).diff(axis=1)["upper"] for fit in (robust, plain)]
    expected = (robust.std_errors / plain.std_errors).filter(like="ma.")
    assert expected.max() > 1.2
    assert (lengths[0] / lengths[1]).filter(like="ma.").max() == pytest.approx(expected.max(), 0.15)


@pytest.mark.parametrize("method", ["wald", "ml"])
def test_a_second_order_model_near_the_circle_is_covered(method, simulate):
    batch = fit_moving_averages(simulate([0, -0.9], 150, 120), 2, method=method, inference=True)
    assert coverage(batch, [0, 0, -0.9, 1]).between(0.9, 0.995).all()
    assert coverage(batch, [0, 0, -0.9, 1], "wald")["ma.L2"] < 0.85


def test_the_robust_errors_of_ml_are_whites_for_the_conditional_likelihood(garch):
    x = np.convolve(garch(1, 3002)[0], [1, 0.4, 0.2], "valid")
    fit = MovingAverage(x, 2, mean=0).fit("ml")
    theta = fit.params.to_numpy()[:2]

    def errors(theta):
        return signal.lfilter([1], [1, *theta], x)

    slopes = (
        np.column_stack([errors(theta + h) - errors(theta - h) for h in 1e-6 * np.eye(2)]) / 2e-6
    )
    influence = (slopes * errors(theta)[:, None]) @ np.linalg.inv(slopes.T @ slopes)
    assert fit.cov.to_numpy()[:2, :2] == pytest.approx(influence.T @ influence, rel=0.01)
    # Satterthwaite's degrees of freedom, for a variance that is a mean of these squares.
    squares = influence[:, 0] ** 2
    expected = 2 * 3000 * squares.mean() ** 2 / squares.var()
    assert fit.wald_test("ma.L1").df_denominator == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("mean", "df"), [(None, 100 - 6 - 7), (0, 100 - 6 - 6)])
def test_the_residual_degrees_of_freedom_are_the_autoregressions(mean, df, simulate):
    x = simulate([0.2], 100)[0]
    fit = MovingAverage(x, mean=mean).fit("gzw", lags=6, cov_type="nonrobust")
    theta, i = fit.params["ma.L1"], np.arange(1, 7)
    # The estimate is the first slope. At so small a theta, truncation leaves white noise.
    inverse = np.linalg.inv(linalg.toeplitz([1 + theta**2, theta, 0, 0, 0, 0]))
    assert fit.cov.loc["ma.L1", "ma.L1"] == pytest.approx(inverse[0, 0] / df, rel=1e-4)
    gap = (fit.autoregression["observed"] - fit.autoregression["fitted"]).to_numpy()
    slope, weight = i * (-theta) ** (i - 1), np.linalg.inv(inverse)
    closed = (slope @ weight @ gap) ** 2 / (slope @ weight @ slope)
    assert fit.test.statistic == pytest.approx(df * (gap @ weight @ gap - closed), rel=2e-3)
    assert fit.wald_test("ma.L1").df_denominator == 100 - 1 - (mean is None)


def test_several_series_use_up_more_degrees_of_freedom():
    x = np.random.default_rng(0).standard_normal((5000, 3))
    fit = MovingAverage(x, mean=0, variance=np.eye(3)).fit("gzw", lags=40, cov_type="nonrobust")
    assert np.diag(fit.cov).mean() == pytest.approx(1 / (5000 - 40 - 3 * 40), rel=3e-3)


def test_the_mean_has_its_exact_variance_and_satterthwaites_degrees_of_freedom(simulate):
    fit = MovingAverage(simulate([-0.3, 0.1], 80)[0], 2).fit("als")
    _, a, b, sigma2 = fit.params
    gamma = sigma2 * np.r_[1 + a * a + b * b, a + a * b, b, np.zeros(77)]
    assert fit.cov.iloc[0, 0] == pytest.approx(linalg.toeplitz(gamma).mean())
    noise = fit.transform("log((1 + ma.L1 + ma.L2)^2)").cov.iloc[0, 0] + 2 / 77
    assert fit.wald_test("const").df_denominator == pytest.approx(2 / noise)


def test_the_variances_interval_ends_where_halls_statistic_is_critical(simulate):
    fit = MovingAverage(simulate([0.3], 300, shocks="laplace")[0]).fit("ml", cov_type="nonrobust")
    squares = fit.resid.to_numpy() ** 2 * 300 / 298
    t = (squares.mean() - fit.conf_int(0.1).loc["sigma2"]) / np.sqrt(squares.var() / 298)
    s = stats.skew(squares) / np.sqrt(300)
    hall = t + s * t**2 / 3 + s**2 * t**3 / 27 + s / 6
    assert hall.tolist() == pytest.approx(stats.t.ppf([0.95, 0.05], 298 / 3))


def test_clustering_gives_the_variance_the_error_of_the_slowest_cosines(garch):
    fit = MovingAverage(garch(1, 900)[0]).fit("ml")
    slow = fft.dct(fit.resid.to_numpy() ** 2, norm="ortho")[1:6]
    assert fit.cov.iloc[-1, -1] == pytest.approx(np.mean(slow**2) / 900, rel=0.01)
    assert fit.wald_test("sigma2").df_denominator == 5


def test_the_clustering_statistic_is_standard_normal_for_independent_errors():
    statistic = clustering(np.random.default_rng(0).standard_normal((3000, 2, 200)))
    assert [statistic.mean(), statistic.std()] == pytest.approx([0, 1], abs=0.07)


@pytest.mark.parametrize("method", ["wald", "ml", "gzw"])
def test_a_wald_test_of_one_parameter_agrees_with_its_pvalue(method, growth):
    fit = MovingAverage(growth - 0.7).fit(method)
    found = [fit.wald_test(f"{name} = 0").pvalue for name in fit.params.index]
    assert found == pytest.approx(fit.pvalues.tolist(), rel=1e-6)
    assert linalg.eigvalsh(fit.cov).min() > 0


def test_hannan_and_rissanens_errors_do_not_grow_with_the_lags(simulate):
    x = simulate([0.5], 150, 250)
    batch = fit_moving_averages(x, method="hannan-rissanen", lags=30, inference=True)
    assert 0.85 < batch.std_errors["ma.L1"].mean() / batch.params["ma.L1"].std() < 1.1


@pytest.mark.parametrize("method", ["gzw", "durbin", "wald"])
def test_every_interval_holds_its_estimate(method, simulate):
    batch = fit_moving_averages(simulate([0.95], 200, 200), method=method, inference=True)
    assert (coverage(batch, batch.params) == 1).all()


def test_skewed_innovations_do_not_make_the_test_reject(simulate):
    x = simulate([0.5], 100, 1500, shocks="exponential")
    pvalues = fit_moving_averages(x, method="als", inference=True).test_pvalues
    assert 0.02 < np.mean(pvalues < 0.05) < 0.065


def test_a_vector_model_whose_likelihood_peaks_on_the_circle_is_covered(simulate):
    theta = 0.5 * np.eye(3) + 0.1
    batch = fit_moving_averages(simulate([theta], 80, 30), method="durbin", inference=True)
    truth = [0, 0, 0, *theta.ravel(), 1, 0, 1, 0, 0, 1]
    assert 0.92 < coverage(batch, truth).filter(like="ma.").mean() < 0.995
