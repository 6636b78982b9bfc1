"""Auxiliary moments from facts known about the population."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.errors import InputError
from momentlab.core.inputs import as_floats, check_number, suggest


def known_moments(
    data: pd.DataFrame,
    *,
    means: Mapping[str, float] | None = None,
    quantiles: Mapping[str, Mapping[float, float]] | None = None,
    shares: Mapping[str, Mapping[Any, float]] | None = None,
) -> pd.DataFrame:
    """Columns that have mean zero if the facts are true. Missing values stay missing.

    Parameters
    ----------
    data : DataFrame
    means : mapping
        ``{"u": 0.5}`` says that u has mean 0.5, and gives ``u - 0.5``.
    quantiles : mapping
        ``{"v": {0.5: 1.2}}`` says that v has median 1.2, and gives ``1(v <= 1.2) - 0.5``.
    shares : mapping
        ``{"region": {"north": 0.3}}`` gives ``1(region = north) - 0.3``. If the shares cover
        every category, the last is implied by the others and is left out.
    """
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
    if not (mapping is None or isinstance(mapping, Mapping)):
        raise InputError(f"{argument} must be a mapping, not {mapping!r}.")
    return list((mapping or {}).items())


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
    if total > 1 + 1e-9 or complete != (total > 1 - 1e-9):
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
