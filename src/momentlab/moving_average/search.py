"""Minimising a criterion over the invertible models, for many samples at once."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.moving_average import first_order_kernel, polynomial
from momentlab.moving_average.first_order_kernel import KernelCriterion
from momentlab.moving_average.settings import Process
from momentlab.numerics.derivatives import gradient_and_hessian
from momentlab.numerics.minimise import SETTINGS, Local, minimise

# Coefficients (n, q, k, k), and a Cholesky factor (n, k, k) of the variance up to scale.
Start = tuple[Floats, Floats]

_LONGEST_MOVE = 0.2
_STEP, _FLAT, _LEAST_CURVATURE = 1e-4, 1e-3, 1e-7
KERNEL_SETTINGS = np.array([_STEP, _FLAT, _LEAST_CURVATURE, _LONGEST_MOVE, *SETTINGS])
# The boundary is a stationary point, so a search starts with its roots no further out than this.
_INSIDE = 0.98


class Minimum(NamedTuple):
    """Coefficients (n, q, k, k), a root (n, k, k) of the variance up to scale, and the value."""

    theta: Floats
    root: Floats
    value: Floats
    converged: Flags

    def take(self, rows: Ints | slice) -> "Minimum":
        """Some of the minima."""
        return Minimum(self.theta[rows], self.root[rows], self.value[rows], self.converged[rows])


def _best(values: Floats, converged: Flags) -> Ints:
    """Which of the searches (., n) is each sample's best. One that converged wins a tie."""
    return np.argmin(np.where(np.isnan(values), np.inf, values - 1e-9 * converged), axis=0)


def lowest(found: Sequence[Minimum]) -> Minimum:
    """Each sample's best minimum."""
    theta, root, value, converged = (np.array(field) for field in zip(*found, strict=True))
    best = _best(value, converged), np.arange(value.shape[1])
    return Minimum(theta[best], root[best], value[best], converged[best])


class Coordinates:
    """The unconstrained numbers that a search moves.

    First come the coefficients: as they are, or ``folded`` so that every point is an invertible
    model. Then comes an unknown variance's Cholesky factor, over its first entry and with the
    logarithms of its diagonal.
    """

    def __init__(self, process: Process, folded: bool) -> None:
        self.process, self.folded = process, folded
        size = process.k if process.variance is None else 1
        self.entries = [(i, j) for i in range(1, size) for j in range(i + 1)]

    def of(self, theta: Floats, root: Floats) -> Floats:
        """The points (n, m) of strictly invertible models."""
        free = (polynomial.unfold(theta) if self.folded else theta).reshape(len(theta), -1)
        root = root / root[:, :1, :1]
        shape = [np.log(root[:, i, j]) if i == j else root[:, i, j] for i, j in self.entries]
        return np.column_stack([free, *shape])

    def model(self, x: Floats) -> tuple[Floats, Floats]:
        """The coefficients and the variance's root at points (..., m)."""
        process, k = self.process, self.process.k
        free = x[..., : process.coefficients].reshape(*x.shape[:-1], process.order, k, k)
        root = np.zeros((*x.shape[:-1], k, k))
        root.reshape(-1, k * k)[:, :: k + 1] = 1
        for place, (i, j) in enumerate(self.entries, process.coefficients):
            root[..., i, j] = np.exp(x[..., place]) if i == j else x[..., place]
        return polynomial.fold(free) if self.folded else free, root


class _Differences:
    """A criterion for `minimise`, by differences along the axes of each search's last Hessian.

    Where two roots meet near the unit circle, the likelihood is ``T^4`` times as curved in one
    direction as in another, and no one step size serves both.
    """

    def __init__(self, objective: Callable[[Floats, Ints], Floats], start: Floats) -> None:
        self.objective = objective
        self.axes = np.eye(start.shape[1])[None].repeat(len(start), axis=0)
        self.steps = np.full(start.shape, _STEP)

    def __call__(self, x: Floats, searches: Ints, exact: bool) -> Local:
        axes = self.axes[searches]
        value, gradient, hessian = gradient_and_hessian(
            lambda moves: self.objective(x[:, None] + moves @ axes.mT, searches),
            np.zeros(x.shape),
            self.steps[searches],
        )
        if not math.isfinite(hessian.sum()):
            unusable = ~np.isfinite(hessian.sum(axis=(1, 2)))
            value[unusable], gradient[unusable], hessian[unusable] = np.nan, 0, 0
        gradient, hessian = np.matvec(axes, gradient), axes @ hessian @ axes.mT
        signed, axes = np.linalg.eigh(hessian)
        # Absolute curvatures make every step go downhill.
        curvatures = np.maximum(np.abs(signed), _LEAST_CURVATURE)
        self.axes[searches] = axes
        self.steps[searches] = _STEP / np.sqrt(np.maximum(curvatures, 1))
        metric = (axes * curvatures[:, None]) @ axes.mT
        # On the boundary some coordinates stop mattering. Flatness is no sign of a saddle there.
        saddle = signed[:, :1, None] < -_FLAT
        return Local(value, gradient, metric, np.where(saddle, hessian, metric))


class Criterion(ABC):
    """What an estimator minimises, for each of n standardised samples."""

    process: Process

    @abstractmethod
    def value(self, theta: Floats, root: Floats, rows: Ints) -> Floats:
        """The criterion (r, e) at e models for each of the samples ``rows``.

        An unknown variance enters only through its shape: its scale is concentrated out.
        """

    @abstractmethod
    def for_kernel(self) -> KernelCriterion:
        """The same criterion for an MA(1) of one series, as the kernels take it."""

    @abstractmethod
    def grid_resolution(self) -> float:
        """How near to the unit circle the grid of `scan` must get to separate the local minima."""

    def symmetric(self) -> bool:
        """Whether the criterion depends on a model only through its autocorrelations."""
        return self.process.variance is None

    def profile(self, grid: Floats) -> Floats:
        """An MA(1)'s criterion (n, g) at the coefficients ``grid``, (g,) or (n, g)."""
        return _profile(self.for_kernel(), grid)

    def minimise(self, starts: Sequence[Start]) -> Minimum:
        """The lowest minimum from these starts. An MA(1) of one series needs none."""
        return self.scan() if self.process.first_order else self.descend(starts)

    def scan(self) -> Minimum:
        """The global minimum for an MA(1), from a grid that is denser near the ends.

        The shared minimiser is local, and takes about ten times as long over a batch of these.
        """
        distances = [0.75, 0.5, 0.3]
        while distances[-1] > self.grid_resolution():
            distances.append(distances[-1] / 2)
        # The point just inside each end tells a minimum on the boundary from one near it.
        half = 1 - np.array([*distances, min(distances[-1] / 100, 1e-4), 0])
        grid = np.concatenate([-half[::-1], [0], half])
        criterion = self.for_kernel()
        values = _profile(criterion, grid)
        theta, minimum = np.empty((2, len(values)))
        first_order_kernel.descend(*criterion, grid, values, theta, minimum)
        root, converged = np.ones((len(theta), 1, 1)), np.isfinite(values.sum(axis=1))
        return Minimum(theta.reshape(-1, 1, 1, 1), root, minimum, converged)

    def descend(self, starts: Sequence[Start]) -> Minimum:
        """The lowest of the local minima from these starts, which need not be invertible."""
        theta, root = (np.concatenate(parts) for parts in zip(*starts, strict=True))
        n = len(theta) // len(starts)
        # If a non-invertible model has the criterion of its invertible form, the search is free to
        # cross the unit circle, and its result is converted afterwards.
        coordinates = Coordinates(self.process, folded=not self.symmetric())
        x = coordinates.of(polynomial.invertible_within(theta, root, _INSIDE), root)
        x, value, converged = self.newton(coordinates, x, np.arange(len(x)) % n)
        best = _best(value.reshape(-1, n), converged.reshape(-1, n)) * n + np.arange(n)
        theta, root = coordinates.model(x[best])
        if polynomial.spectral_radius(theta).max() > 1 - polynomial.EDGE:
            if not coordinates.folded:
                theta, root = polynomial.invertible_form(theta, root)
            theta = polynomial.snap(theta)
        return Minimum(theta, root, value[best], converged[best])

    def newton(
        self, coordinates: Coordinates, x: Floats, rows: Ints
    ) -> tuple[Floats, Floats, Flags]:
        """From each point, a local minimum for its sample: where, how low, and if it is certain."""
        local = _Differences(lambda at, own: self.value(*coordinates.model(at), rows[own]), x)
        return minimise(local, x, np.arange(len(x)), near=True, longest_move=_LONGEST_MOVE)


def _profile(criterion: KernelCriterion, grid: Floats) -> Floats:
    values = np.empty((len(criterion.slopes), grid.shape[-1]))
    first_order_kernel.profile(*criterion, grid + np.zeros_like(values), values)
    return values
