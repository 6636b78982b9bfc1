"""How the rows depend on one another, and so how they are summed into units.

A unit is a row, a cluster or a block. Weight matrices are the units' second moments, and GEL
gives a probability to each unit.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats, Ints
from momentlab.core.errors import InputError
from momentlab.core.results import TestResult
from momentlab.inference.long_run import mean_variance, zero_means
from momentlab.moments.conditions import column_means
from momentlab.moments.whitening import squared_length
from momentlab.numerics.blocks import block_means, observation_weights


@dataclass(frozen=True, eq=False)
class Rows:
    """Independent rows. ``reason`` says why they are taken to be as they are.

    ``plain`` keeps `variance` and `test` to the textbook formulas, whatever the kind of rows.
    """

    n: int
    reason: str
    plain: bool = field(default=False, kw_only=True)

    @property
    def textbook(self) -> bool:
        """Whether inference is by `covariance` and the normal distribution."""
        return self.plain or type(self) is Rows

    @property
    def overlap(self) -> int:
        """The number of units that each row is in."""
        return 1

    @property
    def information(self) -> float:
        """The degrees of freedom of `covariance`."""
        return self.n - 1

    def regression_df(self, y: Floats, x: Floats) -> float:
        """How many independent observations a regression of y's units on x's is worth."""
        return self.information

    def describe(self) -> str:
        """For the summary."""
        return f"independent ({self.reason})"

    def sums(self, x: Floats) -> Floats:
        """The units' sums (b, k) of x (n, k)."""
        return x

    def spread(self, weights: Floats) -> Floats:
        """For each row, the total of its units' ``weights`` (b,): the adjoint of `sums`."""
        return weights

    def covariance(self, x: Floats, center: bool = True) -> Floats:
        """The textbook estimate of n times the variance of the columns' means."""
        units = self.sums(x - column_means(x) if center else x)
        return units.T @ units / (self.n * self.overlap)

    def variance(self, x: Floats) -> tuple[Floats, Floats]:
        """The variance of the means for inference, and each column's degrees of freedom."""
        return self.covariance(x) / self.n, np.full(x.shape[1], math.inf)

    def null_variance(self, x: Floats) -> tuple[Floats, float]:
        """The variance of means that are zero by hypothesis, and its degrees of freedom."""
        return self.covariance(x) / self.n, math.inf

    def test(self, x: Floats) -> TestResult:
        """Test that the columns' means are zero."""
        variance, df = self.null_variance(x)
        return TestResult.wald(squared_length(column_means(x), variance), x.shape[1], df)


@dataclass(frozen=True, eq=False)
class Clusters(Rows):
    """Independent clusters, numbered from zero by ``codes``."""

    codes: Ints
    count: int

    @classmethod
    def of(cls, labels: Any, reason: str) -> "Clusters":
        """From a label for each row."""
        codes, distinct = pd.factorize(labels)
        if (codes < 0).any():
            raise InputError(
                f"cluster is missing in {(codes < 0).sum()} rows. Fill it, or drop those rows."
            )
        if len(distinct) < 2:
            raise InputError("All rows are in one cluster, but standard errors need several.")
        return cls(len(codes), reason, codes, len(distinct))

    @property
    def information(self) -> float:
        return self.count - 1

    def describe(self) -> str:
        return f"{self.count} clusters ({self.reason})"

    def sums(self, x: Floats) -> Floats:
        return (
            np.array([np.bincount(self.codes, column) for column in x.T]).reshape(-1, self.count).T
        )

    def spread(self, weights: Floats) -> Floats:
        return weights[self.codes]

    def variance(self, x: Floats) -> tuple[Floats, Floats]:
        """Satterthwaite's degrees of freedom: a few clusters may hold most of the variation."""
        if self.plain:
            return super().variance(x)
        variance = self.covariance(x) / self.n * self.count / (self.count - 1)
        return variance, np.maximum(self._effective_count(x - column_means(x)) - 1, 1.0)

    def _effective_count(self, x: Floats) -> Floats:
        """How many equal clusters each centred column is worth.

        Correlation within clusters gives the large ones a still larger share of the variance.
        The count takes half of that loss: with all of it, and the allowance for leverage, 95%
        intervals cover 99% or more when one cluster dominates.
        """
        squares, sizes = self.sums(x**2) + 1e-300, np.bincount(self.codes)[:, None]
        products = ((self.sums(x) ** 2 - squares) / sizes).sum(axis=0)
        correlation = products / ((squares * (1 - 1 / sizes)).sum(axis=0) + 1e-300)
        variances = np.stack([squares, squares * (1 + (sizes - 1) * np.clip(correlation, 0, 1))])
        shares = variances / variances.sum(axis=1, keepdims=True)
        return np.asarray((1 / (shares**2).sum(axis=1)).mean(axis=0))

    def null_variance(self, x: Floats) -> tuple[Floats, float]:
        """Hotelling's, on the clusters' sums. Unequal clusters make his test only more cautious."""
        if self.plain:
            return super().null_variance(x)
        sums = self.sums(x)
        sums = sums - column_means(sums)
        return sums.T @ sums / self.n**2 * self.count / (self.count - 1), self.count - 1


@dataclass(frozen=True, eq=False)
class Blocks(Rows):
    """A time series, in overlapping blocks of ``length`` that run off both ends.

    Every row is then in as many blocks as any other, and `covariance` is Newey and West's.
    """

    length: int

    @property
    def overlap(self) -> int:
        return self.length

    @property
    def information(self) -> float:
        # n over the sum of the squared Bartlett weights.
        return self.n / (2 * self.length / 3 + 1 / (3 * self.length))

    def regression_df(self, y: Floats, x: Floats) -> float:
        """Fewer if the series outlast the blocks, by Bartlett's formula for a correlation."""
        if self.length == 1:
            return self.information
        first, second = (_autocorrelations(self.sums(z - column_means(z))) for z in (y, x))
        found = self.n / max(2 * float(first @ second) - 1, 1.0)
        return min(self.information, max(found, 2.0 * x.shape[1]))

    def describe(self) -> str:
        return f"a series, in blocks of {self.length} ({self.reason})"

    def sums(self, x: Floats) -> Floats:
        if self.length == 1:
            return x
        if not x.size:
            return np.empty((self.n + self.length - 1, 0))
        ends = np.zeros((self.length - 1, x.shape[1]))
        return block_means(np.vstack([ends, x, ends]), self.length) * self.length

    def spread(self, weights: Floats) -> Floats:
        if self.length == 1:
            return weights
        pad = self.length - 1
        return observation_weights(weights, self.n + 2 * pad, self.length)[pad:-pad] * self.length

    def variance(self, x: Floats) -> tuple[Floats, Floats]:
        if self.plain:
            return super().variance(x)
        found = mean_variance(x[None])
        return found.variance[0], found.df[0]

    def test(self, x: Floats) -> TestResult:
        if self.plain:
            return super().test(x)
        statistic, df, pvalue = (float(part[0]) for part in zero_means(x[None]))
        return TestResult(statistic, x.shape[1], pvalue, df)


def _autocorrelations(x: Floats) -> Floats:
    """The columns' average, from lag 0 to a quarter of the length."""
    total = np.zeros(len(x) // 4 + 1)
    for column in x.T:
        sums = np.fft.irfft(np.abs(np.fft.rfft(column, 2 ** (2 * len(x)).bit_length())) ** 2)
        total += sums[: len(total)] / (sums[0] + 1e-300)
    return total / x.shape[1]
