"""Kernels: loops that run as plain Python until the work pays for compiling them.

A kernel lives in a module named ``*_kernel.py``. numba's cache notices edits only to a kernel's
own file, so a kernel calls nothing compiled in another. The two paths agree to rounding.
``MOMENTLAB_COMPILE=always`` or ``never`` fixes the choice, as the workflow does.
"""

import contextlib
import functools
import os
import sys
import time
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from momentlab.core.inputs import check_choice

# Reordering lets sums vectorise. NaN and infinity keep their meaning, so failures stay visible.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    # Otherwise a kernel calls one build of its helpers when it is new and another when it is loaded
    # from the cache, and the two add in different orders.
    "forceinline": True,
}
# A module compiles once plain Python has cost about as much as compiling will: these many seconds
# to start numba, and then to load the module from its cache or to build it. A module may state its
# own ``SECONDS_TO_BUILD``.
_STARTING, _LOADING, _BUILDING = 0.4, 0.1, 3.6
# Roughly what plain Python takes for each number in a call's largest array.
_SECONDS_PER_NUMBER = 5e-6

FLOAT, INT, BOOL = "float64", "int64", "boolean"


class _Array(NamedTuple):
    ndim: int
    dtype: str
    readonly: bool


def reads(ndim: int, dtype: str = FLOAT) -> _Array:
    """A C-ordered array argument that is only read. It accepts pandas' read-only arrays too."""
    return _Array(ndim, dtype, True)


def writes(ndim: int, dtype: str = FLOAT) -> _Array:
    """A C-ordered array argument that is written."""
    return _Array(ndim, dtype, False)


def lanes(*ends: int) -> Any:
    """``range(*ends)`` for a kernel's innermost loops, if their turns are independent.

    Plain Python takes them all at once, as a slice, so the index may only subscript arrays.
    """
    return (slice(*ends),)


class _Module:
    """The kernels of one file, which switch to compiled code together."""

    def __init__(self) -> None:
        self.functions: dict[str, Any] = {}
        self.signatures: dict[str, tuple[_Array | str, ...]] = {}
        self.compiled: dict[str, Any] = {}
        self.seconds_in_python = 0.0

    def call(self, name: str, arguments: tuple[Any, ...]) -> Any:
        if not self.should_compile(arguments):
            started = time.thread_time()
            # Python raises where compiled code gives NaN, as for log(-1), so leave that to it.
            with contextlib.suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
                result = self.functions[name](*arguments)
                self.seconds_in_python += time.thread_time() - started
                return result
        return (self.compiled.get(name) or self.compile(name))(*arguments)

    def should_compile(self, arguments: tuple[Any, ...]) -> bool:
        policy = os.environ.get("MOMENTLAB_COMPILE") or "auto"
        if policy != "auto":
            return (
                check_choice(policy, "MOMENTLAB_COMPILE", ("auto", "always", "never")) == "always"
            )
        if self.compiled:
            return True
        expected = _SECONDS_PER_NUMBER * max(map(np.size, arguments))
        building = self._globals.get("SECONDS_TO_BUILD", _BUILDING)
        cost = _STARTING * ("numba" not in sys.modules) + (_LOADING if self._cached else building)
        return self.seconds_in_python + expected > cost

    @property
    def _globals(self) -> dict[str, Any]:
        return dict(next(iter(self.functions.values())).__globals__)

    @functools.cached_property
    def _cached(self) -> bool:
        """A guess that needs no import of numba."""
        source = Path(next(iter(self.functions.values())).__code__.co_filename)
        chosen, pattern = os.environ.get("NUMBA_CACHE_DIR"), f"{source.stem}.*.nbi"
        found = Path(chosen).glob(f"*/{pattern}") if chosen else source.parent.glob(f"*/{pattern}")
        return any(index.stat().st_mtime >= source.stat().st_mtime for index in found)

    @functools.cached_property
    def _dispatchers(self) -> dict[str, Any]:
        """A copy of the module's globals, in which the kernels see one another compiled."""
        import numba

        namespace = dict(self._globals, lanes=range)
        for name, function in self.functions.items():
            copy = types.FunctionType(function.__code__, namespace, name, function.__defaults__)
            namespace[name] = numba.njit(**_OPTIONS)(copy)
            # With no folder to write to, as in a read-only container, each process compiles afresh.
            with contextlib.suppress(RuntimeError, AttributeError):
                namespace[name].enable_caching()
        return namespace

    def compile(self, name: str) -> Any:
        """Compile one kernel for exactly its declared types."""
        import numba
        from numba.core import event

        def numba_type(declared: _Array | str) -> Any:
            if isinstance(declared, str):
                return getattr(numba, declared)
            ndim, dtype, readonly = declared
            return numba.types.Array(getattr(numba, dtype), ndim, "C", readonly=readonly)

        class Notice(event.Listener):
            def on_start(self, happening: event.Event) -> None:
                _explain_the_pause()

            def on_end(self, happening: event.Event) -> None:
                pass

        dispatcher = self._dispatchers[name]
        if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            with event.install_listener("numba:compile", Notice()):
                dispatcher.compile(tuple(map(numba_type, self.signatures[name])))
            dispatcher.disable_compile()
        self.compiled[name] = dispatcher
        return dispatcher


@functools.cache
def _explain_the_pause() -> None:
    """Once, and only to a person: on a terminal or in a notebook."""
    if sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules):
        print("momentlab: compiling for heavy work, which takes some seconds once", file=sys.stderr)


_MODULES: dict[str, _Module] = {}


def kernel(*signature: _Array | str) -> Callable[[Callable[..., Any]], Any]:
    """Mark a kernel. One that Python code calls declares its arguments' types; a helper, none."""

    def mark(function: Callable[..., Any]) -> Any:
        module, name = _MODULES.setdefault(function.__module__, _Module()), function.__name__
        module.functions[name] = function
        if not signature:
            return function
        module.signatures[name] = signature
        return functools.wraps(function)(lambda *arguments: module.call(name, arguments))

    return mark


@contextlib.contextmanager
def worth_compiling(function: Any, *arrays: Any) -> Iterator[bool]:
    """Whether to call a kernel on these arrays, if NumPy has another way to its result.

    If not, the time that the other way takes inside the ``with`` counts towards compiling.
    """
    module = _MODULES[function.__module__]
    before, started = module.seconds_in_python, time.thread_time()
    yield module.should_compile(arrays)
    # The other way may ask again, and its time must not count twice.
    module.seconds_in_python = before + time.thread_time() - started


def compile_all() -> None:
    """Compile every kernel that has been imported, which fills numba's cache."""
    for module in _MODULES.values():
        for name in module.signatures.keys() - module.compiled.keys():
            module.compile(name)
