"""Many moving averages in one call, for simulation studies."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from momentlab.core.arrays import Flags, Floats
from momentlab.core.batches import slices
from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    InputError,
    MomentlabWarning,
    announce,
)
from momentlab.core.inputs import (
    as_floats,
    as_samples,
    check_flags,
    check_integer,
    check_number,
    is_constant,
)
from momentlab.moving_average.estimation import estimate, explaining_breakdowns
from momentlab.moving_average.inference import Inference
from momentlab.moving_average.intervals import inverted_interval, inverts
from momentlab.moving_average.sample import draws_needed, prepare, shock_products, simulate_shocks
from momentlab.moving_average.settings import (
    PATHS,
    SIMULATED,
    Options,
    Process,
    check_options,
    check_process,
)

# Numbers in one slice's largest temporaries: few enough for the processor's cache.
_SLICE = 1 << 18


@dataclass(frozen=True, eq=False, kw_only=True)
class MovingAverageBatch:
    """Estimates for many samples, one row or entry each.

    Attributes
    ----------
    params : DataFrame
        Columns are named as in `MovingAverageResults`, with series called x1, x2, ...
    converged, on_boundary : (samples,) bool
    std_errors : DataFrame or None
        With ``inference=True``. NaN where they are not defined, as on the boundary.
    test_pvalues : (samples,) or None
        With ``inference=True``.
    warnings : tuple of str
        The text of each warning that the call issued.
    """

    params: pd.DataFrame
    converged: Flags
    on_boundary: Flags
    std_errors: pd.DataFrame | None
    test_pvalues: Floats | None
    warnings: tuple[str, ...]
    _skewed: Flags = field(repr=False)
    _data: Floats | None = field(repr=False)
    _process: Process = field(repr=False)
    _options: Options = field(repr=False)

    def conf_int(self, alpha: float = 0.05, *, method: str = "auto") -> pd.DataFrame:
        """Each sample's `MovingAverageResults.conf_int`, under ``lower`` and ``upper``."""
        if self.std_errors is None or self._data is None:
            raise InputError("Intervals need standard errors. Fit with inference=True.")
        alpha = check_number(alpha, "alpha", 0, 1)
        half = special.ndtri(1 - alpha / 2) * self.std_errors
        lower, upper = self.params - half, self.params + half
        chosen = np.flatnonzero(inverts(method, self._process, self._skewed))
        for part in slices(len(chosen), _SLICE // self._process.nobs, "Intervals"):
            rows = chosen[part]
            samples = prepare(self._data[rows], self._process, self._options.lags)
            ends = inverted_interval(samples, self._options.method == "ml", alpha)
            lower.loc[rows, "ma.L1"], upper.loc[rows, "ma.L1"] = ends.T
        return pd.concat({"lower": lower, "upper": upper}, axis=1)


def fit_moving_averages(
    samples: Any,
    order: int = 1,
    *,
    mean: Any = None,
    variance: Any = None,
    method: str = "wald",
    lags: int | str = "auto",
    weight: str = "efficient",
    paths: int = PATHS,
    pooled: bool = False,
    seed: int = 0,
    draws: Any = None,
    inference: bool = False,
) -> MovingAverageBatch:
    """Fit the same moving average to many samples, as `MovingAverage.fit` does to one.

    Parameters
    ----------
    samples : (samples, T) or (samples, T, k)
    order, mean, variance
        As for `MovingAverage`.
    method, lags, weight, paths, pooled
        As for `MovingAverage.fit`.
    seed : int
        The samples take their simulated shocks in turn from one stream, so the first sample's
        estimate is that of a single fit with this seed.
    draws : (samples, at least paths (T + order) k), optional
        Standard normal shocks to use instead, path by path and date by date. With these an
        estimate does not depend on its sample's place in the batch.
    inference : bool
        Also compute standard errors and the over-identification test, and allow intervals.

    Warns
    -----
    ConvergenceWarning, BoundaryWarning
        Once each, with the number of samples concerned.
    """
    check_flags(inference=inference)
    data = _check_samples(samples)
    n, k, nobs = data.shape
    process = check_process(nobs, k, order, mean, variance)
    options = check_options(process, method, lags, weight, paths, pooled)
    rng = np.random.default_rng(check_integer(seed, "seed", 0))
    simulates = options.method in SIMULATED
    if simulates and draws is not None:
        draws = _check_draws(draws, n, draws_needed(process, options))
    names = process.names(tuple(f"x{j + 1}" for j in range(k)))
    params, variances, pvalues = np.empty((n, len(names))), np.empty((n, len(names))), np.empty(n)
    converged, on, skewed = np.zeros((3, n), dtype=bool)
    for part in slices(n, _slice_size(process, options), "Moving averages"):
        prepared, shocks = prepare(data[part], process, options.lags, part.start), None
        if simulates and draws is not None:
            shocks = shock_products(draws[part], process, options)
        elif simulates:
            shocks = simulate_shocks(rng, len(prepared.series), process, options)
        with explaining_breakdowns():
            found = estimate(prepared, options, shocks)
            params[part], converged[part] = found.params(), found.converged
            on[part] = found.on_boundary
            if inference:
                skewed[part] = found.skewed
                asymptotics = Inference(found)
                variances[part] = np.diagonal(asymptotics.covariance(), axis1=1, axis2=2)
                statistic, df = asymptotics.overidentification()
                pvalues[part] = special.chdtrc(df, statistic) if df else np.nan
    errors = np.sqrt(np.where(variances >= 0, variances, np.nan)) if inference else None
    return MovingAverageBatch(
        params=pd.DataFrame(params, columns=names),
        converged=converged,
        on_boundary=on,
        std_errors=None if errors is None else pd.DataFrame(errors, columns=names),
        test_pvalues=pvalues if inference else None,
        warnings=announce(_doubts(converged, on, errors)),
        _skewed=skewed,
        _data=data.copy() if inference else None,
        _process=process,
        _options=options,
    )


def _check_samples(samples: Any) -> Floats:
    """Finite, varying samples, as an array (n, k, T)."""
    data = as_floats(samples, "samples")
    if data.ndim not in (2, 3) or data.size == 0:
        raise InputError(f"samples must have shape (samples, T) or (samples, T, k): {data.shape}.")
    data = data[:, None] if data.ndim == 2 else np.ascontiguousarray(data.mT)
    for j in range(data.shape[1]):
        as_samples(data[:, j], "samples")
    if (constant := is_constant(data, axis=2)).any():
        raise InputError(f"Sample {np.argwhere(constant)[0, 0]} has a constant series. Remove it.")
    return data


def _check_draws(draws: Any, n: int, needed: int) -> Floats:
    values = as_samples(draws, "draws")
    if len(values) != n or values.shape[1] < needed:
        raise InputError(f"draws needs {n} rows of {needed} numbers or more, not {values.shape}.")
    if is_constant(values[:, :needed], axis=1).any():
        raise InputError("A row of draws is constant. Pass independent standard normal numbers.")
    return values


def _slice_size(process: Process, options: Options) -> int:
    paths = options.paths if options.method in SIMULATED else 1
    products = (process.k * (options.lags + process.order + 1)) ** 2
    points = 1 if process.first_order else process.coefficients
    return _SLICE // (paths * (process.nobs * process.k + products * points) + 4 * products)


def _doubts(converged: Flags, on_boundary: Flags, errors: Floats | None) -> list[MomentlabWarning]:
    n = len(converged)
    doubts: list[MomentlabWarning] = []
    if count := int((~converged).sum()):
        doubts.append(ConvergenceWarning(f"{count} of {n} fits did not converge: see `converged`."))
    if errors is not None and (count := int(np.isnan(errors[~on_boundary]).any(axis=1).sum())):
        doubts.append(ConvergenceWarning(f"{count} of {n} interior fits lack a standard error."))
    if count := int(on_boundary.sum()):
        text = f"{count} of {n} estimates are on or past the invertibility boundary"
        doubts.append(BoundaryWarning(f"{text}: see `on_boundary`."))
    return doubts
