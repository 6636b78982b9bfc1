"""The variance of an estimate whose weights are calibrated to known means, outside time series.

Each row contributes its final weight times its residual from a design-weighted regression on the
auxiliary moments (Deville and Särndal 1992). Arrays have a first axis for the samples of a batch.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.inference.clustered import ClusteredRows, from_totals
from momentlab.inference.influence import Influence, RegressionInfluence
from momentlab.inference.rows import StandardErrors
from momentlab.inference.two_way import combined, intersections
from momentlab.numerics.algebra import group_sums, invert_covariance

# A draw that is alone in its category has leverage one, and no residual to scale up.
_MOST_LEVERAGE = 0.95
# What each unit of clear skewness, over n, adds to 1 / df: set by simulation of lognormal data.
_SKEWNESS_COST = 3.0
# The 97.5% point of a t distribution is about 1.96 (1 + this / df).
_T_SLOPE = 1.2


class Design(NamedTuple):
    """Design weights (n,) that sum to one, and each row's cluster as a number from 0.

    ``crossed`` is a second way of clustering, which only `ways` knows of.
    """

    weights: Floats | None = None
    clusters: Ints | None = None
    crossed: Ints | None = None

    def ways(self) -> list["Design"]:
        """For two-way clusters, the designs by each way and by their intersections. Else none."""
        if self.clusters is None or self.crossed is None:
            return []
        both = intersections(self.clusters, self.crossed)
        return [Design(self.weights, codes) for codes in (self.clusters, self.crossed, both)]

    @property
    def declared(self) -> bool:
        """Whether there is either."""
        return self.weights is not None or self.clusters is not None

    def shares(self, n: int) -> Floats:
        """The design weights, or equal ones."""
        return np.full(n, 1 / n) if self.weights is None else self.weights

    def sizes(self, n: int) -> Floats:
        """The share of the design weights in each draw: a cluster, or else a row."""
        return np.asarray(self.totals(self.shares(n)[None, :, None])[0, :, 0])

    def totals(self, x: Floats) -> Floats:
        """Sums over each draw: (samples, n, k) becomes (samples, draws, k)."""
        if self.clusters is None:
            return x
        return np.array([group_sums(sample, self.clusters) for sample in x])


class Calibration(NamedTuple):
    """The regression on the moments: its ``slopes`` (samples, k, p), ``residuals``
    (samples, n, p), and each draw's ``leverage`` (samples, draws) in those slopes."""

    slopes: Floats
    residuals: Floats
    leverage: Floats


def _centred(x: Floats, shares: Floats) -> Floats:
    return x - (shares @ x)[:, None]


def calibrate(influence: Floats, f: Floats, design: Design) -> Calibration:
    """Regress influence functions (samples, n, p) on the moments f, which may have no columns."""
    shares = design.shares(f.shape[1])
    influence, f = _centred(influence, shares), _centred(f, shares)
    weighted = f * shares[:, None]
    gram = weighted.mT @ f
    inverse = invert_covariance(gram) if gram.size else gram
    slopes, sums = inverse @ (weighted.mT @ influence), design.totals(weighted)
    leverage = np.vecdot(sums @ inverse, sums) / design.sizes(len(shares))
    return Calibration(slopes, influence - f @ slopes, leverage)


def _totals(calibration: Calibration, weights: Floats, design: Design) -> Floats:
    totals = design.totals(weights[..., None] * calibration.residuals)
    return np.asarray(totals - totals.mean(axis=1, keepdims=True))


def _variance_of_sum(totals: Floats) -> Floats:
    """Of independent draws (samples, draws, p) with mean zero."""
    draws = totals.shape[1]
    return totals.mT @ totals * (draws / (draws - 1))


def _tails(totals: Floats) -> Floats:
    """What skewed or heavy tails add to each variance's reciprocal degrees of freedom.

    Only what lies two standard errors beyond the normal's counts. Kurtosis enters by
    Satterthwaite's rule.
    """
    draws, spread = totals.shape[1], totals.std(axis=1, keepdims=True)
    z = totals / np.where(spread > 0, spread, 1.0)
    kurtosis = np.maximum(((z * z) ** 2).mean(axis=1) - 3 - 2 * np.sqrt(24 / draws), 0.0)
    skewness = np.maximum(np.abs((z * z * z).mean(axis=1)) - 2 * np.sqrt(6 / draws), 0.0)
    return np.asarray((kurtosis / 2 + _SKEWNESS_COST * skewness) / draws)


def plain_variance(
    calibration: Calibration, weights: Floats, design: Design
) -> tuple[Floats, Floats]:
    """Survey software's covariances (samples, p, p), on one degree of freedom less than draws."""
    totals = _totals(calibration, weights, design)
    return _variance_of_sum(totals), np.full(totals[:, 0].shape, totals.shape[1] - 1.0)


def independent_variance(
    calibration: Calibration, weights: Floats, design: Design
) -> tuple[Floats, Floats]:
    """Covariances (samples, p, p) and degrees of freedom (samples, p), for independent rows."""
    totals = _totals(calibration, weights, design)
    cov, (_, n, p), k = _variance_of_sum(totals), totals.shape, calibration.slopes.shape[1]
    if design.weights is None:
        left = max(n - p - k, 1)
        return cov * ((n - 1) / left), 1 / (1 / left + _tails(totals))

    # With design weights the standard errors are the conventional ones. So the t distribution
    # makes up for the residuals' shrinkage, until the interval is as long as the jackknife's.
    leverage = calibration.leverage + design.weights * p
    rest = np.maximum(n - leverage.sum(axis=1, keepdims=True), 1.0)
    shortfall = _jackknife_ratio(totals, leverage) - 1
    return cov, np.maximum(1 / (1 / rest + _tails(totals) + shortfall / _T_SLOPE), 1.0)


def _jackknife_ratio(totals: Floats, leverage: Floats) -> Floats:
    """The jackknife's standard errors over the conventional ones, (samples, p), and at least one.

    A heavy row pulls the fit towards itself, and so hides its own error. Against a fit without it,
    its residual is larger by ``1 / (1 - leverage)``.
    """
    growth = (1 - 1 / totals.shape[1]) / (1 - np.minimum(leverage, _MOST_LEVERAGE))
    plain, grown = (np.linalg.norm(x, axis=1) for x in (totals, totals * growth[..., None]))
    return np.asarray(np.maximum(grown / np.where(plain > 0, plain, 1.0), 1.0))


def clustered_errors(
    influence: Influence, f: Floats, calibration: Calibration, design: Design, names: Sequence[str]
) -> StandardErrors:
    """CR2 for one sample, whose moments f (n, k) have mean zero under the influence's weights.

    The slopes on f shrink a cluster's total as further regressors would, by its leverage in them.
    """
    assert design.clusters is not None
    found = influence.cluster_totals(design.clusters)
    if f.size:
        explained = RegressionInfluence.of_means(f @ calibration.slopes[0], influence.weights)
        totals = found.totals - explained.cluster_totals(design.clusters).totals
        # A share of what the cluster's part in the mean has left.
        leverage = calibration.leverage[0] / (1 - design.sizes(len(f)))
        totals /= np.sqrt(1 - np.minimum(leverage, _MOST_LEVERAGE))[:, None]
        df = found.df * (1 - calibration.leverage.sum() / (len(totals) - 1))
        found = found._replace(totals=totals, df=np.maximum(df, 1.0))
    return from_totals(found, names)


def hotelling_variance(f: Floats, design: Design, kind: str) -> tuple[Floats, Floats, Floats]:
    """The means (samples, k) of ``f``, their variance scaled for an F test, and its df.

    ``kind`` is ``independent``, ``cr2`` or ``plain``.
    """
    samples, n, k = f.shape
    if ways := design.ways():
        return _two_way_hotelling(f, ways, kind)
    shares, sizes = design.shares(n), design.sizes(n)
    draws = len(sizes)
    left = draws - k if draws > k else np.nan
    totals, df = design.totals(shares[:, None] * _centred(f, shares)), np.full(samples, float(left))
    variance = _variance_of_sum(totals)
    if kind == "cr2" and design.clusters is not None:
        rows = ClusteredRows(n, design.clusters)
        variance = np.array([rows.null_variance(n * shares[:, None] * each)[0] for each in f])
    elif kind == "independent":
        df = 1 / (1 / left + _tails(totals).mean(axis=1))
        if design.weights is not None:
            # Satterthwaite's rule: rows of unequal weight count as this many equal ones.
            effective = np.sum(sizes**2) ** 2 / np.sum(sizes**4)
            df = np.minimum(df, max(left * effective / draws, 1.0))
    return shares @ f, variance * (draws - 1) / left, df


def _two_way_hotelling(f: Floats, ways: list[Design], kind: str) -> tuple[Floats, Floats, Floats]:
    """Combine the three variances without Hotelling's factors, then apply the fewest clusters'."""
    means, variances, dfs = zip(*(hotelling_variance(f, way, kind) for way in ways), strict=True)
    factors = [((df + f.shape[2] - 1) / df)[:, None, None] for df in dfs]
    plain = (variance / factor for variance, factor in zip(variances, factors, strict=True))
    variance = np.array([combined(*parts)[0] for parts in zip(*plain, strict=True)])
    return means[0], variance * np.max(factors, axis=0), np.min(dfs, axis=0)
