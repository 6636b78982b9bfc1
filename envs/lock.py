"""Write the lock files, or check that they install on every supported platform. Needs uv."""

import argparse
import itertools
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from check_python import MACOS, PLATFORMS, PYTHONS

# What a replicator installs. Each file of tools holds only what it adds to this one.
BASE = Path("envs/requirements.txt")
BASE_EXTRAS = ["workflow", "build"]
TOOLS = {extra: Path(f"envs/requirements-{extra}.txt") for extra in ("dev", "docs", "jupyter")}

# The library's dependencies at their lower bounds, with what the tests add: `make test-oldest`.
OLDEST = Path("envs/requirements-oldest.txt")
TEST_TOOLS = [
    "editables", "hatchling", "hypothesis", "jsonschema", "linearmodels", "openpyxl", "polars",
    "pytest", "pytest-xdist", "pyyaml", "typst",
]  # fmt: skip

# Pure Python, and published only as source.
SOURCE_ONLY = ["connection-pool"]

# The header would record the package index.
COMPILE = [sys.executable, "-m", "uv", "pip", "compile", "--no-header", "--no-annotate", "--quiet"]


def entries(text: str) -> list[str]:
    """Each requirement with its hashes."""
    return re.findall(r"^\w.*\n(?: .*\n)*", text, re.MULTILINE)


def resolve(extras: list[str], pins: str, *options: str) -> str:
    """The lock of these extras. uv keeps the versions that its output file has already."""
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "requirements.txt")
        output.write_text(pins)
        command = [*COMPILE, "pyproject.toml", *(f"--extra={extra}" for extra in extras)]
        command += ["--universal", "--python-version", PYTHONS[0], "--generate-hashes", *options]
        subprocess.run([*command, "--output-file", output], check=True)
        return output.read_text()


def write(options: list[str]) -> None:
    """Resolve everything together, so that all the files fit into one environment."""
    old = "".join(path.read_text() for path in (BASE, *TOOLS.values()) if path.exists())
    pins = resolve([*BASE_EXTRAS, *TOOLS], old, *options)
    BASE.write_text(resolve(BASE_EXTRAS, pins))
    base = entries(BASE.read_text())
    for extra, path in TOOLS.items():
        whole = entries(resolve([*BASE_EXTRAS, extra], pins))
        path.write_text("".join(entry for entry in whole if entry not in base))


def lower_bounds() -> list[str]:
    """Each of the library's dependencies, pinned to the oldest version that it allows."""
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def write_oldest(options: list[str]) -> None:
    """For the oldest Python alone, since old releases have no wheels for later ones."""
    command = [*COMPILE, "-", "--python-version", PYTHONS[0], "--generate-hashes", *options]
    wanted = "\n".join([*lower_bounds(), *TEST_TOOLS])
    subprocess.run([*command, "--output-file", OLDEST], input=wanted, text=True, check=True)


def oldest_is_current() -> bool:
    """Whether that lock has today's lower bounds."""
    pinned = {re.sub(r"(\.0)+$", "", entry.split()[0]) for entry in entries(OLDEST.read_text())}
    if absent := [pin for pin in lower_bounds() if re.sub(r"(\.0)+$", "", pin) not in pinned]:
        print(f"Not in {OLDEST}: {', '.join(absent)}. Run `make lock`.")
    return not absent


def installs(python: str, platform: str) -> bool:
    """Whether the pins satisfy pyproject.toml there, with a wheel of all that needs a compiler."""
    locks = [BASE, *TOOLS.values()]
    command = [*COMPILE, "pyproject.toml", *(f"--extra={e}" for e in (*BASE_EXTRAS, *TOOLS))]
    command += [f"--constraint={path}" for path in locks]
    command += ["--python-version", python, "--python-platform", platform, "--only-binary=:all:"]
    command += [f"--no-binary={name}" for name in SOURCE_ONLY]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": MACOS}
    found = subprocess.run(command, stdout=subprocess.PIPE, text=True, env=environment)
    pinned = {entry.split()[0] for path in locks for entry in entries(path.read_text())}
    if unlocked := sorted(set(found.stdout.split()) - pinned):
        print(f"Not in the lock: {', '.join(unlocked)}. Run `make lock`.")
    good = found.returncode == 0 and not unlocked
    print(f"Python {python} on {platform}: {'ok' if good else 'FAILED'}", flush=True)
    return good


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to uv.")
    parser.add_argument("--check", action="store_true", help="write nothing")
    args, options = parser.parse_known_args()
    if args.check:
        pairs = itertools.product(PYTHONS, PLATFORMS.values())
        return sum(not installs(*pair) for pair in pairs) + (not oldest_is_current())
    write(options)
    write_oldest(options)
    return 0


if __name__ == "__main__":
    sys.exit(main())
