"""The minimiser and the finite differences, against SciPy and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from momentlab.numerics import derivatives
from momentlab.numerics.minimise import Local, from_values, minimise, minimise_from


def rosenbrock(points, rows=None):
    return 100 * (points[..., 1] - points[..., 0] ** 2) ** 2 + (1 - points[..., 0]) ** 2


def test_a_curved_valley_whatever_else_is_in_the_batch():
    starts = np.array([[-1.2, 1], [2, -1], [0, 0]])
    criterion = from_values(rosenbrock, 1e-6)
    together = minimise(criterion, starts, np.arange(3))
    assert together.converged.all()
    assert_allclose(together.theta, 1, atol=1e-5)
    assert_array_equal(minimise(criterion, starts[1:2], np.arange(1)).theta, together.theta[1:2])


@given(st.integers(0, 10**6))
def test_bounded_least_squares_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.standard_normal((8, 4)) + rng.standard_normal((8, 1)), 3 * rng.standard_normal(8)
    bounds = np.array([-0.5, 0, -np.inf, -1]), np.array([0.5, np.inf, 0.2, 1])

    def criterion(theta, rows, exact):
        gap = theta @ a.T - b
        return Local((gap**2).sum(axis=1) / 2, gap @ a, (a.T @ a)[None], (a.T @ a)[None])

    found = minimise(criterion, np.zeros((1, 4)), np.arange(1), bounds=bounds)
    assert found.converged[0]
    assert_allclose(found.theta[0], optimize.lsq_linear(a, b, bounds, "bvls").x, atol=1e-7)


def two_valleys(points, rows):
    x = points[..., 0]
    return (x**2 - 1) ** 2 + x / 4


def test_several_starts_find_the_lower_valley_only_when_all_are_tried():
    starts = [np.array([[0.9]]), np.array([[-0.8]])]
    assert minimise_from(from_values(two_valleys), starts).theta[0, 0] > 0
    lowest = minimise_from(from_values(two_valleys), starts, every_start=True).theta[0, 0]
    assert lowest == pytest.approx(np.roots([4, 0, -4, 0.25]).min(), abs=1e-6)


@pytest.mark.parametrize(
    "objective",
    [lambda x, rows: x[..., 0] ** 2 - x[..., 1] ** 2, lambda x, rows: np.nan * x[..., 0]],
    ids=["saddle", "undefined"],
)
def test_what_is_no_minimum_has_not_converged(objective):
    assert not minimise(from_values(objective), np.zeros((1, 2)), np.arange(1)).converged[0]


def test_differences_of_a_vectorised_function():
    x = np.array([[0.3, -0.7], [1.5, 2.0]])
    value, gradient, hessian = derivatives.gradient_and_hessian(
        rosenbrock, x, np.array([1e-5, 2e-5])
    )
    assert_allclose(value, rosenbrock(x))
    assert_allclose(gradient, [optimize.rosen_der(row) for row in x], rtol=1e-6)
    assert_allclose(hessian, [optimize.rosen_hess(row) for row in x], rtol=1e-3)
    slopes = derivatives.central_jacobian(lambda p: rosenbrock(p)[..., None], x, 1e-6)
    assert_allclose(slopes[:, 0], gradient, rtol=1e-6)


def test_five_point_second_derivatives():
    x = np.array([0.3, -0.7])
    second = derivatives.second_derivatives(rosenbrock, x, rosenbrock(x), np.array([1e-3, 3e-3]))
    assert_allclose(second, optimize.rosen_hess(x), rtol=1e-8)


@given(st.floats(-9, 9), st.sampled_from([0.0, 0.7]))
def test_a_users_function_in_any_units(power, level):
    t = np.linspace(1, 2, 5)[:, None] * 10**power
    found = derivatives.jacobian(lambda b: np.exp(b[0] * t), np.array([level / 10**power]))
    assert_allclose(found[..., 0], t * np.exp(level * t / 10**power), rtol=1e-6)


def test_no_step_crosses_a_bound():
    def function(x):
        assert x[0] >= 1
        return np.array([[x[0] ** 2]])

    found = derivatives.jacobian(function, np.ones(1), bounds=(np.ones(1), np.full(1, np.inf)))
    assert found.item() == pytest.approx(2, rel=1e-4)


def test_a_column_that_vanishes_at_the_point():
    root = np.sqrt([0.7])
    slope = derivatives.partial(lambda x: np.full((5, 1), 0.7 - x[0] ** 2), root, 0)[0]
    assert_allclose(slope, -2 * root[0], rtol=1e-9)
