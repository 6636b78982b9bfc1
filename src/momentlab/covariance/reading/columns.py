"""Finding a model's variables among the caller's columns, and turning them into numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, InputError
from momentlab.core.inputs import as_floats, suggest
from momentlab.covariance.language.defaults import roles
from momentlab.covariance.language.syntax import ORDINAL, Term
from momentlab.covariance.structures.structure import Structure
from momentlab.numerics.algebra import diagonal

# More categories than this are more likely names, or numbers with a typing error.
_MAX_CATEGORIES = 20


def column_names(count: int) -> list[str]:
    """What the columns of a plain array are called."""
    return [f"x{j + 1}" for j in range(count)]


def check_factor_names(latent: Sequence[str], names: Sequence[str]) -> None:
    """Refuse ``y =~ x`` where y is a column: it would be ignored, and ``y ~ x`` may be meant."""
    for name in latent:
        if name in names:
            raise InputError(
                f"The factor {name!r} has the name of a column of the data. Rename the factor."
            )


def find_column(name: str, names: Sequence[str], user: str = "The model uses") -> int:
    """The position of the one column of this name."""
    if name not in names:
        raise InputError(
            f"{user} {name!r}, which is not a column of the data. {suggest(name, names)}"
        )
    if names.count(name) > 1:
        raise InputError(f"The data have several columns named {name!r}. Rename one.")
    return names.index(name)


def choose_columns(structure: Structure, names: Sequence[str]) -> list[int]:
    """The position of each of the model's variables among the columns."""
    if structure.variables is None:
        if len(names) != structure.size:
            raise InputError(
                f"The model describes {structure.size} variables, but the data have {len(names)} "
                "columns. Pass just those columns, in the model's order."
            )
        return list(range(len(names)))
    check_factor_names(structure.latent, names)
    return [find_column(name, names) for name in structure.variables]


def code_text(
    written: list[Term], frame: pd.DataFrame
) -> tuple[list[Term], pd.DataFrame, list[DataWarning]]:
    """Turn each predictor that holds text into dummies, against its first category."""
    notices = []
    names, parts = list(frame.columns), roles(written)
    for name in parts.causes:
        if names.count(name) != 1 or name in parts.latent + parts.indicators + parts.outcomes:
            continue
        column = frame[name]
        if _is_numeric(column):
            continue
        coded = pd.Categorical(column).remove_unused_categories()
        levels = [str(level) for level in coded.categories]
        if coded.ordered and len(levels) > 2:
            continue
        numbers = pd.to_numeric(pd.Series(levels), errors="coerce").notna().any()
        if not 2 <= len(levels) <= _MAX_CATEGORIES or (numbers and len(levels) > 2):
            raise InputError(
                f"Column {name!r} holds text, with {len(levels)} different values such as "
                f"{levels[-1:]}. A predictor needs numbers, or 2 to {_MAX_CATEGORIES} named "
                "categories."
            )
        dummies = [name] if len(levels) == 2 else [f"{name}[T.{level}]" for level in levels[1:]]
        codes = np.where(coded.codes < 0, np.nan, coded.codes)
        frame = frame.assign(**{d: (codes == j) + 0 * codes for j, d in enumerate(dummies, 1)})
        if len(levels) == 2:
            notices.append(f"{name!r} was coded as 0 for {levels[0]!r} and 1 for {levels[1]!r}.")
        else:
            written = [new for term in written for new in _with_dummies(term, name, dummies)]
            notices.append(f"{name!r} was coded as {len(dummies)} dummies, against {levels[0]!r}.")
    return written, frame, [DataWarning(text) for text in notices]


def with_products(written: list[Term], frame: pd.DataFrame) -> pd.DataFrame:
    """Add a column for each product that the model names, unless the data have it already."""
    names, added = list(frame.columns), {}
    for product in roles(written).products:
        if product not in names:
            places = [find_column(part, names, f"{product} uses") for part in product.parts]
            added[str(product)] = frame_values(frame, places)[0].prod(axis=1)
    return frame.assign(**added)


def _with_dummies(term: Term, name: str, dummies: list[str]) -> list[Term]:
    if not term.is_coefficient or name not in (term.left, term.right):
        return [term]
    if term != Term(term.left, "~", name):
        raise InputError(
            f"{name!r} has {len(dummies) + 1} categories, so {term.name!r} is not one parameter. "
            "Add a dummy for each category to the data, and use those."
        )
    return [replace(term, right=dummy) for dummy in dummies]


def _is_numeric(column: pd.Series) -> bool:
    if column.dtype.kind in "fiubcmM":
        return True
    try:
        as_floats(column, "")
    except InputError:
        return False
    return True


def plain_values(frame: pd.DataFrame, names: list[str], chosen: list[int]) -> Floats | None:
    """The chosen columns, if all hold plain numbers.

    Selecting a sub-frame in pandas would take a fifth of a small fit's time.
    """

    def plain(dtype: object) -> bool:
        return isinstance(dtype, np.dtype) and dtype.kind in "fiub"

    if 2 * len(chosen) > len(names) and all(map(plain, frame.dtypes.values)):
        return frame.to_numpy(dtype=float).take(chosen, axis=1)
    values = np.empty((len(frame), len(chosen)))
    for target, j in zip(values.T, chosen, strict=True):
        column = frame[names[j]] if names.count(names[j]) == 1 else frame.iloc[:, j]
        if not plain(column.dtype):
            return None
        target[:] = column.values
    return values


def frame_values(frame: pd.DataFrame, chosen: list[int]) -> tuple[Floats, list[DataWarning]]:
    """The chosen columns as numbers, and a warning if some are ordered categories."""
    values, ordered = np.empty((len(frame), len(chosen))), []
    for target, j in zip(values.T, chosen, strict=True):
        column = frame.iloc[:, j]
        if getattr(column.dtype, "ordered", False):
            ordered.append(repr(column.name))
            if not _is_numeric(column):
                column = (column.cat.codes + 1).where(column.notna())
        target[:] = as_floats(column, f"Column {column.name!r}")
    text = (
        f"The ordered categories of {', '.join(ordered)} were taken as continuous numbers. With "
        f"few categories that weakens their correlations. {ORDINAL}"
    )
    return values, [DataWarning(text)] * bool(ordered)


def check_count(nobs: int, q: int, where: str = "") -> None:
    """Refuse a sample too small for a positive definite covariance matrix."""
    if nobs <= q:
        raise InputError(
            f"{nobs} complete observations{where} are too few for {q} variables: their covariance "
            "matrix is singular. Use fewer variables, or more data."
        )


def check_magnitudes(cov: Floats, variables: Sequence[str], where: str = "") -> None:
    """Sixth moments and their inverses must stay within floating point."""
    for name, variance in zip(variables, diagonal(cov).tolist(), strict=True):
        if not 1e-60 < variance < 1e60:
            raise InputError(
                f"The variance of {name!r}{where} is {variance:.3g}, which is outside 1e-60 to "
                "1e60. Rescale the variable, or remove it if it is constant."
            )
