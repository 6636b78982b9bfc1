"""The rows of a model: its auxiliary moments and design, and other data lined up with them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from momentlab.auxiliary.known import essential_moments
from momentlab.auxiliary.survey import Design
from momentlab.core.advice import option
from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import DataWarning, InputError, MomentlabWarning
from momentlab.core.frames import as_pandas, index_doubts, usable_rows
from momentlab.core.inputs import Columns, as_columns, as_floats, check_number


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that a model uses.

    Attributes
    ----------
    f : (n, k)
        The auxiliary moments, without those that the others imply.
    names, redundant : tuple of str
        Of the columns of ``f``, and of those left out.
    given : tuple of str
        Of all the auxiliary moments, in the user's order.
    kept : bool array
        Which of the user's rows are used.
    index : pandas Index or None
        Of all the user's rows.
    weightless : bool
        Whether any row is left out for a design weight of zero.
    """

    f: Floats
    names: tuple[str, ...]
    given: tuple[str, ...]
    design: Design
    kept: Flags
    index: pd.Index | None
    weightless: bool

    @classmethod
    def read(
        cls, auxiliary: Any, weights: Any, cluster: Any, complete: Flags | None = None, **data: Any
    ) -> Self:
        """Keep the rows that are ``complete``, and have a value in each argument."""
        kept, index = complete_rows(auxiliary, weights, cluster, **data)
        kept = kept if complete is None else kept & complete
        if not kept.any():
            raise InputError("No row has all the variables of the model. Check the columns.")
        weightless = weights is not None and not _numbers(weights, "weights").all()
        values, given, _ = _columns(auxiliary, kept, "auxiliary", "u")
        essential = essential_moments(values, given)
        design = Design(_shares(weights, kept), _clusters(cluster, kept))
        names = tuple(given[j] for j in essential)
        return cls(values.take(essential, axis=1), names, given, design, kept, index, weightless)

    @property
    def n(self) -> int:
        """The number of rows used."""
        return len(self.f)

    @property
    def redundant(self) -> tuple[str, ...]:
        """The auxiliary moments that the others imply."""
        return tuple(name for name in self.given if name not in self.names)

    @property
    def labels(self) -> pd.Index | None:
        """A new index of the rows used."""
        if self.kept.all():
            return None if self.index is None else self.index.copy()
        return pd.Index(np.flatnonzero(self.kept)) if self.index is None else self.index[self.kept]

    def notices(self, independent: bool) -> list[MomentlabWarning]:
        """Report the rows left out. A time series may lose only its ends, and must be in order."""
        if self.weightless:
            lost, rows = len(self.kept) - self.n, len(self.kept)
            return [DataWarning(f"{lost} of {rows} rows were incomplete or weightless: dropped.")]
        try:
            notices = usable_rows(self.kept, self.index, independent=independent)[1]
        except InputError as gap:
            advice = f"If the rows are independent, give {option('block', 1)}."
            raise InputError(f"{gap} {advice}") from None
        return notices if independent else notices + index_doubts(self.labels)

    def columns(self, data: Any, argument: str) -> Columns:
        """Finite columns on the rows used, from data on those rows or on all of the user's."""
        present, index = _present(data, argument)
        whole = len(present) != self.n or self.kept.all()
        kept, known = (self.kept, self.index) if whole else (self.kept[self.kept], self.labels)
        _check_rows(len(present), index, len(kept), None if self.index is None else known, argument)
        return _columns(data, kept, argument)

    def column(self, data: Any, argument: str) -> Columns:
        """A single such column."""
        columns = self.columns(data, argument)
        if len(columns.names) > 1:
            raise InputError(
                f"{argument} must be one numeric column, not {len(columns.names)}: "
                f"{', '.join(columns.names[:4])}. Code a category as 0 and 1."
            )
        return columns


def complete_rows(
    auxiliary: Any, weights: Any, cluster: Any, **data: Any
) -> tuple[Flags, pd.Index | None]:
    """Which rows have all these and some weight, and the first index among them.

    Arguments on other rows than ``auxiliary`` are refused. Those that are None are skipped.
    """
    kept, index = _present(auxiliary, "auxiliary")
    for argument, values in (data | {"weights": weights, "cluster": cluster}).items():
        if values is not None:
            present, labels = _present(values, argument)
            _check_rows(len(present), labels, len(kept), index, argument)
            kept, index = kept & present, labels if index is None else index
    if weights is not None:
        weighty = _numbers(weights, "weights").reshape(len(kept), -1).all(axis=1)
        if not weighty.any():
            raise InputError("Every design weight is zero. Check the column of weights.")
        kept &= weighty
    return kept, None if index is None else index.copy()


def _numbers(data: Any, argument: str) -> Floats:
    return as_floats(as_pandas(data), argument)


def _present(data: Any, argument: str) -> tuple[Flags, pd.Index | None]:
    """Which rows have no missing value, and their index."""
    data = as_pandas(data)
    labelled = hasattr(data, "iloc")
    if labelled or argument == "cluster":
        missing = np.asarray(pd.isna(data if labelled else np.asarray(data, dtype=object)))
    else:
        missing = np.isnan(as_floats(data, argument))
    if missing.ndim not in (1, 2) or not missing.size:
        raise InputError(
            f"{argument} must be a non-empty vector or matrix, not of shape {missing.shape}."
        )
    present = np.asarray(~missing.reshape(len(missing), -1).any(axis=1))
    return present, data.index if labelled else None


def _columns(data: Any, kept: Flags, argument: str, prefix: str | None = None) -> Columns:
    """Finite columns, whose sums of squares fit in floating point."""
    data = as_pandas(data)
    if not kept.all():
        data = (data if hasattr(data, "iloc") else as_floats(data, argument))[kept]
    columns = as_columns(data, argument, prefix)
    for name, size in zip(columns.names, np.abs(columns.values).max(axis=0).tolist(), strict=True):
        if size and not 1e-140 < size < 1e140:
            raise InputError(
                f"Column {name!r} reaches {size:.3g}, outside 1e-140 to 1e140. Rescale it."
            )
    return columns


def _shares(weights: Any, kept: Flags) -> Floats | None:
    if weights is None:
        return None
    values = _columns(weights, kept, "weights").values
    if values.shape[1] > 1:
        raise InputError(f"weights must be one column, not {values.shape[1]}.")
    if values.min() < 0:
        raise InputError(
            f"A design weight is {values.min():g}, but none may be negative. If that is a code "
            "for a missing value, replace it."
        )
    return np.asarray(values[:, 0] / values.sum())


def _clusters(cluster: Any, kept: Flags) -> Any:
    if cluster is None:
        return None
    labels = np.asarray(as_pandas(cluster), dtype=object).reshape(len(kept), -1)
    if labels.shape[1] > 1:
        raise InputError(f"cluster must be one column, not {labels.shape[1]}.")
    codes = pd.factorize(labels[kept, 0])[0]
    if not codes.any():
        raise InputError("All rows are in one cluster, which leaves nothing to measure errors by.")
    return codes


def _check_rows(rows: int, labels: Any, n: int, known: Any, argument: str) -> None:
    if rows != n:
        raise InputError(f"{argument} has {rows} rows, but auxiliary has {n}.")
    if labels is not None and known is not None and not known.equals(labels):
        raise InputError(
            f"The index of {argument} differs from that of the other data. Align them, or pass "
            "arrays to match rows by position."
        )


def quantile_levels(q: Any) -> Floats:
    """Distinct levels strictly between 0 and 1."""
    levels = [
        check_number(level, "q, the quantile's level,", 0, 1) for level in np.ravel(q).tolist()
    ]
    if not levels or len(set(levels)) < len(levels):
        raise InputError(f"q must be one level or several different ones, not {q!r}.")
    return np.array(levels)
