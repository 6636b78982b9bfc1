"""Moment conditions ``E[g_i(theta)] = 0``, as the estimators see them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats
from momentlab.core.parameters import Parameters


class Conditions(ABC):
    """n rows of q moments in p parameters.

    Attributes
    ----------
    labels : pandas.Index or None
        The rows' labels.
    complete : flags or None
        Which rows of the data those are, if incomplete ones may have been dropped.
    """

    parameters: Parameters
    moment_names: tuple[str, ...]
    n: int
    labels: pd.Index | None
    complete: Flags | None = None

    @property
    def surplus(self) -> int:
        """The number of over-identifying restrictions, q - p."""
        return len(self.moment_names) - len(self.parameters.names)

    @abstractmethod
    def values(self, theta: Floats) -> Floats:
        """The moments (n, q); NaN where they do not exist."""

    @abstractmethod
    def slopes(self, theta: Floats) -> Iterator[Floats]:
        """The derivatives (n, q) in each parameter in turn, since all at once may not fit."""

    def mean(self, theta: Floats) -> Floats:
        """The moments' means (q,)."""
        return column_means(self.values(theta))

    def jacobian(self, theta: Floats, weights: Floats | None = None) -> Floats:
        """The mean of the rows' Jacobians (q, p), or their sum with ``weights`` (n,)."""
        weights = np.full(self.n, 1 / self.n) if weights is None else weights
        return np.column_stack([weights @ slope for slope in self.slopes(theta)])

    def derivatives(
        self, theta: Floats, weights: Floats, multiplier: Floats
    ) -> tuple[Floats, Floats]:
        """`jacobian`, and the gradient of each row's ``multiplier' g_i``, (n, p)."""
        pairs = [(weights @ slope, slope @ multiplier) for slope in self.slopes(theta)]
        jacobian, gradients = map(np.column_stack, zip(*pairs, strict=True))
        return jacobian, gradients

    def on_bound(self, theta: Floats) -> Flags:
        """Which parameters are on a bound."""
        return (theta <= self.parameters.lower) | (theta >= self.parameters.upper)

    def describe(self, theta: Floats) -> str:
        """A point, for a message."""
        pairs = zip(self.parameters.names, theta, strict=True)
        return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)


def column_means(x: Floats) -> Floats:
    """As a product, which for tall arrays is several times as fast as ``mean``."""
    return np.full(len(x), 1 / len(x)) @ x
