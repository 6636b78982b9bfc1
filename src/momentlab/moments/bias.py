"""Newey and Smith's bias of an estimate, with independent rows or clusters as the observations."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import EstimationError
from momentlab.inference.bias import second_order_bias
from momentlab.inference.rows import Rows
from momentlab.moments.estimation import MomentEstimate
from momentlab.moments.probabilities import usable
from momentlab.moments.settings import Settings
from momentlab.moments.variance import MomentInference


def estimated_bias(
    rows: Rows, settings: Settings, found: MomentEstimate, inference: MomentInference
) -> Floats:
    """The bias (p,) of order 1 / n, or an error that says why there is none."""
    conditions, theta = found.objective.conditions, found.theta
    if not found.converged or conditions.on_bound(theta).any() or np.isnan(inference.cov).any():
        raise EstimationError(
            "bias_correct needs an estimate that converged, is off its bounds and has standard "
            f"errors, which {conditions.describe(theta)} is not. Fit without it to see why."
        )
    bias = second_order_bias(
        lambda point: rows.sums(conditions.values(point)),
        lambda: map(rows.sums, conditions.slopes(theta)),
        theta,
        gamma=1.0 if settings.method == "cue" else settings.gamma,
        first_root=found.first_root,
        probabilities=usable(inference.probabilities),
    )
    if not np.isfinite(bias).all():
        raise EstimationError(
            "bias_correct needs moments that are smooth around the estimate, with a variance that "
            "is not singular. The estimate may be too near a bound: fit without it."
        )
    return bias
