"""One covariance structure for many samples in one call, for simulation studies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from momentlab.core.arrays import Flags, Floats
from momentlab.core.batches import slices
from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    InadmissibleWarning,
    InputError,
    MomentlabWarning,
    announce,
)
from momentlab.core.inputs import (
    as_floats,
    as_samples,
    check_flags,
    check_independent,
    check_number,
)
from momentlab.covariance.data import (
    as_structure,
    check_count,
    choose_columns,
    column_names,
    summarise,
)
from momentlab.covariance.estimate import Options, check_options, estimate, faults, starts
from momentlab.covariance.fit_statistics import likelihood_statistic, residual_statistic
from momentlab.covariance.identification import require_identified
from momentlab.covariance.structure import Structure
from momentlab.numerics.algebra import diagonal

# Numbers in one slice's largest temporaries.
_SLICE = 1 << 20


@dataclass(frozen=True, eq=False, kw_only=True)
class CovarianceBatch:
    """Estimates for many samples, one row or entry each. A failed fit's numbers are NaN.

    Attributes
    ----------
    params, std_errors : DataFrame
        With ``bias_correct=True``, ``params`` is corrected.
    bias : DataFrame or None
        What was subtracted: ``params + bias`` is the uncorrected estimate.
    estimated_bias : DataFrame or None
        The value of the bias formula in every sample.
    test_pvalues : (samples,)
        The p-value of each `CovarianceResults.test`.
    converged, admissible : (samples,) bool
        A failed fit is neither.
    warnings : tuple of str
        The text of each warning that the call issued.
    """

    params: pd.DataFrame
    std_errors: pd.DataFrame
    bias: pd.DataFrame | None
    estimated_bias: pd.DataFrame | None
    test_pvalues: Floats
    converged: Flags
    admissible: Flags
    warnings: tuple[str, ...]

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each sample's `CovarianceResults.conf_int`, under ``lower`` and ``upper``."""
        half = special.ndtri(1 - check_number(alpha, "alpha", 0, 1) / 2) * self.std_errors
        return pd.concat({"lower": self.params - half, "upper": self.params + half}, axis=1)


def fit_covariance_models(
    model: Any,
    samples: Any,
    *,
    method: str = "qmle",
    cov_type: str | None = None,
    bias_correct: bool = False,
    start: Any = None,
    demean: bool = True,
    columns: Sequence[str] | None = None,
) -> CovarianceBatch:
    """Fit one model to many samples, as `CovarianceModel.fit` does to each.

    Parameters
    ----------
    model, start, demean
        As for `CovarianceModel`.
    samples : (samples, N, q)
    method, cov_type, bias_correct
        As for `CovarianceModel.fit`.
    columns : sequence of str, optional
        Names along the last axis of ``samples``; x1, x2, ... by default.

    Warns
    -----
    ConvergenceWarning, BoundaryWarning, InadmissibleWarning, DataWarning
        Once each, with the number of samples concerned.
    """
    check_flags(demean=demean)
    structure = as_structure(model, start, "start")
    given = None if start is None else structure.read(start, "start")
    data, chosen, names = _check_samples(structure, samples, columns)
    n, nobs, q, p = *data.shape[:2], structure.size, len(structure.names)
    options = check_options(method, cov_type, bias_correct, nobs, q)
    check_count(nobs, q)
    # A fault of one sample is a failed fit. One that the first few share is the caller's.
    pooled = data[:20, :, chosen].reshape(1, -1, q)
    check_independent(pooled[0], names, "column", centre=demean)
    cov = summarise(pooled, demean).cov
    require_identified(structure, next(starts(structure, cov, given))[0], cov[0])

    numbers, statistic = np.empty((3, n, len(structure.reported))), np.empty(n)
    flags = np.empty((3, n), dtype=bool)
    size = _SLICE // ((nobs + q * q + 4 * p) * q * q + p**3)
    for part in slices(n, size, "Covariance models"):
        values = data[part].take(chosen, axis=2)
        with np.errstate(all="ignore"):
            found = _fit(structure, values, demean, options, given)
        numbers[:, part], statistic[part], flags[:, part] = found
    converged, admissible, overcorrected = flags
    numbers[:, ~converged], statistic[~converged] = np.nan, np.nan
    params, errors, bias = (pd.DataFrame(x, columns=list(structure.reported)) for x in numbers)
    return CovarianceBatch(
        params=params,
        std_errors=errors,
        bias=bias if bias_correct else None,
        estimated_bias=bias if bias_correct else None,
        test_pvalues=special.chdtrc(structure.df or np.nan, statistic),
        converged=converged,
        admissible=admissible,
        warnings=announce(_doubts(converged, admissible, overcorrected, numbers[1])),
    )


def _fit(
    structure: Structure, values: Floats, demean: bool, options: Options, given: Floats | None
) -> tuple[Floats, Floats, Flags]:
    """Estimates, standard errors and biases; test statistics; and three flags."""
    samples = summarise(values, demean)
    fit = estimate(structure, samples, options, given)
    bias = np.zeros_like(fit.theta) if fit.bias is None else fit.bias
    numbers = np.array([fit.theta - bias, np.sqrt(diagonal(fit.cov)), bias])
    if options.method == "ewmd":
        statistic = residual_statistic(fit.at, samples, options.cov_type, structure.df)
    else:
        statistic = likelihood_statistic(fit.value, samples.nobs, structure.df)
    admissible = fit.converged.copy()
    for hit in faults(structure, fit).values():
        admissible &= ~hit
    overcorrected = fit.converged & fit.overcorrected(structure).any(axis=1)
    flags = np.array([fit.converged, admissible, overcorrected])
    return structure.show(numbers), statistic, flags


def _check_samples(
    structure: Structure, samples: Any, columns: Sequence[str] | None
) -> tuple[Floats, list[int], list[str]]:
    data = as_floats(samples, "samples")
    if data.ndim != 3 or data.size == 0:
        raise InputError(f"samples must have shape (samples, N, q), not {data.shape}.")
    names = column_names(data.shape[2]) if columns is None else [str(name) for name in columns]
    if len(names) != data.shape[2]:
        raise InputError(f"columns must hold {data.shape[2]} names, not {len(names)}.")
    chosen = choose_columns(structure, names)
    for j in chosen:
        as_samples(data[:, :, j], "samples")
    return data, chosen, [names[j] for j in chosen]


def _doubts(
    converged: Flags, admissible: Flags, overcorrected: Flags, errors: Floats
) -> list[MomentlabWarning]:
    singular = converged & np.isnan(errors).any(axis=1)
    kinds = (
        (ConvergenceWarning, ~converged, "failed, and are NaN: see `converged`"),
        (BoundaryWarning, singular, "have singular information, so no standard errors or bias"),
        (InadmissibleWarning, converged & ~admissible, "are not valid models: see `admissible`"),
        (DataWarning, overcorrected, "have a bias of over two standard errors: distrust them"),
    )
    return [
        kind(f"{hit.sum()} of {len(hit)} fits {text}.") for kind, hit, text in kinds if hit.any()
    ]
