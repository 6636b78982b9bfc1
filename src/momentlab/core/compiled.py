"""Compiled kernels.

A kernel lives in a module named ``*_kernel.py`` that is imported where it is first needed,
since numba is slow to import. numba's cache notices edits only to a kernel's own file, so a
kernel calls nothing compiled in another.
"""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Reordering lets sums vectorise. NaN and infinity keep their meaning, so failures stay visible.
_OPTIONS: dict[str, Any] = {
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


class _Notice(event.Listener):
    """Explains the pause, once and on a terminal, when a kernel is not in the cache."""

    said = False

    def on_start(self, happening: event.Event) -> None:
        if not self.said and sys.stderr and sys.stderr.isatty():
            self.said = True
            print("momentlab: compiling for first use, which takes some seconds", file=sys.stderr)

    def on_end(self, happening: event.Event) -> None:
        pass


_NOTICE = _Notice()


def kernel(*arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile for exactly these argument types on import, or with none on first use."""

    def compile_kernel(function: Callable[..., Any]) -> Any:
        compiled: Any = numba.njit(**_OPTIONS)(function)
        if compiled is function:  # NUMBA_DISABLE_JIT, for debugging
            return function
        # With no folder to write to, as in a read-only container, each process compiles afresh.
        with contextlib.suppress(RuntimeError):
            compiled.enable_caching()
        if arguments:
            with event.install_listener("numba:compile", _NOTICE):
                compiled.compile(arguments)
            compiled.disable_compile()
        return compiled

    return compile_kernel
