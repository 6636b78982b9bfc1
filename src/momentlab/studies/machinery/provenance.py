"""What a run was made from, and what it cost."""

import contextlib
import importlib.metadata
import json
import os
import platform
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from momentlab import __version__
from momentlab.blocklength.r_installation import find_r
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.machinery.files import read_json, write_json

FORMAT_VERSION = 1
_JOB_KEYS = {"rule", "experiment", "chunk", "seconds", "cpu_seconds", "peak_mb"}
# Rules that are no part of rebuilding the results.
_NOT_COUNTED = ("provenance", "archive", "wheels", "coverage", "other_seed")


def _output(*command: str) -> str | None:
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    return None


def source_commit() -> dict[str, Any]:
    """The commit: of this checkout, of this unpacked archive, or that pip installed."""
    # A repository further up is someone else's.
    if Path(".git").exists() and Path("src/momentlab").is_dir():
        changed = _output("git", "--no-optional-locks", "status", "--porcelain")
        return {"commit": _output("git", "rev-parse", "HEAD"), "modified": bool(changed)}
    commit = None
    with contextlib.suppress(OSError, ValueError, KeyError, ModuleNotFoundError):
        if Path("MANIFEST.json").is_file():
            commit = read_json(Path("MANIFEST.json"))["commit"]
        else:
            origin = importlib.metadata.distribution("momentlab").read_text("direct_url.json")
            commit = json.loads(origin or "{}")["vcs_info"]["commit_id"]
    return {"commit": commit, "modified": None}


def _operating_system() -> str:
    if platform.system() == "Darwin":
        return f"macOS {platform.mac_ver()[0]}"
    with contextlib.suppress(OSError):
        return platform.freedesktop_os_release()["PRETTY_NAME"]
    return f"{platform.system()} {platform.release()}"


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _job_records(results: Path) -> Iterator[dict[str, Any]]:
    """The record that each job leaves beside its log, where it can be read."""
    for path in sorted((results / "logs").rglob("[!.]*.json")):
        with contextlib.suppress(OSError, ValueError):
            record = read_json(path)
            if isinstance(record, dict) and record.keys() >= _JOB_KEYS:
                yield record


def _current_jobs(results: Path, experiments: list[str]) -> list[dict[str, Any]]:
    """The records of the jobs that made the present results."""
    chunks = {name: Experiment(results, name).design["chunks"] for name in experiments}
    return [
        job
        for job in _job_records(results)
        if (job["chunk"] is None or job["chunk"] in chunks.get(job["experiment"], ()))
        and not job["rule"].startswith(_NOT_COUNTED)
    ]


def wall_seconds(jobs: list[dict[str, Any]]) -> float:
    """The time during which any job ran. A pause before a run was resumed does not count."""
    spans = [(j["finished"] - j["seconds"], j["finished"]) for j in jobs if "finished" in j]
    total, reached = 0.0, 0.0
    for start, end in sorted(spans):
        total += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return round(total, 2)


def _rules(records: list[dict[str, Any]]) -> dict[str, Any]:
    """Time and memory by rule."""
    jobs: dict[str, list[dict[str, Any]]] = {}
    for job in records:
        jobs.setdefault(job["rule"], []).append(job)
    return {
        rule: {
            "jobs": len(runs),
            "seconds": round(sum(run["seconds"] for run in runs), 2),
            "cpu_seconds": round(sum(run["cpu_seconds"] for run in runs), 2),
            "peak_mb": max(run["peak_mb"] for run in runs),
        }
        for rule, runs in jobs.items()
    }


def record(results: Path, config: dict[str, Any], experiments: list[str]) -> None:
    """Write ``provenance.json``."""
    chunks = Experiment(results, "crudu2010").chunks
    keys = [next(chunk.cells("block_lengths", []))[0] for chunk in chunks]
    # A half-removed package has no name. Where two have one name, the first is imported.
    installed = [found.metadata for found in importlib.metadata.distributions()]
    packages = {p["Name"].lower(): p["Version"] for p in reversed(installed) if p and "Name" in p}
    r, jobs = find_r(), _current_jobs(results, experiments)
    write_json(
        results / "provenance.json",
        {
            "format_version": FORMAT_VERSION,
            "momentlab": __version__,
            **source_commit(),
            "python": platform.python_version(),
            "r": r.version if r else None,
            "block_length_backend": "+".join(sorted({key["backend"] for key in keys})),
            "block_length_source": " and ".join(sorted({key["source"] for key in keys})),
            "machine": {
                "system": f"{platform.system()} {platform.machine()}",
                "operating_system": _operating_system(),
                "processor": _processor(),
                "cores": os.cpu_count(),
            },
            "wall_seconds": wall_seconds(jobs),
            "rules": _rules(jobs),
            "experiments": {
                name: {
                    key: Experiment(results, name).design[key] for key in ("seed", "replications")
                }
                for name in experiments
            },
            "config": config,
            "packages": dict(sorted(packages.items())),
        },
    )
