"""The base of results: nothing that a user is handed can change them."""

from typing import Any

import numpy as np
import pandas as pd


def read_only(value: Any) -> Any:
    """A view of an array, or of a table of numbers, that refuses writes. The rest is as it is."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    elif isinstance(value, pd.DataFrame) and set(value.dtypes) == {np.dtype(float)}:
        value = pd.DataFrame(read_only(value.to_numpy()), value.index, value.columns, copy=False)
    return value


class Frozen:
    """For frozen dataclasses, whose arrays would otherwise still take writes."""

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays are writeable again.
        vars(self).update({name: read_only(value) for name, value in state.items()})
