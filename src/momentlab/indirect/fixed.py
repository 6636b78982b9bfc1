"""Parameters that are held at given values."""

from typing import Any, NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import suggest
from momentlab.core.named import NamedVector
from momentlab.core.parameters import Parameters, is_named, named_values


class AllParameters(NamedTuple):
    """The parameters that the simulator sees. The start of one that is not ``free`` is its value.

    The search and the inference know only the free ones.
    """

    declared: Parameters
    free: Flags

    @classmethod
    def read(cls, declared: Parameters, fixed: Any) -> "AllParameters":
        if fixed is not None and not is_named(fixed):
            raise InputError(f"fixed must map parameters' names to values, not {fixed!r}.")
        values = {} if fixed is None else named_values(fixed, "fixed")
        names, start = declared.names, declared.start.copy()
        for name, value in values.items():
            if name not in names:
                raise InputError(
                    f"fixed has {name!r}, but start does not. List every parameter in start, "
                    f"which sets their order. {suggest(name, names)}"
                )
            j = names.index(name)
            if not declared.lower[j] <= value <= declared.upper[j]:
                raise InputError(
                    f"{name} is fixed at {value:g}, outside its bounds ({declared.lower[j]:g}, "
                    f"{declared.upper[j]:g}). Change either."
                )
            start[j] = value
        if len(values) == len(names):
            raise InputError("Every parameter is fixed. Leave at least one to estimate.")
        return cls(declared._replace(start=start), np.array([name not in values for name in names]))

    def estimated(self) -> Parameters:
        """The free parameters."""
        (names, start, lower, upper), free = self.declared, self.free
        kept = tuple(name for name, is_free in zip(names, free, strict=True) if is_free)
        return Parameters(kept, start[free], lower[free], upper[free])

    def fixed(self) -> tuple[tuple[str, float], ...]:
        """The names and values of the others."""
        entries = zip(self.declared.names, self.declared.start.tolist(), self.free, strict=True)
        return tuple((name, value) for name, value, is_free in entries if not is_free)

    def at(self, theta: Floats) -> NamedVector:
        """The simulator's argument when the free parameters are ``theta``."""
        values = self.declared.start.copy()
        values[self.free] = theta
        return NamedVector.of(values, self.declared.names)
