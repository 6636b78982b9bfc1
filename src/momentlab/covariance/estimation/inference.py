"""Variances and biases of the estimates, for a batch of samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.covariance.estimation.bias import explodes, full_information_bias, second_order_bias
from momentlab.covariance.estimation.linear import (
    Linearised,
    equal_line,
    gaussian_line,
    weighted_line,
)
from momentlab.covariance.estimation.search import Found, likelihood, search
from momentlab.covariance.estimation.tangent import Tangent
from momentlab.covariance.options import CovarianceOptions
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.structures.structure import Expansion
from momentlab.covariance.summaries.moments import PairMoments, SampleMoments, normal_variance
from momentlab.covariance.summaries.samples import Samples, incomplete, shares, total, unbalanced
from momentlab.inference.sandwich import sandwich
from momentlab.numerics.algebra import diagonal, invert_covariance, positive_definite

# From the sample's moments the bias takes p^4 operations, so larger models need to ask for it.
_MOST_CHECKED = 100


class Bias(NamedTuple):
    """The formula's value, the variance that it rests on, and where it is not to be trusted."""

    value: Floats
    variance: Floats
    withheld: Flags


class CovarianceEstimates(NamedTuple):
    """What a fit finds, with a leading axis for the samples. ``theta`` is not corrected.

    Attributes
    ----------
    at : list of Expansion
        Each group's, with derivatives in the coordinates of the ``tangent``.
    bias : Bias or None
        The correction, if it was asked for.
    relative_bias : (samples, p)
        The bias over the standard error, asked for or not. It is zero if it was not estimated.
    weights : list or None
        EL's, for each group.
    score_trace : (samples,) or None
        ``tr(H^-1 B)`` for the Hessian H and the scores' variance B, if the errors are MLR's.
    pilot : list of Expansion or None
        For available pairs, the model at QMLE's estimate, which thin moments do not spoil.
    """

    theta: Floats
    value: Floats
    converged: Flags
    at: list[Expansion]
    tangent: Tangent
    cov: Floats
    bias: Bias | None
    relative_bias: Floats
    weights: list[Floats] | None
    score_trace: Floats | None
    pilot: list[Expansion] | None

    @property
    def determined(self) -> Flags:
        """Where the Jacobian has full rank, so that standard errors exist."""
        return np.isfinite(self.cov[:, 0, 0])


def estimate(
    model: Groups, data: Sequence[Samples], options: CovarianceOptions, given: Floats | None
) -> CovarianceEstimates:
    """Fit every sample. A bootstrap is left to the caller, who gets the normal-theory errors."""
    found = search(model, data, options.method, given)
    with np.errstate(all="ignore"):
        return _infer(model, data, options, found)


def _infer(
    model: Groups, data: Sequence[Samples], options: CovarianceOptions, found: Found
) -> CovarianceEstimates:
    method, nobs, theta = options.method, total(data), found.minimum.theta
    whole = model.expand(theta)
    tangent = Tangent.of(model, theta, whole)
    at = [tangent.restrict(group) for group in whole]
    by_patterns = method == "qmle" and incomplete(data)
    has_rows = data[0].values is not None
    # Unasked, QMLE's bias is that for normal data, which needs no higher moments.
    for_normal = method == "qmle" and not options.bias_correct
    checks_bias = not by_patterns if for_normal else has_rows and len(model.names) <= _MOST_CHECKED

    moments: list[SampleMoments] | None = None
    if found.weights is not None:
        pairs = zip(data, found.weights, strict=True)
        moments = [SampleMoments(g.moments.values, w, g.has_means) for g, w in pairs]
    elif has_rows and (method != "qmle" or options.cov_type != "normal" or options.bias_correct):
        moments = [group.moments for group in data]
    optimal = [group.optimal_weight for group in moments or ()] if method in ("gmm", "el") else []
    line = linearise(at, data, method, optimal)

    trace = None
    if options.fiml or options.cov_type == "mlr":
        robust = options.cov_type == "mlr"
        variance, trace = _from_hessian(model, data, theta, tangent, at, robust)
    elif options.cov_type == "sandwich":
        given = model.first.exogenous * (method == "qmle")
        variance = line.variance([group.fourth_given(given) for group in moments or ()])
    elif method == "qmle":
        variance = line.bread
    else:
        variance = line.variance(
            [normal_theory(group, a.sigma) for group, a in zip(data, at, strict=True)]
        )

    bias, relative = None, np.zeros_like(theta)
    spread: Floats
    if options.bias_correct or checks_bias:
        if by_patterns:
            spread = _from_hessian(model, data, theta, tangent, at, robust=True)[0] / nobs
            value = full_information_bias(model, data, theta, tangent, diagonal(spread)[0] ** 0.5)
        else:
            higher = None if for_normal else moments
            value, spread = second_order_bias(at, line, method, higher, data[0].demean, optimal)
            value, spread = value / nobs, spread / nobs
        value, spread = tangent.bias(value, spread), tangent.cov(spread)
        relative = np.where(diagonal(spread) > 0, value / np.sqrt(diagonal(spread)), 0.0)
        if options.bias_correct:
            bias = Bias(value, spread, explodes(model, theta, whole, value, spread, nobs))
    pilot = None
    if method != "qmle" and unbalanced(data):
        pilot = model.expand(found.qmle.theta) if found.qmle.converged[0] else at
    cov = tangent.cov(variance / nobs)
    return CovarianceEstimates(
        *found.minimum, at, tangent, cov, bias, relative, found.weights, trace, pilot
    )


def linearise(
    at: Sequence[Expansion], data: Sequence[Samples], method: str, optimal: Sequence[Floats] = ()
) -> Linearised:
    """Linearise an estimator. GMM and EL need each group's ``C^-1`` in ``optimal``."""
    if method == "qmle":
        return gaussian_line(at, shares(data))
    if method == "ewmd":
        return equal_line(at, shares(data), [group.covered for group in data])
    return weighted_line([group.slopes for group in at], shares(data), optimal)


def normal_theory(group: Samples, sigma: Floats) -> Floats:
    """N times the variance of a group's moments, if its rows are normal with this covariance."""
    variance = normal_variance(sigma, group.has_means)
    if group.pairs is not None and isinstance(group.moments, PairMoments):
        variance = variance * group.moments.overlap()
    return variance


def _from_hessian(
    model: Groups,
    data: Sequence[Samples],
    theta: Floats,
    tangent: Tangent,
    at: Sequence[Expansion],
    robust: bool,
) -> tuple[Floats, Floats | None]:
    """The inverse of the observed information H, or Huber and White's ``H^-1 B H^-1``."""
    hessian = likelihood(model, data)(theta, np.arange(len(theta)), True).hessian
    inverse = invert_covariance(tangent.form(hessian))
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
            values = model.constraints.expand(fit.theta - fit.bias.value)[0]
            for name, hit, binds in zip(
                model.constraint_names, (values < 0).T, fit.tangent.binding, strict=True
            ):
                if hit.any() and not binds:
                    found[f"after bias correction {name} fails"] = hit
    return found
