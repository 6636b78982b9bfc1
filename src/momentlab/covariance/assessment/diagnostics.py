"""Where a model misses the data: its residuals, and the restrictions that cost the most."""

from collections.abc import Mapping
from itertools import combinations, permutations, product
from typing import Any, Literal

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.results import TestResult
from momentlab.covariance.assessment.fit_statistics import FitStatistics, information
from momentlab.covariance.estimation.inference import linearise, normal_theory
from momentlab.covariance.estimation.linear import Linearised, weighted_line
from momentlab.covariance.interpretation.solution import Solution
from momentlab.covariance.language.defaults import Table
from momentlab.covariance.language.syntax import Term
from momentlab.covariance.structures.groups import suffix
from momentlab.covariance.structures.structure import stack_moments
from momentlab.covariance.summaries.samples import incomplete, shares
from momentlab.inference.sandwich import sandwich
from momentlab.numerics.algebra import (
    block_diagonal,
    diagonal,
    invert_covariance,
    joined,
    unit_diagonal,
)

ResidualKind = Literal["raw", "cor", "standardized"]


def residuals(fit: FitStatistics, kind: ResidualKind) -> list[Floats]:
    """Each group's sample moments less the model's, (k,)."""
    found = []
    for at, (mean, cov) in zip(fit.at, fit.sample_moments, strict=True):
        sigma = at.sigma[0]
        ours, theirs = (np.sqrt(diagonal(x)) ** (kind == "cor") for x in (cov, sigma))
        gap = cov / np.outer(ours, ours) - sigma / np.outer(theirs, theirs)
        found.append(stack_moments(None if at.mean is None else (mean - at.mean[0]) / ours, gap))
    if kind != "standardized":
        return found
    return [gap / error for gap, error in zip(found, _residual_errors(fit), strict=True)]


def _likelihood_line(fit: FitStatistics) -> tuple[Linearised, list[Floats]]:
    """QMLE to first order, whatever the missing values, and each group's expected information."""
    weights = [information(g, at.sigma[0])[None] for g, at in zip(fit.data, fit.at, strict=True)]
    return weighted_line([at.slopes for at in fit.at], shares(fit.data), weights), weights


def _residual_errors(fit: FitStatistics) -> list[Floats]:
    """The residuals are ``(I - J H) (s - sigma)`` to first order, for the influence H."""
    method, data = fit.options.method, fit.data
    if method == "qmle" and incomplete(data):
        if not all(group.covered.all() for group in data):
            raise InputError("Standardized residuals need some row with each pair of variables.")
        line, weights = _likelihood_line(fit)
        fourth = [invert_covariance(weight) for weight in weights]
    else:
        optimal = [g.moments.optimal_weight for g in data] if method in ("gmm", "el") else []
        line, normal = linearise(fit.at, data, method, optimal), fit.options.cov_type == "normal"
        fourth = [normal_theory(g, g.cov) if normal else g.moments.fourth for g in data]
    variance = block_diagonal([c / g.nobs for c, g in zip(fourth, data, strict=True)])[0]
    left = np.eye(len(variance)) - joined(line.jacobian)[0].T @ joined(line.influence)[0]
    variances = diagonal(sandwich(left, variance))
    # A moment that the model always fits exactly has a residual of zero.
    errors = np.sqrt(np.where(variances > 1e-10 * diagonal(variance), variances, np.inf))
    return np.split(errors, len(data))


def modification_indices(fit: FitStatistics, solution: Solution) -> dict[str, tuple[float, ...]]:
    """For each term that could be freed: the score test, and the change expected in the term.

    With the loss's slope g in the term, and the information I about it that the free parameters
    leave, these are ``N g^2 / I`` and ``-g / I``. The third number is that change standardized.
    """
    line, weights = _likelihood_line(fit)
    found: dict[str, tuple[float, ...]] = {}
    for g, (end, structure, theta) in enumerate(solution.groups()):
        if not (terms := _candidates(structure.table)):
            continue
        slopes = structure.slopes_of(terms, theta[0])
        score, weighted, crossed = _score_parts(fit, line, weights[g][0], g, slopes)
        whole = np.vecdot(weighted, slopes)
        left = whole - np.vecdot(crossed @ line.bread[0], crossed)
        matrices = structure.matrices(theta)
        total, own = diagonal(structure.reduced_form(matrices)[1][0]), diagonal(matrices[0, 1])
        for term, slope, rest, size in zip(terms, score, left, whole, strict=True):
            # Skip a term with no information of its own: freeing it would lose identification.
            if rest > 1e-9 * size:
                change, unit = -slope / rest, _unit(structure.cell(term), term, total, own)
                found[term.name + end] = (fit.nobs * slope**2 / rest, change, change * unit)
    return found


def _score_parts(
    fit: FitStatistics, line: Linearised, weight: Floats, g: int, slopes: Floats
) -> tuple[Floats, Floats, Floats]:
    """For new parameters that move the moments of group g by ``slopes`` (n, k): the loss's
    gradient in them, the slopes times the information, and their information with the old ones."""
    group, at, share = fit.data[g], fit.at[g], line.shares[g]
    gradient = group.patterns.loss(group.offset(at.mean), at.sigma[0]).gradient
    score = share * slopes @ gradient[-slopes.shape[1] :]
    return score, share * slopes @ weight, slopes @ line.weighted[g][0].T


def score_tests(fit: FitStatistics, releases: Mapping[str, Floats]) -> dict[str, TestResult]:
    """The score test of releasing ``all`` the equalities, and then each one alone.

    ``releases`` has the direction (groups, k) in which each would let the moments move.
    """
    line, weights = _likelihood_line(fit)
    slopes = np.stack(list(releases.values()), axis=1)
    parts = [_score_parts(fit, line, weights[g][0], g, own) for g, own in enumerate(slopes)]
    scores, weighted, crossed = (np.array(part) for part in zip(*parts, strict=True))
    whole, size = unit_diagonal((weighted @ slopes.mT).sum(axis=0))
    score = scores.sum(axis=0) / size
    left = whole - sandwich(crossed.sum(axis=0) / size[:, None], line.bread[0])

    def test(chosen: Any) -> TestResult:
        # A release that would lose identification has no information, and no degree of freedom.
        values, axes = np.linalg.eigh(left[chosen][:, chosen])
        squares = (score[chosen] @ axes)[values > 1e-9] ** 2 / values[values > 1e-9]
        return TestResult.chi_square(fit.nobs * squares.sum(), len(squares))

    return {"all": test(slice(None))} | {name: test([j]) for j, name in enumerate(releases)}


def releases_by_group(
    fit: FitStatistics, equal: Mapping[int, tuple[str, ...]]
) -> dict[str, Floats]:
    """The ``releases`` of a panel or a function, where only groups share a parameter.

    ``equal`` has the names that share each place in theta.
    """
    slopes, found = np.array([at.slopes[0] for at in fit.at]), {}
    for j, (first, *others) in equal.items():
        for name in others:
            own = np.array([g > 0 and name.endswith(suffix(g)) for g in range(len(slopes))])
            found[f"{first} == {name}"] = slopes[:, j] * own[:, None]
    return found


def _unit(cell: tuple[int, int, int], term: Term, total: Floats, own: Floats) -> float:
    """What standardizing multiplies a term by."""
    _, i, j = cell
    with np.errstate(all="ignore"):
        if term.operator == "~~":
            return float(1 / total[i] if i == j else 1 / np.sqrt(np.abs(own[i] * own[j])))
        return float(np.sqrt((1.0 if term.operator == "~1" else total[j]) / total[i]))


def _candidates(table: Table) -> list[Term]:
    """The fixed terms, and the absent loadings, covariances and regressions."""
    loadings, slopes = ([t for t in table.terms if t.operator == sign] for sign in ("=~", "~"))
    indicators = [name for name in table.observed if name in {t.right for t in loadings}]
    modelled = [name for name in table.observed if name not in table.predictors]
    structural = dict.fromkeys([t.left for t in slopes] + [t.right for t in slopes])
    terms = [term for term in table.terms if term.value is not None]
    terms += [Term(f, "=~", x) for f, x in product(table.latent, indicators)]
    terms += [
        Term(a, "~~", b) for names in (modelled, table.latent) for a, b in combinations(names, 2)
    ]
    terms += [Term(y, "~", x) for y, x in permutations(structural, 2)]
    free = {term.slot for term in table.terms if term.value is None}
    unique = {term.slot: term for term in reversed(terms) if term.slot not in free}
    return list(reversed(unique.values()))
