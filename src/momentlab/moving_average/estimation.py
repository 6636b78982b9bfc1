"""Point estimates by any method, for a batch of standardised samples."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import EstimationError
from momentlab.moving_average import closed_form, distance
from momentlab.moving_average.distance import Distance
from momentlab.moving_average.likelihood import Likelihood
from momentlab.moving_average.polynomial import (
    EDGE,
    FAR,
    cholesky,
    lowest_gain,
    spectral_radius,
    to_boundary,
)
from momentlab.moving_average.sample import Samples
from momentlab.moving_average.search import Criterion, Minimum
from momentlab.moving_average.settings import DISTANCES, Options

# About the 5% point of the likelihood ratio when an MA(1) has a unit root.
_UNIT_ROOT_CRITICAL = 2.0


@dataclass(frozen=True)
class Estimates:
    """Mean (n, k), coefficients (n, q, k, k) and variance (n, k, k), in standard units."""

    samples: Samples
    options: Options
    mean: Floats
    theta: Floats
    variance: Floats
    converged: Flags
    criterion: Criterion | None = None
    minimum: Minimum | None = None

    @property
    def root(self) -> Floats:
        """The variance's Cholesky factor."""
        return cholesky(self.variance)

    @cached_property
    def radius(self) -> Floats:
        """The largest modulus among each estimate's inverse roots."""
        return spectral_radius(self.theta)

    @property
    def on_boundary(self) -> Flags:
        """Which estimates are on the unit circle or, by a closed formula, beyond it."""
        return self.radius >= 1 - EDGE

    @cached_property
    def near_boundary(self) -> Flags:
        """Which are within ``2 / sqrt(T)`` of it, or fit no better than a model on it."""
        process = self.samples.process
        reach = 2 / math.sqrt(process.nobs)
        # The gain must nearly vanish too: a long polynomial has large roots whatever its size.
        near = self.on_boundary | ((self.radius > 1 - reach) & (lowest_gain(self.theta) < reach))
        # An autoregression can put an over-differenced series well inside; the likelihood cannot.
        rows = np.flatnonzero(~near & (self.radius > FAR))
        if rows.size:
            pair = np.stack([self.theta[rows], to_boundary(self.theta[rows])], axis=1)
            roots = np.repeat(self.root[rows, None], 2, axis=1)
            inside, on = Likelihood(process, self.samples.series).value(pair, roots, rows).T
            near[rows] = process.nobs * (on - inside) < _UNIT_ROOT_CRITICAL
        return near

    @property
    def skewed(self) -> Flags:
        """Which are better served by an inverted test than by a Wald interval.

        This reaches past `near_boundary`, so that the switch comes where the two nearly agree.
        """
        return self.near_boundary | (self.radius > 1 - 3 / math.sqrt(self.samples.process.nobs))

    def original(self) -> tuple[Floats, Floats, Floats]:
        """The mean, coefficients and variance in the data's units."""
        scale = self.samples.scale
        theta = self.theta
        if self.samples.process.k > 1:
            theta = scale[:, None] @ theta @ np.linalg.inv(scale)[:, None]
        mean = self.samples.location + np.matvec(scale, self.mean)
        return mean, theta, scale @ self.variance @ scale.mT

    def params(self) -> Floats:
        """The estimated parameters (n, m) in the data's units, ordered as their names are."""
        process, (mean, theta, variance) = self.samples.process, self.original()
        parts = [mean] * (process.mean is None) + [theta.reshape(len(theta), -1)]
        if process.variance is None:
            parts.append(variance[:, *np.tril_indices(process.k)])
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


def _guesses(samples: Samples) -> list[tuple[Floats, Floats]]:
    """The closed-form estimates, as starting points."""
    slopes, variance = samples.slopes, samples.residual_variance
    thetas = [f(slopes, variance, samples.process.order) for f in closed_form.FORMULAS.values()]
    return [(theta, cholesky(variance)) for theta in thetas]


def _starts(samples: Samples, criterion: Criterion, start: Floats | None) -> list[tuple]:
    """Where to search from: the library's own guesses, then the caller's."""
    starts = _guesses(samples)
    if isinstance(criterion, Distance) and criterion.shocks is not None:
        # The population criterion is H times cheaper, and has its valleys in the same places.
        rough = Distance(samples, criterion.slope_weight()).minimise(lambda: starts)
        starts = [(rough.theta, rough.root)]
    if start is not None:
        scale = samples.scale[:, None]
        starts.append((np.linalg.inv(scale) @ start @ scale, starts[0][1]))
    return starts


def build_distance(samples: Samples, options: Options, shocks: Floats | None) -> Distance:
    """The criterion of a minimum-distance method, with its weight."""
    score = options.method == "score"
    if options.weight == "opg":
        return Distance(samples, distance.opg_weight(samples), shocks, score)
    weight = distance.identity_weight(samples)
    if options.weight == "efficient":
        pilot = Distance(samples, weight).minimise(lambda: _guesses(samples)[:1])
        weight = distance.efficient_weight(samples, pilot, score)
    return Distance(samples, weight, shocks, score)


def estimate(
    samples: Samples, options: Options, shocks: Floats | None = None, start: Floats | None = None
) -> Estimates:
    """Estimate each sample. The simulation methods need ``shocks``; ``start`` is (q, k, k)."""
    process, n = samples.process, len(samples.series)
    mean: Floats = np.zeros((n, process.k))
    if options.method in DISTANCES:
        gap = build_distance(samples, options, shocks)
        found = gap.minimise(lambda: _starts(samples, gap, start))
        variance = gap.variance(found)
        return Estimates(samples, options, mean, found.theta, variance, found.converged, gap, found)
    if options.method == "ml":
        ml = Likelihood(process, samples.series)
        found = ml.minimise(lambda: _starts(samples, ml, start))
        mean, variance, _ = ml.concentrated(found)
        return Estimates(samples, options, mean, found.theta, variance, found.converged, ml, found)
    if options.method == "hannan-rissanen":
        theta, variance = closed_form.hannan_rissanen(samples.series, process.order, options.lags)
    else:
        variance = samples.residual_variance
        theta = closed_form.FORMULAS[options.method](samples.slopes, variance, process.order)
    if process.variance is not None:
        variance = np.tile(np.eye(process.k), (n, 1, 1))
    return Estimates(samples, options, mean, theta, variance, np.isfinite(theta.sum((1, 2, 3))))
