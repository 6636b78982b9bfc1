"""The source files that a job runs, so that editing one reruns exactly what depends on it."""

import ast
import functools
from collections.abc import Iterator
from pathlib import Path

from momentlab.studies.aliases import ALIASES

PACKAGE = Path(__file__).resolve().parents[2]


def source_of(module: str) -> Path | None:
    """The file of one of this package's modules, or None for any other name."""
    first, *rest = ALIASES.get(module, module).split(".")
    if first != PACKAGE.name or not rest:
        return None
    stem = PACKAGE.joinpath(*rest)
    return next((p for p in (stem.with_suffix(".py"), stem / "__init__.py") if p.is_file()), None)


def _imports(node: ast.AST) -> Iterator[str]:
    """Every name that may be imported, within functions too."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module:
        yield node.module
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _imports(child)


@functools.cache
def _direct(path: Path) -> frozenset[Path]:
    found = map(source_of, _imports(ast.parse(path.read_bytes(), path)))
    return frozenset(filter(None, found))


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
