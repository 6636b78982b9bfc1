"""Which files make up the project's source. No git is needed to tell."""

from pathlib import Path

from momentlab.core.errors import InputError

_FILES = (
    "README.md",
    "LICENSE",
    "CITATION.cff",
    "Makefile",
    "Snakefile",
    "pyproject.toml",
    "CONTRIBUTING.md",
    ".gitignore",
    ".ci/run",
)
_FOLDERS = (
    "src",
    "workflow",
    "profiles",
    "envs",
    "notebooks",
    "paper",
    "tests",
    "docs",
    "benchmarks",
    "r",
    ".github",
)


def source_files(root: Path = Path()) -> list[Path]:
    """Every source file, relative to ``root``, without caches and hidden files."""
    if not (root / "src" / "momentlab").is_dir():
        raise InputError("An archive needs the whole source. Make it in a clone of the project.")
    found = [root / name for name in _FILES]
    for folder in _FOLDERS:
        for path in (root / folder).rglob("*"):
            parts = path.relative_to(root / folder).parts
            if not any(part.startswith((".", "__pycache__")) for part in parts):
                found.append(path)
    return sorted(path.relative_to(root) for path in found if path.is_file())
