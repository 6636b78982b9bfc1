"""The reasons not to trust a fit."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Flags, Floats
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
from momentlab.inference.long_run import too_persistent
from momentlab.moments.conditions import Conditions, column_means
from momentlab.moments.estimation import Estimate
from momentlab.moments.instruments import WEAK, weak_regressors
from momentlab.moments.linear import LinearConditions
from momentlab.moments.rows import Blocks, Clusters, Rows
from momentlab.moments.settings import Settings
from momentlab.moments.variance import Inference

# The level at which a rejected model is worth a warning, and not just a p-value.
_REJECTED = 0.001
_MOST_NAMES = 8
# Slopes are of one sign if their absolute values sum to under this multiple of their sum.
_ONE_WAY = 1.1
# Fewer degrees of freedom than this leave a standard error next to unknown.
_FEW_DF = 3

Doubts = Iterator[MomentlabWarning]


def _named(conditions: Conditions, which: Flags) -> str:
    names = list(compress(conditions.parameters.names, which))
    if len(names) <= _MOST_NAMES:
        return ", ".join(names)
    return f"{', '.join(names[: _MOST_NAMES - 1])} and {len(names) - _MOST_NAMES + 1} more"


def about_search(
    conditions: Conditions, settings: Settings, found: Estimate, inference: Inference
) -> Doubts:
    """Whether the estimate is the one that the method defines, and the only one."""
    theta, errors = found.theta, np.sqrt(inference.cov.diagonal())
    if not found.converged:
        remedy = "the method gmm or cue" if settings.method == "iterated" else "other starts"
        yield ConvergenceWarning(
            f"The search did not converge, so these are not estimates. Try bounds, or {remedy}."
        )
    if (held := conditions.on_bound(theta)).any():
        yield BoundaryWarning(
            f"The estimate of {_named(conditions, held)} is on a bound, where standard errors and "
            "tests do not hold. Widen the bound, or fix the parameter there."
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
                "not single out the estimate. Give bounds that choose between the two."
            )
            break
    if settings.method == "gmm" and found.converged and not held.any():
        third_step = np.abs(inference.response @ conditions.mean(theta))
        if conditions.surplus and (moves := third_step > errors).any():
            yield DataWarning(
                f"The two-step estimate of {_named(conditions, moves)} depends on the first "
                "step's weight: a third step would move it by over a standard error. Use the "
                "method iterated, cue or el, which need no such weight."
            )


def about_sample(
    conditions: Conditions, rows: Rows, settings: Settings, found: Estimate, inference: Inference
) -> Doubts:
    """Whether the data are enough for the model, and agree with it."""
    surplus, test = conditions.surplus, inference.j_test
    if test.pvalue < _REJECTED:
        yield SpecificationWarning(
            f"The J test rejects the moments ({test}), so they cannot all hold and the standard "
            "errors mean little. plot() shows which are furthest from zero."
        )
    corrected = not rows.textbook
    if settings.method != "onestep" and surplus > max(
        rows.information / (3 if corrected else 10), 2
    ):
        yield DataWarning(
            f"{surplus} over-identifying moments are many for the equivalent of "
            f"{rows.information + 1:.0f} independent observations, so the estimates may be biased "
            "and the tests too bold. Use fewer moments."
        )
    if isinstance(rows, Clusters) and (few := inference.df < _FEW_DF).any():
        yield DataWarning(
            f"The standard error of {_named(conditions, few)} rests on very few of the "
            f"{rows.count} clusters, and has under {_FEW_DF} degrees of freedom. Do not rely on it."
        )
    if isinstance(rows, Blocks) and np.isfinite(inference.response).all():
        influence = conditions.values(found.theta) @ inference.response.T
        if too_persistent(influence[None])[0]:
            yield DataWarning(
                "The moments are so persistent that the standard errors may be far off. "
                f"Difference trending series; for a sorted cross-section give {option('block', 1)}."
            )
        elif (few := inference.df < _FEW_DF).any():
            yield DataWarning(
                f"The standard error of {_named(conditions, few)} has under {_FEW_DF} degrees of "
                "freedom: the series is short, or swings slowly, so its intervals are wide. For "
                f"independent rows give {option('block', 1)}."
            )
    if inference.probabilities is not None and (negative := inference.probabilities < 0).any():
        yield NegativeWeightsWarning(
            f"{negative.sum()} implied probabilities are negative. Those of el and et never are."
        )


def about_instruments(first_stage: pd.DataFrame) -> Doubts:
    """Weak instruments in a linear model."""
    if (weak := weak_regressors(first_stage)).size:
        named = ", ".join(f"{name} (first-stage F = {f:.3g})" for name, f in weak.items())
        remedy = "set" if len(first_stage) == 1 else "test"
        yield IdentificationWarning(
            f"The instruments are weak for {named}: below {WEAK}, estimates are biased and "
            f"intervals too short. The Anderson-Rubin {remedy} holds however weak they are."
        )


def about_leverage(conditions: LinearConditions, rows: Rows, inference: Inference) -> Doubts:
    """Coefficients that rest on rows which the fit all but interpolates, as a rare dummy's does.

    A row's squared residual falls short of its error's variance by its leverage, as a share. So
    each robust variance falls short by the mean leverage of the rows that it comes from.
    """
    pulls = conditions.z @ inference.response.T
    leverage = -np.vecdot(pulls, conditions.x) / conditions.n
    shortfall = leverage @ pulls**2 / (pulls**2).sum(axis=0)
    # Series and clusters allow for leverage, unless it leaves no residual to inflate.
    if (short := shortfall > (0.4 if type(rows) is Rows else 0.9)).any():
        yield DataWarning(
            f"The standard error of {_named(conditions, short)} is too small: it rests on rows "
            "that the model fits almost exactly, as with a dummy that marks one or two."
        )


def about_jacobian(conditions: Conditions, found: Estimate, inference: Inference) -> Doubts:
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
            f"The moments determine {_named(conditions, weak)} only weakly: their slope is small "
            f"beside its sampling error (F = {strength[weak].min():.3g}, below {WEAK}). Estimates "
            "may be biased and intervals too short."
        )


def about_bias(conditions: Conditions, theta: Floats, bias: Floats, cov: Floats) -> Doubts:
    """A correction that is too large for the expansion behind it."""
    if (large := bias**2 > 4 * cov.diagonal()).any():
        yield DataWarning(
            f"The estimated bias of {_named(conditions, large)} is over two standard errors. The "
            "sample is too small to trust the estimate or its correction."
        )
    if (outside := conditions.on_bound(theta - bias)).any():
        yield InadmissibleWarning(
            f"After bias correction {_named(conditions, outside)} is beyond its bound."
        )
