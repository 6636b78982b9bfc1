"""The coverage study's series, and its measures."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from momentlab.studies.coverage import estimate, simulate, tables
from momentlab.studies.machinery.config import write_design
from momentlab.studies.machinery.experiment import Experiment


def draw(folder, function, series):
    design = {"seed": 1, "moments": [1], "chunks": ["1-200"]}
    write_design(folder, "test", design | {"series": {"x": series | {"sample_sizes": [500]}}})
    return next(function(Experiment(folder, "test").chunks[0]))[1]


@pytest.mark.parametrize("shocks", ["normal", "lognormal", "garch", "volatility"])
def test_shocks_have_mean_zero_and_variance_one(tmp_path, shocks):
    x = draw(tmp_path, simulate.autoregressions, {"shocks": shocks})
    assert_allclose([x.mean(), x.var()], [0, 1], atol=0.05)


def test_a_seasonal_autoregression_with_noise(tmp_path):
    x = draw(tmp_path, simulate.autoregressions, {"ar": {"4": 0.6}, "noise": 2})
    found = [np.mean(x[:, lag:] * x[:, : 500 - lag]) for lag in (0, 1, 4)]
    assert_allclose(found, [4 + 1 / 0.64, 0, 0.6 / 0.64], atol=0.05)


@pytest.mark.parametrize("series", [{"ar": {"4": 0.6}, "noise": 2}, {"memory": 0.3}])
def test_the_spread_of_a_mean_is_that_of_the_samples(tmp_path, series):
    x = draw(tmp_path, simulate.autoregressions, series)
    assert_allclose(simulate.spread_of_mean(series, 500), x.mean(axis=1).std(), rtol=0.1)


def test_long_memory_has_its_first_autocorrelation(tmp_path):
    x = draw(tmp_path, simulate.autoregressions, {"memory": 0.2})
    assert_allclose(np.mean(x[:, 1:] * x[:, :-1]) / np.mean(x**2), 0.2 / 0.8, atol=0.01)


def test_a_test_that_knows_the_variance_rejects_the_wrong_mean_four_times_in_five():
    known = estimate._wrongly_known(np.random.default_rng(0).normal(size=(5000, 20, 3)), {})
    wald = 20 * np.sum(known.mean(axis=1) ** 2, axis=1)
    assert_allclose(np.mean(wald > 7.815), 0.8, atol=0.015)


def test_a_vector_moving_average(tmp_path):
    theta = [[0.5, 0.2], [-0.2, 0.4]]
    x = draw(tmp_path, simulate.moving_averages, {"theta": [theta]})
    assert_allclose((x[:, 1:].mT @ x[:, :-1]).mean(axis=0) / 499, theta, atol=0.02)


def test_a_sample_with_no_interval_is_a_miss():
    error, half = np.array([1, -1, 1, -1.0]), np.array([1.96, 1.96, 0.5, np.nan])
    pvalue = np.array([0.01, 0.5, np.nan, 0.2])
    found = tables.measures(
        pd.DataFrame(estimate._outcomes(error, error - half, error + half, pvalue))
    )
    assert (found["coverage"]["reproduced"], found["coverage"]["failed"]) == (0.5, 1)
    assert found["size"]["reproduced"] == pytest.approx(1 / 3)
    assert found["length"]["reproduced"] == pytest.approx(1, abs=1e-4)
