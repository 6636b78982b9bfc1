"""An interval for an MA(1) coefficient that holds up to the unit circle.

It collects the coefficients that a test accepts, with simulated `critical_values`.
"""

import math

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.moving_average.critical_values import SIMULATIONS, null_distribution
from momentlab.moving_average.estimation import Estimates, build_distance
from momentlab.moving_average.likelihood import Likelihood
from momentlab.moving_average.residuals import Residuals, clear_of_circle
from momentlab.moving_average.sample import Samples
from momentlab.moving_average.search import Criterion
from momentlab.moving_average.settings import MovingAverageOptions

# From an estimate to an end of [-1, 1], in shares of the way: fine at both ends.
_SHARES = np.unique(
    np.r_[np.linspace(0, 1, 33), np.geomspace(1e-4, 0.03, 12), 1 - np.geomspace(1e-4, 0.03, 8)]
)


def _criterion(samples: Samples, likelihood: bool) -> Criterion:
    if likelihood:
        return Likelihood(samples.process, samples.series)
    return build_distance(samples, MovingAverageOptions("als", samples.lags), None)


def _critical(thetas: Floats, samples: Samples, likelihood: bool, alpha: float) -> Floats:
    """Critical values at ``thetas``, interpolated between simulated ones."""
    process = samples.process
    # To save time, a long sample uses the critical values of a shorter one, further from the
    # circle. The distance is rescaled by the estimator's rate of convergence on the circle: T for
    # the likelihood, and the fourth root of T for least squares.
    nobs = min(process.nobs, 500 if likelihood else max(500, 12 * samples.lags))
    stretch = (process.nobs / nobs) ** (1 if likelihood else 0.25)
    thetas = np.sign(thetas) * np.clip(1 - stretch * (1 - np.abs(thetas)), 0, 1)
    # The likelihood ratio's quantiles halve within 15 / T of the circle, so its nodes are closer.
    halvings = np.arange(1, math.log2(nobs / 2) + 0.5, 0.5 if likelihood else 1)
    half = np.r_[1 - 0.5**halvings, 1]
    nodes = np.r_[-half[::-1], 0, half]
    nodes = nodes[np.union1d(nodes.searchsorted(thetas, "right") - 1, nodes.searchsorted(thetas))]
    known = process.mean is not None, process.variance is not None
    rank = math.ceil((1 - alpha) * (SIMULATIONS + 1) - 1e-9) - 1
    values = [
        null_distribution(float(node), nobs, samples.lags, known, likelihood)[rank]
        for node in nodes
    ]
    return np.interp(thetas, nodes, values)


def _needed_critical(
    grid: Floats, rise: Floats, samples: Samples, likelihood: bool, alpha: float
) -> Floats:
    """`_critical`, from the end of each row of ``grid`` back to its first accepted point.

    Nothing else is simulated. Nor is a point whose rise is well above any critical value, unless
    the interval could end between it and its neighbour.
    """
    ceiling = (3 * special.chdtri(1, alpha) + 1) / 2
    least = np.minimum(rise, np.roll(rise, 1, axis=1))
    while True:
        critical, undecided = np.full(grid.shape, np.nan), np.ones(len(grid), dtype=bool)
        candidates = (least < ceiling) & (rise < 2 * ceiling)
        for place in reversed(range(grid.shape[1])):
            if (rows := undecided & candidates[:, place]).any():
                critical[rows, place] = _critical(grid[rows, place], samples, likelihood, alpha)
                undecided[rows] = rise[rows, place] > critical[rows, place]
        if not (critical > 0.8 * ceiling).any():
            return np.nan_to_num(critical, nan=ceiling)
        ceiling *= 2


def inverted_interval(estimates: Estimates, alpha: float) -> Floats:
    """The lowest and highest accepted coefficient (n, 2) for each sample."""
    if alpha < 1e-3:
        raise InputError(
            f"{SIMULATIONS} simulations cannot resolve alpha = {alpha:g}. Use 0.001 or more."
        )
    samples, likelihood = estimates.samples, estimates.options.method == "ml"
    criterion = _criterion(samples, likelihood)
    found = criterion.scan()
    # Conditional heteroskedasticity inflates the statistic as it does the estimate's variance.
    factor = np.full((len(found.value), 1), float(samples.process.nobs))
    if estimates.options.robust:
        inside = clear_of_circle(found.theta, samples.process.nobs)
        factor /= Residuals(inside, estimates.root, estimates.deviations).inflation(np.eye(1))
    centre, rows = found.theta.reshape(-1, 1), np.arange(len(found.value))
    ends = []
    for edge in (-1.0, 1.0):
        grid = centre * (1 - _SHARES) + edge * _SHARES
        rise = factor * (criterion.profile(grid) - found.value[:, None])
        critical = _needed_critical(grid, rise, samples, likelihood, alpha)
        # Square roots are nearly linear in the coefficient, so they interpolate well.
        excess = np.sqrt(np.maximum(rise, 0)) - np.sqrt(np.maximum(critical, 1e-12))
        excess[:, 0] = np.minimum(excess[:, 0], 0)
        last = len(_SHARES) - 1 - np.argmax(excess[:, ::-1] <= 0, axis=1)
        beyond = np.minimum(last + 1, len(_SHARES) - 1)
        inside, outside = excess[rows, last], excess[rows, beyond]
        share = inside / np.where(beyond > last, inside - outside, 1)
        ends.append(grid[rows, last] + share * (grid[rows, beyond] - grid[rows, last]))
    return np.column_stack(ends)
