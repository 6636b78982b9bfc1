"""Laying out the workflow's files in a user's folder, and upgrading those that are unedited."""

from collections.abc import Iterator
from pathlib import Path

from momentlab.core.errors import InputError
from momentlab.studies.machinery.files import atomic, checksum, read_json, write_json

# What the workflow needs beside the package. pyproject.toml puts the same into the wheel.
PARTS = ("Snakefile", "workflow", "profiles", "notebooks", "paper", "envs")
# The SHA-256 of each file as it was laid out. One that still has it is unedited.
RECORD = Path("workflow/.laid-out.json")
# Release 0.1.0 wrote no record. This is the one that it would have written.
_FIRST_RECORD = Path(__file__).with_name("laid-out-0.1.0.json")


def _template() -> dict[str, bytes]:
    """This release's files: inside an installed package, or around an editable one."""
    package = Path(__file__).resolve().parents[2]
    root = package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]
    paths = [path for part in PARTS for path in (root / part, *(root / part).rglob("*"))]
    names = [path.relative_to(root) for path in sorted(paths) if path.is_file()]
    shown = [name for name in names if not any(p.startswith((".", "__")) for p in name.parts)]
    return {name.as_posix(): (root / name).read_bytes() for name in shown}


def _record(folder: Path) -> dict[str, str]:
    """Without a readable record, only the files of 0.1.0 are known to be unedited."""
    try:
        sums = dict(read_json(folder / RECORD))
    except (OSError, ValueError, TypeError):
        return dict(read_json(_FIRST_RECORD))
    return {name: digest for name, digest in sums.items() if _is_ours(Path(name))}


def _is_ours(name: Path) -> bool:
    return bool(name.parts) and name.parts[0] in PARTS and ".." not in name.parts


def _write(path: Path, content: bytes) -> None:
    with atomic(path) as partial:
        partial.write_bytes(content)


def _check(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new or empty folder.")
    ours = (folder / RECORD).is_file() or (folder / "workflow/config/crudu2009.yaml").is_file()
    if folder.is_dir() and not ours and any(folder.iterdir()):
        raise InputError(f"{folder} holds other files. Name a new or empty folder.")


def lay_out(folder: Path) -> Iterator[str]:
    """Bring ``folder`` up to this release, except for edited files. Yields what a user should know.

    Where the user and the release have both changed a file, the release's goes beside it as
    ``NAME.new``.
    """
    _check(folder)
    template, before = _template(), _record(folder)
    if not (folder / RECORD).exists():
        # First, so that the folder is known as ours even if this is interrupted.
        write_json(folder / RECORD, before)
    updated = 0
    for name, content in template.items():
        path = folder / name
        present = checksum(path.read_bytes()) if path.exists() else None
        if present == checksum(content):
            continue
        if present in (None, before.get(name)):
            _write(path, content)
            updated += present is not None
        elif before.get(name) == checksum(content):
            yield f"keeping {path}, which you have edited"
        else:
            _write(path.with_name(f"{path.name}.new"), content)
            yield f"keeping {path}, which you have edited; this release's is {path.name}.new"
    for name in before.keys() - template.keys():
        path = folder / name
        if path.is_file() and checksum(path.read_bytes()) == before[name]:
            path.unlink()
    write_json(folder / RECORD, {name: checksum(content) for name, content in template.items()})
    if updated:
        yield f"updated {updated} files that you had not edited"
