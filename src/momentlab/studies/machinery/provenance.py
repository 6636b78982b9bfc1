"""What a run was made from, and what it cost."""

import contextlib
import importlib.metadata
import json
import os
import platform
import subprocess
from pathlib import Path
from typing import Any

from momentlab import __version__
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.machinery.files import read_json, write_json

FORMAT_VERSION = 1


def _output(*command: str) -> str | None:
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    return None


def source_commit() -> dict[str, Any]:
    """The commit: of this checkout, of this unpacked archive, or that pip installed."""
    # A repository further up is someone else's.
    if Path(".git").exists() and Path("src/momentlab").is_dir():
        changed = _output("git", "status", "--porcelain")
        return {"commit": _output("git", "rev-parse", "HEAD"), "modified": bool(changed)}
    if Path("MANIFEST.json").is_file():
        return {"commit": read_json(Path("MANIFEST.json")).get("commit"), "modified": None}
    origin = importlib.metadata.distribution("momentlab").read_text("direct_url.json") or "{}"
    return {"commit": json.loads(origin).get("vcs_info", {}).get("commit_id"), "modified": None}


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _rules(results: Path, experiments: list[str]) -> dict[str, Any]:
    """Time and memory by rule, from the record that each job leaves beside its log."""
    chunks = {name: Experiment(results, name).design["chunks"] for name in experiments}
    jobs: dict[str, list[dict[str, Any]]] = {}
    for job in map(read_json, sorted((results / "logs").rglob("[!.]*.json"))):
        current = job["chunk"] is None or job["chunk"] in chunks.get(job["experiment"], ())
        if current and not job["rule"].startswith(("provenance", "archive", "wheels")):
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
    packages = {found.name.lower(): found.version for found in importlib.metadata.distributions()}
    write_json(
        results / "provenance.json",
        {
            "format_version": FORMAT_VERSION,
            "momentlab": __version__,
            **source_commit(),
            "python": platform.python_version(),
            "r": _output("Rscript", "-e", "cat(format(getRversion()))"),
            "block_length_backend": "+".join(sorted({key["backend"] for key in keys})),
            "block_length_source": " and ".join(sorted({key["source"] for key in keys})),
            "machine": {
                "system": f"{platform.system()} {platform.machine()}",
                "processor": _processor(),
                "cores": os.cpu_count(),
            },
            "rules": _rules(results, experiments),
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
