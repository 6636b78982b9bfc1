"""Criteria and searches: derivatives, units, poor starts, bounds and users' mistakes."""

import math

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special

import momentlab as ml
from momentlab import InputError, MomentModel
from momentlab.core.parameters import read_parameters
from momentlab.inference.clustered import ClusteredRows
from momentlab.inference.independent import IndependentRows
from momentlab.inference.serial import SerialRows
from momentlab.moments.criteria import FixedWeight, Likelihood, UpdatedWeight
from momentlab.moments.function import UserConditions
from momentlab.moments.probabilities import tilt
from momentlab.numerics.derivatives import central_jacobian
from momentlab.numerics.gel import solve_gel

POSITIVE = [None, (0, None)]
OBJECTIVES = {
    "fixed": lambda conditions, rows: FixedWeight(conditions, np.diag([1.0, 0.2, 0.02])),
    "centred": lambda conditions, rows: UpdatedWeight(conditions, rows, True),
    "uncentred": lambda conditions, rows: UpdatedWeight(conditions, rows, False),
    "el": lambda conditions, rows: Likelihood(conditions, rows, -1.0),
    "et": lambda conditions, rows: Likelihood(conditions, rows, 0.0),
    "euclidean": lambda conditions, rows: Likelihood(conditions, rows, 1.0),
    "relaxed": lambda conditions, rows: Likelihood(conditions, rows, 0.5, fraction=0.6),
}


@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.parametrize(
    "rows",
    [
        IndependentRows(300),
        SerialRows(300, 4),
        ClusteredRows(300, np.unique(np.sqrt(9 * np.arange(300)) // 1, return_inverse=True)[1]),
    ],
)
def test_gradients_and_hessians_are_the_numerical_ones(normal_moments, draws, rows, name):
    conditions = UserConditions(normal_moments, draws, read_parameters([4, 2]), None)
    objective, theta = OBJECTIVES[name](conditions, rows), np.array([3.95, 2.0])

    def both(points):
        found = [objective.at(point) for point in points[0]]
        return np.array([[[local.value, *local.gradient] for local in found]])

    numerical, exact = central_jacobian(both, theta[None], 1e-4)[0], objective.at(theta, True)
    assert_allclose(exact.gradient, numerical[0], rtol=1e-4)
    assert_allclose(exact.hessian, numerical[1:], rtol=1e-3, atol=1e-4)


@settings(max_examples=15)
@given(
    method=st.sampled_from(["iterated", "cue", "el", "et"]),
    powers=st.lists(st.integers(-8, 8), min_size=5, max_size=5),
    block=st.sampled_from([1, 3]),
)
def test_units_do_not_matter(normal_moments, method, powers, block):
    x = np.random.default_rng(1).normal(4, 2, size=200)
    units, scales = 10.0 ** np.array(powers[:2]), 10.0 ** np.array(powers[2:])
    plain = MomentModel(normal_moments, x, start=[3, 1], bounds=POSITIVE).fit(method, block=block)
    scaled = MomentModel(
        lambda params, x: normal_moments(params / units, x) * scales,
        x,
        start=units * [3, 1],
        bounds=POSITIVE,
    ).fit(method, block=block)
    assert_allclose(scaled.params, plain.params * units, rtol=1e-7)
    assert_allclose(scaled.std_errors, plain.std_errors * units, rtol=1e-5)
    assert_allclose(scaled.test.pvalue, plain.test.pvalue, rtol=1e-5)


@pytest.mark.parametrize("method", ["gmm", "iterated", "cue", "el", "onestep"])
def test_a_function_gives_what_its_formula_does_even_with_a_year_and_its_square(data, method):
    data["year"] = 1980 + np.random.default_rng(0).integers(40, size=300)
    terms = np.column_stack([np.ones(300), data["w"], data["year"], data["year"] ** 2])
    x, z = np.c_[terms, data["x"]], np.c_[terms, data[["z1", "z2"]]]
    formula = "y ~ w + year + I(year**2) + x | w + year + I(year**2) + z1 + z2"
    ready = MomentModel.from_formula(formula, data).fit(method, block=1)
    own = MomentModel(lambda b, y: z * (y - x @ b)[:, None], data["y"].to_numpy(), start=[0] * 5)
    first = {"first_weight": np.linalg.inv(z.T @ z)} if method in ("gmm", "onestep") else {}
    own = own.fit(method, block=1, **first)
    assert_allclose((own.params.to_numpy() - ready.params) / ready.std_errors, 0, atol=2e-3)
    assert_allclose(own.std_errors, ready.std_errors, rtol=2e-3)


@pytest.mark.parametrize("start", [[8, 8], [-30, 0], [-800, 1]])
def test_a_poor_start_far_outside_the_hull_finds_the_same_estimate(data, start):
    counts = np.random.default_rng(0).poisson(np.exp(0.5 + 0.5 * data["z1"]))
    z = np.column_stack([np.ones(300), data[["z1", "z2"]]])

    def moments(b, counts):
        return z * (counts - np.exp(z[:, :2] @ b))[:, None]

    good, poor = (MomentModel(moments, counts, start=s).fit("el", block=1) for s in ([0, 0], start))
    assert_allclose(poor.params, good.params, rtol=1e-8)


@pytest.mark.filterwarnings("ignore::momentlab.SpecificationWarning")
def test_the_hull_is_entered_when_gmm_is_outside_it():
    # Two noisy measures of one mean overlap only on (0.9, 1), and GMM is at 0.33.
    rng = np.random.default_rng(0)
    both = np.column_stack([rng.beta(1, 6, 400), 0.9 + 3 * rng.beta(1, 1.5, 400)])
    both[:3] = [[1.0, 0.9], [1.0, 3.0], [0.0, 0.9]]
    model = MomentModel(lambda mean, x: x - mean, both, start=5.0)
    assert model.fit(block=1).params.item() < 0.5
    fit = model.fit("el", block=1)
    assert fit.converged
    assert_allclose(fit.weights @ both, fit.params.item(), atol=1e-7)
    with pytest.raises(ml.ConvexHullError, match="convex hull"):
        MomentModel(lambda mean, x: x - mean, both + [0, 1], start=5.0).fit("el", block=1)  # noqa: RUF005


def test_a_local_minimum_that_fits_badly_is_left(data):
    def moments(params, d):
        a = params[0]
        return np.column_stack([d["z1"] - 3 * np.sin(a) - 0.3 * a, d["z2"] - 0.2 * a])

    assert abs(MomentModel(moments, data, start=7.0).fit(block=1).params.item()) < 0.1


def test_several_starts_reveal_a_second_minimum_and_the_first_is_kept(draws):
    def moments(p, x):
        errors = x - (p.a - 5) ** 2
        return np.column_stack([errors, errors**3])

    model = MomentModel(moments, draws, start={"a": 8})
    for starts in (12, {"a": 2}, [[2]], pd.DataFrame({"a": [2]})):
        with pytest.warns(ml.IdentificationWarning, match="about as well at a = 3"):
            assert model.fit("el", block=1, starts=starts).params["a"] > 5


@pytest.mark.parametrize("start", [[3, 1], [0, 0], [-1e4, 1e4]])
def test_a_sign_that_the_moments_cannot_see_stays_that_of_the_start(normal_moments, draws, start):
    assert MomentModel(normal_moments, draws, start=start).fit(block=1).params.iloc[1] > 1


@pytest.mark.parametrize("method", ["gmm", "iterated", "cue", "el", "et", "onestep"])
@pytest.mark.parametrize("block", [1, 3])
def test_every_method_is_at_the_root_of_an_exactly_identified_model(draws, method, block):
    def moments(p, x):
        defined = np.full(len(x), p["ratio"] - p["var"] / p["mu"])
        return np.column_stack([x - p["mu"], (x - p["mu"]) ** 2 - p["var"], defined])

    fit = MomentModel(moments, draws, start={"mu": 1, "var": 1, "ratio": 0}).fit(
        method, block=block
    )
    assert_allclose(fit.params, [draws.mean(), draws.var(), draws.var() / draws.mean()])
    assert (fit.test.df, math.isnan(fit.test.pvalue)) == (0, True)
    assert_allclose(fit.weights, 1 / 300)
    if block == 1:
        assert_allclose(fit.std_errors["ratio"], fit.transform("var / mu").std_errors, rtol=1e-6)


@pytest.mark.parametrize("q", [2, 3])
def test_a_bound_is_never_crossed_and_is_reported(normal_moments, draws, q):
    def moments(params, x):
        assert params[0] <= 3.7
        return normal_moments(params, x)[:, :q]

    def criterion(sd):
        g = moments([3.7, sd], draws)
        return g.mean(axis=0) @ np.linalg.solve(np.cov(g.T), g.mean(axis=0))

    model = MomentModel(moments, draws, start=[3.7, 1], bounds=[(None, 3.7), (0, None)])
    with pytest.warns(ml.BoundaryWarning, match="theta1 is on a bound"):
        fit = model.fit("cue", block=1)
    best = optimize.minimize_scalar(criterion, bounds=(1, 3), options={"xatol": 1e-9}).x
    assert_allclose(fit.params, [3.7, best], rtol=1e-7)


def test_a_formula_takes_bounds(data):
    model = MomentModel.from_formula("y ~ x + w", data, bounds={"x": (None, 2)})
    with pytest.warns(ml.BoundaryWarning, match="x is on a bound"):
        assert model.fit(block=1).params["x"] == 2


@pytest.mark.parametrize(
    ("convert", "columns"),
    [
        (lambda d: d, lambda d: (d["z1"], d["z2"])),
        (lambda d: d.to_dict("list"), lambda d: (np.array(d["z1"]), np.array(d["z2"]))),
        (lambda d: (d["z1"].to_numpy(), d["z2"]), lambda d: d),
        (lambda d: d.to_numpy(), lambda d: d.T[:2]),
        (pl.from_pandas, lambda d: (d["z1"].to_numpy(), d["z2"].to_numpy())),
    ],
)
def test_data_of_any_kind_reach_the_function_as_they_are(data, convert, columns):
    model = MomentModel(
        lambda p, d: np.column_stack(columns(d)) - p.m, convert(data), start={"m": 1}
    )
    both = data[["z1", "z2"]]
    weights = np.linalg.solve(both.cov(), np.ones(2))
    assert_allclose(model.fit().params, weights @ both.mean() / weights.sum())


@pytest.mark.parametrize("by_row", [True, False])
def test_a_jacobian_is_used_and_checked(normal_moments, normal, draws, by_row):
    def jacobian(params, x, sign=-1):
        (mu, sd), one = params, np.ones(len(x))
        rows = [[-one, 0 * one], [2 * (mu - x), sign * 2 * sd * one]]
        rows.append([-3 * (mu**2 + sd**2) * one, -6 * mu * sd * one])
        return np.moveaxis(rows, 2, 0) if by_row else np.mean(rows, axis=2)

    own = MomentModel(normal_moments, draws, start=[3, 1], jacobian=jacobian, bounds=POSITIVE)
    for method in ("gmm", "el"):
        ours, theirs = (m.fit(method, block=1, bias_correct=True) for m in (own, normal))
        assert_allclose(ours.to_frame(), theirs.to_frame(), rtol=1e-6, atol=1e-100)
    with pytest.raises(InputError, match=r"not the derivative.*'moment2' in theta2"):
        MomentModel(normal_moments, draws, start=[3, 1], jacobian=lambda p, x: jacobian(p, x, 1))
    with pytest.raises(InputError, match=r"must return shape \(300, 3, 2\)"):
        MomentModel(normal_moments, draws, start=[3, 1], jacobian=lambda p, x: np.ones((2, 3)))


def separated(p, x):
    return np.c_[np.ones(300), x] * ((x > 4) - special.expit(p[0] + p[1] * x))[:, None]


@pytest.mark.parametrize(
    ("moments", "error", "message"),
    [
        (lambda p, x: np.array([x - p[0], x**2 - p[1]]), InputError, "transpose"),
        (lambda p, x: [np.mean(x - p[0]), np.mean(x**2 - p[1])], InputError, "not their means"),
        (lambda p, x: None, InputError, "returned None"),
        (lambda p, x: np.c_[x - p[0], x**2 - p[1]][x > p[0]], InputError, "Keep the same rows"),
        (lambda p, x: x - p[0] - p[1], ml.IdentificationError, "1 moment.* cannot determine 2"),
        (
            lambda p, x: pd.DataFrame({"a": x - p[0], "log": np.log(x - 3) - p[1]}),
            InputError,
            "'log' is NaN at the start",
        ),
        (
            lambda p, x: np.c_[x - p[0], x**2 - p[1], 2 * (x - p[0])],
            InputError,
            "'moment3' is collinear with 'moment1'",
        ),
        (lambda p, x: np.c_[x - p[0], x**2 - p[1], 0 * x], InputError, "'moment3' is constant"),
        (
            lambda p, x: np.c_[x - p[0], (x - p[0]) ** 3, (x - p[0]) ** 2 - 4],
            ml.IdentificationError,
            "do not determine theta2:",
        ),
        (
            lambda p, x: np.c_[x - p.sum(), (x - p.sum()) ** 3],
            ml.IdentificationError,
            "do not determine theta1, theta2",
        ),
        (lambda p, x: np.c_[x - p[0], (x < p[1]) - 0.5], InputError, "not smooth in theta2,"),
        (separated, ml.MomentlabError, "root|ran away"),
        (
            lambda p, x: np.c_[x - p[0], np.random.default_rng().normal(p[1], size=300)],
            InputError,
            "called twice",
        ),
    ],
)
def test_faults_of_a_function_are_named(draws, moments, error, message):
    with pytest.raises(error, match=message):
        MomentModel(moments, draws, start=[1, 1]).fit(block=1)


def test_kinks_and_the_edge_of_a_domain_are_no_fault(draws):
    def moments(p, x):
        mean = math.log(p[0])
        return np.c_[x - mean, np.abs(x - mean) - p[1]]

    fit = MomentModel(moments, draws, start=[1e4, 1]).fit(block=1)
    assert_allclose(fit.params, [np.exp(draws.mean()), np.abs(draws - draws.mean()).mean()])


@pytest.mark.parametrize("kind", [KeyError, ValueError])
def test_a_users_own_exception_passes_through_with_the_point(draws, kind):
    def moments(p, x):
        if p[0] > 3:
            raise kind("mine")
        return x - p[0]

    with pytest.raises(kind, match="mine") as caught:
        MomentModel(moments, draws, start={"mean": 1}).fit()
    assert "moments(params, data) at mean = " in caught.value.__notes__[0]


def test_a_search_that_is_cut_short_says_so(normal, monkeypatch):
    monkeypatch.setattr("momentlab.moments.estimation._MAX_ITERATIONS", 1)
    with pytest.warns(ml.ConvergenceWarning):
        assert not normal.fit("iterated", block=1).converged


def test_two_steps_that_hang_on_the_first_weight_say_so(data):
    # The identity trusts the noisy first moment, and its estimate makes the best one look bad.
    def moments(p, d):
        best = 0.05 * d["z2"] - p[0] * (1 + d["z3"])
        return np.c_[1e3 * (30 * d["z1"] - p[0]), best, d["w"] + 0.1 - p[0]]

    model = MomentModel(moments, data, start=0.0)
    with pytest.warns(ml.DataWarning, match="depends on the first step's weight"):
        model.fit(block=1)
    assert not model.fit("iterated", block=1).warnings


@pytest.mark.parametrize("gamma", [-1.0, 0.0])
@pytest.mark.parametrize("shift", [0.05, 0.6, 9.0])
def test_plain_steps_find_what_the_shared_solver_does(gamma, shift):
    units = (np.random.default_rng(0).normal(size=(80, 3)) + shift) * [1e-6, 1, 1e6]
    ours, shared = tilt(units, gamma), solve_gel(units[None], gamma)
    assert (ours is not None) == shared.solved[0] == (shift < 1)
    if ours is not None:
        assert_allclose(ours.statistic, shared.statistic[0])
        assert_allclose(ours.slopes / ours.slopes.sum(), shared.weights[0])
