"""A user's simulator, statistic and data, and the checks on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, is_dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import DataWarning, InputError, MomentlabWarning
from momentlab.core.named import NamedVector
from momentlab.core.parameters import Parameters
from momentlab.core.streams import generator
from momentlab.indirect.statistics import StatisticLabels, statistic_names
from momentlab.sample.frames import as_pandas
from momentlab.sample.index import date_warnings
from momentlab.sample.missing import MISSING, has_gap, kept_rows, trimmed_notices

Simulator = Callable[[Any, np.random.Generator], Any]
Statistic = Callable[[Any], Any]

# A list of a few arrays, such as [y, x], holds variables. A longer one holds units.
_MOST_VARIABLES = 9


class Outcome(NamedTuple):
    """One simulated sample's statistics and shape, or NaN and the reason why it failed."""

    values: Floats
    shape: tuple[int, ...]
    failure: str


@dataclass(frozen=True)
class Problem:
    """All that a worker needs to simulate a sample and summarise it."""

    simulate: Simulator
    statistic: Statistic
    parameters: Parameters
    statistic_names: tuple[str, ...]
    labels: StatisticLabels
    observed: Floats
    shape: tuple[int, ...]

    def run(self, theta: Floats, rng: np.random.Generator) -> tuple[Floats, tuple[int, ...]]:
        """The statistics and shape of one simulated sample."""
        # A search visits points where overflow is to be expected.
        with np.errstate(all="ignore"):
            sample = self.simulate(NamedVector.of(theta, self.parameters.names), rng)
            found = self.statistic(sample)
        values, expected = self.labels.vector(found), self.statistic_names
        if len(values) != len(expected):
            raise InputError(
                f"statistic gave {len(values)} values for a simulated sample, "
                f"but {len(expected)} for the data"
            )
        if not np.isfinite(values).all():
            raise InputError(
                f"the statistic {expected[np.isfinite(values).argmin()]} is not finite"
            )
        return values, shape_of(sample)

    def attempt(self, theta: Floats, rng: np.random.Generator) -> Outcome:
        """`run`, with a failure as an outcome."""
        try:
            return Outcome(*self.run(theta, rng), "")
        except Exception as error:
            return Outcome(np.full(len(self.observed), np.nan), (), explain(error))

    def describe(self, theta: Floats) -> str:
        """A point as text that can be pasted into ``start``."""
        pairs = zip(self.parameters.names, theta, strict=True)
        return str({name: float(f"{value:.6g}") for name, value in pairs})


def explain(error: Exception) -> str:
    """Why a simulation failed, as part of a sentence."""
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return f"{kind}{error}".rstrip(".")


def shape_of(data: Any) -> tuple[int, ...]:
    """A sample's shape, whose first entry counts observations. It is empty if there is no telling.

    A table's columns do not count, since the data often have more than the model explains.
    """
    if hasattr(data, "shape"):
        return tuple(data.shape[:1] if hasattr(data, "columns") else data.shape)
    if is_dataclass(data):
        data = getattr(data, "__dict__", {})
    if isinstance(data, Mapping):
        return max(map(shape_of, data.values()), default=())
    if isinstance(data, list | tuple):
        longest = max(map(shape_of, data), default=()) if len(data) <= _MOST_VARIABLES else ()
        return longest or (len(data),)
    return ()


def read_problem(
    simulate: Simulator, statistic: Statistic, data: Any, parameters: Parameters
) -> tuple[Problem, list[MomentlabWarning]]:
    """Compute the observed statistics, and say what is suspect about the data."""
    for name, function in (("simulate", simulate), ("statistic", statistic)):
        if not callable(function):
            raise InputError(
                f"{name} must be a function, not {type(function).__name__}. "
                "The order is IndirectInference(simulate, statistic, data)."
            )
    data, notices = _without_missing_ends(data, simulate, parameters)
    if isinstance(data, pd.Series | pd.DataFrame):
        notices += date_warnings(data.index)
    try:
        found = statistic(data)
    except Exception:
        # A statistic that was written for the simulator's arrays may refuse a polars table.
        if (converted := as_pandas(data)) is data:
            raise
        found = statistic(converted)
    labels, observed = StatisticLabels.of(found), StatisticLabels().vector(found)
    names = statistic_names(found, len(observed))
    if not np.isfinite(observed).all():
        raise InputError(
            f"The statistic {names[np.isfinite(observed).argmin()]} is not finite for the data. "
            "Check that statistic returns numbers, and fill or drop any missing values."
        )
    problem = Problem(simulate, statistic, parameters, names, labels, observed, shape_of(data))
    return problem, notices


def _missing(data: Any) -> pd.DataFrame:
    """Which cells of a table or an array are missing. Other kinds of data are not looked into."""
    data = as_pandas(data)
    if isinstance(data, np.ndarray) and data.ndim in (1, 2) and data.dtype.kind == "f":
        return pd.DataFrame(np.isnan(data))
    if isinstance(data, pd.Series | pd.DataFrame):
        return pd.DataFrame(data.isna())
    return pd.DataFrame()


def _without_missing_ends(
    data: Any, simulate: Simulator, parameters: Parameters
) -> tuple[Any, list[MomentlabWarning]]:
    """Trim incomplete rows at the ends, unless simulated samples have missing values too.

    `read_series` does not fit here: the data must reach ``statistic`` in their own type, with any
    columns that the model ignores, and they need not be a series, so a gap is only a warning.
    """
    missing = _missing(data)
    if not missing.to_numpy().any():
        return data, []
    try:
        start = NamedVector.of(parameters.start, parameters.names)
        simulated = _missing(simulate(start, generator(0, "indirect check")))
    except Exception:
        return data, []  # `Simulations.check_start` reports the error.
    if simulated.to_numpy().any():
        return data, []
    modelled = missing.columns.intersection(simulated.columns)
    complete: Flags = ~(missing[modelled] if len(modelled) else missing).to_numpy().any(axis=1)
    rows = np.flatnonzero(kept_rows({MISSING: ~complete}, len(complete)))
    if has_gap(complete):
        notice = (
            f"{len(complete) - rows.size} of {len(complete)} rows of the data have missing values "
            "and simulated samples have none, so their statistics may differ in law. Drop or fill "
            "those rows, or have simulate blank the same ones."
        )
        return data, [DataWarning(notice)]
    notices = trimmed_notices(complete, None)
    return getattr(data, "iloc", data)[int(rows[0]) : int(rows[-1]) + 1], notices
