"""The searches that found what the author's programs did, run again against print."""

from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.sandwich_covariance import S_hac_simple
from support.experiments import ROOT, section

from momentlab.studies.crudu.gmm_program import every_lag, gmm, lag_count, last_lag
from momentlab.studies.crudu.r_stream import arima_sim, normals

PRINTED = pd.read_csv(ROOT / "paper" / "published" / "crudu2009_tables.csv")


@pytest.fixture(scope="module")
def pool():
    return normals(range(65, 1065), 1100)


def designs(pool, tables, sizes, dropped=1):
    """Each design's y and u, and its printed numbers."""
    for table, n, alpha in product(tables, sizes, (0.4, 0.8)):
        dgp = section("crudu2009")["dgps"][str(table)]
        e, rest = arima_sim(pool, n, **dict.fromkeys(dgp["e"], (alpha,)))
        eta = arima_sim(
            rest[:, 0 if dgp["eta"] else dropped :], n, **dict.fromkeys(dgp["eta"], (alpha,))
        )[0]
        for rho in (0.4, 0.8):
            here = (PRINTED[["table", "n", "rho", "alpha"]] == [table, n, rho, alpha]).all(axis=1)
            yield 1 + e, rho * e + np.sqrt(1 - rho**2) * eta, PRINTED[here]


def matches(estimates, printed):
    """How many of the printed bias and MSE the estimates give, along their last axis."""
    bias, mse = printed["published"]
    found = np.mean(estimates - 1, axis=-1), np.mean((estimates - 1) ** 2, axis=-1)
    return 1 * (found[0].round(4) == bias) + (found[1].round(4) == mse)


def test_an_iid_series_drops_one_draw(pool):
    found = Counter()
    for dropped in range(4):
        for y, u, printed in designs(pool, (1, 2), (256, 512), dropped):
            sums = np.pad([y, u], [(0, 0), (0, 0), (1, 0)]).cumsum(axis=2)
            for (length, step), row in printed.query("estimator == 'EU'").groupby(["M", "L"]):
                m, every = int(length), slice(None, None, int(step))
                z, w = (sums[..., m:][..., every] - sums[..., :-m][..., every]) / m
                mean = w.mean(axis=1, keepdims=True)
                weights = np.abs(1 - mean * (w - mean) / w.var(axis=1, keepdims=True))
                found[dropped] += matches(np.average(z, axis=1, weights=weights), row)
    assert found == {0: 82, 1: 117, 2: 80, 3: 69}


def test_a_free_search_picks_the_last_bartlett_term(pool):
    lags, divisors = np.arange(1, 25), np.arange(2, 26)
    found = 0
    for y, u, printed in designs(pool, range(1, 6), [256]):
        # Sums of u times 1, y and u, at lag zero and then at each lead and lag together.
        x = np.stack([np.ones_like(y), y, u])
        lagged = [np.vecdot(x[..., j:], u[:, :-j]) + np.vecdot(x[..., :-j], u[:, j:]) for j in lags]
        sums = np.vecdot(x, u) + np.array(lagged)[:, None] / divisors[:, None, None]
        one, yu, uu = np.moveaxis(sums, 2, 0)
        estimates = y.mean(axis=1)
        for _ in range(2):
            estimates = y.mean(axis=1) - (yu - estimates * one) / uu * u.mean(axis=1)
        found += matches(estimates, printed.query("estimator == 'GMM'"))
    lag, divisor = np.unravel_index(found.argmax(), found.shape)
    assert {lags[lag]: pytest.approx(1 / divisors[divisor])} == last_lag(256)
    assert np.sort(found, axis=None)[-2:].tolist() == [31, 39]


def test_the_lags_at_the_printed_sizes():
    assert (lag_count(256), lag_count(512)) == (4, 5)


def test_with_every_lag_it_is_newey_and_wests_gmm():
    y, u = np.random.default_rng(0).standard_normal((2, 1, 300)).cumsum(axis=2)
    weight = np.linalg.inv(S_hac_simple(np.c_[y[0] - y.mean(), u[0]], nlags=lag_count(300)))
    expected = y.mean() + weight[0, 1] / weight[0, 0] * u.mean()
    assert_allclose(gmm(y, u, every_lag(300), updates=1), [expected])
