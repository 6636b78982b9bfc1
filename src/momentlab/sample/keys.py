"""The columns that identify and weigh rows: unit, time, cluster and design weight."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Flags, Ints
from momentlab.core.errors import InputError
from momentlab.core.inputs import as_floats
from momentlab.sample.calendar import NO_SERIES, REPEATS, Verdict
from momentlab.sample.formula import Formula
from momentlab.sample.frames import as_pandas
from momentlab.sample.index import date_verdict, panel_levels, time_verdict
from momentlab.sample.labels import aligned, find_column, index_of
from momentlab.sample.panel import Panel
from momentlab.sample.periods import in_time_order, period_numbers


def read_column(
    values: Any, source: Any, index: pd.Index | None, size: int, argument: str
) -> pd.Series:
    """One value for each row, from the name of a column or from the values themselves."""
    if isinstance(values, list | tuple) and 0 < len(values) < size:
        columns = source.columns if isinstance(source, pd.DataFrame) else ()
        if all(isinstance(name, str) and name in columns for name in values):
            raise InputError(
                f"Give the name of one column, not {', '.join(values)} in a list. Clusters "
                "may go two ways at most; of clusters within clusters, name the largest."
            )
    name = values if isinstance(values, str) else getattr(values, "name", None)
    if isinstance(values, str):
        values = find_column(source, values, argument)
    values = aligned(values, index, size, argument)
    if values.ndim > 1:
        if values.shape[1:] != (1,):
            raise InputError(f"{argument} must be one column, not {values.shape[1]}.")
        values = getattr(values, "iloc", values)[:, 0]
    return pd.Series(values, name=name, copy=True).reset_index(drop=True).infer_objects()


def read_clusters(
    cluster: Any, source: Any, index: pd.Index | None, size: int
) -> tuple[pd.Series, ...]:
    """The labels of one way of clustering, or of two: a pair of names, or two columns."""
    if isinstance(cluster, list | tuple) and len(cluster) <= 2 < size:
        ways = list(cluster)
    elif np.shape(cluster)[1:] == (2,):
        ways = [getattr(as_pandas(cluster), "iloc", cluster)[:, j] for j in range(2)]
    else:
        ways = [cluster]
    return tuple(read_column(way, source, index, size, "cluster") for way in ways or [cluster])


def read_weights(values: Any, source: Any, index: pd.Index | None, size: int) -> pd.Series:
    """Design weights, which may be missing but not negative."""
    weights = as_floats(read_column(values, source, index, size, "weights"), "weights")
    if (faulty := (weights < 0) | np.isinf(weights)).any():
        raise InputError(
            f"A design weight is {weights[faulty][0]:g}, but none may be negative or infinite. If "
            "that is a code for a missing value, replace it."
        )
    if not (weights > 0).any():
        raise InputError("Every design weight is zero. Check the column of weights.")
    return pd.Series(weights)


@dataclass(frozen=True, eq=False)
class Keys:
    """Each row's unit and time, as they were ``given`` or as the index has them.

    Attributes
    ----------
    panel : Panel or None
        If there are both.
    order : (size,) or None
        The positions of the rows from first to last, if a given time sets another order.
    dates : (Verdict, str) or None
        If the rows are dated: the first fault of the dates, and the dates that show it.
    place : str
        Where the dates are, for a message.
    """

    size: int
    given: bool = False
    unit: pd.Series | None = None
    time: pd.Series | None = None
    panel: Panel | None = None
    order: Ints | None = None
    dates: tuple[Verdict, str] | None = None
    place: str = "the index"

    @classmethod
    def read(cls, source: Any, index: pd.Index | None, size: int, unit: Any, time: Any) -> Self:
        """From names of columns or values. An index stands in for what is not given."""
        given = unit is not None or time is not None
        units, times = (
            None if values is None else read_column(values, source, index, size, argument)
            for argument, values in (("unit", unit), ("time", time))
        )
        if index is not None and (levels := panel_levels(index)):
            in_index = [pd.Series(index.get_level_values(level)) for level in levels]
            units = in_index[0] if units is None else units
            times = in_index[1] if times is None else times
        elif units is not None and times is None and index is not None and index.nlevels == 1:
            times = pd.Series(index) if date_verdict(index) else None

        if units is not None and units.nunique() > 1:
            units = units.rename(units.name or "unit")
            if times is None:
                return cls(size, given, units)
            panel = Panel.of(units, times.rename(times.name or "time"))
            return cls(size, given, units, times, panel, dates=date_verdict(index))
        if times is not None:
            return cls._in_order(times)
        # A function's moments may have fewer rows than the series that they are made from.
        dated = index_of(source) if index is None else index
        found = date_verdict(dated)
        if index is None and found is not None and found[0].fault in NO_SERIES:
            return cls(size)
        if dated is not None and found is not None and found[0].fault == "unordered":
            # Shuffled dates that many rows share are a panel's, or a pooled cross-section's.
            shared = dated.duplicated().mean() > 0.1
            found = (found[0]._replace(fault="stacked") if shared else found[0]), found[1]
        name = None if dated is None else dated.name
        return cls(size, dates=found, place="the index" if name is None else repr(name))

    @classmethod
    def _in_order(cls, times: pd.Series) -> Self:
        """One series, or a pooled cross-section if the times repeat."""
        known = np.flatnonzero(times.notna())
        by_value = times.dtype.kind in "fiuM" or isinstance(times.dtype, pd.PeriodDtype)
        ranks = pd.factorize(times[known], sort=True) if by_value else in_time_order(times[known])
        order = known[np.argsort(ranks[0], kind="stable")]
        numbers = None if by_value else np.array(period_numbers(ranks[1])[0])[np.sort(ranks[0])]
        dates = time_verdict(pd.Index(times[order]), numbers)
        order = np.concatenate([order, np.flatnonzero(times.isna())])
        moved = (np.diff(order) != 1).any() and dates[0].fault not in REPEATS
        place = repr(times.name or "time")
        return cls(len(times), True, None, times, None, order if moved else None, dates, place)

    @property
    def fault(self) -> str:
        """The name of the dates' first fault, if there is one."""
        return "" if self.dates is None else self.dates[0].fault

    def omissions(self) -> dict[str, Flags]:
        """The rows that lack a unit or a time."""
        keys = {"unit": self.unit, "time": self.time}
        return {f"with no {k}": v.isna().to_numpy() for k, v in keys.items() if v is not None}

    def require_lags(self, formula: Formula, index: pd.Index | None) -> None:
        """Refuse a lag that would reach into another unit, or to a row that is not the last."""
        remedy = f"Give {option('unit')} and {option('time')}, so that lags stay within a unit."
        if formula.ordered_methods and (self.unit is not None or self.order is not None):
            raise InputError(
                f".{min(formula.ordered_methods)}() runs down the whole table, whatever the units "
                "and times. Use lag(x), lead(x) or diff(x), which follow them."
            )
        if not formula.has_lags or self.panel is not None:
            return
        if self.unit is not None:
            raise InputError(f"The rows have units, but no times to take lags by. {remedy}")
        # An index in order may be a series' own, coarser than its rows: that draws only a warning.
        if self.fault == "stacked" or (self.given and self.fault in REPEATS):
            raise InputError(f"The dates in {self.place} repeat, so no row has one lag. {remedy}")
        if self.dates is None and index is not None and index.nlevels > 1:
            raise InputError(f"The index has several levels, so the rows may be a panel. {remedy}")

    def earlier_in(self, new: "Keys") -> Callable[[int], Ints]:
        """`earlier` for new rows of a panel, whose own few times could suggest a longer period."""
        if self.unit is None or self.time is None or new.time is None:
            return new.earlier
        units = pd.Series(0, range(new.size), name=self.unit.name) if new.unit is None else new.unit
        times = pd.concat([new.time, self.time.dropna().drop_duplicates()], ignore_index=True)
        panel = Panel.of(units.reindex(times.index), times.rename(self.time.name))
        return lambda lag: panel.earlier(lag)[: new.size]

    def earlier(self, lag: int) -> Ints:
        """For each row, the position of the row ``lag`` periods before, or -1."""
        if self.panel is not None:
            return self.panel.earlier(lag)
        order = np.arange(self.size) if self.order is None else self.order
        order = order if self.time is None else order[self.time.notna().to_numpy()[order]]
        positions = np.full(self.size, -1)
        positions[order] = pd.Series(order).shift(lag, fill_value=-1).to_numpy()
        return positions
