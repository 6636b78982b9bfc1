"""The compiled likelihood and its search, against a dense matrix and against the LAPACK path."""

import numpy as np
import pytest
from scipy import linalg

from momentlab.moving_average import MovingAverage
from momentlab.moving_average.likelihood import Likelihood
from momentlab.moving_average.settings import check_process

pytestmark = pytest.mark.filterwarnings("ignore::momentlab.core.errors.MomentlabWarning")


def dense_deviance(theta, x, unknown_mean, unknown_variance, restricted):
    psi, n = np.r_[1, theta], len(x)
    gamma = np.correlate(psi, psi, "full")[len(theta) :]
    cov = linalg.toeplitz(np.r_[gamma, np.zeros(n - len(gamma))])
    precision, total = np.linalg.inv(cov), np.linalg.slogdet(cov)[1]
    if unknown_mean:
        x = x - precision.sum(axis=0) @ x / precision.sum()
    lost = restricted and unknown_mean
    squares, total = x @ precision @ x, total + lost * np.log(precision.sum())
    if unknown_variance:
        return (total + (n - lost) * (np.log(squares / (n - lost)) + 1)) / n
    return (total + squares) / n


@pytest.mark.parametrize("order", [2, 5, 14])
@pytest.mark.parametrize("precise", [False, True])
@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize(("mean", "variance"), [(None, None), (0, None), (None, 1), (0, 1)])
def test_values_are_those_of_the_dense_covariance(order, precise, restricted, mean, variance):
    rng = np.random.default_rng(order)
    series = rng.normal(size=(2, 1, 150))
    # More models than are taken at a time, invertible or not, and one with only a last lag.
    theta = rng.normal(scale=0.6, size=(1, 35, order, 1, 1))
    theta[0, 0, :-1] = 0
    process = check_process(150, 1, order, mean, variance)
    likelihood = Likelihood(process, series, restricted, precise)
    found = likelihood.value(theta, np.ones((1, 35, 1, 1)), np.array([1]))[0]
    kind = mean is None, variance is None, restricted
    expected = [dense_deviance(model.ravel(), series[1, 0], *kind) for model in theta[0]]
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_both_searches_reach_the_same_maximum(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    order, shocks = 2 + seed % 4, rng.normal(size=64)
    x = np.diff(shocks) if seed % 2 else np.convolve(shocks, rng.normal(size=order + 1), "valid")
    fits = []
    for policy in ("always", "never"):
        monkeypatch.setenv("MOMENTLAB_COMPILE", policy)
        fits.append(MovingAverage(x, order).fit("ml"))
    assert fits[0].converged
    assert fits[0].log_likelihood == pytest.approx(fits[1].log_likelihood, abs=1e-7)
    assert fits[0].params.to_numpy() == pytest.approx(fits[1].params.to_numpy(), abs=1e-5)


@pytest.mark.parametrize(("order", "n"), [(2, 2000), (3, 200)])
def test_the_search_ends_at_a_repeated_unit_root(order, n):
    x = np.diff(np.random.default_rng(3).normal(size=n + order), order)
    fit = MovingAverage(x, order).fit("ml")
    assert fit.converged
    assert fit.params.iloc[1:-1].tolist() == pytest.approx(np.poly([1] * order)[1:], abs=0.1)
