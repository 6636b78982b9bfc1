"""Just-identified estimating equations: the interface, means and quantiles."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import check_number
from momentlab.inference.influence import Influence, RegressionInfluence
from momentlab.numerics.roots import Root


class Equations(ABC):
    """``m_t(params)``, with as many equations as parameters."""

    title: str
    names: tuple[str, ...]
    least_df = 0.0
    # The parameters that too few observations bear on for intervals to hold.
    extreme: tuple[str, ...] = ()

    @abstractmethod
    def moments(self, params: Floats) -> Floats:
        """The equations at each observation, (n, p)."""

    @abstractmethod
    def influence(self, params: Floats, weights: Floats) -> Influence:
        """``-inv(M) m_t``, where M is the mean Jacobian under these weights."""

    @abstractmethod
    def solve(self, weights: Floats, target: Floats, start: Floats | None) -> Root:
        """Solve ``weights @ moments(params) = target``, for weights that sum to one."""

    def residuals(self, params: Floats) -> Floats:
        """A regression's residuals (n,), or else the equations at each observation."""
        return self.moments(params)


class Means(Equations):
    """``m_t = y_t - params``."""

    title = "Mean"

    def __init__(self, y: Floats, names: tuple[str, ...]) -> None:
        self._y, self.names = y, names

    def moments(self, params: Floats) -> Floats:
        return self._y - params

    def influence(self, params: Floats, weights: Floats) -> Influence:
        return RegressionInfluence.of_means(self._y - params, weights)

    def solve(self, weights: Floats, target: Floats, start: Floats | None) -> Root:
        return Root(self._y[0] + weights @ (self._y - self._y[0]) - target)


class Quantiles(Equations):
    """``m_t = 1(y_t <= params) - q``, solved by inverting the weighted distribution function."""

    title = "Quantile"
    # In a tail the indicator is very skewed, and would otherwise get fewer than the estimate needs.
    least_df = 3.0

    def __init__(
        self, y: Floats, levels: Floats, names: tuple[str, ...], design: Floats | None
    ) -> None:
        self._y, self._levels, self.names = y, levels, names
        self._order = np.argsort(y, kind="stable")
        n = len(y) if design is None else 1 / float(design @ design)
        self._sparsity = _sparsity(y, levels, design, n)
        beyond = n * np.minimum(levels, 1 - levels)
        self.extreme = tuple(name for name, few in zip(names, beyond < 2, strict=True) if few)

    def moments(self, params: Floats) -> Floats:
        return (self._y[:, None] <= params) - self._levels

    def influence(self, params: Floats, weights: Floats) -> Influence:
        # At the largest observation the indicator would not vary, so step just below it.
        inside = np.minimum(params, np.nextafter(self._y[self._order[-1]], -np.inf))
        return RegressionInfluence.of_means(-self.moments(inside) * self._sparsity, weights)

    def solve(self, weights: Floats, target: Floats, start: Floats | None) -> Root:
        # Sorting changes nothing unless negative weights make the function dip.
        cumulative = np.sort(np.cumsum(weights[self._order]))
        ranks = np.searchsorted(cumulative, self._levels + target - 1e-4 / len(weights))
        return Root(self._y[self._order[np.minimum(ranks, len(weights) - 1)]])


def hall_sheather(levels: Floats, n: float) -> Floats:
    """Hall and Sheather's (1988) half-width, in probability, for a 95% interval."""
    z = special.ndtri(levels)
    shape = 1.5 * _normal_density(z) ** 2 / (2 * z**2 + 1)
    return np.asarray(np.cbrt(special.ndtri(0.975) ** 2 * shape / n))


def _normal_density(z: Floats) -> Floats:
    return np.asarray(np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))


def _sparsity(y: Floats, levels: Floats, weights: Floats | None, n: float) -> Floats:
    """The reciprocal density at each level: the slope of the quantiles on their normal scores.

    The slope on the probabilities themselves is far too steep in a tail, where the quantile
    function curves.
    """
    ends = np.clip(levels + np.outer([-1, 1], hall_sheather(levels, n)), 0, 1)
    lower, upper = interpolated_quantiles(y, ends, weights)
    ranks = 1 + (n - 1) * ends
    # Blom's approximation of the expected normal order statistics.
    low, high = special.ndtri((ranks - 3 / 8) / (n + 1 / 4))
    return np.asarray((upper - lower) / (high - low) / _normal_density(special.ndtri(levels)))


def interpolated_quantiles(y: Floats, levels: Floats | float, weights: Floats | None) -> Floats:
    """NumPy's default quantiles, extended to positive weights."""
    if weights is None:
        return np.asarray(np.quantile(y, levels))
    order = np.argsort(y)
    places = np.cumsum(weights[order]) - weights[order] / 2
    return np.asarray(np.interp(levels, (places - places[0]) / (places[-1] - places[0]), y[order]))


def quantile_levels(q: Any) -> Floats:
    """Distinct levels strictly between 0 and 1."""
    levels = [
        check_number(level, "q, the quantile's level,", 0, 1) for level in np.ravel(q).tolist()
    ]
    if not levels or len(set(levels)) < len(levels):
        raise InputError(f"q must be one level or several different ones, not {q!r}.")
    return np.array(levels)
