"""Standard errors and the over-identification test.

The innovations need only be unpredictable from their past. Then their products ``e[t] e[t - h]'``
are uncorrelated over time, so White's variance serves for the coefficients, and the mean's variance
is what it would be under independence. Only the squares, h = 0, can be autocorrelated.
"""

from functools import cached_property

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.inference.sandwich import overidentification, sandwich, sensitivity
from momentlab.moving_average import binding, volatility
from momentlab.moving_average.autoregression import lower_triangle
from momentlab.moving_average.closed_form import FORMULAS
from momentlab.moving_average.estimation import Estimates
from momentlab.moving_average.likelihood import Likelihood
from momentlab.moving_average.polynomial import (
    autocovariances,
    cholesky,
    long_run_gradient,
    responses,
    transformation,
)
from momentlab.moving_average.residuals import Residuals
from momentlab.moving_average.settings import SIMULATED
from momentlab.numerics.algebra import diagonal, invert_covariance, normal_fourth, triangle
from momentlab.numerics.derivatives import gradient_and_hessian

# Hannan and Rissanen's third stage is a Gauss-Newton step for the likelihood.
_EFFICIENT = ("ml", "hannan-rissanen")
# A t distribution with fewer degrees of freedom has no variance.
_FEWEST_DF = 3.0
# The least variance that the test gives a product of standardised errors. A small estimate is
# nearly always noise, which with skewed errors would double the test's size.
_LEAST_FOURTH = 0.8


def gaussian_fourth(variance: Floats) -> Floats:
    """The covariance of the lower triangle of ``e e'``, for normal e of this ``variance``."""
    k = variance.shape[-1]
    if k == 1:
        return 2 * variance**2
    by_rows = triangle(k).position[lower_triangle(k)]
    return normal_fourth(variance)[:, by_rows[:, None], by_rows]


class MovingAverageInference:
    """Large-sample inference on a batch of estimates."""

    def __init__(self, estimates: Estimates) -> None:
        self.estimates, self.samples = estimates, estimates.samples
        self.process, self.options = estimates.samples.process, estimates.options
        self.binding = binding.Binding(estimates)
        self.residuals = Residuals(estimates.theta, estimates.root, estimates.deviations)
        self._coefficient_units = transformation(self.samples.scale, self.process.order)

    @cached_property
    def clustering(self) -> Floats:
        """Each sample's `volatility.clustering` statistic."""
        return volatility.clustering(self.residuals.white)

    @cached_property
    def squares(self) -> volatility.Squares:
        """The residuals' mean squares and products, in the data's units."""
        innovations = self.samples.scale @ self.residuals.innovations
        clustering = self.clustering if self.options.robust else None
        return volatility.squares(innovations, clustering, self.process.residual_df)

    @cached_property
    def _shock_products(self) -> Floats:
        return self.binding.shock_products(self.residuals.white)

    @cached_property
    def covariance(self) -> Floats:
        """The covariance (n, m, m) of `Estimates.params`. It is NaN where it is not defined."""
        process, scale = self.process, self.samples.scale
        means, coefficients, variances = process.places
        model = self._model_covariance()
        undefined = ~np.isfinite(model).all(axis=(1, 2))
        model[undefined] = 0

        # Fill in the blocks in standard units, and beside them the map to the data's units.
        cov, to_units = np.zeros((2, len(scale), variances.stop, variances.stop))
        cov[:, means.stop :, means.stop :] = model
        to_units[:, coefficients, coefficients] = self._coefficient_units
        if process.means:
            of_gls = self.estimates.mean_variance
            cov[:, means, means] = self.sample_mean_covariance() if of_gls is None else of_gls
            to_units[:, means, means] = scale
        if process.variances:
            skewness, kurtosis = self._beyond_normality()
            cov[:, variances, variances] += kurtosis
            cov[:, means, variances] = skewness[:, means]
            cov[:, variances, means] = skewness[:, means].mT
            widening = np.sqrt(self.squares.inflation)[:, :, None]
            to_units[:, variances, variances] = widening * binding.congruence(scale)
        cov = sandwich(to_units, cov)
        cov[undefined, means.stop :] = cov[undefined, :, means.stop :] = np.nan
        return cov

    def degrees_of_freedom(self) -> Floats:
        """Those (n, m) of the t distribution for each parameter."""
        process = self.process
        means, coefficients, variances = process.places
        df = np.full(self.covariance.shape[:2], float(process.residual_df))
        if self.options.robust:
            # White's variance is a mean of squares: Satterthwaite's rule says how noisy it is.
            squares = np.square(self._coefficient_units @ self._by_date[:, : process.coefficients])
            with np.errstate(divide="ignore", invalid="ignore"):
                effective = 2 * squares.shape[2] * squares.mean(axis=2) ** 2 / squares.var(axis=2)
            # A joint test of all the coefficients needs more degrees of freedom than their number.
            least = max(_FEWEST_DF, 2 * process.coefficients)
            df[:, coefficients] = np.fmin(np.maximum(effective, least), process.residual_df)
        if process.variances:
            df[:, variances] = self.squares.df
        if process.means:
            # The same rule for the mean, whose variance is estimated through the model.
            _, theta, variance = self.estimates.original()
            gradient = long_run_gradient(theta, variance)
            noise = diagonal(sandwich(gradient, self.covariance[:, coefficients, coefficients]))
            noise = noise + 2 / process.residual_df * (process.variance is None)
            df[:, means] = np.fmax(2 / np.maximum(noise, 1e-12), _FEWEST_DF)
        return df

    def overidentification(self) -> tuple[Floats, int]:
        """Chi-square statistics (n,) for the gap between the autoregressions, and their df.

        The directions in which the parameters could close the gap are projected out. That holds
        for every method and weight, and leaves no simulation noise to first order.
        """
        loadings, jacobian = self.binding.loadings, self.binding.jacobian
        variances = np.ones((len(loadings), 1, loadings.shape[2]))
        if self.options.robust:
            # Each product gets its own variance. Their many correlations would add mostly noise.
            products = self._shock_products
            fourth = np.vecdot(products, products) / products.shape[2]
            variances[:, 0, self.process.k**2 :] = np.maximum(fourth, _LEAST_FOURTH)
        variance = (loadings * variances) @ loadings.mT / self.samples.residual_df
        gap = self.binding.observed - self.binding.fitted
        return overidentification(gap, jacobian, variance), jacobian.shape[1] - jacobian.shape[2]

    def _model_covariance(self) -> Floats:
        """That of the coefficients and the variance, as if the squares were those of normals."""
        if self.options.method == "ml" and not self.options.robust:
            return self._inverse_information()
        if self.options.method in _EFFICIENT:
            return self._efficient_covariance()
        return self._autoregressive_covariance()

    @cached_property
    def _loadings(self) -> Floats:
        """The model's error as a linear function of the shocks' products.

        This is the delta method for a closed formula, and (2.19) or (2.20) for a distance.
        """
        distance = self.estimates.distance
        if distance is None:
            influence = self.binding.formula_jacobian()
        else:
            influence = sensitivity(self.binding.jacobian, self.binding.weight(distance))
            influence[self.estimates.on_boundary] = np.nan
        return influence @ self.binding.loadings

    @cached_property
    def _by_date(self) -> Floats:
        """Each date's contribution (n, ., dates) to that error, leaving out the squares."""
        if self.options.method in _EFFICIENT:
            return self.residuals.influence
        return self._loadings[:, :, self.process.k**2 :] @ self._shock_products

    def _autoregressive_covariance(self) -> Floats:
        """That of an estimator which is a function of the autoregression."""
        cov = gaussian = self._loadings @ self._loadings.mT
        if self.options.robust:
            squares, by_date = self._loadings[:, :, : self.process.k**2], self._by_date
            cov = squares @ squares.mT + by_date @ by_date.mT / by_date.shape[2]
        if self.options.method in SIMULATED:
            cov = cov + gaussian / self.options.paths
        # With T in place of the residual degrees of freedom, standard errors are too small.
        return cov / self.samples.residual_df

    def _efficient_covariance(self) -> Floats:
        """That of the Gauss-Newton regression, which uses every date."""
        process, size = self.process, self.process.coefficients
        cov = np.zeros((len(self.binding.model), *[size + process.variances] * 2))
        cov[:, :size, :size] = process.nobs * self.residuals.covariance(self.options.robust)
        if process.variances:
            cov[:, size:, size:] = gaussian_fourth(self.estimates.variance)
        return cov / process.residual_df

    def _inverse_information(self) -> Floats:
        """The inverse of the observed information, as R's arima reports it."""
        estimates, process = self.estimates, self.process
        likelihood = Likelihood(process, self.samples.series)

        def deviance(points: Floats) -> Floats:
            theta, variance = binding.unpack(points, estimates.theta.shape[1:])
            fit = likelihood.least_squares(theta, cholesky(variance), np.arange(len(points)))
            return likelihood.deviance(fit, concentrated=False)

        x = binding.pack(estimates.theta, estimates.variance, process.variance is not None)
        steps = binding.steps(x, estimates.variance, 1e-4, process.variances)
        return invert_covariance(gradient_and_hessian(deviance, x, steps)[2] * process.nobs / 2)

    def sample_mean_covariance(self) -> Floats:
        """The sample mean's exact variance (n, k, k) under the fitted model, in standard units."""
        estimates, nobs = self.estimates, self.process.nobs
        gamma = autocovariances(responses(estimates.theta, estimates.root))
        shares = 1 - np.arange(gamma.shape[1]) / nobs
        half = (gamma * shares[:, None, None]).sum(axis=1)
        return (half + half.mT - gamma[:, 0]) / nobs

    def _beyond_normality(self) -> tuple[Floats, Floats]:
        """The mean's covariance with the variance, and what kurtosis adds to the variance's own."""
        estimates, nobs = self.estimates, self.process.nobs
        # Give the residuals exactly the estimated variance, so that only their shape counts.
        white = self.residuals.white
        to_variance = estimates.root @ np.linalg.inv(cholesky(white @ white.mT / nobs))
        innovations = to_variance @ white

        i, j = lower_triangle(self.process.k)
        squares = innovations[:, i] * innovations[:, j] - estimates.variance[:, i, j, None]
        effect_on_mean = innovations + estimates.theta.sum(axis=1) @ innovations
        skewness = effect_on_mean @ squares.mT / nobs
        kurtosis = squares @ squares.mT / nobs - gaussian_fourth(estimates.variance)
        return skewness / nobs, kurtosis / nobs

    def truncation_bias(self) -> Floats:
        """How far truncating the autoregression moves a closed formula's coefficients (n, m)."""
        n = len(self.samples.scale)
        if self.options.method not in FORMULAS:
            return np.zeros((n, self.process.coefficients))
        return np.matvec(self._coefficient_units, self.binding.truncation_bias().reshape(n, -1))
