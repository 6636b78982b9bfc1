"""What can be doubtful about a weighted fit."""

from collections.abc import Iterator

import numpy as np

from momentlab.auxiliary.estimation import Estimate, Weights
from momentlab.core.errors import (
    ConvergenceWarning,
    DataWarning,
    MomentlabWarning,
    NegativeWeightsWarning,
    SpecificationWarning,
)
from momentlab.core.results import TestResult

# Lower than 5%, so that true information seldom draws the warning.
_ALARM = 0.01


def about_weights(weights: Weights, test: TestResult) -> Iterator[MomentlabWarning]:
    """Doubts that concern the auxiliary information."""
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
        yield DataWarning("The auxiliary information cannot be tested: its variance is singular.")


def about_estimate(
    estimate: Estimate, unweighted: Estimate, names: tuple[str, ...]
) -> Iterator[MomentlabWarning]:
    """Doubts that concern an estimate or its standard errors."""
    if not estimate.root.converged:
        yield ConvergenceWarning(
            "The estimating equations were not solved, so the estimate is not a root. Check "
            "that they have one, or try another start."
        )
    if estimate.persistent:
        yield DataWarning(
            "The series is too persistent for its length to rule out a unit root, so the standard "
            "errors may be too small. The method needs stationary data: consider differencing."
        )
    # Where the information fixes a parameter, rounding error passes for its variance.
    varies = estimate.variance.cov[0].diagonal() > 1e-24 * unweighted.variance.cov[0].diagonal()
    if flat := [name for name, kept in zip(names, varies, strict=True) if not kept]:
        yield DataWarning(
            f"The standard error of {', '.join(flat)} is zero or undefined, because the data "
            "are tied, do not vary there, or repeat the auxiliary information."
        )
