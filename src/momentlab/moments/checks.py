"""The reasons not to trust a fit."""

from collections.abc import Iterator

import numpy as np

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
    InadmissibleWarning,
    MomentlabWarning,
    NegativeWeightsWarning,
    SpecificationWarning,
)
from momentlab.core.results import TestResult
from momentlab.inference.independent import IndependentRows
from momentlab.inference.instruments import WEAK
from momentlab.inference.rows import Rows
from momentlab.moments.conditions import Conditions
from momentlab.moments.estimation import MomentEstimate
from momentlab.moments.linear import LinearConditions
from momentlab.moments.settings import Settings
from momentlab.moments.variance import MomentInference
from momentlab.numerics.algebra import column_means, combine

# The level at which a rejected model or assumption draws a warning, and not just a p-value.
REJECTED = 0.001
# Slopes are of one sign if their absolute values sum to under this multiple of their sum.
_ONE_WAY = 1.1
# From this many surplus moments, the bias that is subtracted has a noise that matters.
_MANY = 10
# A robust variance that falls short by more than this share draws a warning. Series and clusters
# allow for leverage, so theirs fails only where next to no residual is left to inflate.
_SHORTFALL, _CORRECTED_SHORTFALL = 0.4, 0.9

Notices = Iterator[MomentlabWarning]


def about_search(
    conditions: Conditions, settings: Settings, found: MomentEstimate, inference: MomentInference
) -> Notices:
    """Whether the estimate is the one that the method defines, and the only one."""
    theta, errors = found.theta, np.sqrt(inference.cov.diagonal())
    if not found.converged:
        remedy = "the method gmm or cue" if settings.method == "iterated" else "other starts"
        yield ConvergenceWarning(
            f"The search did not converge, so these are not estimates. Try bounds, or {remedy}."
        )
    if (held := conditions.on_bound(theta)).any():
        yield BoundaryWarning(
            f"The estimate of {conditions.named(held)} is on a bound, where standard errors "
            "and tests do not hold. Widen the bound, or fix the parameter there."
        )
    if np.isnan(errors).any():
        yield BoundaryWarning(
            "There are no standard errors, since the moments' Jacobian or variance is singular "
            "at the estimate."
        )
    for rival in found.rivals:
        fits = rival.converged and 2 * conditions.n * (rival.value - found.value) < 4
        if fits and (np.abs(rival.theta - theta) > 3 * errors).any():
            yield IdentificationWarning(
                f"The moments fit about as well at {conditions.describe(rival.theta)}, so they do "
                "not single out the estimate. Add a moment, or any bounds that the model takes."
            )
            break
    if settings.method == "gmm" and found.converged and not held.any():
        third_step = np.abs(inference.response @ conditions.mean(theta))
        if conditions.surplus and (moves := third_step > errors).any():
            yield DataWarning(
                f"The two-step estimate of {conditions.named(moves)} depends on the first "
                "step's weight: a third step would move it by over a standard error. Use the "
                "method iterated, cue or el, which need no such weight."
            )


def about_sample(
    conditions: Conditions,
    rows: Rows,
    settings: Settings,
    inference: MomentInference,
    test: TestResult,
) -> Notices:
    """Whether the data are enough for the model, and agree with it."""
    surplus = conditions.surplus
    if test.pvalue < REJECTED:
        yield SpecificationWarning(
            f"The J test rejects the moments ({test}), so they cannot all hold and the standard "
            "errors mean little. plot() shows which are furthest from zero."
        )
    corrected = not rows.textbook
    if settings.efficient and surplus > max(rows.df / (3 if corrected else 10), 2):
        yield DataWarning(
            f"{surplus} over-identifying moments are many for the equivalent of "
            f"{rows.df + 1:.0f} independent observations, so the estimates may be biased "
            "and the tests too bold. Use fewer moments."
        )
    yield from about_probabilities(inference)


def about_probabilities(inference: MomentInference) -> Notices:
    """Implied probabilities below zero."""
    if inference.probabilities is not None and (negative := inference.probabilities < 0).any():
        yield NegativeWeightsWarning(
            f"{negative.sum()} implied probabilities are negative. Those of el and et never are."
        )


def about_leverage(conditions: LinearConditions, rows: Rows, inference: MomentInference) -> Notices:
    """Coefficients that rest on rows which the fit all but interpolates, as a rare dummy's does.

    A row's squared residual falls short of its error's variance by its leverage, as a share. So
    each robust variance falls short by the mean leverage of the rows that it comes from.
    """
    pulls = combine(conditions.z, inference.response.T)
    leverage = -np.einsum("ij,ij->i", pulls, conditions.x) / conditions.n
    squares = np.square(pulls, out=pulls)
    shortfall = leverage @ squares / squares.sum(axis=0)
    limit = _SHORTFALL if isinstance(rows, IndependentRows) else _CORRECTED_SHORTFALL
    if (short := shortfall > limit).any():
        yield DataWarning(
            f"The standard error of {conditions.named(short)} is too small: it rests on rows "
            "that the model fits almost exactly, as with a dummy that marks one or two."
        )


def about_jacobian(
    conditions: Conditions, found: MomentEstimate, inference: MomentInference
) -> Notices:
    """Weak identification in any model, by an analogue of the effective first-stage F.

    For each parameter, that is the squared length of the part of its column of the Jacobian that
    the others cannot mimic, over the sampling variance of that part.
    """
    if not found.converged or np.isnan(inference.response).any():
        return
    theta, root, n = found.theta, inference.root, conditions.n
    jacobian = root @ inference.jacobian
    basis, triangle = np.linalg.qr(jacobian, mode="complete")
    inverse, p = np.linalg.inv(triangle[: len(theta)]), len(theta)
    g, strength = conditions.values(theta), np.full(p, np.inf)
    white = g @ root.T
    for j in range(p):
        # Move parameter j, with the others offsetting it, until the means have moved by one.
        own = inverse[j] / np.linalg.norm(inverse[j])
        seen = root.T @ np.column_stack([basis[:, :p] @ own, basis[:, p:]])
        with np.errstate(all="ignore"):
            slopes = (conditions.values(theta + 1e-6 * inverse @ own) - g) @ seen / 1e-6
            # Rows that all pull one way, as in a score, cannot owe their mean slope to chance.
            if np.abs(slopes[:, 0]).sum() < _ONE_WAY * abs(slopes[:, 0].sum()):
                continue
            slopes -= column_means(slopes)
            noise = np.sum(slopes**2) / n
            # Slopes that are combinations of the moments, as for powers of x - mu, do no harm.
            novel = np.sum((slopes - white @ (white.T @ slopes / n)) ** 2) / n
            strength[j] = n / min(noise, 10 * novel)
    if (weak := strength < WEAK).any():
        yield IdentificationWarning(
            f"The moments determine {conditions.named(weak)} only weakly: their slope is small "
            f"beside its sampling error (F = {strength[weak].min():.3g}, below {WEAK}). Estimates "
            "may be biased and intervals too short."
        )


def about_bias(conditions: Conditions, theta: Floats, bias: Floats, cov: Floats) -> Notices:
    """A correction that is too large for the expansion behind it."""
    if (large := bias**2 > 4 * cov.diagonal()).any():
        yield DataWarning(
            f"The estimated bias of {conditions.named(large)} is over two standard errors. The "
            "sample is too small to trust the estimate or its correction."
        )
    if (outside := conditions.on_bound(theta - bias)).any():
        beyond = conditions.named(outside)
        yield InadmissibleWarning(f"After bias correction {beyond} is beyond its bound.")


def about_corrected_intervals(conditions: Conditions) -> Notices:
    """A correction for many moments, whose own noise the standard errors leave out."""
    if conditions.surplus >= _MANY:
        yield DataWarning(
            f"With {conditions.surplus} over-identifying moments, intervals are too short even "
            "after bias correction. For independent rows, the method cue with "
            f"{option('cov_type', 'newey-windmeijer')} allows for them."
        )
