"""The environment that the workflow's jobs inherit."""

import importlib.util
import os
import sys
from pathlib import Path

from momentlab.studies.machinery.receipts import content

# Where libraries keep caches and settings, and the folder under the home that they use otherwise.
_FOLDERS = {"XDG_CACHE_HOME": ".cache", "MPLCONFIGDIR": ".config"}
# By default glibc hands each large temporary array back, and the system then clears it anew.
_MALLOC = {"MALLOC_MMAP_THRESHOLD_": 1 << 25, "MALLOC_TRIM_THRESHOLD_": 1 << 27}


def _is_writable(folder: Path) -> bool:
    """Whether it can be written to, or be made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def prepare_environment(state: Path) -> None:
    """Give jobs this Python, activated or not, and caches in ``state`` if the home is read-only."""
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    for name, size in _MALLOC.items():
        os.environ.setdefault(name, str(size))
    for name, default in _FOLDERS.items():
        if not _is_writable(Path(os.environ.get(name) or os.path.expanduser(f"~/{default}"))):  # noqa: PTH111
            os.environ[name] = str(state.absolute() / "cache")


def np_folder(backend: str) -> str:
    """Where R's np is and which build, if this block-length backend would reach it through rpy2."""
    if backend == "native" or not importlib.util.find_spec("rpy2"):
        return ""
    from momentlab.blocklength.r_installation import find_r

    r = find_r()
    return f"{r.np} {content(f'{r.np}/DESCRIPTION')} in R {r.version}" if r and r.np else ""
