"""The interface of a variance estimator, which has one class for each kind of rows.

Each sums the rows into units that are taken for independent: rows, clusters or blocks. Weight
matrices are the units' second moments, and GEL gives a probability to each unit.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import MomentlabWarning
from momentlab.core.results import TestResult
from momentlab.inference.influence import Influence
from momentlab.inference.whitening import squared_length
from momentlab.numerics.algebra import column_means, combine

# Fewer degrees of freedom than this leave a standard error next to unknown.
FEW_DF = 3


class StandardErrors(NamedTuple):
    """The estimates' covariance (p, p), their degrees of freedom (p,), and any warnings."""

    cov: Floats
    df: Floats
    notices: tuple[MomentlabWarning, ...] = ()


@dataclass(frozen=True, eq=False)
class Rows(ABC):
    """n rows. With ``plain``, inference keeps to the textbook's sandwich and the normal."""

    n: int
    plain: bool = field(default=False, kw_only=True)
    # The name of the default, which results report as their ``cov_type``.
    default_type: ClassVar[str]

    @property
    def textbook(self) -> bool:
        """Whether inference is by `covariance` and the normal distribution."""
        return self.plain

    @property
    def cov_type(self) -> str:
        """The kind of standard error."""
        return "plain" if self.plain else self.default_type

    @property
    def overlap(self) -> int:
        """The number of units that each row is in."""
        return 1

    @property
    @abstractmethod
    def df(self) -> float:
        """The degrees of freedom of `covariance`."""

    @property
    @abstractmethod
    def units(self) -> str:
        """Such as "20 clusters", for a message."""

    @abstractmethod
    def sums(self, x: Floats) -> Floats:
        """The units' sums (b, k) of x (n, k)."""

    @abstractmethod
    def spread(self, weights: Floats) -> Floats:
        """For each row, the total of its units' ``weights`` (b,): the adjoint of `sums`."""

    @abstractmethod
    def explanation(self) -> str:
        """A sentence on the standard errors, for a paper."""

    def covariance(self, x: Floats, center: bool = True) -> Floats:
        """The textbook estimate of n times the variance of the columns' means."""
        units = self.sums(x - column_means(x) if center else x)
        return units.T @ units / (self.n * self.overlap)

    def covariance_of(self, x: Floats, combinations: Floats, center: bool = True) -> Floats:
        """`covariance` of the ``combinations`` (m, k) of the columns."""
        return self.covariance(combine(x, combinations.T), center)

    def mean_variance(self, x: Floats) -> Floats:
        """The variance (k, k) of the means of x (n, k)."""
        return self.covariance(x) / self.n

    def standard_errors(self, influence: Influence, names: Sequence[str]) -> StandardErrors:
        """Those of the estimates that have this influence."""
        return StandardErrors(self.mean_variance(influence.values), np.full(len(names), math.inf))

    def null_variance(self, x: Floats) -> tuple[Floats, float]:
        """The variance of means that are zero by hypothesis, and its degrees of freedom."""
        return self.covariance(x) / self.n, math.inf

    def test(self, x: Floats) -> TestResult:
        """Test that the columns' means are zero."""
        variance, df = self.null_variance(x)
        return TestResult.wald(squared_length(column_means(x), variance), x.shape[1], df)
