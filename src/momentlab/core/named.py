"""The parameters as a user's function receives them."""

from typing import Any

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.inputs import suggest


class NamedVector(np.ndarray):
    """An array that also answers to names: ``params["rho"]``, ``params.rho`` and ``**params``.

    A Series would refuse ``params[0]``, and a dict ``x @ params``. Whatever is computed from it
    is a plain array.
    """

    _names: tuple[str, ...] = ()

    @classmethod
    def of(cls, values: Floats, names: tuple[str, ...]) -> "NamedVector":
        """A copy of ``values``, so that the function may change it."""
        vector = values.copy().view(cls)
        vector._names = names
        return vector

    def keys(self) -> tuple[str, ...]:
        return self._names

    def items(self) -> list[tuple[str, float]]:
        return list(zip(self._names, self.tolist(), strict=True))

    def copy(self, order: Any = "C") -> "NamedVector":
        return self.of(np.asarray(self), self._names)

    def __copy__(self) -> "NamedVector":
        return self.copy()

    def __deepcopy__(self, memo: Any) -> "NamedVector":
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (np.asarray(self), self._names)

    def _position(self, key: Any) -> Any:
        if isinstance(key, list):
            return [self._position(part) for part in key]
        if not isinstance(key, str):
            return key
        if key not in self._names:
            raise KeyError(f"{key!r} is no parameter. {suggest(key, self._names)}")
        return self._names.index(key)

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[self._position(key)]

    def __setitem__(self, key: Any, value: Any) -> None:
        np.asarray(self)[self._position(key)] = value

    def __getattr__(self, name: str) -> Any:
        if name not in self._names:
            raise AttributeError(f"{name!r} is no parameter, and no attribute of an array.")
        return self[name]

    def __getattribute__(self, name: str) -> Any:
        # Parameters are often called what an array's methods are.
        if name in ("mean", "var", "std") and name in self._names:
            return self[name]
        return super().__getattribute__(name)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]
