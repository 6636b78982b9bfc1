"""Estimates, errors and tests against closed forms and other estimators."""

import numpy as np
import pytest
from scipy import optimize, stats
from support.simulators import (
    REGRESSORS,
    SAMPLE,
    autoregression,
    cross_products,
    moments,
    normal,
    normal_model,
    probit,
)

from momentlab import DataWarning, IndirectInference, MovingAverage
from momentlab.core.streams import generator

# The statistics are G theta plus correlated noise, so the estimator is generalised least squares.
G = np.array([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0], [0.5, -1.0], [0.0, 3.0]])
ROOT = np.tril(np.ones((5, 5))) * [[1], [0.5], [0.2], [2], [1]]
GIVEN = np.eye(5) + 0.5


def linear(params, rng):
    return G @ params + ROOT @ rng.standard_normal(5)


def noise(stream, count, seed):
    return np.array(
        [linear([0, 0], generator(seed, f"indirect {stream}", h)) for h in range(count)]
    )


@pytest.mark.parametrize("weight", ["efficient", "diagonal", "identity", GIVEN], ids=range(4))
@pytest.mark.parametrize("paths", [1, 6])
def test_a_linear_model_is_generalised_least_squares(weight, paths):
    data = linear([1, 2], np.random.default_rng(0))
    model = IndirectInference(linear, lambda y: y, data, start=[0, 0])
    fit = model.fit(paths=paths, draws=40, seed=3, weight=weight, cov="simulated")

    first = np.cov(noise("weight", 40, 3).T)
    named = {"efficient": np.linalg.inv(first), "diagonal": np.diag(1 / first.diagonal())}
    w = named.get(weight, np.eye(5)) if isinstance(weight, str) else weight
    response = np.linalg.solve(G.T @ w @ G, G.T @ w)
    target = data - noise("paths", paths, 3).mean(axis=0)
    variance = (1 + 1 / paths) * np.cov(noise("variance", 40, 3).T)
    cov = response @ variance @ response.T
    np.testing.assert_allclose(fit.params, response @ target, rtol=1e-6)
    np.testing.assert_allclose(fit.cov, cov, rtol=1e-6)
    np.testing.assert_allclose(fit.jacobian, G, atol=1e-6)
    np.testing.assert_allclose(fit.sensitivity, response, atol=1e-6)
    errors, spreads = np.sqrt(cov.diagonal()), np.sqrt(variance.diagonal())
    standardized = response * spreads / errors[:, None]
    np.testing.assert_allclose(fit.standardized_sensitivity, standardized, atol=1e-6)
    np.testing.assert_allclose(
        fit.conf_int()["upper"] - fit.params, stats.t.isf(0.025, 39) * errors
    )
    leftover = np.eye(5) - G @ response
    tvalues = leftover @ target / np.sqrt(np.diag(leftover @ variance @ leftover.T))
    np.testing.assert_allclose(fit.statistics["tvalue"], tvalues, atol=1e-5)

    # Hotelling's T-squared of the three contrasts that no parameter moves.
    contrasts = np.linalg.svd(G)[0][:, 2:].T
    left = contrasts @ target
    f = left @ np.linalg.solve(contrasts @ variance @ contrasts.T, left) * 37 / (3 * 39)
    assert (fit.test.df, fit.test.df_denominator) == (3, 37)
    assert fit.test.pvalue == pytest.approx(stats.f.sf(f, 3, 37), rel=1e-6)


@pytest.mark.filterwarnings("ignore::momentlab.SpecificationWarning")
def test_intervals_and_the_test_allow_for_few_draws():
    covered, rejected, naive = [], [], []
    for seed in range(250):
        data = linear([1, 2], np.random.default_rng(seed))
        model = IndirectInference(linear, lambda y: y, data, start=[0, 0])
        fit = model.fit(paths=1, draws=20, seed=seed, restarts=0)
        lower, upper = fit.conf_int(0.2).to_numpy().T
        covered += [*((lower < [1, 2]) & (upper > [1, 2]))]
        rejected.append(fit.test.pvalue < 0.2)
        naive.append(abs(fit.params - [1, 2]) < stats.norm.isf(0.1) * fit.bse / np.sqrt(2))
    assert np.mean(covered) == pytest.approx(0.8, abs=0.05)
    assert np.mean(rejected) == pytest.approx(0.2, abs=0.06)
    # Without 1 + 1 / H the same rule fails.
    assert np.mean(naive) < 0.7


def test_a_nonlinear_fit_is_the_minimum_that_scipy_finds():
    observed = np.array([*moments(SAMPLE).values()])

    def gap(theta):
        paths = [normal(theta, generator(0, "indirect paths", h)) for h in range(10)]
        return np.mean([[*moments(y).values()] for y in paths], axis=0) - observed

    best = optimize.least_squares(gap, [0, 1], jac="3-point")
    fit = normal_model().fit(weight="identity")
    np.testing.assert_allclose(fit.params, best.x, atol=1e-4)
    np.testing.assert_allclose(fit.jacobian, best.jac, atol=1e-3)
    assert fit.smooth


def test_an_ma1_agrees_with_the_moving_average_model():
    def simulate(params, rng):
        e = np.sqrt(params["sigma2"]) * rng.standard_normal(1001)
        return e[1:] + params["ma.L1"] * e[:-1]

    def slopes_and_variance(y):
        lags = np.column_stack([y[4 - j : -j] for j in range(1, 5)])
        slopes = np.linalg.solve(lags.T @ lags, lags.T @ y[4:])
        return slopes, np.mean((y[4:] - lags @ slopes) ** 2)

    y = simulate({"ma.L1": 0.5, "sigma2": 2}, np.random.default_rng(4))
    start, bounds = {"ma.L1": 0, "sigma2": 1}, [(-1, 1), (0, None)]
    ours = IndirectInference(simulate, slopes_and_variance, y, start=start, bounds=bounds)
    fit = ours.fit(paths=50, draws=1000)
    theirs = MovingAverage(y, mean=0).fit("wald", lags=4, paths=50)
    # Each has simulation noise of a seventh of a standard error.
    assert (abs(fit.params - theirs.params) < 0.5 * theirs.bse).all()
    np.testing.assert_allclose(fit.bse, theirs.bse, rtol=0.15)
    assert fit.test.df == theirs.test.df == 3


@pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")
def test_the_small_sample_bias_of_an_autoregression_is_removed():
    def simulate(params, rng):
        return autoregression(params[0], rng.standard_normal(30))

    def slope(y):
        lagged = y[:-1] - y[:-1].mean()
        return lagged @ y[1:] / (lagged @ lagged)

    # Twenty samples whose slopes are evenly spaced quantiles stand for 4,000.
    samples = autoregression(0.5, np.random.default_rng(0).standard_normal((4000, 30)))
    typical = sorted(samples, key=slope)[100::200]
    models = [IndirectInference(simulate, slope, y, start=[0], bounds=[(-1, 1)]) for y in typical]
    fits = [model.fit(paths=20, draws=12, seed=seed) for seed, model in enumerate(models)]
    # Kendall's bias is -(1 + 3 rho) / n.
    assert np.mean([slope(y) for y in typical]) == pytest.approx(0.5 - 2.5 / 30, abs=0.01)
    assert np.mean([fit.params for fit in fits]) == pytest.approx(0.5, abs=0.025)


@pytest.mark.parametrize(
    "x", [REGRESSORS, REGRESSORS * [1, 10, 1e-6] + [0, 2000, 0]], ids=["centred", "years"]
)
def test_a_probit_agrees_with_its_exact_moments(x):
    y = probit([0.3, 0.8, -0.5], np.random.default_rng(1))
    model = IndirectInference(lambda b, rng: probit(b, rng, x), lambda y: x.T @ y, y, start=[0] * 3)
    fit = model.fit(paths=40, draws=1000)

    # Solved in the centred regressors, and carried over to x.
    z, change = REGRESSORS, np.linalg.pinv(x) @ REGRESSORS
    exact = optimize.root(lambda b: cross_products(stats.norm.cdf(z @ b) - y), np.zeros(3)).x
    chance = stats.norm.cdf(z @ exact)
    bread = change @ np.linalg.inv(z.T * stats.norm.pdf(z @ exact) @ z)
    errors = np.sqrt(np.diag(bread @ (z.T * chance * (1 - chance) @ z) @ bread.T))
    assert not fit.smooth
    assert (abs(fit.params - change @ exact) < 0.5 * errors).all()
    np.testing.assert_allclose(fit.bse, errors * np.sqrt(1 + 1 / 40), rtol=0.1)


def test_a_rough_fit_solves_the_first_order_condition_of_its_wide_slopes():
    z = np.column_stack([REGRESSORS, REGRESSORS[:, 1:] ** 2])
    y = probit([0.3, 0.8, -0.5], np.random.default_rng(1))
    for seed in range(3):
        fit = IndirectInference(probit, lambda y: z.T @ y, y, start=[0, 0, 0]).fit(seed=seed)
        gap = fit.statistics["observed"] - fit.statistics["fitted"]
        assert (abs(fit.sensitivity @ gap) < 0.06 * fit.bse).all()


def test_paths_that_fail_do_not_count_as_precision():
    def fragile(params, rng):
        y = linear(params, rng)
        return y * np.nan if rng.random() < 0.3 else y

    def survivors(stream, count):
        streams = (generator(0, f"indirect {stream}", h) for h in range(count))
        samples = np.array([fragile([0, 0], rng) for rng in streams])
        return samples[np.isfinite(samples[:, 0])]

    model = IndirectInference(fragile, lambda y: y, G @ [1, 2], start=[0, 0])
    with pytest.warns(DataWarning, match="simulations at the estimate failed"):
        fit = model.fit(paths=10, draws=60)
    paths, variance = survivors("paths", 10), survivors("variance", 60).var(axis=0, ddof=1)
    assert len(paths) < 10
    np.testing.assert_allclose(fit.statistics["fitted"], G @ fit.params + paths.mean(axis=0))
    np.testing.assert_allclose(fit.statistics["std_error"] ** 2, variance * (1 + 1 / len(paths)))


def test_jumps_count_when_the_statistics_also_move_smoothly():
    def selected(params, rng):
        y = params[0] + rng.standard_normal(2000)
        return np.where(y > 1, y, 0)

    y = selected([0], np.random.default_rng(0))
    fit = IndirectInference(selected, np.mean, y, start=[0.5]).fit()
    cut = 1 - fit.params.iloc[0]
    # Narrow differences would see the first term only.
    slope = stats.norm.sf(cut) + stats.norm.pdf(cut)
    assert fit.jacobian.iloc[0, 0] == pytest.approx(slope, rel=0.1)


def test_draws_that_fall_out_of_step_get_more_paths_and_fewer_degrees_of_freedom():
    def counts(params, rng):
        return rng.poisson(np.exp(REGRESSORS @ params))

    y = counts([1, 0.4, -0.3], np.random.default_rng(0))
    fit = IndirectInference(counts, cross_products, y, start=[0, 0, 0]).fit(paths=2)
    information = REGRESSORS.T * np.exp(REGRESSORS @ fit.params) @ REGRESSORS
    errors = np.sqrt(1.5 * np.linalg.inv(information).diagonal())
    np.testing.assert_allclose(fit.bse, errors, rtol=0.25)
    assert (abs(fit.params - [1, 0.4, -0.3]) < 3 * errors).all()
    multiples = (fit.conf_int()["upper"] - fit.params) / fit.bse
    assert multiples.between(stats.t.isf(0.025, 150), stats.t.isf(0.025, 35)).all()


@pytest.mark.parametrize("rows", [50, 2000])
def test_samples_of_another_length_give_the_errors_of_the_data(rows):
    model = normal_model(
        lambda params, rng: normal(params, rng, rows), lambda y: [y.mean(), y.std()]
    )
    with pytest.warns(DataWarning, match=f"have {rows} rows and the data 200"):
        fit = model.fit(paths=2, draws=1500)
    expected = fit.params["sigma"] * np.sqrt(1 / 200 + 1 / (2 * rows))
    assert fit.bse["mu"] == pytest.approx(expected, rel=0.06)


def test_samples_of_random_length_are_not_rescaled():
    def survivors(params, rng):
        y = normal(params, rng)
        return y[rng.random(len(y)) < 0.15]

    # Two standard deviations short of the usual 30.
    assert normal_model(survivors, data=SAMPLE[:20]).fit().warnings == ()


@pytest.mark.parametrize("seed", [0, 1])
def test_data_drawn_with_the_same_seed_are_not_reproduced(seed):
    model = normal_model(data=normal([1, 2], np.random.default_rng(seed)))
    assert abs(model.fit(paths=1, seed=seed).params["mu"] - 1) > 1e-3
