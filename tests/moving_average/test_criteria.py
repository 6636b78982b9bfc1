"""Each estimator against its definition, written out with plain paths and regressions."""

import numpy as np
import pytest
from scipy import linalg, optimize

from momentlab.moving_average import MovingAverage, fit_moving_averages
from momentlab.moving_average import autoregression as ar
from momentlab.moving_average.estimation import build_distance
from momentlab.moving_average.likelihood import Likelihood
from momentlab.moving_average.polynomial import responses
from momentlab.moving_average.sample import prepare, simulate_shocks
from momentlab.moving_average.settings import MovingAverageOptions, check_process

pytestmark = [
    pytest.mark.filterwarnings("ignore::momentlab.core.errors.BoundaryWarning"),
    pytest.mark.filterwarnings("ignore::momentlab.core.errors.OptionWarning"),
]


def design(x, p):
    return x[p:], np.column_stack([x[p - i : -i] for i in range(1, p + 1)])


def ols(x, p, intercept=False):
    y, z = design(x, p)
    z = np.column_stack([z, np.ones(len(z))]) if intercept else z
    return np.linalg.lstsq(z, y)[0][: z.shape[1] - intercept]


def binding(theta, p):
    """Equation (2.4)."""
    i = np.arange(1, p + 1)
    return -((-theta) ** i) * (1 - theta ** (2 * (p - i + 1))) / (1 - theta ** (2 * (p + 1)))


def argmin(function):
    grid = np.linspace(-0.999, 0.999, 81)
    best = grid[np.argmin([function(theta) for theta in grid])]
    bounds = max(best - 0.03, -1), min(best + 0.03, 1)
    return optimize.minimize_scalar(function, bounds=bounds, options={"xatol": 1e-9}).x


@pytest.mark.parametrize("theta", [-0.99, -0.3, 0.1, 0.5, 0.9])
def test_the_binding_function_is_equation_2_4(theta, simulate):
    psi = responses(np.full((1, 1, 1), theta), np.eye(1))
    assert ar.regress(ar.implied_products(psi, 8), 1)[0][:, 0] == pytest.approx(binding(theta, 8))
    x = simulate([0.4])
    samples = prepare(x[:, None], check_process(200, 1, 1, 0, 1), 8)
    compiled = build_distance(samples, MovingAverageOptions("als", 8, "identity"), None)
    expected = np.sum((ols(x[0], 8) - binding(theta, 8)) ** 2)
    assert compiled.profile(np.array([theta]))[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize("weight", ["identity", "opg"])
@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("method", ["wald", "score", "als"])
def test_the_papers_estimators_match_a_direct_simulation(method, pooled, weight, simulate):
    nobs, p, paths = 80, 5, 3
    x, u = simulate([0.6], nobs)[0], np.random.default_rng(1).standard_normal(paths * (nobs + 1))
    shocks = [u[: paths * nobs + 1]] if pooled else u.reshape(paths, -1)
    beta, (y, z) = ols(x, p), design(x, p)
    scores = z * (y - z @ beta)[:, None]
    metric = np.linalg.inv(scores.T @ scores) if weight == "opg" else np.eye(p)

    def criterion(theta):
        simulated = [e[1:] + theta * e[:-1] for e in shocks]
        if method == "score":
            gap = sum(z.T @ (y - z @ beta) for y, z in (design(s, p) for s in simulated))
        elif method == "wald":
            gap = beta - np.mean([ols(s, p) for s in simulated], axis=0)
        else:
            gap = beta - binding(theta, p)
        return gap @ metric @ gap

    options = {"method": method, "lags": p, "weight": weight, "paths": paths, "pooled": pooled}
    batch = fit_moving_averages([x], mean=0, variance=1, draws=[u], **options)
    assert batch.params["ma.L1"][0] == pytest.approx(argmin(criterion), abs=1e-6)


def test_an_ma2_with_unknown_mean_matches_a_direct_simulation(simulate):
    x, u = 3 + 2 * simulate([0.5, 0.3])[0], np.random.default_rng(1).standard_normal((2, 202))

    def gap(theta):
        paths = [np.convolve(e, [1, *theta], "valid") for e in u]
        return ols(x, 6, True) - np.mean([ols(path, 6, True) for path in paths], axis=0)

    batch = fit_moving_averages([x], 2, lags=6, weight="identity", paths=2, draws=[u.ravel()])
    expected = optimize.least_squares(gap, [0.5, 0.3], xtol=1e-12, ftol=1e-14).x
    assert batch.params.filter(like="ma.").iloc[0].to_numpy() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("known", [(None, None), (0, 1), (0, None), (None, 1)])
@pytest.mark.parametrize("method", ["wald", "score", "als", "ml", "restricted"])
def test_the_compiled_search_finds_the_general_criterions_global_minimum(method, known, simulate):
    x = np.concatenate([simulate([theta], 50, 10, seed=3) for theta in (-1, 0.2, 0.9)])
    process, options = check_process(50, 1, 1, *known), MovingAverageOptions(method, 6, paths=5)
    samples = prepare(x[:, None], process, 6)
    shocks = simulate_shocks(np.random.default_rng(0), len(x), process, options)
    criterion = (
        Likelihood(process, samples.series, restricted=method == "restricted")
        if method in ("ml", "restricted")
        else build_distance(samples, options, None if method == "als" else shocks)
    )
    grid = np.linspace(-1, 1, 81)
    theta = np.tile(grid.reshape(1, -1, 1, 1, 1), (len(x), 1, 1, 1, 1))
    general = criterion.value(theta, np.ones_like(theta)[..., 0], np.arange(len(x)))
    assert criterion.profile(grid) == pytest.approx(general, rel=1e-8)
    assert (criterion.scan().value <= general.min(axis=1) + 1e-10).all()


@pytest.mark.parametrize("paths", [2, 6])
def test_an_unknown_variance_matches_the_paths_residual_variance(paths, simulate):
    x, u = 3 * simulate([0.5])[0], np.random.default_rng(1).standard_normal((paths, 201))
    _, theta, sigma2 = fit_moving_averages([x], lags=5, paths=paths, draws=[u.ravel()]).params.iloc[
        0
    ]

    def squares(series):
        y, z = design(series, 5)
        return np.linalg.lstsq(np.column_stack([z, np.ones(len(z))]), y)[1][0]

    assert sigma2 == pytest.approx(
        squares(x) / np.mean([squares(e[1:] + theta * e[:-1]) for e in u])
    )


@pytest.mark.parametrize("centre", [False, True])
def test_lag_products_are_those_of_the_stacked_lags(centre):
    x = np.random.default_rng(0).standard_normal((40, 3)) + 1
    z = np.column_stack(design(x, 4))
    expected = np.cov(z.T, bias=True) if centre else z.T @ z / len(z)
    assert ar.lag_products(x.T, 4, centre) == pytest.approx(expected)


def test_score_loadings_give_the_simulated_long_run_variance(simulate):
    theta, root = np.array([[[0.9, 0.3], [-0.1, 0.7]]]), np.array([[1, 0], [0.5, 2.0]])
    psi = responses(theta, root)[None]
    slopes = ar.regress(ar.implied_products(psi, 2), 2)[0]
    loadings = ar.score_loadings(psi, slopes)[0, 4:]
    products = ar.lag_products(simulate(theta, 500, 4000, root).mT, 2, False)
    scores = (products @ ar.residual_filter(slopes))[:, 2:].reshape(4000, -1)
    ratios = linalg.eigvalsh(498 * np.cov(scores.T), loadings @ loadings.T)
    assert ratios == pytest.approx(np.ones(8), abs=0.12)


def test_the_closed_formulas(simulate):
    x = simulate([0.5, 0.2], 400)[0]
    beta = ols(x, 10, True)
    gzw = MovingAverage(x, 2).fit("gzw", lags=10).params
    assert [gzw["ma.L1"], gzw["ma.L2"]] == pytest.approx([beta[0], beta[1] + beta[0] ** 2])
    pi = np.r_[1, -beta]
    r = np.correlate(pi, pi, "full")[10:13]
    durbin = MovingAverage(x, 2).fit("durbin", lags=10).params[["ma.L1", "ma.L2"]]
    assert durbin.to_numpy() == pytest.approx(-linalg.solve_toeplitz(r[:2], r[1:]))


def test_hannan_rissanen_is_statsmodels_own(growth):
    from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

    expected = hannan_rissanen(growth["realcons"].to_numpy(), ma_order=3, initial_ar_order=9)[0]
    found = MovingAverage(growth["realcons"], 3).fit("hannan-rissanen", lags=9).params
    assert found.to_numpy()[1:] == pytest.approx([*expected.ma_params, expected.sigma2])
