"""The autoregression as a function of the model, and its sampling error, to first order.

Here a model is the vector of its coefficients followed by its variance's lower triangle, and an
autoregression the vector of its slopes followed by its residual variance's. Where the variance is
known, both second parts are left out. All is in standard units.
"""

import math
from functools import cached_property

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.moving_average import autoregression as ar
from momentlab.moving_average.closed_form import FORMULAS
from momentlab.moving_average.distance import MinimumDistance
from momentlab.moving_average.estimation import Estimates
from momentlab.moving_average.polynomial import cholesky, responses, shrink
from momentlab.numerics.derivatives import central_jacobian


def pack(coefficients: Floats, variance: Floats, known_variance: bool) -> Floats:
    """Coefficients or slopes, and then the variance (..., k, k), as vectors."""
    flat = coefficients.reshape(*variance.shape[:-2], -1)
    if known_variance:
        return flat
    return np.concatenate([flat, variance[..., *ar.lower_triangle(variance.shape[-1])]], axis=-1)


def unpack(x: Floats, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The inverse of `pack`, for coefficients or slopes of this ``shape``."""
    size, k = math.prod(shape), shape[-1]
    variance = np.zeros((*x.shape[:-1], k, k)) + np.eye(k)
    if x.shape[-1] > size:
        i, j = ar.lower_triangle(k)
        variance[..., i, j] = variance[..., j, i] = x[..., size:]
    return x[..., :size].reshape(*x.shape[:-1], *shape), variance


def steps(x: Floats, variance: Floats, size: float, variances: int) -> Floats:
    """Finite-difference steps in the vectors ``x``, small enough to keep a variance positive."""
    units = np.ones_like(x)
    units[:, x.shape[1] - variances :] = np.linalg.eigvalsh(variance)[:, :1]
    return size * units


def congruence(matrix: Floats) -> Floats:
    """The linear map from the lower triangle of ``S`` to that of ``matrix S matrix'``."""
    i, j = ar.lower_triangle(matrix.shape[-1])
    first, second = matrix[:, i], matrix[:, j]
    both = first[:, :, i] * second[:, :, j] + first[:, :, j] * second[:, :, i]
    return np.where(i == j, both / 2, both)


class Binding:
    """The binding function, from a model to its autoregression, around a batch of estimates."""

    def __init__(self, estimates: Estimates) -> None:
        self.estimates, self.samples = estimates, estimates.samples
        self.process = estimates.samples.process
        # On the circle the Jacobian loses a direction. Just inside, it has them all.
        close = np.abs(estimates.radius - 1) < 1e-3
        self.theta = estimates.theta
        if close.any():
            self.theta = shrink(self.theta, np.where(close, 0.998, 1.0))
        self.model = self._pack(self.theta, estimates.variance)
        self._responses = responses(self.theta, estimates.root)
        self._products = ar.implied_products(self._responses, self.samples.lags)
        self._slopes, variance = ar.regress(self._products, self.process.k)
        self.fitted = self._pack(self._slopes, variance)
        self.observed = self._pack(self.samples.slopes, self.samples.residual_variance)

    def _pack(self, coefficients: Floats, variance: Floats) -> Floats:
        return pack(coefficients, variance, self.process.variance is not None)

    def _steps(self, x: Floats) -> Floats:
        return steps(x, self.estimates.variance, 1e-5, self.process.variances)

    def _implied_products(self, model: Floats) -> Floats:
        theta, variance = unpack(model, self.theta.shape[1:])
        return ar.implied_products(responses(theta, cholesky(variance)), self.samples.lags)

    @cached_property
    def _inverse_products(self) -> Floats:
        k = self.process.k
        return np.asarray(np.linalg.inv(self._products[:, k:, k:]), float)

    @cached_property
    def jacobian(self) -> Floats:
        """The autoregression's derivatives in the model."""
        k, steps = self.process.k, self._steps(self.model)
        shifts = steps[:, None] * np.eye(steps.shape[1])
        # The products are quadratic in the model, so their central differences are exact.
        products = self._implied_products(
            self.model[:, None] + np.concatenate([shifts, -shifts], axis=1)
        )
        to_residuals = ar.residual_filter(self._slopes)[:, None]
        moments, size = products @ to_residuals, steps.shape[1]
        moments = (moments[:, :size] - moments[:, size:]) / (2 * steps[:, :, None, None])
        slopes = self._inverse_products[:, None] @ moments[:, :, k:]
        return self._pack(slopes, to_residuals.mT @ moments).mT

    @cached_property
    def loadings(self) -> Floats:
        """The autoregression's error, as a linear function of the mean `shock_products`."""
        k, scores = self.process.k, ar.score_loadings(self._responses, self._slopes)
        n, _, columns = scores.shape
        slopes = self._inverse_products @ scores[:, k * k :].reshape(n, -1, k * columns)
        slopes = slopes.reshape(n, -1, columns)
        if self.process.variance is not None:
            return slopes
        i, j = ar.lower_triangle(k)
        return np.concatenate([slopes, scores[:, i * k + j]], axis=1)

    def shock_products(self, white: Floats) -> Floats:
        """Products ``u[t, a] u[t - h, b]`` (n, (h, a, b), t), for h > 0 and t > p.

        ``white`` (n, k, T) holds standardised errors u. These products go with the `loadings`
        from column ``k^2`` on; the earlier columns are those of h = 0.
        """
        n, k, nobs = white.shape
        p, span = self.samples.lags, self.samples.lags + self.process.order
        white = white / np.sqrt(np.square(white[:, :, p:]).mean(axis=2, keepdims=True))
        padded = np.concatenate([np.zeros((n, k, span - p)), white], axis=2)
        # Axes: sample, h from 1 up, series, date.
        earlier = ar.lagged(padded, span)[:, 1:]
        return (white[:, None, :, None, p:] * earlier[:, :, None]).reshape(n, -1, nobs - p)

    def weight(self, distance: MinimumDistance) -> Floats:
        """The criterion's second-order expansion in the gap between two autoregressions."""
        n, size = self.fitted.shape
        weight, slopes = np.zeros((n, size, size)), size - self.process.variances
        weight[:, :slopes, :slopes] = distance.slope_weight()
        if self.process.variance is None:
            # Half the sum of squares of the relative gap, in which off-diagonals appear twice.
            relative = congruence(np.linalg.inv(cholesky(self.samples.residual_variance)))
            i, j = ar.lower_triangle(self.process.k)
            weight[:, slopes:, slopes:] = (relative.mT * np.where(i == j, 0.5, 1.0)) @ relative
        return weight

    def _formula(self, autoregression: Floats) -> Floats:
        slopes, variance = unpack(autoregression, self.samples.slopes.shape[1:])
        formula = FORMULAS[self.estimates.options.method]
        return self._pack(formula(slopes, variance, self.process.order), variance)

    def formula_jacobian(self) -> Floats:
        """A closed formula's derivatives in the autoregression."""
        return central_jacobian(self._formula, self.fitted, self._steps(self.fitted))

    def truncation_bias(self) -> Floats:
        """A closed formula's limit at the fitted model, less that model's coefficients."""
        return unpack(self._formula(self.fitted) - self.model, self.theta.shape[1:])[0]
