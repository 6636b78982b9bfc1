"""Tests of one fit and of its baseline, each computed when first asked for.

The baseline is independence, with free means and variances, except that predictors may covary.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.results import TestResult
from momentlab.covariance.estimation.inference import normal_theory
from momentlab.covariance.estimation.linear import efficiency_gap, gaussian_line
from momentlab.covariance.options import CovarianceOptions
from momentlab.covariance.structures.structure import Expansion, stack_moments
from momentlab.covariance.summaries.moments import contributions
from momentlab.covariance.summaries.samples import (
    PickledWithoutCache,
    Samples,
    count_moments,
    incomplete,
    shares,
    total,
)
from momentlab.inference.sandwich import overidentification, scaled_overidentification
from momentlab.numerics.algebra import (
    block_diagonal,
    diagonal,
    invert_covariance,
    joined,
    products,
    unit_diagonal,
    unvech,
    vech,
)
from momentlab.numerics.gel import GAMMA, solve_gel


def model_statistic(
    at: Sequence[Expansion],
    data: Sequence[Samples],
    options: CovarianceOptions,
    excess: Floats,
    df: int,
) -> Floats:
    """Each sample's statistic: 2 N times its criterion's ``excess`` over a perfect fit's.

    EWMD's criterion is no chi-square, so its residuals are tested with optimal weights.
    """
    if options.method != "ewmd":
        # An exact fit with no restrictions gives zero, not rounding error.
        exact = (df == 0) & (excess < 1e-10)
        return np.where(exact, 0.0, 2 * total(data) * np.maximum(excess, 0.0))
    if df == 0:
        return np.zeros(len(excess))
    gaps, slopes, variances = [], [], []
    for here, group in zip(at, data, strict=True):
        gaps.append((group.target - here.moments)[:, group.covered])
        slopes.append(here.slopes[..., group.covered])
        fourth = _fourth(group, options)[:, group.covered][..., group.covered]
        fourth[~testable(group, options)] = np.nan
        variances.append(fourth / group.nobs)
    return overidentification(joined(gaps), joined(slopes).mT, block_diagonal(variances))


def _pairs_statistic(
    data: Sequence[Samples],
    options: CovarianceOptions,
    fits: Sequence[tuple[Floats, Floats, Flags]],
) -> float:
    """The test of available pairs, given each group's Sigma, its slopes and the moments to test.

    The inverse of the moments' sample variance would make it reject far too often, if some pairs
    have few rows. So the weights are those of normal data, and the statistic is corrected.
    """
    parts = []
    for group, (sigma, slopes, tested) in zip(data, fits, strict=True):
        block = np.ix_(tested, tested)
        working = normal_theory(group, sigma)[0][block]
        true = working if options.cov_type == "normal" else group.moments.fourth[0][block]
        gap = vech(group.cov - sigma)[0, tested]
        parts.append((gap, slopes.T[tested], working / group.nobs, true / group.nobs))
    return scaled_overidentification(part for part in parts if part[0].size)


def _is_normal_theory(options: CovarianceOptions) -> bool:
    return options.method == "ewmd" and options.cov_type == "normal"


def _fourth(group: Samples, options: CovarianceOptions) -> Floats:
    normal = _is_normal_theory(options)
    return normal_theory(group, group.cov) if normal else group.moments.fourth


def testable(group: Samples, options: CovarianceOptions) -> Flags:
    """Where the variance of a group's moments has the inverse that EWMD's test needs."""
    if _is_normal_theory(options):
        return np.ones(len(group.cov), dtype=bool)
    return ~np.isnan(group.moments.optimal_weight[:, 0, 0])


class Unrestricted(NamedTuple):
    """A group's Gaussian fit in which the ``free`` moments, means first, have no restriction.

    The others are zero. ``mean`` is measured from the group's centre, and ``loss`` is minus the
    log-likelihood per row. All are NaN if the likelihood has no maximum.
    """

    free: Flags
    mean: Floats
    cov: Floats
    loss: float


def _unrestricted(group: Samples, pattern: Floats) -> Unrestricted:
    q = len(pattern)
    allowed = vech(pattern) > 0
    free = np.r_[group.present & group.has_means, allowed & group.covered[-len(allowed) :]]
    if group.pairs is None:
        cov = group.cov[0] * pattern
        return Unrestricted(free, np.zeros(q), cov, _normal_loss(cov))
    found = group.patterns.maximise(free, diagonal(group.cov[0]))
    blank = 1.0 if found.converged else math.nan
    moments = found.theta * blank
    return Unrestricted(free, moments[:q], unvech(moments[q:], q), float(found.value) * blank)


def _normal_loss(cov: Floats) -> float:
    """Minus the log-likelihood per row of complete data, at their own covariance."""
    correlation, scale = unit_diagonal(cov)
    log_det = np.linalg.slogdet(correlation)[1] + 2 * np.log(scale).sum()
    return float(log_det + len(cov) * (1 + math.log(2 * math.pi))) / 2


@dataclass(frozen=True, eq=False)
class FitStatistics(PickledWithoutCache):
    """Holds arrays only, so that results can be pickled whatever their model was."""

    data: tuple[Samples, ...]
    options: CovarianceOptions
    at: tuple[Expansion, ...]
    value: Floats
    predictors: tuple[int, ...]
    exogenous: tuple[int, ...]
    score_trace: Floats | None
    # The free parameters, and for available pairs the model at QMLE's estimate.
    free: int
    pilot: tuple[Expansion, ...] | None

    @property
    def nobs(self) -> int:
        return total(self.data)

    @property
    def df(self) -> int:
        return count_moments(self.data) - self.free

    @property
    def npar(self) -> int:
        """The free parameters, without the moments of the variables that are taken as given."""
        x = len(self.exogenous)
        given = x * (x + 1) // 2 + x * self.data[0].has_means
        return self.free - given * len(self.data)

    @property
    def modelled(self) -> Flags:
        """Which moments (k,) are not those of the exogenous variables alone."""
        given = np.isin(np.arange(self.at[0].sigma.shape[-1]), self.exogenous)
        return np.asarray(contributions(1.0 * given, self.data[0].has_means) == 0)

    @cached_property
    def saturated(self) -> list[Unrestricted]:
        return [_unrestricted(group, np.ones_like(group.cov[0])) for group in self.data]

    @cached_property
    def independent(self) -> list[Unrestricted]:
        return [_unrestricted(group, self.baseline_pattern) for group in self.data]

    @property
    def baseline_pattern(self) -> Floats:
        pattern = np.eye(self.at[0].sigma.shape[-1])
        pattern[np.ix_(self.predictors, self.predictors)] = 1.0
        return pattern

    def _loss(self, fits: Sequence[Unrestricted]) -> float:
        return float(np.dot(shares(self.data), [fit.loss for fit in fits]))

    @property
    def _full_information(self) -> bool:
        return self.options.method == "qmle" and incomplete(self.data)

    @cached_property
    def test(self) -> TestResult:
        if self.pilot is not None and self.df:
            pairs = zip(self.pilot, self.data, strict=True)
            fits = [(at.sigma, at.slopes[0], group.covered) for at, group in pairs]
            return TestResult.chi_square(_pairs_statistic(self.data, self.options, fits), self.df)
        excess = self.value - (self._loss(self.saturated) if self._full_information else 0.0)
        with np.errstate(all="ignore"):
            statistic = model_statistic(self.at, self.data, self.options, excess, self.df)
        return TestResult.chi_square(statistic[0], self.df)

    @cached_property
    def log_likelihoods(self) -> tuple[float, float]:
        """The model's and the saturated one's, given the exogenous variables."""
        x = np.ix_(self.exogenous, self.exogenous)
        given = np.dot(shares(self.data), [_normal_loss(group.cov[0][x]) for group in self.data])
        least = self._loss(self.saturated)
        loss = self.value[0] + (0.0 if self._full_information else least)
        return float(self.nobs * (given - loss)), float(self.nobs * (given - least))

    @cached_property
    def baseline(self) -> TestResult:
        """The same test as `test`, of the baseline."""
        restricted = vech(self.baseline_pattern) == 0
        if self.pilot is not None:
            no_slopes = np.zeros((0, len(restricted)))
            fits = [
                (group.cov * self.baseline_pattern, no_slopes, restricted & group.covered)
                for group in self.data
            ]
            df = sum(int(tested.sum()) for *_, tested in fits)
            return TestResult.chi_square(_pairs_statistic(self.data, self.options, fits), df)
        statistic, df = 0.0, 0
        for group in self.data:
            zero = np.r_[np.zeros(len(group.covered) - len(restricted), bool), restricted]
            zero &= group.covered
            df += int(zero.sum())
            if self.options.method == "qmle" or not zero.any():
                continue
            if self.options.method == "el":
                rows = products(group.moments.values)[..., restricted]
                statistic += solve_gel(rows, GAMMA["el"]).statistic[0]
            else:
                weight = invert_covariance(_fourth(group, self.options)[:, zero][..., zero])[0]
                statistic += group.nobs * group.target[0, zero] @ weight @ group.target[0, zero]
        if self.options.method == "qmle" and df:
            statistic = 2 * self.nobs * (self._loss(self.independent) - self._loss(self.saturated))
        return TestResult.chi_square(statistic, df)

    @cached_property
    def scaling(self) -> float | None:
        """The mean of the chi-square over its df: Satorra and Bentler's, or with MLR Yuan's."""
        if self.options.method != "qmle" or self.data[0].values is None or self.df == 0:
            return None
        if self.score_trace is not None:
            return (self._saturated_trace - float(self.score_trace[0])) / self.df
        if self.options.fiml:
            return None
        # tr(U C), where U = W - W J (J' W J)^-1 J' W.
        line, trace = gaussian_line(self.at, shares(self.data)), 0.0
        for g, (group, here) in enumerate(zip(self.data, self.at, strict=True)):
            fourth = group.moments.fourth_given(self.exogenous)[0]
            trace += np.sum(information(group, here.sigma[0]) * fourth)
            trace -= np.sum(line.influence[g][0] @ fourth * line.weighted[g][0]) / line.shares[g]
        return float(trace) / self.df

    @cached_property
    def baseline_scaling(self) -> float:
        if self.baseline.df == 0:
            return math.nan
        if self.score_trace is not None:
            return (self._saturated_trace - self._trace(self.independent)) / self.baseline.df
        trace = 0.0
        for group, fit in zip(self.data, self.independent, strict=True):
            fourth = group.moments.fourth_given(self.exogenous)[0]
            weight, free = information(group, fit.cov), fit.free[-len(fourth) :]
            bread = invert_covariance(weight[None, free][..., free])[0]
            trace += np.sum(weight * fourth) - np.sum(bread @ weight[free] @ fourth * weight[free])
        return float(trace) / self.baseline.df

    @cached_property
    def _saturated_trace(self) -> float:
        return self._trace(self.saturated)

    def _trace(self, fits: Sequence[Unrestricted]) -> float:
        """`score_trace` for unrestricted fits."""
        trace = 0.0
        for group, fit in zip(self.data, fits, strict=True):
            block = np.ix_(fit.free, fit.free)
            hessian = group.patterns.loss(fit.mean, fit.cov, exact=True).hessian[block]
            scores = group.patterns.score_variance(group.moments.values[0], fit.mean, fit.cov)
            trace += np.sum(invert_covariance(hessian[None])[0] * scores[block])
        return float(trace)

    @cached_property
    def sample_moments(self) -> list[tuple[Floats, Floats]]:
        """Each group's means and covariances, as the estimator sees them. A pair may be NaN."""
        moments = [(group.centre[0], group.cov[0]) for group in self.data]
        if self._full_information:
            fits = zip(self.data, self.saturated, strict=True)
            moments = [(group.centre[0] + fit.mean, fit.cov) for group, fit in fits]
        return [
            (mean, cov if group.pairs is None else np.where(group.pairs > 0, cov, np.nan))
            for group, (mean, cov) in zip(self.data, moments, strict=True)
        ]

    @property
    def srmr(self) -> float:
        return self.root_mean_residual(standardized=True)

    def root_mean_residual(self, standardized: bool) -> float:
        """Each group's, means included, weighted by its size."""
        roots = []
        for group, here, (mean, cov) in zip(self.data, self.at, self.sample_moments, strict=True):
            units = contributions(np.sqrt(diagonal(cov)), group.has_means) if standardized else 1.0
            residuals = stack_moments(mean if group.has_means else None, cov) - here.moments[0]
            roots.append(math.sqrt(np.mean((residuals / units)[group.covered] ** 2)))
        return float(np.dot(shares(self.data), roots))

    @cached_property
    def efficiency_gap(self) -> float:
        for group in self.data:
            if group.values is None or group.pairs is not None or group.nobs <= len(group.covered):
                return math.nan
            if np.isnan(group.moments.optimal_weight).any():
                return math.nan
        if self.df == 0:
            return 0.0
        with np.errstate(all="ignore"):
            fourth = [group.moments.fourth for group in self.data]
            return float(efficiency_gap(self.at, shares(self.data), fourth)[0])


def information(group: Samples, sigma: Floats) -> Floats:
    """The expected Gaussian information (k, k) in a row of this group, about its moments."""
    k = len(group.covered)
    return group.patterns.loss(np.zeros(len(sigma)), sigma).metric[-k:, -k:]
