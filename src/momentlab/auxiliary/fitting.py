"""One fit from start to end: judging the rows, weighing, estimating and warning."""

from dataclasses import replace

import numpy as np

from momentlab.auxiliary import checks
from momentlab.auxiliary.estimation import Weights, unweighted_root
from momentlab.auxiliary.problem import Problem
from momentlab.auxiliary.regression import Regression
from momentlab.auxiliary.results import AuxiliaryResults
from momentlab.auxiliary.settings import SERIAL, Settings
from momentlab.auxiliary.variance import Errors
from momentlab.core.arrays import Floats
from momentlab.core.errors import MomentlabWarning, announce, ignored
from momentlab.inference.instruments import weakness_warnings
from momentlab.inference.kernels import KernelRows
from momentlab.inference.persistence import near_unit_root
from momentlab.inference.variance import rows_of

Notices = list[MomentlabWarning]


def fit_problem(
    problem: Problem, settings: Settings, known_cov: Floats | None, notices: Notices
) -> AuxiliaryResults:
    """``known_cov`` is the covariance of all the known values that were given."""
    equations, sample = problem.equations, problem.sample
    shares = problem.design.shares(sample.n)
    start = unweighted_root(equations, shares)
    if sample.kind == "undecided":
        influence = equations.influence(start.params, shares).values
        used = [] if settings.method == "unweighted" else [problem.f]
        sample = sample.judge(np.hstack([influence, *used]))
        problem = replace(problem, sample=sample)
    if sample.kind != "series":
        settings = settings.for_single_rows()
    known_cov, unused = _errors_in_use(known_cov, problem)
    kernel = None if settings.hac is None else KernelRows(sample.n, settings.hac)
    errors = Errors(settings.variance(sample.kind), problem.design, known_cov, kernel)
    plain_ignored = settings.cov_type == "plain" and sample.kind == "ambiguous"
    notices += ignored("the kind of rows is not known", cov_type=plain_ignored)
    # Now, since they may explain why no weights exist.
    texts = announce(notices, unused, sample.notices())

    weights = Weights.find(equations.moments(start.params), problem, settings, errors)
    weighted, plain = weights.estimates(equations, start)
    test, converged = weights.test(), start.converged and weighted.root.converged
    trending = errors.kind in (*SERIAL, "hac") and bool(near_unit_root(problem.f[None])[0])
    weighted = weighted._replace(
        root=weighted.root._replace(converged=converged),
        persistent=weighted.persistent or trending,
    )
    texts += announce(
        checks.about_weights(weights, test),
        checks.about_estimate(weighted, plain, equations),
        checks.about_losses(weighted, plain, equations, weights, test),
        _about_instruments(problem),
    )
    return AuxiliaryResults(
        method=settings.method,
        nobs=sample.n,
        converged=converged,
        warnings=texts,
        cov_type=errors.kind,
        test=test,
        _names=equations.names,
        _params=weighted.root.params,
        _cov=weighted.cov,
        _df=weighted.df,
        _unweighted=plain,
        _weights=weights,
        _problem=problem,
    )


def _errors_in_use(cov: Floats | None, problem: Problem) -> tuple[Floats | None, Notices]:
    """The covariance of the known values that are used. Theirs implies that of the others."""
    if cov is None:
        return None, []
    used = np.isin(problem.given, problem.names)
    lost = cov.diagonal()[~used].any() and not cov.diagonal()[used].all()
    reason = "the other moments imply it, so give the errors of those"
    return cov[np.ix_(used, used)], ignored(
        reason, **{f"The error of {', '.join(problem.redundant)}": bool(lost)}
    )


def _about_instruments(problem: Problem) -> Notices:
    if not isinstance(problem.equations, Regression):
        return []
    first_stage = problem.equations.first_stage(rows_of(problem.sample))
    remedy = "MomentModel's Anderson-Rubin test holds however weak they are."
    return [] if first_stage is None else weakness_warnings(first_stage, remedy)
