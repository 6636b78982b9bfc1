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
    ".ci/run",
)
_FOLDERS = ("src", "workflow", "envs", "notebooks", "paper", "tests", "docs", "benchmarks")


def source_files(root: Path = Path()) -> list[Path]:
    """Every source file, relative to ``root``, without caches and hidden files."""
    if not (root / "src" / "momentlab").is_dir():
        raise InputError("An archive needs the whole source. Make it in a clone of the project.")
    found = [path.relative_to(root) for name in _FOLDERS for path in (root / name).rglob("*")]
    kept = [p for p in found if not any(part.startswith((".", "__pycache__")) for part in p.parts)]
    return sorted([*map(Path, _FILES), *(path for path in kept if (root / path).is_file())])
