"""Twins, and the map onto the invertible models."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from momentlab.moving_average import polynomial as poly

SHAPES = st.tuples(st.integers(1, 3), st.integers(1, 3), st.integers(0, 10**6))


def random_model(q, k, seed):
    return np.random.default_rng(seed).standard_normal((4, q, k, k)), np.tile(np.eye(k), (4, 1, 1))


@given(SHAPES)
def test_the_invertible_form_has_the_same_autocovariances(shape):
    model = random_model(*shape)
    twin = poly.invertible_form(*model)
    assert (poly.spectral_radius(twin[0]) <= 1 + 1e-9).all()
    expected = poly.autocovariances(poly.responses(*model))
    assert poly.autocovariances(poly.responses(*twin)) == pytest.approx(expected, abs=1e-8)


@given(SHAPES)
def test_the_fold_reaches_every_invertible_model_and_no_other(shape):
    free, root = random_model(*shape)
    assert (poly.spectral_radius(poly.fold(free)) <= 1 + 1e-7).all()
    theta = poly.invertible_form(free, root)[0]
    assert poly.fold(poly.unfold(theta)) == pytest.approx(theta, abs=1e-6)


def test_the_gain_tells_a_long_polynomial_from_a_nearly_singular_one():
    seasonal = np.r_[np.zeros(11), -0.4].reshape(12, 1, 1)
    assert poly.spectral_radius(seasonal) == pytest.approx(0.4 ** (1 / 12))
    assert poly.lowest_gain(poly.inverse_roots(seasonal)) == pytest.approx(0.6)
