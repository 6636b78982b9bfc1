"""Evaluating a formula: in floating point and on the whole table, before any row is dropped."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from momentlab.core.arrays import Flags, Ints
from momentlab.core.errors import InputError
from momentlab.core.inputs import check_integer, suggest
from momentlab.sample.formula import QUOTE, Formula, first_line
from momentlab.sample.frames import plain_columns
from momentlab.sample.missing import MISSING, kept_rows

# For a number of periods, the position of the row that long before each row, or -1.
Earlier = Callable[[int], Ints]
_KNOWN = "__all_known"
_CENTRING = ("center", "scale", "standardize")


class Terms(NamedTuple):
    """The parts of a formula, on the rows of the table that are ``complete``."""

    y: pd.DataFrame
    x: pd.DataFrame
    instruments: pd.DataFrame | None
    complete: Flags


def evaluate(formula: Formula, table: pd.DataFrame, wanted: Flags, earlier: Earlier) -> Terms:
    """The terms on those of the ``wanted`` rows that have them all."""
    parts, kept, _ = _plain(formula, table, wanted) or _evaluated(formula, table, wanted, earlier)
    index = table.index if kept.all() else table.index[kept]
    for part in parts:
        part.index = index
    y, x, *rest = parts
    return Terms(y, x, rest[0] if rest else None, kept)


def new_regressors(
    formula: Formula,
    fitted: tuple[pd.DataFrame, Flags, Earlier],
    table: pd.DataFrame,
    earlier: Earlier,
) -> pd.DataFrame:
    """The regressors on a new table, with the levels and centres of the ``fitted`` one."""
    from formulaic.errors import DataMismatchWarning

    spec = _evaluated(formula, *fitted).specs[1]
    regressors = formula.regressors_alone()
    columns = _used_columns(regressors, table)
    wanted = _comparable(regressors, columns, np.ones(len(table), dtype=bool), earlier)
    with warnings.catch_warnings(action="error", category=DataMismatchWarning):
        built = _materialised(regressors, spec, columns, wanted, earlier)
    frame = pd.DataFrame(built).reindex(columns.index).rename(columns=formula.shown)
    return frame.set_axis(table.index)


class _Matrices(NamedTuple):
    """The formula's parts, the rows that they hold, and formulaic's recipe for each."""

    parts: list[pd.DataFrame]
    kept: Flags
    specs: list[Any]


def _plain(formula: Formula, table: pd.DataFrame, wanted: Flags) -> _Matrices | None:
    """`_evaluated` if the terms are just numeric columns. formulaic would double a fit's time."""
    if (parts := formula.plain_parts()) is None or not table.columns.is_unique:
        return None
    columns, lacking = {}, ~wanted
    for name in {name for part in parts for name in part if name is not None}:
        column: Any = table.get(name)
        if not isinstance(dtype := getattr(column, "dtype", None), np.dtype):
            return None
        if dtype.kind not in "fiub" or name == "Intercept":
            return None
        columns[name] = column.to_numpy()
        lacking = lacking | np.isnan(columns[name])
    kept = kept_rows({MISSING: lacking}, len(table))
    rows, frames = slice(None) if kept.all() else kept, []
    for part in parts:
        values = np.empty((len(part), np.count_nonzero(kept)))
        for j, term in enumerate(part):
            values[j] = 1.0 if term is None else columns[term][rows]
        names = ["Intercept" if name is None else name for name in part]
        frames.append(pd.DataFrame(values.T, columns=names, copy=False))
    return _Matrices(frames, kept, [])


def _evaluated(formula: Formula, table: pd.DataFrame, wanted: Flags, earlier: Earlier) -> _Matrices:
    columns = _used_columns(formula, table)
    found = _matrices(formula, columns, _comparable(formula, columns, wanted, earlier), earlier)
    if not found.kept.all() and (narrowed := _without_lost_levels(columns, found.kept)) is not None:
        return _matrices(formula, narrowed, found.kept, earlier)
    return found


def _comparable(formula: Formula, columns: pd.DataFrame, wanted: Flags, earlier: Earlier) -> Flags:
    """The wanted rows that have all that is compared: Python takes such a comparison for false."""
    if not formula.compared:
        return wanted
    operands = Formula.read(f"1 ~ I({_KNOWN}({', '.join(formula.compared)}))")
    return _matrices(replace(formula, parsed=operands.parsed), columns, wanted, earlier).kept


def _used_columns(formula: Formula, table: pd.DataFrame) -> pd.DataFrame:
    """With the rows' positions for an index, since their labels may repeat."""
    used = list(dict.fromkeys(formula.outcomes + formula.regressors))
    named = table.set_axis([str(name) for name in table.columns], axis=1)
    levels = [name for name in used if name in table.index.names and name not in named.columns]
    named = named.reset_index(levels) if levels else named
    known = list(named.columns)
    for name in used:
        if name in ("EntityEffects", "TimeEffects") and name not in known:
            raise InputError(f"For {name}, add a term such as C(firm) or C(year) to the formula.")
        if name not in known:
            dotted = any(column.startswith(f"{name}.") for column in known)
            advice = QUOTE if dotted else suggest(name, known)
            raise InputError(f"The formula uses {name!r}, which is no column. {advice}")
        if known.count(name) > 1:
            raise InputError(f"data has several columns named {name!r}. Rename one.")
    columns = plain_columns(named.reset_index(drop=True)[used])
    # A gap makes a column of True and False into objects, which would pass for categories.
    objects = (name for name in formula.outcomes if columns[name].dtype == object)
    flags = [name for name in objects if infer_dtype(columns[name]) == "boolean"]
    return columns.astype(dict.fromkeys(flags, float)) if flags else columns


def _skipping_gaps(transform: Callable[..., Any]) -> Callable[..., Any]:
    """The transform of a column's known values, where formulaic's would spread a gap over all."""

    from formulaic.utils.stateful_transforms import stateful_transform

    # The state keeps the centre and the scale for new data.
    def wrapped(x: Any, *arguments: Any, _state: Any = None, **options: Any) -> Any:
        values = np.array(x, dtype=float)
        known = ~np.isnan(values).reshape(len(values), -1).any(axis=1)
        values[known] = np.asarray(transform(values[known], *arguments, _state=_state, **options))
        return values

    return stateful_transform(wrapped)


def _functions(columns: pd.DataFrame, earlier: Earlier) -> dict[str, Any]:
    """What a term may call, beyond formulaic's own functions or in their place."""
    from formulaic.transforms import TRANSFORMS, C

    def lag(x: Any, offset: int = 1) -> pd.Series:
        positions = earlier(check_integer(offset, "A lag", -len(columns)))
        values = pd.Series(x).reset_index(drop=True)
        return values.reindex(positions).set_axis(columns.index)

    def category(x: Any, *contrasts: Any, **options: Any) -> Any:
        """Levels are named as the table has them: 1990 or True, and not 1990.0."""
        given = columns.get(getattr(x, "name", None))
        if given is not None and given.dtype.kind in "iub" and x.dtype.kind == "f":
            if x.equals(given.astype(float)):
                x = given
            elif (x % 1 == 0).all() and given.dtype.kind != "b":
                x = x.astype(np.int64)
        return C(x, *contrasts, **options)

    def all_known(*operands: Any) -> Any:
        """Zero in the rows where every column among the operands has a value, and else NaN."""
        gaps = (np.asarray(pd.isna(x)) for x in operands if np.shape(x) == (len(columns),))
        return np.where(sum(gaps, np.zeros(len(columns))), np.nan, 0.0)

    return {name: _skipping_gaps(TRANSFORMS[name]) for name in _CENTRING} | {
        _KNOWN: all_known,
        "lag": lag,
        "lead": lambda x, offset=1: lag(x, -offset),
        "diff": lambda x, offset=1: x - lag(x, offset),
        "sqrt": np.sqrt,
        "C": category,
        "factor": category,
    }


def _matrices(
    formula: Formula, columns: pd.DataFrame, wanted: Flags, earlier: Earlier
) -> _Matrices:
    built = _materialised(formula, formula.parsed, columns, wanted, earlier)
    parts = [built.lhs, *(built.rhs if isinstance(built.rhs, tuple) else [built.rhs])]
    kept = kept_rows({MISSING: ~(wanted & columns.index.isin(built.lhs.index))}, len(columns))
    frames = (pd.DataFrame(part).reindex(columns.index[kept]) for part in parts)
    named = [part.rename(columns=formula.shown) for part in frames]
    return _Matrices(named, kept, [part.model_spec for part in parts])


def _materialised(
    formula: Formula, spec: Any, columns: pd.DataFrame, wanted: Flags, earlier: Earlier
) -> Any:
    """What formulaic makes of ``spec``, which is the parsed formula or a recipe for one part."""
    from formulaic.errors import DataMismatchWarning
    from formulaic.materializers import PandasMaterializer

    renamed = {new: columns[old] for old, new in formula.renamed.items() if old in columns}
    columns = columns.assign(**renamed)
    # Narrow types overflow in a square or a product. Only & | and ~ need whole numbers.
    numeric = [name for name in columns if columns[name].dtype.kind in "fiub"]
    wide = {name: float for name in numeric if name not in formula.bitwise_operands}
    try:
        with np.errstate(all="ignore"):
            # Called directly, since a formula of several parts does not pass `drop_rows` on.
            source = PandasMaterializer(columns.astype(wide), _functions(columns, earlier))
            return source.get_model_matrix(spec, drop_rows=set(np.flatnonzero(~wanted).tolist()))
    except DataMismatchWarning as error:
        levels = str(error).partition(": ")[2].partition(". They")[0]
        raise InputError(f"The data have categories that the fit had not: {levels}.") from None
    except Exception as error:  # a term may be any Python expression
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        raise InputError(
            f"The formula {formula.text!r} cannot be evaluated: {first_line(error)}"
        ) from None


def _without_lost_levels(columns: pd.DataFrame, kept: Flags) -> pd.DataFrame | None:
    """Blank the declared categories that only dropped rows have, whose dummies would be zero."""
    narrowed = {}
    for name, column in columns.select_dtypes("category").items():
        if lost := set(column.cat.categories) - set(column[kept].unique()):
            narrowed[str(name)] = column.cat.remove_categories(list(lost))
    return columns.assign(**narrowed) if narrowed else None
