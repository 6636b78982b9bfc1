import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, signal

from momentlab.inference.long_run import cosine_variance, newey_west_lags


def autoregressions(seed, samples, n, rhos):
    shocks = np.random.default_rng(seed).standard_normal((len(rhos), samples, n + 200))
    columns = [
        signal.lfilter([1], [1, -rho], e)[:, 200:] for rho, e in zip(rhos, shocks, strict=True)
    ]
    return np.stack(columns, axis=2)


def test_newey_west_lags_match_r_sandwich(r):
    x = autoregressions(0, 20, 300, [0.6])
    code = "apply(x, 1, function(v) bwNeweyWest(lm(v ~ 1), prewhite = FALSE, weights = 1))"
    assert_array_equal(newey_west_lags(x), np.floor(r(code, x=x[..., 0], packages=["sandwich"])))


def test_newey_west_lags_ignore_units_and_signs():
    x = autoregressions(1, 20, 100, [0.6, 0.2])
    assert_array_equal(newey_west_lags(x * [-1e8, 1e-8] + [5, 0]), newey_west_lags(x))


def test_cosine_variance_is_centred_on_the_closed_form():
    rhos = np.array([0.8, -0.5])
    variance = cosine_variance(autoregressions(2, 1500, 1000, rhos)).variance.mean(axis=0)
    assert_allclose(variance * np.outer(1 - rhos, 1 - rhos), np.eye(2), atol=0.04)


def test_prewhitening_corrects_the_autocorrelation_as_kendall_does():
    n = 40
    x = autoregressions(4, 1, n, [0.6])[0, :, 0]
    z = x - x.mean()
    rho = z[1:] @ z[:-1] / (z @ z)
    rho += (1 + 4 * rho) / n
    recoloured = (z[1:] - rho * z[:-1]) / (1 - rho)
    variance, count = cosine_variance(x[None, :, None])
    assert_allclose(variance, np.mean(fft.dct(recoloured, norm="ortho")[1 : count + 1] ** 2))


def test_the_fast_transform_equals_the_direct_one(monkeypatch):
    x = autoregressions(3, 2, 500, [0.5, 0.1])
    direct = cosine_variance(x).variance
    monkeypatch.setattr("momentlab.inference.long_run._SHORT", 0)
    assert_allclose(cosine_variance(x).variance, direct, rtol=1e-10)


@given(st.integers(0, 10**6))
def test_cosine_variance_is_equivariant(seed):
    x = autoregressions(seed, 2, 80, [0.7, 0.0, -0.4])
    mix = np.random.default_rng(seed).standard_normal((3, 3)) + 3 * np.eye(3)
    expected = mix.T @ cosine_variance(x).variance @ mix
    assert_allclose(cosine_variance(x @ mix + 7).variance, expected, rtol=1e-6, atol=1e-6)
