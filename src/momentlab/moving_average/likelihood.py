"""The exact Gaussian likelihood, with the mean and the variance's scale concentrated out."""

import math
from dataclasses import dataclass, replace

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.moving_average.polynomial import autocovariances, responses
from momentlab.moving_average.search import Criterion, Minimum
from momentlab.moving_average.settings import Process


@dataclass
class Likelihood(Criterion):
    """Minus twice the log-likelihood per date, less its constant, of series (n, k, T).

    The covariance matrix of a moving average is banded, so a factorisation costs O(T).
    """

    process: Process
    series: Floats

    def _whiten(self, theta: Floats, root: Floats, rows: Ints | slice) -> tuple[Floats, ...]:
        """Log determinant, sum of squares, and the mean's GLS estimate and precision."""
        from momentlab.moving_average.lags_kernel import whiten

        gamma = np.ascontiguousarray(autocovariances(responses(theta, root)))
        columns = 1 + self.process.k * (self.process.mean is None)
        gram, log_det = np.empty((*gamma.shape[:2], columns, columns)), np.empty(gamma.shape[:2])
        whiten(np.ascontiguousarray(self.series[rows]), gamma, gram, log_det)
        precision = gram[..., 1:, 1:]
        mean = np.linalg.solve(precision, gram[..., 1:, :1])[..., 0]
        return log_det, gram[..., 0, 0] - np.vecdot(mean, gram[..., 0, 1:]), mean, precision

    def deviance(self, theta: Floats, root: Floats, rows: Ints) -> Floats:
        """The criterion at the variance ``root root'`` itself, with no scale concentrated out."""
        log_det, squares, *_ = self._whiten(theta, root, rows)
        return (log_det + squares) / self.process.nobs

    def value(self, theta: Floats, root: Floats, rows: Ints) -> Floats:
        if self.process.variance is not None:
            return self.deviance(theta, root, rows)
        log_det, squares, *_ = self._whiten(theta, root, rows)
        nobs, k = self.process.nobs, self.process.k
        return log_det / nobs + k * (np.log(squares / (nobs * k)) + 1)

    def concentrated(self, found: Minimum) -> tuple[Floats, Floats, Floats]:
        """The mean (n, k) at a minimum, the innovation variance, and the mean's variance."""
        process = self.process
        parts = self._whiten(found.theta[:, None], found.root[:, None], slice(None))
        _, squares, mean, precision = (part[:, 0] for part in parts)
        size = squares[:, None, None] / (process.nobs * process.k)
        if process.variance is not None:
            size = np.ones_like(size)
        if process.mean is not None:
            mean = np.zeros((len(size), process.k))
        return mean, size * (found.root @ found.root.mT), size * np.linalg.inv(precision)

    def log_likelihood(self, theta: Floats, root: Floats, scale: Floats) -> Floats:
        """The log-likelihood of ``scale @ series`` at a mean of zero, for one model per sample."""
        centred = Likelihood(replace(self.process, mean=np.zeros(self.process.k)), self.series)
        value = centred.deviance(theta[:, None], root[:, None], np.arange(len(theta)))[:, 0]
        constant = self.process.k * math.log(2 * math.pi) + 2 * np.linalg.slogdet(scale)[1]
        return -self.process.nobs * (value + constant) / 2

    def _finest(self) -> float:
        return 2 / self.process.nobs

    def _compiled(self) -> tuple[int, Floats, Floats, Floats]:
        from momentlab.moving_average.first_order_kernel import LIKELIHOOD

        n, process = len(self.series), self.process
        free = np.tile([float(process.mean is None), float(process.variance is None)], (n, 1))
        return LIKELIHOOD, np.ascontiguousarray(self.series)[:, None], free, np.empty((n, 0, 0))
