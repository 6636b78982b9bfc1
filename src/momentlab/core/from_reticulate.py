"""R's missing integers, which reticulate hands over as the smallest integer of 32 bits."""

import sys
from typing import Any

import numpy as np

_R_MISSING = -(2**31)


def with_missing_integers(data: Any) -> Any:
    """Under reticulate, the data with NaN for that number. Data without it are as they are."""
    return _replaced(data) if "rpytools" in sys.modules else data


def _replaced(data: Any) -> Any:
    if isinstance(data, int):
        return np.nan if data == _R_MISSING else data
    if hasattr(data, "iloc"):
        types = data.dtypes if data.ndim == 2 else [data.dtype]
        marked = any(x.kind == "i" for x in types) and data.isin([_R_MISSING]).any(axis=None)
        return data.replace(_R_MISSING, np.nan) if marked else data
    if isinstance(data, np.ndarray):
        marked = data.dtype.kind == "i" and (data == _R_MISSING).any()
        return np.where(data == _R_MISSING, np.nan, data) if marked else data
    if type(data) not in (dict, list, tuple):
        return data
    items = list(data.values() if isinstance(data, dict) else data)
    replaced = [_replaced(item) for item in items]
    if all(new is old for new, old in zip(replaced, items, strict=True)):
        return data
    return (
        dict(zip(data, replaced, strict=True)) if isinstance(data, dict) else type(data)(replaced)
    )
