"""Running the estimators of the mean that a design lists."""

import warnings
from collections.abc import Mapping
from typing import Any

from momentlab.auxiliary import MeanBatch, fit_means
from momentlab.core.arrays import Floats
from momentlab.core.errors import MomentlabWarning

Options = Mapping[str, Any]


def uses_blocks(options: Options) -> bool:
    """Whether an estimator has a column for each block structure."""
    return options["method"] in ("el", "et", "eu", "cr")


def fit(y: Floats, u: Floats, options: Options, **more: Any) -> MeanBatch:
    """Fit every replication. Failures become NaN, which the tables count, so none is logged."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MomentlabWarning)
        return fit_means(y, u, **options, **more)
