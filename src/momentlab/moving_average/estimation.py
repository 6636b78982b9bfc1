"""Point estimates by any method, for a batch of standardised samples."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.errors import EstimationError
from momentlab.moving_average import closed_form, weights
from momentlab.moving_average.autoregression import lower_triangle
from momentlab.moving_average.distance import MinimumDistance, ScoreDistance, SlopeDistance
from momentlab.moving_average.likelihood import Likelihood
from momentlab.moving_average.maximum import maximise
from momentlab.moving_average.polynomial import (
    EDGE,
    FAR,
    Roots,
    cholesky,
    inverse_roots,
    lowest_gain,
    to_boundary,
    transformed,
)
from momentlab.moving_average.sample import Samples
from momentlab.moving_average.search import Minimum, Start
from momentlab.moving_average.settings import DISTANCES, MovingAverageOptions

# About the 5% point of the likelihood ratio when an MA(1) has a unit root.
_UNIT_ROOT_CRITICAL = 2.0


@dataclass(frozen=True)
class Estimates:
    """Mean (n, k), coefficients (n, q, k, k) and variance (n, k, k), in standard units."""

    samples: Samples
    options: MovingAverageOptions
    mean: Floats
    theta: Floats
    variance: Floats
    converged: Flags
    # The criterion of a minimum-distance method, and the variance (n, k, k) of ml's mean.
    distance: MinimumDistance | None = None
    mean_variance: Floats | None = None

    @cached_property
    def root(self) -> Floats:
        """The variance's Cholesky factor."""
        return cholesky(self.variance)

    @cached_property
    def _inverse_roots(self) -> Roots:
        return inverse_roots(self.theta)

    @cached_property
    def radius(self) -> Floats:
        """The largest modulus among each estimate's inverse roots."""
        return np.abs(self._inverse_roots).max(axis=1)

    @property
    def deviations(self) -> Floats:
        """The series (n, k, T) less their estimated means."""
        return self.samples.series - self.mean[:, :, None]

    @property
    def on_boundary(self) -> Flags:
        """Which estimates are on the unit circle or, by a closed formula, beyond it."""
        return self.radius >= 1 - EDGE

    @cached_property
    def near_boundary(self) -> Flags:
        """Which are within ``2 / sqrt(T)`` of it, or fit no better than a model on it."""
        process = self.samples.process
        margin = 2 / math.sqrt(process.nobs)
        # A polynomial of high order has large roots even if its coefficients are small, so also
        # require that it nearly vanishes somewhere on the unit circle.
        gain = lowest_gain(self._inverse_roots)
        near = self.on_boundary | ((self.radius > 1 - margin) & (gain < margin))
        # Methods based on the autoregression can estimate a unit root well inside the circle. So
        # test the candidates against the nearest model on it, by the likelihood ratio.
        suspect = gain < (2 * margin if self.options.method == "ml" else max(4 * margin, FAR))
        rows = np.flatnonzero(~near & (self.radius > FAR) & suspect)
        if rows.size:
            pair = np.stack([self.theta[rows], to_boundary(self.theta[rows])], axis=1)
            roots = np.repeat(self.root[rows, None], 2, axis=1)
            inside, on = Likelihood(process, self.samples.series).value(pair, roots, rows).T
            near[rows] = process.nobs * (on - inside) < _UNIT_ROOT_CRITICAL
        return near

    @property
    def maybe_near_boundary(self) -> Flags:
        """Which are better served by an inverted test than by a Wald interval.

        This is wider than `near_boundary`, so that the switch comes where the two intervals nearly
        agree. It includes every short sample, which cannot rule out a root near the circle.
        """
        process = self.samples.process
        margin = (2 + math.sqrt(process.coefficients)) / math.sqrt(process.nobs)
        short = process.nobs < 15 * process.coefficients
        return self.near_boundary | (self.radius > 1 - margin) | short

    def take(self, rows: Ints) -> "Estimates":
        """Some of the estimates, without their criterion."""
        model = self.mean[rows], self.theta[rows], self.variance[rows]
        return Estimates(self.samples.take(rows), self.options, *model, self.converged[rows])

    def original(self) -> tuple[Floats, Floats, Floats]:
        """The mean, coefficients and variance in the data's units."""
        scale = self.samples.scale
        mean = self.samples.location + np.matvec(scale, self.mean)
        return mean, transformed(self.theta, scale), scale @ self.variance @ scale.mT

    def params(self) -> Floats:
        """The estimated parameters (n, m) in the data's units, ordered as their names are."""
        process, (mean, theta, variance) = self.samples.process, self.original()
        parts = [mean] * (process.mean is None) + [theta.reshape(len(theta), -1)]
        if process.variance is None:
            parts.append(variance[:, *lower_triangle(process.k)])
        return np.hstack(parts)


@contextmanager
def explaining_breakdowns() -> Iterator[None]:
    """Turn a singular matrix deep inside a fit into an error that a user can act on."""
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise EstimationError(
            "A matrix became singular during the fit: the data are far from any moving average "
            "of this order. Check for trends and outliers, or use fewer lags or another method."
        ) from error


def build_distance(
    samples: Samples, options: MovingAverageOptions, shocks: Floats | None
) -> MinimumDistance:
    """The criterion of a minimum-distance method, with its weight."""
    score = options.method == "score"
    if options.weight == "opg":
        weight = weights.opg_weight(samples)
    else:
        weight = weights.identity_weight(samples)
    if options.weight == "efficient":
        pilot = SlopeDistance(samples, weight).minimise(_guesses(samples)[:1])
        weight = weights.efficient_weight(samples, pilot, score)
    if score and shocks is not None:
        return ScoreDistance(samples, weight, shocks.mean(axis=1, keepdims=True))
    return SlopeDistance(samples, weight, shocks)


def _guesses(samples: Samples) -> list[Start]:
    if samples.process.first_order:
        return []
    return closed_form.guesses(samples.slopes, samples.residual_variance, samples.process.order)


def _minimise_distance(criterion: MinimumDistance, extra: list[Start]) -> Minimum:
    samples = criterion.samples
    starts = _guesses(samples)
    if starts and criterion.shocks is not None:
        (theta, root), (other, _) = starts
        # Where both closed forms agree on a model well inside the circle, there is one minimum.
        unimodal = np.abs(theta - other).max(axis=(1, 2, 3)) < 0.1
        unimodal &= lowest_gain(inverse_roots(theta)) > 0.4
        if (rows := np.flatnonzero(~unimodal)).size:
            # Otherwise choose by the population criterion: it is H times cheaper than the
            # simulated one, and has its local minima in about the same places.
            population = SlopeDistance(samples.take(rows), criterion.slope_weight()[rows])
            found = population.descend([(t[rows], r[rows]) for t, r in starts])
            theta[rows], root[rows] = found.theta, found.root
        starts = [(theta, root)]
    return criterion.minimise([*starts, *extra])


def estimate(
    samples: Samples,
    options: MovingAverageOptions,
    shocks: Floats | None = None,
    start: Floats | None = None,
) -> Estimates:
    """Estimate each sample. The simulation methods need ``shocks``; ``start`` is (q, k, k)."""
    process, n = samples.process, len(samples.series)
    mean: Floats = np.zeros((n, process.k))
    extra = []
    if start is not None:
        standardised = transformed(np.tile(start, (n, 1, 1, 1)), np.linalg.inv(samples.scale))
        extra.append((standardised, cholesky(samples.residual_variance)))
    if options.method in DISTANCES:
        distance = build_distance(samples, options, shocks)
        theta, root, _, converged = _minimise_distance(distance, extra)
        variance = distance.variance(theta, root)
        return Estimates(samples, options, mean, theta, variance, converged, distance)
    if options.method == "ml":
        theta, root, _, converged = maximise(samples, extra)
        mean, variance, of_mean = Likelihood(process, samples.series).concentrated(theta, root)
        return Estimates(samples, options, mean, theta, variance, converged, mean_variance=of_mean)
    if options.method == "hannan-rissanen":
        theta, variance = closed_form.hannan_rissanen(samples.series, process.order, options.lags)
    else:
        variance = samples.residual_variance
        theta = closed_form.FORMULAS[options.method](samples.slopes, variance, process.order)
    if process.variance is not None:
        variance = np.tile(np.eye(process.k), (n, 1, 1))
    return Estimates(samples, options, mean, theta, variance, np.isfinite(theta.sum((1, 2, 3))))
