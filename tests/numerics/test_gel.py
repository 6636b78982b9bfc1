import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from momentlab.core.errors import ConvexHullError, InputError
from momentlab.numerics import gel
from momentlab.numerics.gel import Status, require_solved, solve_gel

GAMMAS = [-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0]
seeds = st.integers(0, 2**32 - 1)


def draw(seed, samples=20, b=40, k=2, shift=0.2):
    return np.random.default_rng(seed).standard_normal((samples, b, k)) + shift


def inside_hull(g):
    """By linear programming: the largest possible smallest weight is positive."""
    b, k = g.shape
    rows = np.vstack([g.T, np.ones(b)])
    fit = optimize.linprog(
        np.r_[np.zeros(b), -1.0],
        A_eq=np.c_[rows, rows.sum(axis=1)],
        b_eq=np.r_[np.zeros(k), 1.0],
    )
    return fit.success and -fit.fun > 1e-12


@pytest.mark.parametrize("gamma", GAMMAS)
def test_weights_minimise_the_divergence(gamma):
    g = draw(1, samples=1, b=15)
    b = g.shape[1]

    def divergence(w):
        if gamma == 0:
            return np.sum(w * np.log(b * w))
        if gamma == -1:
            return -np.mean(np.log(b * w))
        return np.mean((b * w) ** (gamma + 1) - 1) / (gamma * (gamma + 1))

    primal = optimize.minimize(
        divergence,
        np.full(b, 1 / b),
        method="SLSQP",
        bounds=[(None if gamma == 1 else 1e-9, 1)] * b,
        constraints={"type": "eq", "fun": lambda w: np.r_[w @ g[0], w.sum() - 1]},
        options={"ftol": 1e-15, "maxiter": 500},
    )
    assert_allclose(solve_gel(g, gamma).weights[0], primal.x, atol=1e-6)


@given(seeds, st.sampled_from(GAMMAS), st.integers(1, 4), st.integers(-150, 150))
def test_weights_meet_the_moments_in_any_units(seed, gamma, k, exponent):
    g = draw(seed, k=k)
    units = 10.0 ** np.linspace(exponent, -exponent, k)
    plain, scaled = solve_gel(g, gamma), solve_gel(g * units, gamma)
    assert plain.solved.all()
    assert_allclose(plain.weights.sum(axis=1), 1, atol=1e-12)
    assert_allclose(np.vecmat(plain.weights, g), 0, atol=1e-9)
    assert_allclose(scaled.weights, plain.weights, atol=1e-9)
    assert_allclose(scaled.multiplier * units, plain.multiplier, atol=1e-7)


@pytest.mark.parametrize("gamma", [-1.0, 0.0, 1.0])
@pytest.mark.parametrize("b", [2, 3, 9, 249])
def test_compiled_and_general_solvers_agree(gamma, b):
    g = draw(b, samples=2000, b=b, k=1, shift=1.0) ** 3
    fast, general = solve_gel(g, gamma), solve_gel(g, gamma)
    gel._solve_vector(g, gamma, None, *vars(general).values())
    both = fast.solved & general.solved
    assert_array_equal(
        fast.solved, (gamma == 1) | ((g.min(axis=1) < 0) & (g.max(axis=1) > 0))[:, 0]
    )
    # The general solver takes a row within 1e-10 of the hull's edge to be on it.
    assert both.sum() >= 0.99 * fast.solved.sum()
    assert_allclose(fast.weights[both], general.weights[both], rtol=1e-6, atol=1e-9)
    assert_allclose(fast.statistic[both], general.statistic[both], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("gamma", [-2.0, -1.0, -0.5, 0.0, 0.5])
def test_hull_verdicts_match_linear_programming(gamma):
    g = draw(5, samples=120, b=8, k=3, shift=0.4)
    expected = [Status.SOLVED if inside_hull(rows) else Status.OUTSIDE_HULL for rows in g]
    assert len(set(expected)) == 2
    assert_array_equal(solve_gel(g, gamma).status, expected)


@pytest.mark.parametrize("gamma", [-1.0, 0.0])
@pytest.mark.parametrize(
    "rows",
    [[(2, -1), (-1, 2), (1, 1)], [(1, 0), (-2, 0), (1, 1), (0, 3)], [(0,), (1,), (2,)]],
    ids=["every column changes sign", "on an edge", "at an end"],
)
def test_outside_the_hull_fails_until_adjusted(gamma, rows):
    g = np.array([rows], dtype=float)
    solution = solve_gel(g, gamma)
    assert np.isnan(solution.weights).all()
    with pytest.raises(ConvexHullError, match=r"convex hull of the rows.*Adjust"):
        require_solved(solution.status, "the rows", "Adjust.")
    adjusted = solve_gel(g, gamma, adjusted=True)
    assert_allclose(adjusted.weights[0] @ g[0], 0, atol=1e-9)
    assert_allclose(adjusted.weights.sum(), 1)


@pytest.mark.parametrize("gamma", [-1.0, 0.0, 1.0])
@pytest.mark.parametrize("fault", ["copy", "zero", "nan", "inf", "few rows"])
def test_degenerate_moments_are_never_solved(gamma, fault):
    g = draw(2, samples=2, b=2 if fault == "few rows" else 30)
    g[0, :, 1] = {"zero": 0, "nan": np.nan, "inf": np.inf}.get(fault, g[0, :, 0])
    with pytest.raises(InputError, match="collinear"):
        require_solved(solve_gel(g, gamma).status, "the rows", "")
    if fault in ("zero", "nan", "inf"):
        assert_array_equal(solve_gel(g[..., 1:], gamma).solved, [False, True])


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("gamma", [-1.0, 0.0, 0.5])
def test_a_solution_does_not_depend_on_its_batch(k, gamma):
    g = draw(3, samples=30, b=12, k=k, shift=0.5)
    alone = np.concatenate([solve_gel(g[i : i + 1], gamma).weights for i in range(30)])
    assert_array_equal(solve_gel(g, gamma).weights, alone)


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("gamma", [-1.0, 0.0, 1.0])
def test_the_path_for_many_problems_changes_no_verdict_or_number(gamma, adjusted):
    g = draw(7, samples=400, b=14, k=3, shift=0.3) ** 3 * [1e-30, 1, 1e30]
    g[0, :, 1], g[1, :, 1], g[2, 0, 0], g[3, :, 1] = 0, 1e30 * g[1, :, 0], np.nan, 1
    many, general = (solve_gel(g, gamma, adjusted=adjusted, many=flag) for flag in (True, False))
    assert_array_equal(many.status, general.status)
    assert_allclose(many.weights, general.weights, rtol=1e-6, atol=1e-9)
    assert_allclose(many.statistic[many.solved], general.statistic[many.solved], rtol=1e-7)
    assert_allclose(many.multiplier[many.solved], general.multiplier[many.solved], rtol=1e-5)


@pytest.mark.parametrize("gamma", GAMMAS)
def test_design_weights_act_like_repeated_rows(gamma):
    g, counts = draw(8, samples=3), np.arange(40) % 3 + 1
    repeated = solve_gel(np.repeat(g, counts, axis=1), gamma).weights
    merged = np.add.reduceat(repeated, np.cumsum(counts) - counts, axis=1)
    assert_allclose(solve_gel(g, gamma, prior=counts / counts.mean()).weights, merged, atol=1e-10)
    adjusted = solve_gel(g + 2, gamma, prior=counts / counts.mean(), adjusted=True)
    assert_allclose(np.vecmat(adjusted.weights, g + 2), 0, atol=1e-7)


def test_any_start_leads_to_the_same_weights():
    g = draw(4)
    cold = solve_gel(g, -1.0)
    for start in (cold.multiplier, 1e3 * cold.multiplier, np.nan * cold.multiplier):
        assert_allclose(solve_gel(g, -1.0, start=start).weights, cold.weights, atol=1e-10)


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize(("name", "gamma"), [("EL", -1.0), ("ET", 0.0), ("CUE", 1.0)])
def test_multiplier_matches_r_gmm(r, name, gamma, k):
    g = draw(6, samples=1, b=200, k=k, shift=0.1)
    theirs = r(
        "getLamb(g, 0 * g[1, ], name, 1e-14, 20000, 1e-12, method = 'iter')$lambda",
        g=g[0],
        name=name,
        packages=["gmm"],
    )
    assert_allclose(solve_gel(g, gamma).multiplier[0], theirs.ravel(), atol=1e-8)
