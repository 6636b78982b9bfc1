"""Each unit's equations, in differences and for a system also in levels, and their instruments."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.errors import IdentificationError, InputError
from momentlab.moments.dynamic.instruments import Instrument, Instruments
from momentlab.moments.dynamic.limits import require_room_for_grid, require_room_for_instruments
from momentlab.moments.dynamic.variables import Lagged, Variables


@dataclass(frozen=True, eq=False)
class Equations:
    """``y = X theta + u`` in e equations for each of n units; all zero where a unit lacks one.

    Attributes
    ----------
    y : (e, n)
    x : (p, e, n)
    differenced : int
        The number of equations in differences. They come first, for consecutive periods.
    error_pattern : (e, e)
        The covariance of u, if errors in levels were independent with variance one.
    reported : (equations, units)
        The cells that count as observations, in the order of the user's rows: those in levels for
        a system, and else those in differences. ``index`` has their labels.
    """

    names: tuple[str, ...]
    y: Floats
    x: Floats
    instruments: Instruments
    differenced: int
    error_pattern: Floats
    reported: tuple[Ints, Ints]
    index: pd.Index

    @property
    def system(self) -> bool:
        """Whether there are equations in levels."""
        return len(self.y) > self.differenced

    def residuals(self, theta: Floats) -> Floats:
        """u, (e, n)."""
        return np.asarray(self.y - (theta @ self.x.reshape(len(theta), -1)).reshape(self.y.shape))


class _Layout:
    """Which periods and units have equations. Those in levels begin at period ``start``."""

    def __init__(self, variables: Variables, system: bool) -> None:
        known, self.system = ~np.isnan(variables.y), system
        # A difference counts from the first period in which some lag can instrument it.
        self.start = max(min(variable.first for variable in variables.lagged) - 1, 0)
        pairs = (known[1:] & known[:-1])[self.start :].any(axis=1)
        if not pairs.any():
            raise InputError(
                "No unit has enough consecutive periods for a differenced equation and its "
                "instruments: 'y ~ lag(y)' needs three. Use shorter lags, or check the times."
            )
        self.start += int(pairs.argmax())
        known = known[self.start :]
        self.end, self.differenced = len(variables.y), len(known) - 1
        used = np.vstack([known[1:] & known[:-1], *([known] if system else [])])
        self.units = np.flatnonzero(used.any(axis=0))
        self.used: Flags = used[:, self.units]

    def stacked(self, grid: Floats) -> Floats:
        """A grid's differences, above its levels for a system: (e, n), and zero where unknown."""
        levels = grid[self.start :, self.units]
        rows = np.vstack([np.diff(levels, axis=0), *([levels] if self.system else [])])
        return np.where(self.used & ~np.isnan(rows), rows, 0.0)

    def transform(self) -> Floats:
        """The matrix (e, periods) that `stacked` applies."""
        levels = np.eye(self.differenced + 1)
        return np.vstack([np.diff(levels, axis=0), *([levels] if self.system else [])])

    def equations(self, in_levels: bool) -> tuple[Ints, Ints]:
        """The numbers of the equations of one kind that some unit has, and their periods."""
        numbers = np.flatnonzero(self.used.any(axis=1))
        numbers = numbers[(numbers >= self.differenced) == in_levels]
        return numbers, numbers + self.start + (-self.differenced if in_levels else 1)


class _Columns:
    """Collects the instruments."""

    def __init__(self, layout: _Layout, periods: dict[int, str], collapse: bool) -> None:
        self.layout, self.periods, self.collapse = layout, periods, collapse
        self.columns: list[Instrument] = []
        self.sources: list[Floats] = []

    def _store(self, rows: Floats) -> int:
        """Keep rows (k, n) as sources, and return the number of the first."""
        self.sources.append(np.nan_to_num(rows))
        return sum(map(len, self.sources[:-1]))

    def _add_lag(self, name: str, variable: str, in_levels: bool, source: int, lag: int) -> None:
        """One column for each period, or one for all if they are collapsed."""
        equations, periods = self.layout.equations(in_levels)
        equations, periods = equations[periods >= lag], periods[periods >= lag]
        sources = source + periods - lag
        if self.collapse:
            self.columns.append(Instrument(name, variable, in_levels, equations, sources))
            return
        for k, period in enumerate(periods):
            dated, one = f"{name}:{self.periods[period]}", slice(k, k + 1)
            self.columns.append(
                Instrument(dated, variable, in_levels, equations[one], sources[one])
            )

    def add_lagged(self, variable: Lagged) -> None:
        """Lagged levels for the differences, and one lagged difference for the levels."""
        name, levels = variable.name, variable.values[:, self.layout.units]
        source = self._store(levels)
        for lag in range(variable.first, min(variable.last + 1, self.layout.end)):
            self._add_lag(f"lag({name}, {lag})", name, False, source, lag)
        if self.layout.system:
            # If lag k is unrelated to the differenced error, lag k - 1 is to the error itself.
            # The moments of earlier differences follow from those that are there already.
            lag = max(variable.first - 1, 1)
            source = self._store(np.diff(levels, axis=0, prepend=np.nan))
            self._add_lag(f"lag(diff({name}), {lag})", name, True, source, lag)

    def add_ordinary(self, name: str, grid: Floats) -> None:
        """Its difference for the differences, and its level for the levels."""
        source = self._store(self.layout.stacked(grid))
        for in_levels in (False, True)[: 1 + self.layout.system]:
            equations = self.layout.equations(in_levels)[0]
            label = name if in_levels else f"diff({name})"
            self.columns.append(Instrument(label, name, in_levels, equations, source + equations))

    def add_effects(self, effects: dict[str, Floats]) -> None:
        """In a system only for the levels, whose moments imply those for the differences."""
        signs = np.outer([1.0, -1.0], np.ones(len(self.layout.units)))
        source, system = self._store(signs), self.layout.system
        candidates = self.layout.equations(system)[0]
        for name, effect in effects.items():
            equations = candidates[effect[candidates] != 0]
            sources = source + (effect[equations] < 0)
            self.columns.append(Instrument(name, "", system, equations, sources))


def build_equations(
    variables: Variables, system: bool, collapse: bool, time_effects: bool
) -> Equations:
    """Stack the equations, and choose their instruments."""
    layout = _Layout(variables, system)
    n, periods = len(layout.units), layout.differenced + 1
    require_room_for_instruments(n, _count(variables, layout, collapse, time_effects))
    require_room_for_grid(n, periods, len(variables.regressors) + periods * time_effects)
    transform = layout.transform()
    effects = _time_effects(layout, transform, variables.periods) if time_effects else {}

    names = (*variables.regressors, *effects)
    x = np.empty((len(names), *layout.used.shape))
    for j, name in enumerate(names):
        own = variables.regressors.get(name)
        x[j] = effects[name][:, None] * layout.used if own is None else layout.stacked(own)
        if not x[j].any():
            raise IdentificationError(
                f"{name} does not change within any unit, so differencing removes it. Leave it out."
            )

    columns = _Columns(layout, variables.periods, collapse)
    for variable in variables.lagged:
        if variable.first >= layout.end:
            raise InputError(
                f"The first lag of {variable.name} is {variable.first}, but the panel has only "
                f"{layout.end} periods."
            )
        columns.add_lagged(variable)
    for name, grid in variables.ordinary.items():
        columns.add_ordinary(name, grid)
    columns.add_effects(effects)

    first = layout.differenced if system else 0
    equations, units = np.nonzero(layout.used[first:])
    positions = variables.positions[equations + layout.start + (not system), layout.units[units]]
    order = np.argsort(positions)
    return Equations(
        names=names,
        y=layout.stacked(variables.y),
        x=x,
        instruments=Instruments(columns.columns, np.vstack(columns.sources), layout.used),
        differenced=layout.differenced,
        error_pattern=transform @ transform.T,
        reported=(first + equations[order], units[order]),
        index=variables.index[positions[order]],
    )


def _count(variables: Variables, layout: _Layout, collapse: bool, time_effects: bool) -> int:
    """The number of instruments, counting any that will prove empty."""
    periods = layout.equations(in_levels=False)[1]
    count = len(variables.ordinary) * (1 + layout.system)
    count += time_effects * (len(periods) + layout.system)
    for variable in variables.lagged:
        lags = np.maximum(np.minimum(periods, variable.last) - variable.first + 1, 0)
        count += lags.max() + layout.system if collapse else (lags + layout.system).sum()
    return int(count)


def _time_effects(layout: _Layout, transform: Floats, names: dict[int, str]) -> dict[str, Floats]:
    """Each dummy's value (e,) in the equations. A system has an intercept for its first period."""
    periods = layout.equations(layout.system)[1][int(layout.system) :]
    intercept = {"Intercept": transform.sum(axis=1)} if layout.system else {}
    return intercept | {names[period]: transform[:, period - layout.start] for period in periods}
