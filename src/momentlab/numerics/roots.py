"""The root finder: damped Newton steps on weighted estimating equations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats

_MAX_STEPS = 100


class Root(NamedTuple):
    """A solution of the equations."""

    params: Floats
    converged: bool = True


def find_root(
    moments: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    weights: Floats,
    target: Floats,
    start: Floats,
) -> Root:
    """`newton`, with Powell's method to get past the singular Jacobians that stop it."""
    root = newton(moments, jacobian, weights, target, start)
    if root.converged:
        return root
    from scipy import optimize

    with np.errstate(all="ignore"):
        found = optimize.root(lambda params: weights @ moments(params) - target, start)
    rescued = newton(moments, jacobian, weights, target, found.x)
    return rescued if rescued.converged else root


def newton(
    moments: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    weights: Floats,
    target: Floats,
    start: Floats,
) -> Root:
    """Solve ``weights @ moments(params) = target``; ``jacobian`` is that of the left side.

    Steps are measured against the spread of the influence functions, so neither the units of
    the parameters nor those of the equations matter.
    """
    params = start
    with np.errstate(all="ignore"):
        values = moments(params)
        for _ in range(_MAX_STEPS):
            try:
                inverse = np.linalg.inv(jacobian(params))
            except np.linalg.LinAlgError:
                break
            step = inverse @ (target - weights @ values)
            scale = np.std(values @ inverse.T, axis=0) + 1e-4 * np.abs(params) + 1e-300
            size = np.linalg.norm(step / scale)
            if size < 1e-10:
                return Root(params + step)
            for length in 0.5 ** np.arange(40):
                trial = moments(params + length * step)
                left = np.linalg.norm(inverse @ (target - weights @ trial) / scale)
                if left < (1 - length / 4) * size:
                    break
            else:
                # Rounding error in the equations can stall the last digits.
                return Root(params, bool(size < 1e-6))
            params, values = params + length * step, trial
    return Root(params, False)
