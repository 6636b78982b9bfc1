"""A user's R functions, as the Python functions that the models take.

The R package wraps each, so that it takes a node and returns a ``value`` or an ``error``.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from momentlab.bridge.values import Node, as_data, as_option, for_r, row_numbers
from momentlab.core.errors import MomentlabError

RFunction = Callable[[Any], Node]
# The largest seed that R takes.
_SEEDS = 2**31 - 1


class FunctionError(MomentlabError):
    """An R function raised an error."""


class UndefinedError(FunctionError, ArithmeticError):
    """It met a singular matrix, so the model does not exist at those parameters."""


def _run(function: RFunction, params: Any = None, **more: Any) -> Any:
    if params is not None:
        more["params"] = bytearray(np.asarray(params, dtype=float).tobytes())
    reply = function(more)
    if reply.get("interrupted"):
        raise KeyboardInterrupt
    if "error" in reply:
        raise (UndefinedError if reply["singular"] else FunctionError)(reply["error"])
    return reply.get("value")


def of_parameters(function: RFunction) -> Callable[..., Any]:
    """A Jacobian or a covariance matrix. R has the data already, so they are not sent."""
    return lambda params, data=None: as_option(_run(function, params))


def by_row(function: RFunction) -> Callable[[Any, Any], Any]:
    """Moments, under the names of their columns and R's numbers of their rows."""

    def moments(params: Any, data: Any) -> Any:
        node = _run(function, params)
        values = as_data(node)
        if node is None or len(node.get("dim", ())) != 2:
            return values
        return pd.DataFrame(values, row_numbers(len(values)), node.get("colnames"), copy=False)

    return moments


class Simulation:
    """A simulator and a statistic. A sample that has just come from R is not sent back."""

    def __init__(self, simulate: RFunction, statistic: RFunction) -> None:
        self._simulate, self._statistic = simulate, statistic
        self._latest: object = object()

    def simulate(self, params: Any, rng: np.random.Generator) -> Any:
        """R's generator is seeded from ``rng``, so a path has the same shocks at all parameters."""
        self._latest = as_data(_run(self._simulate, params, seed=int(rng.integers(_SEEDS))))
        return self._latest

    def statistic(self, sample: Any) -> Any:
        """Of the latest sample, of the data or of a resample."""
        sent = {} if sample is self._latest else {"sample": for_r(sample)}
        values = as_option(_run(self._statistic, **sent))
        if isinstance(values, dict):
            return {name: np.nan if value is None else value for name, value in values.items()}
        return np.array(values, dtype=float, ndmin=1)
