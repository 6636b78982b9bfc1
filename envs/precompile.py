"""Compile bytecode and kernels once, so that no workflow job pays for them."""

import compileall
import importlib
from pathlib import Path

import momentlab

package = Path(momentlab.__file__).parent
compileall.compile_dir(package, quiet=1)
for path in sorted(package.rglob("*_kernel.py")):
    importlib.import_module(".".join(path.relative_to(package.parent).with_suffix("").parts))
# The first import builds matplotlib's list of fonts.
importlib.import_module("matplotlib.font_manager")
