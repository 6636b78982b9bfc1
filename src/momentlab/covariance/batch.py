"""One covariance structure for many samples in one call, for simulation studies."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from momentlab.core.arrays import Flags, Floats
from momentlab.core.batches import Batch, counted, slices
from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    InadmissibleWarning,
    InputError,
    announce,
)
from momentlab.core.inputs import as_floats, by_name, check_flags, check_number
from momentlab.covariance.assessment.fit_statistics import model_statistic
from momentlab.covariance.estimation.identification import require_identified
from momentlab.covariance.estimation.inference import estimate, faults
from momentlab.covariance.interpretation.derived import report
from momentlab.covariance.options import (
    CovarianceOptions,
    CovType,
    Method,
    check_enough_rows,
    check_options,
)
from momentlab.covariance.reading.columns import check_count, choose_columns, column_names
from momentlab.covariance.reading.problem import as_structure, fitted_to, summarise_checked
from momentlab.covariance.small_samples import few_rows_texts, too_biased
from momentlab.covariance.structures.coefficients import constrained
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.structures.structure import column_labels
from momentlab.covariance.summaries.samples import count_moments, summarise
from momentlab.numerics.algebra import diagonal

# Numbers in one slice's largest temporaries.
_SLICE = 1 << 21


@dataclass(frozen=True, eq=False, kw_only=True)
class CovarianceBatch(Batch):
    """Estimates for many samples, one row or entry each. A failed fit's numbers are NaN.

    Attributes
    ----------
    params, std_errors : DataFrame
        With ``bias_correct=True``, ``params`` is corrected.
    bias : DataFrame or None
        What was subtracted: ``params + bias`` is the uncorrected estimate.
    estimated_bias : DataFrame or None
        The value of the bias formula, also where it exploded and ``bias`` is therefore zero.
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
    admissible: Flags

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each sample's `CovarianceResults.conf_int`, under ``lower`` and ``upper``."""
        half = special.ndtri(1 - check_number(alpha, "alpha", 0, 1) / 2) * self.std_errors
        return pd.concat({"lower": self.params - half, "upper": self.params + half}, axis=1)

    def _estimates(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self.params, self.std_errors

    def _diagnostics(self) -> dict[str, Any]:
        return {"admissible": self.admissible, "test_pvalue": self.test_pvalues}


class _Found(NamedTuple):
    """The fits of some samples, with a leading axis for them."""

    values: Floats
    errors: Floats
    bias: Floats
    pvalues: Floats
    converged: Flags
    admissible: Flags
    withheld: Flags
    biased: Flags
    on_bound: Flags


def fit_covariance_models(
    model: Any,
    samples: Any,
    *,
    method: Method | str = "qmle",
    cov_type: CovType | None = None,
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
        A sample with a value that is not finite is a failed fit. In a list of DataFrames, the
        columns are matched by label.
    method, cov_type, bias_correct
        As for `CovarianceModel.fit`, without the bootstrap.
    columns : sequence of str, optional
        Names along the last axis of ``samples``; by default its labels, or x1, x2, ...

    Returns
    -------
    CovarianceBatch

    Warns
    -----
    ConvergenceWarning, BoundaryWarning, InadmissibleWarning, DataWarning
        Once each, with the number of samples concerned.

    Examples
    --------
    >>> import numpy as np
    >>> from momentlab import RandomEffects, fit_covariance_models
    >>> rng = np.random.default_rng(0)
    >>> samples = rng.normal(size=(50, 200, 4)) + rng.normal(size=(50, 200, 1))
    >>> fit_covariance_models(RandomEffects(), samples).params.mean().round(1).to_dict()
    {'sigma2_effect': 1.0, 'sigma2': 1.0}
    """
    check_flags(demean=demean)
    structure = as_structure(model, start, "start")
    data, names = _check_samples(samples, columns, structure.variables is not None)
    structure, notices = fitted_to(structure, names)
    groups, chosen = constrained([structure]), choose_columns(structure, names)
    given = None if start is None else groups.read(start, "start")
    n, nobs, q, p = *data.shape[:2], structure.size, len(structure.names)
    options = check_options(method, cov_type, bias_correct)
    if cov_type == "bootstrap":
        raise InputError("A batch has no bootstrap. Use CovarianceModel for each sample.")
    check_enough_rows(method, nobs, q, structure.has_means)
    check_count(nobs, q)
    _check_shared(groups, data, chosen, [names[j] for j in chosen], demean, given)

    df = structure.df + int(groups.constraints.equal.sum())
    blank = summarise(np.zeros((1, nobs, q)), demean, structure.has_means)
    notices += map(DataWarning, few_rows_texts([blank], options, df))

    parts, size = [], _SLICE // ((nobs + q * q + 4 * p) * q * q + p**3)
    # Which bounds bind differs by sample, so such a model is fitted to one at a time.
    for part in slices(n, size if groups.constraints.equal.all() else 1, "Covariance models"):
        with np.errstate(all="ignore"):
            shown, fits = _fit(groups, data[part].take(chosen, axis=2), demean, options, given)
        parts.append(fits)
    found = _Found(*map(np.concatenate, zip(*parts, strict=True)))
    converged = found.converged
    for numbers in (found.values, found.errors, found.bias, found.pvalues):
        numbers[~converged] = np.nan
    applied = np.where(found.withheld[:, None], 0.0, found.bias)
    singular = converged & np.isnan(found.errors).any(axis=1)
    advice = ", even after its correction" if bias_correct else ": see `bias_correct`"
    counts = counted(
        (ConvergenceWarning, ~converged, "failed, and are NaN: see `converged`"),
        (BoundaryWarning, singular, "have singular information, so no standard errors or bias"),
        (
            InadmissibleWarning,
            converged & ~found.admissible,
            "are not valid models: see `admissible`",
        ),
        (DataWarning, found.withheld, "are not corrected, since their estimated bias explodes"),
        (DataWarning, found.biased, f"have a bias that spoils their intervals{advice}"),
        (
            BoundaryWarning,
            found.on_bound,
            "are on a bound, so their tests are not exact",
        ),
    )

    names_shown = pd.Index(shown)

    def frame(numbers: Floats) -> pd.DataFrame:
        return pd.DataFrame(numbers, columns=names_shown.view(), copy=False)

    return CovarianceBatch(
        params=frame(found.values - applied),
        std_errors=frame(found.errors),
        bias=frame(applied) if bias_correct else None,
        estimated_bias=frame(found.bias) if bias_correct else None,
        test_pvalues=found.pvalues,
        converged=converged,
        admissible=found.admissible,
        warnings=announce(notices, counts),
    )


def _fit(
    model: Groups, values: Floats, demean: bool, options: CovarianceOptions, given: Floats | None
) -> tuple[tuple[str, ...], _Found]:
    """The names of the estimates, and the fits."""
    data = [summarise(values, demean, model.first.has_means)]
    fit = estimate(model, data, options, given)
    shown, df = report(model, fit.theta, fit.cov, fit.bias), count_moments(data) - fit.tangent.npar
    admissible = fit.converged.copy()
    for hit in faults(model, fit).values():
        admissible &= ~hit
    withheld = fit.converged & (False if fit.bias is None else fit.bias.withheld)
    return shown.names, _Found(
        shown.values,
        np.sqrt(diagonal(shown.cov)),
        np.zeros_like(shown.values) if shown.bias is None else shown.bias,
        special.chdtrc(df or np.nan, model_statistic(fit.at, data, options, fit.value, df)),
        fit.converged,
        admissible,
        withheld,
        fit.converged & ~withheld & too_biased(model, options, fit).any(axis=1),
        fit.converged & (fit.tangent.binding & ~model.constraints.equal).any(),
    )


def _check_samples(
    samples: Any, columns: Sequence[str] | None, named_variables: bool
) -> tuple[Floats, list[str]]:
    """The samples as an array, and its columns' names. DataFrames are matched by their labels."""
    if isinstance(samples, list | tuple) and (labels := _first_labels(samples)):
        given = [str(name) for name in (() if columns is None else columns)]
        # Names that share none with the labels are new names for the first frame's columns.
        order = labels if set(given).isdisjoint(labels) else given
        samples = [_in_order(sample, order, i) for i, sample in enumerate(samples)]
        if columns is None and named_variables:
            columns = labels
    data = as_floats(samples, "samples")
    if data.ndim != 3 or data.size == 0:
        raise InputError(f"samples must have shape (samples, N, q), not {data.shape}.")
    names = column_names(data.shape[2]) if columns is None else [str(name) for name in columns]
    if len(names) != data.shape[2]:
        raise InputError(f"columns must hold {data.shape[2]} names, not {len(names)}.")
    return data, names


def _first_labels(samples: Sequence[Any]) -> Sequence[str]:
    return next(filter(None, map(column_labels, samples)), ())


def _in_order(sample: Any, names: Sequence[str], number: int) -> Any:
    if column_labels(sample) is None:
        return sample
    return by_name(sample.reset_index(drop=True), (), f"Sample {number}", columns=names)


def _check_shared(
    model: Groups,
    data: Floats,
    chosen: list[int],
    names: list[str],
    demean: bool,
    given: Floats | None,
) -> None:
    """Refuse a fault that the first samples share. One in a single sample only fails its fit."""
    finite = (sample for sample in data if np.isfinite(sample[:, chosen]).all())
    if not (first := [sample[:, chosen] for sample in islice(finite, 20)]):
        raise InputError(
            "Every sample has a missing or infinite value. Batches need complete rows."
        )
    # Leave out samples with huge values, which would dominate the pooled covariances.
    sizes = np.abs(first).max(axis=(1, 2))
    usual = sizes <= 1e3 * np.quantile(sizes, 0.5, method="lower")
    pooled = np.array(first)[usual].reshape(-1, len(chosen))
    require_identified(
        model, [summarise_checked(pooled, names, demean, model.first.has_means)], given
    )
