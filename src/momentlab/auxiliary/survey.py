"""Rows that are not a time series: design weights, clusters, and the variance that they give.

The variance is that of survey sampling. Each row contributes its final weight times its residual
from a design-weighted regression on the auxiliary moments (Deville and Särndal 1992), and the
clusters' totals count as independent draws.
"""

from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.numerics.algebra import invert_covariance

# A draw that is alone in its category has leverage one, and no residual to scale up.
_MOST_LEVERAGE = 0.95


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

    def sizes(self, n: int) -> Floats:
        """The share of the design weights in each cluster, or in each row."""
        return np.asarray(self.totals(self.shares(n)[None, :, None])[0, :, 0])

    def totals(self, x: Floats) -> Floats:
        """Sums over each cluster: (samples, n, k) becomes (samples, clusters, k)."""
        if self.clusters is None:
            return x
        sums = [[np.bincount(self.clusters, column) for column in sample.T] for sample in x]
        return np.reshape(sums, (len(x), x.shape[2], self.clusters.max() + 1)).mT


def _centred(x: Floats, shares: Floats) -> Floats:
    return x - (shares @ x)[:, None]


def _total_variance(totals: Floats) -> tuple[Floats, Floats]:
    """The variance of the sum of independent draws (samples, draws, p) with mean zero, and what
    skewed or heavy tails add to each variance's reciprocal degrees of freedom."""
    draws, spread = totals.shape[1], totals.std(axis=1, keepdims=True)
    z = totals / np.where(spread > 0, spread, 1.0)
    # Only what lies two standard errors beyond the normal's counts. Kurtosis enters by
    # Satterthwaite's rule. Skewness enters by a factor from simulations of lognormal data.
    kurtosis = np.maximum(((z * z) ** 2).mean(axis=1) - 3 - 2 * np.sqrt(24 / draws), 0.0)
    skewness = np.maximum(np.abs((z * z * z).mean(axis=1)) - 2 * np.sqrt(6 / draws), 0.0)
    tails = (kurtosis / 2 + 3 * skewness) / draws
    return totals.mT @ totals * (draws / (draws - 1)), tails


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
    totals = design.totals(weights[..., None] * (influence - f @ slopes))
    totals = totals - totals.mean(axis=1, keepdims=True)
    cov, tails = _total_variance(totals)
    if not design.declared:
        left = max(n - p - f.shape[2], 1)
        return cov * ((n - 1) / left), 1 / (1 / left + tails), slopes

    # A draw's leverage is its part in fitting the mean and the slopes on the moments. A model's
    # other coefficients count for rows only, since many of them vary within clusters.
    sums, sizes = design.totals(weighted), design.sizes(n)
    leverage = np.vecdot(sums @ inverse, sums) / sizes + sizes * (
        p if design.clusters is None else 1
    )
    left = np.maximum(len(sizes) - leverage.sum(axis=1, keepdims=True), 1.0)
    # A survey's standard errors are the conventional ones, so the t distribution makes up for the
    # residuals' shrinkage: its 97.5% point is about 1.96 (1 + 1.2 / df).
    shortfall = _jackknife_ratio(totals, leverage) - 1
    return cov, np.maximum(1 / (1 / left + tails + shortfall / 1.2), 1.0), slopes


def _jackknife_ratio(totals: Floats, leverage: Floats) -> Floats:
    """The jackknife's standard errors over the conventional ones, (samples, p), and at least one.

    A large cluster pulls the fit towards itself, and so hides its own error. Against a fit
    without it, its total is larger by ``1 / (1 - leverage)``.
    """
    growth = (1 - 1 / totals.shape[1]) / (1 - np.minimum(leverage, _MOST_LEVERAGE))
    plain, grown = (np.linalg.norm(x, axis=1) for x in (totals, totals * growth[..., None]))
    return np.asarray(np.maximum(grown / np.where(plain > 0, plain, 1.0), 1.0))


def hotelling_variance(f: Floats, design: Design) -> tuple[Floats, Floats, Floats]:
    """The means (samples, k) of ``f``, their variance scaled for an F test, and its df."""
    n, k = f.shape[1:]
    shares = design.shares(n)
    variance, tails = _total_variance(design.totals(shares[:, None] * _centred(f, shares)))
    squares = design.sizes(n) ** 2
    draws = len(squares)
    left = draws - k if draws > k else np.nan
    df = 1 / (1 / left + tails.mean(axis=1))
    if design.declared:
        # Satterthwaite's rule: draws of unequal size are worth this many equal ones.
        effective = squares.sum() ** 2 / (squares @ squares)
        df = np.minimum(df, max(left * effective / draws, 1.0))
    return shares @ f, variance * (draws - 1) / left, df
