"""The source files that a job runs, so that editing one reruns exactly what depends on it."""

import ast
import contextlib
import functools
import importlib.util
import py_compile
from collections.abc import Iterator
from pathlib import Path

from momentlab.studies.aliases import ALIASES
from momentlab.studies.machinery.receipts import PACKAGE


def source_of(module: str) -> Path | None:
    """The file of one of this package's modules, or None for any other name."""
    first, *rest = ALIASES.get(module, module).split(".")
    if first != PACKAGE.name:
        return None
    stem = PACKAGE.joinpath(*rest)
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


def _imports(node: ast.AST) -> Iterator[str]:
    """Every name that may be imported at run time, within functions too."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module:
        yield node.module
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        for statement in node.orelse:
            yield from _imports(statement)
    elif not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _imports(child)


@functools.cache
def _direct(path: Path) -> frozenset[Path]:
    """What a file imports, and the packages around it, which Python runs first."""
    packages = [folder / "__init__.py" for folder in path.parents if folder.is_relative_to(PACKAGE)]
    found = map(source_of, _imports(ast.parse(path.read_bytes(), path)))
    return frozenset([*filter(None, found), *filter(Path.is_file, packages)])


def sources(module: str) -> list[Path]:
    """The file of ``module`` and of everything in this package that it imports, at any depth."""
    start = source_of(module)
    if start is None:
        raise ModuleNotFoundError(f"No module named {module!r}")
    seen, waiting = {start}, [start]
    while waiting:
        new = _direct(waiting.pop()) - seen
        seen |= new
        waiting += new
    return sorted(seen)


def check_bytecode_by_content() -> None:
    """Have Python check this package's cached bytecode against the source's hash (PEP 552).

    By default it checks the date and the size, so an edit that kept both would run the old code.
    """
    checked_hash = (0b11).to_bytes(4, "little")
    for path in PACKAGE.rglob("*.py"):
        cached = Path(importlib.util.cache_from_source(str(path)))
        # There may be no bytecode yet, or a package that cannot be written to, or edited.
        with contextlib.suppress(OSError):
            if cached.read_bytes()[4:8] != checked_hash:
                mode = py_compile.PycInvalidationMode.CHECKED_HASH
                py_compile.compile(str(path), invalidation_mode=mode, quiet=2)
