"""A Sphinx extension that runs a page's examples, and shows each figure under its code."""

import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path

from matplotlib import pyplot

# An example, with its printed output if the page shows that.
_BLOCK = re.compile(r"^```python\n(.*?)^```$(?:\n\n```text\n.*?^```$)?", re.MULTILINE | re.DOTALL)


def _add_figures(app, page, source):
    if ".plot(" not in source[0]:
        return
    folder, namespace, drawn = Path(app.doctreedir) / "plots", {}, []
    folder.mkdir(parents=True, exist_ok=True)

    def run(block):
        exec(block[1], namespace)
        shown = block[0]
        for number in pyplot.get_fignums():
            drawn.append(folder / f"{page}-{len(drawn) + 1}.png")
            pyplot.figure(number).savefig(drawn[-1], dpi=150)
            # Two slashes make Sphinx take the path as it is, not as one inside docs/.
            shown += f"\n\n```{{image}} /{drawn[-1]}\n:alt: The figure that this code draws\n```"
        pyplot.close("all")
        return shown

    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        source[0] = _BLOCK.sub(run, source[0])


def setup(app):
    pyplot.switch_backend("agg")
    app.connect("source-read", _add_figures)
