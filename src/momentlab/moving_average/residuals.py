"""A fitted model's residuals, and their regression on their own derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.moving_average.polynomial import within
from momentlab.moving_average.whitening import Filter, stack, unstack
from momentlab.numerics.algebra import diagonal, invert_covariance


def clear_of_circle(theta: Floats, nobs: int) -> Floats:
    """Shrink the roots away from the unit circle, where estimates pile up and derivatives mislead.

    The margin is about ``10 / T`` wide, and wider with many coefficients.
    """
    return within(theta, max(1 - (8 + theta[0].size) / nobs, 0.7))


@dataclass
class Residuals:
    """The prediction errors of one model per sample, given ``deviations`` (n, k, T) from the mean.

    Regressing them on their derivatives in the m coefficients is a Gauss-Newton step for the
    likelihood. That regression's standard errors are those of any efficient estimator.
    """

    theta: Floats
    root: Floats
    deviations: Floats

    @cached_property
    def _filter(self) -> Filter:
        return Filter(self.theta, self.root, self.deviations.shape[2])

    @cached_property
    def white(self) -> Floats:
        """The errors (n, k, T), standardised by the variance that the model gives them."""
        white = self._filter.whiten(stack(self.deviations)[None])[0]
        return unstack(white, self.deviations.shape[1])

    @cached_property
    def innovations(self) -> Floats:
        """The errors (n, k, T), scaled to have the innovations' variance, as R's arima has them."""
        return self.root @ self.white

    @cached_property
    def _regressors(self) -> Floats:
        """Minus the derivatives (n, m, T k) of the stacked `white` errors."""
        n, q, k, _ = self.theta.shape
        innovations = np.where(np.isfinite(self.innovations), self.innovations, 0).swapaxes(0, 1)
        # Coefficient (lag, a, b) multiplies innovation b of that lag, in the equation of series a.
        columns = np.zeros((q, k, k, n, innovations.shape[2], k))
        for lag in range(1, q + 1):
            for a in range(k):
                columns[lag - 1, a, :, :, lag:, a] = innovations[:, :, :-lag]
        return self._filter.whiten(columns.reshape(q * k * k, n, -1)).swapaxes(0, 1)

    @cached_property
    def _inverse(self) -> Floats:
        return invert_covariance(self._regressors @ self._regressors.mT)

    @cached_property
    def _scores(self) -> Floats:
        """Each date's share (n, m, T) of the score."""
        by_series = unstack(self._regressors, self.white.shape[1])
        return np.einsum("nmkt,nkt->nmt", by_series, self.white)

    @cached_property
    def influence(self) -> Floats:
        """Each date's share (n, m, T) of the step."""
        return self._inverse @ self._scores

    @property
    def _mean_square(self) -> Floats:
        return np.square(self.white).mean(axis=(1, 2))

    def covariance(self, robust: bool) -> Floats:
        """The coefficients' covariance (n, m, m): White's if ``robust``."""
        if not robust:
            return self._inverse * self._mean_square[:, None, None]
        return self.influence @ self.influence.mT

    def inflation(self, combinations: Floats) -> Floats:
        """Robust over plain variance (n, c), and at least one, of ``combinations`` (n, c, m)."""
        robust, plain = (
            diagonal(combinations @ self.covariance(each) @ combinations.mT)
            for each in (True, False)
        )
        return np.fmax(robust / plain, 1.0)

    def expected_gain(self) -> Floats:
        """The rise (n,) in the log-likelihood that the step predicts."""
        score = self._scores.sum(axis=2)
        return np.vecdot(score, np.matvec(self._inverse, score)) / (2 * self._mean_square)
