"""``momentlab reproduce``."""

import argparse
import importlib.util
import subprocess
import sys
from pathlib import Path

from momentlab.cli.output import tell
from momentlab.core.errors import BackendError, InputError

_NEEDS = ("snakemake", "papermill", "ipykernel", "nbconvert", "typst")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="a new or empty folder, or one made here before")
    add("--cores", type=int, default=8, metavar="N", help="jobs to run at once (default: 8)")
    add("--quick", action="store_true", help="use a hundredth of the replications")
    add("--no-run", action="store_true", help="only lay out the files")


def run(args: argparse.Namespace) -> int:
    from momentlab.studies.machinery.layout import lay_out

    if args.cores < 1:
        raise InputError("--cores must be at least 1.")
    missing = [name for name in _NEEDS if importlib.util.find_spec(name) is None]
    if missing and not args.no_run:
        raise BackendError(
            f"The workflow needs {', '.join(missing)}. Install momentlab with its workflow extra: "
            'pip install ".[workflow]" in a clone, or pip install "FILE.whl[workflow]".'
        )
    try:
        for notice in lay_out(args.folder):
            tell(notice)
    except OSError as error:
        raise InputError(f"Cannot lay out {args.folder}: {error}. Name another folder.") from None
    if args.no_run:
        return 0
    command = [sys.executable, "-m", "snakemake", "--cores", str(args.cores)]
    if args.quick:
        command += ["--configfile", "workflow/config/quick.yaml"]
    if subprocess.call(command, cwd=args.folder):
        tell("error: The workflow failed; see the messages above. Run this again to resume.")
        return 1
    tell(f"the paths above are in {args.folder}")
    return 0
