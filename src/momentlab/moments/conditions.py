"""Moment conditions ``E[g_i(theta)] = 0``, as the estimators see them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import named
from momentlab.core.parameters import Parameters
from momentlab.inference.influence import Influence, MomentInfluence
from momentlab.numerics.algebra import column_means
from momentlab.sample.sample import Sample


class Conditions(ABC):
    """n rows of q moments in p parameters."""

    parameters: Parameters
    moment_names: tuple[str, ...]
    n: int

    @abstractmethod
    def on(self, sample: Sample) -> "Conditions":
        """The same conditions on the rows that a sample uses."""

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

    def influence(self, theta: Floats, response: Floats) -> Influence:
        """The rows' influence on an estimate that has this ``response`` (p, q) to the moments."""
        equal = np.full(self.n, 1 / self.n)
        return MomentInfluence(self.values(theta), lambda: self.slopes(theta), response, equal)

    def on_bound(self, theta: Floats) -> Flags:
        """Which parameters are on a bound."""
        return (theta <= self.parameters.lower) | (theta >= self.parameters.upper)

    def named(self, chosen: Flags) -> str:
        """The names of the chosen parameters, for a message."""
        return named(self.parameters.names, chosen)

    def describe(self, theta: Floats) -> str:
        """A point, for a message."""
        pairs = zip(self.parameters.names, theta, strict=True)
        return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
