"""Theorem 2's variance, and the test of the auxiliary information, for a batch of samples."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from momentlab.auxiliary.settings import SERIAL
from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.inference import survey
from momentlab.inference.kernels import KernelRows
from momentlab.inference.long_run import (
    ZeroMeans,
    cosine_variance,
    judged_variance,
    too_persistent_for_kernels,
    wald_on_means,
    zero_means,
)
from momentlab.inference.survey import Design
from momentlab.inference.windows import Windows
from momentlab.numerics.algebra import diagonal, invert_covariance

# The tests want a few more rows, or cosine transforms, than there are auxiliary moments.
_SPARE = 2
# With more degrees of freedom than this, only rounding error is left of the estimated variance.
_AS_NORMAL = 1e12


class Variance(NamedTuple):
    """Covariances (samples, p, p) of the estimates, the degrees of freedom (samples, p) of their
    t distributions, and which samples are too persistent for either to be trusted."""

    cov: Floats
    df: Floats
    persistent: Flags


class Errors(NamedTuple):
    """What the sampling errors are taken to be.

    ``kind`` is what results report as ``cov_type``. ``known_cov`` (k, k) is the covariance of the
    known values. ``kernel`` goes with the kind ``hac``.
    """

    kind: str
    design: Design = Design()
    known_cov: Floats | None = None
    kernel: KernelRows | None = None


def _require_rows(n: int, k: int) -> None:
    if n < k + 2:
        raise InputError(f"{n} observations are too few for standard errors.")


def _of_series(x: Floats, windows: Windows, length: int, kind: str, at_least: int = 1) -> Variance:
    """The variance of the means of dependent rows."""
    samples, n, k = x.shape
    if kind == "block":
        deviations = windows.deviations(x, length)
        cov, df = deviations.mT @ deviations / n, np.full((samples, k), np.inf)
        return Variance(cov, df, too_persistent_for_kernels(x))
    _require_rows(n, at_least)
    if kind == "cosine":
        variance, count = cosine_variance(x, at_least)
        df = np.full((samples, k), float(count))
        return Variance(variance / n, df, too_persistent_for_kernels(x))
    (cov, df), persistent = judged_variance(x)
    return Variance(cov, df, persistent)


def _of_survey(
    influence: Floats, f: Floats, weights: Floats, errors: Errors
) -> tuple[Variance, Floats]:
    """The variance for rows that are no series, and the slopes on the moments ``f``."""
    calibration = survey.calibrate(influence, f, errors.design)
    estimator = survey.plain_variance if errors.kind == "plain" else survey.independent_variance
    cov, df = estimator(calibration, weights, errors.design)
    return Variance(cov, df, np.zeros(len(cov), dtype=bool)), calibration.slopes


def unweighted_variance(influence: Floats, windows: Windows, errors: Errors) -> Variance:
    """``inv(M) S inv(M)' / n``, from influence functions ``-inv(M) m_t`` (samples, n, p)."""
    if errors.kind in SERIAL:
        return _of_series(influence, windows, windows.length, errors.kind)
    return _of_survey(influence, influence[..., :0], errors.design.shares(windows.n), errors)[0]


def weighted_variance(
    influence: Floats, f: Floats, weights: Floats, windows: Windows, errors: Errors
) -> Variance:
    """``inv(M) (S - B inv(Sigma) B') inv(M)' / n``, plus what errors in the known values add."""
    if errors.kind in SERIAL:
        variance, slopes = _of_calibrated_series(influence, f, weights, windows, errors.kind)
    else:
        variance, slopes = _of_survey(influence, f, weights, errors)
    cov, df = with_known_errors(variance.cov, variance.df, slopes, errors.known_cov)
    return Variance(cov, df, variance.persistent)


def with_known_errors(
    cov: Floats, df: Floats, slopes: Floats, known_cov: Floats | None
) -> tuple[Floats, Floats]:
    """Add the variance that the known values pass on through the ``slopes`` (samples, k, p)."""
    if known_cov is None:
        return cov, df
    total = cov + slopes.mT @ known_cov @ slopes
    # Satterthwaite's rule: only this share of the variance is estimated.
    with np.errstate(divide="ignore", invalid="ignore"):
        df = np.fmax(df * (diagonal(total) / diagonal(cov)) ** 2, df)
    return total, np.where(df < _AS_NORMAL, df, np.inf)


def _of_calibrated_series(
    influence: Floats, f: Floats, weights: Floats, windows: Windows, kind: str
) -> tuple[Variance, Floats]:
    """The long-run variance of what the auxiliary moments leave of the influence functions, and
    the slopes on them.

    The slopes are those of the block means. Taking the variance from the residuals keeps it right
    when the blocks are too short for the slopes to be the efficient ones.
    """
    k = f.shape[2]
    g = windows.deviations(f, windows.aux_length)
    h = windows.deviations(influence, windows.length)
    slopes = invert_covariance(g.mT @ g) @ (g.mT @ h)
    slopes *= math.sqrt(windows.aux_length / windows.length)
    variance = _of_series(influence - f @ slopes, windows, windows.length, kind)
    return variance._replace(cov=variance.cov * _inflation(weights, k, windows, kind)), slopes


def _inflation(weights: Floats, k: int, windows: Windows, kind: str) -> Floats | float:
    """What estimating the weights costs, as a factor on the covariances. It tends to one."""
    if kind == "block":
        return 1.0
    # Uneven weights cost precision: this is Kish's design effect.
    unevenness = windows.n * np.vecdot(weights, weights)[:, None, None]
    if kind == "cosine":
        return unevenness
    # Each further slope uses up one of the n / length independent blocks.
    return np.asarray(unevenness * (1 + (k - 1) * windows.aux_length / windows.n))


def agreement(f: Floats, windows: Windows, errors: Errors) -> ZeroMeans:
    """Wald tests that the auxiliary moments have mean zero.

    The statistic is a chi-square with the block variance, and otherwise an F.
    """
    _, n, k = f.shape
    kind, extra = errors.kind, errors.known_cov
    if kind not in SERIAL:
        return wald_on_means(*survey.hotelling_variance(f, errors.design, kind), extra)
    if kind == "autoregressive":
        _require_rows(n, k + _SPARE)
        return zero_means(f, extra)
    cov, df, _ = _of_series(f, windows, windows.aux_length, kind, k + _SPARE)
    means, df = f.mean(axis=1), df[:, 0]
    if kind == "block":
        wald = k * wald_on_means(means, cov, df, extra).statistic
        return ZeroMeans(wald, df, special.chdtrc(k, wald))
    # Hotelling's F, which for one moment is a squared t.
    left = df - k + 1
    return wald_on_means(means, cov * (df / left)[:, None, None], left, extra)
