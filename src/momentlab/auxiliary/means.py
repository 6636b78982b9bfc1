"""The weighted mean of many samples in one call, for simulation studies."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from momentlab.auxiliary.inference import agreement, unweighted_variance, weighted_variance
from momentlab.auxiliary.settings import Settings
from momentlab.auxiliary.weighting import weigh
from momentlab.auxiliary.windows import Windows
from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.batches import slices
from momentlab.core.errors import (
    ConvergenceWarning,
    DataWarning,
    InputError,
    MomentlabWarning,
    NegativeWeightsWarning,
    announce,
)
from momentlab.core.inputs import as_floats, as_samples, check_flags, check_number, is_constant
from momentlab.inference.long_run import near_unit_root
from momentlab.numerics.gel import Status

# Slices of this many numbers stay in the processor's cache.
_SLICE = 1 << 16


@dataclass(frozen=True, eq=False, kw_only=True)
class MeanBatch:
    """One entry per sample. Where a fit failed, its numbers are NaN.

    Attributes
    ----------
    params : ndarray
        The estimated means.
    std_errors, test_pvalues : ndarray or None
        With ``inference=True``. The test is that the data agree with the auxiliary information.
    df : float
        Degrees of freedom of the t distribution for intervals.
    converged, outside_hull : ndarray of bool
        Whether there is an estimate, and whether the convex hull is why there is none.
    negative_weights : ndarray of int
        The number of blocks with a negative weight.
    block_lengths : ndarray of int, (samples, 2)
        For ``y`` and for the auxiliary moments.
    warnings : tuple of str
    """

    params: Floats
    std_errors: Floats | None
    test_pvalues: Floats | None
    df: float
    converged: Flags
    outside_hull: Flags
    negative_weights: Ints
    block_lengths: Ints
    warnings: tuple[str, ...] = ()

    def conf_int(self, alpha: float = 0.05) -> Floats:
        """Intervals with coverage ``1 - alpha``, of shape (samples, 2)."""
        if self.std_errors is None:
            raise InputError("Intervals need standard errors. Fit with inference=True.")
        critical = special.stdtrit(self.df, 1 - check_number(alpha, "alpha", 0, 1) / 2)
        return self.params[:, None] + np.outer(self.std_errors, [-critical, critical])


def fit_means(
    y: Any,
    auxiliary: Any,
    *,
    method: str = "el",
    block: Any = "auto",
    step: int = 1,
    circular: bool = False,
    bandwidth: int | str = "auto",
    gamma: float | None = None,
    adjusted: bool = False,
    absolute: bool = False,
    cov_type: str = "auto",
    inference: bool = False,
) -> MeanBatch:
    """Fit ``AuxiliaryModel.mean`` to every row of ``y``.

    A sample that fails is flagged and counted in one warning; it does not stop the others.

    Parameters
    ----------
    y : array_like, (samples, n)
    auxiliary : array_like, (samples, n) or (samples, n, k)
        Moments whose mean is known to be zero.
    method, block, step, circular, bandwidth, gamma, adjusted, cov_type
        As in `AuxiliaryModel.fit`. A block length may also be an array with one per sample.
    absolute : bool
        Replace Euclidean weights by their absolute values, rescaled to sum to one. They then
        miss the moments; it is here because Crudu's (2009) tables are closest to it.
    inference : bool
        Also compute standard errors and the test, and allow intervals.
    """
    settings = Settings(
        method, block, step, circular, bandwidth, gamma, adjusted, absolute, cov_type
    )
    check_flags(inference=inference)
    y, f = _checked(y, auxiliary)
    samples = len(y)
    estimates, errors, pvalues = np.full((3, samples), np.nan)
    status, negative = np.zeros((2, samples), dtype=np.int64)
    lengths, persistent = np.zeros((samples, 2), dtype=np.int64), np.zeros(samples, dtype=bool)
    df = math.inf

    for windows, rows in _groups(y, f, settings):
        values, moments = y[rows], f[rows]
        lengths[rows] = windows.length, windows.aux_length
        weights, blocks, status[rows] = weigh(moments, windows, settings)
        estimates[rows] = np.vecdot(weights, values) / weights.sum(axis=1)
        if blocks is not None and (settings.power == 1 or adjusted):
            negative[rows] = np.count_nonzero(blocks < 0, axis=1)
        if inference:
            kind, influence = settings.variance, values[..., None]
            if method == "unweighted":
                variance = unweighted_variance(influence, windows, kind)
            else:
                variance = weighted_variance(influence, moments, weights, windows, kind)
            errors[rows], df = np.sqrt(variance.cov[:, 0, 0]), variance.df
            persistent[rows] = near_unit_root(influence) | near_unit_root(moments)
            with np.errstate(invalid="ignore"):
                pvalues[rows] = agreement(moments, windows, kind).pvalue

    if method == "gmm":
        # Rounding leaves a constant column a tiny variance, which would pass for information.
        status[is_constant(f, axis=1).any(axis=1)] = Status.SINGULAR
    converged = status == Status.SOLVED
    estimates[~converged] = errors[~converged] = np.nan
    flat = converged & ~((errors > 0) & (errors < np.inf)) & bool(inference)
    return MeanBatch(
        params=estimates,
        std_errors=errors if inference else None,
        test_pvalues=pvalues if inference else None,
        df=df,
        converged=converged,
        outside_hull=status == Status.OUTSIDE_HULL,
        negative_weights=negative,
        block_lengths=lengths,
        warnings=announce(_doubts(status, negative, persistent, flat)),
    )


def _checked(y: Any, auxiliary: Any) -> tuple[Floats, Floats]:
    y, f = as_samples(y, "y"), as_floats(auxiliary, "auxiliary")
    if f.ndim > 3 or f.shape[:2] != y.shape:
        raise InputError(
            f"auxiliary must have y's shape {y.shape}, with an optional third axis, not {f.shape}."
        )
    return y, as_samples(f.reshape(len(y), -1), "auxiliary").reshape(*y.shape, -1)


def _groups(y: Floats, f: Floats, settings: Settings) -> Iterator[tuple[Windows, Ints | slice]]:
    """Short slices of samples that share their windows, gathered within long stretches."""
    samples, n, k = f.shape
    for stretch in slices(samples, 64 * _SLICE // (n * k), "Weighted means"):
        local = replace(settings, block=_part(settings.block, stretch, samples))
        for windows, group in local.windows(y[stretch, :, None], f[stretch]):
            numbers = np.arange(stretch.start, stretch.stop)[group]
            for part in slices(len(numbers), _SLICE // (n * k), "Weighted means"):
                rows = numbers[part]
                # A run of samples needs no copy.
                yield windows, slice(rows[0], rows[-1] + 1) if isinstance(group, slice) else rows


def _part(block: Any, stretch: slice, samples: int) -> Any:
    """The block lengths of some samples, where they were given one by one."""
    if isinstance(block, tuple):
        return tuple(_part(each, stretch, samples) for each in block)
    return np.asarray(block)[stretch] if np.shape(block) == (samples,) else block


def _doubts(status: Ints, negative: Ints, persistent: Flags, flat: Flags) -> list[MomentlabWarning]:
    samples, counts = len(status), np.bincount(status, minlength=len(Status))
    doubts: list[MomentlabWarning] = []
    if failed := samples - counts[Status.SOLVED]:
        doubts.append(
            ConvergenceWarning(
                f"{failed} of {samples} samples have no estimate: "
                f"{counts[Status.OUTSIDE_HULL]} with zero outside the convex hull (see adjusted), "
                f"{counts[Status.SINGULAR]} with constant or collinear moments, "
                f"{counts[Status.NOT_CONVERGED]} not converged."
            )
        )
    if count := np.count_nonzero(negative):
        doubts.append(
            NegativeWeightsWarning(f"{count} of {samples} samples have negative weights.")
        )
    if count := np.count_nonzero(persistent):
        doubts.append(
            DataWarning(
                f"{count} of {samples} samples are close to a unit root, so their standard errors "
                "may be too small."
            )
        )
    if count := np.count_nonzero(flat):
        doubts.append(
            DataWarning(f"{count} of {samples} samples have a zero or undefined standard error.")
        )
    return doubts
