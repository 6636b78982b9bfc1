"""Intervals for the coefficients and the mean that hold near the unit circle, at any order.

There the likelihood is far from quadratic, and Wald intervals fail. The ratio of the restricted
likelihood stays close to its chi-square, so each interval is the projection of the region in which
that ratio is small. The region is explored along one line for each parameter: the line on which the
other parameters maximise a quadratic approximation to the likelihood.
"""

import math

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.inference.sandwich import sandwich
from momentlab.moving_average import polynomial
from momentlab.moving_average.estimation import Estimates
from momentlab.moving_average.likelihood import Likelihood
from momentlab.moving_average.residuals import Residuals, clear_of_circle
from momentlab.numerics.algebra import diagonal

# Places on a line, in half-lengths of the interval that a quadratic likelihood would give.
_OUTWARDS = np.array([0.25, 0.5, 0.75, 1, 1.3, 1.7, 2.2, 3, 4.5])
_PLACES = np.concatenate([-_OUTWARDS[::-1], [0], _OUTWARDS])


class LikelihoodRegion:
    """The models that the restricted likelihood ratio accepts at level ``alpha``."""

    def __init__(self, estimates: Estimates, alpha: float) -> None:
        self.samples, self.process = estimates.samples, estimates.samples.process
        process, self.robust = self.process, estimates.options.robust
        self.likelihood = Likelihood(process, self.samples.series, restricted=True)
        self.best = self.likelihood.minimise([(estimates.theta, estimates.root)])
        mean, self.variance, _ = self.likelihood.concentrated(self.best.theta, self.best.root)
        root, deviations = polynomial.cholesky(self.variance), self.samples.series - mean[..., None]
        self.residuals = Residuals(self.best.theta, root, deviations)
        inside = clear_of_circle(self.best.theta, process.nobs)
        self._inside = Residuals(inside, root, deviations)
        self._to_units = polynomial.transformation(self.samples.scale, process.order)
        self._quantile = special.stdtrit(process.residual_df, 1 - alpha / 2)
        # In short samples the ratio exceeds its chi-square. The factor was found by simulation.
        excess = 2 * process.order * process.k * (process.k + 1) / process.nobs
        self._critical = self._quantile * math.sqrt(1 + excess)

    def ends(self) -> tuple[Floats, Floats]:
        """Intervals for the means (n, means, 2) and coefficients (n, m, 2), in the data's units."""
        n, process = len(self.variance), self.process
        widening = np.ones((n, process.coefficients))
        if self.robust:
            widening = np.sqrt(self._inside.inflation(self._to_units))
        cutoff = self._critical * widening
        theta = self._lines(cutoff.max(axis=1))
        root = np.repeat(self.best.root[:, None], theta.shape[1], axis=1)
        fit = self.likelihood.least_squares(theta, root, np.arange(n))
        ratio = process.nobs * (self.likelihood.deviance(fit) - self.best.value[:, None])
        ratio = np.where(np.isnan(ratio), np.inf, np.maximum(ratio, 0))[..., None]

        values = theta.reshape(n, -1, process.coefficients) @ self._to_units.mT
        by_line = (n, -1, len(_PLACES), process.coefficients)
        excess = np.sqrt(ratio) - cutoff[:, None]
        coefficient_ends = _extent(values.reshape(by_line), excess.reshape(by_line))
        if process.k > 1:
            coefficient_ends = hull(coefficient_ends, self._wald_from_inside(widening))
        if not process.means:
            return np.empty((n, 0, 2)), coefficient_ends

        # Given an accepted model, the mean is accepted while its squared t statistic plus that
        # model's likelihood ratio stays below the critical value.
        scale = self.samples.scale[:, None]
        centres = self.samples.location[:, None] + np.matvec(scale, fit.mean)
        variances = diagonal(scale @ fit.mean_variance @ scale.mT)
        variances = variances * self.likelihood.scale(fit)[..., None]
        left = self._quantile**2 - ratio
        half = np.sqrt(variances * np.where(left >= 0, left, np.nan))
        mean_ends = np.fmin.reduce(centres - half, axis=1), np.fmax.reduce(centres + half, axis=1)
        return np.stack(mean_ends, axis=2), coefficient_ends

    def _wald_from_inside(self, widening: Floats) -> Floats:
        """Wald intervals (n, m, 2) around the nearest model that is `clear_of_circle`.

        The likelihood of several series often has a false peak on the circle, and lines through
        that peak miss most of the region.
        """
        centre = np.matvec(self._to_units, self._inside.theta.reshape(widening.shape))
        variances = diagonal(sandwich(self._to_units, self._inside.covariance(robust=False)))
        half = self._critical * widening * np.sqrt(variances)
        return np.stack([centre - half, centre + half], axis=2)

    def _lines(self, cutoff: Floats) -> Floats:
        """Invertible models (n, lines x places, q, k, k) on the lines through the best one."""
        process, scale = self.process, self.samples.scale
        gradients = self._to_units
        if process.means and process.coefficients > 1:
            # For each mean, add the line along which its standard error changes most.
            theta = polynomial.transformed(self._inside.theta, scale)
            level = polynomial.long_run_gradient(theta, scale @ self.variance @ scale.mT)
            gradients = np.hstack([gradients, level @ gradients])
        moves = gradients @ self._inside.covariance(robust=False)
        moves *= (cutoff[:, None] / np.sqrt(np.vecdot(moves, gradients)))[..., None]
        moves = np.nan_to_num(moves)[:, :, None] * _PLACES[:, None]
        theta = self.best.theta
        return polynomial.snap(theta[:, None] + moves.reshape(len(theta), -1, *theta.shape[1:]))


def hull(first: Floats, second: Floats) -> Floats:
    """The shortest intervals (..., 2) that hold both. A missing ``first`` stays missing."""
    lower = np.where(second[..., 0] < first[..., 0], second[..., 0], first[..., 0])
    upper = np.where(second[..., 1] > first[..., 1], second[..., 1], first[..., 1])
    return np.stack([lower, upper], axis=-1)


def _extent(values: Floats, excess: Floats) -> Floats:
    """The range (n, m, 2) of ``values`` (n, lines, places, m) where ``excess`` is not positive."""
    before, after = excess[:, :, :-1], excess[:, :, 1:]
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where((before <= 0) != (after <= 0), before / (before - after), np.nan)
    crossings = values[:, :, :-1] + share * np.diff(values, axis=2)
    accepted = np.concatenate([np.where(excess <= 0, values, np.nan), crossings], axis=2)
    return np.stack([end.reduce(accepted, axis=(1, 2)) for end in (np.fmin, np.fmax)], axis=2)
