"""What follows from the fit of a model in lavaan's syntax: standardized values, and its factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.covariance.estimation.inference import Bias
from momentlab.covariance.interpretation.derived import (
    Coefficients,
    Scaling,
    delta_method,
    path_structures,
)
from momentlab.covariance.structures.groups import Groups, suffix
from momentlab.covariance.structures.paths import PathStructure
from momentlab.covariance.summaries.samples import PickledWithoutCache, Samples
from momentlab.inference.sandwich import sandwich
from momentlab.numerics.algebra import diagonal, invert_covariance


class Standardized(NamedTuple):
    """Uncorrected values, their covariance, and the bias to subtract, if any."""

    values: Floats
    cov: Floats
    bias: Floats | None

    @property
    def corrected(self) -> Floats:
        return self.values if self.bias is None else self.values - self.bias


@dataclass(frozen=True, eq=False)
class Solution(PickledWithoutCache):
    """One estimate, as a batch of one. ``given_x`` says that inference conditions on predictors."""

    model: Groups
    theta: Floats
    cov: Floats
    bias: Bias | None
    given_x: bool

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
        cov = sandwich(slopes, self.cov)[0]
        # A constant, such as a factor's variance of 1, is left with rounding error.
        constant = diagonal(cov) < 1e-16 * np.maximum(values[0] ** 2, 1e-16)
        cov[constant], cov[:, constant] = 0.0, 0.0
        if bias is None or self.bias is None:
            return Standardized(values[0], cov, None)
        return Standardized(values[0], cov, np.where(constant | self.bias.withheld, 0.0, bias[0]))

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

    def reliability(self, covs: list[Floats]) -> dict[str, tuple[float, float, float]]:
        """Alpha, omega and the average variance extracted, for sums of a factor's indicators."""
        found = {}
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
                found[factor + end] = (
                    count / (count - 1) * (1 - cov[block].trace() / cov[block].sum()),
                    loadings.sum() ** 2 * total[f, f] / total[block].sum(),
                    loadings @ loadings * total[f, f] / total[block].trace(),
                )
        return found

    def factor_scores(self, data: tuple[Samples, ...], bartlett: bool) -> list[Floats]:
        """Each group's scores (N, factors), from whichever variables each row has."""
        found: list[Floats] = []
        for (_, structure, theta), group in zip(self.groups(), data, strict=True):
            assert group.values is not None
            effects, total = (x[0] for x in structure.reduced_form(structure.matrices(theta)))
            q, factors = structure.size, structure.size + np.arange(len(structure.latent))
            means = effects[:, -1] if structure.has_means else np.zeros(len(total))
            gaps = group.values[0] - group.offset(means[None, :q] if structure.has_means else None)
            patterns, scores = group.patterns, np.empty((group.nobs, len(factors)))
            weights = total[:, :q] @ patterns.precisions(total[:q, :q])[0]
            for weight, seen, rows in zip(weights, patterns.seen, patterns.members, strict=True):
                used = _unbiased(structure, total, weight, seen) if bartlett else weight
                scores[rows] = means[factors] + np.nan_to_num(gaps[rows]) @ used[factors].T
            if bartlett and np.isnan(scores).all():
                raise InputError(
                    "Bartlett's scores need indicators of its own for every factor. Use the "
                    "method 'regression'."
                )
            found.append(scores)
        return found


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
