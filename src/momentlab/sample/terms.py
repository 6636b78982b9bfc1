"""Evaluating a formula: in floating point and on the whole table, before any row is dropped."""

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
    columns = _used_columns(formula, table)
    if formula.compared:
        # In Python a comparison with a missing value is false, and not missing.
        operands = Formula.read(f"1 ~ I({_KNOWN}({', '.join(formula.compared)}))")
        wanted = _matrices(replace(formula, parsed=operands.parsed), columns, wanted, earlier)[1]
    parts, kept = _matrices(formula, columns, wanted, earlier)
    if not kept.all() and (narrowed := _without_lost_levels(columns, kept)) is not None:
        parts, kept = _matrices(formula, narrowed, kept, earlier)
    y, x, *rest = (part.set_axis(table.index[kept]) for part in parts)
    return Terms(y, x, rest[0] if rest else None, kept)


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

    def wrapped(x: Any, *arguments: Any, **options: Any) -> Any:
        values = np.array(x, dtype=float)
        known = ~np.isnan(values).reshape(len(values), -1).any(axis=1)
        values[known] = np.asarray(transform(values[known], *arguments, **options))
        return values

    return wrapped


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
) -> tuple[list[pd.DataFrame], Flags]:
    """The formula's parts, and which rows they hold."""
    from formulaic.materializers import PandasMaterializer

    columns = columns.assign(**{new: columns[old] for old, new in formula.renamed.items()})
    # Narrow types overflow in a square or a product. Only & | and ~ need whole numbers.
    numeric = [name for name in columns if columns[name].dtype.kind in "fiub"]
    wide = {name: float for name in numeric if name not in formula.bitwise_operands}
    unwanted = set(np.flatnonzero(~wanted).tolist())
    try:
        with np.errstate(all="ignore"):
            # Called directly, since a formula of several parts does not pass `drop_rows` on.
            source = PandasMaterializer(columns.astype(wide), _functions(columns, earlier))
            built: Any = source.get_model_matrix(formula.parsed, drop_rows=unwanted)
    except Exception as error:  # a term may be any Python expression
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        raise InputError(
            f"The formula {formula.text!r} cannot be evaluated: {first_line(error)}"
        ) from None
    parts = [built.lhs, *(built.rhs if isinstance(built.rhs, tuple) else [built.rhs])]
    kept = kept_rows({MISSING: ~(wanted & columns.index.isin(built.lhs.index))}, len(columns))
    frames = (pd.DataFrame(part).reindex(columns.index[kept]) for part in parts)
    return [part.rename(columns=formula.shown) for part in frames], kept


def _without_lost_levels(columns: pd.DataFrame, kept: Flags) -> pd.DataFrame | None:
    """Blank the declared categories that only dropped rows have, whose dummies would be zero."""
    narrowed = {}
    for name, column in columns.select_dtypes("category").items():
        if lost := set(column.cat.categories) - set(column[kept].unique()):
            narrowed[str(name)] = column.cat.remove_categories(list(lost))
    return columns.assign(**narrowed) if narrowed else None
