"""Storing a design. Every result depends on this file's imports, so it has almost none."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from momentlab.studies.machinery.files import write_json


def write_design(results: Path, name: str, design: Mapping[str, Any]) -> None:
    """Store a resolved design where the jobs and notebooks read it."""
    write_json(results / "designs" / f"{name}.json", design)
