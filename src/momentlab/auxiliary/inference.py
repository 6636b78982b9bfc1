"""Theorem 2's variance, and the test of the auxiliary information, for a batch of samples."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from momentlab.auxiliary.weighting import solve_moments
from momentlab.auxiliary.windows import Windows
from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.inference.long_run import cosine_variance

# The cosine test wants a few more transforms than there are auxiliary moments.
_SPARE = 2


class Variance(NamedTuple):
    """Covariances (samples, p, p) of the estimates, and the t distribution that goes with them."""

    cov: Floats
    df: float


class Agreement(NamedTuple):
    """Wald tests that the auxiliary moments have mean zero."""

    statistic: Floats
    pvalue: Floats
    df_denominator: float


def _long_run(x: Floats, windows: Windows, length: int, kind: str, at_least: int = 1) -> Variance:
    if kind == "block":
        deviations = windows.deviations(x, length)
        return Variance(deviations.mT @ deviations / windows.n, math.inf)
    if windows.n < at_least + 2:
        raise InputError(f"{windows.n} observations are too few for standard errors.")
    variance, df = cosine_variance(x, at_least)
    return Variance(variance / windows.n, df)


def unweighted_variance(influence: Floats, windows: Windows, kind: str) -> Variance:
    """``inv(M) S inv(M)' / n``, from influence functions ``-inv(M) m_t`` (samples, n, p)."""
    return _long_run(influence, windows, windows.length, kind)


def weighted_variance(
    influence: Floats, f: Floats, weights: Floats, windows: Windows, kind: str
) -> Variance:
    """``inv(M) (S - B inv(Sigma) B') inv(M)' / n``.

    That is the long-run variance of what is left of the influence functions after regressing
    their block means on those of ``f``. Taking it from those residuals keeps it right when the
    blocks are too short for the slopes to be the efficient ones.
    """
    g, h = windows.deviations(f, windows.aux_length), windows.deviations(influence, windows.length)
    slopes = solve_moments(g.mT @ g, g.mT @ h) * math.sqrt(windows.aux_length / windows.length)
    variance = _long_run(influence - f @ slopes, windows, windows.length, kind)
    if kind == "block":
        return variance
    # Uneven weights cost precision, as leverage does in a regression. The factor tends to one.
    inflation = windows.n * np.vecdot(weights, weights)
    return variance._replace(cov=variance.cov * inflation[:, None, None])


def agreement(f: Floats, windows: Windows, kind: str) -> Agreement:
    """Hotelling's F with the cosine variance, or a chi-square with the block variance."""
    k = f.shape[2]
    variance = _long_run(f, windows, windows.aux_length, kind, k + _SPARE)
    mean = f.sum(axis=1) / windows.n
    wald = np.vecdot(mean, solve_moments(variance.cov, mean[..., None])[..., 0])
    if kind == "block":
        return Agreement(wald, special.chdtrc(k, wald), math.inf)
    denominator = variance.df - k + 1
    statistic = wald * denominator / (k * variance.df)
    return Agreement(statistic, special.fdtrc(k, denominator, statistic), denominator)
