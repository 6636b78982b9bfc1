"""Exact derivatives against numerical ones, and the panel structures against closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal

from momentlab.core.errors import InadmissibleWarning, InputError
from momentlab.covariance import CovarianceModel, PermanentTransitory, RandomEffects
from momentlab.covariance.estimation.criteria import (
    EmpiricalLikelihood,
    distance,
    full_information,
    gaussian,
)
from momentlab.covariance.structures.function import FunctionStructure
from momentlab.covariance.structures.paths import PathStructure
from momentlab.covariance.structures.structure import FreeMeans
from momentlab.covariance.summaries.samples import summarise_one
from momentlab.numerics.derivatives import central_jacobian

STRUCTURES = {
    "second order": PathStructure("f =~ a + b; g =~ c + d; h =~ e + i; k =~ f + g + h"),
    "labels": PathStructure("f =~ a + s*b + s*c; d ~ s*f + x; a ~~ v*a + b; b ~~ v*b"),
    "feedback": PathStructure("y ~ z + u; z ~ y + v; y ~~ z"),
    "means": PathStructure("f =~ a + s*b + c; d ~ f + x + s*1; f ~ 1 + x; a ~ 0*1"),
    "free means": FreeMeans(
        PermanentTransitory(3, ar=1), ("a", "b", "c"), np.array([True, False, True])
    ),
    "loadings": PermanentTransitory(
        ar=1, ma=1, random_walk=True, times=[1, 2, 5, 7], loadings="both"
    ),
    "transitory loadings": RandomEffects(3, loadings="transitory"),
    "no paths": PathStructure("a ~~ b"),
    "random effects": RandomEffects(3),
    "ar": PermanentTransitory(5, ar=2),
    "ma": PermanentTransitory(5, ma=2, random_walk=True),
    "arma": PermanentTransitory(6, ar=2, ma=2),
}


@pytest.mark.parametrize("case", STRUCTURES)
def test_exact_derivatives_equal_numerical_ones(case):
    structure, rng = STRUCTURES[case], np.random.default_rng(0)
    theta = rng.uniform(0.1, 0.4, (2, len(structure.names)))
    twin = FunctionStructure(lambda t: structure.expand(t[None]).sigma[0], theta[0], "start")
    weight = rng.normal(size=(2, 3, structure.size, structure.size))
    weight += weight.mT
    exact, numerical = structure.expand(theta), twin.expand(theta)
    no_means = [np.zeros(weight.shape[:3])] * structure.has_means
    assert_allclose(exact.jacobian, numerical.jacobian, atol=1e-9)
    assert_allclose(exact.curvature(weight, *no_means), numerical.curvature(weight), atol=1e-5)


@pytest.mark.parametrize("case", ["means", "free means"])
def test_exact_derivatives_of_the_means_equal_numerical_ones(case):
    structure, rng = STRUCTURES[case], np.random.default_rng(0)
    theta = rng.uniform(0.1, 0.4, (1, len(structure.names)))
    at = structure.expand(theta)
    weight = rng.normal(size=at.moments.shape[1])
    slopes = central_jacobian(lambda x: structure.expand(x[0]).moments[None], theta, 1e-6)
    expected_hessians = central_jacobian(
        lambda x: structure.expand(x[0]).slopes[None] @ weight, theta, 1e-6
    )
    assert_allclose(at.slopes, slopes.mT, atol=1e-8)
    assert_allclose(at.hessians(weight[None, None])[0], expected_hessians, atol=1e-7)


@pytest.mark.parametrize("means", [False, True])
@pytest.mark.parametrize("name", ["qmle", "fiml", "distance", "el", "relaxed el"])
def test_criteria_have_exact_gradients_and_hessians(name, means):
    rng = np.random.default_rng(1)
    values = rng.normal(size=(200, 4)) + rng.normal(size=(200, 1)) + means
    if name == "fiml":
        values[:, 1:][rng.uniform(size=(200, 3)) < 0.2] = np.nan
    structure = PathStructure("f =~ a + b + c + d" + "; f ~ 1; a + b + c + d ~ 0*1" * means)
    sample, p = summarise_one(values, means, means), len(structure.names)
    if name == "qmle":
        criterion = gaussian(structure, sample.cov, sample.mean)
    elif name == "fiml":
        criterion = full_information(structure, sample)
    elif name == "distance":
        criterion = distance(structure, sample.cov, np.eye(10 + 4 * means)[None] + 0.1, sample.mean)
    else:
        criterion = EmpiricalLikelihood(structure, sample.values, sample.mean)
        criterion.hull_fraction = 1.0 if name == "el" else 0.6
    theta, rows = rng.uniform(0.8, 1.2, (1, p)), np.zeros(1, dtype=int)
    here = criterion(theta, rows, True)
    for j, step in enumerate(1e-5 * np.eye(p)):
        up, down = criterion(theta + step, rows, False), criterion(theta - step, rows, False)
        assert_allclose(here.gradient[:, j], (up.value - down.value) / 2e-5, atol=1e-7)
        assert_allclose(here.hessian[:, j], (up.gradient - down.gradient) / 2e-5, atol=1e-5)


def panel_cov(ar, ma, walk=0.0, periods=7):
    response = signal.lfilter([1, *ma], [1, *-np.array(ar)], np.eye(1, 400)[0])
    gamma = [response[h:] @ response[: 400 - h] for h in range(periods)]
    steps = np.tri(periods, k=-1)
    return 0.5 + walk * steps @ steps.T + 0.8 * linalg.toeplitz(gamma)


@pytest.mark.parametrize(
    ("ar", "ma", "walk"),
    [
        ([0.7], [], 0),
        ([-0.5], [], 0.2),
        ([], [0.6, -0.2], 0.1),
        ([0.8], [-0.3], 0),
        ([0.5, 0.2], [], 0),
    ],
)
def test_panel_structure_recovers_a_filtered_process(ar, ma, walk):
    structure = PermanentTransitory(7, ar=len(ar), ma=len(ma), random_walk=walk > 0)
    fit = CovarianceModel.from_covariance(structure, panel_cov(ar, ma, walk), 500, ddof=0).fit()
    assert_allclose(fit.params, [0.5, *[walk] * (walk > 0), *ar, *ma, 0.8], atol=1e-6)


def test_the_invertible_moving_average_is_reported():
    model = CovarianceModel.from_covariance(
        PermanentTransitory(7, ma=1), panel_cov([], [0.5]), 500, start={"ma.L1": 2.2}, ddof=0
    )
    assert_allclose(model.fit().params, [0.5, 0.5, 0.8], atol=1e-6)


def test_an_explosive_autoregression_is_inadmissible():
    structure = PermanentTransitory(4, ar=1)
    theta = np.array([[1.0, 1.2, 1.0], [1.0, 0.9, 1.0]])
    assert structure.faults(theta)["the autoregression is not stationary"].tolist() == [True, False]


def test_random_effects_equal_the_analysis_of_variance():
    rng = np.random.default_rng(2)
    y = rng.normal(size=(60, 4)) + rng.normal(size=(60, 1))
    z = y - y.mean(axis=0)
    within = z.var(axis=1, ddof=1).mean()
    fit = CovarianceModel(RandomEffects(4), y).fit()
    assert fit.params.to_dict() == pytest.approx(
        {"sigma2_effect": np.mean(z.mean(axis=1) ** 2) - within / 4, "sigma2": within}
    )
    with pytest.warns(InadmissibleWarning, match="sigma2_effect is negative"):
        CovarianceModel(RandomEffects(4), y - 0.9 * y.mean(axis=1, keepdims=True)).fit()


@pytest.mark.parametrize("unit", [1e-4, 1.0, 1e4])
def test_a_function_may_have_any_units_and_a_limited_domain(unit):
    def sigma(theta):
        covariance = theta[2] * math.sqrt(theta[0] * theta[1])
        return [[theta[0], covariance], [covariance, theta[1]]]

    x = np.random.default_rng(3).normal(size=(100, 2)) @ [[1, 0.5], [0, 1]] * unit
    start = {"v1": 5 * unit**2, "v2": 5 * unit**2, "rho": 0}
    fit = CovarianceModel(sigma, x, start=start).fit(bias_correct=True)
    rho = np.corrcoef(x.T)[0, 1]
    assert_allclose(fit.uncorrected_params, [*x.var(axis=0), rho], rtol=1e-7)
    assert fit.std_errors["rho"] == pytest.approx((1 - rho**2) / 10)


@pytest.mark.parametrize(
    ("model", "start", "message"),
    [
        (lambda t: np.eye(2) * t[0], None, "needs start"),
        (lambda t: np.eye(2) * t[3], [1.0], "fails at the 1 values"),
        (lambda t: t, [1.0, 1.0], "square matrix"),
        (lambda t: np.eye(3) * t[0], [1.0], "3 variables, but the data have 2"),
        (lambda t: [[t[0], 0.2], [0.0, 1.0]], [1.0], "symmetric"),
        (lambda t: np.eye(2) * t[0], [np.nan], "finite number"),
        (RandomEffects(3), None, "3 variables, but the data have 2"),
        (RandomEffects, None, "RandomEffects.periods"),
        ("x1 ~~ x2", {"x1~~x3": 1}, "Did you mean"),
        ("x1 ~~ x2", [1.0], "one number for each"),
    ],
)
def test_bad_models_and_starts_are_refused(model, start, message):
    data = np.random.default_rng(0).normal(size=(30, 2))
    with pytest.raises(InputError, match=message):
        CovarianceModel(model, data, start=start).fit()
