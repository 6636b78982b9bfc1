"""Letting a run resume, with no extra flag, after the last one was killed.

Snakemake's lock files, and its markers of unfinished outputs, outlive a killed run. Every run also
holds a shared lock of the operating system, which dies with it: if nobody holds one, the files
are stale. That proves nothing about other hosts, since some network file systems lock per node,
nor about jobs on a cluster, which outlive the run that sent them.
"""

import base64
import contextlib
import fcntl
import json
import os
import shutil
import socket
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from momentlab.studies.machinery.hooks import around_execution


class Unfinished(NamedTuple):
    """An output whose job started and did not end."""

    marker: Path
    output: str
    cluster_job: str | None


def recover(state: Path) -> None:
    """From a Snakefile: have a real run first clear what a killed one left in ``state``."""
    around_execution(lambda workflow: recovered(state))
    around_execution(_planning_to_redo, dry_run=True)


@contextlib.contextmanager
def _planning_to_redo(workflow: Any) -> Iterator[None]:
    """A dry run lists the unfinished jobs among those to run, where it would stop at them."""
    workflow.dag_settings.force_incomplete = True
    yield


@contextlib.contextmanager
def recovered(state: Path) -> Iterator[None]:
    """Clear what is stale in Snakemake's ``state`` folder, and mark this run as live."""
    # Beside Snakemake's locks, so that --unlock removes it with them.
    signature = state / "locks" / f"{socket.gethostname()}.{os.getpid()}.host"
    with contextlib.ExitStack() as stack:
        # Some network file systems have no such locks. Snakemake then asks what to do.
        with contextlib.suppress(OSError):
            state.mkdir(exist_ok=True)
            running = stack.enter_context((state / "running").open("a+"))
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(running, fcntl.LOCK_EX | fcntl.LOCK_NB)
                _clear(state)
            fcntl.flock(running, fcntl.LOCK_SH)
        with contextlib.suppress(OSError):
            signature.parent.mkdir(exist_ok=True)
            signature.touch()
            stack.callback(signature.unlink, missing_ok=True)
        yield


def _clear(state: Path) -> None:
    """Delete the locks and, as --rerun-incomplete would, the outputs of unfinished jobs."""
    locks = state / "locks"
    hosts = {path.name.rsplit(".", 2)[0] for path in locks.glob("*.host")} - {socket.gethostname()}
    if hosts and any(locks.glob("*.lock")):
        _say(f"A run on {', '.join(sorted(hosts))} holds the locks", "snakemake --unlock")
        return

    unfinished = list(_unfinished(state / "incomplete"))
    for marker, output, cluster_job in unfinished:
        if cluster_job is None:
            # An output that is a folder stays marked, and Snakemake asks what to do.
            with contextlib.suppress(OSError):
                Path(output).unlink(missing_ok=True)
                marker.unlink()

    locked = {line for path in locks.glob("*.lock") for line in path.read_text().splitlines()}
    sent = sorted({job for _, output, job in unfinished if job is not None and output in locked})
    if sent:
        jobs = ", ".join(sent[:5]) + (f" and {len(sent) - 5} more" if len(sent) > 5 else "")
        remedy = "snakemake --unlock, and then add --rerun-incomplete to your command"
        _say(f"Jobs sent to a cluster ({jobs}) may still be writing", remedy)
    else:
        shutil.rmtree(locks, ignore_errors=True)


def _unfinished(markers: Path) -> Iterator[Unfinished]:
    """Each marker's name is its output's path in base 64, cut into folders if it is long."""
    for marker in filter(Path.is_file, markers.rglob("*")):
        encoded = "".join(part.removeprefix("@") for part in marker.relative_to(markers).parts)
        try:
            output = base64.urlsafe_b64decode(encoded).decode()
            job = json.loads(marker.read_text() or "{}").get("external_jobid")
        except ValueError:
            continue
        yield Unfinished(marker, output, None if job is None else str(job))


def _say(reason: str, remedy: str) -> None:
    print(f"{reason}, so the locks stay. Once that has ended, run {remedy}.", file=sys.stderr)
