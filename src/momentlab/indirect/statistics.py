"""What a user's ``statistic`` returns, as a vector whose order is that of the data's statistics.

Labels are compared at every level of a nested result, since their order can vary from sample to
sample, as that of ``value_counts`` does.
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import as_floats, by_name
from momentlab.core.parameters import is_named
from momentlab.sample.frames import as_pandas

Labels = tuple[Hashable, ...]

_MOST_SHOWN = 12


class StatisticLabels(NamedTuple):
    """The labels of the data's statistics. An array has none.

    ``entries`` are the keys of a mapping or the index of a Series or table, and ``columns`` are a
    table's. ``parts`` has the labels inside each entry of a mapping, list or tuple.
    """

    entries: Labels = ()
    columns: Labels = ()
    parts: tuple["StatisticLabels", ...] = ()

    @classmethod
    def of(cls, found: Any) -> "StatisticLabels":
        entries, columns, content = _split(found)
        parts = tuple(map(cls.of, content)) if isinstance(content, list) else ()
        return cls(entries, columns, parts)

    def vector(self, found: Any) -> Floats:
        """A flat copy of a sample's statistics, in the order of these labels."""
        entries, columns, content = _split(found)
        order = _order(entries, self.entries)
        if isinstance(content, list):
            content = content if order is None else [content[j] for j in order]
            same_parts = len(self.parts) == len(content)
            parts = self.parts if same_parts else [StatisticLabels()] * len(content)
            return np.concatenate([part.vector(x) for part, x in zip(parts, content, strict=True)])
        if order is not None:
            content = content[order]
        if (order := _order(columns, self.columns)) is not None:
            content = content[:, order]
        return content.flatten()


def _split(found: Any) -> tuple[Labels, Labels, Floats | list[Any]]:
    """The labels of the entries and of the columns, and either the numbers or the nested parts."""
    found = as_pandas(found)
    if hasattr(found, "_asdict"):
        found = found._asdict()
    entries: Labels = ()
    columns: Labels = ()
    if isinstance(found, pd.DataFrame):
        # The label of a table's only row is no part of any statistic's name.
        entries, columns = tuple(found.index) if len(found) > 1 else (), tuple(found.columns)
    elif isinstance(found, pd.Series):
        entries = tuple(found.index)
    elif isinstance(found, Mapping):
        entries, found = tuple(found), list(found.values())
    if isinstance(found, list | tuple) and not all(isinstance(value, float) for value in found):
        return entries, columns, list(found)
    return entries, columns, as_floats(found, "The value of statistic")


def _order(found: Labels, expected: Labels) -> list[int] | None:
    """Where each expected label is among those found. None means that they go by position."""
    if not found or not expected:
        return None
    texts = tuple(map(label_text, found)), tuple(map(label_text, expected))
    if texts[0] == texts[1]:
        return None
    # As values, 1 matches 1.0 and True, and 0.0 matches -0.0. As text, NaN matches NaN.
    for given, wanted in ((found, expected), texts):
        positions = {label: j for j, label in enumerate(given)}
        if len(positions) == len(given) == len(wanted) and positions.keys() == set(wanted):
            return [positions[label] for label in wanted]
    numbered = any(labels == tuple(range(len(labels))) for labels in (found, expected))
    if numbered and set(found).isdisjoint(expected):
        return None  # Row numbers on one side, against names on the other, are no labels.
    simulated, observed = (", ".join(labels[:_MOST_SHOWN]) for labels in texts)
    raise InputError(
        f"the statistics are labelled {simulated} for a simulated sample, but {observed} for the "
        "data. Give them the same labels, in any order, or return an array to match by position"
    )


def label_text(label: Hashable) -> str:
    """A label as a statistic's name. The levels of a MultiIndex are joined by dots."""
    return ".".join(map(str, label)) if isinstance(label, tuple) else str(label)


def matrix_by_name(matrix: Any, names: tuple[str, ...], argument: str) -> Any:
    """A labelled matrix in the order of the statistics' ``names``. An array is as it is."""
    if isinstance(matrix := as_pandas(matrix), pd.DataFrame):
        for axis, labels in enumerate(matrix.axes):
            if labels.nlevels > 1:
                matrix = matrix.set_axis([label_text(label) for label in labels], axis=axis)
    return by_name(matrix, names, argument)


def statistic_names(found: Any, count: int) -> tuple[str, ...]:
    """The names of the ``count`` statistics: stat1, stat2, ... unless each has its own."""
    found = as_pandas(found)
    if hasattr(found, "_asdict"):
        found = found._asdict()
    names: list[str] = []
    if isinstance(found, pd.DataFrame):
        rows = [""] if len(found) == 1 else [f"{row}." for row in found.index]
        names = [f"{row}{column}" for row in rows for column in found.columns]
    elif is_named(found) and not isinstance(getattr(found, "index", None), pd.RangeIndex):
        for key, value in found.items():
            name, size = label_text(key), np.size(value)
            names += [name] if size == 1 else [f"{name}{j + 1}" for j in range(size)]
    if len(set(names)) < count:
        names = [f"stat{j + 1}" for j in range(count)]
    return tuple(names)
