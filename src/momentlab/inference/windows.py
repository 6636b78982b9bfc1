"""The windows over which observations are averaged, for series of shape (samples, n, k)."""

import math
from dataclasses import dataclass

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.blocks import block_count, block_means, observation_weights


@dataclass(frozen=True)
class Windows:
    """Blocks of ``length`` for the estimating equations and ``aux_length`` for the auxiliary.

    Both start at the same observations. Where the lengths differ, the longer blocks wrap
    around the end, so that there are as many as of the shorter. ``pad`` zeros at each end of
    the series turn blocks into kernel smoothing.
    """

    n: int
    length: int
    aux_length: int
    step: int = 1
    circular: bool = False
    pad: int = 0

    @property
    def count(self) -> int:
        """The number of blocks."""
        shorter = min(self.length, self.aux_length)
        return block_count(self.n + 2 * self.pad, shorter, self.step, self.circular)

    @property
    def draws(self) -> float:
        """The number of independent blocks that the overlapping ones amount to."""
        return min(1.5 * self.n / self.length, self.count)

    def means(self, x: Floats, length: int) -> Floats:
        """Block means (samples, count, k), for either of the two lengths."""
        if self.pad:
            x = np.pad(x, ((0, 0), (self.pad, self.pad), (0, 0)))
        wraps = self.circular or length > min(self.length, self.aux_length)
        return block_means(x, length, self.step, wraps)[:, : self.count]

    def deviations(self, x: Floats, length: int) -> Floats:
        """Centred block means, scaled so that their cross-product is a long-run variance."""
        if self.pad:
            return self.means(x - x.mean(axis=1, keepdims=True), length) * math.sqrt(
                length / self.n
            )
        means = self.means(x, length)
        count = means.shape[1]
        means -= means.sum(axis=1, keepdims=True) / count
        return means * math.sqrt(length / count)

    def spread(self, weights: Floats) -> Floats:
        """The observation weights (samples, n) that block weights (samples, count) amount to."""
        spread = observation_weights(weights, self.n + 2 * self.pad, self.length, self.step)
        return spread[:, self.pad : self.pad + self.n]
