"""The checked description of a model and of how to estimate it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import IdentificationError, InputError, MomentlabWarning, ignored
from momentlab.core.inputs import as_floats, by_name, check_choice, check_flags, check_integer
from momentlab.sample.frames import as_pandas

Method = Literal["wald", "score", "als", "gzw", "durbin", "hannan-rissanen", "ml"]
Weight = Literal["efficient", "identity", "opg"]
CovType = Literal["robust", "nonrobust"]

METHODS = {
    "wald": "indirect inference (Wald)",
    "score": "indirect inference (score)",
    "als": "asymptotic least squares",
    "gzw": "Galbraith and Zinde-Walsh's method",
    "durbin": "Durbin's method",
    "hannan-rissanen": "Hannan and Rissanen's method",
    "ml": "exact maximum likelihood",
}
WEIGHTS = get_args(Weight)
COV_TYPES = get_args(CovType)
SIMULATED = ("wald", "score")
DISTANCES = (*SIMULATED, "als")
SEARCHED = (*DISTANCES, "ml")

# Simulation then adds 2.5% to a standard error.
PATHS = 20

MAX_COEFFICIENTS = 36
MAX_AUXILIARY = 400
MAX_PATHS = 1000


@dataclass(frozen=True)
class Process:
    """An MA(``order``) of ``k`` series, with its mean (k,) and variance (k, k) if known."""

    nobs: int
    k: int
    order: int
    mean: Floats | None = None
    variance: Floats | None = None

    @property
    def first_order(self) -> bool:
        """Whether this is the univariate MA(1), which has a search and an interval of its own."""
        return self.order == self.k == 1

    @property
    def coefficients(self) -> int:
        """The number of moving-average coefficients."""
        return self.order * self.k**2

    @property
    def means(self) -> int:
        """The number of estimated means."""
        return self.k if self.mean is None else 0

    @property
    def variances(self) -> int:
        """The number of estimated variances and covariances."""
        return self.k * (self.k + 1) // 2 if self.variance is None else 0

    @property
    def residual_df(self) -> int:
        """T less the number of coefficients and means in each series' equation."""
        return self.nobs - self.order * self.k - (self.mean is None)

    @property
    def places(self) -> tuple[slice, slice, slice]:
        """Where the means, the coefficients and the variances stand among the parameters."""
        end = self.means + self.coefficients
        return slice(self.means), slice(self.means, end), slice(end, end + self.variances)

    def names(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        """Names of the estimated means, coefficients and variances, in that order."""
        lags = range(1, self.order + 1)
        if self.k == 1:
            means, slopes, variances = ["const"], [f"ma.L{lag}" for lag in lags], ["sigma2"]
        else:
            means = [f"const.{name}" for name in columns]
            slopes = [f"ma.L{lag}.{a}.{b}" for lag in lags for a in columns for b in columns]
            pairs = zip(*np.tril_indices(self.k), strict=True)
            variances = [f"sigma2.{columns[i]}.{columns[j]}" for i, j in pairs]
        return (*means * (self.mean is None), *slopes, *variances * (self.variance is None))


@dataclass(frozen=True)
class MovingAverageOptions:
    """The estimator and its settings."""

    method: str
    lags: int
    weight: str = "efficient"
    paths: int = 1
    pooled: bool = False
    robust: bool = True


def check_process(
    nobs: int, k: int, order: Any, mean: Any, variance: Any, columns: Sequence[str] = ()
) -> Process:
    """The model that a caller described, or an error.

    A labelled mean or variance of several series is matched with their names, ``columns``.
    """
    order = check_integer(order, "order")
    if order * k**2 > MAX_COEFFICIENTS:
        raise InputError(
            f"An MA({order}) of {k} series has {order * k**2} coefficients, and the limit is "
            f"{MAX_COEFFICIENTS}. Lower the order, or use fewer series."
        )
    if k > 1:
        columns = columns or default_columns(k)
        mean = by_name(_labelled_means(mean, columns), columns, "mean")
        variance = by_name(as_pandas(variance), columns, "variance")
    if mean is not None:
        mean = as_floats(mean, "mean")
        if mean.shape not in ((), (k,)) or not np.isfinite(mean).all():
            raise InputError("mean must be a finite number, or one per series, or None.")
        mean = np.full(k, mean)
    if variance is not None:
        variance = np.atleast_2d(as_floats(variance, "variance")).copy()
        if variance.shape != (k, k) or not _positive_definite(variance):
            wanted = "number" if k == 1 else f"definite, symmetric {k} by {k} matrix"
            raise InputError(f"variance must be a positive {wanted}, or None to estimate it.")
    return Process(nobs, k, order, mean, variance)


def default_columns(k: int) -> tuple[str, ...]:
    """The names of k series that have none."""
    return tuple(f"x{j + 1}" for j in range(k))


def _labelled_means(mean: Any, columns: Sequence[str]) -> Any:
    """A mapping as a Series. An earlier fit's ``const.a`` is read as the label ``a``."""
    mean = pd.Series(mean) if isinstance(mean, Mapping) else mean
    names = {f"const.{column}": column for column in columns}
    if isinstance(mean, pd.Series) and set(mean.index) == set(names):
        return mean.rename(names)
    return mean


def _positive_definite(matrix: Floats) -> bool:
    if not np.isfinite(matrix).all() or (np.diag(matrix) <= 0).any():
        return False
    sizes = np.sqrt(np.diag(matrix))
    correlation = matrix / sizes / sizes[:, None]
    return np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation)[0] > 1e-12


def _needed(process: Process, lags: int, weight: str) -> int:
    """Observations that leave the autoregression, and the weight, a few degrees of freedom."""
    k = process.k
    return lags + lags * k ** (2 if weight == "opg" else 1) + k + process.order + 3


def automatic_lags(process: Process, weight: str) -> int:
    """``max(round(2 T^(1/3) / k), 3 q)``, lowered to what the sample and limits allow."""
    lags = max(round(2 * process.nobs ** (1 / 3) / process.k), 3 * process.order)
    lags = min(lags, max(40, 3 * process.order), MAX_AUXILIARY // process.k**2)
    while lags > process.order and 1.5 * _needed(process, lags, weight) > process.nobs:
        lags -= 1
    return lags


def check_options(
    process: Process, method: Any, lags: Any, weight: Any, paths: Any, pooled: Any, cov_type: Any
) -> MovingAverageOptions:
    """The estimator that a caller described, or an error."""
    method = check_choice(method, "method", METHODS)
    weight = check_choice(weight, "weight", WEIGHTS)
    paths = check_integer(paths, "paths", 1, MAX_PATHS)
    check_flags(pooled=pooled)
    robust = check_choice(cov_type, "cov_type", COV_TYPES) == "robust"
    if method not in DISTANCES:
        weight = "efficient"
    if method == "hannan-rissanen" and process.k > 1:
        raise InputError("Hannan and Rissanen's method takes one series. Use durbin, wald or ml.")
    if isinstance(lags, str) and lags == "auto":
        lags = automatic_lags(process, weight)
    lags = check_integer(lags, "lags, unless 'auto',", 1, MAX_AUXILIARY // process.k**2)
    if lags < process.order:
        raise IdentificationError(
            f"An autoregression of order {lags} cannot identify an MA({process.order}). "
            f"Set lags to {process.order} or more."
        )
    if process.nobs < (needed := _needed(process, lags, weight)):
        remedy = "Use fewer lags" if lags > process.order else "Lower the order"
        raise InputError(
            f"{process.nobs} observations are too few for an MA({process.order}) with an "
            f"autoregression of order {lags}: it needs {needed}. {remedy}, or get more data."
        )
    if method == "hannan-rissanen" and lags == process.order:
        raise InputError(
            f"Hannan and Rissanen's method needs lags above {lags}, and data for them."
        )
    return MovingAverageOptions(method, lags, weight, paths, bool(pooled), robust)


def unused_options(
    options: MovingAverageOptions, weight: str, **simulation: bool
) -> list[MomentlabWarning]:
    """Warnings of what the caller set but the method does not use.

    ``weight`` is the caller's. ``simulation`` says which further options of a simulation were set.
    """
    notices, method = [], option("method", options.method)
    if options.method not in SIMULATED:
        given = {"paths": options.paths != PATHS, "pooled": options.pooled, **simulation}
        notices += ignored(f"{method} simulates nothing", **given)
    return notices + ignored(f"{method} has no weight matrix", weight=weight != options.weight)
