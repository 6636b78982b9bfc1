"""A kernel in place of the default variance of a series, and in the weight of augmented GMM."""

import math

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.results import TestResult
from momentlab.inference.kernels import KernelRows
from momentlab.inference.rows import StandardErrors
from momentlab.inference.whitening import squared_length
from momentlab.numerics.algebra import column_means, invert_covariance


def gmm_weights(rows: KernelRows, f: Floats) -> Floats:
    """Weights (n,) that turn the mean of any m into ``mean(m) - B inv(Sigma) mean(f)``."""
    mean = column_means(f)
    shift = rows.smoothed(f - mean) @ (invert_covariance(rows.covariance(f)[None])[0] @ mean)
    return np.asarray((1 - (shift - shift.mean())) / rows.n)


def kernel_errors(
    rows: KernelRows, influence: Floats, f: Floats, known_cov: Floats | None
) -> StandardErrors:
    """``(S - B inv(Sigma) B') / n``, and what errors in the known values add. f may be empty."""
    p = influence.shape[1]
    joint = rows.covariance(np.hstack([influence, f]))
    cov = joint[:p, :p] / rows.n
    if f.size:
        slopes = invert_covariance(joint[None, p:, p:])[0] @ joint[p:, :p]
        cov = cov - joint[:p, p:] @ slopes / rows.n
        cov = cov if known_cov is None else cov + slopes.T @ known_cov @ slopes
    return StandardErrors(cov, np.full(p, math.inf))


def kernel_test(rows: KernelRows, f: Floats, known_cov: Floats | None) -> TestResult:
    """Wald's chi-square test that the moments have mean zero."""
    variance = rows.mean_variance(f) + (0.0 if known_cov is None else known_cov)
    return TestResult.chi_square(squared_length(column_means(f), variance), f.shape[1])
