import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from momentlab.numerics.blocks import block_count, block_means, observation_weights


@st.composite
def layouts(draw):
    n = draw(st.integers(2, 40))
    length = draw(st.integers(1, n))
    return n, length, draw(st.integers(1, length)), draw(st.booleans())


@given(layouts())
def test_block_means_match_a_plain_loop(layout):
    n, length, step, circular = layout
    x = np.random.default_rng(n).standard_normal((2, n, 3))
    starts = range(0, n if circular else n - length + 1, step)
    expected = np.stack([x[:, np.arange(s, s + length) % n].mean(axis=1) for s in starts], axis=1)
    assert block_count(*layout) == len(starts)
    assert_allclose(block_means(x, length, step, circular), expected, atol=1e-12)


@given(layouts())
def test_observation_weights_give_the_same_weighted_mean(layout):
    n, length, step, circular = layout
    rng = np.random.default_rng(n)
    x, weights = rng.standard_normal((n, n)), rng.standard_normal(block_count(*layout))
    expected = weights @ block_means(x, length, step, circular)
    assert_allclose(observation_weights(weights, n, length, step) @ x, expected, atol=1e-11)


def test_a_large_level_costs_no_digits():
    noise = np.round(np.random.default_rng(0).standard_normal((100_000, 1)), 3)
    assert_allclose(block_means(1e9 + noise, 7) - 1e9, block_means(noise, 7), atol=1e-6)
