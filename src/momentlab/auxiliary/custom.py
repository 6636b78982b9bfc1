"""Estimating equations that the user writes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from momentlab.auxiliary.equations import Equations
from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import IdentificationError, InputError
from momentlab.core.inputs import as_columns, as_floats
from momentlab.core.parameters import Parameters
from momentlab.inference.sandwich import undetermined
from momentlab.numerics import derivatives
from momentlab.numerics.roots import Root, find_root

Function = Callable[[Floats, Any], Any]


def evaluate(function: Function, params: Floats, data: Any, rows: int, what: str) -> Floats:
    """The user's ``moments`` (rows, p) or ``jacobian`` (rows, p, p), checked for shape."""
    if not callable(function):
        raise InputError("moments and jacobian must be functions of (params, data).")
    values, p = as_floats(function(params.copy(), data), what), len(params)
    shape = (rows, p) if what == "moments" else (rows, p, p)
    if values.shape != shape and not (p == 1 and values.size == rows):
        raise InputError(
            f"{what} must return shape {shape}, with a row per observation of auxiliary and "
            f"as many equations as parameters, not {values.shape}."
        )
    return values.reshape(shape)


class Custom(Equations):
    """``function(params, data)`` on the ``kept`` rows, with central differences unless a Jacobian
    is given."""

    title = "Z-estimator"

    def __init__(
        self,
        function: Function,
        data: Any,
        parameters: Parameters,
        jacobian: Function | None,
        kept: Flags,
    ) -> None:
        self._function, self._derivative, self._data, self._kept = function, jacobian, data, kept
        self._start, self.names = parameters.start, parameters.names
        as_columns(self.moments(self._start), "the moments at start", "equation")
        if jacobian is not None:
            self._evaluate(jacobian, self._start, "jacobian")

    def _evaluate(self, function: Function, params: Floats, what: str) -> Floats:
        values = evaluate(function, params, self._data, len(self._kept), what)
        return values if self._kept.all() else values[self._kept]

    def moments(self, params: Floats) -> Floats:
        return self._evaluate(self._function, params, "moments")

    def _jacobian(self, params: Floats, weights: Floats) -> Floats:
        if self._derivative is not None:
            return np.tensordot(weights, self._evaluate(self._derivative, params, "jacobian"), 1)
        return derivatives.jacobian(self.moments, params, weights)

    def influence(self, params: Floats, weights: Floats) -> Floats:
        values, jacobian = self.moments(params), self._jacobian(params, weights)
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
