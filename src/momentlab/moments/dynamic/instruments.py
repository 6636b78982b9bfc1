"""The units' instrument matrices, which are mostly zeros and are never formed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints


class Instrument(NamedTuple):
    """One column, which in each of its ``equations`` holds that row of the ``sources``.

    ``variable`` is what it is made from, and is empty for a time effect.
    """

    name: str
    variable: str
    in_levels: bool
    equations: Ints
    sources: Ints


@dataclass(frozen=True, eq=False)
class Instruments:
    """Z_i, of e equations by q columns, for each of n units.

    Attributes
    ----------
    sources : (s, n)
        Each variable in each period, held once however many equations use it. Zero if missing.
    used : (e, n)
        Which equations each unit has. Arguments of the methods must be zero in the others.
    """

    columns: Sequence[Instrument]
    sources: Floats
    used: Flags

    @cached_property
    def _entries(self) -> list[tuple[Ints, Ints]]:
        """For each equation, its columns that are not zero, and their sources."""
        equations = np.concatenate([column.equations for column in self.columns])
        sources = np.concatenate([column.sources for column in self.columns])
        sizes = [len(column.equations) for column in self.columns]
        columns = np.repeat(np.arange(len(sizes)), sizes)
        return [(columns[equations == e], sources[equations == e]) for e in range(len(self.used))]

    def subset(self, kept: Flags) -> Self:
        """With only the flagged columns."""
        columns = [column for column, keep in zip(self.columns, kept, strict=True) if keep]
        return type(self)(columns, self.sources, self.used)

    def by_unit(self, u: Floats) -> Floats:
        """Each unit's ``Z_i' u_i``, (n, q), for u (e, n)."""
        products = np.zeros((len(self.columns), u.shape[1]))
        for row, (columns, sources) in zip(u, self._entries, strict=True):
            products[columns] += self.sources[sources] * row
        return products.T

    def total(self, x: Floats, weights: Floats) -> Floats:
        """The weighted sum of the units' ``Z_i' X_i``, (q, k), for x (k, e, n)."""
        total = np.zeros((len(self.columns), len(x)))
        for e, (columns, sources) in enumerate(self._entries):
            total[columns] += self.sources[sources] @ (x[:, e] * weights).T
        return total

    def combined(self, coefficients: Floats) -> Floats:
        """Each unit's ``Z_i coefficients``, (e, n), also in the equations that it lacks."""
        return np.array([coefficients[j] @ self.sources[sources] for j, sources in self._entries])

    def gram(self, covariance: Floats) -> Floats:
        """The mean of ``Z_i' covariance Z_i``, (q, q), for a sparse symmetric matrix (e, e)."""
        half = np.zeros((len(self.columns),) * 2)
        for e, f in np.argwhere(np.triu(covariance)):
            (left, left_sources), (right, right_sources) = self._entries[e], self._entries[f]
            shared = self.sources[left_sources] * (self.used[e] & self.used[f])
            factor = covariance[e, f] / (2 if e == f else 1)
            half[left[:, None], right] += factor * (shared @ self.sources[right_sources].T)
        return (half + half.T) / self.used.shape[1]
