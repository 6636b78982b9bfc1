"""Just-identified estimating equations: the interface, means and quantiles."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.numerics.roots import Root


class Equations(ABC):
    """``m_t(params)``, with as many equations as parameters."""

    title: str
    names: tuple[str, ...]

    @abstractmethod
    def moments(self, params: Floats) -> Floats:
        """The equations at each observation, (n, p)."""

    @abstractmethod
    def influence(self, params: Floats) -> Floats:
        """``-inv(M) m_t``, (n, p), where M is the mean Jacobian."""

    @abstractmethod
    def solve(self, weights: Floats, target: Floats, start: Floats | None) -> Root:
        """Solve ``weights @ moments(params) = target``, for weights that sum to one."""


class Means(Equations):
    """``m_t = y_t - params``."""

    title = "Mean"

    def __init__(self, y: Floats, names: tuple[str, ...]) -> None:
        self._y, self.names = y, names

    def moments(self, params: Floats) -> Floats:
        return self._y - params

    def influence(self, params: Floats) -> Floats:
        return self._y - params

    def solve(self, weights: Floats, target: Floats, start: Floats | None) -> Root:
        return Root(self._y[0] + weights @ (self._y - self._y[0]) - target)


class Quantiles(Equations):
    """``m_t = 1(y_t <= params) - q``, solved by inverting the weighted distribution function."""

    title = "Quantile"

    def __init__(self, y: Floats, levels: Floats, names: tuple[str, ...]) -> None:
        self._y, self._levels, self.names = y, levels, names
        self._order = np.argsort(y, kind="stable")

    def moments(self, params: Floats) -> Floats:
        return (self._y[:, None] <= params) - self._levels

    def influence(self, params: Floats) -> Floats:
        """The reciprocal density is a difference of quantiles, over Hall and Sheather's width."""
        q, z = self._levels, special.ndtri(self._levels)
        shape = 1.5 * np.exp(-(z**2)) / (2 * np.pi) / (2 * z**2 + 1)
        width = np.cbrt(special.ndtri(0.975) ** 2 * shape / len(self._y))
        low, high = np.maximum(q - width, 0), np.minimum(q + width, 1)
        sparsity = (np.quantile(self._y, high) - np.quantile(self._y, low)) / (high - low)
        return np.asarray(-self.moments(params) * sparsity)

    def solve(self, weights: Floats, target: Floats, start: Floats | None) -> Root:
        # Sorting changes nothing unless negative weights make the function dip.
        cumulative = np.sort(np.cumsum(weights[self._order]))
        ranks = np.searchsorted(cumulative, self._levels + target - 1e-4 / len(weights))
        return Root(self._y[self._order[np.minimum(ranks, len(weights) - 1)]])
