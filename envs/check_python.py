"""Say at once if the lock cannot, or may not, install with this Python on this machine."""

import platform
import sys

# The README names these and no others. `make check-lock` resolves the lock for each pair.
PYTHONS = ["3.11", "3.12", "3.13"]
# By system and processor, uv's name for the platform.
PLATFORMS = {
    ("Linux", "x86_64"): "x86_64-manylinux_2_28",
    ("Linux", "aarch64"): "aarch64-manylinux_2_28",
    ("Darwin", "arm64"): "aarch64-apple-darwin",
}
MACOS = "14.0"

if __name__ == "__main__":
    python = ".".join(map(str, sys.version_info[:2]))
    machine = platform.system(), platform.machine()
    remedy = f"Use Python {PYTHONS[0]} to {PYTHONS[-1]}: make PYTHON=python{PYTHONS[-1]}"
    if sys.version_info[:2] < tuple(map(int, PYTHONS[0].split("."))):
        sys.exit(f"Python {python} is too old. {remedy}")
    if python not in PYTHONS:
        print(f"With Python {python}, some packages need a C compiler. If that fails: {remedy}")
    if machine not in PLATFORMS:
        print(f"Some packages have no wheel for {' '.join(machine)}, so the install may fail.")
