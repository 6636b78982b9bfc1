"""Compile bytecode and the workflow's kernels once, on every core, so that no job pays for them.

pip would compile on one core, and the packages' own tests too. Kernels that the workflow does not
use are left until some work needs them.
"""

import compileall
import importlib
import os
import re
import sys
import sysconfig
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from momentlab.studies.machinery.sources import PACKAGE, sources

# Each worker holds about 300 MB.
MAX_WORKERS = 6
sys.dont_write_bytecode = False


def module_name(path: Path) -> str:
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


def workflow_kernels() -> list[Path]:
    """Longest first, so that the workers end together."""
    used = {p for study in (PACKAGE / "studies").rglob("*.py") for p in sources(module_name(study))}
    return sorted((p for p in used if p.stem.endswith("_kernel")), key=os.path.getsize)[::-1]


def compile_kernels(path: Path) -> None:
    from momentlab.numerics.compiled import compile_all

    importlib.import_module(module_name(path))
    compile_all()


def compile_bytecode(path: Path) -> None:
    """A file that does not compile is passed over, as pip would."""
    warnings.simplefilter("ignore")
    if path.is_dir():
        compileall.compile_dir(path, quiet=2, rx=re.compile(f"{re.escape(str(path))}.*/tests/"))
    else:
        compileall.compile_file(path, quiet=2)


def list_fonts() -> None:
    """matplotlib's first import builds its list of fonts."""
    importlib.import_module("matplotlib.font_manager")


if __name__ == "__main__":
    installed = Path(sysconfig.get_path("purelib")).iterdir()
    with ProcessPoolExecutor(min(os.cpu_count() or 1, MAX_WORKERS)) as pool:
        tasks = [pool.submit(compile_kernels, path) for path in workflow_kernels()]
        tasks += [pool.submit(compile_bytecode, path) for path in (PACKAGE, *installed)]
        for task in [*tasks, pool.submit(list_fonts)]:
            task.result()
