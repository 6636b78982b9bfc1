"""Units that are observed over time: their lags, and their layout as a wide table."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from momentlab.core.arrays import Ints
from momentlab.core.errors import DataWarning, InputError
from momentlab.sample.periods import in_time_order, label, period_numbers


@dataclass(frozen=True, eq=False)
class Panel:
    """Each row's unit and period, as places among ``units`` and ``periods``; -1 if it has none.

    The rows may be in any order.
    """

    unit_codes: Ints
    period_codes: Ints
    units: pd.Index
    periods: list[str]

    @classmethod
    def of(cls, unit: pd.Series, time: pd.Series) -> Self:
        """From two named columns. No unit may have two rows for one time."""
        unit_codes, units = pd.factorize(unit)
        known, period_codes = time.notna().to_numpy(), np.full(len(time), -1)
        period_codes[known], periods = in_time_order(time[known])
        keys = pd.Series(unit_codes * len(periods) + period_codes)[known & (unit_codes >= 0)]
        if (repeated := keys.duplicated()).any():
            first = repeated.idxmax()
            raise InputError(
                f"The data have several rows for {unit.name} {label(unit.iloc[first])} at "
                f"{time.name} {label(time.iloc[first])}. Keep one, or name the columns that "
                "identify a row."
            )
        return cls(unit_codes, period_codes, pd.Index(units, name=unit.name), periods)

    @cached_property
    def calendar(self) -> tuple[list[int], list[DataWarning]]:
        """The number of each period, and a warning if that rests on a guess."""
        return period_numbers(self.periods)

    def earlier(self, lag: int) -> Ints:
        """For each row, the position of its unit's row ``lag`` periods before, or -1."""
        known = np.flatnonzero((self.unit_codes >= 0) & (self.period_codes >= 0))
        units, times = self.unit_codes[known], np.array(self.calendar[0])[self.period_codes[known]]
        rows, wanted = (pd.MultiIndex.from_arrays([units, t]) for t in (times, times - lag))
        found, positions = rows.get_indexer(wanted), np.full(len(self.unit_codes), -1)
        positions[known] = np.where(found >= 0, known[found], -1)
        return positions


def lay_wide(
    frame: pd.DataFrame, unit: Hashable, time: Hashable, value: Hashable, group: Hashable | None
) -> tuple[pd.DataFrame, Any]:
    """A row for each unit and a column for each time, in order; and each unit's group."""
    for key in (unit, time):
        if frame[key].isna().any():
            row = frame.index[frame[key].isna().argmax()]
            raise InputError(f"Column {key!r} has no value in row {row}. Fill it, or drop the row.")
    panel = Panel.of(frame[unit], frame[time])
    values = np.full((len(panel.units), len(panel.periods)), np.nan)
    values[panel.unit_codes, panel.period_codes] = frame[value]
    wide = pd.DataFrame(values, panel.units, panel.periods).dropna(axis=1, how="all")
    if group is None:
        return wide, None
    by_unit = frame[group].groupby(panel.unit_codes, observed=True)
    if (changing := by_unit.nunique() > 1).any():
        first = changing.argmax()
        groups = frame[group][panel.unit_codes == first].unique()[:2]
        raise InputError(
            f"{unit} {label(panel.units[first])} is in several groups of {group!r}, "
            f"{' and '.join(repr(label(key)) for key in groups)}. Correct that, or use a column "
            "that is constant for each unit."
        )
    return wide, by_unit.first()


def without_thin_periods(wide: pd.DataFrame) -> tuple[pd.DataFrame, list[DataWarning]]:
    """Leave out the periods that have one value."""
    thin = wide.count() == 1
    if thin.all() or not thin.any():
        return wide, []
    text = "have one value each, which their own means absorb: left out."
    return wide.loc[:, ~thin], [DataWarning(f"The periods {', '.join(wide.columns[thin])} {text}")]
