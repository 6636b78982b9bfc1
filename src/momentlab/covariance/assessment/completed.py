"""What FIML's chi-square would be had no value been missing (Zhang and Savalei 2023, FIML-C).

Missing values shrink the chi-square, and so flatter the indices of fit. Here the fitted moments
are compared with the unrestricted ones by the discrepancy of complete data.
"""

import math
from collections.abc import Sequence

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.covariance.assessment.fit_statistics import FitStatistics
from momentlab.covariance.estimation.linear import weighted_line
from momentlab.covariance.summaries.likelihood import Patterns
from momentlab.covariance.summaries.samples import shares
from momentlab.inference.sandwich import sandwich
from momentlab.numerics.algebra import block_diagonal, invert_covariance, joined


def as_if_complete(fit: FitStatistics) -> list[tuple[float, float]]:
    """For the model and its baseline: the statistic, and its mean over its df if they hold."""
    # The moments of exogenous variables are taken as given. `used` counts from the means on.
    used = np.flatnonzero(fit.modelled) + len(fit.saturated[0].free) - len(fit.modelled)
    block = np.ix_(used, used)
    completed = [
        Patterns.complete(free.cov)._replace(mean=free.mean[None]) for free in fit.saturated
    ]
    observed, complete, variances, least = [], [], [], 0.0
    for group, free, whole in zip(fit.data, fit.saturated, completed, strict=True):
        observed.append(group.patterns.loss(free.mean, free.cov, True).hessian[block][None])
        variance = invert_covariance(observed[-1])
        if fit.options.cov_type == "mlr":
            scores = group.patterns.score_variance(group.moments.values[0], free.mean, free.cov)
            variance = sandwich(variance, scores[block])
        variances.append(variance / group.nobs)
        loss = whole.loss(free.mean, free.cov)
        complete.append(group.nobs * loss.metric[block][None])
        least += group.nobs * float(loss.value)
    weight, variance = block_diagonal(complete)[0], block_diagonal(variances)[0]

    def judged(
        moments: Sequence[tuple[Floats, Floats]], slopes: Sequence[Floats], df: int
    ) -> tuple[float, float]:
        parts = zip(fit.data, completed, moments, strict=True)
        loss = sum(group.nobs * whole.loss(*fitted).value for group, whole, fitted in parts)
        influence = joined(weighted_line(slopes, shares(fit.data), observed).influence)[0]
        left = np.eye(len(weight)) - joined(slopes)[0].T @ influence
        mean = np.sum(weight * sandwich(left, variance))
        return (2 * float(loss - least), mean / df if df else 1.0)

    if math.isnan(least):
        return [(math.nan, math.nan)] * 2
    fitted = [(g.offset(at.mean), at.sigma[0]) for g, at in zip(fit.data, fit.at, strict=True)]
    estimated = np.concatenate([one.free[used] for one in fit.independent])
    picks = np.split(np.eye(len(estimated))[None, estimated], len(fit.data), axis=2)
    # The directions of the parameters that leave the given moments as they are.
    given = joined([at.slopes[0][:, ~fit.modelled] for at in fit.at])
    others = np.linalg.svd(given)[0][:, given.shape[1] :].T if given.size else np.eye(len(given))
    return [
        judged(fitted, [others @ at.slopes[..., fit.modelled] for at in fit.at], fit.df),
        judged([(one.mean, one.cov) for one in fit.independent], picks, fit.baseline.df),
    ]
