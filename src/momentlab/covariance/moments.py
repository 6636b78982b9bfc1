"""Moments of ``m = vech(z z') - vech(Sigma)``, for a batch of samples.

The sixth moments are only ever needed contracted to a vector, so their tensor is never formed.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.batches import slices
from momentlab.numerics.algebra import diagonal, invert_covariance, products, solve, vech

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


class SampleMoments:
    """The moments of centred data (samples, N, q), with equal or given probabilities."""

    def __init__(self, values: Floats, probabilities: Floats | None = None) -> None:
        self.values = values
        if probabilities is None:
            probabilities = np.full(values.shape[:2], 1 / values.shape[1])
        self._probabilities = probabilities[..., None]
        self.cov = (values * self._probabilities).mT @ values

    def _pieces(self, explained: Floats | None = None) -> Iterator[tuple[Floats, Floats, Floats]]:
        """z, m and m times its probability, a slice of observations at a time."""
        mean = vech(self.cov if explained is None else self.cov - explained @ self.cov)[:, None]
        for part in slices(self.values.shape[1], _SLICE // mean.shape[-1], "Higher moments"):
            z = self.values[:, part]
            m = products(z)
            m -= mean
            if explained is not None:
                m -= products(z @ explained.mT)
            yield z, m, m * self._probabilities[:, part]

    @cached_property
    def third(self) -> Floats:
        return _total(weighted.mT @ z for z, _, weighted in self._pieces())

    @cached_property
    def fourth(self) -> Floats:
        return _total(weighted.mT @ m for _, m, weighted in self._pieces())

    @cached_property
    def optimal_weight(self) -> Floats:
        """``C^-1``; NaN where C is singular."""
        weight = invert_covariance(self.fourth)
        # Rounding error is all the variance that a constant product has.
        weight[(diagonal(self.fourth) < 1e-20 * products(diagonal(self.cov))).any(axis=1)] = np.nan
        return weight

    def sixth(self, form: Floats) -> Floats:
        return _total(np.vecmat(np.vecdot(m @ form, m), w) for _, m, w in self._pieces())

    def fourth_given(self, exogenous: tuple[int, ...]) -> Floats:
        """C without the products of the data's projection on the exogenous variables."""
        if not exogenous:
            return self.fourth
        x = list(exogenous)
        explained = np.zeros_like(self.cov)
        explained[:, :, x] = solve(self.cov[:, x][:, :, x], self.cov[:, x]).mT
        return _total(weighted.mT @ m for _, m, weighted in self._pieces(explained))


def _total(parts: Iterator[Floats]) -> Floats:
    total = next(parts)
    for part in parts:
        total += part
    return total
