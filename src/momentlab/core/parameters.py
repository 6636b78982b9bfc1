"""A user's starting values and bounds, by position or by name."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import as_floats, check_integer, check_number, suggest


class Parameters(NamedTuple):
    """Names, and vectors in their order. A missing bound is infinite."""

    names: tuple[str, ...]
    start: Floats
    lower: Floats
    upper: Floats

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """As the minimiser takes them."""
        return self.lower, self.upper


def is_named(values: Any) -> bool:
    """Whether these are a mapping or a pandas Series."""
    return isinstance(values, Mapping) or (hasattr(values, "iloc") and values.ndim == 1)


def named_values(
    values: Any, argument: str, names: Sequence[str] | None = None, prefix: str = "theta"
) -> dict[str, float]:
    """Read a mapping, a Series, or a vector in the order of ``names`` (else theta1, ...)."""
    if is_named(values):
        pairs = [(str(name), value) for name, value in values.items()]
    else:
        vector = np.atleast_1d(as_floats(values, argument))
        names = names or tuple(f"{prefix}{j + 1}" for j in range(len(vector)))
        if vector.shape != (len(names),):
            raise InputError(
                f"{argument} must hold one number for each of {', '.join(names)}, "
                f"not an array of shape {vector.shape}."
            )
        pairs = list(zip(names, vector.tolist(), strict=True))
    return {name: check_number(value, f"{name} in {argument}") for name, value in pairs}


def require_known(given: Mapping[str, Any], names: Sequence[str], argument: str) -> None:
    """Refuse a key that is not a parameter's name."""
    for name in given:
        if name not in names:
            raise InputError(
                f"{argument} has {name!r}, which is no parameter. {suggest(name, names)}"
            )


def read_parameters(
    start: Any, names: Sequence[str] | None = None, bounds: Any = None, prefix: str = "theta"
) -> Parameters:
    """Check ``start``, ``names`` and ``bounds`` against one another.

    ``bounds`` has a pair ``(lower, upper)`` for each parameter, or maps some names to pairs.
    None stands for no bound.
    """
    if names is not None:
        names = (names,) if isinstance(names, str) else tuple(map(str, names))
        if len(set(names)) < len(names):
            raise InputError(f"names must be {len(names)} different names, not {list(names)}.")
        # A Series that shares no label with the names is a plain vector.
        if hasattr(start, "iloc") and not set(map(str, start.index)) & set(names):
            start = start.to_numpy()
    values = named_values(start, "start", names, prefix)
    if not values:
        raise InputError("start must hold a value for each parameter, but it is empty.")
    names = tuple(values) if names is None else names
    require_known(values, names, "start")
    if missing := [name for name in names if name not in values]:
        raise InputError(f"start has no value for {', '.join(missing)}. Add it.")
    vector = np.array([values[name] for name in names])
    lower, upper = read_bounds(bounds, names)
    for name, value, low, high in zip(names, vector, lower, upper, strict=True):
        if not low <= value <= high:
            raise InputError(
                f"The start of {name}, {value:g}, is outside its bounds ({low:g}, {high:g}). "
                "Move it inside."
            )
    return Parameters(names, vector, lower, upper)


def read_starts(starts: Any, parameters: Parameters) -> tuple[tuple[Floats, ...], int]:
    """The option ``starts``: the further points that it lists, or else how many are to be drawn."""
    if starts is None:
        return (), 0
    if not isinstance(starts, Iterable):
        return (), check_integer(starts, "starts") - 1
    names, start, lower, upper = parameters
    points: Any = [starts] if is_named(starts) else starts
    if hasattr(points, "columns"):
        points = points.to_dict("records")
    # A mapping may leave some parameters at the model's own start.
    default, bounds = dict(zip(names, start, strict=True)), list(zip(lower, upper, strict=True))
    filled = (default | dict(point) if is_named(point) else point for point in points)
    return tuple(read_parameters(point, names, bounds).start for point in filled), 0


def read_bounds(bounds: Any, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Lower and upper bounds in the order of ``names``."""
    if bounds is None:
        pairs = {}
    elif is_named(bounds):
        pairs = {str(name): pair for name, pair in bounds.items()}
    elif hasattr(bounds, "__len__") and len(bounds) == len(names):
        pairs = dict(zip(names, bounds, strict=True))
    else:
        raise InputError(
            f"bounds must hold a pair (lower, upper) for each of {', '.join(names)}, "
            "or map some of those names to pairs."
        )
    require_known(pairs, names, "bounds")
    lower, upper = np.array([_read_pair(pairs.get(name), name) for name in names]).T
    return lower, upper


def _read_pair(pair: Any, name: str) -> tuple[float, float]:
    try:
        low, high = (None, None) if pair is None else pair
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise InputError(
            f"The bounds of {name} must be a pair (lower, upper) with lower below upper, "
            f"not {pair!r}. None stands for no bound."
        )
    return low, high
