"""Tests and indices of fit for one sample, each computed when first asked for."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.results import TestResult
from momentlab.covariance.bias import efficiency_gap, linearise
from momentlab.covariance.estimate import Options, Samples
from momentlab.covariance.structure import Expansion
from momentlab.numerics.algebra import (
    invert,
    invert_covariance,
    normal_fourth,
    triangle,
    unit_diagonal,
    vech,
)


def likelihood_statistic(value: Floats, nobs: int, df: int) -> Floats:
    """2 N times the minimum. An exact fit with no restrictions gives zero, not rounding error."""
    exact = (df == 0) & (value < 1e-10)
    return np.where(exact, 0.0, 2 * nobs * np.maximum(value, 0.0))


def residual_statistic(at: Expansion, samples: Samples, cov_type: str, df: int) -> Floats:
    """``N r' P r`` for ``r = vech(S - Sigma)``: chi-square for any consistent estimator."""
    if df == 0:
        return np.zeros(len(samples.cov))
    form = linearise(at, "gmm", _weight(samples, cov_type)).residual_form()
    residual = vech(samples.cov - at.sigma)
    return samples.nobs * np.vecdot(residual, np.matvec(form, residual))


def _weight(samples: Samples, cov_type: str) -> Floats:
    if cov_type == "normal":
        return invert_covariance(normal_fourth(samples.cov))
    return samples.moments.optimal_weight


@dataclass(frozen=True, eq=False)
class FitStatistics:
    """Holds arrays only, so that results can be pickled whatever their model was."""

    samples: Samples
    options: Options
    sigma: Floats
    jacobian: Floats
    value: Floats
    df: int
    exogenous: tuple[int, ...]

    @property
    def _at(self) -> Expansion:
        return Expansion(self.sigma, self.jacobian, _no_curvature)

    @property
    def _fourth_type(self) -> str:
        return self.options.cov_type if self.options.method == "ewmd" else "sandwich"

    @cached_property
    def _residual_statistic(self) -> float:
        return float(residual_statistic(self._at, self.samples, self._fourth_type, self.df)[0])

    @cached_property
    def test(self) -> TestResult:
        if self.options.method == "ewmd":
            return TestResult.chi_square(self._residual_statistic, self.df)
        statistic = likelihood_statistic(self.value, self.samples.nobs, self.df)[0]
        return TestResult.chi_square(statistic, self.df)

    @cached_property
    def scaling(self) -> float | None:
        """Satorra and Bentler's ``tr(U C) / df``, where ``U = W - W J (J' W J)^-1 J' W``."""
        if self.options.method != "qmle" or self.samples.values is None or self.df == 0:
            return None
        fourth = self.samples.moments.fourth_given(self.exogenous)[0]
        count = triangle(self.sigma.shape[-1]).copies / 2
        whole = count @ (normal_fourth(invert(self.sigma))[0] * fourth) @ count
        line = linearise(self._at, "qmle")
        return float(whole - np.sum(line.influence[0] @ fourth * line.weighted[0])) / self.df

    @cached_property
    def cfi(self) -> float:
        """Against independence, except that exogenous variables may covary."""
        cov, nobs = self.samples.cov[0], self.samples.nobs
        free = np.eye(len(cov))
        free[np.ix_(self.exogenous, self.exogenous)] = 1.0
        zero = np.flatnonzero(vech(free) == 0)
        if self.options.method == "qmle":
            statistic = self.test.statistic
            correlation = unit_diagonal(cov)[0]
            logs = np.linalg.slogdet([correlation * free, correlation])[1]
            baseline = nobs * (logs[0] - logs[1])
        elif zero.size:
            statistic = self._residual_statistic
            normal = self._fourth_type == "normal"
            fourth = normal_fourth(cov) if normal else self.samples.moments.fourth[0]
            weight = invert_covariance(fourth[np.ix_(zero, zero)][None])[0]
            baseline = nobs * vech(cov)[zero] @ weight @ vech(cov)[zero]
        else:
            statistic, baseline = self._residual_statistic, 0.0
        excess = np.maximum(statistic - self.df, 0.0)
        return 1.0 if excess == 0 else float(1 - excess / np.maximum(baseline - zero.size, excess))

    @property
    def rmsea(self) -> float:
        if self.df == 0:
            return 0.0
        return float(np.sqrt(np.maximum(self.test.statistic / self.df - 1, 0) / self.samples.nobs))

    @property
    def srmr(self) -> float:
        scale = unit_diagonal(self.samples.cov[0])[1]
        residual = (self.samples.cov - self.sigma)[0] / np.outer(scale, scale)
        return math.sqrt(np.mean(vech(residual) ** 2))

    @cached_property
    def efficiency_gap(self) -> float:
        if self.samples.values is None or self.samples.nobs <= vech(self.sigma).size:
            return math.nan
        if np.isnan(self.samples.moments.optimal_weight).any():
            return math.nan
        if self.df == 0:
            return 0.0
        with np.errstate(all="ignore"):
            return float(efficiency_gap(self._at, self.samples.moments.fourth)[0])


def _no_curvature(weight: Floats) -> Floats:
    raise NotImplementedError("Fit statistics use first derivatives only.")
