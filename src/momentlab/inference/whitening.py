"""Weights as roots: L, where the weight matrix is ``L' L``."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.algebra import column_means, unit_diagonal


def whitener(covariance: Floats) -> Floats:
    """L with ``L' L = covariance^-1``; NaN if that is singular, whatever the units.

    Products with L lose half as many digits as products with the inverse would.
    """
    correlation, scale = unit_diagonal(covariance)
    try:
        factor = np.linalg.cholesky(correlation)
        if factor.diagonal().min() > 1e-7:
            return np.asarray(np.linalg.inv(factor) / scale)
    except np.linalg.LinAlgError:
        pass
    return np.full_like(covariance, np.nan)


def squared_length(gap: Floats, variance: Floats) -> float:
    """``gap' variance^-1 gap``; NaN if the variance is singular."""
    return float(np.sum((whitener(variance) @ gap) ** 2)) if len(gap) else 0.0


def rough_root(g: Floats, correlated: bool = True) -> Floats:
    """A whitener for independent rows that exists whatever the moments are."""
    mean = column_means(g)
    deviations = g - mean
    correlation, scale = unit_diagonal(deviations.T @ deviations / len(g))
    constant = scale <= 1e-10 * np.abs(mean)
    scale = np.where(constant, np.abs(mean), scale)
    identity = np.eye(len(scale))
    if not correlated or constant.any():
        return np.asarray(identity / scale)
    np.fill_diagonal(correlation, 1.0)
    return np.asarray(whitener(correlation + 1e-12 * identity) / scale)
