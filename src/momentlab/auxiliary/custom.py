"""Estimating equations that the user writes."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from momentlab.auxiliary.equations import Equations
from momentlab.core.arrays import Floats
from momentlab.core.errors import IdentificationError, InputError
from momentlab.core.inputs import as_columns, as_floats
from momentlab.core.named import NamedVector
from momentlab.core.parameters import Parameters
from momentlab.inference.influence import Influence, MomentInfluence
from momentlab.inference.sandwich import undetermined
from momentlab.numerics import derivatives
from momentlab.numerics.roots import Root, find_root
from momentlab.sample.frames import as_pandas
from momentlab.sample.sample import Sample

Function = Callable[[Floats, Any], Any]


def evaluate(function: Function, params: NamedVector, data: Any, rows: int, what: str) -> Floats:
    """The user's ``moments`` (rows, p) or ``jacobian`` (rows, p, p), checked for shape."""
    if not callable(function):
        raise InputError("moments and jacobian must be functions of (params, data).")
    values, p = as_floats(as_pandas(function(params, data)), what), len(params)
    shape = (rows, p) if what == "moments" else (rows, p, p)
    if values.shape != shape and not (p == 1 and values.size == rows):
        raise InputError(
            f"{what} must return shape {shape}, with a row per observation of auxiliary and "
            f"as many equations as parameters, not {values.shape}."
        )
    return values.reshape(shape)


class Custom(Equations):
    """``function(params, data)`` on a sample's rows, with central differences unless a Jacobian
    is given."""

    title = "Z-estimator"

    def __init__(
        self,
        function: Function,
        data: Any,
        parameters: Parameters,
        jacobian: Function | None,
        sample: Sample,
    ) -> None:
        self._function, self._derivative, self._data = function, jacobian, data
        self._sample = sample
        self._start, self.names = parameters.start, parameters.names
        as_columns(self.moments(self._start), "the moments at start", "equation")
        if jacobian is not None:
            self._evaluate(jacobian, self._start, "jacobian")

    def _evaluate(self, function: Function, params: Floats, what: str) -> Floats:
        named = NamedVector.of(params, self.names)
        return self._sample.take(evaluate(function, named, self._data, self._sample.size, what))

    def moments(self, params: Floats) -> Floats:
        return self._evaluate(self._function, params, "moments")

    def _jacobian(self, params: Floats, weights: Floats) -> Floats:
        if self._derivative is not None:
            return np.tensordot(weights, self._evaluate(self._derivative, params, "jacobian"), 1)
        return derivatives.jacobian(self.moments, params, weights)

    def _slopes(self, params: Floats) -> Iterable[Floats]:
        if self._derivative is not None:
            return np.moveaxis(self._evaluate(self._derivative, params, "jacobian"), 2, 0)
        return (derivatives.partial(self.moments, params, j)[0] for j in range(len(params)))

    def influence(self, params: Floats, weights: Floats) -> Influence:
        values, jacobian = self.moments(params), self._jacobian(params, weights)
        rows = np.abs(values).max(axis=0)[:, None]
        scaled = np.nan_to_num(jacobian / np.where(rows > 0, rows, 1.0))
        if involved := undetermined(scaled, self.names):
            raise IdentificationError(
                f"The equations' Jacobian is singular in {', '.join(involved)}. Check that they "
                "are smooth, have a root and identify every parameter, or try another start."
            )
        # The signs make the influence -inv(M) m, and the leverages sum to the identity.
        slopes = functools.partial(self._slopes, params)
        return MomentInfluence(-values, slopes, np.linalg.inv(jacobian), weights)

    def solve(self, weights: Floats, target: Floats, start: Floats | None) -> Root:
        first = self._start if start is None else start
        return find_root(self.moments, lambda b: self._jacobian(b, weights), weights, target, first)
