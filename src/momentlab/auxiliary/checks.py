"""The warnings of a weighted fit."""

from collections.abc import Iterator

import numpy as np

from momentlab.auxiliary.equations import Equations
from momentlab.auxiliary.estimation import AuxiliaryEstimate, Weights
from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import (
    ConvergenceWarning,
    DataWarning,
    MomentlabWarning,
    NegativeWeightsWarning,
    SpecificationWarning,
)
from momentlab.core.results import TestResult
from momentlab.inference.serial import PERSISTENT

# Lower than 5%, so that true information seldom draws the warning.
_ALARM = 0.01
# A smaller loss against the unweighted variance may be noise, and gets only a note in the summary.
LOSS = 0.1


def about_weights(weights: Weights, test: TestResult) -> Iterator[MomentlabWarning]:
    """Warnings about the auxiliary information."""
    if weights.windows.aux_length < weights.first_length:
        yield DataWarning(
            f"The automatic blocks of {weights.first_length} observations had no positive weights, "
            f"so they were shortened to {weights.windows.aux_length}."
        )
    if weights.blocks is not None and (negative := np.count_nonzero(weights.blocks < 0)):
        yield NegativeWeightsWarning(
            f"{negative} of {len(weights.blocks)} block weights are negative. They are kept; "
            "unadjusted el and et give positive ones where any exist."
        )
    if test.pvalue < _ALARM:
        yield SpecificationWarning(
            f"The data reject the auxiliary information (p = {test.pvalue:.2g}). If a known value "
            "is wrong, the weighted estimate is biased."
        )
    elif np.isnan(test.pvalue):
        draws = len(weights.errors.design.sizes(weights.windows.n))
        reason = "its variance is singular"
        if draws <= test.df:
            reason = f"{draws} clusters are too few for {test.df} moments, or for reliable errors"
        yield DataWarning(f"The auxiliary information cannot be tested: {reason}.")


def about_estimate(
    estimate: AuxiliaryEstimate, unweighted: AuxiliaryEstimate, equations: Equations
) -> Iterator[MomentlabWarning]:
    """Warnings about an estimate or its standard errors."""
    if not estimate.root.converged:
        yield ConvergenceWarning(
            "The estimating equations were not solved, so the estimate is not a root. Check "
            "that they have one, or try another start."
        )
    yield from estimate.notices
    if estimate.persistent:
        yield DataWarning(PERSISTENT)
    if equations.extreme:
        yield DataWarning(
            f"Fewer than two observations are expected beyond {', '.join(equations.extreme)}, so "
            "the interval may be too short. Use a less extreme level, or more data."
        )
    names = equations.names
    # Where the information fixes a parameter, rounding error passes for its variance.
    varies = estimate.cov.diagonal() > 1e-24 * unweighted.cov.diagonal()
    if flat := [name for name, kept in zip(names, varies, strict=True) if not kept]:
        yield DataWarning(
            f"The standard error of {', '.join(flat)} is zero or undefined, because the data "
            "are tied, do not vary there, or repeat the auxiliary information."
        )


def about_losses(
    estimate: AuxiliaryEstimate,
    unweighted: AuxiliaryEstimate,
    equations: Equations,
    weights: Weights,
    test: TestResult,
) -> Iterator[MomentlabWarning]:
    """The estimates that true information has made less precise."""
    variances, plain = estimate.cov.diagonal(), unweighted.cov.diagonal()
    ratios = variances / np.where(plain > 0, plain, np.inf)
    lost = ratios > 1 + LOSS
    # Rejected information has its own warning, and explains the loss.
    if not lost.any() or test.pvalue < _ALARM:
        return
    if weights.errors.known_cov is None:
        # Two estimated variances often differ by chance. The log of each has variance 2 / df.
        chance = ratios < np.exp(2 * np.sqrt(2 / estimate.df + 2 / unweighted.df))
        lost &= ~(chance & _gain_exceeds_cost(equations, unweighted.root.params, weights))
    losses = [f"{equations.names[j]} ({ratios[j] - 1:.0%})" for j in np.flatnonzero(lost)]
    if losses:
        yield DataWarning(
            f"The weighted fit is worse than the unweighted one: it adds to the variance of "
            f"{', '.join(losses)}. For these, prefer the unweighted estimate or fewer auxiliary "
            "moments."
        )


def _gain_exceeds_cost(equations: Equations, params: Floats, weights: Weights) -> Flags:
    """Whether the moments explain clearly more of each influence function than weighting costs.

    The cost is about one over the number of independent draws for each moment. A regression on
    single rows is far less noisy than the two variances are.
    """
    design, windows, f = weights.errors.design, weights.windows, weights.auxiliary
    shares = design.shares(windows.n)
    rows = np.sqrt(shares)[:, None]
    influence, f = (
        rows * (x - shares @ x) for x in (equations.influence(params, shares).values, f)
    )
    explained = np.linalg.qr(f)[0].T @ influence
    sizes = design.sizes(windows.n)
    draws = min(1 / (sizes @ sizes), windows.draws)
    least = LOSS + 2 * f.shape[1] / draws
    return np.asarray((explained**2).sum(axis=0) > least * (influence**2).sum(axis=0))
