"""Each method's estimate and variance, with the units as the observations."""

import numpy as np

from momentlab.core.errors import ConvexHullError, EstimationError, InputError
from momentlab.inference.independent import IndependentRows
from momentlab.moments.criteria import FixedWeight
from momentlab.moments.dynamic import variance
from momentlab.moments.dynamic.limits import fewer_instruments
from momentlab.moments.dynamic.steps import Steps
from momentlab.moments.estimation import MomentEstimate, estimate
from momentlab.moments.many_moments import newey_windmeijer
from momentlab.moments.search import Point
from momentlab.moments.settings import Settings
from momentlab.moments.variance import MomentInference, infer

STEPWISE = ("onestep", "gmm")
# The likelihoods have none: in simulations Newey and Windmeijer's did not raise their coverage.
_CORRECTIONS = {"gmm": "windmeijer", "iterated": "windmeijer", "cue": "newey-windmeijer"}
# With weak instruments a criterion may fall for ever, so slowly that a search stops. Residuals
# this many times as large as two-step GMM's show that it was on its way to infinity.
_RUNAWAY = 100


def cov_type_of(settings: Settings) -> str:
    """The name of the variance that `fit_method` gives."""
    return "plain" if settings.plain else _CORRECTIONS.get(settings.method, "plain")


def fit_method(steps: Steps, settings: Settings) -> tuple[MomentEstimate, MomentInference]:
    """The estimate, and what is inferred at it."""
    if settings.method in STEPWISE and not settings.bias_correct:
        return _stepwise(steps, settings)
    if len(steps.root) < steps.rank or steps.rank >= steps.conditions.n:
        what = "Bias correction" if settings.method in STEPWISE else f"The method {settings.method}"
        raise InputError(
            f"{what} needs more units than instruments, also within each period, but there are "
            f"{steps.rank} instruments for {steps.conditions.n} units. {fewer_instruments()}"
        )
    if settings.method in STEPWISE:
        return _stepwise(steps, settings)
    return _searched(steps, settings)


def _stepwise(steps: Steps, settings: Settings) -> tuple[MomentEstimate, MomentInference]:
    step, conditions = (
        steps.first if settings.method == "onestep" else steps.second,
        steps.conditions,
    )
    if step is None:
        raise EstimationError(
            "The second step's weight is so singular that it leaves a parameter free, as when one "
            "unit alone has some period or dummy. Drop that, or use the method onestep."
        )
    cov = plain = variance.clustered(steps, step)
    if cov_type_of(settings) == "windmeijer":
        cov = variance.windmeijer(steps, step)
    test = steps.j_test(step)
    value, objective = test.statistic / (2 * conditions.n), FixedWeight(conditions, step.root)
    found = MomentEstimate(step.theta, value, True, objective, [], steps.first.root)
    return found, MomentInference(
        cov=cov,
        df=np.full(len(cov), np.inf),
        notices=(),
        plain_cov=plain,
        j_test=test,
        f_test=None,
        lr_test=None,
        root=steps.root,
        jacobian=conditions.jacobian(step.theta),
        response=step.response,
        probabilities=None,
    )


def _searched(steps: Steps, settings: Settings) -> tuple[MomentEstimate, MomentInference]:
    conditions, rows = steps.independent(), IndependentRows(steps.conditions.n)
    start = (steps.second or steps.first).theta
    try:
        found = estimate(conditions, rows, settings, [Point(start, 0.0, True)])
    except ConvexHullError:
        raise ConvexHullError(
            f"No positive probabilities on the {conditions.n} units were found under which all "
            f"{steps.rank} moments hold. {fewer_instruments()} Or use the method gmm or cue."
        ) from None
    before, after = (conditions.equations.residuals(theta) for theta in (start, found.theta))
    if np.linalg.norm(after) > _RUNAWAY * np.linalg.norm(before):
        found = found._replace(converged=False)
    inference = infer(conditions, rows, settings, found)
    if cov_type_of(settings) == "plain" or np.isnan(inference.cov).any():
        return found, inference
    try:
        if settings.method == "iterated":
            cov = variance.windmeijer_iterated(found, inference)
        else:
            cov = newey_windmeijer(found, inference.root)
    except np.linalg.LinAlgError:  # a search that ran away ends where the criterion is flat
        cov = np.full_like(inference.cov, np.nan)
    return found, inference._replace(cov=cov)
