"""Checks that the data suit an estimator, and the warnings about its result."""

from itertools import compress

import numpy as np

from momentlab.core.advice import option
from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    ConvexHullError,
    DataWarning,
    EstimationError,
    InputError,
    MomentlabWarning,
    named,
)
from momentlab.core.inputs import linear_dependence
from momentlab.covariance.assessment.fit_statistics import testable
from momentlab.covariance.estimation.identification import listed, unidentified
from momentlab.covariance.estimation.inference import CovarianceEstimates
from momentlab.covariance.interpretation.derived import Report
from momentlab.covariance.options import CovarianceOptions, check_enough_rows
from momentlab.covariance.reading.problem import CovarianceProblem
from momentlab.covariance.small_samples import (
    bias_texts,
    few_rows_texts,
    pair_notices,
    thin_likelihood_texts,
)
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.structures.panel import PermanentTransitory
from momentlab.covariance.summaries.moments import contributions
from momentlab.covariance.summaries.samples import count_moments, incomplete
from momentlab.numerics.algebra import diagonal, triangle


def require_suitable(problem: CovarianceProblem, options: CovarianceOptions) -> None:
    """Refuse an estimator or a correction that these data do not allow."""
    method = options.method
    panel = isinstance(problem.model.first, PermanentTransitory)
    if incomplete(problem.data) and (method == "el" or (method != "qmle" and not panel)):
        others = "qmle, ewmd or gmm" if panel else "qmle, which is FIML"
        raise InputError(
            f"{method.upper()} does not apply with missing data. Use the method {others}"
            f"{_or_complete_rows(problem)}."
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


def require_bollen_stine(problem: CovarianceProblem, method: str) -> None:
    """The test turns complete rows, and compares criteria that are on the scale of `test`."""
    if problem.data[0].values is None:
        raise InputError("The Bollen-Stine test needs the observations, not their covariances.")
    if method == "ewmd":
        raise InputError("The Bollen-Stine test is for the methods qmle, gmm and el.")
    if incomplete(problem.data):
        raise InputError(
            f"The Bollen-Stine test needs complete rows. Use {option('cov_type', 'mlr')}, whose "
            f"scaled test allows for data that are not normal{_or_complete_rows(problem)}."
        )


def _or_complete_rows(problem: CovarianceProblem) -> str:
    """Advice that does not help if a cohort lacks whole periods."""
    helps = all(group.present.all() for group in problem.data)
    return f", or give {option('fiml', False)} to use the complete rows only" * helps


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
    if failing := problem.model.failing(problem.model.constraints.project(fit.theta)[0]):
        return ConvergenceWarning(
            f"The search found no point that meets {listed(failing)}, so these are not estimates. "
            "Check that the constraints can hold together, or give starting values that meet them."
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


def _binding(model: Groups, fit: CovarianceEstimates) -> list[MomentlabWarning]:
    if not (bounds := fit.tangent.binding & ~model.constraints.equal).any():
        return []
    text = (
        f"The estimate is on the boundary of {named(model.constraint_names, bounds)}. Standard "
        "errors take that as an equality and the test of fit does not count it, so neither is "
        "exact."
    )
    return [BoundaryWarning(text)]


def fit_notices(
    problem: CovarianceProblem, options: CovarianceOptions, fit: CovarianceEstimates, shown: Report
) -> list[MomentlabWarning]:
    """The warnings about a fit that converged and has standard errors."""
    texts = bias_texts(problem, options, fit)
    if (undefined := ~np.isfinite(shown.values[0] + diagonal(shown.cov[0]))).any():
        texts.append(
            f"The definition of {listed(list(compress(shown.names, undefined)))} is not finite and "
            f"smooth at the estimates{' or at a draw' * (options.cov_type == 'bootstrap')}. Check "
            "for a division by zero, or a root or log of a negative."
        )
    df = count_moments(problem.data) - fit.tangent.npar
    untestable = []
    if options.method == "ewmd" and fit.pilot is None and df:
        untestable = [
            "EWMD's test of fit, CFI and RMSEA are not available, since they need the squares "
            f"and products of the variables to vary freely. {_singularity(problem, g)}. The "
            f"estimates hold, and {option('cov_type', 'normal')} gives a test for normal data."
            for g, group in enumerate(problem.data)
            if not testable(group, options)[0]
        ]
    texts += untestable[:1] or few_rows_texts(problem.data, options, df)
    texts += thin_likelihood_texts(problem, df) if options.method == "qmle" else []
    pairs = [] if fit.pilot is None else pair_notices(problem, options.method, fit.pilot)
    return [*map(DataWarning, texts), *pairs, *_binding(problem.model, fit)]
