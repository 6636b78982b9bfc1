"""Summaries over replications, each with its Monte Carlo standard error.

A NaN is a failed fit: it is left out and counted.
"""

import math
from typing import Any, TypedDict

import numpy as np


class Statistic(TypedDict):
    """The columns that every table cell has."""

    reproduced: float
    mc_se: float
    failed: int


def mean(values: Any) -> Statistic:
    """The mean: a bias if the values are errors, a share if they are flags."""
    values = np.asarray(values, dtype=float)
    kept = values[~np.isnan(values)]
    return Statistic(
        reproduced=float(kept.mean()) if len(kept) else math.nan,
        mc_se=float(kept.std(ddof=1)) / math.sqrt(len(kept)) if len(kept) > 1 else math.nan,
        failed=len(values) - len(kept),
    )


def mse(errors: Any) -> Statistic:
    """The mean squared error."""
    return mean(np.square(errors))


def rmse(errors: Any) -> Statistic:
    """The root mean squared error, with a standard error by the delta method."""
    squared = mse(errors)
    root = math.sqrt(squared["reproduced"])
    spread = squared["mc_se"] / (2 * root) if root else 0.0
    return Statistic(reproduced=root, mc_se=spread, failed=squared["failed"])
