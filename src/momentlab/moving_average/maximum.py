"""The global maximum of the likelihood, which can have several local ones.

A moving average that fits well, with its roots far from the unit circle, has one maximum. Otherwise
the search also starts from the likeliest of a grid of models, and from the estimate of the order
below, so that the likelihood never falls as the order rises.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.moving_average import polynomial
from momentlab.moving_average.autoregression import lag_products, regress
from momentlab.moving_average.closed_form import guesses
from momentlab.moving_average.likelihood import Likelihood
from momentlab.moving_average.sample import Samples
from momentlab.moving_average.search import Minimum, Start, lowest
from momentlab.moving_average.settings import automatic_lags

# Other local maxima arise if the polynomial is within this / sqrt(T) of zero on the circle.
_CLEARANCE = 5.0
# In shorter samples than this, they can arise anywhere.
_DATES_PER_COEFFICIENT = 40
# Each step of a search costs the square of the order, so longer models get only a few starts.
_WIDELY_UP_TO = 6
# The modulus of a pair of roots that is tried for a dip in the spectrum.
_DIP = 0.98


def maximise(samples: Samples, extra: list[Start]) -> Minimum:
    """The maximum-likelihood coefficients. ``extra`` holds the caller's own starts."""
    found, process = _maximise(samples, extra, precise=False), samples.process
    # Rounding error can keep a search from ending.
    if process.k == 1 and process.order > 1 and (rows := np.flatnonzero(~found.converged)).size:
        starts = [(theta[rows], root[rows]) for theta, root in extra]
        _replace(found, rows, _maximise(samples.take(rows), starts, precise=True))
    return found


def _maximise(samples: Samples, extra: list[Start], precise: bool) -> Minimum:
    process = samples.process
    likelihood = Likelihood(process, samples.series, precise=precise)
    if process.first_order:
        return likelihood.scan()
    first, *others = guesses(samples.slopes, samples.residual_variance, process.order)
    found = likelihood.descend([first, *extra])
    rows = np.flatnonzero(~_single_peak(samples, found))
    if rows.size:
        starts = [(theta[rows], root[rows]) for theta, root in others]
        _replace(found, rows, _explore(samples.take(rows), found.take(rows), starts, precise))
    return found


def _replace(found: Minimum, rows: Ints, better: Minimum) -> None:
    for field, values in zip(found, better, strict=True):
        field[rows] = values


def _single_peak(samples: Samples, found: Minimum) -> Flags:
    """Which fits are clear of the unit circle, and about as good as the long autoregression."""
    process = samples.process
    gain = polynomial.lowest_gain(polynomial.inverse_roots(found.theta))
    clear = gain > _CLEARANCE / math.sqrt(process.nobs)
    clear &= process.nobs >= _DATES_PER_COEFFICIENT * process.coefficients
    variance = samples.residual_variance
    if process.variance is None:
        attainable = np.linalg.slogdet(variance)[1] + process.k
    else:
        attainable = np.linalg.trace(variance)
    spare = process.k**2 * (samples.lags - process.order)
    allowed = special.chdtri(spare, 1e-5) if spare >= 2 * process.coefficients else -np.inf
    return found.converged & clear & (samples.residual_df * (found.value - attainable) < allowed)


def _explore(samples: Samples, found: Minimum, starts: list[Start], precise: bool) -> Minimum:
    """The best of ``found`` and of the searches from many more starts."""
    process = samples.process
    likelihood = Likelihood(process, samples.series, precise=precise)
    white_noise = np.zeros_like(found.theta)
    starts = [*starts, (white_noise, found.root), (polynomial.to_boundary(found.theta), found.root)]
    known = [found]
    if process.order > 1:
        nested = _maximise(_one_order_less(samples), [], precise)
        padded = np.concatenate([nested.theta, white_noise[:, :1]], axis=1)
        # A search starts inside the circle, so it could end below a nested model that is on it.
        known.append(nested._replace(theta=padded, converged=np.zeros_like(nested.converged)))
        starts = [(padded, nested.root), *starts]
    if process.order > _WIDELY_UP_TO:
        starts = starts[:3]
    elif process.k == 1:
        starts += _promising(
            likelihood, _space_filling(process.order, len(white_noise)), process.order
        )
        starts += _promising(likelihood, _with_a_dip(found.theta, process.nobs), 2)
    return lowest([*known, likelihood.descend(starts)])


def _one_order_less(samples: Samples) -> Samples:
    """The samples as a fit of the order below would see them."""
    process = replace(samples.process, order=samples.process.order - 1)
    lags = min(samples.lags, automatic_lags(process, "efficient"))
    products = lag_products(samples.series, lags, process.mean is None)
    slopes, variance = regress(products, process.k)
    return replace(
        samples, process=process, products=products, slopes=slopes, residual_variance=variance
    )


def _space_filling(order: int, n: int) -> Floats:
    """Models (n, e, q, 1, 1) all over the invertible region, denser near its boundary."""
    # Multiples of the roots of primes, modulo one, fill a cube evenly.
    steps = np.sqrt([2, 3, 5, 7, 11, 13][:order])
    angles = np.pi * (np.outer(np.arange(1, 16 * order + 1), steps) % 1 - 0.5)
    return np.tile(polynomial.fold(angles[..., None, None]), (n, 1, 1, 1, 1))


def _with_a_dip(theta: Floats, nobs: int) -> Floats:
    """Models (n, e, q, 1, 1) whose spectrum nearly vanishes at one of e frequencies.

    Every dip of the periodogram can hold a peak of the likelihood. The last two reflection
    coefficients of ``theta`` give way to a pair of roots at that frequency.
    """
    n, q = theta.shape[:2]
    rest = polynomial.fold(polynomial.unfold(polynomial.within(theta, _DIP))[:, : q - 2])
    rest = np.column_stack([np.ones(n), rest[:, :, 0, 0]])
    cosines = np.cos(np.linspace(0, np.pi, min(nobs // 2, 64)))
    product = np.zeros((n, len(cosines), q + 1))
    pair = np.column_stack(np.broadcast_arrays(1.0, -2 * _DIP * cosines, _DIP**2))
    for lag in range(3):
        product[:, :, lag : lag + q - 1] += pair[:, lag, None] * rest[:, None]
    return product[:, :, 1:, None, None]


def _promising(likelihood: Likelihood, models: Floats, count: int) -> list[Start]:
    """Each sample's ``count`` likeliest among ``models`` (n, e, q, 1, 1)."""
    rows, roots = np.arange(len(models)), np.ones((*models.shape[:2], 1, 1))
    ranks = np.argsort(likelihood.value(models, roots, rows), axis=1, kind="stable")
    return [(models[rows, rank], roots[:, 0]) for rank in ranks.T[:count]]
