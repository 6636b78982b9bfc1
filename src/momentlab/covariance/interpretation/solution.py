"""What follows from the fit of a model in lavaan's syntax: standardized values, and its factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.covariance.estimation.bootstrap import spread
from momentlab.covariance.estimation.inference import Bias
from momentlab.covariance.estimation.tangent import Tangent
from momentlab.covariance.interpretation.derived import delta_method
from momentlab.covariance.structures.coefficients import Coefficients, Scaling, path_structures
from momentlab.covariance.structures.groups import Groups, suffix
from momentlab.covariance.structures.paths import PathStructure
from momentlab.covariance.summaries.likelihood import Patterns
from momentlab.covariance.summaries.samples import PickledWithoutCache, Samples
from momentlab.inference.sandwich import sandwich
from momentlab.numerics.algebra import diagonal, invert_covariance


class Standardized(NamedTuple):
    """Uncorrected values, their covariance, and the bias to subtract and the draws, if any."""

    values: Floats
    cov: Floats
    bias: Floats | None
    draws: Floats | None

    @property
    def corrected(self) -> Floats:
        return self.values if self.bias is None else self.values - self.bias


@dataclass(frozen=True, eq=False)
class Solution(PickledWithoutCache):
    """One estimate, as a batch of one. ``given_x`` says that inference conditions on predictors.

    ``draws`` are the bootstrap's estimates.
    """

    model: Groups
    theta: Floats
    cov: Floats
    bias: Bias | None
    given_x: bool
    draws: Floats | None

    @cached_property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.model)

    def groups(self) -> Iterator[tuple[str, PathStructure, Floats]]:
        """Each group's suffix, structure and parameters (1, p)."""
        for g, structure in enumerate(path_structures(self.model)):
            yield suffix(g), structure, self.theta.take(self.model.places[g], axis=1)

    def standardized(self, scaling: Scaling) -> Standardized:
        """Every coefficient, with the variables that ``scaling`` names scaled to variance 1."""
        function = partial(self.coefficients, scaling=scaling)
        values, slopes, bias = delta_method(function, self.theta, self.cov, self.bias)
        if self.given_x:
            shown = [self.model.positions[name] for name in self.model.reported]
            slopes[..., np.setdiff1d(np.arange(slopes.shape[-1]), shown)] = 0.0
        cov, draws = sandwich(slopes, self.cov)[0], None
        if self.draws is not None:
            with np.errstate(all="ignore"):
                draws = function(self.draws, like=self.theta)
            # A draw in which a factor has a negative variance cannot be standardized.
            draws = draws[np.isfinite(draws[:, np.isfinite(values[0])]).all(axis=1)]
            cov = spread(draws) if len(draws) > 1 else cov * np.nan
        # A constant, such as a factor's variance of 1, is left with rounding error.
        constant = diagonal(cov) < 1e-16 * np.maximum(values[0] ** 2, 1e-16)
        cov[constant], cov[:, constant] = 0.0, 0.0
        if bias is None or self.bias is None:
            return Standardized(values[0], cov, None, draws)
        applied = np.where(constant | self.bias.withheld, 0.0, bias[0])
        return Standardized(values[0], cov, applied, draws)

    def r_squared(self) -> dict[str, float]:
        """One less the standardized residual variance of each variable that is explained."""
        shares = dict(zip(self.coefficients.names, self.standardized("all").corrected, strict=True))
        found = {}
        for end, structure, _ in self.groups():
            explained = {t.ends[0] for t in structure.table.terms if t.operator in ("=~", "~")}
            for name in structure.place:
                if name in explained:
                    left = shares[f"{name}~~{name}{end}"]
                    found[name + end] = 1 - left if left >= 0 else np.nan
        return found

    def reliability(self, covs: list[Floats]) -> dict[str, tuple[float, ...]]:
        """Alpha, omega, AVE, omega2 and omega3, for the sum of each factor's indicators."""
        found: dict[str, tuple[float, ...]] = {}
        for (end, structure, theta), cov in zip(self.groups(), covs, strict=True):
            matrices = structure.matrices(theta)
            total = structure.reduced_form(matrices)[1][0]
            for factor in structure.latent:
                items = [
                    structure.place[term.right]
                    for term in structure.table.terms
                    if (term.left, term.operator) == (factor, "=~") and term.value != 0
                ]
                if len(items) < 2 or max(items) >= structure.size:
                    continue
                f, block, count = structure.place[factor], np.ix_(items, items), len(items)
                loadings = matrices[0, 0, items, f]
                common, errors = loadings.sum() ** 2 * total[f, f], matrices[0, 1][block]
                found[factor + end] = (
                    count / (count - 1) * (1 - cov[block].trace() / cov[block].sum()),
                    common / (common + errors.sum()),
                    loadings @ loadings * total[f, f] / total[block].trace(),
                    common / total[block].sum(),
                    common / cov[block].sum(),
                )
        return found

    def releases(self) -> dict[str, Floats]:
        """For each equality, how the moments (groups, k) move when it alone is released."""
        at = self.model.expand(self.theta)
        slopes = np.array([group.slopes[0] for group in at])
        found = {}
        firsts: dict[int, str] = {}
        for g, (end, structure, theta) in enumerate(self.groups()):
            for term in (term for term in structure.table.terms if term.value is None):
                name = term.name + end
                if (first := firsts.setdefault(self.model.positions[name], name)) != name:
                    found[f"{first} == {name}"] = alone = np.zeros_like(slopes[:, 0])
                    alone[g] = structure.slopes_of([term], theta[0])[0]
        tangent = Tangent.of(self.model, self.theta, at)
        if tangent.npar + self.model.constraints.equal.sum() > len(self.model.names):
            raise InputError("Some constraints follow from the others. Remove those to test them.")
        for i, normal in tangent.normals.items():
            if self.model.constraints.equal[i]:
                found[self.model.constraint_names[i]] = normal[0] @ slopes
        return found

    def score_weights(self, data: tuple[Samples, ...], bartlett: bool) -> list[Floats]:
        """Each group's weights (q, factors) for a complete row."""
        return [
            _weights(structure, theta, Patterns.complete(group.cov[0]), bartlett)[0]
            for (_, structure, theta), group in zip(self.groups(), data, strict=True)
        ]

    def factor_scores(self, data: tuple[Samples, ...], bartlett: bool) -> list[Floats]:
        """Each group's scores (N, factors), from whichever variables each row has."""
        found: list[Floats] = []
        for (_, structure, theta), group in zip(self.groups(), data, strict=True):
            assert group.values is not None
            q, means = structure.size, _means(structure, theta, group.centre[0])
            gaps = group.values[0] - group.offset(means[None, :q] if structure.has_means else None)
            patterns, scores = group.patterns, np.empty((group.nobs, len(structure.latent)))
            weights = _weights(structure, theta, patterns, bartlett)
            for weight, rows in zip(weights, patterns.members, strict=True):
                scores[rows] = means[q : q + scores.shape[1]] + np.nan_to_num(gaps[rows]) @ weight
            found.append(scores)
        return found


def _means(structure: PathStructure, theta: Floats, centre: Floats) -> Floats:
    """Of all variables. A model without means implies those of one with free intercepts for the
    observed variables: a factor's mean is then what its observed causes give it."""
    matrices, q = structure.matrices(theta), structure.size
    if structure.has_means:
        return structure.reduced_form(matrices)[0][0, :, -1]
    paths = matrices[0, 0, q:]
    return np.r_[centre, np.linalg.solve(np.eye(len(paths)) - paths[:, q:], paths[:, :q] @ centre)]


def _weights(structure: PathStructure, theta: Floats, patterns: Patterns, bartlett: bool) -> Floats:
    """The weights (patterns, q, factors) on the variables' distances from their means."""
    q, total = structure.size, structure.reduced_form(structure.matrices(theta))[1][0]
    weights = total[:, :q] @ patterns.precisions(total[:q, :q])[0]
    if bartlett:
        pairs = zip(weights, patterns.seen, strict=True)
        weights = np.array([_unbiased(structure, total, *pair) for pair in pairs])
    weights = weights[:, q : q + len(structure.latent)].mT
    if bartlett and np.isnan(weights).all():
        raise InputError(
            "Bartlett's scores need indicators of its own for every factor. Use the method "
            "'regression'."
        )
    return weights


def _unbiased(structure: PathStructure, total: Floats, weights: Floats, seen: Flags) -> Floats:
    """Undo the shrinkage in the regression ``weights`` (m, q) of a row that has ``seen``.

    A score is then unbiased given the factors that the row measures, and the observed variables
    that stand beside them in regressions. Any other factor's is NaN.
    """
    has = list(compress(structure.table.observed, seen))
    loadings = [term for term in structure.table.terms if term.operator == "=~"]
    given = {term.left for term in loadings if term.right in has}
    given |= set(has) - {term.right for term in loadings}
    rows = sorted(structure.place[name] for name in given)
    explained = invert_covariance((weights[rows] @ total[: structure.size, rows])[None])[0]
    unbiased = np.full_like(weights, np.nan)
    unbiased[rows] = total[np.ix_(rows, rows)] @ explained @ weights[rows]
    return unbiased
