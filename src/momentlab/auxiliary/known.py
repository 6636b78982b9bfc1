"""Facts known about the population: as auxiliary moments, with their overlap and their errors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, InputError, announce
from momentlab.core.inputs import as_floats, check_number, is_constant, suggest
from momentlab.core.parameters import is_named, named_values
from momentlab.numerics.algebra import unit_diagonal
from momentlab.sample.frames import as_pandas

# A moment is implied by others if they leave this share of its standard deviation unexplained.
_IMPLIED = 1e-5
# Shares that miss a sum of one by this much are taken for a mistake, however many they are.
_MOST_ROUNDING = 0.025


def known_moments(
    data: Any,
    *,
    means: Mapping[str, float] | None = None,
    quantiles: Mapping[str, Mapping[float, float]] | None = None,
    shares: Mapping[str, Mapping[Any, float]] | None = None,
) -> pd.DataFrame:
    """Columns that have mean zero if the facts are true. Missing values stay missing.

    A Series serves as a mapping, so the facts may come from ``census.mean()``.

    Parameters
    ----------
    data : DataFrame
        From pandas or polars.
    means : mapping
        ``{"u": 0.5}`` says that u has mean 0.5, and gives ``u - 0.5``.
    quantiles : mapping
        ``{"v": {0.5: 1.2}}`` says that v has median 1.2, and gives ``1(v <= 1.2) - 0.5``.
    shares : mapping
        ``{"region": {"north": 0.3}}`` gives ``1(region = north) - 0.3``. If the shares cover
        every category, the last is implied by the others and is left out. If they then miss a sum
        of one by no more than their rounding, they are rescaled, with a warning.

    Returns
    -------
    DataFrame
        One column per fact, on the rows of ``data``, named like ``u``, ``v[q=0.5]`` and
        ``region[north]``. Pass it to `AuxiliaryModel` as ``auxiliary``.

    Examples
    --------
    >>> import pandas as pd, momentlab as ml
    >>> data = pd.DataFrame({"age": [30, 50], "sex": ["f", "m"]})
    >>> ml.known_moments(data, means={"age": 41}, shares={"sex": {"f": 0.5, "m": 0.5}})
        age  sex[f]
    0 -11.0     0.5
    1   9.0    -0.5
    """
    data = as_pandas(data)
    if not isinstance(data, pd.DataFrame):
        raise InputError("data must be a DataFrame, so that the known facts can name its columns.")
    columns = {}
    for name, mean in _items(means, "means"):
        columns[str(name)] = _numbers(data, name) - check_number(
            mean, f"The known mean of {name!r}"
        )
    for name, known in _items(quantiles, "quantiles"):
        values = _numbers(data, name)
        for level, value in _items(known, f"quantiles[{name!r}]"):
            level = check_number(level, f"The level of a known quantile of {name!r}", 0, 1)
            below = values <= check_number(value, f"A known quantile of {name!r}")
            columns[f"{name}[q={level:g}]"] = np.where(np.isnan(values), np.nan, below - level)
    for name, known in _items(shares, "shares"):
        columns |= _shares(_column(data, name), dict(_items(known, f"shares[{name!r}]")))
    if not columns:
        raise InputError(
            "No auxiliary information was given. Name a known mean, quantile or share."
        )
    return pd.DataFrame(columns, index=data.index)


def _items(mapping: Any, argument: str) -> list[tuple[Any, Any]]:
    if not (mapping is None or isinstance(mapping, Mapping | pd.Series)):
        raise InputError(f"{argument} must be a mapping, not {mapping!r}.")
    return [] if mapping is None else list(mapping.items())


def _column(data: pd.DataFrame, name: Any) -> pd.Series:
    if name not in data.columns:
        known = [str(column) for column in data.columns]
        raise InputError(f"There is no column {name!r}. {suggest(str(name), known)}")
    if data[name].ndim > 1:
        raise InputError(f"Several columns are named {name!r}. Rename one.")
    return data[name]


def _numbers(data: pd.DataFrame, name: Any) -> Any:
    return as_floats(_column(data, name), f"Column {name!r}")


def _shares(column: pd.Series, shares: dict[Any, float]) -> dict[str, Any]:
    name, missing = column.name, column.isna().to_numpy()
    present = column.dropna().unique().tolist()
    for category, share in shares.items():
        check_number(share, f"The known share of {category!r} in {name!r}", 0, 1)
        if category not in present:
            hint = suggest(str(category), [str(value) for value in present])
            raise InputError(f"Column {name!r} never takes the value {category!r}. {hint}")
    total, complete = math.fsum(shares.values()), len(shares) == len(present)
    if complete and 1e-9 < abs(total - 1) < _rounding(list(shares.values())) - 1e-9:
        announce(DataWarning(f"The known shares of {name!r} sum to {total:g}: rescaled to one."))
        shares = {category: share / total for category, share in shares.items()}
    elif total > 1 + 1e-9 or complete != (total > 1 - 1e-9):
        raise InputError(
            f"The known shares of {name!r} sum to {total:g} over {len(shares)} of its "
            f"{len(present)} categories. They must sum to one just when they cover them all."
        )
    return {
        f"{name}[{f'{category:g}' if isinstance(category, float) else category}]": np.where(
            missing, np.nan, column.isin([category]) - share
        )
        for category, share in list(shares.items())[: -1 if complete else None]
    }


def _rounding(shares: list[float]) -> float:
    """How far from one their sum can be, if they were rounded to two or more decimals."""
    decimals = next(
        (d for d in range(2, 9) if all(abs(round(x, d) - x) < 1e-12 for x in shares)), 9
    )
    return min(len(shares) * 0.5 * 10.0**-decimals, _MOST_ROUNDING)


def essential_moments(f: Floats, names: Sequence[str]) -> list[int]:
    """The columns of ``f`` (n, k) that the earlier ones do not imply.

    Margins of a table overlap in this way. An overlap that disagrees is an error that names it.
    """
    if (flat := is_constant(f)).any():
        raise InputError(
            f"The auxiliary moment {names[int(flat.argmax())]!r} is constant. Remove it."
        )
    if len(names) == 1:
        return [0]
    if len(f) <= len(names):
        raise InputError(
            f"{len(f)} observations are too few for {len(names)} auxiliary moments. "
            "Use fewer of them, or more data."
        )
    means, spreads = f.mean(axis=0), f.std(axis=0)
    # The triangle has the columns' correlations in far fewer rows.
    columns = np.asarray(np.linalg.qr((f - means) / (spreads * math.sqrt(len(f))), mode="r"))
    kept = [0]
    for j in range(1, len(names)):
        slopes = np.linalg.lstsq(columns[:, kept], columns[:, j])[0]
        if np.linalg.norm(columns[:, j] - columns[:, kept] @ slopes) > _IMPLIED:
            kept.append(j)
        elif (
            abs(gap := means[j] - spreads[j] * (slopes @ (means / spreads)[kept]))
            > _IMPLIED * spreads[j]
        ):
            others = ", ".join(repr(names[i]) for i in np.compress(np.abs(slopes) > _IMPLIED, kept))
            raise InputError(
                f"The auxiliary moment {names[j]!r} is collinear with {others}, and their known "
                f"values contradict one another: the others put its value {abs(gap):.3g} "
                f"{'higher' if gap > 0 else 'lower'}. Correct the values, or remove one."
            )
    return kept


def known_covariance(se: Any, cov: Any, names: Sequence[str]) -> Floats | None:
    """The covariance (k, k) of the known values behind the moments ``names``, if any is given."""
    if se is None and cov is None:
        return None
    if se is not None and cov is not None:
        raise InputError("Give known_se or known_cov, not both.")
    if cov is None:
        errors = named_values(se, "known_se", None if is_named(se) else names)
        if negative := [name for name, error in errors.items() if error < 0]:
            raise InputError(f"The standard error of the known value {negative[0]!r} is negative.")
        given, matrix = list(errors), np.diag(np.square(list(errors.values())))
    elif isinstance(cov, pd.DataFrame) and cov.columns.dtype.kind != "i":
        if set(cov.index) != set(cov.columns):
            raise InputError("known_cov must have the same names on its rows and its columns.")
        given, matrix = list(map(str, cov.columns)), as_floats(cov.loc[cov.columns], "known_cov")
    else:
        given, matrix = list(names), np.atleast_2d(as_floats(cov, "known_cov"))
    for name in given:
        if name not in names:
            raise InputError(
                f"An error is given for {name!r}, which is no auxiliary moment. The last share of "
                f"a complete set is implied, and takes none. {suggest(name, names)}"
            )
    _check_covariance(matrix, given)
    whole, places = np.zeros((len(names), len(names))), [names.index(name) for name in given]
    whole[np.ix_(places, places)] = matrix
    return whole


def _check_covariance(matrix: Floats, names: Sequence[str]) -> None:
    if matrix.shape != (len(names),) * 2 or not np.isfinite(matrix).all():
        raise InputError(
            f"known_cov must be a finite matrix with a row and a column for each of "
            f"{', '.join(names)}. It has shape {matrix.shape}."
        )
    scaled = unit_diagonal(matrix)[0]
    symmetric = np.allclose(scaled, scaled.T, atol=1e-8) and (matrix.diagonal() >= 0).all()
    if not symmetric or np.linalg.eigvalsh(scaled).min(initial=0) < -1e-4:
        raise InputError(
            "The covariance of the known values must be symmetric, with no negative variance and "
            "with possible correlations. Check it against their standard errors."
        )
