"""The weight matrices (n, k^2 p, k^2 p) of the minimum-distance criteria."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.moving_average import autoregression as ar
from momentlab.moving_average.polynomial import responses
from momentlab.moving_average.sample import Samples
from momentlab.moving_average.search import Minimum


def identity_weight(samples: Samples) -> Floats:
    """Equal weights on the slopes, or scores, of the standardised series."""
    return np.tile(np.eye(samples.slopes[0].size), (len(samples.slopes), 1, 1))


def opg_weight(samples: Samples) -> Floats:
    """The paper's (2.11): the inverse of the scores' mean outer product."""
    outer = ar.outer_product(samples.series, samples.slopes, samples.process.mean is None)
    try:
        np.linalg.cholesky(outer)
    except np.linalg.LinAlgError:
        raise InputError(
            "The outer product of the scores is singular, as when most values are equal. "
            "Use the efficient or the identity weight."
        ) from None
    return np.asarray(np.linalg.inv(outer), float)


def efficient_weight(samples: Samples, pilot: Minimum, score: bool) -> Floats:
    """``I^-1`` for scores and ``J I^-1 J`` for slopes, both as a pilot estimate implies them.

    ``I`` is the scores' long-run variance and ``J`` their derivative. Sample versions would be
    correlated with the slopes, and bias the estimate.
    """
    psi = responses(pilot.theta, pilot.root)
    if not score:
        return slope_precision(psi, samples.lags)
    slopes, variance = ar.regress(ar.implied_products(psi, samples.lags), samples.process.k)
    size = np.linalg.trace(variance) / np.linalg.trace(samples.residual_variance)
    return _score_precision(psi, slopes) * size[:, None, None] ** 2


def slope_precision(psi: Floats, lags: int) -> Floats:
    """``J I^-1 J`` for models with the responses ``psi`` (n, q + 1, k, k)."""
    k, products = psi.shape[-1], ar.implied_products(psi, lags)
    hessian = ar.hessian(products, k)
    return hessian @ _score_precision(psi, ar.regress(products, k)[0]) @ hessian


def _score_precision(psi: Floats, slopes: Floats) -> Floats:
    loadings = ar.score_loadings(psi, slopes)[:, psi.shape[-1] ** 2 :]
    return np.asarray(np.linalg.inv(loadings @ np.ascontiguousarray(loadings.mT)), float)
