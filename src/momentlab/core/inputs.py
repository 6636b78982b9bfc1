"""Turning a caller's arguments into checked arrays, with errors that name the fault."""

import contextlib
import copy
import difflib
import math
import numbers
from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.from_reticulate import with_missing_integers

# Whether rows or columns are contiguous.
Order = Literal["C", "F"]


class Columns(NamedTuple):
    """Finite data of shape (n, k), with column names and the pandas index, if any."""

    values: Floats
    names: tuple[str, ...]
    labels: Any


def as_floats(data: Any, argument: str, order: Order = "C") -> Floats:
    """Convert to a contiguous float array. Masked and missing values become NaN."""
    data = with_missing_integers(data)
    try:
        if np.ma.isMaskedArray(data):
            data = np.ma.filled(data.astype(float), np.nan)
        kind = np.asarray(data).dtype.kind
        if kind in "cMm":
            raise TypeError("complex numbers and dates are not accepted")
        if kind == "O" and hasattr(data, "iloc"):
            data = data.to_numpy(dtype=float, na_value=np.nan)
        return np.asarray(data, dtype=float, order=order)
    except (TypeError, ValueError) as error:
        raise InputError(f"{argument} must hold real numbers only: {error}.") from None


def as_columns(data: Any, argument: str, prefix: str | None = None, order: Order = "C") -> Columns:
    """Read a vector, matrix, Series or DataFrame as named, finite columns.

    Unnamed columns are called ``prefix`` (one) or ``prefix1``, ``prefix2``, ... (several).
    """
    labels = data.index if hasattr(data, "iloc") else None
    names: tuple[str, ...] = ()
    if hasattr(data, "columns") and labels is not None:
        names = tuple(str(name) for name in data.columns)
        if len(set(names)) < len(names):
            repeated = [name for name in names if names.count(name) > 1]
            raise InputError(f"{argument} has several columns named {repeated[0]!r}. Rename one.")
        if any(dtype.kind not in "fiub" for dtype in data.dtypes):
            for position, name in enumerate(names):
                as_floats(data.iloc[:, position], f"Column {name!r} of {argument}")
    elif labels is not None and data.name is not None:
        names = (str(data.name),)
    values = as_floats(data, argument, order)
    if values.ndim not in (1, 2) or values.size == 0:
        raise InputError(
            f"{argument} must be a non-empty vector or matrix, not of shape {values.shape}."
        )
    values = values.reshape(len(values), -1)
    if not names:
        stem, k = prefix or argument, values.shape[1]
        names = (stem,) if k == 1 else tuple(f"{stem}{j + 1}" for j in range(k))
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        what = "a missing value" if np.isnan(values[row, column]) else "an infinite value"
        where = f"position {row}" if labels is None else f"{labels.name or 'index'} {labels[row]}"
        raise InputError(
            f"Column {names[column]!r} of {argument} has {what} at {where}. "
            "Correct it, or pass only the complete part of the data."
        )
    return Columns(values, names, labels)


def as_samples(data: Any, argument: str) -> Floats:
    """Read a batch of series, one per row, as a finite array of shape (samples, n)."""
    values = as_floats(data, argument)
    if values.ndim != 2 or values.size == 0:
        raise InputError(f"{argument} must have shape (samples, n), not {values.shape}.")
    if not np.isfinite(values).all():
        sample, position = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"Sample {sample} of {argument} is not finite at position {position}.")
    return values


def is_constant(values: Floats, axis: int = 0) -> Any:
    """Whether the values along ``axis`` differ by no more than rounding error."""
    high, low = values.max(axis=axis), values.min(axis=axis)
    return high - low <= 8 * np.finfo(float).eps * np.maximum(np.abs(high), np.abs(low))


def linear_dependence(
    values: Floats, names: Sequence[str], what: str, centre: bool = True
) -> tuple[str, str] | None:
    """The first column that is constant or collinear, whatever the units: a clause, and a remedy.

    With ``centre=False`` a constant column is allowed, as in a regression's design.
    """
    flat = is_constant(values) if centre else ~values.any(axis=0)
    if flat.any():
        return f"The {what} {names[int(flat.argmax())]!r} is constant", "Remove it."
    if values.shape[1] == 1:
        return None
    if len(values) < values.shape[1] + centre:
        fault = f"{len(values)} observations are too few for {values.shape[1]} {what}s"
        return fault, "Use fewer of them, or more data."
    scaled = values - values.mean(axis=0) if centre else values
    if _clearly_independent(scaled):
        return None
    scaled = scaled / np.abs(scaled).max(axis=0)
    r = np.linalg.qr(scaled, mode="r")
    r /= np.linalg.norm(r, axis=0)
    dependent = np.abs(np.diag(r)) < 1e-7
    if not dependent.any():
        return None
    j = int(dependent.argmax())
    loadings = np.linalg.solve(r[:j, :j], r[:j, j])
    others = ", ".join(repr(names[int(i)]) for i in np.flatnonzero(np.abs(loadings) > 1e-6))
    return f"The {what} {names[j]!r} is collinear with {others}", "Remove one."


def _clearly_independent(values: Floats) -> bool:
    """By the cross-products, which take a tenth of the time of QR but have half of its digits."""
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        products = values.T @ values
        lengths = np.sqrt(products.diagonal())
        correlation = products / lengths / lengths[:, None]
        return bool(np.linalg.cholesky(correlation).diagonal().min() > 1e-3)
    return False


def check_independent(
    values: Floats, names: Sequence[str], what: str, centre: bool = True, where: str = ""
) -> None:
    """Refuse the fault that `linear_dependence` finds. ``where`` follows it, as " in group 2"."""
    if found := linear_dependence(values, names, what, centre):
        raise InputError(f"{found[0]}{where}. {found[1]}")


def by_name(
    values: Any, names: Sequence[str], argument: str, columns: Sequence[str] | None = None
) -> Any:
    """A labelled vector or matrix in the order of ``names``. Without labels it is as it is.

    The ``columns`` have the same names by default. Labels that are only row numbers do not count.
    """
    if not hasattr(values, "iloc"):
        return values
    for axis, labels in enumerate(values.axes):
        wanted = columns if axis and columns is not None else names
        given = [str(label) for label in labels]
        if sorted(given) == sorted(wanted):
            values = values.take([given.index(name) for name in wanted], axis=axis)
        elif list(labels) != list(range(len(labels))):
            raise InputError(
                f"{argument} is labelled {', '.join(given[:12])}, but its labels must be "
                f"{', '.join(wanted[:12])}, in any order. An array is matched by position."
            )
    return values


def check_integer(value: Any, argument: str, low: int = 1, high: int | None = None) -> int:
    """Return ``value`` as an int, if it is a whole number from ``low`` to ``high``."""
    whole = type(value) is int or (
        isinstance(value, numbers.Real) and math.isfinite(value) and value == math.floor(value)
    )
    if isinstance(value, bool) or not whole or value < low or (high is not None and value > high):
        allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise InputError(f"{argument} must be a whole number {allowed}, not {value!r}.")
    return int(value)


def check_number(
    value: Any, argument: str, low: float = -math.inf, high: float = math.inf
) -> float:
    """Return ``value`` as a float, if it lies strictly between ``low`` and ``high``."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not low < float(value) < high
    ):
        allowed = "" if (low, high) == (-math.inf, math.inf) else f" between {low:g} and {high:g}"
        raise InputError(f"{argument} must be a finite number{allowed}, not {value!r}.")
    return float(value)


def check_flags(**flags: Any) -> None:
    """Refuse anything but true and false: the text "no" would otherwise count as true."""
    for argument, value in flags.items():
        if not (isinstance(value, int | np.bool_ | np.integer) and value in (0, 1)):
            raise InputError(f"{argument} must be True or False, not {value!r}.")


def check_choice(value: Any, argument: str, choices: Collection[str]) -> str:
    """Return ``value``, if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{argument} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def suggest(name: str, known: Collection[str]) -> str:
    """A sentence with the known name that is closest to a wrong one, or with the first few."""
    folded = {option.casefold(): option for option in known}
    if close := difflib.get_close_matches(name.casefold(), folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    shown = ", ".join(repr(option) for option in list(known)[:12])
    return f"Choose from {shown}{', ...' if len(known) > 12 else '.'}"


def copy_of(data: Any) -> Any:
    """A deep copy of a user's data, or the data themselves if they hold, say, an open file."""
    try:
        return copy.deepcopy(data)
    except Exception:
        return data
