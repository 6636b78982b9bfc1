"""``MANIFEST.json``: the archive's format version and every file's SHA-256."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from momentlab.core.errors import InputError
from momentlab.studies.machinery.files import checksum, read_json

NAME = "MANIFEST.json"
FORMAT_VERSION = 1


def build(files: Mapping[str, Path | bytes], commit: str | None) -> dict[str, Any]:
    """The manifest of these files."""
    sums = {name: checksum(files[name]) for name in sorted(files)}
    return {"format_version": FORMAT_VERSION, "commit": commit, "sha256": sums}


def read(root: Path) -> dict[str, str]:
    """The checksums of an unpacked archive, by path."""
    if not (root / NAME).is_file():
        raise InputError(
            f"There is no {NAME} here. Run `make archive`, unpack the file in results/archive/ "
            "somewhere else, and run `make verify` there."
        )
    try:
        manifest = read_json(root / NAME)
        version, sums = int(manifest["format_version"]), dict(manifest["sha256"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{NAME} is damaged. Unpack the archive again.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{NAME} has format version {version}, but this release reads up to {FORMAT_VERSION}. "
            "Use the code that came in the archive."
        )
    return sums


def faults(root: Path, sums: Mapping[str, str]) -> Iterator[str]:
    """A line for each file that is missing or has changed."""
    for name, expected in sums.items():
        if not (root / name).is_file():
            yield f"{name}: missing"
        elif checksum(root / name) != expected:
            yield f"{name}: the checksum differs"
