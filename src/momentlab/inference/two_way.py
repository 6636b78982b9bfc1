"""Rows that are related if they share either of two clusters, such as a firm or a year."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats, Ints
from momentlab.core.errors import DataWarning, InputError, MomentlabWarning
from momentlab.inference.clustered import ClusteredRows
from momentlab.inference.influence import Influence
from momentlab.inference.rows import Rows, StandardErrors
from momentlab.numerics.algebra import unit_diagonal

EXPLANATION = "Standard errors are clustered two ways, as in Cameron, Gelbach and Miller (2011)"


def intersections(first: Ints, second: Ints) -> Ints:
    """Each row's pair of clusters, as a number from 0."""
    return np.asarray(pd.factorize(first * (second.max() + 1) + second)[0])


def combined(first: Floats, second: Floats, both: Floats) -> tuple[Floats, bool]:
    """``first + second - both``, and whether negative eigenvalues had to be set to zero."""
    total = first + second - both
    if not (total.size and np.isfinite(total).all()):
        return total, False
    scale = unit_diagonal(first + second)[1]
    sizes, axes = np.linalg.eigh(total / np.outer(scale, scale))
    if sizes[0] > -1e-10:
        return total, False
    return (axes * np.maximum(sizes, 0.0)) @ axes.T * np.outer(scale, scale), True


def combined_errors(parts: Sequence[StandardErrors]) -> StandardErrors:
    """From the errors by each kind of cluster and by their intersections, in that order."""
    cov, repaired = combined(*(part.cov for part in parts))
    notices: list[MomentlabWarning] = [*parts[0].notices, *parts[1].notices]
    if repaired:
        notices.append(
            DataWarning(
                "The two-way clustered variance had negative eigenvalues, which were set to zero. "
                "That happens when one way has few clusters, or has a dummy for each."
            )
        )
    return StandardErrors(cov, np.minimum(parts[0].df, parts[1].df), tuple(notices))


@dataclass(frozen=True, eq=False)
class TwoWayRows(Rows):
    """The variance by each kind of cluster, less that by their intersections.

    Each of the three is that of `ClusteredRows`. The degrees of freedom are the fewer of two.
    """

    first: Ints
    second: Ints
    default_type = "cr2"

    @cached_property
    def _parts(self) -> list[ClusteredRows]:
        codes = self.first, self.second, intersections(self.first, self.second)
        return [ClusteredRows(self.n, each, plain=self.plain) for each in codes]

    @property
    def df(self) -> float:
        return min(part.df for part in self._parts)

    @property
    def units(self) -> str:
        return f"{self._parts[0].count} by {self._parts[1].count} clusters"

    def sums(self, x: Floats) -> Floats:
        raise InputError(
            "Two-way clusters do not split the rows into independent groups, which continuous "
            "updating, likelihoods, implied probabilities and bias correction need. Use one way."
        )

    def spread(self, weights: Floats) -> Floats:
        return self.sums(weights)

    def explanation(self) -> str:
        if self.plain:
            return f"{EXPLANATION}."
        return f"{EXPLANATION}, each with the CR2 of Bell and McCaffrey (2002)."

    def covariance(self, x: Floats, center: bool = True) -> Floats:
        return combined(*(part.covariance(x, center) for part in self._parts))[0]

    def mean_variance(self, x: Floats) -> Floats:
        return combined(*(part.mean_variance(x) for part in self._parts))[0]

    def standard_errors(self, influence: Influence, names: Sequence[str]) -> StandardErrors:
        return combined_errors([part.standard_errors(influence, names) for part in self._parts])

    def null_variance(self, x: Floats) -> tuple[Floats, float]:
        variances, dfs = zip(*(part.null_variance(x) for part in self._parts), strict=True)
        return combined(*variances)[0], min(dfs)
