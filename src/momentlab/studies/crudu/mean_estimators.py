"""Running the estimators of the mean that a design lists."""

import warnings
from collections.abc import Mapping
from typing import Any

from momentlab.auxiliary import MeanBatch, fit_means
from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError, MomentlabWarning
from momentlab.studies.crudu.gmm_program import gmm, last_lag

Options = Mapping[str, Any]
# The one option that is the study's and not the library's.
LAST_LAG: Options = {"method": "gmm", "bandwidth": "last"}


def uses_blocks(options: Options) -> bool:
    """Whether an estimator has a column for each block structure."""
    return options["method"] in ("el", "et", "eu", "cr")


def lags_in_words(options: Options) -> str:
    """The lags in a GMM estimator's weight matrix, such as "the last lag only"."""
    lags = options.get("bandwidth", "auto")
    named = {"last": "the last lag only", "auto": "automatic lags", 0: "no lags", 1: "one lag"}
    return named.get(lags, f"{lags} lags")


def fit(y: Floats, u: Floats, options: Options, **more: Any) -> MeanBatch:
    """Fit every replication. Failures become NaN, which the tables count, so none is logged."""
    if options.get("bandwidth") == "last":
        raise InputError(
            "bandwidth: last needs method: gmm, and gives no intervals. "
            "Set bandwidth to auto or to a number of lags."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MomentlabWarning)
        return fit_means(y, u, **options, **more)


def point_estimates(y: Floats, u: Floats, options: Options, **more: Any) -> Floats:
    """An estimate per replication, by the library or by the author's GMM."""
    if options["method"] == "gmm" and options.get("bandwidth") == "last":
        return gmm(y, u, last_lag(y.shape[1]))
    return fit(y, u, options, **more).params
