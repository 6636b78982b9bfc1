"""Check an unpacked archive: its checksums, and its numbers against a run from nothing."""

import argparse
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from momentlab.core.errors import MomentlabError
from momentlab.studies.archive import compare, manifest
from momentlab.studies.machinery.files import read_json, write_json, write_text

WORK = Path("verification")


def recompute(cores: str) -> Iterator[str]:
    """Run the archived config into an empty folder. Yields what went wrong."""
    try:
        config = read_json(Path("results/provenance.json"))["config"]
    except (OSError, ValueError, KeyError):
        yield "results/provenance.json: the archived config cannot be read from it"
        return
    # The native code gives np's lengths, so a machine without R can verify any archive.
    backend = "auto" if config["block_length"] == "np" else config["block_length"]
    write_json(
        WORK / "config.json", config | {"results": str(WORK / "results"), "block_length": backend}
    )
    command = [sys.executable, "-m", "snakemake", "--cores", cores]
    with (WORK / "snakemake.log").open("w") as log:
        command += ["--configfile", str(WORK / "config.json")]
        if subprocess.call(command, stdout=log, stderr=subprocess.STDOUT):
            yield f"The workflow failed: see {log.name}"


def compare_all(names: list[str], tolerance: float) -> Iterator[str]:
    """Compare each archived file of numbers that is present. A missing one is reported already."""
    for name in filter(lambda name: Path(name).is_file(), names):
        yield from compare.differences(name, Path(name), WORK / name, tolerance)


def verify(cores: str, tolerance: float) -> list[str]:
    """Print each step and each fault, and return the faults."""
    lines: list[str] = []
    faults: list[str] = []

    def say(line: str) -> None:
        lines.append(line)
        print(line, flush=True)

    def step(title: str, found: Iterator[str]) -> bool:
        say(title)
        before = len(faults)
        for fault in found:
            faults.append(fault)
            say(f"  {fault}")
        return len(faults) == before

    sums = manifest.read(Path())
    shutil.rmtree(WORK, ignore_errors=True)
    step(f"Checking {len(sums)} checksums.", manifest.faults(Path(), sums))
    if step(f"Recomputing everything in {WORK}/results.", recompute(cores)):
        names = list(filter(compare.holds_numbers, sums))
        title = (
            f"Comparing {len(names)} files of numbers, to within {tolerance:g} (1 + |value|), or "
            f"{compare.PER_REPLICATION} times that for single replications."
        )
        step(title, compare_all(names, tolerance))
    say(f"NOT VERIFIED: {len(faults)} fault(s)." if faults else "Verified: everything agrees.")
    write_text(WORK / "verdict.txt", "\n".join(lines) + "\n")
    return faults


def main() -> int:
    """Exit with 0 if the archive is verified, 1 if it differs, and 2 if it cannot be read."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", default="8")
    parser.add_argument("--tolerance", type=float, default=compare.TOLERANCE)
    args = parser.parse_args()
    try:
        return 1 if verify(args.cores, args.tolerance) else 0
    except MomentlabError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
