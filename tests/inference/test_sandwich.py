"""The sandwich and the over-identification test, against linearmodels."""

import numpy as np
import pytest
from linearmodels.iv import IV2SLS
from numpy.testing import assert_allclose

from momentlab.inference.sandwich import overidentification, sandwich, sensitivity, undetermined

N = 200


@pytest.fixture(scope="module")
def iv():
    rng = np.random.default_rng(2)
    z, e = rng.standard_normal((N, 4)) * [1, 1e4, 1, 1e-3], rng.standard_normal(N)
    x = z @ (rng.standard_normal((4, 2)) / z.std(axis=0)[:, None]) + e[:, None]
    return x @ [1, -1] + e, x, z


def test_two_stage_least_squares(iv):
    y, x, z = iv
    peer = IV2SLS(y, None, x, z).fit()
    moments = z * peer.resids.to_numpy()[:, None]
    influence = sensitivity((z.T @ x / N)[None], np.linalg.inv(z.T @ z)[None])
    assert_allclose(sandwich(influence, moments.T @ moments / N**2)[0], peer.cov, rtol=1e-8)


def test_sargans_statistic_from_any_estimate_of_a_linear_model(iv):
    y, x, z = iv
    peer = IV2SLS(y, None, x, z).fit()
    variance = np.mean(peer.resids**2) * z.T @ z / N**2
    gaps = np.array([z.T @ (y - x @ beta) / N for beta in (peer.params, [0, 0], [0, 0])])
    variances = np.array([variance, variance, np.nan * variance])
    found = overidentification(gaps, np.tile(z.T @ x / N, (3, 1, 1)), variances)
    assert_allclose(found, [peer.sargan.stat, peer.sargan.stat, np.nan], rtol=1e-8)


def test_the_parameters_that_move_together_are_named():
    a, b = np.random.default_rng(0).standard_normal((2, 6))
    assert undetermined(np.c_[a, 1e-12 * b], "ab") == []
    assert undetermined(np.c_[a, b, 1e9 * a, 0 * a], "abcd") == ["a", "c", "d"]
