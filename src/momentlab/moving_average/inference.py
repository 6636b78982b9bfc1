"""Covariance matrices and the over-identification test.

Inside, a model is the vector of its coefficients followed by its variance's lower triangle,
and an autoregression the vector of its slopes followed by its residual variance's. Where the
variance is known, both second parts are left out.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.moving_average import autoregression as ar
from momentlab.moving_average.closed_form import FORMULAS
from momentlab.moving_average.distance import Distance
from momentlab.moving_average.estimation import Estimates
from momentlab.moving_average.likelihood import Likelihood
from momentlab.moving_average.polynomial import autocovariances, cholesky, responses, shrink
from momentlab.moving_average.search import derivatives
from momentlab.moving_average.settings import SIMULATED


def _inverse(matrices: Floats) -> Floats:
    """Inverses of symmetric matrices, and NaN for those that are not positive definite."""
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices, posinf=0.0, neginf=0.0))
    values[~(values[:, 0] > 1e-14 * values[:, -1])] = np.nan
    return (vectors / values[:, None]) @ vectors.mT


class Inference:
    """Large-sample inference on a batch of estimates, for independent innovations."""

    def __init__(self, estimates: Estimates) -> None:
        self.estimates, self.samples = estimates, estimates.samples
        self.process = process = estimates.samples.process
        # The autoregression's residual degrees of freedom stand in for T. With T itself,
        # standard errors are too small and the over-identification test rejects too often.
        self.df = process.nobs - self.samples.lags * (process.k + 1) - (process.mean is None)
        self.lower = np.tril_indices(process.k if process.variance is None else 0)
        # On the circle the binding function's Jacobian loses a direction. Just inside, it has all.
        close = np.abs(estimates.radius - 1) < 1e-3
        self.theta = shrink(estimates.theta, np.where(close, 0.998, 1.0))
        self.model = self._pack(self.theta, estimates.variance)

    def _pack(self, coefficients: Floats, variance: Floats) -> Floats:
        flat = coefficients.reshape(*variance.shape[:-2], -1)
        return np.concatenate([flat, variance[..., *self.lower]], axis=-1)

    def _unpack(self, x: Floats, *shape: int) -> tuple[Floats, Floats]:
        (i, j), size = self.lower, np.prod(shape)
        variance = np.tile(np.eye(self.process.k), (*x.shape[:-1], 1, 1))
        variance[..., i, j] = variance[..., j, i] = x[..., size:]
        return x[..., :size].reshape(*x.shape[:-1], *shape), variance

    def _model(self, x: Floats) -> tuple[Floats, Floats]:
        theta, variance = self._unpack(x, *self.theta.shape[1:])
        return theta, cholesky(variance)

    def _binding(self, x: Floats) -> Floats:
        products = ar.implied_products(responses(*self._model(x)), self.samples.lags)
        return self._pack(*ar.regress(products, self.process.k))

    def _formula(self, auxiliary: Floats) -> Floats:
        slopes, variance = self._unpack(auxiliary, *self.samples.slopes.shape[1:])
        formula = FORMULAS[self.estimates.options.method]
        return self._pack(formula(slopes, variance, self.process.order), variance)

    def _units(self, x: Floats) -> Floats:
        """Sizes for finite differences in ``x``, small enough to keep its variance positive."""
        units = np.ones_like(x)
        smallest = np.linalg.eigvalsh(self.estimates.variance)[:, :1]
        units[:, x.shape[1] - len(self.lower[0]) :] = smallest
        return units

    def _jacobian(self, function: Callable[[Floats], Floats], x: Floats) -> Floats:
        """Central differences (n, outputs, m) of a function of points (n, e, m)."""
        sizes = 1e-5 * self._units(x)[:, None]
        steps = sizes * np.eye(x.shape[1])
        return (function(x[:, None] + steps) - function(x[:, None] - steps)).mT / (2 * sizes)

    @cached_property
    def _slope(self) -> Floats:
        return self._jacobian(self._binding, self.model)

    @cached_property
    def _spread(self) -> Floats:
        """The asymptotic variance of the autoregression under the fitted Gaussian model."""
        k, psi = self.process.k, responses(*self._model(self.model))
        products = ar.implied_products(psi, self.samples.lags)
        loadings = ar.score_loadings(psi, ar.regress(products, k)[0])
        slopes = np.linalg.solve(ar.hessian(products, k), loadings[:, k * k :])
        root = np.hstack([slopes, loadings[:, self.lower[0] * k + self.lower[1]]])
        return root @ root.mT

    def _congruence(self, matrix: Floats) -> Floats:
        """The linear map from the triangle of ``S`` to that of ``matrix S matrix'``."""
        basis = self._unpack(np.eye(len(self.lower[0])), 0)[1]
        return (matrix[:, None] @ basis @ matrix.mT[:, None])[..., *self.lower].mT

    def _weight(self, criterion: Distance) -> Floats:
        """The criterion's second-order expansion in the gap between two autoregressions."""
        size, (i, j) = criterion.weight.shape[1], self.lower
        relative = self._congruence(
            np.linalg.inv(np.linalg.cholesky(self.samples.residual_variance))
        )
        weight = np.zeros_like(self._spread)
        weight[:, :size, :size] = criterion.slope_weight()
        weight[:, size:, size:] = (relative.mT * np.where(i == j, 0.5, 1.0)) @ relative
        return weight

    def _gaussian_covariance(self) -> Floats:
        """The covariance of the model's vector, were the innovations Gaussian."""
        criterion, options = self.estimates.criterion, self.estimates.options
        if isinstance(criterion, Likelihood):
            x = self._pack(self.estimates.theta, self.estimates.variance)
            units = self._units(x)[:, None]
            second = derivatives(
                lambda points, rows: criterion.deviance(*self._model(points * units), rows),
                x / units[:, 0],
                np.arange(len(x)),
            )[2]
            return 2 * units.mT * _inverse(second) * units / self.process.nobs
        if options.method in FORMULAS:
            influence = self._jacobian(self._formula, self._binding(self.model))
            return influence @ self._spread @ influence.mT / self.df
        # The sandwiches (2.19) and (2.20). Hannan and Rissanen's estimator is efficient.
        weight = (
            self._weight(criterion) if isinstance(criterion, Distance) else _inverse(self._spread)
        )
        pull = self._slope.mT @ weight
        influence = _inverse(pull @ self._slope) @ pull
        influence[self.estimates.on_boundary] = np.nan
        factor = 1 + 1 / options.paths if options.method in SIMULATED else 1
        return factor * influence @ self._spread @ influence.mT / self.df

    def _mean_covariance(self) -> Floats:
        """The exact variance of the sample mean, or of the GLS mean, under the fitted model."""
        estimates, nobs = self.estimates, self.process.nobs
        if isinstance(estimates.criterion, Likelihood) and estimates.minimum is not None:
            return estimates.criterion.concentrated(estimates.minimum)[2]
        gamma = autocovariances(responses(estimates.theta, estimates.root))
        half = np.tensordot(gamma, 1 - np.arange(gamma.shape[1]) / nobs, (1, 0))
        return (half + half.mT - gamma[:, 0]) / nobs

    def _shape_terms(self) -> tuple[Floats, Floats]:
        """What the innovations' skewness and excess kurtosis add. They touch no coefficient."""
        samples, variance, (i, j) = self.samples, self.estimates.variance, self.lower
        errors = ar.residuals(samples.series, samples.slopes, self.process.mean is None)[0]
        whiten = np.linalg.inv(np.linalg.cholesky(samples.residual_variance))
        errors = np.linalg.cholesky(variance) @ whiten @ errors
        squares = errors[:, i] * errors[:, j] - variance[:, i, j, None]
        a, b = i[:, None], j[:, None]
        gaussian = variance[:, a, i] * variance[:, b, j] + variance[:, a, j] * variance[:, b, i]
        level = errors + self.estimates.theta.sum(axis=1) @ errors
        rows = errors.shape[2]
        skewness, kurtosis = level @ squares.mT / rows, squares @ squares.mT / rows
        return skewness / self.process.nobs, (kurtosis - gaussian) / self.process.nobs

    def covariance(self) -> Floats:
        """The covariance (n, m, m) of `Estimates.params`. It is NaN where it is not defined."""
        process, scale = self.process, self.samples.scale
        k, size = process.k * (process.mean is None), process.coefficients
        inner = self._gaussian_covariance()
        cov = np.zeros((len(scale), k + inner.shape[1], k + inner.shape[1]))
        change = np.zeros_like(cov)
        undefined = np.isnan(inner).any(axis=(1, 2))
        cov[:, k:, k:] = np.nan_to_num(inner)
        if k:
            cov[:, :k, :k], change[:, :k, :k] = self._mean_covariance(), scale
        similarity = np.einsum("nai,njb->nabij", scale, np.linalg.inv(scale))
        for first in range(k, k + size, process.k**2):
            block = slice(first, first + process.k**2)
            change[:, block, block] = similarity.reshape(-1, process.k**2, process.k**2)
        if process.variance is None:
            last, (skewness, kurtosis) = slice(k + size, None), self._shape_terms()
            cov[:, last, last] += kurtosis
            cov[:, :k, last], cov[:, last, :k] = skewness[:, :k], skewness[:, :k].mT
            change[:, last, last] = self._congruence(scale)
        cov = change @ cov @ change.mT
        cov[undefined, k:], cov[undefined, :, k:] = np.nan, np.nan
        return cov

    def truncation_bias(self) -> Floats:
        """A closed formula's limit at the fitted model, less that model's coefficients."""
        k, scale = self.process.k, self.samples.scale[:, None]
        gap = (self._formula(self._binding(self.model)) - self.model)[
            :, : self.process.coefficients
        ]
        gap = scale @ gap.reshape(len(gap), -1, k, k) @ np.linalg.inv(scale)
        return gap.reshape(len(gap), -1)

    def overidentification(self) -> tuple[Floats, int]:
        """Chi-square statistics (n,) for the gap between the autoregressions, and their df.

        The directions in which the parameters could close the gap are projected out. That
        holds for every method and weight, and leaves no simulation noise to first order.
        """
        observed = self._pack(self.samples.slopes, self.samples.residual_variance)
        gap = observed - self._binding(self.model)
        values, vectors = np.linalg.eigh(self._spread)
        whiten = (vectors / np.sqrt(np.maximum(values, 1e-14 * values[:, -1:]))[:, None]).mT
        gap, basis = np.matvec(whiten, gap), np.linalg.qr(whiten @ self._slope)[0]
        rest = gap - np.matvec(basis, np.vecmat(gap, basis))
        return self.df * np.vecdot(rest, rest), gap.shape[1] - self.model.shape[1]
