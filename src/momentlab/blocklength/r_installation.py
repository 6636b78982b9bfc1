"""Finding an R that works, from a process of its own so that a broken one cannot take ours down."""

import functools
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple


class RInstallation(NamedTuple):
    """R's folder and version, its package libraries, and np's folder or else ``""``."""

    home: str
    version: str
    libraries: tuple[str, ...]
    np: str


# The user's ~/.Rprofile may add libraries, so it runs. It may print too, so answers are marked.
_QUESTION = (
    'cat(paste0("<momentlab>", c(R.home(), format(getRversion()), system.file(package = "np"), '
    '.libPaths()), "</momentlab>"))'
)


def _ask(rscript: str, *options: str) -> RInstallation | None:
    environment = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    try:
        printed = subprocess.run(
            [rscript, *options, "-e", _QUESTION],
            # With no packages to attach, R starts in half the time.
            env=environment | {"R_DEFAULT_PACKAGES": "NULL"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=60,
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return None
    answers = re.findall("<momentlab>(.*?)</momentlab>", os.fsdecode(printed))
    if len(answers) < 4:
        return None
    home, version, np, *libraries = answers
    return RInstallation(home, version, tuple(libraries), np)


@functools.cache
def find_r() -> RInstallation | None:
    """The R under ``R_HOME`` if it works, or else the one on the PATH, or else None."""
    named = [str(Path(home, "bin", "Rscript"))] if (home := os.environ.get("R_HOME")) else []
    for rscript in filter(None, map(shutil.which, [*named, "Rscript"])):
        # An error in ~/.Rprofile stops R.
        if found := _ask(rscript) or _ask(rscript, "--no-init-file"):
            return found
    return None
