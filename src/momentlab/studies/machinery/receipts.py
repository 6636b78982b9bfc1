"""A job's receipt: the checksums of all that it read and wrote, which show whether it is current.

Receipts lie beside the results, under ``receipts/``, so that they are copied with them.
"""

import functools
import importlib.metadata
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from momentlab.studies.machinery.files import checksum, read_json, write_json

PACKAGE = Path(__file__).resolve().parents[2]
# The libraries whose upgrade can change a number or a page.
LIBRARIES = (
    "arch", "matplotlib", "numba", "numpy", "pandas", "rpy2", "scipy", "statsmodels", "typst",
)  # fmt: skip
_noted: set[Path] = set()


def note_use(*paths: Path) -> None:
    """Record that the running job depends on these files, whether or not its rule says so."""
    _noted.update(paths)


def receipt_path(results: Path, log: Path) -> Path:
    """Where the job with this log keeps its receipt."""
    return results / "receipts" / log.relative_to(results / "logs").with_suffix(".json")


def content(name: str) -> str | None:
    """The checksum of a file or of a folder's files, or None if it is absent."""
    path = Path(name)
    if path.is_dir():
        parts = [f"{part.name} {content(str(part))}" for part in sorted(path.iterdir())]
        return checksum("\n".join(parts).encode())
    return checksum(path) if path.exists() else None


def short_name(path: Path) -> str:
    """Relative to the project's folder where it lies within, so that the folder can move."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


@functools.cache
def _version(library: str) -> str | None:
    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return None


@dataclass(frozen=True)
class Receipt:
    """What a job was asked, and each file's checksum by name.

    ``inputs`` are those of its rule. ``undeclared`` are the files that it used beyond them.
    """

    arguments: list[str]
    inputs: dict[str, str | None]
    undeclared: dict[str, str | None]
    libraries: dict[str, str | None]
    outputs: dict[str, str | None]

    @classmethod
    def read(cls, path: Path) -> "Receipt | None":
        """None if the file is absent or damaged."""
        try:
            stored = dict(read_json(path))
            arguments = list(stored.pop("arguments"))
            return cls(arguments, **{key: dict(value) for key, value in stored.items()})
        except (OSError, ValueError, TypeError, KeyError):
            return None

    def changes(
        self,
        arguments: Sequence[str],
        inputs: Iterable[str],
        outputs: Iterable[str],
        current: Callable[[str], str | None],
    ) -> Iterator[str]:
        """How the job, as it is asked now, differs. ``current`` gives a file's checksum."""
        if list(arguments) != self.arguments:
            yield "their settings have changed"
        if set(inputs) != set(self.inputs) or set(outputs) != set(self.outputs):
            yield "their rules name other files"
        for library, version in self.libraries.items():
            if _version(library) != version:
                yield f"{library} has changed"
        for name, recorded in (self.inputs | self.undeclared | self.outputs).items():
            if current(name) != recorded:
                yield f"{name} has changed"


def module_files(modules: Mapping[str, object]) -> set[Path]:
    """The files of those modules that are this package's."""
    ours = [module for name, module in modules.items() if name.startswith(PACKAGE.name)]
    return {Path(file).resolve() for module in ours if (file := getattr(module, "__file__", None))}


@contextmanager
def recording(
    path: Path, arguments: list[str], inputs: list[str], outputs: list[str]
) -> Iterator[None]:
    """Write the receipt of the work done within, if it succeeds."""
    path.unlink(missing_ok=True)
    # Taken first: a file that is edited while the job runs must count as changed afterwards.
    source = [short_name(file) for file in PACKAGE.rglob("*.py")]
    before = {name: content(name) for name in {*inputs, *source}}
    yield
    used = set(map(short_name, module_files(dict(sys.modules)) | _noted))
    receipt = Receipt(
        arguments,
        inputs={name: before[name] for name in inputs},
        undeclared={name: before.get(name) or content(name) for name in sorted(used - {*inputs})},
        libraries={name: _version(name) for name in LIBRARIES if name in sys.modules},
        outputs={name: content(name) for name in outputs},
    )
    write_json(path, asdict(receipt))
