"""Minimising a criterion over the invertible models, for many samples at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.moving_average import polynomial
from momentlab.moving_average.settings import Process

# Values (r, e) at e points (r, e, m) for each of r samples, given by their positions.
Objective = Callable[[Floats, Ints], Floats]

_STEP = 1e-4
_LONGEST_MOVE = 0.2
_ITERATIONS = 200
# Points evaluated in one call, which bounds the memory of a criterion's temporaries.
_POINTS = 128


class Minimum(NamedTuple):
    """Coefficients (n, q, k, k), a root (n, k, k) of the variance up to scale, and the value."""

    theta: Floats
    root: Floats
    value: Floats
    converged: Flags


def derivatives(objective: Objective, x: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
    """Value, gradient and Hessian at ``x`` (r, m), by finite differences."""
    m = x.shape[1]
    unit, (i, j) = np.eye(m), np.tril_indices(m, -1)
    stencil = _STEP * np.vstack([np.zeros(m), unit, -unit, unit[i] + unit[j]])
    parts = np.split(stencil, range(_POINTS, len(stencil), _POINTS))
    values = np.hstack([objective(x[:, None] + part, rows) for part in parts])
    up, down, both = np.split(values[:, 1:] - values[:, :1], [m, 2 * m], axis=1)
    second = (up + down)[:, None] * unit
    second[:, i, j] = second[:, j, i] = both - up[:, i] - up[:, j]
    return values[:, 0], (up - down) / (2 * _STEP), second / _STEP**2


def newton(objective: Objective, start: Floats) -> tuple[Floats, Floats, Flags]:
    """Local minima from ``start`` (n, m), their values, and which met the tolerance.

    Each sample takes its own steps, but all are evaluated in one call: SciPy's minimisers
    would spend most of a small fit on Python's overhead.
    """
    x, lowest = start.copy(), np.full(len(start), np.inf)
    converged, rows = np.zeros(len(x), dtype=bool), np.arange(len(x))
    for _ in range(_ITERATIONS):
        value, gradient, second = derivatives(objective, x[rows], rows)
        usable = np.isfinite(second).all(axis=(1, 2))
        rows, gradient = rows[usable], gradient[usable]
        lowest[rows] = value[usable]
        # Absolute curvatures make every step go downhill.
        curvature, axes = np.linalg.eigh(second[usable])
        step = -np.matvec(axes, np.vecmat(gradient, axes) / np.maximum(np.abs(curvature), 1e-7))
        gain = -np.vecdot(gradient, step) / (1 + np.abs(lowest[rows]))
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_MOVE, 1)
        stuck, done = np.arange(len(rows)), gain < 1e-13
        for halvings in range(20):
            if not stuck.size:
                break
            trial = x[rows[stuck]] + step[stuck] / 2**halvings
            found = objective(trial[:, None], rows[stuck])[:, 0]
            better = found < lowest[rows[stuck]]
            x[rows[stuck[better]]], lowest[rows[stuck[better]]] = trial[better], found[better]
            stuck = stuck[~better & ~done[stuck]]
        done[stuck] = True
        # Where rounding stops the descent, a negligible promised gain is convergence too.
        converged[rows[done]] = gain[done] < 1e-8
        rows = rows[~done]
        if not rows.size:
            break
    return x, lowest, converged


class Criterion(ABC):
    """What an estimator minimises, for each of n standardised samples."""

    process: Process

    @abstractmethod
    def value(self, theta: Floats, root: Floats, rows: Ints) -> Floats:
        """The criterion (r, e) at e models for each of the samples ``rows``.

        An unknown variance enters only through its shape: its scale is concentrated out.
        """

    @abstractmethod
    def _compiled(self) -> tuple[int, Floats, Floats, Floats]:
        """The leading arguments of the MA(1) kernels."""

    @abstractmethod
    def _finest(self) -> float:
        """The distance from the unit circle within which an MA(1) criterion has no detail."""

    def _symmetric(self) -> bool:
        """Whether the criterion depends on a model only through its autocorrelations."""
        return self.process.variance is None

    def profile(self, grid: Floats) -> Floats:
        """An MA(1)'s criterion (n, g) at the coefficients ``grid``, (g,) or (n, g)."""
        return self._profile(self._compiled(), grid)

    @staticmethod
    def _profile(arguments: tuple[int, Floats, Floats, Floats], grid: Floats) -> Floats:
        from momentlab.moving_average.first_order_kernel import profile

        values = np.empty((len(arguments[1]), grid.shape[-1]))
        profile(*arguments, grid + np.zeros_like(values), values)
        return values

    def minimise(self, starts: Callable[[], list[tuple[Floats, Floats]]]) -> Minimum:
        """The lowest minimum from the pairs ``(theta, root)`` that ``starts`` returns.

        An MA(1) needs no start: it is searched over the whole of [-1, 1].
        """
        if self.process.first_order:
            return self.scan()
        found = [self.descend(theta, root) for theta, root in starts()]
        # A search that converged wins a tie.
        best = np.argmin([each.value - 1e-9 * each.converged for each in found], axis=0)
        fields = zip(*found, strict=True)
        return Minimum(*(np.stack(field)[best, np.arange(len(best))] for field in fields))

    def scan(self) -> Minimum:
        """The global minimum for an MA(1), from a grid that is denser near the ends."""
        from momentlab.moving_average.first_order_kernel import descend

        distances = [0.75, 0.5, 0.3]
        while distances[-1] > self._finest():
            distances.append(distances[-1] / 2)
        # The point just inside each end tells a minimum on the boundary from one near it.
        half = 1 - np.array([*distances, min(distances[-1] / 100, 1e-4), 0])
        grid = np.concatenate([-half[::-1], [0], half])
        arguments = self._compiled()
        values = self._profile(arguments, grid)
        out = np.empty((len(values), 2))
        descend(*arguments, grid, values, out)
        theta, root = out[:, 0].reshape(-1, 1, 1, 1), np.ones((len(out), 1, 1))
        return Minimum(theta, root, out[:, 1], np.isfinite(values.sum(axis=1)))

    def descend(self, theta: Floats, root: Floats) -> Minimum:
        """The local minimum from one start per sample, which need not be invertible."""
        process, k = self.process, self.process.k
        i, j = (index[1:] for index in np.tril_indices(k if process.variance is None else 1))
        # Where twins are as good as each other, a vector model needs no fold, and meets no kink.
        folded = k == 1 or not self._symmetric()

        def unpack(x: Floats) -> tuple[Floats, Floats]:
            free, shape = np.split(x, [process.coefficients], axis=-1)
            free = free.reshape(*x.shape[:-1], process.order, k, k)
            lower = np.tile(np.eye(k), (*x.shape[:-1], 1, 1))
            lower[..., i, j] = np.where(i == j, np.exp(shape), shape)
            return polynomial.fold(free) if folded else free, lower

        shape = (root / root[:, :1, :1])[:, i, j]
        shape[:, i == j] = np.log(shape[:, i == j])
        theta = polynomial.twin(theta, root)[0]
        # The boundary is a stationary point, so start a little inside it.
        theta = polynomial.shrink(theta, 0.98 / np.maximum(polynomial.spectral_radius(theta), 0.98))
        free = (polynomial.unfold(theta) if folded else theta).reshape(len(theta), -1)
        x, value, converged = newton(
            lambda points, rows: self.value(*unpack(points), rows), np.hstack([free, shape])
        )
        theta, root = unpack(x) if folded else polynomial.twin(*unpack(x))
        return Minimum(polynomial.snap(theta), root, value, converged)
