"""The exact Gaussian likelihood, with the mean and the variance's scale concentrated out."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.moving_average import likelihood_kernel
from momentlab.moving_average.first_order_kernel import LIKELIHOOD, KernelCriterion
from momentlab.moving_average.search import KERNEL_SETTINGS, Coordinates, Criterion
from momentlab.moving_average.settings import Process
from momentlab.moving_average.whitening import Filter, stack
from momentlab.numerics.algebra import invert
from momentlab.numerics.compiled import worth_compiling

# Numbers in the band of the models that are factored together: few enough for the cache.
_BAND = 1 << 16


class LeastSquares(NamedTuple):
    """Generalised least squares for the mean, when the stacked series has covariance V.

    ``mean`` (..., k) has the variance ``mean_variance`` (..., k, k). Both are empty if it is known.
    """

    log_determinant: Floats
    sum_of_squares: Floats
    mean: Floats
    mean_variance: Floats


@dataclass
class Likelihood(Criterion):
    """Minus twice the log-likelihood per date, less its constant, of series (n, k, T).

    The ``restricted`` likelihood is that of the deviations from an unknown mean. Unlike the full
    one, it does not mistake the removal of the mean for a unit root.
    """

    process: Process
    series: Floats
    restricted: bool = False
    # For the kernel's slower filter, which keeps its digits where several roots near the circle.
    precise: bool = False

    @property
    def _values(self) -> int:
        """How many independent values the likelihood is of."""
        lost = self.restricted and self.process.mean is None
        return (self.process.nobs - lost) * self.process.k

    def least_squares(self, theta: Floats, root: Floats, rows: Ints) -> LeastSquares:
        """The regression at e models (r, e, ...) for each of the samples ``rows``."""
        r, e, q, k, _ = theta.shape
        nobs, means = self.process.nobs, k * (self.process.mean is None)
        theta, root, rows = theta.reshape(-1, q, k, k), root.reshape(-1, k, k), rows.repeat(e)
        log_determinant, gram = np.empty(r * e), np.empty((r * e, 1 + means, 1 + means))
        size = max(1, _BAND // (nobs * (q + 1) * k**2))
        for first in range(0, r * e, size):
            part = slice(first, first + size)
            whitener = Filter(theta[part], root[part], nobs)
            columns = np.zeros((1 + means, len(rows[part]), nobs * k))
            columns[0] = stack(self.series[rows[part]])
            for a in range(means):
                columns[1 + a, :, a::k] = 1
            white = whitener.whiten(columns).swapaxes(0, 1)
            log_determinant[part] = whitener.log_determinant()
            gram[part] = np.vecdot(white[:, :, None], white[:, None])
        precision = gram[:, 1:, 1:]
        variance = invert(precision) if means > 1 else 1 / precision
        mean = np.matvec(variance, gram[:, 0, 1:])
        squares = gram[:, 0, 0] - np.vecdot(mean, gram[:, 0, 1:])
        mean, variance = mean.reshape(r, e, means), variance.reshape(r, e, means, means)
        return LeastSquares(log_determinant.reshape(r, e), squares.reshape(r, e), mean, variance)

    def scale(self, fit: LeastSquares) -> Floats:
        """The best multiple of the variance that ``fit`` was computed with; one if it is known."""
        if self.process.variance is not None:
            return np.ones_like(fit.sum_of_squares)
        return fit.sum_of_squares / self._values

    def deviance(self, fit: LeastSquares, concentrated: bool = True) -> Floats:
        """The criterion at the best `scale`, or else at the variance as it was given."""
        with np.errstate(invalid="ignore", divide="ignore"):
            total = fit.log_determinant
            if self.restricted:
                total = total - np.linalg.slogdet(fit.mean_variance)[1]
            if concentrated and self.process.variance is None:
                return (total + self._values * (np.log(self.scale(fit)) + 1)) / self.process.nobs
        return (total + fit.sum_of_squares) / self.process.nobs

    def value(self, theta: Floats, root: Floats, rows: Ints) -> Floats:
        if self.process.k > 1 or self.process.first_order:
            return self.deviance(self.least_squares(theta, root, rows))
        with worth_compiling(likelihood_kernel.deviances, self.series) as compiled:
            if not compiled:
                return self.deviance(self.least_squares(theta, root, rows))
            # One series has the root 1: its variance is either concentrated out, or the unit.
            models, values = np.ascontiguousarray(theta[..., 0, 0]), np.empty(theta.shape[:2])
            likelihood_kernel.deviances(models, *self._for_likelihood_kernel(rows), values)
            return values

    def newton(
        self, coordinates: Coordinates, x: Floats, rows: Ints
    ) -> tuple[Floats, Floats, Flags]:
        if self.process.k > 1 or coordinates.folded:
            return super().newton(coordinates, x, rows)
        with worth_compiling(likelihood_kernel.descend, self.series) as compiled:
            if not compiled:
                return super().newton(coordinates, x, rows)
            x, values, converged = x.copy(), np.empty(len(x)), np.empty(len(x), dtype=bool)
            problem = self._for_likelihood_kernel(rows)
            likelihood_kernel.descend(x, *problem, KERNEL_SETTINGS, values, converged)
            return x, values, converged

    def _for_likelihood_kernel(self, rows: Ints) -> tuple[Floats, Ints, Flags]:
        process = self.process
        kind = [process.mean is None, process.variance is None, self.restricted, self.precise]
        return np.ascontiguousarray(self.series[:, 0]), np.ascontiguousarray(rows), np.array(kind)

    def concentrated(self, theta: Floats, root: Floats) -> tuple[Floats, Floats, Floats]:
        """The best mean (n, k) and variance at one model per sample, and that mean's variance."""
        fit = self.least_squares(theta[:, None], root[:, None], np.arange(len(theta)))
        scale = self.scale(fit)[:, :, None]
        mean = fit.mean[:, 0] if self.process.mean is None else np.zeros(root.shape[:2])
        return mean, scale * (root @ root.mT), scale * fit.mean_variance[:, 0]

    def grid_resolution(self) -> float:
        return 2 / self.process.nobs

    def for_kernel(self) -> KernelCriterion:
        return KernelCriterion.of(
            LIKELIHOOD,
            len(self.series),
            series=np.ascontiguousarray(self.series[:, 0]),
            unknown_mean=self.process.mean is None,
            unknown_variance=self.process.variance is None,
            restricted=self.restricted,
        )


def log_likelihood(theta: Floats, root: Floats, deviations: Floats) -> Floats:
    """The log-likelihood (n,) of deviations (n, k, T) from the mean, at one model per sample."""
    whitener = Filter(theta, root, deviations.shape[2])
    white = whitener.whiten(stack(deviations)[None])[0]
    constant = white.shape[1] * math.log(2 * math.pi)
    return -(constant + whitener.log_determinant() + np.vecdot(white, white)) / 2
