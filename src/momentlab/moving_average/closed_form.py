"""The estimators that need no search. Each returns coefficients (..., q, k, k)."""

import warnings

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.moving_average.autoregression import implied_products, regress, residual_filter
from momentlab.moving_average.polynomial import cholesky


def _by_lag(stacked: Floats) -> Floats:
    """Stacked transposed blocks (..., k p, k) as matrices (..., p, k, k)."""
    k = stacked.shape[-1]
    return stacked.reshape(*stacked.shape[:-2], -1, k, k).mT


def galbraith_zinde_walsh(slopes: Floats, variance: Floats, order: int) -> Floats:
    """The autoregression's first impulse responses; for an MA(1), its first slope."""
    beta = _by_lag(slopes)
    theta = beta[..., :order, :, :].copy()
    for j in range(1, order):
        for i in range(j):
            theta[..., j, :, :] += beta[..., i, :, :] @ theta[..., j - 1 - i, :, :]
    return theta


def durbin(slopes: Floats, variance: Floats, order: int) -> Floats:
    """Durbin's (1959) estimator: Yule-Walker, with the autoregressive filter as the series.

    It brings ``theta(L) pi(L)`` as near to the identity as least squares can.
    """
    # Weighting by the residual variance makes the series' units cancel.
    pi = _by_lag(residual_filter(slopes)) @ np.linalg.cholesky(variance)[..., None, :, :]
    return -_by_lag(regress(implied_products(pi, order), slopes.shape[-1])[0])


FORMULAS = {"durbin": durbin, "gzw": galbraith_zinde_walsh}


def guesses(slopes: Floats, variance: Floats, order: int) -> list[tuple[Floats, Floats]]:
    """Both estimates, Durbin's first, with a root of the variance: starts for a search."""
    root = cholesky(variance)
    return [(formula(slopes, variance, order), root) for formula in FORMULAS.values()]


def hannan_rissanen(series: Floats, order: int, lags: int) -> tuple[Floats, Floats]:
    """statsmodels' estimates for series (n, 1, T), and its innovation variances (n, 1, 1).

    It adds the third, bias-correcting stage where the second gives an invertible model.
    """
    from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen as estimate

    theta, variance = np.empty((len(series), order, 1, 1)), np.empty((len(series), 1, 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        for row, x in enumerate(series[:, 0]):
            found = estimate(x, ma_order=order, demean=False, initial_ar_order=lags)[0]
            theta[row, :, 0, 0], variance[row] = found.ma_params, found.sigma2
    return theta, variance
