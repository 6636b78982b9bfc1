"""Which interval each parameter gets."""

from typing import Literal, get_args

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import check_choice, check_number
from momentlab.moving_average import volatility
from momentlab.moving_average.autoregression import lower_triangle
from momentlab.moving_average.estimation import Estimates
from momentlab.moving_average.inverted import inverted_interval
from momentlab.moving_average.likelihood_region import LikelihoodRegion, hull
from momentlab.moving_average.residuals import Residuals
from momentlab.moving_average.settings import Process

Interval = Literal["auto", "wald", "inverted"]
INTERVALS = get_args(Interval)


def check_interval(process: Process, alpha: float, method: str) -> float:
    """``alpha``, if this model has such an interval."""
    check_choice(method, "method", INTERVALS)
    if method == "inverted" and not process.first_order:
        raise InputError("The inverted test is for an MA(1) of one series. Use method='auto'.")
    return check_number(alpha, "alpha", 0, 1)


def wald_intervals(params: Floats, errors: Floats, df: Floats, alpha: float) -> Floats:
    """Ends (n, m, 2) at a multiple of the standard error from the estimate."""
    half = special.stdtrit(df, 1 - alpha / 2) * errors
    return np.stack([params - half, params + half], axis=-1)


def intervals(estimates: Estimates, wald: Floats, alpha: float, method: str) -> Floats:
    """The ends (n, m, 2) by ``method``, given the `wald_intervals`."""
    process, ends = estimates.samples.process, wald.copy()
    _, coefficients, variances = process.places
    if method == "wald":
        return ends
    if method == "inverted":
        ends[:, coefficients] = inverted_interval(estimates, alpha)[:, None]
    else:
        near, far = (
            np.flatnonzero(estimates.maybe_near_boundary),
            np.flatnonzero(~estimates.maybe_near_boundary),
        )
        if near.size:
            ends[near] = _near_the_circle(estimates.take(near), alpha)
        if far.size and process.variances:
            some = estimates.take(far)
            residuals = Residuals(some.theta, some.root, some.deviations)
            ends[far, variances] = _variance_intervals(some, residuals, alpha)
    # These intervals come from the data rather than from the estimate, which may lie outside.
    return hull(ends, np.stack([estimates.params()] * 2, axis=-1))


def _near_the_circle(estimates: Estimates, alpha: float) -> Floats:
    process, region = estimates.samples.process, LikelihoodRegion(estimates, alpha)
    means, coefficients = region.ends()
    if process.first_order:
        coefficients = inverted_interval(estimates, alpha)[:, None]
    parts = [means, coefficients]
    if process.variances:
        parts.append(_variance_intervals(estimates, region.residuals, alpha))
    return np.concatenate(parts, axis=1)


def _variance_intervals(estimates: Estimates, residuals: Residuals, alpha: float) -> Floats:
    samples = estimates.samples
    clustering = volatility.clustering(residuals.white) if estimates.options.robust else None
    innovations = samples.scale @ residuals.innovations
    ends = volatility.squares(innovations, clustering, samples.process.residual_df).interval(alpha)
    i, j = lower_triangle(samples.process.k)
    ends[:, i == j] = np.maximum(ends[:, i == j], 0)
    return ends
