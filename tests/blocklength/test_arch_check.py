import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from momentlab import BackendError
from momentlab.blocklength.arch_check import cross_check
from momentlab.blocklength.native import native_lengths


def autoregressions(seed, n, coefficient):
    return lfilter([1], [1, -coefficient], np.random.default_rng(seed).standard_normal((40, n)))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(12, 400), st.floats(-0.9, 0.95))
def test_arch_agrees_wherever_it_has_the_same_bandwidth(seed, n, coefficient):
    series = autoregressions(seed, n, coefficient)
    ours = native_lengths(series)[:, 1]
    theirs, same = cross_check(series, ours)
    np.testing.assert_allclose(theirs[same], ours[same], rtol=1e-7)


@pytest.mark.parametrize("spoil", [lambda x: x[:, 0], lambda x: 1.00001 * x[:, 1]])
def test_wrong_lengths_fail_the_check(spoil):
    series = autoregressions(0, 256, 0.8)
    lengths = native_lengths(series)
    assert cross_check(series, lengths[:, 1])[1].mean() > 0.8
    with pytest.raises(BackendError, match="arch disagrees"):
        cross_check(series, spoil(lengths))


def test_the_check_predicts_when_the_lengths_are_equal():
    # In short series the two rules often choose differently, and reach their last lags.
    series = np.vstack([autoregressions(seed, 40, 0.8) for seed in range(10)])
    ours = native_lengths(series)[:, 1]
    theirs, same = cross_check(series, ours)
    below_cap = ours < 14
    assert 0.3 < same[below_cap].mean() < 0.9
    assert same[below_cap].tolist() == np.isclose(theirs, ours)[below_cap].tolist()
