"""Matching a model with the caller's data."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, InputError
from momentlab.core.inputs import as_floats, check_flags, check_independent, suggest
from momentlab.covariance.estimate import Samples
from momentlab.covariance.function import FunctionStructure
from momentlab.covariance.paths import PathStructure
from momentlab.covariance.structure import Structure
from momentlab.numerics.algebra import diagonal, pivots, unit_diagonal


class Data(NamedTuple):
    """One checked sample, with its labels and what the user should know of it."""

    samples: Samples
    variables: tuple[str, ...]
    labels: Any = None
    doubts: tuple[DataWarning, ...] = ()


def as_structure(model: Any, values: Any, argument: str) -> Structure:
    """Read syntax, a ready-made structure, or a function with its parameters' ``values``."""
    if isinstance(model, str):
        return PathStructure(model)
    if isinstance(model, Structure):
        return model
    if callable(model) and not isinstance(model, type):
        return FunctionStructure(model, values, argument)
    raise InputError(
        "model must be lavaan syntax, a function of the parameters, or a structure such as "
        f"RandomEffects(periods), not {type(model).__name__}."
    )


def column_names(count: int) -> list[str]:
    """What the columns of a plain array are called."""
    return [f"x{j + 1}" for j in range(count)]


def check_factor_names(structure: Structure, names: Sequence[str]) -> None:
    """Refuse ``y =~ x`` where y is a column: it would be ignored, and ``y ~ x`` may be meant."""
    for name in structure.latent:
        if name in names:
            raise InputError(
                f"The factor {name!r} has the name of a column of the data. Rename the factor."
            )


def choose_columns(structure: Structure, names: Sequence[str]) -> list[int]:
    """The position of each of the model's variables among the columns."""
    if structure.variables is None:
        if len(names) != structure.size:
            raise InputError(
                f"The model describes {structure.size} variables, but the data have {len(names)} "
                "columns. Pass just those columns, in the model's order."
            )
        return list(range(len(names)))
    check_factor_names(structure, names)
    for name in structure.variables:
        if name not in names:
            raise InputError(
                f"The model uses {name!r}, which is not a column of the data. "
                + suggest(name, names)
            )
        if names.count(name) > 1:
            raise InputError(f"The data have several columns named {name!r}. Rename one.")
    return [names.index(name) for name in structure.variables]


def check_count(nobs: int, q: int) -> None:
    """Refuse a sample too small for a positive definite covariance matrix."""
    if nobs <= q:
        raise InputError(
            f"{nobs} complete observations are too few for {q} variables: their covariance "
            "matrix is singular. Use fewer variables, or more data."
        )


def summarise(values: Floats, demean: bool) -> Samples:
    """Centre data of shape (samples, N, q), and take their covariances."""
    values = values - values.mean(axis=1, keepdims=True) if demean else values.copy()
    return Samples(values.mT @ values / values.shape[1], values.shape[1], bool(demean), values)


def read_data(structure: Structure, data: Any, demean: bool) -> Data:
    """Take the model's columns from a DataFrame or array, without the incomplete rows."""
    check_flags(demean=demean)
    values, variables, labels = _select(structure, data)
    doubts: tuple[DataWarning, ...] = ()
    if not np.isfinite(values).all():
        values, labels, doubt = _drop_incomplete(values, variables, labels)
        doubts = (doubt,)
    check_count(*values.shape)
    with np.errstate(all="ignore"):
        samples = summarise(values[None], demean)
        correlation, spread = unit_diagonal(samples.cov)
        # The full check is a large part of a fit's time, so clearly sound data skip it.
        clear = (pivots(correlation) > 1e-4) & (spread > 1e-12 * np.abs(values[0]))
    if not clear.all():
        check_independent(values, variables, "column", centre=bool(demean))
    _check_magnitudes(samples.cov[0], variables)
    return Data(samples, variables, labels, doubts)


def _select(structure: Structure, data: Any) -> tuple[Floats, tuple[str, ...], Any]:
    if hasattr(data, "columns") and hasattr(data, "iloc"):
        names = [str(key) for key in data.columns.tolist()]
        chosen = choose_columns(structure, names)
        return _frame_values(data, chosen), tuple(names[j] for j in chosen), data.index
    values = as_floats(data, "data")
    if values.ndim != 2:
        raise InputError(
            f"data must be a DataFrame or a matrix of shape (N, q), not of shape {values.shape}."
        )
    names = column_names(values.shape[1])
    chosen = choose_columns(structure, names)
    return values[:, chosen], tuple(names[j] for j in chosen), None


def _frame_values(data: Any, chosen: list[int]) -> Floats:
    """Selecting a sub-frame in pandas would take a fifth of a small fit's time."""
    if len(chosen) == data.shape[1] and (whole := data.to_numpy()).dtype.kind in "fiub":
        return np.asarray(whole.take(chosen, axis=1), dtype=float)
    keys = data.columns.tolist()
    values = np.empty((len(data), len(chosen)))
    for target, j in zip(values.T, chosen, strict=True):
        column = data[keys[j]] if keys.count(keys[j]) == 1 else data.iloc[:, j]
        plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub"
        target[:] = column.values if plain else as_floats(column, f"Column {str(keys[j])!r}")
    return values


def _drop_incomplete(
    values: Floats, variables: tuple[str, ...], labels: Any
) -> tuple[Floats, Any, DataWarning]:
    labels = np.arange(len(values)) if labels is None else labels
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"Column {variables[column]!r} has an infinite value at index {labels[row]}. "
            "Correct it, or mark it as missing."
        )
    missing = np.isnan(values)
    if missing.all(axis=0).any():
        name = variables[int(missing.all(axis=0).argmax())]
        raise InputError(f"Column {name!r} has no values. Remove it from the model.")
    complete = ~missing.any(axis=1)
    where = ", ".join(repr(variables[j]) for j in np.flatnonzero(missing.any(axis=0)))
    text = f"Dropped {np.sum(~complete)} of {len(values)} rows with missing values in {where}."
    return values[complete], labels[complete], DataWarning(text)


def _check_magnitudes(cov: Floats, variables: tuple[str, ...]) -> None:
    """Sixth moments and their inverses must stay within floating point."""
    for name, variance in zip(variables, diagonal(cov).tolist(), strict=True):
        if not 1e-60 < variance < 1e60:
            raise InputError(
                f"The variance of {name!r} is {variance:.3g}, which is outside 1e-60 to 1e60. "
                "Rescale the variable, or remove it if it is constant."
            )


def read_covariance(structure: Structure, cov: Any, nobs: int, ddof: int) -> Data:
    """Take the model's block of a covariance matrix, and change its divisor to N."""
    matrix = as_floats(cov, "cov")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"cov must be a square matrix, not of shape {matrix.shape}.")
    names = [str(name) for name in getattr(cov, "columns", column_names(len(matrix)))]
    chosen = choose_columns(structure, names)
    variables = tuple(names[j] for j in chosen)
    matrix = matrix[np.ix_(chosen, chosen)]
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(
            f"cov is not finite for {variables[i]!r} and {variables[j]!r}. Fill in both triangles."
        )
    _check_magnitudes(matrix, variables)
    correlation = unit_diagonal(matrix)[0]
    if np.abs(correlation - correlation.T).max() > 1e-8:
        i, j = divmod(int(np.abs(correlation - correlation.T).argmax()), len(matrix))
        raise InputError(
            f"cov is not symmetric: it has two covariances of {variables[i]!r} and "
            f"{variables[j]!r}. Fill in both triangles, with rows in the order of the columns."
        )
    for j, name in enumerate(variables):
        if not pivots(correlation[None, : j + 1, : j + 1])[0, -1] > 1e-7:
            raise InputError(
                f"cov is not positive definite: {name!r} is collinear with the variables before "
                "it, or one of its covariances is wrong. Correct or remove it."
            )
    check_count(nobs, len(matrix))
    matrix = (matrix + matrix.T) / 2 * (nobs - ddof) / nobs
    return Data(Samples(matrix[None], nobs, demean=True), variables)
