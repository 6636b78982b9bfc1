"""A model's equations and auxiliary moments, on the rows that a sample uses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from momentlab.auxiliary.equations import Equations
from momentlab.auxiliary.known import essential_moments
from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import Columns, as_columns, as_floats
from momentlab.inference.survey import Design
from momentlab.sample.sample import Sample

Build = Callable[[Sample], Equations]
# Beyond these, a sum of squares leaves floating point.
_SMALLEST, _LARGEST = 1e-140, 1e140


@dataclass(frozen=True, eq=False)
class Problem:
    """What a fit works on.

    Attributes
    ----------
    f : (n, k)
        The auxiliary moments, without those that the others imply.
    names : tuple of str
        Of the columns of ``f``.
    given : tuple of str
        Of all the auxiliary moments, in the user's order.
    """

    sample: Sample
    equations: Equations
    f: Floats
    names: tuple[str, ...]
    given: tuple[str, ...]

    @classmethod
    def of(cls, sample: Sample, auxiliary: Any, build: Build) -> Self:
        """From auxiliary moments on all the user's rows, and what builds the equations."""
        values, given, _ = columns_on(sample, auxiliary, "auxiliary", "u")
        essential = essential_moments(values, given)
        names = tuple(given[j] for j in essential)
        return cls(sample, build(sample), values.take(essential, axis=1), names, given)

    @property
    def design(self) -> Design:
        """The design weights and the clusters."""
        return Design(self.sample.shares, self.sample.clusters, self.sample.crossed_clusters)

    @property
    def redundant(self) -> tuple[str, ...]:
        """The auxiliary moments that the others imply."""
        return tuple(name for name in self.given if name not in self.names)


def columns_on(sample: Sample, data: Any, argument: str, prefix: str | None = None) -> Columns:
    """Finite columns on the rows in use, of data on all the user's rows or on those kept."""
    data = data if hasattr(data, "iloc") else as_floats(data, argument)
    columns = as_columns(sample.take(data), argument, prefix)
    for name, size in zip(columns.names, np.abs(columns.values).max(axis=0).tolist(), strict=True):
        if size and not _SMALLEST < size < _LARGEST:
            raise InputError(
                f"Column {name!r} reaches {size:.3g}, outside 1e-140 to 1e140. Rescale it."
            )
    return columns


def column_on(sample: Sample, data: Any, argument: str) -> Columns:
    """A single such column."""
    columns = columns_on(sample, data, argument)
    if len(columns.names) > 1:
        raise InputError(
            f"{argument} must be one numeric column, not {len(columns.names)}: "
            f"{', '.join(columns.names[:4])}. Code a category as 0 and 1."
        )
    return columns
