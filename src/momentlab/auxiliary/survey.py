"""Rows that are not a time series: design weights, clusters, and the variance that they give.

The variance is that of survey sampling. Each row contributes its final weight times its residual
from a design-weighted regression on the auxiliary moments (Deville and Särndal 1992), and the
clusters' totals count as independent draws.
"""

from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.numerics.algebra import invert_covariance


class Design(NamedTuple):
    """Design weights (n,) that sum to one, and each row's cluster as a number from 0."""

    weights: Floats | None = None
    clusters: Ints | None = None

    @property
    def declared(self) -> bool:
        """Whether the user gave either."""
        return self.weights is not None or self.clusters is not None

    def describe(self) -> str:
        """Such as "weights, 15 clusters"."""
        weights = "equal weights" if self.weights is None else "design weights"
        return weights + ("" if self.clusters is None else f", {self.clusters.max() + 1} clusters")

    def shares(self, n: int) -> Floats:
        """The design weights, or equal ones."""
        return np.full(n, 1 / n) if self.weights is None else self.weights

    def totals(self, x: Floats) -> Floats:
        """Sums over each cluster: (samples, n, k) becomes (samples, clusters, k)."""
        if self.clusters is None:
            return x
        sums = [[np.bincount(self.clusters, column) for column in sample.T] for sample in x]
        return np.array(sums).mT


def _centred(x: Floats, shares: Floats) -> Floats:
    return x - (shares @ x)[:, None]


def _total_variance(parts: Floats, design: Design) -> tuple[Floats, int, Floats]:
    """The variance of the sum of ``parts`` (samples, n, p), the number of independent draws, and
    what skewed or heavy tails add to each variance's reciprocal degrees of freedom."""
    totals = design.totals(parts)
    totals = totals - totals.mean(axis=1, keepdims=True)
    draws, spread = totals.shape[1], totals.std(axis=1, keepdims=True)
    z = totals / np.where(spread > 0, spread, 1.0)
    # Only what lies two standard errors beyond the normal's counts. Kurtosis enters by
    # Satterthwaite's rule. Skewness enters by a factor from simulations of lognormal data.
    kurtosis = np.maximum(((z * z) ** 2).mean(axis=1) - 3 - 2 * np.sqrt(24 / draws), 0.0)
    skewness = np.maximum(np.abs((z * z * z).mean(axis=1)) - 2 * np.sqrt(6 / draws), 0.0)
    tails = (kurtosis / 2 + 3 * skewness) / draws
    return totals.mT @ totals * (draws / (draws - 1)), draws, tails


def calibrated_variance(
    influence: Floats, f: Floats, weights: Floats, design: Design
) -> tuple[Floats, Floats, Floats]:
    """Covariances (samples, p, p), degrees of freedom (samples, p), and the slopes on ``f``.

    Without auxiliary information ``f`` has no columns.
    """
    n, p = influence.shape[1:]
    shares = design.shares(n)
    influence, f = _centred(influence, shares), _centred(f, shares)
    weighted = f * shares[:, None]
    gram = weighted.mT @ f
    inverse = invert_covariance(gram) if gram.size else gram
    slopes = inverse @ (weighted.mT @ influence)
    cov, draws, tails = _total_variance(weights[..., None] * (influence - f @ slopes), design)

    # Fitted coefficients use up draws. Of clusters, a moment uses its share between them.
    used = np.full((len(f), 1), f.shape[2] + (p - 1.0 if design.clusters is None else 0.0))
    if design.clusters is not None and gram.size:
        sums = design.totals(weighted)
        between = sums.mT @ (sums / np.bincount(design.clusters, shares)[:, None])
        used = (inverse * between).sum(axis=(1, 2))[:, None]
    left = np.maximum(draws - 1 - used, 1.0)
    shrinkage = left / (draws - 1)
    if not design.declared:
        return cov / shrinkage[..., None], 1 / (1 / left + tails), slopes
    # A survey's standard errors are the conventional ones, so the t distribution makes up for the
    # residuals' shrinkage: its 97.5% point is about 1.96 (1 + 1.2 / df).
    return cov, 1 / (1 / left + tails + (shrinkage**-0.5 - 1) / 1.2), slopes


def hotelling_variance(f: Floats, design: Design) -> tuple[Floats, Floats, Floats]:
    """The means (samples, k) of ``f``, their variance scaled for an F test, and its df."""
    n, k = f.shape[1:]
    shares = design.shares(n)
    variance, draws, tails = _total_variance(shares[:, None] * _centred(f, shares), design)
    left = draws - k if draws > k else np.nan
    return shares @ f, variance * (draws - 1) / left, 1 / (1 / left + tails.mean(axis=1))
