"""Exact derivatives of arithmetic, against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from momentlab.core.expressions import FUNCTION_NAMES, Expression
from momentlab.numerics.derivatives import gradient_and_hessian

TEXTS = ["a*b - b/a", "-a^3 + 2^b", "a^b", "(a - 2*b)^2 / sqrt(2)", "1/(1 - a*b)", "+a^1"]


@pytest.mark.parametrize("text", TEXTS + [f"{name}(a*b + 0.1)" for name in FUNCTION_NAMES])
def test_derivatives_equal_finite_differences(text):
    function = Expression.parse(text, ["a", "b"])
    points = np.random.default_rng(0).uniform(0.4, 0.8, size=(5, 2))
    value, gradient, hessian = gradient_and_hessian(function, points, 1e-5)
    exact = function.derivatives(points)
    assert_allclose(exact.value[:, 0, 0], value)
    assert_allclose(exact.gradient + 0 * gradient[:, None], gradient[:, None], atol=1e-7)
    assert_allclose(exact.hessian + 0 * hessian, hessian, atol=1e-3, rtol=1e-3)


def test_a_linear_function_has_no_hessian_and_takes_substitutes():
    linear = Expression.parse("2*(a - b)/3 + exp(1)", ["a", "b"])
    assert np.ndim(linear.derivatives(np.ones((1, 2))).hessian) == 0
    moved = linear.substitute(lambda j: Expression.parameter(3 - j))
    assert moved.positions == [2, 3]
    assert moved(np.array([0, 0, 1.0, 4.0])) == pytest.approx(2 + np.e)
