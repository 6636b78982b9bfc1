"""The warnings of a fit."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from momentlab.core.arrays import Flags
from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
    MomentlabWarning,
    SpecificationWarning,
)
from momentlab.indirect.estimation import IndirectEstimate
from momentlab.indirect.inference import REJECTION, SimulatedInference
from momentlab.indirect.problem import Problem
from momentlab.indirect.shocks import about_shocks
from momentlab.indirect.spread import Spread, Variation

# Simulated samples within this share of the data's length, as when a lag is lost, get no warning.
_SAME_LENGTH = 0.05


def _listed(names: Sequence[str], flags: Flags) -> str:
    return ", ".join(compress(names, flags))


def fit_notices(found: IndirectEstimate) -> list[MomentlabWarning]:
    """Warnings about the search, the parameters, the statistics and the simulated samples."""
    runs, inference = found.distance.runs, found.inference
    problem, spread = runs.problem, inference.spread
    return [
        *_about_search(found),
        *_about_parameters(found),
        *_about_statistics(problem, spread, inference.scale),
        *_about_failures(spread),
        # The samples' length matters only if their covariance stands for the data's.
        *(_about_cov(problem, inference) if inference.data_cov else _about_shapes(problem, spread)),
        *about_shocks(runs, found.sample, spread),
    ]


def _about_search(found: IndirectEstimate) -> Iterator[MomentlabWarning]:
    inference, names = found.inference, found.distance.runs.problem.statistic_names
    if not found.point.converged:
        yield ConvergenceWarning(
            "The search stopped before it reached a minimum. Fit again from these estimates or "
            "from another start, or set bounds."
        )
    # Name the worst-fitted statistic: by its t value or, if none has one, by its standardised gap.
    misses = np.nan_to_num(np.abs(inference.tvalues))
    if not misses.any():
        misses = np.abs(inference.gap) / np.where(
            inference.scale.varying, inference.gap_errors, np.inf
        )
    worst = f"{names[misses.argmax()]} is missed by {misses.max():.1f} standard errors"
    if inference.test.pvalue < REJECTION:
        yield SpecificationWarning(
            f"The over-identification test rejects the model (p = {inference.test.pvalue:.2g}): "
            f"{worst}. The standard errors assume that the model is true. If it should be, the "
            "search may have ended in a local minimum: try another start."
        )
    elif inference.unmatched and not inference.on_bound.any():
        yield SpecificationWarning(
            f"No parameters were found that reproduce the statistics: {worst}. The standard "
            "errors do not hold. Try another start, or a model that can produce such data."
        )


def _about_parameters(found: IndirectEstimate) -> Iterator[MomentlabWarning]:
    inference, names = found.inference, found.distance.runs.problem.parameters.names
    weak = inference.weakly_identified()
    if inference.unidentified.any():
        yield IdentificationWarning(
            f"The statistics do not identify {_listed(names, inference.unidentified)}: other "
            "values fit as well, so there is no standard error, and any others take the value "
            "shown as true. Add statistics that respond to each parameter in its own way, or fix "
            "a parameter."
        )
    if weak.any():
        yield IdentificationWarning(
            f"The statistics identify {_listed(names, weak)} only weakly, if at all: across the "
            "interval their response is slight or far from linear, so the standard errors are "
            "unreliable. Add statistics that respond more, or fix or transform a parameter."
        )
    if inference.on_bound.any():
        yield BoundaryWarning(
            f"The estimate of {_listed(names, inference.on_bound)} is on a bound. The standard "
            "errors and the test treat it as free, and are only a rough guide."
        )
    if failure := inference.failure_at_minimum():
        yield BoundaryWarning(
            f"The search was held back where the simulator fails ({failure}), so the standard "
            "errors are only a rough guide. If that is the edge of the model, state it in bounds."
        )


def _about_statistics(
    problem: Problem, spread: Spread, scale: Variation
) -> Iterator[MomentlabWarning]:
    names, kept = problem.statistic_names, scale.independent
    if kept.all():
        return
    for flags, what in (
        (~scale.varying, "the same in every simulated sample"),
        (scale.varying & ~kept, "a linear function of the statistics before it"),
    ):
        if flags.any():
            yield DataWarning(
                f"The statistic {_listed(names, flags)} is {what}, so it adds no information and "
                "the test does not count it. Remove it."
            )
    # Whatever relation holds in every simulated sample must hold in the data.
    departure = problem.observed - spread.values.mean(axis=0)
    implied = scale.variance @ scale.whitener.T @ (scale.whitener @ departure)
    tolerance = 1e-3 * scale.sd + 1e-9 * np.abs(problem.observed)
    if (broken := ~kept & (np.abs(departure - implied) > tolerance)).any():
        yield SpecificationWarning(
            f"The data's {_listed(names, broken)} has a value that no simulated sample can have. "
            "Check that simulate returns what the data hold."
        )


def _about_cov(problem: Problem, inference: SimulatedInference) -> Iterator[MomentlabWarning]:
    names = problem.statistic_names
    exact = inference.scale.independent & ~Variation.of(inference.data_variance).independent
    if exact.any():
        yield DataWarning(
            f"The data's covariance is singular: it leaves {_listed(names, exact)} no variance "
            "apart from the statistics before it, although simulated samples do. The fit takes "
            "that as exact knowledge, so the standard errors may be too small."
        )


def _about_failures(spread: Spread) -> Iterator[MomentlabWarning]:
    if failed := len(spread.failures):
        yield DataWarning(
            f"{failed} of {failed + len(spread.values)} simulations at the estimate failed "
            f"({spread.failures[0]}), and were left out. That is right only if data like them "
            "could not have been fitted either."
        )


def _about_shapes(problem: Problem, spread: Spread) -> Iterator[MomentlabWarning]:
    ratio, simulated = spread.length_ratio(problem.shape), spread.shapes[0]
    if abs(ratio - 1) > _SAME_LENGTH:
        yield DataWarning(
            f"Simulated samples have {ratio * problem.shape[0]:.0f} rows and the data "
            f"{problem.shape[0]}. The standard errors take the statistics' variance to fall as "
            "1 / rows, and their small-sample bias is not removed. Simulate as many rows as the "
            "data have, and raise paths for precision."
        )
    if len(simulated) == len(problem.shape) and simulated[1:] != problem.shape[1:]:
        yield DataWarning(
            f"Simulated samples have shape {simulated} and the data {problem.shape}. The standard "
            "errors hold only if a row of each is as informative. Simulate the data's shape."
        )
