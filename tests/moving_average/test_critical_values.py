"""The tabulated statistics are those that a fit's own search gives."""

import os
import subprocess
import sys

import numpy as np
import pytest

from momentlab.moving_average import critical_values, inverted
from momentlab.moving_average.sample import prepare
from momentlab.moving_average.settings import check_process


@pytest.mark.parametrize("theta", [-1.0, -0.9, 0.5, 0.99])
@pytest.mark.parametrize("likelihood", [True, False])
@pytest.mark.parametrize(
    ("nobs", "mean", "variance"), [(41, None, None), (120, 0, None), (60, None, 1), (30, 0, 1)]
)
def test_tables_agree_with_the_search(simulate, theta, likelihood, nobs, mean, variance):
    x, lags = simulate([theta], nobs, 40), 7
    samples = prepare(x[:, None], check_process(nobs, 1, 1, mean, variance), lags)
    criterion = inverted._criterion(samples, likelihood)
    searched = nobs * (criterion.profile(np.array([theta]))[:, 0] - criterion.scan().value)
    if likelihood:
        statistic = critical_values.likelihood_ratio(nobs, mean == 0, variance == 1)
    else:
        statistic = critical_values.distance_rise(lags, mean == 0)
    np.testing.assert_allclose(statistic(x, theta), searched, atol=2e-4)


def test_an_interval_near_the_circle_does_not_import_numba(tmp_path):
    code = """
import sys, numpy as np, momentlab as ml
model = ml.MovingAverage(np.diff(np.random.default_rng(1).normal(size=101)))
for method in ("wald", "ml"):
    assert model.fit(method).conf_int().loc["ma.L1", "lower"] == -1
print("numba" in sys.modules)
"""
    environment = os.environ | {"MOMENTLAB_COMPILE": "auto", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-W", "ignore", "-c", code]
    assert subprocess.check_output(command, env=environment).strip() == b"False"
