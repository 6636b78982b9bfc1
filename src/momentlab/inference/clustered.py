"""Rows in independent clusters, such as the units of a panel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.core.errors import DataWarning, MomentlabWarning, named
from momentlab.inference.cr2 import ClusterTotals
from momentlab.inference.influence import Influence, RegressionInfluence
from momentlab.inference.rows import FEW_DF, Rows, StandardErrors
from momentlab.numerics.algebra import column_means, group_sums

# A variance that misses more than this share of the truth, by construction, draws a warning.
_UNSEEN = 0.1

EXPLANATION = (
    "Standard errors are clustered, with the bias reduction (CR2) and the degrees of freedom of "
    "Bell and McCaffrey (2002)."
)


@dataclass(frozen=True, eq=False)
class ClusteredRows(Rows):
    """CR2 with Bell and McCaffrey's degrees of freedom; see `cr2`. ``codes`` count from zero.

    The plain variance is ``sum(s_c s_c') / n^2`` over the clusters' sums, with no correction.
    """

    codes: Ints
    default_type = "cr2"

    @property
    def count(self) -> int:
        """The number of clusters."""
        return int(self.codes.max()) + 1

    @property
    def df(self) -> float:
        return self.count - 1

    @property
    def df_of_mean(self) -> float:
        """Bell and McCaffrey's degrees of freedom for a mean: `df`, or fewer if sizes differ."""
        means = RegressionInfluence.of_means(np.zeros((self.n, 1)), np.full(self.n, 1 / self.n))
        return float(means.cluster_totals(self.codes).df[0])

    @property
    def units(self) -> str:
        return f"{self.count} clusters"

    def sums(self, x: Floats) -> Floats:
        return group_sums(x, self.codes)

    def spread(self, weights: Floats) -> Floats:
        return weights[self.codes]

    def explanation(self) -> str:
        if self.plain:
            return "Standard errors are clustered, with no correction for a small sample."
        return EXPLANATION

    def mean_variance(self, x: Floats) -> Floats:
        if self.plain:
            return super().mean_variance(x)
        means = RegressionInfluence.of_means(x - column_means(x), np.full(self.n, 1 / self.n))
        totals = means.cluster_totals(self.codes).totals
        return totals.T @ totals

    def standard_errors(self, influence: Influence, names: Sequence[str]) -> StandardErrors:
        if self.plain:
            return super().standard_errors(influence, names)
        return from_totals(influence.cluster_totals(self.codes), names)

    def null_variance(self, x: Floats) -> tuple[Floats, float]:
        """Hotelling's, on the clusters' sums. Unequal clusters make his test only more cautious."""
        if self.plain:
            return super().null_variance(x)
        sums = self.sums(x)
        sums = sums - column_means(sums)
        return sums.T @ sums / self.n**2 * self.count / self.df, self.df


def from_totals(found: ClusterTotals, names: Sequence[str]) -> StandardErrors:
    """The variance that adjusted totals give, with warnings where too few clusters inform it."""
    notices: list[MomentlabWarning] = []
    if (alone := found.seen < 1 - _UNSEEN).any():
        notices.append(
            DataWarning(
                f"The standard error of {named(names, alone)} is too small: it rests on one "
                "cluster, which the model fits exactly, as with a dummy that marks it."
            )
        )
    if (few := (found.df < FEW_DF) & ~alone).any():
        notices.append(
            DataWarning(
                f"The standard error of {named(names, few)} rests on very few of the "
                f"{len(found.totals)} clusters, and has under {FEW_DF} degrees of freedom. Rely on "
                "the interval and not on the standard error."
            )
        )
    return StandardErrors(found.totals.T @ found.totals, found.df, tuple(notices))
