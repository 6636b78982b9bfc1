"""What the estimators need to know of a model Sigma(theta)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import suggest
from momentlab.core.parameters import named_values

MAX_VARIABLES = 100
MAX_PARAMETERS = 1000


class Expansion(NamedTuple):
    """Sigma and its derivatives at a batch of parameter vectors.

    Attributes
    ----------
    sigma : (samples, q, q)
    jacobian : (samples, p, q, q)
    curvature : callable
        Maps symmetric W of shape (samples, r, q, q) to ``tr(W d2 Sigma / d theta_j d theta_k)``
        of shape (samples, r, p, p). Nothing needs the second derivatives themselves.
    """

    sigma: Floats
    jacobian: Floats
    curvature: Callable[[Floats], Floats]


class Structure(ABC):
    """A covariance structure with p free parameters and q variables.

    Attributes
    ----------
    size : int
        q.
    names : tuple of str
        One name for each of the p parameters.
    positions : dict
        The place in theta of every name. Parameters that are held equal share one.
    reported : tuple of str
        The names that results show.
    variables : tuple of str or None
        The columns that the model asks for; None takes all, in their order.
    latent : tuple of str
        Its variables that are not columns.
    exogenous : tuple of int
        The variables whose own moments are left unrestricted and unreported.
    """

    variables: tuple[str, ...] | None = None
    latent: tuple[str, ...] = ()
    exogenous: tuple[int, ...] = ()

    def __init__(self, size: int, names: tuple[str, ...]) -> None:
        check_size(size, len(names))
        self.size = size
        self.names = self.reported = names
        self.positions = {name: j for j, name in enumerate(names)}

    @abstractmethod
    def expand(self, theta: Floats) -> Expansion:
        """Evaluate at (samples, p). Sigma is NaN where it does not exist."""

    @abstractmethod
    def starts(self, cov: Floats) -> Iterator[Floats]:
        """Starting values for sample covariances (samples, q, q), the most promising first."""

    def faults(self, theta: Floats) -> dict[str, Flags]:
        """Each way in which some estimate is not a valid model, with the samples that it hits."""
        return {}

    def canonical(self, theta: Floats) -> Floats:
        """The conventional one among the parameter vectors that give the same Sigma."""
        return theta

    @property
    def df(self) -> int:
        """The number of overidentifying restrictions."""
        return self.size * (self.size + 1) // 2 - len(self.names)

    def show(self, theta: Floats) -> Floats:
        """Pick the reported parameters along the last axis."""
        return theta.take([self.positions[name] for name in self.reported], axis=-1)

    def read(self, values: Any, argument: str) -> Floats:
        """A user's values, by name or in order, as theta. Those not named are NaN."""
        theta = np.full(len(self.names), np.nan)
        for name, value in named_values(values, argument, self.reported).items():
            if name not in self.positions:
                raise InputError(
                    f"{argument} names {name!r}, which is not a free parameter of the model. "
                    + suggest(name, self.positions)
                )
            j = self.positions[name]
            if not np.isnan(theta[j]) and theta[j] != value:
                raise InputError(
                    f"{argument} gives {name!r} and {self.names[j]!r} different values, but the "
                    "model holds them equal."
                )
            theta[j] = value
        return theta


def check_size(variables: int, parameters: int) -> None:
    """Refuse a model whose fourth moments or derivatives would not fit in memory."""
    if variables > MAX_VARIABLES or parameters > MAX_PARAMETERS:
        raise InputError(
            f"The model is too large: the limits are {MAX_VARIABLES} observed variables and "
            f"{MAX_PARAMETERS} parameters. Fit it in parts."
        )


def negative_variances(names: list[str], values: Floats) -> dict[str, Flags]:
    """The faults of variances of shape (samples, len(names))."""
    negative = values < 0
    hit = np.flatnonzero(negative.any(axis=0))
    return {f"the variance {names[j]} is negative": negative[:, j] for j in hit}
