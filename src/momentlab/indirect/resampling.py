"""Drawing a sample's rows with replacement, in the form in which ``statistic`` takes them."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.errors import InputError
from momentlab.indirect.problem import Problem, explain, holds_variables, shape_of
from momentlab.indirect.spread import Spread
from momentlab.sample.frames import as_pandas
from momentlab.sample.labels import index_of

# A sound bootstrap's bias is a fraction of its standard deviation. This many are a fault.
_MOST_SHIFT = 2.0


def _map_parts(data: Any, function: Callable[[Any], Any]) -> Any:
    """The same container, with ``function`` applied to each array, table or list of rows."""
    if hasattr(data, "shape"):
        return function(data) if data.shape else data
    if is_dataclass(data) and hasattr(data, "__dict__"):
        record = copy.copy(data)
        vars(record).update(_map_parts(vars(data), function))
        return record
    if isinstance(data, Mapping):
        mapping = copy.copy(data) if isinstance(data, dict) else {}
        mapping.update({key: _map_parts(part, function) for key, part in data.items()})
        return mapping
    if not isinstance(data, list | tuple):
        return data
    if not holds_variables(data):
        return function(data)
    return getattr(data, "_make", type(data))(_map_parts(part, function) for part in data)


def parts_of(data: Any) -> list[Any]:
    """The arrays and tables in the data, which must all have the same rows."""
    parts: list[Any] = []
    _map_parts(data, lambda part: parts.append(part))
    sizes = sorted({shape_of(part)[0] for part in parts})
    indexes = [index for part in parts if (index := index_of(part)) is not None]
    if not parts:
        fault = f"data of type {type(data).__name__} have none"
    elif len(sizes) > 1:
        fault = f"parts of the data have {' and '.join(map(str, sizes))} rows"
    elif not all(index.equals(indexes[0]) for index in indexes):
        fault = "parts of the data have different indexes"
    else:
        return parts
    raise InputError(
        f"The bootstrap draws rows, but {fault}. Pass arrays or tables with the same rows, or "
        "give cov as a matrix."
    )


def columns_of(part: Any) -> list[Any]:
    """A table's or a matrix's columns, or a vector. Anything else has none."""
    part = as_pandas(part)
    if isinstance(part, pd.DataFrame):
        return [column for _, column in part.items()]
    if isinstance(part, np.ndarray) and part.ndim == 2:
        return list(part.T)
    if isinstance(part, list | tuple):
        return [part] if all(map(np.isscalar, part)) else []
    return [part] if part.ndim == 1 else []


class Resampler:
    """Draws whole clusters, or else circular blocks of rows.

    ``labels`` has each row's cluster. Wherever the data hold those labels, the j-th cluster drawn
    gets the label of the data's j-th, or a statistic that groups by them would merge two draws of
    the same cluster.
    """

    def __init__(self, data: Any, block: int = 1, labels: pd.Series | None = None) -> None:
        parts = parts_of(data)
        self._data, self._block, self._size = data, block, shape_of(parts[0])[0]
        self._labels = None if labels is None else labels.to_numpy(dtype=object)
        self._label_columns: dict[int, list[int]] = {}
        self._label_levels: list[int] = []
        if labels is None:
            return
        codes = pd.factorize(labels)[0]
        self._order, self._sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
        for part in parts:
            self._label_columns[id(part)] = self._holding_labels(columns_of(part))
            if (index := index_of(part)) is not None:
                levels = [index.get_level_values(j) for j in range(index.nlevels)]
                self._label_levels = self._holding_labels(levels)

    def _holding_labels(self, columns: list[Any]) -> list[int]:
        labels = pd.Series(self._labels, dtype=object)
        held = (
            pd.Series(np.asarray(pd.Series(column), object), dtype=object) for column in columns
        )
        return [j for j, column in enumerate(held) if column.equals(labels)]

    def statistics(self, problem: Problem, draws: int, rng: np.random.Generator) -> Spread:
        """The statistics of ``draws`` resamples. At least half of them must have statistics."""
        values: list[Floats] = []
        failures: list[str] = []
        for _ in range(draws):
            resample = self.draw(rng)
            try:
                values.append(problem.summarise(resample))
            except Exception as error:
                failures.append(explain(error).replace("a simulated sample", "a resample"))
        if len(values) < len(failures):
            raise InputError(
                f"statistic fails on {len(failures)} of {draws} resamples of the data: "
                f"{failures[0]}. Make it work when rows repeat or are absent, or give cov as a "
                "matrix."
            )
        return Spread.of_samples(np.array(values), [], failures)

    def draw(self, rng: np.random.Generator) -> Any:
        """One resample."""
        rows, label_rows = self._blocks(rng) if self._labels is None else self._clusters(rng)
        return _map_parts(self._data, lambda part: self._take(part, rows, label_rows))

    def _blocks(self, rng: np.random.Generator) -> tuple[Ints, Ints]:
        starts = rng.integers(self._size, size=-(-self._size // self._block))
        rows = (starts[:, None] + np.arange(self._block)).ravel()[: self._size] % self._size
        return rows, rows

    def _clusters(self, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """The rows drawn, and for each the row that has its new label."""
        firsts = np.cumsum(self._sizes) - self._sizes
        drawn = rng.integers(len(firsts), size=len(firsts))
        sizes = self._sizes[drawn]
        within = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        rows = self._order[np.repeat(firsts[drawn], sizes) + within]
        return rows, self._order[np.repeat(firsts, sizes)]

    def _take(self, part: Any, rows: Ints, label_rows: Ints) -> Any:
        relabelled = self._label_columns.get(id(part), [])
        if isinstance(part, list | tuple):
            return type(part)(part[row] for row in (label_rows if relabelled else rows))
        if relabelled and len(part.shape) == 1:
            taken = _rows_of(part, label_rows)
        else:
            taken = _rows_of(part, rows)
            for j in relabelled:
                taken = _with_column(taken, j, part, label_rows)
        if (index := index_of(part)) is not None:
            taken.index = self._index(index, rows, label_rows)
        return taken

    def _index(self, index: pd.Index, rows: Ints, label_rows: Ints) -> pd.Index:
        """Labels go with their rows, but row numbers and a series' dates stay in order."""
        if self._block > 1:
            return index
        if self._label_levels:
            levels = [
                index.get_level_values(j)[label_rows if j in self._label_levels else rows]
                for j in range(index.nlevels)
            ]
            return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]
        numbered = index.name is None and index.dtype.kind in "iu" and index.is_unique
        return pd.RangeIndex(len(rows)) if numbered else index[rows]


def _rows_of(part: Any, rows: Ints) -> Any:
    # pandas and Arrow select rows with take, and NumPy and polars with brackets.
    uses_take = hasattr(part, "iloc") or hasattr(part, "num_rows")
    return part.take(rows) if uses_take else part[rows]


def _with_column(taken: Any, j: int, part: Any, rows: Ints) -> Any:
    """``taken``, whose column j is now those ``rows`` of the same column of ``part``."""
    if isinstance(part, pd.DataFrame):
        taken.isetitem(j, part.iloc[:, j].array[rows])
    elif isinstance(part, np.ndarray):
        taken[:, j] = part[rows, j]
    elif hasattr(part, "num_rows"):
        return taken.set_column(j, part.field(j), part.column(j).take(rows))
    else:
        return taken.with_columns(part.to_series(j)[rows])
    return taken


def displaced(resampled: Spread, values: Floats) -> Flags:
    """Which statistics resampling moves away from their ``values`` in the sample itself.

    They depend on the rows' order, or on something outside the sample.
    """
    shift = np.abs(resampled.values.mean(axis=0) - values)
    return shift > _MOST_SHIFT * resampled.sd + 1e-9 * np.abs(values)
