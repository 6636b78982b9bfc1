"""Covariance matrices in place of observations."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, InputError
from momentlab.core.inputs import as_floats, by_name
from momentlab.covariance.reading.columns import check_count, check_magnitudes, column_names
from momentlab.covariance.structures.structure import column_labels
from momentlab.covariance.summaries.samples import Samples
from momentlab.numerics.algebra import pivots, unit_diagonal
from momentlab.sample.frames import as_pandas

# Rows of means, standard deviations and counts may follow a published matrix.
_EXTRA_ROWS = 3


def refuse_matrix(frame: pd.DataFrame, variables: Sequence[str]) -> None:
    """Refuse to take a covariance or correlation matrix for observations."""
    if len(frame) > max(frame.shape[1] + _EXTRA_ROWS, 200) or min(frame.shape) < 2:
        return
    labelled = frame.index.dtype.kind == "O" and set(variables) <= set(frame.index)
    numbers = frame.select_dtypes("number") if len(frame) <= frame.shape[1] + _EXTRA_ROWS else None
    if labelled or (numbers is not None and _leads_with_matrix(as_floats(numbers, "data"))):
        raise matrix_error()


def matrix_error() -> InputError:
    """What to say of a matrix that came without its number of observations."""
    return InputError(
        "The data are a covariance or correlation matrix, not observations. Give the number of "
        f"observations behind it, as in {option('nobs', 200)}."
    )


def _leads_with_matrix(values: Floats) -> bool:
    """Whether the first rows are symmetric or triangular, perhaps after a column of row numbers."""
    for block in (values, values[:, 1:]):
        size = block.shape[1]
        if size < 2 or not size <= len(block) <= size + _EXTRA_ROWS:
            continue
        square = _mirrored(block[:size])
        correlation = unit_diagonal(square)[0]
        bounded = (np.diag(square) > 0).all() and np.abs(correlation).max() <= 1 + 1e-9
        # Allow a few asymmetric entries, since a matrix that was typed in may have errors.
        if bounded and np.mean(np.abs(correlation - correlation.T) > 2e-3) < 0.15:
            return True
    return False


def _mirrored(square: Floats) -> Floats:
    """Fill a triangle that is empty, or all zero, from the other."""
    upper = np.triu(np.ones(square.shape, dtype=bool), 1)
    for blank, side in product((np.isnan(square), square == 0), (upper, upper.T)):
        if blank[side].all():
            return np.where(side, square.T, square)
    return square


def as_matrix(cov: Any) -> pd.DataFrame:
    """A square frame of numbers, with rows in the order of its named columns."""
    cov = _with_row_labels(cov)
    if isinstance(cov, pd.DataFrame) and cov.shape[1] != len(cov):
        raise InputError(
            f"cov must be a square matrix, not of shape {cov.shape}. Leave out any means and "
            f"standard deviations, or {option('nobs')} if these are observations."
        )
    matrix = as_floats(cov, "cov")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"cov must be a square matrix, not of shape {matrix.shape}.")
    names = [str(name) for name in getattr(cov, "columns", column_names(len(matrix)))]
    rows = [str(name) for name in cov.index] if isinstance(cov, pd.DataFrame) else names
    if rows != names and sorted(rows) == sorted(set(names)):
        matrix = matrix[[rows.index(name) for name in names]]
    elif isinstance(cov, pd.DataFrame) and cov.index.dtype.kind not in "iu":
        for row, column in zip(rows, names, strict=True):
            if row != column and row in names:
                raise InputError(
                    f"cov has the row {row!r} in the place of the column {column!r}. Give its "
                    "rows the same labels as its columns, in any order."
                )
    return pd.DataFrame(_mirrored(matrix), names, names)


def row_label_notices(cov: Any) -> list[DataWarning]:
    """A notice if a matrix's rows have names, as a published one's may, that are not its columns'.

    They are not refused, since rows in another order would fail the check of symmetry.
    """
    cov = _with_row_labels(cov)
    names = column_labels(cov)
    if names is None or cov.index.dtype.kind in "iu" or set(map(str, cov.index)) == set(names):
        return []
    text = "The rows of cov are labelled unlike its columns, so they were taken in the same order."
    return [DataWarning(text)]


def _with_row_labels(cov: Any) -> Any:
    """A frame with one column more than it has rows holds their labels in its first column."""
    cov = as_pandas(cov)
    if isinstance(cov, pd.DataFrame) and cov.shape[1] == len(cov) + 1:
        return cov.set_index(cov.columns[0])
    return cov


def read_matrix(
    cov: pd.DataFrame, chosen: list[int], nobs: int, ddof: int, mean: Any, has_means: bool
) -> Samples:
    """Take the model's block of a covariance matrix, and change its divisor to N."""
    variables = tuple(cov.columns[chosen])
    matrix = cov.to_numpy()[np.ix_(chosen, chosen)]
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(
            f"cov is not finite for {variables[i]!r} and {variables[j]!r}. Fill in both triangles."
        )
    check_magnitudes(matrix, variables)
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
    centre = _read_mean(mean, cov.columns, chosen) if has_means else np.zeros(len(matrix))
    return Samples(matrix[None], centre[None], nobs, True, has_means)


def _read_mean(mean: Any, names: pd.Index, chosen: list[int]) -> Floats:
    if mean is None:
        raise InputError(
            "The model has intercepts, and a covariance matrix holds no means. Use the "
            "observations, or leave the intercepts out, or pass mean to from_covariance."
        )
    if isinstance(mean, Mapping):
        mean = pd.Series(dict(mean)).rename(str).reindex(names)
    elif isinstance(mean, pd.Series) and set(names[chosen]) <= set(map(str, mean.index)):
        # The means may leave out the variables that the model does not use, or have others.
        mean = mean.rename(str).reindex(names)
    elif isinstance(mean, pd.Series):
        mean = by_name(mean, names.tolist(), "mean")
    values = as_floats(mean, "mean")
    if values.shape != names.shape or not np.isfinite(values[chosen]).all():
        raise InputError(f"mean must hold a number for each of {', '.join(names)}.")
    return values[chosen]
