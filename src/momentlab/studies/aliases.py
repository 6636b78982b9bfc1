"""The short names under which users' experiments, rule files and notebooks import our modules.

``momentlab.studies.table`` is the very module ``momentlab.studies.reporting.table``, and so on.
"""

import importlib
import importlib.abc
import sys
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

_FOLDERS = {
    "crudu": ["location", "mean_estimators", "r_stream"],
    "machinery": [
        "config", "experiment", "files", "job", "monte_carlo", "provenance", "recovery", "sources",
    ],
    "reporting": ["claims", "figure", "notebook", "report", "table", "table_formats", "verdicts"],
}  # fmt: skip
ALIASES = {
    f"momentlab.studies.{name}": f"momentlab.studies.{folder}.{name}"
    for folder, names in _FOLDERS.items()
    for name in names
}


class _Aliases(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, origin=name) if name in ALIASES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(ALIASES[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """What ``python -m NAME`` runs."""
        source = f"import runpy; runpy.run_module({ALIASES[name]!r}, run_name='__main__')"
        return compile(source, name, "exec")


def install() -> None:
    """Let Python find the aliases, after any real module of the same name."""
    sys.meta_path.append(_Aliases())
