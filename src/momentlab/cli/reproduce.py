"""``momentlab reproduce``."""

import argparse
import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

from momentlab.cli.output import tell
from momentlab.core.errors import BackendError, InputError

# What the workflow needs beside the package. pyproject.toml puts the same into the wheel.
PARTS = ("Snakefile", "workflow", "notebooks", "paper", "envs")
_NEEDS = ("snakemake", "papermill", "ipykernel", "nbconvert", "typst")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="a new or empty folder, or one made here before")
    add("--cores", type=int, default=8, metavar="N", help="jobs to run at once (default: 8)")
    add("--quick", action="store_true", help="use a hundredth of the replications")
    add("--no-run", action="store_true", help="only lay out the files")


def _template() -> Path:
    """The workflow's files: inside an installed package, or around an editable one."""
    package = Path(__file__).resolve().parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def lay_out(folder: Path) -> None:
    """Copy the workflow's files. Those that are there already, perhaps edited, are kept."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new or empty folder.")
    ours = (folder / "workflow" / "config" / "crudu2009.yaml").is_file()
    if folder.is_dir() and not ours and any(folder.iterdir()):
        raise InputError(f"{folder} holds other files. Name a new or empty folder.")
    template = _template()
    for part in PARTS:
        for source in (template / part, *(template / part).rglob("*")):
            name = source.relative_to(template)
            if not source.is_file() or any(p.startswith((".", "__")) for p in name.parts):
                continue
            if not (folder / name).exists():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, folder / name)
            elif (folder / name).read_bytes() != source.read_bytes():
                tell(f"keeping {folder / name}, which differs from this release's")


def run(args: argparse.Namespace) -> int:
    if args.cores < 1:
        raise InputError("--cores must be at least 1.")
    missing = [name for name in _NEEDS if importlib.util.find_spec(name) is None]
    if missing and not args.no_run:
        raise BackendError(
            f"The workflow needs {', '.join(missing)}. Install momentlab with its workflow extra: "
            'pip install ".[workflow]" in a clone, or pip install "FILE.whl[workflow]".'
        )
    lay_out(args.folder)
    if args.no_run:
        return 0
    command = [sys.executable, "-m", "snakemake", "--cores", str(args.cores)]
    if args.quick:
        command += ["--configfile", "workflow/config/quick.yaml"]
    if subprocess.call(command, cwd=args.folder):
        tell("error: The workflow failed; see the messages above. Run this again to resume.")
        return 1
    tell(
        f"the report is {args.folder / 'results' / ('quick' if args.quick else '') / 'report.pdf'}"
    )
    return 0
