"""The reasons not to trust a fit of a dynamic panel, beyond those of any moment conditions."""

from collections.abc import Iterator

import numpy as np

from momentlab.core.advice import option
from momentlab.core.errors import (
    ConvergenceWarning,
    DataWarning,
    MomentlabWarning,
    SpecificationWarning,
)
from momentlab.core.results import TestResult
from momentlab.moments import checks
from momentlab.moments.conditions import Conditions
from momentlab.moments.dynamic.limits import fewer_instruments
from momentlab.moments.dynamic.steps import Steps
from momentlab.moments.estimation import MomentEstimate
from momentlab.moments.settings import Settings
from momentlab.moments.variance import MomentInference

# Instruments approach the number of units from this share of it.
_CROWDED = 0.5
# With more surplus moments per unit than this, the guide's simulation finds short intervals.
_MANY = 0.1
# A variable whose mean is this many standard errors from zero is not centred.
_OFF_CENTRE = 3.0

Notices = Iterator[MomentlabWarning]


def about_instruments(steps: Steps, settings: Settings) -> Notices:
    """Whether the units are enough for the instruments."""
    n, q = steps.conditions.n, len(steps.gram)
    surplus = steps.rank - len(steps.first.theta)
    if steps.rank < q:
        yield DataWarning(
            f"The first step's weight is singular: only {steps.rank} of the {q} instruments are "
            "linearly independent. A generalised inverse was used, and tests count only those."
        )
    if len(steps.root) < steps.rank:
        yield DataWarning(
            "The second step's weight is singular, since too few units have some instruments. A "
            "generalised inverse was used, so two-step estimates and the J test depend on the "
            f"variables' units, and are unreliable. {fewer_instruments()}"
        )
    if steps.rank >= _CROWDED * n:
        yield DataWarning(
            f"{steps.rank} instruments are many for {n} units. They bias the estimates, and "
            f"leave the J test little power. {fewer_instruments()}"
        )
    if settings.method == "onestep" or surplus <= _MANY * n:
        return
    if settings.plain or settings.gamma is not None or settings.method == "cue":
        errors = "plain standard errors" if settings.plain else f"the method {settings.method}"
        yield DataWarning(
            f"With {surplus} over-identifying moments for {n} units, intervals from {errors} may "
            f"be much too short. {fewer_instruments()}"
        )


def about_tests(test: TestResult, second_order: TestResult | None, lag_two: bool) -> Notices:
    """``lag_two`` says whether some variable of ``gmm_lags`` starts at lag 2."""
    if test.pvalue < checks.REJECTED:
        yield SpecificationWarning(
            f"The J test rejects the moments ({test}), so they cannot all hold. c_test() shows "
            "which instruments are at fault."
        )
    if lag_two and second_order is not None and second_order.pvalue < checks.REJECTED:
        yield SpecificationWarning(
            f"The differenced errors are correlated at order 2 ({second_order}), so lag 2 is no "
            "valid instrument. Start gmm_lags at lag 3, or add a lag of the outcome to the model."
        )


def about_search(settings: Settings, found: MomentEstimate, inference: MomentInference) -> Notices:
    """The checks of any search, but with a remedy that a panel has."""
    if found.converged:
        yield from checks.about_search(found.objective.conditions, settings, found, inference)
    else:
        yield ConvergenceWarning(
            "The search did not converge, so these are not estimates. The instruments may be "
            "weak or too many. Use fewer, or the method gmm."
        )


def about_inference(conditions: Conditions, inference: MomentInference) -> Notices:
    """Negative variances, which Windmeijer's terms can cause, and negative probabilities."""
    if (negative := inference.cov.diagonal() < 0).any():
        yield DataWarning(
            f"The corrected variance of {conditions.named(negative)} is negative, so there is no "
            "standard error. Use fewer instruments, or the method onestep."
        )
    yield from checks.about_probabilities(inference)


def about_intercept(steps: Steps) -> Notices:
    """Without time effects a system has no intercept, which matters unless the data are centred."""
    equations, used = steps.conditions.equations, steps.conditions.instruments.used
    levels = slice(equations.differenced, None)
    if not equations.system or any(np.ptp(x[levels][used[levels]]) == 0 for x in equations.x):
        return
    # Slopes would absorb a missing intercept, so the variables' own means are what tells.
    for values in (equations.y, *equations.x):
        sums = values[levels].sum(axis=0)
        if abs(sums.mean()) * np.sqrt(len(sums)) > _OFF_CENTRE * sums.std():
            yield SpecificationWarning(
                "The equations in levels have no intercept, and the variables are not centred, so "
                f"the estimates depend on their origins. Give {option('time_effects', True)}, or "
                "add a column of ones to the regressors."
            )
            return
