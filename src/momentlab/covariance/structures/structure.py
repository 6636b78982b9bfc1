"""What the estimators need to know of a model Sigma(theta), with or without means mu(theta).

A model's *moments* are ``vech(Sigma)``, after mu if it has means: k numbers in all.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import suggest
from momentlab.core.parameters import named_values
from momentlab.numerics.algebra import trace_form, vech

MAX_VARIABLES = 100
MAX_PARAMETERS = 1000


def stack_moments(mean: Floats | None, cov: Floats) -> Floats:
    """Means (..., q), if there are any, and then the distinct entries of (..., q, q)."""
    return vech(cov) if mean is None else np.concatenate([mean, vech(cov)], axis=-1)


class Expansion(NamedTuple):
    """A model's moments and their derivatives, at a batch of parameter vectors.

    Attributes
    ----------
    sigma : (samples, q, q)
    jacobian : (samples, p, q, q)
    curvature : callable
        Maps symmetric W of shape (samples, r, q, q) to ``tr(W d2 Sigma / d theta_j d theta_k)``
        of shape (samples, r, p, p). Nothing needs the second derivatives themselves. With means
        it also takes w of shape (samples, r, q), and adds ``w' d2 mu / d theta_j d theta_k``.
    mean : (samples, q) or None
    mean_jacobian : (samples, p, q) or None
    """

    sigma: Floats
    jacobian: Floats
    curvature: Callable[..., Floats]
    mean: Floats | None = None
    mean_jacobian: Floats | None = None

    @property
    def moments(self) -> Floats:
        """(samples, k)."""
        return stack_moments(self.mean, self.sigma)

    @property
    def slopes(self) -> Floats:
        """The derivatives of `moments`, (samples, p, k)."""
        return stack_moments(self.mean_jacobian, self.jacobian)

    def hessians(self, weights: Floats) -> Floats:
        """The Hessians (samples, r, p, p) of ``weights' moments``, for (samples, r, k)."""
        q = self.sigma.shape[-1]
        if self.mean is None:
            return self.curvature(trace_form(weights, q))
        return self.curvature(trace_form(weights[..., q:], q), weights[..., :q])

    def first_order(self) -> "Expansion":
        """Arrays only, which can be pickled whatever the model was."""
        return Expansion(self.sigma, self.jacobian, _no_curvature, self.mean, self.mean_jacobian)


class BentExpansion(Expansion):
    """One that also has a short way to the second derivatives that the bias needs.

    ``bend`` maps V (samples, p, p) to ``sum_jk V_jk d2 moments / d theta_j d theta_k``, of shape
    (samples, k). By way of `curvature`, that takes p times as long.
    """

    bend: Callable[[Floats], Floats]

    @classmethod
    def of(cls, at: Expansion, bend: Callable[[Floats], Floats]) -> "BentExpansion":
        bent = cls(*at)
        bent.bend = bend
        return bent


def _no_curvature(*weights: Floats) -> Floats:
    raise NotImplementedError("Results keep first derivatives only.")


class Parameterised:
    """Named parameters, of which some may be held equal.

    Attributes
    ----------
    names : tuple of str
        One name for each of the p parameters.
    positions : dict
        The place in theta of every name. Parameters that are held equal share one.
    reported : tuple of str
        The names that results show.
    labels : dict
        The user's label of each name that has one.
    """

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = self.reported = names
        self.positions = {name: j for j, name in enumerate(names)}
        self.labels: dict[str, str] = {}

    def show(self, theta: Floats) -> Floats:
        """Pick the reported parameters along the last axis."""
        return theta.take([self.positions[name] for name in self.reported], axis=-1)

    def read(self, values: Any, argument: str) -> Floats:
        """A user's values, by name, by label or in order, as theta. Those not given are NaN."""
        theta = np.full(len(self.names), np.nan)
        known = {label: self.positions[name] for name, label in self.labels.items()}
        known = self.positions | known
        for name, value in named_values(values, argument, self.reported).items():
            if name not in known:
                raise InputError(
                    f"{argument} names {name!r}, which is not a free parameter of the model. "
                    + suggest(name, known)
                )
            j = known[name]
            if not np.isnan(theta[j]) and theta[j] != value:
                raise InputError(
                    f"{argument} gives {name!r} and {self.names[j]!r} different values, but the "
                    "model holds them equal."
                )
            theta[j] = value
        return theta


class Structure(Parameterised, ABC):
    """The model of one group, with p free parameters and q variables.

    Attributes
    ----------
    size : int
        q.
    ties : dict
        A key for some places in theta. Groups share the parameters that have one key.
    variables : tuple of str or None
        The columns that the model asks for; None takes all, in their order.
    latent : tuple of str
        Its variables that are not columns.
    predictors : tuple of int
        The variables whose own moments are left unrestricted.
    exogenous : tuple of int
        The predictors, if inference takes them as given.
    has_means : bool
    intercepts : tuple of int
        The places in theta that move only the means, and do so linearly.
    """

    variables: tuple[str, ...] | None = None
    latent: tuple[str, ...] = ()
    predictors: tuple[int, ...] = ()
    exogenous: tuple[int, ...] = ()
    has_means = False
    intercepts: tuple[int, ...] = ()

    def __init__(self, size: int, names: tuple[str, ...]) -> None:
        check_size(size, len(names))
        super().__init__(names)
        self.size = size
        self.ties: dict[int, str] = {}

    @abstractmethod
    def expand(self, theta: Floats) -> Expansion:
        """Evaluate at (samples, p). Sigma is NaN where it does not exist."""

    @abstractmethod
    def starts(self, cov: Floats) -> Iterator[Floats]:
        """Starting values for sample covariances (samples, q, q), the most promising first."""

    @abstractmethod
    def description(self) -> str:
        """The kind of model, as the object of "We fitted"."""

    def faults(self, theta: Floats) -> dict[str, Flags]:
        """Each way in which some estimate is not a valid model, with the samples that it hits."""
        return {}

    def canonical(self, theta: Floats) -> Floats:
        """The conventional one among the parameter vectors that give the same Sigma."""
        return theta

    @property
    def df(self) -> int:
        """The number of overidentifying restrictions, in one group of complete rows."""
        return self.size * (self.size + 1 + 2 * self.has_means) // 2 - len(self.names)


class FreeMeans(Structure):
    """A structure with an unreported mean for each variable that is ``present``.

    With incomplete rows the sample means are not the best estimates, so they join the search.
    """

    has_means = True

    def __init__(self, inner: Structure, variables: tuple[str, ...], present: Flags) -> None:
        means = [f"{name}~1" for name in compress(variables, present)]
        super().__init__(inner.size, (*inner.names, *means))
        self._mean_slopes = np.pad(np.eye(inner.size)[present], [(len(inner.names), 0), (0, 0)])
        self.inner, self._own = inner, len(inner.names)
        self.reported = inner.reported
        self.intercepts = tuple(range(self._own, len(self.names)))

    def expand(self, theta: Floats) -> Expansion:
        at, added = self.inner.expand(theta[:, : self._own]), (0, len(self.intercepts))

        def curvature(weight: Floats, mean_weight: Floats) -> Floats:
            return np.pad(at.curvature(weight), [(0, 0), (0, 0), added, added])

        jacobian = np.pad(at.jacobian, [(0, 0), added, (0, 0), (0, 0)])
        mean_jacobian = np.tile(self._mean_slopes, (len(theta), 1, 1))
        return Expansion(at.sigma, jacobian, curvature, theta @ self._mean_slopes, mean_jacobian)

    def starts(self, cov: Floats) -> Iterator[Floats]:
        for theta in self.inner.starts(cov):
            yield np.pad(theta, [(0, 0), (0, len(self.intercepts))])

    def description(self) -> str:
        return self.inner.description()

    def faults(self, theta: Floats) -> dict[str, Flags]:
        return self.inner.faults(theta[:, : self._own])

    def canonical(self, theta: Floats) -> Floats:
        return np.hstack([self.inner.canonical(theta[:, : self._own]), theta[:, self._own :]])


def column_labels(table: Any) -> tuple[str, ...] | None:
    """A DataFrame's column names. An array has none, nor has a frame numbered 0, 1, ..."""
    if not isinstance(table, pd.DataFrame) or list(table.columns) == list(range(table.shape[1])):
        return None
    return tuple(map(str, table.columns))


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
