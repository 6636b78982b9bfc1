"""Letting a run resume after the last one was killed."""

import fcntl
import os
import shutil
from pathlib import Path


def release_stale_locks(state: Path) -> None:
    """Remove Snakemake's lock files from ``state``, unless a live run holds them.

    Those files outlive a killed run. Every run also holds a shared lock of the operating
    system, which dies with it: if nobody holds one, the files are stale.
    """
    state.mkdir(exist_ok=True)
    # Left open on purpose, until this process ends.
    descriptor = os.open(state / "running", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(state / "locks", ignore_errors=True)
        except BlockingIOError:
            pass
        fcntl.flock(descriptor, fcntl.LOCK_SH)
    except OSError:
        # Some network file systems have no such locks. Snakemake's own then decide.
        os.close(descriptor)
