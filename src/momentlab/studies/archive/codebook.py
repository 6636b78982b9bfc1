"""The codebook of the archive's Parquet files, from their own columns and paper/codebook.yaml."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

import pyarrow.parquet as pq
import yaml

from momentlab.studies.machinery.experiment import Experiment

MEANINGS = Path("paper/codebook.yaml")
UNDESCRIBED = f"Not described in `{MEANINGS}`"
# More columns of one meaning than this are shown by their pattern.
_LISTED = 4


def _rows(file: Path, meanings: dict[str, str]) -> Iterator[str]:
    groups: dict[tuple[str, str], list[str]] = {}
    for column in pq.read_schema(file):
        pattern = next((p for p in meanings if fnmatchcase(column.name, p)), column.name)
        groups.setdefault((pattern, str(column.type)), []).append(f"`{column.name}`")
    for (pattern, kind), names in groups.items():
        shown = ", ".join(names)
        if len(names) > _LISTED and pattern != "*":
            shown = f"`{pattern}`: {len(names)} columns, from {names[0]} to {names[-1]}"
        yield f"| {shown} | {kind} | {meanings.get(pattern, UNDESCRIBED)} |"


def codebook(results: Path, experiments: list[str]) -> str:
    """A Markdown table for each folder of Parquet files."""
    described = yaml.safe_load(MEANINGS.read_bytes())
    sections = []
    for name in experiments:
        for stage in ("block_lengths", "estimates"):
            file = Experiment(results, name).chunks[0].path(stage)
            if file.exists():
                rows = _rows(file, described["all"] | described.get(f"{stage}/{name}", {}))
                head = f"`results/{stage}/{name}/`\n\n| Column | Type | Meaning |\n|---|---|---|"
                sections.append("\n".join([head, *rows]))
    return "\n\n".join(sections)
