"""Estimates, variances and biases for a batch of samples. One fit is a batch of one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import check_choice, check_flags
from momentlab.covariance.bias import Linearised, linearise, second_order_bias
from momentlab.covariance.criteria import EmpiricalLikelihood, distance, gaussian
from momentlab.covariance.moments import SampleMoments
from momentlab.covariance.structure import Expansion, Structure
from momentlab.numerics.algebra import diagonal, normal_fourth, positive_definite, vech
from momentlab.numerics.minimise import Minimum, keep_better, minimise, minimise_from

METHODS = {
    "qmle": "Gaussian QMLE",
    "ewmd": "equally weighted minimum distance",
    "gmm": "optimal GMM",
    "el": "empirical likelihood",
}
COV_TYPES = ("normal", "sandwich")
_REACHES = (0.05, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97, 0.99, 1.0)


@dataclass(frozen=True)
class Samples:
    """Covariances (samples, q, q) with divisor N, and the centred data if they are known."""

    cov: Floats
    nobs: int
    demean: bool
    values: Floats | None = None

    @cached_property
    def moments(self) -> SampleMoments:
        """The higher moments of the data."""
        assert self.values is not None
        return SampleMoments(self.values)


class Options(NamedTuple):
    """The checked arguments of a fit."""

    method: str
    cov_type: str
    bias_correct: bool


class Estimates(NamedTuple):
    """What a fit finds, with a leading axis for the samples. ``theta`` is not corrected."""

    theta: Floats
    value: Floats
    converged: Flags
    at: Expansion
    cov: Floats
    bias: Floats | None
    weights: Floats | None

    @property
    def determined(self) -> Flags:
        """Where the Jacobian has full rank, so that standard errors exist."""
        return np.isfinite(self.cov[:, 0, 0])

    def overcorrected(self, structure: Structure) -> Flags:
        """Reported biases of over two standard errors: too large for their own expansion."""
        bias = 0.0 if self.bias is None else structure.show(self.bias)
        return np.asarray(bias**2 > 4 * structure.show(diagonal(self.cov)))


def check_options(
    method: str, cov_type: str | None, bias_correct: bool, nobs: int, q: int, has_data: bool = True
) -> Options:
    """Check that the data allow this fit, and fill in the default kind of standard error."""
    check_choice(method, "method", METHODS)
    check_flags(bias_correct=bias_correct)
    if cov_type is None:
        cov_type = "sandwich" if method != "qmle" and has_data else "normal"
    check_choice(cov_type, "cov_type", COV_TYPES)
    optimal = method in ("gmm", "el")
    if not has_data and (optimal or bias_correct or cov_type == "sandwich"):
        what = "Bias correction" if bias_correct else "The sandwich"
        raise InputError(
            f"{method.upper() if optimal else what} needs the fourth moments of the data, which a "
            "covariance matrix does not hold. Pass the observations themselves."
        )
    k = q * (q + 1) // 2
    if optimal and nobs <= k:
        raise InputError(
            f"{method.upper()} needs more observations than moments, but N = {nobs} and {q} "
            f"variables have q(q + 1)/2 = {k} variances and covariances, so their variance "
            "matrix is singular. Use the method qmle or ewmd, or fewer variables."
        )
    return Options(method, cov_type, bool(bias_correct))


def starts(structure: Structure, cov: Floats, given: Floats | None) -> Iterator[Floats]:
    """The structure's starting values, overridden by those that the user gave."""
    for theta in structure.starts(cov):
        yield theta if given is None else np.where(np.isnan(given), theta, given)


def estimate(
    structure: Structure, samples: Samples, options: Options, given: Floats | None
) -> Estimates:
    """Fit every sample. Each estimator starts from a cheaper one: QMLE, then GMM, then EL."""
    method, cov = options.method, samples.cov
    with np.errstate(all="ignore"):
        found = first = minimise_from(gaussian(structure, cov), starts(structure, cov, given))
        if method == "ewmd":
            # A constant weight, in units that make the tolerance bind for every variable.
            weight = diagonal(cov).min(axis=1, keepdims=True) ** -2.0
            guesses = chain(
                _gauss_newton(structure, cov, first.theta), starts(structure, cov, given)
            )
            found = minimise_from(distance(structure, cov, weight), guesses, near=True)
        elif method != "qmle":
            guesses = chain([first.theta], starts(structure, cov, given))
            criterion = distance(structure, cov, samples.moments.optimal_weight)
            found = minimise_from(criterion, guesses, near=True)
        weights = None
        if method == "el":
            found, weights = _search_el(structure, samples, [found.theta, first.theta])
        found = found._replace(theta=structure.canonical(found.theta))
        return _infer(structure, samples, options, found, weights)


def _gauss_newton(structure: Structure, cov: Floats, theta: Floats) -> Iterator[Floats]:
    """``theta``, and then where unchecked least-squares steps lead from it.

    Unequal units give EWMD a narrow curved valley, along which steps that must descend crawl.
    """
    yield theta
    for _ in range(30):
        at = structure.expand(theta)
        theta = theta + np.matvec(linearise(at, "ewmd").influence, vech(cov - at.sigma))
    yield theta


def _search_el(
    structure: Structure, samples: Samples, guesses: list[Floats]
) -> tuple[Minimum, Floats]:
    """Where no guess is inside the convex hull, approach it through relaxed problems."""
    assert samples.values is not None
    criterion = EmpiricalLikelihood(structure, samples.values)
    best = minimise_from(criterion, guesses, near=True)
    rows = np.flatnonzero(np.isnan(best.value))
    if rows.size:
        theta = guesses[0][rows]
        for criterion.reach in _REACHES:
            found = minimise(criterion, theta, rows)
            theta = found.theta
        keep_better(best, found, rows)
    everyone = np.arange(len(best.theta))
    return best, criterion.weigh(structure.expand(best.theta).sigma, everyone)[1].weights


def _infer(
    structure: Structure, samples: Samples, options: Options, found: Minimum, weights: Floats | None
) -> Estimates:
    method = options.method
    at = structure.expand(found.theta)

    def moments() -> SampleMoments:
        return samples.moments if weighted is None else weighted

    weighted = None if weights is None else SampleMoments(samples.moments.values, weights)
    line = linearise(at, method, moments().optimal_weight if method in ("gmm", "el") else None)
    if options.cov_type == "normal":
        variance = _normal_variance(at, line, method)
    else:
        variance = line.sandwich(moments().fourth_given(structure.exogenous * (method == "qmle")))
    bias = None
    if options.bias_correct:
        bias = second_order_bias(at, line, method, moments(), samples.demean) / samples.nobs
    return Estimates(*found, at, variance / samples.nobs, bias, weights)


def _normal_variance(at: Expansion, line: Linearised, method: str) -> Floats:
    return line.bread if method == "qmle" else line.sandwich(normal_fourth(at.sigma))


def faults(structure: Structure, fit: Estimates) -> dict[str, Flags]:
    """Each way in which some estimate, or its correction, is not a valid model."""
    with np.errstate(all="ignore"):
        found = structure.faults(fit.theta)
        indefinite = ~positive_definite(fit.at.sigma)
        if indefinite.any():
            found["the implied covariance matrix is not positive definite"] = indefinite
        if fit.bias is not None:
            for text, hit in structure.faults(fit.theta - np.nan_to_num(fit.bias)).items():
                if (hit & ~found.get(text, np.False_)).any():
                    found[f"after bias correction {text}"] = hit
    return found
