"""Checks that the data suit an estimator, and the warnings about its result."""

from itertools import compress

import numpy as np
from scipy import special

from momentlab.core.advice import option
from momentlab.core.arrays import Flags
from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    ConvexHullError,
    DataWarning,
    EstimationError,
    InputError,
    MomentlabWarning,
    SpecificationWarning,
)
from momentlab.core.inputs import linear_dependence
from momentlab.covariance.assessment.fit_statistics import testable
from momentlab.covariance.estimation.identification import listed, unidentified
from momentlab.covariance.estimation.inference import CovarianceEstimates
from momentlab.covariance.interpretation.derived import Report
from momentlab.covariance.options import CovarianceOptions, check_enough_rows
from momentlab.covariance.reading.problem import CovarianceProblem
from momentlab.covariance.structures.panel import PermanentTransitory
from momentlab.covariance.summaries.moments import contributions
from momentlab.covariance.summaries.samples import count_moments, incomplete
from momentlab.numerics.algebra import diagonal, triangle


def require_suitable(problem: CovarianceProblem, options: CovarianceOptions) -> None:
    """Refuse an estimator or a correction that these data do not allow."""
    method = options.method
    if incomplete(problem.data):
        panel = isinstance(problem.model.first, PermanentTransitory)
        rows = f"give {option('fiml', False)} to use the complete rows only"
        if options.bias_correct:
            raise InputError(
                "Bias correction does not apply with missing data, since its formulas are for "
                f"complete rows. Leave it out, or {rows}."
            )
        if method == "el" or (method != "qmle" and not panel):
            others = "qmle, ewmd or gmm" if panel else "qmle, which is FIML"
            raise InputError(
                f"{method.upper()} does not apply with missing data. Use the method {others}, "
                f"or {rows}."
            )
    for g, group in enumerate(problem.data if method in ("gmm", "el") else ()):
        if group.pairs is None:
            q = len(problem.variables)
            check_enough_rows(method, group.nobs, q, group.has_means, problem.where(g))
        if np.isnan(group.moments.optimal_weight).any():
            raise InputError(
                f"{method.upper()} needs the squares and products of the variables to vary "
                f"freely. {_singularity(problem, g)}. Use the method qmle or ewmd."
            )


def _singularity(problem: CovarianceProblem, g: int) -> str:
    """Why the variance of a group's moments is singular."""
    group, names = problem.data[g], problem.variables
    if group.pairs is not None:
        return f"Too few rows{problem.where(g)} have some pairs of them"
    if group.nobs <= len(group.covered):
        return f"There are {len(group.covered)} of them, for {group.nobs} rows{problem.where(g)}"
    rows, columns = triangle(len(names))[:2]
    labels = [*names] * group.has_means
    labels += [f"{names[j]}*{names[i]}" for i, j in zip(rows, columns, strict=True)]
    products = contributions(group.moments.values[0], group.has_means)
    found = linear_dependence(products, labels, "product")
    cause = found[0] if found else "Some of them are nearly collinear"
    return f"{cause}{problem.where(g)}, as happens with dummy variables"


def explain_failure(
    problem: CovarianceProblem, fit: CovarianceEstimates, method: str
) -> MomentlabWarning:
    """Raise if an identified model has no estimate, or else return the warning about it."""
    if np.isnan(fit.value[0]):
        if method == "el":
            raise ConvexHullError(
                "EL found no parameters whose covariances lie inside the convex hull of the "
                "observations' products, so no positive weights fit the model. The sample is "
                "too small or the model is far from the data. Use the method qmle or gmm."
            )
        raise EstimationError(
            "The model implies no positive definite covariance matrix at its starting "
            "values. Check the values that it fixes, or give other starting values."
        )
    with np.errstate(all="ignore"):
        names = unidentified(problem.model, fit.theta[0], problem.data, 1e-5)
    about = f" These data hardly determine {listed(names)}." if names else ""
    if fit.converged[0]:
        return BoundaryWarning(
            f"The information is singular at the estimate, so it has no standard errors.{about}"
        )
    return ConvergenceWarning(
        f"The search did not converge, so these are not estimates.{about} Simplify the model, "
        "or give other starting values."
    )


def overcorrected(shown: Report) -> Flags:
    """Biases of over two standard errors, (samples, names)."""
    bias = 0.0 if shown.bias is None else shown.bias
    return np.asarray(bias**2 > 4 * diagonal(shown.cov))


def fit_notices(
    problem: CovarianceProblem, options: CovarianceOptions, fit: CovarianceEstimates, shown: Report
) -> list[MomentlabWarning]:
    """The warnings about a fit that converged and has standard errors."""
    texts = []
    if fit.bias is not None and fit.bias.withheld[0]:
        texts.append(
            "The bias correction was withheld, and bias is zero: it is so large that its own "
            "expansion fails, as happens where a small sample hardly identifies the model. "
            "Distrust the estimate too."
        )
    elif (large := overcorrected(shown)[0]).any():
        texts.append(
            f"The estimated bias of {listed(list(compress(shown.names, large)))} is over two "
            "standard errors. The sample is too small to trust the estimate or its correction."
        )
    if (undefined := ~np.isfinite(shown.values[0] + diagonal(shown.cov[0]))).any():
        texts.append(
            f"The definition of {listed(list(compress(shown.names, undefined)))} is not finite and "
            f"smooth at the estimates{' or at a draw' * (options.cov_type == 'bootstrap')}. Check "
            "for a division by zero, or a root or log of a negative."
        )
    if options.method == "ewmd" and count_moments(problem.data) > len(problem.model.names):
        texts += [
            "EWMD's test of fit, CFI and RMSEA are not available, since they need the squares "
            f"and products of the variables to vary freely. {_singularity(problem, g)}. The "
            f"estimates hold, and {option('cov_type', 'normal')} gives a test for normal data."
            for g, group in enumerate(problem.data)
            if not testable(group, options)[0]
        ][:1]
    selected = _selection(problem) if options.method != "qmle" else []
    return [*map(DataWarning, texts), *selected]


def _selection(problem: CovarianceProblem) -> list[MomentlabWarning]:
    """Available pairs mislead if whether a value is missing depends on the row's other values.

    Each variable and its size are compared between the rows that have and lack another.
    """
    for g, group in enumerate(problem.data):
        if group.pairs is None:
            continue
        values = group.moments.values[0][:, group.present]
        names = list(compress(problem.variables, group.present))
        seen, q = np.isfinite(values).astype(float), len(names)
        having, lacking = seen.T @ seen, seen.T @ (1 - seen)
        scores = np.zeros((2, q, q))
        with np.errstate(all="ignore"):
            for score, x in zip(scores, (values, np.abs(values)), strict=True):
                sums = np.nan_to_num((x - np.nanmean(x, axis=0)) / np.nanstd(x, axis=0)).T @ seen
                enough = np.minimum(having, lacking) >= 10
                score[enough] = np.abs(sums * np.sqrt(1 / having + 1 / lacking))[enough]
        # Bonferroni's bound, at 0.1%.
        if scores.max() > -special.ndtri(0.001 / (2 * scores.size)):
            i, j = np.unravel_index(scores.argmax(), scores.shape)[1:]
            text = (
                f"Whether {names[j]!r} is missing depends on {names[i]!r}"
                f"{problem.where(g)}, so the covariances of the available pairs are biased. Use "
                "the method qmle, which allows for that."
            )
            return [SpecificationWarning(text)]
    return []
