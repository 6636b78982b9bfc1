"""A user's long table as grids of periods by units, with NaN where there is no value."""

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.errors import InputError, MomentlabWarning, SpecificationWarning
from momentlab.core.inputs import as_columns, check_integer, suggest
from momentlab.moments.dynamic.limits import require_room_for_grid
from momentlab.sample import missing
from momentlab.sample.formula import Formula
from momentlab.sample.frames import as_frame
from momentlab.sample.keys import Keys
from momentlab.sample.terms import Terms, evaluate

LagLimits = dict[str, tuple[int, int | None]]
# Two spellings of one term may differ by this share of its value.
_ROUNDING = 1e-12
# Comparing these few units first rules out most lags at little cost.
_FIRST_UNITS = 16


class Lagged(NamedTuple):
    """A variable whose levels, from lag ``first`` to lag ``last``, are instruments."""

    name: str
    values: Floats
    first: int
    last: int


@dataclass(frozen=True, eq=False)
class Variables:
    """The model's grids, each (periods, units). A period that no row has is there too.

    Attributes
    ----------
    y, regressors
        Known only where all of them are.
    ordinary
        The instruments that have one moment for all periods.
    positions
        The position of each cell's row in the user's table, whose labels are ``index``; or -1.
    periods
        The name of each period's effect, such as ``year[1980]``.
    """

    y: Floats
    regressors: dict[str, Floats]
    lagged: list[Lagged]
    ordinary: dict[str, Floats]
    positions: Ints
    index: pd.Index
    unit: str
    periods: dict[int, str]
    notices: list[MomentlabWarning]


class _Table:
    """Evaluates terms on a panel, and lays them out."""

    def __init__(self, data: Any, unit: Any, time: Any) -> None:
        self.frame = frame = as_frame(data)
        self.keys = keys = Keys.read(frame, frame.index, len(frame), unit, time)
        if keys.panel is None:
            raise InputError(
                f"A dynamic panel needs several units and their times. Give {option('unit')} and "
                f"{option('time')}, or an index of both."
            )
        self.panel = panel = keys.panel
        self.placed = missing.kept_rows(keys.omissions(), len(frame))
        self.numbers = np.array(panel.calendar[0]) - min(panel.calendar[0])
        self.shape = int(self.numbers.max()) + 1, len(panel.units)
        self._earlier = functools.cache(keys.earlier)

    def evaluate(self, formula: Formula) -> Terms:
        self.keys.require_lags(formula, self.frame.index)
        return evaluate(formula, self.frame, self.placed, self._earlier)

    def grid(self, values: Any, rows: Flags, empty: float = np.nan) -> Any:
        """The ``values`` of the flagged ``rows``."""
        grid = np.full(self.shape, empty)
        grid[self.numbers[self.panel.period_codes[rows]], self.panel.unit_codes[rows]] = values
        return grid

    def grids(self, part: pd.DataFrame, rows: Flags, what: str) -> dict[str, Floats]:
        """Each column but the intercept, which differencing removes."""
        require_room_for_grid(self.shape[1], self.shape[0], part.shape[1])
        if not part.shape[1]:
            return {}
        values, names, _ = as_columns(part, what)
        pairs = zip(names, values.T, strict=True)
        return {name: self.grid(column, rows) for name, column in pairs if name != "Intercept"}

    def variable(self, key: str) -> tuple[Floats, list[str]]:
        """A column or a term, and the columns that it is made from."""
        if list(self.frame.columns).count(key) == 1:
            known = self.placed & self.frame[key].notna().to_numpy()
            part, columns = self.frame.loc[known, [key]], [key]
        elif key.isidentifier() and key not in (*self.frame.columns, *self.frame.index.names):
            advice = suggest(key, [str(name) for name in self.frame.columns])
            raise InputError(f"gmm_lags has {key!r}, which is no column. {advice}")
        else:
            formula = Formula.read(f"{key} ~ 0")
            terms = self.evaluate(formula)
            part, known, columns = terms.y, terms.complete, formula.outcomes
        grids = self.grids(part, known, "gmm_lags")
        if len(grids) != 1:
            raise InputError(f"Each key of gmm_lags must be one numeric variable, unlike {key!r}.")
        return grids.popitem()[1], columns


def read_variables(text: str, data: Any, unit: Any, time: Any, limits: LagLimits) -> Variables:
    """Evaluate the formula and the keys of ``gmm_lags``."""
    formula = Formula.read(text)
    table, rhs = _Table(data, unit, time), formula.parsed.rhs
    barred = isinstance(rhs, tuple)
    model = formula.with_sides(formula.parsed.lhs, rhs[0]) if barred else formula
    terms = table.evaluate(model)
    outcomes = table.grids(terms.y, terms.complete, "the outcome")
    regressors = table.grids(terms.x, terms.complete, "the regressors")
    if len(outcomes) != 1 or not regressors:
        raise InputError(
            "The formula needs one numeric outcome and a regressor, as in 'y ~ lag(y) + x'."
        )
    [y] = outcomes.values()

    lagged, endogenous = [], [formula.outcomes]
    for key, (first, last) in limits.items():
        values, columns = table.variable(key)
        lagged.append(Lagged(key, values, first, len(y) if last is None else last))
        endogenous.append(columns)
    notices = _about_rows(table, model) + _about_first_lags(lagged, y)
    if barred:
        ordinary = _after_bar(table, formula)
    else:
        ordinary = {
            name: x
            for name, x in regressors.items()
            if not any(_is_lag_of(x, variable.values) for variable in lagged)
        }
        notices += _about_own_instruments(list(ordinary), endogenous)

    assert table.keys.unit is not None
    assert table.keys.time is not None
    effects = (f"{table.keys.time.name or 'time'}[{period}]" for period in table.panel.periods)
    return Variables(
        y=y,
        regressors=regressors,
        lagged=lagged,
        ordinary=ordinary,
        positions=table.grid(np.flatnonzero(table.placed), table.placed, -1),
        index=table.frame.index.copy(),
        unit=str(table.keys.unit.name),
        periods=dict(zip(table.numbers.tolist(), effects, strict=True)),
        notices=notices,
    )


def read_lags(gmm_lags: Any) -> LagLimits:
    """Check each variable's first and last lag."""
    example = "such as {'y': (2, None)} for lag 2 of y and all earlier ones"
    if not isinstance(gmm_lags, Mapping) or not gmm_lags:
        raise InputError(f"gmm_lags must map variables to their first and last lags, {example}.")
    limits = {}
    for key, pair in gmm_lags.items():
        if not (isinstance(key, str) and isinstance(pair, tuple | list) and len(pair) == 2):
            raise InputError(f"gmm_lags has {key!r}: {pair!r}, not a name and a pair, {example}.")
        first = check_integer(pair[0], f"The first lag of {key}", 0)
        last = None if pair[1] is None else check_integer(pair[1], f"The last lag of {key}", first)
        limits[key] = first, last
    return limits


def _after_bar(table: _Table, formula: Formula) -> dict[str, Floats]:
    """Term by term, since a missing instrument costs neither its row nor the other instruments."""
    grids: dict[str, Floats] = {}
    for term in formula.parsed.rhs[1]:
        if term.degree:
            found = table.evaluate(formula.with_sides("1", ["1", term]))
            grids |= table.grids(found.x, found.complete, "the instruments")
    return grids


def _is_lag_of(x: Floats, variable: Floats) -> bool:
    """Whether x is the variable or a lag of it: by value, so that spelling does not matter."""

    def differ(later: Floats, earlier: Floats) -> bool:
        return bool((np.abs(later - earlier) > _ROUNDING * np.abs(later)).any())

    known = np.count_nonzero(~np.isnan(x))
    for lag in range(len(x)):
        later, earlier = x[lag:], variable[: len(x) - lag]
        if differ(later[:, :_FIRST_UNITS], earlier[:, :_FIRST_UNITS]) or differ(later, earlier):
            continue
        # On a small overlap, two dummies could agree by chance.
        if 2 * np.count_nonzero(~np.isnan(later + earlier)) >= known:
            return True
    return False


def _about_rows(table: _Table, model: Formula) -> list[MomentlabWarning]:
    """Rows that only lack a lag draw no notice: every dynamic panel loses its first periods."""
    used = [name for name in model.outcomes + model.regressors if name in table.frame.columns]
    lacking = np.logical_or.reduce(
        [np.zeros(len(table.frame), bool), *(table.frame[name].isna() for name in set(used))]
    )
    omitted = table.keys.omissions() | {missing.MISSING: lacking}
    advice = {missing.MISSING: "The values that they do have still serve as lags and instruments."}
    return [*missing.dropped_notices(omitted, table.frame.index, advice), *table.panel.calendar[1]]


def _about_first_lags(lagged: list[Lagged], y: Floats) -> list[MomentlabWarning]:
    known = ~np.isnan(y)
    return [
        SpecificationWarning(
            f"Lag {variable.first} of the outcome {variable.name} holds part of the differenced "
            "error, so it is no valid instrument. Start at lag 2."
        )
        for variable in lagged
        if variable.first < 2 and np.array_equal(variable.values[known], y[known])
    ]


def _about_own_instruments(names: list[str], endogenous: list[list[str]]) -> list[MomentlabWarning]:
    """A function of an endogenous variable, such as ``lag(y):x``, is seldom exogenous itself."""

    def uses(term: str, column: str) -> bool:
        return bool(re.search(rf"(?<![\w.]){re.escape(column)}(?![\w.(])", term))

    suspect = [
        name
        for name in names
        if any(all(uses(name, column) for column in columns) for columns in endogenous)
    ]
    if not suspect:
        return []
    return [
        SpecificationWarning(
            f"{', '.join(suspect)} served as its own instrument, although it is made from the "
            "outcome or from a variable of gmm_lags. Add it to gmm_lags, or list the exogenous "
            "terms after a bar."
        )
    ]
