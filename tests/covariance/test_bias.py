"""The bias formulas against closed forms, the paper's matrices and a numerical delta method."""

import tracemalloc
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hadamard

from momentlab.core.errors import DataWarning, IdentificationError, InputError, MomentlabWarning
from momentlab.covariance import (
    CovarianceModel,
    PermanentTransitory,
    PopulationMoments,
    fit_covariance_models,
    population_bias,
)
from momentlab.covariance.estimation.bias import explodes
from momentlab.covariance.reading.problem import as_structure
from momentlab.covariance.structures.groups import Groups

FACTOR = "f =~ x1 + x2 + x3 + x4"
THETA = np.array([0.8, 1.2, -0.6, 0.5, 0.7, 0.9, 0.6, 1.1])
GAMMA_4 = [1.0, 1.5, 3.0, 7.5]
METHODS = ["qmle", "ewmd", "gmm", "el"]


def factor_cov(theta):
    loadings = np.r_[1.0, theta[:3]]
    return theta[7] * np.outer(loadings, loadings) + np.diag(theta[3:7])


def skewed_points(cov, count=40):
    """Points with mean zero and exactly this covariance."""
    x = np.random.default_rng(3).gamma(2.0, size=(count, len(cov)))
    x -= x.mean(axis=0)
    white = x @ np.linalg.inv(np.linalg.cholesky(x.T @ x / count)).T
    return white @ np.linalg.cholesky(cov).T


@pytest.mark.parametrize("rho", [-1.39, -0.7, 0.0, 0.2, 0.55, 1.0, 1.3])
def test_example_3_closed_forms(rho):
    found = population_bias(
        lambda t: [[1.4, t[0]], [t[0], 1.4]], {"rho": rho}, "t", df=7, demean=False
    ).bias.loc["rho"]
    qmle = 196 * rho * (49 - 25 * rho**2) ** 2 / (3 * (49 + 25 * rho**2) ** 3)
    gmm = 140 * rho * (2401 + 4900 * rho**2 - 3125 * rho**4) / (343 + 125 * rho**2) ** 2
    assert_allclose(found[["qmle", "gmm", "el"]], [qmle, gmm, 0], atol=1e-8, rtol=0)


@pytest.mark.parametrize("demean", [False, True])
def test_example_1_qmle_equals_el_under_normality(demean):
    found = population_bias(FACTOR, THETA, demean=demean)
    assert_allclose(found.bias["qmle"], found.bias["el"], atol=1e-10)
    assert np.abs(found.bias["gmm"] - found.bias["el"]).max() > 1
    assert found.efficiency_gap < 1e-12


def test_example_2_equal_efficiency_gives_equal_bias():
    # Independent factor and errors, each with a free variance, meet the condition.
    shocks = np.c_[np.r_[1.0, THETA[:3]] * THETA[7] ** 0.5, np.diag(THETA[3:7] ** 0.5)]
    met = population_bias(
        FACTOR, THETA, PopulationMoments.from_shocks(shocks, GAMMA_4), demean=False
    )
    assert met.efficiency_gap < 1e-12
    assert_allclose(met.variance["qmle"], met.variance["el"])
    assert_allclose(met.bias["qmle"], met.bias["el"], atol=1e-10)

    mixed = PopulationMoments.from_shocks(np.linalg.cholesky(factor_cov(THETA)), GAMMA_4)
    unmet = population_bias(FACTOR, THETA, mixed, demean=False)
    assert unmet.efficiency_gap > 1e-3
    assert np.abs(unmet.bias["qmle"] - unmet.bias["el"]).max() > 0.05


def test_theorem_2_2_in_the_papers_own_matrices():
    """Equation (14), with M_j from differences of the stacked estimating equations."""
    p, k = 8, 10
    columns, rows = np.triu_indices(4)
    duplication = np.zeros((16, k))
    duplication[rows * 4 + columns, range(k)] = duplication[columns * 4 + rows, range(k)] = 1
    plus = np.linalg.pinv(duplication)

    def equations(beta):
        theta, multiplier = beta[:p], beta[p:]
        sigma = factor_cov(theta)
        g = (
            -np.array([factor_cov(theta + 1e-20j * e).imag[rows, columns] for e in np.eye(p)])
            * 1e20
        )
        omega = plus @ np.kron(sigma, sigma) @ plus.T
        return -np.r_[g @ multiplier, -sigma[rows, columns] + omega @ multiplier]

    beta, h = np.r_[THETA, np.zeros(k)], 1e-4
    steps = h * np.eye(p + k)

    def slope(at):
        return np.array([equations(at + e) - equations(at - e) for e in steps]).T / (2 * h)

    moments = PopulationMoments.from_points(skewed_points(factor_cov(THETA)))
    inverse = np.linalg.inv(slope(beta))
    variance = inverse[:, p:] @ moments.fourth @ inverse[:, p:].T
    second_difference = sum(
        (slope(beta + e) - slope(beta - e)) @ v for e, v in zip(steps, variance, strict=True)
    )
    expected = -inverse @ second_difference / (4 * h)
    found = population_bias(FACTOR, THETA, moments, demean=False).bias["qmle"]
    assert_allclose(found, expected[:p], atol=1e-5)


def delta_method(model, points, method, demean):
    """N bias is half the mean second derivative of the estimator towards each point's mass."""
    n, copies = len(points), 12
    base = np.tile(points, (copies, 1))

    def fitted(samples):
        return fit_covariance_models(model, samples, method=method, demean=demean).params.to_numpy()

    centre = fitted(base[None])
    nodes, moves = [], []
    for extra in (-2, -1, 1, 2):
        drop = [np.delete(base, i + n * np.arange(-extra), axis=0) for i in range(n)]
        add = [np.r_[base, points[[i] * abs(extra)]] for i in range(n)]
        nodes.append(extra / (len(base) + extra))
        moves.append(fitted(np.array(add if extra > 0 else drop)).mean(axis=0) - centre[0])
    return np.linalg.solve(np.vander(nodes, 5, increasing=True)[:, 1:], moves)[1]


@pytest.mark.parametrize("demean", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_bias_equals_the_delta_method_on_a_skewed_factor_model(method, demean):
    points = skewed_points(factor_cov(THETA))
    found = population_bias(FACTOR, THETA, PopulationMoments.from_points(points), demean=demean)
    assert_allclose(found.bias[method], delta_method(FACTOR, points, method, demean), atol=2e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("model", "params"),
    [
        (PermanentTransitory(4, ar=1), [0.5, 0.3, 1.0]),
        (
            "x1 ~ x2; x2 ~ x3 + x4",
            {"x1~x2": 0.5, "x2~x3": 0.4, "x2~x4": -0.7, "x1~~x1": 1, "x2~~x2": 0.8}
            | {"x3~~x3": 1, "x3~~x4": 0.3, "x4~~x4": 2},
        ),
    ],
    ids=["panel", "exogenous"],
)
def test_sample_bias_equals_the_delta_method_on_other_structures(model, params, method):
    structure = as_structure(model, None, "start")
    points = skewed_points(structure.expand(structure.read(params, "params")[None]).sigma[0])
    fit = CovarianceModel(model, np.tile(points, (5, 1))).fit(method, bias_correct=True)
    assert_allclose(fit.bias * fit.nobs, delta_method(model, points, method, True), atol=2e-3)
    assert_allclose(fit.params, fit.uncorrected_params - fit.bias)


@pytest.mark.parametrize("method", METHODS)
def test_bias_with_means_and_groups_equals_the_delta_method(method):
    """Rows of a Hadamard matrix move a group's probabilities, and leave its size as it is.

    Their outer products sum to the multinomial's covariance, so the bias is half the sum of the
    second derivatives along them, over the group's size.
    """
    syntax = "f =~ x1 + a*x2 + b*x3; x1 ~ 0*1; x2 ~ 0*1; f ~ 1; ratio := a / b"
    loadings, intercepts, copies = np.array([1.0, 0.8, 1.3]), np.array([0, 0, 0.5]), (150, 250)
    points = [
        skewed_points(v * np.outer(loadings, loadings) + np.diag(errors), 16)[:: 1 - 2 * g]
        + intercepts
        + mean * loadings
        for g, (v, mean, errors) in enumerate(
            [(1.1, 0.7, [0.5, 0.7, 0.9]), (0.7, -1, [1, 0.4, 0.6])]
        )
    ]

    def fit(moves, **options):
        parts = [
            p.repeat(c + move, axis=0) for p, c, move in zip(points, copies, moves, strict=True)
        ]
        data = pd.DataFrame(np.vstack(parts), columns=["x1", "x2", "x3"])
        data["g"] = np.repeat([1, 2], [len(part) for part in parts])
        return CovarianceModel(syntax, data, group="g", group_equal="intercepts").fit(
            method, **options
        )

    def values(result):
        return np.r_[result.params, result.standardized, result.r_squared]

    centre, expected = values(fit((0, 0))), 0.0
    for g, direction in product(range(2), hadamard(16)[1:]):
        up, down = (values(fit(np.outer(np.eye(2, dtype=int)[g], s * direction))) for s in (1, -1))
        expected += (up + down - 2 * centre) * copies[g] ** 2 / 2 / (16 * copies[g])
    corrected = fit((0, 0), bias_correct=True)
    assert abs(corrected.nobs * expected).max() > 3
    assert_allclose(
        corrected.nobs * (centre - values(corrected)),
        corrected.nobs * expected,
        atol=0.01,
        rtol=2e-3,
    )


def by_second_differences(fit, points, copies=200):
    """N times the bias of ``fit(rows)``, for rows drawn from 2^k points, as in the test above."""
    centre, total = fit(points.repeat(copies, axis=0)), 0.0
    for direction in hadamard(len(points))[1:]:
        up, down = (fit(points.repeat(copies + s * direction, axis=0)) for s in (1, -1))
        total += (up + down - 2 * centre) * copies**2 / 2
    return total


def with_holes(points):
    """Each point under each of four patterns, so that values are missing completely at random."""
    seen = np.array([[1, 1, 1, 1], [0, 1, 1, 1], [1, 1, 0, 0], [1, 0, 1, 1]])
    return np.where(seen[:, None], points, np.nan).reshape(-1, 4)


@pytest.mark.parametrize(
    ("method", "demean"), [("qmle", True), ("ewmd", True), ("gmm", True), ("gmm", False)]
)
def test_bias_with_incomplete_rows_equals_the_delta_method(method, demean):
    structure = PermanentTransitory(4, ar=1)
    points = with_holes(skewed_points(structure.expand(np.array([[0.5, 0.3, 1.0]])).sigma[0], 16))

    def fit(rows, **options):
        return CovarianceModel(structure, rows, demean=demean).fit(method, **options)

    expected = by_second_differences(lambda rows: fit(rows).params, points, 60)
    corrected = fit(points.repeat(60, axis=0), bias_correct=True)
    assert_allclose(corrected.bias * corrected.nobs, expected, rtol=5e-3, atol=0.01)


@pytest.mark.parametrize("method", [*METHODS, "fiml"])
def test_bias_under_a_curved_constraint_equals_the_delta_method(method):
    syntax = "f =~ x1 + a*x2 + b*x3 + c*x4; x4 ~~ v*x4; a*b == -1.6*c; v == c^2 + 0.24"
    points, fiml = skewed_points(factor_cov(THETA), 16), method == "fiml"
    points = with_holes(points)[16:48] if fiml else points

    def fit(rows, **options):
        return CovarianceModel(syntax, rows, fiml=fiml).fit("qmle" if fiml else method, **options)

    expected = by_second_differences(lambda rows: fit(rows).params, points)
    corrected = fit(points.repeat(200, axis=0), bias_correct=True)
    assert_allclose(corrected.bias * corrected.nobs, expected, rtol=5e-3, atol=0.01)
    if not fiml:
        known = population_bias(
            syntax, THETA[[0, 1, 2, 6, 3, 4, 5, 7]], PopulationMoments.from_points(points)
        )
        assert_allclose(known.bias[method], expected, rtol=5e-3, atol=0.01)


def test_the_population_bias_of_a_definition_has_its_curvature():
    found = population_bias("x1 ~~ v*x1; x2 ~~ x2; sd := sqrt(v)", [4.0, 1.0])
    # A normal standard deviation with divisor N is too small by 3 sd / (4 N).
    assert found.bias.loc["sd", "qmle"] == pytest.approx(-1.5)
    assert found.variance.loc["sd", "qmle"] == pytest.approx(2.0)


@pytest.mark.parametrize(
    ("bias", "variance", "expected"), [(0.9, 0.01, False), (1.1, 0.01, True), (1.1, 5.0, False)]
)
def test_a_large_correction_stands_while_it_is_mostly_linear(bias, variance, expected):
    # For Sigma = theta^2 at 1, the forecast is a change of 2 b, and it misses by b^2.
    model, one = Groups([as_structure(lambda t: [t**2], [1.0], "start")]), np.ones((1, 1))
    assert (
        explodes(model, one, model.expand(one), bias * one, variance * one[None], 100) == expected
    )


def test_an_exploding_correction_is_withheld():
    loadings, errors = np.array([0.7, 0.6, 0.5, 0.5]), np.array([0.4, 0.5, 0.5, 0.6])
    shocks = (np.random.default_rng(0).gamma(4, size=(600, 50, 5)) - 4) / 2
    samples = shocks @ np.c_[loadings, np.diag(errors**0.5)].T
    with pytest.warns(MomentlabWarning) as caught:
        batch = fit_covariance_models(FACTOR, samples, method="gmm", bias_correct=True)
    assert any("are not corrected" in str(warning.message) for warning in caught)
    error = batch.params + batch.bias - np.r_[loadings[1:] / 0.7, errors, 0.49]

    def growth(bias):
        return np.sqrt(((error - bias) ** 2).mean() / (error**2).mean()).max()

    assert growth(batch.estimated_bias) > 5
    assert growth(batch.bias) < 1.15
    withheld = (batch.bias == 0).all(axis=1)
    assert withheld.mean() < 0.04
    assert batch.bias[~withheld].equals(batch.estimated_bias[~withheld])

    model = CovarianceModel(FACTOR, samples[batch.estimated_bias["f=~x2"].abs().idxmax()])
    with pytest.warns(MomentlabWarning):
        fit = model.fit("gmm", bias_correct=True)
    assert "withheld" in fit.warnings[0]
    assert fit.choices == {"bias_withheld": True}
    assert "was not subtracted" in fit.explain()
    assert fit.params.equals(fit.uncorrected_params)
    assert not fit.standardized_solution()["bias"].any()


@pytest.mark.parametrize("method", METHODS)
def test_saturated_correction_is_the_divisor_n_minus_1(method):
    n = 200
    x = np.random.default_rng(0).gamma(3.0, size=(n, 2)) @ [[1, 0.5], [0, 1]]
    fit = CovarianceModel("x1 ~~ x2", x).fit(method, bias_correct=True)
    unbiased = np.cov(x.T)[[0, 0, 1], [1, 0, 1]]
    assert_allclose(fit.params, unbiased * (1 - 1 / n**2), rtol=1e-9)
    known = CovarianceModel("x1 ~~ x2", x, demean=False).fit(method, bias_correct=True)
    assert_allclose(known.bias, 0, atol=1e-12)


def assert_same_moments(found, expected, atol):
    form = np.random.default_rng(1).normal(size=found.fourth.shape)
    for name in ("cov", "third", "fourth"):
        assert_allclose(getattr(found, name), getattr(expected, name), atol=atol)
    assert_allclose(found.sixth(form + form.T), expected.sixth(form + form.T), atol=atol)


def test_moments_of_independent_shocks_equal_an_enumeration():
    shares = np.array([0.2, 0.35, 0.6, 0.1])
    v, d = shares * (1 - shares), 1 - 2 * shares
    bernoulli = [d / v**0.5, 1 / v - 6, d * (1 - 12 * v) / v**1.5, (1 - 30 * v + 120 * v**2) / v**2]
    draws = np.array(list(product([0, 1], repeat=4)))
    mixing = np.random.default_rng(0).normal(size=(3, 4))
    mass = np.where(draws, shares, 1 - shares).prod(axis=1)
    assert_same_moments(
        PopulationMoments.from_shocks(mixing, np.transpose(bernoulli)),
        PopulationMoments.from_points(draws / v**0.5 @ mixing.T, mass),
        atol=1e-8,
    )


def test_a_function_has_the_bias_of_the_same_model_in_syntax():
    exact, numerical = (population_bias(m, THETA, "t", df=9) for m in (FACTOR, factor_cov))
    assert_allclose(numerical.bias, exact.bias, atol=1e-6)


def test_large_model_needs_no_sixth_moment_tensor():
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(5000, 5)) + rng.normal(size=(5000, 1))
    x = factors.repeat(4, axis=1) + rng.gamma(4.0, 0.5, size=(5000, 20))
    syntax = "\n".join(
        f"f{j} =~ " + "+".join(f"x{4 * j + i + 1}" for i in range(4)) for j in range(5)
    )
    syntax += "".join(f"\nx{j} ~~ x{j + 4}" for j in range(1, 11))
    tracemalloc.start()
    fit = CovarianceModel(syntax, x).fit("gmm", bias_correct=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(fit.bias) == 60
    assert np.isfinite(fit.bias).all()
    assert peak < 8 * 210**3


def test_heavy_tails_leave_only_gmm_without_a_bias():
    with pytest.warns(DataWarning, match="sixth moments"):
        bias = population_bias(FACTOR, THETA, "t", df=5).bias
    assert bias.isna().all().to_dict() == {m: m == "gmm" for m in METHODS}


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"params": {"f=~x2": 1}}, InputError, "lacks f=~x3"),
        ({"params": {"f=~x22": 1}}, InputError, "Did you mean 'f=~x2'"),
        ({"params": -THETA}, InputError, "not positive definite"),
        ({"params": np.r_[THETA[:7], 0]}, IdentificationError, "f=~x2"),
        ({"distribution": "t"}, InputError, "df"),
        ({"distribution": "t", "df": 4}, InputError, "df"),
        ({"df": 7}, InputError, "only to distribution='t'"),
        ({"distribution": "cauchy"}, InputError, "normal, t"),
        (
            {"distribution": PopulationMoments.from_shocks(np.eye(4), GAMMA_4)},
            InputError,
            "not the one that the model implies",
        ),
    ],
)
def test_population_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        population_bias(FACTOR, **({"params": THETA} | arguments))
