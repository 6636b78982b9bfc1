"""Finite differences.

`central_jacobian` and `gradient_and_hessian` suit vectorised functions whose scale is known.
`jacobian` suits a user's function of one point, in any units.
"""

import functools
from collections.abc import Callable

import numpy as np

from momentlab.core.arrays import Floats, Ints

Function = Callable[[Floats], Floats]

# Points evaluated in one call, which bounds the memory of a function's temporaries.
_POINTS = 128


def central_jacobian(function: Function, x: Floats, steps: Floats | float) -> Floats:
    """The Jacobians (n, k, p) at ``x`` (n, p), of a function from (n, points, p) to (n, points, k).

    ``steps`` broadcasts to ``x``.
    """
    sizes = np.broadcast_to(steps, x.shape)[:, None]
    shifts = sizes * np.eye(x.shape[1])
    return (function(x[:, None] + shifts) - function(x[:, None] - shifts)).mT / (2 * sizes)


@functools.cache
def _stencil(p: int) -> tuple[Floats, Ints, Ints]:
    """The points of `gradient_and_hessian`, and the pairs of axes that its last points move."""
    unit, (i, j) = np.eye(p), np.tril_indices(p, -1)
    return np.vstack([np.zeros(p), unit, -unit, unit[i] + unit[j]]), i, j


def gradient_and_hessian(
    function: Function, x: Floats, steps: Floats | float
) -> tuple[Floats, Floats, Floats]:
    """Value, gradient and Hessian at ``x`` (n, p), of a function of points (n, points, p).

    ``steps`` broadcasts to ``x``. The cross derivatives are forward differences.
    """
    p = x.shape[1]
    sizes, (stencil, i, j) = steps + np.zeros_like(x), _stencil(p)
    parts = (stencil[first : first + _POINTS] for first in range(0, len(stencil), _POINTS))
    values = np.concatenate([function(x[:, None] + sizes[:, None] * part) for part in parts], 1)
    rises = values[:, 1:] - values[:, :1]
    up, down, both = rises[:, :p], rises[:, p : 2 * p], rises[:, 2 * p :]
    second = (up + down)[:, None] * stencil[1 : p + 1]
    second[:, i, j] = second[:, j, i] = both - up[:, i] - up[:, j]
    return values[:, 0], (up - down) / (2 * sizes), second / (sizes[:, None] * sizes[:, :, None])


def directional(
    function: Function, x: Floats, value: Floats, step: Floats
) -> tuple[Floats, Floats]:
    """The first and second derivative of ``function(x + t step)`` in t, by five-point rules.

    ``value`` is ``function(x)``.
    """
    far_back, back, on, far_on = (function(x + t * step) - value for t in (-2, -1, 1, 2))
    first = 8 * (on - back) - (far_on - far_back)
    second = 16 * (on + back) - (far_on + far_back)
    return first / 12, second / 12


def second_derivatives(function: Function, x: Floats, value: Floats, steps: Floats) -> Floats:
    """All second derivatives (p, p, ...) of a function of one point, by five-point rules."""
    axes = np.diag(steps)
    second = np.empty((len(x), len(x), *value.shape))
    for j, step in enumerate(axes):
        second[j, j] = directional(function, x, value, step)[1]
        for k in range(j):
            both = directional(function, x, value, (step + axes[k]) / 2)[1]
            second[j, k] = second[k, j] = 2 * both - (second[j, j] + second[k, k]) / 2
    return second / np.outer(steps, steps).reshape(len(x), len(x), *[1] * value.ndim)


def partial(
    function: Function, x: Floats, j: int, bounds: tuple[Floats, Floats] | None = None
) -> tuple[Floats, float]:
    """The derivative in ``x[j]`` of a function that returns (n, k), and the step that gave it.

    The step is rescaled until it changes some column by about 1e-5 of that column's size, so the
    parameter's units do not matter. It never crosses a bound.
    """
    lower, upper = (-np.inf, np.inf) if bounds is None else (bounds[0][j], bounds[1][j])
    above, below = x.copy(), x.copy()
    step = 1e-5 * (abs(x[j]) or 1.0)
    with np.errstate(all="ignore"):
        for _ in range(12):
            above[j], below[j] = min(x[j] + step, upper), max(x[j] - step, lower)
            up, down = function(above), function(below)
            difference = up - down
            ones = np.ones(len(up))
            moved, size = ones @ np.abs(difference), ones @ (np.abs(up) + np.abs(down)) + 1e-300
            # A column that is zero at x changes by its whole size, however short the step.
            vanishes = (ones @ np.abs(up + down) < 1e-4 * moved) & (x[j] != 0)
            change = np.nan_to_num(np.where(vanishes, 1e-5, moved / size), nan=1.0).max()
            if 1e-7 < change < 1e-3:
                break
            step *= np.clip(1e-5 / (change + 1e-300), 1e-3, 1e3)
        width = above[j] - below[j]
        return difference / width, float(width / 2)


def jacobian(
    function: Function,
    x: Floats,
    weights: Floats | None = None,
    bounds: tuple[Floats, Floats] | None = None,
) -> Floats:
    """The derivatives (n, k, p) of a function from (p,) to (n, k); see `partial`.

    With ``weights`` (n,), their weighted sum (k, p), which takes far less memory.
    """
    slopes = (partial(function, x, j, bounds)[0] for j in range(len(x)))
    return np.stack([slope if weights is None else weights @ slope for slope in slopes], axis=-1)
