"""Compile bytecode and kernels once, so that no workflow job pays for them."""

import compileall
import importlib
from pathlib import Path

import momentlab
from momentlab.numerics.compiled import compile_all

package = Path(momentlab.__file__).parent
compileall.compile_dir(package, quiet=1)
for path in sorted(package.rglob("*_kernel.py")):
    importlib.import_module(".".join(path.relative_to(package.parent).with_suffix("").parts))
compile_all()
# The first import builds matplotlib's list of fonts.
importlib.import_module("matplotlib.font_manager")
