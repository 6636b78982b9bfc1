"""A user's simulator, statistic and data, and the checks on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, is_dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import DataWarning, InputError, MomentlabWarning
from momentlab.core.inputs import copy_of
from momentlab.core.parameters import Parameters
from momentlab.core.streams import generator
from momentlab.indirect.copies import guarded
from momentlab.indirect.fixed import AllParameters
from momentlab.indirect.statistics import StatisticLabels, statistic_names
from momentlab.sample.frames import as_pandas
from momentlab.sample.index import date_warnings, panel_levels
from momentlab.sample.labels import index_of
from momentlab.sample.missing import MISSING, has_gap, kept_rows, trimmed_notices

Simulator = Callable[[Any, np.random.Generator], Any]
Statistic = Callable[[Any], Any]

# A list of a few arrays, such as [y, x], holds variables. A longer one holds units.
_MOST_VARIABLES = 9
_ALL_ROWS = slice(None)


class Outcome(NamedTuple):
    """One simulated sample's statistics and shape, or NaN and the reason why it failed."""

    values: Floats
    shape: tuple[int, ...]
    failure: str


class Data(NamedTuple):
    """A copy of the data as ``statistic`` took them: the rows ``kept`` of the user's ``size``."""

    values: Any
    kept: slice
    size: int

    def trimmed(self, column: Any) -> Any:
        """A value for each of the user's rows, less the trimmed ones. Labels need no trimming."""
        by_label = index_of(column) is not None and index_of(self.values) is not None
        if by_label or isinstance(column, str) or np.shape(column)[:1] != (self.size,):
            return column
        return getattr(column, "iloc", column)[self.kept]


@dataclass(frozen=True)
class Problem:
    """All that a worker needs to simulate a sample and summarise it."""

    simulate: Simulator
    statistic: Statistic
    all_parameters: AllParameters
    statistic_names: tuple[str, ...]
    labels: StatisticLabels
    observed: Floats
    shape: tuple[int, ...]

    @cached_property
    def parameters(self) -> Parameters:
        """Those that are estimated."""
        return self.all_parameters.estimated()

    def sample(self, theta: Floats, rng: np.random.Generator) -> Any:
        """One simulated sample."""
        # A search visits points where overflow is to be expected.
        with np.errstate(all="ignore"):
            return self.simulate(self.all_parameters.at(theta), rng)

    def summarise(self, sample: Any) -> Floats:
        """A sample's statistics, in the order of the data's."""
        with np.errstate(all="ignore"):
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
        return values

    def run(self, theta: Floats, rng: np.random.Generator) -> tuple[Floats, tuple[int, ...]]:
        """The statistics and shape of one simulated sample."""
        sample = self.sample(theta, rng)
        return self.summarise(sample), shape_of(sample)

    def attempt(self, theta: Floats, rng: np.random.Generator) -> Outcome:
        """`run`, with a failure as an outcome."""
        try:
            return Outcome(*self.run(theta, rng), "")
        except Exception as error:
            return self.failed(error)

    def failed(self, error: Exception) -> Outcome:
        """The outcome of a simulation that raised this error."""
        return Outcome(np.full(len(self.observed), np.nan), (), explain(error))

    def describe(self, theta: Floats) -> str:
        """A point as text that can be pasted into ``start``."""
        pairs = self.all_parameters.at(theta).items()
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
        return max(map(shape_of, data)) if holds_variables(data) else (len(data),)
    return ()


def holds_variables(data: list[Any] | tuple[Any, ...]) -> bool:
    """Whether the entries are whole variables, and not one for each row."""
    return len(data) <= _MOST_VARIABLES and any(map(shape_of, data))


def read_problem(
    simulate: Simulator, statistic: Statistic, data: Any, observed: Any, parameters: AllParameters
) -> tuple[Problem, Data | None, list[MomentlabWarning]]:
    """Compute the observed statistics unless they are given, and say what is suspect in data."""
    for name, function in (("simulate", simulate), ("statistic", statistic)):
        if not callable(function):
            raise InputError(
                f"{name} must be a function, not {type(function).__name__}. "
                "The order is IndirectInference(simulate, statistic, data)."
            )
    if observed is not None:
        if data is not None:
            raise InputError("Give either data or their observed statistics, not both.")
        return _problem(simulate, statistic, parameters, observed, ()), None, []
    size = max(shape_of(data)[:1], default=0)
    kept, notices = _without_missing_ends(data, simulate, parameters)
    if kept != _ALL_ROWS:
        data = getattr(data, "iloc", data)[kept]
    if isinstance(data, pd.Series | pd.DataFrame) and not panel_levels(data.index):
        notices += date_warnings(data.index)
    try:
        safe = guarded(statistic, data)
        found = safe(data)
    except Exception as error:
        if data is None:
            raise InputError("Give data, or their statistics as observed.") from error
        # A statistic that was written for the simulator's arrays may refuse a polars table.
        if (converted := as_pandas(data)) is data:
            raise
        data, safe = converted, guarded(statistic, converted)
        found = safe(data)
    problem = _problem(simulate, safe, parameters, found, shape_of(data))
    return problem, Data(copy_of(data), kept, size), notices


def _problem(
    simulate: Simulator,
    statistic: Statistic,
    parameters: AllParameters,
    found: Any,
    shape: tuple[int, ...],
) -> Problem:
    labels, observed = StatisticLabels.of(found), StatisticLabels().vector(found)
    names = statistic_names(found, len(observed))
    if not np.isfinite(observed).all():
        raise InputError(
            f"The statistic {names[np.isfinite(observed).argmin()]} is not finite for the data. "
            "Check that statistic returns numbers, and fill or drop any missing values."
        )
    return Problem(simulate, statistic, parameters, names, labels, observed, shape)


def _missing(data: Any) -> pd.DataFrame:
    """Which cells of a table or an array are missing. Other kinds of data are not looked into."""
    data = as_pandas(data)
    if isinstance(data, np.ndarray) and data.ndim in (1, 2) and data.dtype.kind == "f":
        return pd.DataFrame(np.isnan(data))
    if isinstance(data, pd.Series | pd.DataFrame):
        return pd.DataFrame(data.isna())
    return pd.DataFrame()


def _without_missing_ends(
    data: Any, simulate: Simulator, parameters: AllParameters
) -> tuple[slice, list[MomentlabWarning]]:
    """The rows left by trimming incomplete ends, unless simulated samples have missing values too.

    `read_series` does not fit here: the data must reach ``statistic`` in their own type, with any
    columns that the model ignores, and they need not be a series, so a gap is only a warning.
    """
    missing = _missing(data)
    if not missing.to_numpy().any():
        return _ALL_ROWS, []
    try:
        start = parameters.at(parameters.estimated().start)
        simulated = _missing(simulate(start, generator(0, "indirect check")))
    except Exception:
        return _ALL_ROWS, []  # `Simulations.check_start` reports the error.
    if simulated.to_numpy().any():
        return _ALL_ROWS, []
    modelled = missing.columns.intersection(simulated.columns)
    complete: Flags = ~(missing[modelled] if len(modelled) else missing).to_numpy().any(axis=1)
    rows = np.flatnonzero(kept_rows({MISSING: ~complete}, len(complete)))
    if has_gap(complete):
        notice = (
            f"{len(complete) - rows.size} of {len(complete)} rows of the data have missing values "
            "and simulated samples have none, so their statistics may differ in law. Drop or fill "
            "those rows, or have simulate blank the same ones."
        )
        return _ALL_ROWS, [DataWarning(notice)]
    notices = trimmed_notices(complete, None)
    return slice(int(rows[0]), int(rows[-1]) + 1), notices
