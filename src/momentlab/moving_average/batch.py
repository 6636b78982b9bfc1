"""Many moving averages in one call, for simulation studies."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.batches import Batch, counted, slices
from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    InputError,
    MomentlabError,
    MomentlabWarning,
    SpecificationWarning,
    announce,
    ignored,
)
from momentlab.core.inputs import (
    as_floats,
    as_samples,
    by_name,
    check_flags,
    check_integer,
    is_constant,
)
from momentlab.moving_average import checks
from momentlab.moving_average.estimation import Estimates, estimate, explaining_breakdowns
from momentlab.moving_average.inference import MovingAverageInference
from momentlab.moving_average.intervals import Interval, check_interval, intervals, wald_intervals
from momentlab.moving_average.sample import (
    draws_needed,
    prepare,
    shock_products,
    shock_stream,
    simulate_shocks,
)
from momentlab.moving_average.settings import (
    PATHS,
    SIMULATED,
    CovType,
    Method,
    MovingAverageOptions,
    Process,
    Weight,
    check_options,
    check_process,
    default_columns,
    unused_options,
)
from momentlab.numerics.algebra import diagonal
from momentlab.sample.frames import as_pandas

# Numbers in one slice's largest temporaries: about the size of the processor's cache.
_SLICE = 1 << 20

_BELOW = "are far below the likelihood's maximum: see `below_maximum` in to_frame(), and try ml"
_TRUNCATED = "are biased by truncating the autoregression: raise lags, or use wald, als or ml"
_VOLATILE = "have strongly clustered volatility, so the interval for sigma2 may be too short"

# Arrays by name, each with one entry for each sample.
Findings = dict[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class MovingAverageBatch(Batch):
    """Estimates for many samples, one row or entry each. A sample that has no fit gives NaN.

    Attributes
    ----------
    params : DataFrame
        Columns are named as in `MovingAverageResults`, with series called x1, x2, ...
    converged, on_boundary : (samples,) bool
    std_errors : DataFrame or None
        With ``inference=True``. NaN where they are not defined, as on the boundary.
    test_pvalues : (samples,) or None
        With ``inference=True``: those of the over-identification test.
    warnings : tuple of str
        The text of each warning that the call issued.
    """

    params: pd.DataFrame
    on_boundary: Flags
    std_errors: pd.DataFrame | None
    test_pvalues: Floats | None
    _found: Findings = field(repr=False)
    _data: Floats | None = field(repr=False)
    _process: Process = field(repr=False)
    _options: MovingAverageOptions = field(repr=False)

    def conf_int(self, alpha: float = 0.05, *, method: Interval = "auto") -> pd.DataFrame:
        """Each sample's intervals, as `MovingAverageResults.conf_int` computes them.

        Parameters
        ----------
        alpha : float
            The intervals have coverage ``1 - alpha``.
        method : {"auto", "wald", "inverted"}
            As for one fit.

        Returns
        -------
        DataFrame
            A row for each sample, and each parameter's column under ``lower`` and under ``upper``.
        """
        if self._data is None:
            raise InputError("Intervals need standard errors. Fit with inference=True.")
        found, process, options = self._found, self._process, self._options
        alpha = check_interval(process, alpha, method)
        ends = wald_intervals(found["params"], found["errors"], found["df"], alpha)
        fitted = np.flatnonzero(np.isfinite(found["params"]).all(axis=1) & (method != "wald"))
        size = _SLICE // (process.nobs * process.k * process.coefficients)
        for part in slices(len(fitted), size, "Intervals"):
            rows = fitted[part]
            model = (found[name][rows] for name in ("mean", "theta", "variance", "converged"))
            estimates = Estimates(prepare(self._data[rows], process, options.lags), options, *model)
            ends[rows] = intervals(estimates, ends[rows], alpha, method)
        columns = pd.MultiIndex.from_product([["lower", "upper"], self.params.columns])
        return pd.DataFrame(np.hstack([ends[..., 0], ends[..., 1]]), columns=columns)

    def _estimates(self) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        return self.params, self.std_errors

    def _diagnostics(self) -> dict[str, Any]:
        flags = {name: self._found.get(name) for name in ("below_maximum", "volatile")}
        return {"on_boundary": self.on_boundary, "test_pvalue": self.test_pvalues, **flags}


def fit_moving_averages(
    samples: ArrayLike,
    order: int = 1,
    *,
    mean: ArrayLike | None = None,
    variance: ArrayLike | None = None,
    method: Method = "wald",
    lags: int | Literal["auto"] = "auto",
    weight: Weight = "efficient",
    paths: int = PATHS,
    pooled: bool = False,
    seed: int = 0,
    draws: ArrayLike | None = None,
    inference: bool = False,
    cov_type: CovType = "robust",
) -> MovingAverageBatch:
    """Fit the same moving average to many samples, as `MovingAverage.fit` does to one.

    Parameters
    ----------
    samples : (samples, T) or (samples, T, k)
        A sample that cannot be fitted, such as one with a missing value, gives NaN. In a list of
        tables, columns are matched by name with those of the first.
    order, mean, variance
        As for `MovingAverage`.
    method, lags, weight, paths, pooled, cov_type
        As for `MovingAverage.fit`.
    seed : int
        The samples take their simulated shocks in turn from one stream, so the first sample's
        estimate is that of a single fit with this seed.
    draws : (samples, at least paths (T + order) k), optional
        Standard normal shocks to use instead, path by path and date by date. With these an
        estimate does not depend on its sample's place in the batch.
    inference : bool
        Also compute standard errors and the over-identification test, and allow intervals.

    Returns
    -------
    MovingAverageBatch

    Warns
    -----
    ConvergenceWarning, BoundaryWarning, SpecificationWarning, DataWarning
        Once for each kind of problem, with the number of samples concerned.
    OptionWarning
        An option does not apply.

    Examples
    --------
    >>> import numpy as np, momentlab as ml
    >>> e = np.random.default_rng(1).normal(size=(50, 201))
    >>> batch = ml.fit_moving_averages(e[:, 1:] + 0.5 * e[:, :-1], inference=True)
    >>> batch.to_frame()[["ma.L1", "ma.L1_se"]].mean().round(1).tolist()
    [0.5, 0.1]
    """
    check_flags(inference=inference)
    data, columns = _as_batch(samples)
    n, k, nobs = data.shape
    process = check_process(nobs, k, order, mean, variance, columns)
    options = check_options(process, method, lags, weight, paths, pooled, cov_type)
    seed, simulates = check_integer(seed, "seed", 0), options.method in SIMULATED
    notices = unused_options(options, weight, seed=seed != 0, draws=draws is not None)
    given = None
    if simulates and draws is not None:
        given = _check_draws(draws, n, draws_needed(process, options))
        notices += ignored("draws were given", seed=seed != 0)
    if not inference:
        notices += ignored("it needs inference=True", cov_type=not options.robust)

    fits, stream = _Fits(data, process, options, inference), shock_stream(seed)
    for part in slices(n, _slice_size(process, options, inference), "Moving averages"):
        rows, shocks = np.arange(part.start, part.stop), None
        if given is not None:
            shocks = shock_products(given[part], process, options)
        elif simulates:
            shocks = simulate_shocks(stream, len(rows), process, options)
        fits.add(rows, shocks)

    found, names = fits.found, process.names(default_columns(k))
    return MovingAverageBatch(
        params=pd.DataFrame(found["params"], columns=names),
        converged=found["converged"],
        on_boundary=found["on_boundary"],
        std_errors=pd.DataFrame(found["errors"], columns=names) if inference else None,
        test_pvalues=found.get("pvalues"),
        warnings=announce(notices, fits.warnings()),
        _found=found,
        _data=data.copy() if inference else None,
        _process=process,
        _options=options,
    )


class _Fits:
    """Collects what is found for each sample of ``data`` (n, k, T)."""

    def __init__(
        self, data: Floats, process: Process, options: MovingAverageOptions, inference: bool
    ) -> None:
        self.data, self.process, self.options, self.inference = data, process, options, inference
        n, k, size = len(data), process.k, process.places[2].stop
        shapes: dict[str, tuple[int, ...]] = {"params": (size,)}
        flags = ["converged", "on_boundary"]
        if inference:
            shapes |= {"mean": (k,), "theta": (process.order, k, k), "variance": (k, k)}
            shapes |= {"errors": (size,), "df": (size,), "pvalues": ()}
            flags += ["below_maximum", "volatile", "truncated"]
        self.found: Findings = {name: np.full((n, *s), np.nan) for name, s in shapes.items()}
        self.found |= {name: np.zeros(n, dtype=bool) for name in flags}
        # The first sample that has no fit, and why.
        self.first_failure = ""

    def add(self, rows: Ints, shocks: Floats | None) -> None:
        """Fit these samples. One that fails stops them all, so it is found by halving."""
        try:
            with explaining_breakdowns():
                found = self._fit(self.data[rows], shocks)
        except MomentlabError as error:
            if len(rows) == 1:
                self.first_failure = self.first_failure or f"Sample {rows[0]}: {error}"
                return
            for half in np.array_split(np.arange(len(rows)), 2):
                self.add(rows[half], None if shocks is None else shocks[half])
        else:
            for name, values in found.items():
                self.found[name][rows] = values

    def _fit(self, data: Floats, shocks: Floats | None) -> Findings:
        if not np.isfinite(data).all():
            raise InputError("A value is missing or infinite.")
        if is_constant(data, axis=2).any():
            raise InputError("A series is constant.")
        estimates = estimate(prepare(data, self.process, self.options.lags), self.options, shocks)
        found = {name: getattr(estimates, name) for name in ("converged", "on_boundary")}
        found["params"] = estimates.params()
        if not self.inference:
            return found
        inference = MovingAverageInference(estimates)
        statistic, df = inference.overidentification()
        variances = diagonal(inference.covariance)
        return found | {
            **{name: getattr(estimates, name) for name in ("mean", "theta", "variance")},
            "errors": np.sqrt(np.where(variances >= 0, variances, np.nan)),
            "df": inference.degrees_of_freedom(),
            "pvalues": special.chdtrc(df, statistic) if df else np.nan,
            "below_maximum": checks.shortfall(inference) > checks.tolerated_shortfall(inference),
            "volatile": checks.strongly_clustered(inference),
            "truncated": checks.truncated(inference),
        }

    def warnings(self) -> list[MomentlabWarning]:
        """One warning for each kind of problem."""
        found = self.found
        failed, on_boundary = np.isnan(found["params"]).any(axis=1), found["on_boundary"]
        kinds: list[tuple[type[MomentlabWarning], Flags, str]] = [
            (ConvergenceWarning, failed, f"failed, and are NaN. {self.first_failure}".rstrip(". ")),
            (
                ConvergenceWarning,
                ~found["converged"] & ~failed,
                "did not converge: see `converged`",
            ),
            (
                BoundaryWarning,
                on_boundary,
                "are on or past the invertibility boundary: see `on_boundary`",
            ),
        ]
        if self.inference:
            lacking = np.isnan(found["errors"]).any(axis=1) & ~failed & ~on_boundary
            kinds += [
                (ConvergenceWarning, lacking, "lack a standard error, though not on the boundary"),
                (SpecificationWarning, found["below_maximum"], _BELOW),
                (SpecificationWarning, found["truncated"], _TRUNCATED),
                (DataWarning, found["volatile"], _VOLATILE),
            ]
        return counted(*kinds)


def _as_batch(samples: Any) -> tuple[Floats, tuple[str, ...]]:
    """The samples as an array (n, k, T), and the series' names if the first sample is a table."""
    columns: tuple[str, ...] = ()
    if isinstance(samples, list | tuple) and samples:
        samples = [as_pandas(sample) for sample in samples]
        if isinstance(samples[0], pd.DataFrame) and samples[0].shape[1] > 1:
            columns = tuple(map(str, samples[0].columns))
            samples = [_in_order(sample, columns, j) for j, sample in enumerate(samples)]
    data = as_floats(samples, "samples")
    if data.ndim not in (2, 3) or data.size == 0:
        raise InputError(f"samples must have shape (samples, T) or (samples, T, k): {data.shape}.")
    return data[:, None] if data.ndim == 2 else np.ascontiguousarray(data.mT), columns


def _in_order(sample: Any, columns: tuple[str, ...], number: int) -> Any:
    """A table with its columns in this order. Its rows' labels are dates, and are not compared."""
    if not isinstance(sample, pd.DataFrame) or tuple(map(str, sample.columns)) == columns:
        return sample
    return by_name(sample.reset_index(drop=True), (), f"Sample {number}", columns)


def _check_draws(draws: ArrayLike, n: int, needed: int) -> Floats:
    values = as_samples(draws, "draws")
    if len(values) != n or values.shape[1] < needed:
        raise InputError(f"draws needs {n} rows of {needed} numbers or more, not {values.shape}.")
    if is_constant(values[:, :needed], axis=1).any():
        raise InputError("A row of draws is constant. Pass independent standard normal numbers.")
    return values


def _slice_size(process: Process, options: MovingAverageOptions, inference: bool) -> int:
    paths = options.paths if options.method in SIMULATED else 1
    span, values = options.lags + process.order + 1, process.nobs * process.k
    products = (process.k * span) ** 2
    points = 1 if process.first_order else 2 * process.coefficients
    estimating = paths * (values + products * points) + 4 * products
    return _SLICE // max(estimating, inference * span * process.k * values)
