"""Detecting a simulator whose shocks were mostly drawn in advance.

Its paths are nearly one sample, so the statistics vary far less between paths than between
resamples of a single path. That comparison holds whatever the data, and whatever their length.
"""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, MomentlabWarning, named
from momentlab.core.streams import generator
from momentlab.indirect.problem import shape_of
from momentlab.indirect.resampling import Resampler, displaced
from momentlab.indirect.simulations import Simulations
from momentlab.indirect.spread import Spread

# Enough resamples to know a standard deviation within a third.
_DRAWS = 20
# A shorter sample, in all or for each statistic, may be a vector of moments and not of rows.
_FEWEST_ROWS, _ROWS_PER_STATISTIC = 50, 10
# The least plausible ratio of the two standard deviations. Regressors that are held fixed reach it
# only if they explain 91% of the variance.
_LEAST_RATIO = 0.3
# The same for a statistic that resampling displaces, whose resampled variance is a rough guide.
_LEAST_ROUGH_RATIO = 0.02


def about_shocks(runs: Simulations, sample: Any, spread: Spread) -> Iterator[MomentlabWarning]:
    """A warning if most of the statistics vary implausibly little between the paths."""
    try:
        with warnings.catch_warnings(action="ignore"):
            least = _least_plausible_sd(runs, sample)
    except Exception:
        return  # A statistic need not work on resamples, and then nothing can be said.
    if 2 * (steady := spread.sd < least).sum() > len(steady):
        yield DataWarning(
            "Simulated samples differ implausibly little in "
            f"{named(runs.problem.statistic_names, steady)}: far less than resamples of one of "
            "them do. If shocks were drawn in advance, the standard errors are too small: draw "
            "them all from rng inside simulate. If regressors that are held fixed explain nearly "
            "everything, the errors are conditional on them."
        )


def _least_plausible_sd(runs: Simulations, sample: Any) -> Floats:
    problem = runs.problem
    k, n = len(problem.observed), max(shape_of(sample)[:1], default=0)
    if n < max(_FEWEST_ROWS, _ROWS_PER_STATISTIC * k):
        return np.zeros(k)
    values, rng = problem.summarise(sample), generator(runs.seed, "indirect shocks")
    # Single rows overstate the variance of some series, and blocks that of a sorted table, so the
    # smaller counts.
    spreads = [Resampler(sample, b).statistics(problem, _DRAWS, rng) for b in (1, math.isqrt(n))]
    sd = np.min([resampled.sd for resampled in spreads], axis=0)
    rough = np.all([displaced(resampled, values) for resampled in spreads], axis=0)
    return np.where(rough, _LEAST_ROUGH_RATIO, _LEAST_RATIO) * sd
