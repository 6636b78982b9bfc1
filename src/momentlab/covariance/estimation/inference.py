"""Variances and biases of the estimates, for a batch of samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.covariance.estimation.bias import explodes, second_order_bias
from momentlab.covariance.estimation.linear import (
    Linearised,
    equal_line,
    gaussian_line,
    weighted_line,
)
from momentlab.covariance.estimation.search import likelihood, search
from momentlab.covariance.options import CovarianceOptions
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.structures.structure import Expansion
from momentlab.covariance.summaries.moments import PairMoments, SampleMoments, normal_variance
from momentlab.covariance.summaries.samples import Samples, shares, total
from momentlab.inference.sandwich import sandwich
from momentlab.numerics.algebra import invert_covariance, positive_definite
from momentlab.numerics.minimise import Minimum


class Bias(NamedTuple):
    """The formula's value, the variance that it rests on, and where it is not to be trusted."""

    value: Floats
    variance: Floats
    withheld: Flags


class CovarianceEstimates(NamedTuple):
    """What a fit finds, with a leading axis for the samples. ``theta`` is not corrected.

    ``at`` and EL's ``weights`` have an entry for each group. ``score_trace`` is
    ``tr(H^-1 B)`` for the Hessian H and the scores' variance B, if the errors are MLR's.
    """

    theta: Floats
    value: Floats
    converged: Flags
    at: list[Expansion]
    cov: Floats
    bias: Bias | None
    weights: list[Floats] | None
    score_trace: Floats | None

    @property
    def determined(self) -> Flags:
        """Where the Jacobian has full rank, so that standard errors exist."""
        return np.isfinite(self.cov[:, 0, 0])


def estimate(
    model: Groups, data: Sequence[Samples], options: CovarianceOptions, given: Floats | None
) -> CovarianceEstimates:
    """Fit every sample. A bootstrap is left to the caller, who gets the normal-theory errors."""
    found, weights = search(model, data, options.method, given)
    with np.errstate(all="ignore"):
        return _infer(model, data, options, found, weights)


def _infer(
    model: Groups,
    data: Sequence[Samples],
    options: CovarianceOptions,
    found: Minimum,
    weights: list[Floats] | None,
) -> CovarianceEstimates:
    method, nobs, at = options.method, total(data), model.expand(found.theta)
    moments: list[SampleMoments] = []
    if weights is not None:
        pairs = zip(data, weights, strict=True)
        moments = [SampleMoments(g.moments.values, w, g.has_means) for g, w in pairs]
    elif method == "gmm" or options.cov_type == "sandwich" or options.bias_correct:
        moments = [group.moments for group in data]
    optimal = [group.optimal_weight for group in moments] if method in ("gmm", "el") else []
    line = linearise(at, data, method, optimal)

    trace = None
    if options.fiml or options.cov_type == "mlr":
        variance, trace = _from_hessian(model, data, at, found.theta, options.cov_type == "mlr")
    elif options.cov_type == "sandwich":
        given = model.first.exogenous * (method == "qmle")
        variance = line.variance([group.fourth_given(given) for group in moments])
    elif method == "qmle":
        variance = line.bread
    else:
        variance = line.variance(
            [normal_theory(group, a.sigma) for group, a in zip(data, at, strict=True)]
        )

    bias = None
    if options.bias_correct:
        value, spread = second_order_bias(at, line, method, moments, data[0].demean, optimal)
        value, spread = value / nobs, spread / nobs
        bias = Bias(value, spread, explodes(model, found.theta, at, value, spread, nobs))
    return CovarianceEstimates(*found, at, variance / nobs, bias, weights, trace)


def linearise(
    at: Sequence[Expansion], data: Sequence[Samples], method: str, optimal: Sequence[Floats] = ()
) -> Linearised:
    """Linearise an estimator. GMM and EL need each group's ``C^-1`` in ``optimal``."""
    if method == "qmle":
        return gaussian_line(at, shares(data))
    if method == "ewmd":
        return equal_line(at, shares(data), [group.covered for group in data])
    return weighted_line(at, shares(data), optimal)


def normal_theory(group: Samples, sigma: Floats) -> Floats:
    """N times the variance of a group's moments, if its rows are normal with this covariance."""
    variance = normal_variance(sigma, group.has_means)
    if group.pairs is not None and isinstance(group.moments, PairMoments):
        variance = variance * group.moments.overlap()
    return variance


def _from_hessian(
    model: Groups, data: Sequence[Samples], at: Sequence[Expansion], theta: Floats, robust: bool
) -> tuple[Floats, Floats | None]:
    """The inverse of the observed information H, or Huber and White's ``H^-1 B H^-1``."""
    inverse = invert_covariance(likelihood(model, data)(theta, np.arange(len(theta)), True).hessian)
    if not robust:
        return inverse, None
    scores = np.zeros_like(inverse)
    for group, here, share in zip(data, at, shares(data), strict=True):
        slopes = here.slopes
        used = slice(-slopes.shape[-1], None)
        gaps = np.zeros_like(group.centre) if here.mean is None else here.mean - group.centre
        for s, values in enumerate(group.moments.values):
            outer = group.patterns.score_variance(values, gaps[s], here.sigma[s])
            scores[s] += share * sandwich(slopes[s], outer[used, used])
    return sandwich(inverse, scores), (inverse @ scores).trace(0, 1, 2)


def faults(model: Groups, fit: CovarianceEstimates) -> dict[str, Flags]:
    """Each way in which some estimate, or its correction, is not a valid model."""
    with np.errstate(all="ignore"):
        found = model.faults(fit.theta)
        indefinite = ~np.all([positive_definite(group.sigma) for group in fit.at], axis=0)
        if indefinite.any():
            found["the implied covariance matrix is not positive definite"] = indefinite
        if fit.bias is not None:
            for text, hit in model.faults(fit.theta - np.nan_to_num(fit.bias.value)).items():
                if (hit & ~found.get(text, np.False_)).any():
                    found[f"after bias correction {text}"] = hit
    return found
