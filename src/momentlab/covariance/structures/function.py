"""A structure given as any Python function, with numerical derivatives."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import as_floats, by_name
from momentlab.core.named import NamedVector
from momentlab.core.parameters import named_values
from momentlab.covariance.structures.structure import Expansion, Structure, column_labels
from momentlab.numerics.derivatives import directional, second_derivatives

# Five-point rules at this relative step leave errors near 1e-12 and 1e-9 in the two derivatives.
_STEP = 1e-3
_VALUE = "The value of the model's function"


class FunctionStructure(Structure):
    """``function(theta)`` returns Sigma; ``start`` gives theta's length, names and first guess.

    If Sigma is a DataFrame with named columns, those are the model's `variables`.
    """

    def __init__(self, function: Callable[[Floats], Any], start: Any, argument: str) -> None:
        if start is None or not (values := named_values(start, argument)):
            raise InputError(
                f"A model given as a function needs {argument}: a value for each parameter, "
                f"such as {argument}={{'rho': 0.0}}."
            )
        self._function, self._start = function, np.array(list(values.values()))
        try:
            first = function(NamedVector.of(self._start, tuple(values)))
        except (LookupError, ValueError, ArithmeticError) as error:
            raise InputError(
                f"The model's function fails at the {len(values)} values of {argument}: {error}."
            ) from error
        sigma = as_floats(first, _VALUE)
        if sigma.ndim != 2 or sigma.shape[0] != sigma.shape[1] or not sigma.size:
            raise InputError(
                f"The model's function must return a square matrix, not shape {sigma.shape}."
            )
        if not np.isfinite(sigma).all():
            raise InputError(f"The model's function is not finite at {argument}. Change them.")
        super().__init__(len(sigma), tuple(values))
        self.variables = self._labels = column_labels(first)
        if self._labels is not None:
            by_name(first, self._labels, _VALUE)

    def description(self) -> str:
        return "a covariance structure given as a function"

    def starts(self, cov: Floats) -> Iterator[Floats]:
        yield np.tile(self._start, (len(cov), 1))

    def expand(self, theta: Floats) -> Expansion:
        sigma = np.array([self._call(point) for point in theta])
        size = np.abs(sigma).max(axis=(1, 2), keepdims=True)
        if (np.abs(sigma - sigma.mT) > 1e-10 * size).any():
            raise InputError("The model's function must return a symmetric matrix.")
        steps = np.array([self._steps(*pair) for pair in zip(theta, sigma, strict=True)])
        points = list(zip(theta, sigma, steps, strict=True))
        jacobian = np.array([self._first(*point) for point in points])

        @cache
        def second() -> Floats:
            return np.array([second_derivatives(self._call, *point) for point in points])

        def curvature(weight: Floats) -> Floats:
            return np.einsum("sjkab,srab->srjk", second(), weight, optimize=True)

        return Expansion(sigma, jacobian, curvature)

    def _call(self, theta: Floats) -> Floats:
        try:
            sigma = self._function(NamedVector.of(theta, self.names))
            if self._labels is not None:
                sigma = by_name(sigma, self._labels, _VALUE)
            return np.array(sigma, dtype=float)
        except (ArithmeticError, ValueError):
            # The search has left the function's domain, as with math.sqrt(-1), and will back off.
            return np.full((self.size, self.size), np.nan)

    def _steps(self, theta: Floats, sigma: Floats) -> Floats:
        """Steps that change Sigma by little on the scale of correlations, whatever the units."""
        spread = np.sqrt(np.abs(np.diag(sigma)))
        allowed = 4 * _STEP * np.outer(spread, spread)
        steps = _STEP * np.maximum(np.abs(theta), 1.0)
        if not (allowed > 0).all():
            return steps
        for j, direction in enumerate(np.eye(len(theta))):
            for _ in range(30):
                ends = [self._call(theta + sign * steps[j] * direction) for sign in (-2, 2)]
                if (np.abs(ends - sigma) <= 2 * allowed).all():
                    break
                steps[j] /= 4
        return steps

    def _first(self, theta: Floats, sigma: Floats, steps: Floats) -> Floats:
        slopes = np.array(
            [directional(self._call, theta, sigma, step)[0] for step in np.diag(steps)]
        )
        return slopes / steps[:, None, None]
