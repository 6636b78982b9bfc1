"""Estimating equations that the user writes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from momentlab.auxiliary.equations import Equations, Root
from momentlab.core.arrays import Floats
from momentlab.core.errors import IdentificationError, InputError
from momentlab.core.inputs import as_columns, as_floats
from momentlab.inference.sandwich import undetermined
from momentlab.numerics import derivatives
from momentlab.numerics.roots import find_root

Function = Callable[[Floats, Any], Any]


class Custom(Equations):
    """``function(params, data)``, with central differences unless a Jacobian is given."""

    title = "Z-estimator"

    def __init__(
        self,
        function: Function,
        data: Any,
        start: Any,
        jacobian: Function | None,
        names: Sequence[str] | None,
        n: int,
    ) -> None:
        if not callable(function) or not (jacobian is None or callable(jacobian)):
            raise InputError("moments and jacobian must be functions of (params, data).")
        self._function, self._derivative, self._data, self._n = function, jacobian, data, n
        self._start = as_columns(np.atleast_1d(start), "start").values.flatten()
        p = len(self._start)
        if names is None:
            names = start.index if hasattr(start, "iloc") else [f"beta{j + 1}" for j in range(p)]
        self.names = tuple(map(str, names))
        if len(set(self.names)) != p or len(self.names) != p:
            raise InputError(f"names must be {p} different names, one for each value of start.")
        as_columns(self.moments(self._start), "the moments at start", "equation")

    def _evaluate(self, function: Function, params: Floats, what: str, axes: int) -> Floats:
        values = as_floats(function(params.copy(), self._data), what)
        shape = (self._n, *[len(params)] * axes)
        if values.shape != shape and not (len(params) == 1 and values.size == self._n):
            raise InputError(
                f"{what} must return shape {shape}, with a row per observation of auxiliary and "
                f"as many equations as parameters, not {values.shape}."
            )
        return values.reshape(shape)

    def moments(self, params: Floats) -> Floats:
        return self._evaluate(self._function, params, "moments", 1)

    def _jacobian(self, params: Floats, weights: Floats) -> Floats:
        if self._derivative is not None:
            return np.tensordot(weights, self._evaluate(self._derivative, params, "jacobian", 2), 1)
        return derivatives.jacobian(self.moments, params, weights)

    def influence(self, params: Floats) -> Floats:
        values = self.moments(params)
        jacobian = self._jacobian(params, np.full(self._n, 1 / self._n))
        rows = np.abs(values).max(axis=0)[:, None]
        scaled = np.nan_to_num(jacobian / np.where(rows > 0, rows, 1.0))
        if involved := undetermined(scaled, self.names):
            raise IdentificationError(
                f"The equations' Jacobian is singular in {', '.join(involved)}. Check that they "
                "are smooth, have a root and identify every parameter, or try another start."
            )
        return np.asarray(-np.linalg.solve(jacobian, values.T).T)

    def solve(self, weights: Floats, target: Floats, start: Floats | None) -> Root:
        first = self._start if start is None else start
        return find_root(self.moments, lambda b: self._jacobian(b, weights), weights, target, first)
