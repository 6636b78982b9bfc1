"""The data of one group, summarised, for a batch of samples."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.covariance.structures.structure import stack_moments
from momentlab.covariance.summaries.likelihood import Patterns
from momentlab.covariance.summaries.moments import PairMoments, SampleMoments
from momentlab.numerics.algebra import diagonal, unit_diagonal


@dataclass(frozen=True, eq=False)
class PickledWithoutCache:
    """A base for classes that are pickled without their cached properties."""

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True, eq=False)
class Samples(PickledWithoutCache):
    """Sample moments, and the data if they are known.

    Attributes
    ----------
    cov : (samples, q, q)
        With divisor N; from the available pairs if rows are incomplete.
    centre : (samples, q)
        The sample means, or zeros without ``demean``.
    has_means : bool
        Whether the means are among the moments that the model must fit.
    values : (samples, N, q) or None
        The data less ``centre``.
    pairs : (q, q) or None
        How many rows have each pair of variables, if some are incomplete. Such a batch has one
        sample, with NaN in ``values``.
    """

    cov: Floats
    centre: Floats
    nobs: int
    demean: bool
    has_means: bool = False
    values: Floats | None = None
    pairs: Floats | None = None

    @property
    def mean(self) -> Floats | None:
        """The means that the model must fit."""
        return self.centre if self.has_means else None

    @property
    def target(self) -> Floats:
        """The moments that the model must fit, (samples, k)."""
        return stack_moments(self.mean, self.cov)

    @cached_property
    def covered(self) -> Flags:
        """Which of those moments are observed in at least one row, (k,)."""
        counts = np.ones_like(self.cov[0]) if self.pairs is None else self.pairs
        return stack_moments(diagonal(counts) if self.has_means else None, counts) > 0

    @property
    def present(self) -> Flags:
        """Which variables some row has, (q,). A panel's group may lack whole periods."""
        return np.ones(self.cov.shape[-1], bool) if self.pairs is None else diagonal(self.pairs) > 0

    @property
    def rough_cov(self) -> Floats:
        """A positive definite matrix near `cov`, for starting values."""
        if self.pairs is None:
            return self.cov
        correlation, scale = unit_diagonal(self.cov[0])
        shortfall = max(0.05 - np.linalg.eigvalsh(correlation)[0], 0.0)
        return (self.cov + shortfall * np.diag(scale**2)) / (1 + shortfall)

    @cached_property
    def moments(self) -> SampleMoments:
        """The higher moments of the data."""
        assert self.values is not None
        if self.pairs is not None:
            return PairMoments(self.values, self.cov, self.pairs)
        return SampleMoments(self.values, means=self.has_means)

    @cached_property
    def patterns(self) -> Patterns:
        """The first sample, by which variables its rows have."""
        if self.pairs is None:
            return Patterns.complete(self.cov[0])
        assert self.values is not None
        return Patterns.of(self.values[0])

    def offset(self, mean: Floats | None) -> Floats:
        """A model's means for the first sample, in the coordinates of `values` and `patterns`."""
        return np.zeros_like(self.centre[0]) if mean is None else mean[0] - self.centre[0]


def summarise(values: Floats, demean: bool, has_means: bool = False) -> Samples:
    """Centre complete data of shape (samples, N, q), and take their covariances."""
    centre = values.mean(axis=1) if demean else np.zeros_like(values[:, 0])
    values = values - centre[:, None]
    nobs = values.shape[1]
    return Samples(values.mT @ values / nobs, centre, nobs, bool(demean), has_means, values)


def summarise_one(values: Floats, demean: bool, has_means: bool) -> Samples:
    """The same for one sample (N, q), which may have NaN."""
    seen = ~np.isnan(values)
    if seen.all():
        return summarise(values[None], demean, has_means)
    pairs = seen.T.astype(float) @ seen
    counts = np.maximum(pairs, 1)
    centre = np.nansum(values, axis=0) / diagonal(counts) if demean else np.zeros(len(pairs))
    values = values - centre
    filled = np.nan_to_num(values)
    cov = filled.T @ filled / counts
    # A variable that no row has gets a typical variance, which serves only as its unit.
    absent = ~seen.any(axis=0)
    cov[absent, absent] = cov.trace() / np.sum(~absent)
    return Samples(cov[None], centre[None], len(values), demean, has_means, values[None], pairs)


def standardise(group: Samples, kept: Sequence[int]) -> Samples:
    """One sample with means 0 and variances 1 (divisor N - 1), but for the ``kept`` columns."""
    assert group.values is not None
    values = group.values[0] + group.centre[0]
    scaled = group.present & ~np.isin(np.arange(values.shape[1]), kept)
    part = values[:, scaled]
    values[:, scaled] = (part - np.nanmean(part, axis=0)) / np.nanstd(part, axis=0, ddof=1)
    return summarise_one(values, group.demean, group.has_means)


def total(groups: Sequence[Samples]) -> int:
    """The number of observations in all groups."""
    return sum(group.nobs for group in groups)


def shares(groups: Sequence[Samples]) -> list[float]:
    """Each group's share of the observations."""
    return [group.nobs / total(groups) for group in groups]


def incomplete(groups: Sequence[Samples]) -> bool:
    """Whether some row lacks a value."""
    return any(group.pairs is not None for group in groups)


def unbalanced(groups: Sequence[Samples]) -> bool:
    """Whether some row lacks a value that others of its group have."""
    return any(
        group.pairs is not None and (diagonal(group.pairs)[group.present] < group.nobs).any()
        for group in groups
    )


def count_incomplete(groups: Sequence[Samples]) -> int:
    """How many rows lack a value."""
    return sum(int(np.isnan(group.moments.values).any(axis=2).sum()) for group in groups)


def count_moments(groups: Sequence[Samples]) -> int:
    """How many moments are observed, over all groups."""
    return sum(int(group.covered.sum()) for group in groups)
