"""Compiled kernels.

A kernel lives in a module named ``*_kernel.py`` that is imported where it is first needed,
since numba is slow to import. numba's cache notices edits only to a kernel's own file, so a
kernel calls nothing compiled in another.
"""

from collections.abc import Callable
from typing import Any

import numba

# Reordering lets sums vectorise. NaN and infinity keep their meaning, so failures stay visible.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}

FLOAT, INT, BOOL = numba.float64, numba.int64, numba.boolean


def reads(ndim: int, dtype: Any = FLOAT) -> Any:
    """A C-ordered array argument that is only read. It accepts pandas' read-only arrays too."""
    return numba.types.Array(dtype, ndim, "C", readonly=True)


def writes(ndim: int, dtype: Any = FLOAT) -> Any:
    """A C-ordered array argument that is written."""
    return numba.types.Array(dtype, ndim, "C")


def kernel(*arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile for exactly these argument types on import, or with none on first use."""
    return numba.njit(arguments, **_OPTIONS) if arguments else numba.njit(**_OPTIONS)
