"""The weighted mean of many samples in one call, for simulation studies."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from momentlab.auxiliary import checks
from momentlab.auxiliary.known import known_covariance
from momentlab.auxiliary.settings import SERIAL, CovType, Method, Settings, read_settings
from momentlab.auxiliary.variance import Errors, agreement, unweighted_variance, weighted_variance
from momentlab.auxiliary.weighting import find_weights
from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.batches import Batch, counted, slices
from momentlab.core.errors import (
    ConvergenceWarning,
    DataWarning,
    InputError,
    MomentlabWarning,
    NegativeWeightsWarning,
    announce,
)
from momentlab.core.inputs import as_floats, check_flags, check_number, is_constant
from momentlab.inference.persistence import near_unit_root
from momentlab.inference.windows import Windows
from momentlab.numerics.gel import Status

# Samples that share their windows are gathered within stretches of this many numbers.
_STRETCH = 1 << 22


@dataclass(frozen=True, eq=False, kw_only=True)
class MeanBatch(Batch):
    """What `fit_means` returns: one entry per sample. Where a fit failed, its numbers are NaN.

    Attributes
    ----------
    params : ndarray
        The estimated means.
    std_errors, test_pvalues, variance_saved : ndarray or None
        With ``inference=True``. The test is that the data agree with the auxiliary information.
    df : ndarray or float
        Degrees of freedom of the t distribution for intervals. One number serves all samples
        without inference, with the block variance, and with the cosine one if no known value has
        an error.
    converged, outside_hull : ndarray of bool
        Whether there is an estimate, and whether the convex hull is why there is none.
    negative_weights : ndarray of int
        The number of blocks with a negative weight.
    block_lengths : ndarray of int, (samples, 2)
        For ``y`` and for the auxiliary moments.
    persistent : ndarray of bool or None
        With ``inference=True``: whether a series is too persistent for its interval to be trusted.
    warnings : tuple of str
    """

    params: Floats
    std_errors: Floats | None
    test_pvalues: Floats | None
    df: Floats | float
    outside_hull: Flags
    negative_weights: Ints
    block_lengths: Ints
    variance_saved: Floats | None = None
    persistent: Flags | None = None
    warnings: tuple[str, ...] = ()

    def conf_int(self, alpha: float = 0.05) -> Floats:
        """Confidence intervals for the means.

        Parameters
        ----------
        alpha : float
            One minus the coverage.

        Returns
        -------
        ndarray, (samples, 2)
            The lower and upper ends.
        """
        if self.std_errors is None:
            raise InputError("Intervals need standard errors. Fit with inference=True.")
        critical = special.stdtrit(self.df, 1 - check_number(alpha, "alpha", 0, 1) / 2)
        return self.params[:, None] + np.outer(critical * self.std_errors, [-1, 1])

    def _estimates(self) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        errors = None if self.std_errors is None else pd.DataFrame({"mean": self.std_errors})
        return pd.DataFrame({"mean": self.params}), errors

    def _diagnostics(self) -> dict[str, Any]:
        return {
            "df": None if self.std_errors is None else self.df,
            "test_pvalue": self.test_pvalues,
            "variance_saved": self.variance_saved,
            "outside_hull": self.outside_hull,
            "negative_weights": self.negative_weights,
            "block_length": self.block_lengths[:, 0],
            "auxiliary_block_length": self.block_lengths[:, 1],
            "persistent": self.persistent,
        }


class _Tally:
    """The numbers of every sample, filled in as its group is fitted."""

    def __init__(self, samples: int) -> None:
        self.params, self.variance, self.unweighted, self.df, self.pvalues = np.full(
            (5, samples), np.nan
        )
        self.status, self.negative, self.attempts = np.zeros((3, samples), dtype=np.int64)
        self.lengths = np.zeros((samples, 2), dtype=np.int64)
        self.persistent = np.zeros(samples, dtype=bool)


def fit_means(
    y: Any,
    auxiliary: Any,
    *,
    method: Method = "el",
    block: Any = "auto",
    step: int = 1,
    circular: bool = False,
    bandwidth: int | str = "auto",
    gamma: float | None = None,
    adjusted: bool = False,
    absolute: bool = False,
    cov_type: CovType = "auto",
    known_se: Any = None,
    known_cov: Any = None,
    inference: bool = False,
) -> MeanBatch:
    """Fit ``AuxiliaryModel.mean`` to every row of ``y``.

    A sample that fails, or is not finite, gives NaN and is counted in one warning. It does not
    stop the others.

    Parameters
    ----------
    y : array_like, (samples, n)
    auxiliary : array_like, (samples, n) or (samples, n, k)
        Moments whose mean is known to be zero.
    method, block, step, circular, bandwidth, gamma, adjusted, cov_type, known_se, known_cov
        As in `AuxiliaryModel.fit`. A block length may also be an array with one per sample.
    absolute : bool
        Replace Euclidean weights by their absolute values, rescaled to sum to one. They then
        miss the moments; it is here because Crudu's (2009) tables are closest to it.
    inference : bool
        Also compute standard errors and the test, and allow intervals.

    Returns
    -------
    MeanBatch

    Examples
    --------
    >>> import numpy as np, momentlab as ml
    >>> u, e = np.random.default_rng(0).normal(size=(2, 500, 100))
    >>> fits = ml.fit_means(u + e, u, block=1)
    >>> round(float(fits.params.var() / (u + e).mean(axis=1).var()), 1)
    0.5
    """
    settings, idle = read_settings(
        method,
        cov_type,
        block=block,
        step=step,
        circular=circular,
        bandwidth=bandwidth,
        gamma=gamma,
        adjusted=adjusted,
        absolute=absolute,
    )
    check_flags(inference=inference)
    y, f, finite = _checked(y, auxiliary)
    samples, n, k = f.shape
    names = ("u",) if k == 1 else tuple(f"u{j + 1}" for j in range(k))
    if cov_type == "independent":
        settings = settings.for_single_rows()
    kind = "independent" if settings.single_rows else "series"
    errors = Errors(settings.variance(kind), known_cov=known_covariance(known_se, known_cov, names))
    tally = _Tally(samples)
    for stretch in slices(samples, _STRETCH // (n * k), "Weighted means"):
        local = replace(settings, block=_part(settings.block, stretch, samples))
        found = find_weights(y[stretch, :, None], f[stretch], local, errors, many=True)
        for windows, group, (weights, blocks, status) in found:
            rows = _offset(group, stretch.start)
            tally.lengths[rows], tally.status[rows] = (windows.length, windows.aux_length), status
            tally.attempts[rows] += 1
            tally.params[rows] = np.vecdot(weights, y[rows]) / weights.sum(axis=1)
            if blocks is not None and (settings.power == 1 or settings.adjusted):
                tally.negative[rows] = np.count_nonzero(blocks < 0, axis=1)
            if inference:
                _infer(tally, rows, y[rows, :, None], f[rows], weights, windows, settings, errors)

    if inference and errors.kind in SERIAL:
        tally.persistent |= near_unit_root(f)
    if method == "gmm":
        # Rounding leaves a constant column a tiny variance, which would pass for information.
        tally.status[is_constant(f, axis=1).any(axis=1)] = Status.SINGULAR
    converged = finite & (tally.status == Status.SOLVED)
    tally.params[~converged] = tally.variance[~converged] = tally.pvalues[~finite] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        saved = 1 - tally.variance / tally.unweighted
    return MeanBatch(
        params=tally.params,
        std_errors=np.sqrt(tally.variance) if inference else None,
        test_pvalues=tally.pvalues if inference else None,
        variance_saved=saved if inference else None,
        persistent=tally.persistent if inference else None,
        df=_shared(tally.df, errors) if inference else np.inf,
        converged=converged,
        outside_hull=tally.status == Status.OUTSIDE_HULL,
        negative_weights=tally.negative,
        block_lengths=tally.lengths,
        warnings=announce(idle, _notices(tally, finite, saved if inference else None)),
    )


def _infer(
    tally: _Tally,
    rows: Ints | slice,
    y: Floats,
    f: Floats,
    weights: Floats,
    windows: Windows,
    settings: Settings,
    errors: Errors,
) -> None:
    weighted = plain = unweighted_variance(y, windows, errors)
    if settings.method != "unweighted":
        weighted = weighted_variance(y, f, weights, windows, errors)
    test = agreement(f, windows, errors)
    tally.variance[rows], tally.unweighted[rows] = weighted.cov[:, 0, 0], plain.cov[:, 0, 0]
    tally.df[rows], tally.pvalues[rows] = weighted.df[:, 0], test.pvalue
    tally.persistent[rows] = weighted.persistent


def _shared(df: Floats, errors: Errors) -> Floats | float:
    """One number, where the degrees of freedom do not depend on the sample."""
    if errors.kind == "cosine" and errors.known_cov is None:
        return int(df[0])
    return np.inf if errors.kind == "block" else df


def _checked(y: Any, auxiliary: Any) -> tuple[Floats, Floats, Flags]:
    """The data, and which samples are finite. The others become zeros, which disturb nothing."""
    y, f = as_floats(y, "y"), as_floats(auxiliary, "auxiliary")
    if y.ndim != 2 or y.size == 0:
        raise InputError(f"y must have shape (samples, n), not {y.shape}.")
    if f.ndim > 3 or f.shape[:2] != y.shape or f.size == 0:
        raise InputError(
            f"auxiliary must have y's shape {y.shape}, with an optional third axis, not {f.shape}."
        )
    f = f.reshape(*y.shape, -1)
    if np.isfinite(y).all() and np.isfinite(f).all():
        return y, f, np.ones(len(y), dtype=bool)
    finite = np.isfinite(y).all(axis=1) & np.isfinite(f).all(axis=(1, 2))
    return np.where(finite[:, None], y, 0.0), np.where(finite[:, None, None], f, 0.0), finite


def _offset(rows: Ints | slice, start: int) -> Ints | slice:
    return slice(rows.start + start, rows.stop + start) if isinstance(rows, slice) else rows + start


def _part(block: Any, stretch: slice, samples: int) -> Any:
    """The block lengths of some samples, where they were given one by one."""
    if isinstance(block, tuple):
        return tuple(_part(each, stretch, samples) for each in block)
    return np.asarray(block)[stretch] if np.shape(block) == (samples,) else block


def _notices(tally: _Tally, finite: Flags, saved: Floats | None) -> list[MomentlabWarning]:
    solved = finite & (tally.status == Status.SOLVED)
    counts = np.bincount(tally.status[finite], minlength=len(Status))
    found: list[MomentlabWarning] = []
    if not solved.all():
        found.append(
            ConvergenceWarning(
                f"{np.sum(~solved)} of {len(solved)} samples have no estimate: "
                f"{counts[Status.OUTSIDE_HULL]} with zero outside the convex hull (see adjusted), "
                f"{counts[Status.SINGULAR]} with constant or collinear moments, "
                f"{counts[Status.NOT_CONVERGED]} not converged, {np.sum(~finite)} not finite."
            )
        )
    found += counted(
        (NegativeWeightsWarning, tally.negative > 0, "have negative weights"),
        (DataWarning, solved & (tally.attempts > 1), "have weights only with shortened blocks"),
        noun="samples",
    )
    if saved is None:
        return found
    flat = solved & ~((tally.variance > 0) & (tally.variance < np.inf))
    return found + counted(
        (
            DataWarning,
            tally.persistent,
            "are too persistent for their length or show long memory, so their intervals may be "
            "too short",
        ),
        (DataWarning, flat, "have a zero or undefined standard error"),
        (DataWarning, saved < -checks.LOSS, "look less precise than the unweighted mean"),
        noun="samples",
    )
