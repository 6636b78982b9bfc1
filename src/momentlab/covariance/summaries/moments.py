"""Moments of ``m = vech(z z') - vech(Sigma)``, for a batch of samples.

In a model with means, z itself stands first in m. The sixth moments are only ever needed
contracted to a vector, so their tensor is never formed.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.batches import slices
from momentlab.covariance.structures.structure import stack_moments
from momentlab.numerics.algebra import (
    block_diagonal,
    diagonal,
    invert_covariance,
    normal_fourth,
    products,
    solve,
    triangle,
    vech,
)

_SLICE = 1 << 20


class Moments(Protocol):
    """What the bias needs of a distribution."""

    @property
    def third(self) -> Floats:
        """``E[m z']``, of shape (samples, k, q)."""

    @property
    def fourth(self) -> Floats:
        """``C = E[m m']``, of shape (samples, k, k)."""

    def sixth(self, form: Floats) -> Floats:
        """``E[m m' P m]``, of shape (samples, k), for symmetric P of shape (samples, k, k)."""


def contributions(z: Floats, means: bool) -> Floats:
    """Each row's part in the moments: (..., q) becomes (..., k)."""
    return np.concatenate([z, products(z)], axis=-1) if means else products(z)


class SampleMoments:
    """The moments of centred data (samples, N, q), with equal or given probabilities."""

    def __init__(
        self, values: Floats, probabilities: Floats | None = None, means: bool = False
    ) -> None:
        self.values, self._means = values, means
        # Each row's probability, in units of 1 / N.
        self._weights = (
            None if probabilities is None else probabilities[..., None] * values.shape[1]
        )
        weighted = values if self._weights is None else values * self._weights
        self.cov: Floats = weighted.mT @ values / values.shape[1]
        self._mean = weighted.mean(axis=1) if means else None

    def _pieces(self, explained: Floats | None = None) -> Iterator[tuple[Floats, Floats, Floats]]:
        """z, m and m times its weight, a slice of observations at a time."""
        cov = self.cov if explained is None else self.cov - explained @ self.cov
        mean = stack_moments(self._mean, cov)[:, None]
        for part in slices(self.values.shape[1], _SLICE // mean.shape[-1], "Higher moments"):
            z = self.values[:, part]
            m = contributions(z, self._means)
            m -= mean
            if explained is not None:
                m -= contributions(z @ explained.mT, self._means)
            yield z, m, m if self._weights is None else m * self._weights[:, part]

    @cached_property
    def third(self) -> Floats:
        return self._average(weighted.mT @ z for z, _, weighted in self._pieces())

    @cached_property
    def fourth(self) -> Floats:
        return self._average(weighted.mT @ m for _, m, weighted in self._pieces())

    @cached_property
    def optimal_weight(self) -> Floats:
        """``C^-1``; NaN where C is singular."""
        weight = invert_covariance(self.fourth)
        # A constant product has a tiny variance from rounding error, which must count as zero.
        sizes = contributions(diagonal(self.cov), self._means)
        weight[(diagonal(self.fourth) < 1e-20 * sizes).any(axis=1)] = np.nan
        return weight

    def sixth(self, form: Floats) -> Floats:
        return self._average(np.vecmat(np.vecdot(m @ form, m), w) for _, m, w in self._pieces())

    def fourth_given(self, exogenous: tuple[int, ...]) -> Floats:
        """C without the part of the data's projection on the exogenous variables."""
        if not exogenous:
            return self.fourth
        x = list(exogenous)
        explained = np.zeros_like(self.cov)
        explained[:, :, x] = solve(self.cov[:, x][:, :, x], self.cov[:, x]).mT
        return self._average(weighted.mT @ m for _, m, weighted in self._pieces(explained))

    def _average(self, sums: Iterator[Floats]) -> Floats:
        total = next(sums)
        for part in sums:
            total += part
        total /= self.values.shape[1]
        return total


class PairMoments(SampleMoments):
    """The same for one sample with NaN, whose covariances come from the available pairs.

    A row's m is zero for a pair that it lacks, and otherwise scaled up by the pair's rarity.
    """

    def __init__(self, values: Floats, cov: Floats, pairs: Floats) -> None:
        self.values, self.cov, self._pairs, self._counts = values, cov, pairs, vech(pairs)

    def _pieces(self, explained: Floats | None = None) -> Iterator[tuple[Floats, Floats, Floats]]:
        nobs = self.values.shape[1]
        for part in slices(nobs, _SLICE // len(self._counts), "Higher moments"):
            z = self.values[:, part]
            m = np.nan_to_num(products(z) - vech(self.cov)) * nobs / np.maximum(self._counts, 1)
            yield z, m, m

    @cached_property
    def optimal_weight(self) -> Floats:
        """No weight goes to a pair that no row has."""
        weight, seen = np.zeros_like(self.fourth), np.ix_(self._counts > 0, self._counts > 0)
        weight[0][seen] = invert_covariance(self.fourth[0][seen][None])[0]
        return weight

    def centring_bias(self, sigma: Floats) -> Floats:
        """N times the bias (1, k) that measuring each variable from its own mean gives."""
        own = 1 / np.maximum(diagonal(self._pairs), 1)
        loss = own[:, None] + own - self._pairs * np.outer(own, own)
        return -self.values.shape[1] * vech(sigma * loss)

    def centred_weight(self, form: Floats) -> Floats:
        """As `bias._centred_weight`, where T and L depend on which values a row has."""
        nobs, q = self.values.shape[1:]
        rarity = nobs / np.maximum(self._pairs, 1)
        third = self._average(m.mT @ np.nan_to_num(z) for z, m, _ in self._pieces())
        pulled = (form @ third * diagonal(rarity))[0]
        # Entry (t, s): column s of P T at the pair (t, s), which z_t times the mean of s moves.
        moved = pulled[triangle(q).position, np.arange(q)] * rarity * (1 + np.eye(q))

        def summed(z: Floats, m: Floats) -> Floats:
            seen, z = np.isfinite(z), np.nan_to_num(z)
            crossed = z.T @ (m @ pulled * seen) * rarity
            return np.vecdot(z @ moved, seen) @ m + vech(crossed + crossed.T)

        return self._average(summed(z[0], m[0]) for z, m, _ in self._pieces())[None]

    def overlap(self) -> Floats:
        """The factor by which the missing values change each entry of C."""
        seen = products(np.isfinite(self.values[0]).astype(float)) / np.maximum(self._counts, 1)
        return len(seen) * seen.T @ seen


def normal_variance(sigma: Floats, means: bool) -> Floats:
    """C for normal data."""
    return block_diagonal([sigma] * means + [normal_fourth(sigma)])
