"""Letting a run resume, with no extra flag, after the last one was killed."""

import base64
import contextlib
import fcntl
import os
import shutil
from pathlib import Path


def recover(state: Path) -> None:
    """Clear what a killed run left in Snakemake's ``state`` folder, unless a run is live.

    Snakemake's lock files outlive a killed run. Every run also holds a shared lock of the
    operating system, which dies with it: if nobody holds one, the files are stale.
    """
    state.mkdir(exist_ok=True)
    # Left open on purpose, until this process ends.
    descriptor = os.open(state / "running", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(state / "locks", ignore_errors=True)
            _discard_unfinished(state / "incomplete")
        fcntl.flock(descriptor, fcntl.LOCK_SH)
    except OSError:
        # Some network file systems have no such locks. Snakemake then asks what to do.
        os.close(descriptor)


def _discard_unfinished(markers: Path) -> None:
    """Delete the outputs of unfinished jobs, as --rerun-incomplete would.

    A Snakefile cannot set that flag. Each marker's name is its output's path in base 64.
    """
    for marker in [path for path in markers.rglob("*") if path.is_file()]:
        encoded = "".join(part.removeprefix("@") for part in marker.relative_to(markers).parts)
        with contextlib.suppress(ValueError, OSError):
            Path(base64.urlsafe_b64decode(encoded).decode()).unlink(missing_ok=True)
            marker.unlink()
