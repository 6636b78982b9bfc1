"""What a model hands over to get its standard errors: each row's influence on the estimates.

To first order, an estimate's error is the weighted mean of its influence function. The leverage of
row i is the matrix ``L_i`` by which that error feeds back into the row's own influence. The
leverages sum to the identity, and they say how far the fit has shrunk each row's residual.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.inference.cr2 import ClusterTotals, cr2
from momentlab.numerics.algebra import group_sums, unit_diagonal


class Influence(ABC):
    """Influence functions ``values`` (n, p), under ``weights`` (n,) that sum to one."""

    values: Floats
    weights: Floats

    @abstractmethod
    def leverages(self) -> Iterator[Floats]:
        """Column j of every row's leverage, (n, p), for each parameter j in turn."""

    def own_leverages(self) -> Floats:
        """The diagonal of every row's leverage, (n, p)."""
        return np.column_stack([part[:, j] for j, part in enumerate(self.leverages())])

    @abstractmethod
    def cluster_totals(self, clusters: Ints) -> ClusterTotals:
        """Each cluster's part in the estimates' error, with the shrinkage undone as by CR2."""


@dataclass(frozen=True, eq=False)
class RegressionInfluence(Influence):
    """``pulls * residuals``, where ``pulls`` (n, p) is the estimates' response to each error.

    For least squares the pulls are ``X inv(X' W X)``. Several means are one column of pulls, all
    ones, with a column of ``residuals`` each.
    """

    pulls: Floats
    residuals: Floats
    regressors: Floats
    weights: Floats

    @classmethod
    def of_means(cls, residuals: Floats, weights: Floats) -> "RegressionInfluence":
        """For the weighted means of the columns of ``residuals`` (n, p)."""
        ones = np.ones((len(residuals), 1))
        return cls(ones, residuals, ones, weights)

    @cached_property
    def values(self) -> Floats:  # type: ignore[override]
        return self.pulls * self.residuals

    def leverages(self) -> Iterator[Floats]:
        loadings, means = self.pulls * self.weights[:, None], self.residuals.shape[1]
        if means > 1:
            return (loadings * axis for axis in np.eye(means))
        return (loadings * column[:, None] for column in self.regressors.T)

    def own_leverages(self) -> Floats:
        own = self.pulls * self.regressors * self.weights[:, None]
        return np.broadcast_to(own, self.values.shape)

    def cluster_totals(self, clusters: Ints) -> ClusterTotals:
        return cr2(self.pulls, self.residuals, self.weights, clusters)


@dataclass(frozen=True, eq=False)
class ScaledInfluence(RegressionInfluence):
    """A weighted regression, each of whose rows was multiplied by the root of its weight."""

    roots: Floats

    def cluster_totals(self, clusters: Ints) -> ClusterTotals:
        # CR2 takes the errors for equally variable before they were scaled.
        roots, weights = self.roots[:, None], self.weights * self.roots**2
        return cr2(self.pulls / roots, self.residuals / roots, weights, clusters)


@dataclass(frozen=True, eq=False)
class MomentInfluence(Influence):
    """``response @ g_i`` for any moments g (n, q), where ``response`` is ``inv(G' W G) G' W``.

    ``slopes`` yields the moments' derivatives (n, q), one parameter at a time.
    """

    moments: Floats
    slopes: Callable[[], Iterable[Floats]]
    response: Floats
    weights: Floats

    @cached_property
    def values(self) -> Floats:  # type: ignore[override]
        return self.moments @ self.response.T

    def leverages(self) -> Iterator[Floats]:
        return (slope @ self.response.T * self.weights[:, None] for slope in self.slopes())

    def cluster_totals(self, clusters: Ints) -> ClusterTotals:
        """CR2 of the regression in which each cluster has the same leverage and the same total.

        That has p rows for each cluster, from the eigenvectors of its leverage. A regression's
        leverages are symmetric in the units of the estimates' variance, so these are made so.
        """
        root = self._working_root()
        inverse = np.linalg.inv(root)
        leverage = np.stack([group_sums(part, clusters) for part in self.leverages()], axis=2)
        leverage = inverse @ leverage @ root
        shares, axes = np.linalg.eigh((leverage + leverage.mT) / 2)
        lengths = np.sqrt(np.maximum(shares, 1e-12))
        totals = group_sums(self.values * self.weights[:, None], clusters) @ inverse.T
        pulls = (axes.mT * lengths[..., None]).reshape(-1, len(root)) @ root.T
        residuals = (np.vecmat(totals, axes) / lengths).reshape(-1, 1)
        members = np.repeat(np.arange(len(totals)), len(root))
        return cr2(pulls, residuals, np.ones(len(pulls)), members)

    def _working_root(self) -> Floats:
        """C with ``C C'`` proportional to the estimates' variance if the rows were independent.

        The equations of least squares or a likelihood have a symmetric Jacobian, whose inverse is
        that variance. For others it is estimated from the rows.
        """
        variance = (self.values.T * self.weights**2) @ self.values
        if self.response.shape[0] == self.response.shape[1]:
            bread = self.response * np.sign(self.response[0, 0])
            if (bread.diagonal() > 0).all():
                scaled = unit_diagonal(bread)[0]
                if np.allclose(scaled, scaled.T, atol=1e-6) and np.linalg.eigvalsh(scaled)[0] > 0:
                    variance = bread
        correlation, scale = unit_diagonal(variance)
        sizes, directions = np.linalg.eigh(correlation)
        return np.asarray(scale[:, None] * directions * np.sqrt(np.maximum(sizes, 1e-10)))
