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
    k, psi = samples.process.k, responses(pilot.theta, pilot.root)
    products = ar.implied_products(psi, samples.lags)
    slopes, variance = ar.regress(products, k)
    loadings = ar.score_loadings(psi, slopes)[:, k * k :]
    inverse = np.linalg.inv(loadings @ np.ascontiguousarray(loadings.mT))
    if score:
        size = np.linalg.trace(variance) / np.linalg.trace(samples.residual_variance)
        return inverse * size[:, None, None] ** 2
    hessian = ar.hessian(products, k)
    return hessian @ inverse @ hessian
