"""A user's simulator, statistic and data, and the checks on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, is_dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import DataWarning, InputError, MomentlabWarning
from momentlab.core.inputs import as_floats
from momentlab.core.named import NamedVector
from momentlab.core.parameters import Parameters, is_named
from momentlab.core.streams import generator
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
    observed: Floats
    shape: tuple[int, ...]

    def run(self, theta: Floats, rng: np.random.Generator) -> tuple[Floats, tuple[int, ...]]:
        """The statistics and shape of one simulated sample."""
        # A search visits points where overflow is to be expected.
        with np.errstate(all="ignore"):
            sample = self.simulate(NamedVector.of(theta, self.parameters.names), rng)
            found = self.statistic(sample)
        names, values = read_statistic(found)
        expected = self.statistic_names
        if len(values) != len(expected):
            raise InputError(
                f"statistic gave {len(values)} values for a simulated sample, "
                f"but {len(expected)} for the data"
            )
        if names != expected and len(set(names)) == len(expected):
            values = values[_positions(expected, names)]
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


def _positions(expected: tuple[str, ...], names: tuple[str, ...]) -> list[int]:
    """Where each expected statistic is: under its name, or else in order among the rest."""
    rest = (j for j, name in enumerate(names) if name not in expected)
    return [names.index(name) if name in names else next(rest) for name in expected]


def explain(error: Exception) -> str:
    """Why a simulation failed, as part of a sentence."""
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return f"{kind}{error}".rstrip(".")


def read_statistic(found: Any) -> tuple[tuple[str, ...], Floats]:
    """The names, if there are any, and a flat copy of the values."""
    found = as_pandas(found)
    if isinstance(found, pd.DataFrame):
        rows = [""] if len(found) == 1 else [f"{row}." for row in found.index]
        return tuple(f"{row}{column}" for row in rows for column in found.columns), _flat(found)
    if isinstance(found, pd.Series):
        labels = () if isinstance(found.index, pd.RangeIndex) else found.index
        return tuple(map(_label, labels)), _flat(found)
    if hasattr(found, "_asdict"):
        found = found._asdict()
    if not is_named(found):
        return (), _flat(found)
    names: list[str] = []
    for key, value in found.items():
        size = np.size(value)
        names += [_label(key)] if size == 1 else [f"{_label(key)}{j + 1}" for j in range(size)]
    return tuple(names), _flat(list(found.values()))


def _label(key: Any) -> str:
    return ".".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _flat(values: Any) -> Floats:
    if isinstance(values, list | tuple) and not all(isinstance(v, float) for v in values):
        return np.concatenate([_flat(value) for value in values])
    return as_floats(values, "The value of statistic").flatten()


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
    names, observed = read_statistic(found)
    if len(set(names)) < len(observed):
        names = tuple(f"stat{j + 1}" for j in range(len(observed)))
    if not np.isfinite(observed).all():
        raise InputError(
            f"The statistic {names[np.isfinite(observed).argmin()]} is not finite for the data. "
            "Check that statistic returns numbers, and fill or drop any missing values."
        )
    return Problem(simulate, statistic, parameters, names, observed, shape_of(data)), notices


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
    """Missing values may be part of the model, so they count only if a simulation has none."""
    missing = _missing(data)
    if not missing.to_numpy().any():
        return data, []
    try:
        start = NamedVector.of(parameters.start, parameters.names)
        simulated = _missing(simulate(start, generator(0, "indirect check")))
    except Exception:
        return data, []  # The fit explains it.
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
