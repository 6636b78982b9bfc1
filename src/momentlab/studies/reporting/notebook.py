"""Executing a report notebook and exporting it to HTML."""

import base64
import gc
import html
import os
import tempfile
from pathlib import Path
from typing import Any

from momentlab.studies.machinery.files import atomic, read_json, write_text
from momentlab.studies.machinery.receipts import note_use

# nbconvert's full templates load scripts from the network, so only its body is used.
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; max-width: 90rem; margin: auto; padding: 1rem }}
p, li {{ max-width: 50rem }}
table {{ border-collapse: collapse; font-size: 12px; border-block: 2px solid #333 }}
th, td {{ padding: 2px 5px; text-align: right; vertical-align: top; line-height: 1.25 }}
thead {{ border-bottom: 1px solid #333 }}
tbody tr:nth-child(even) {{ background: #f6f6f6 }}
.input pre {{ background: #f3f5f7; padding: .5rem; overflow-x: auto; font-size: 12.5px }}
.output_area {{ overflow-x: auto }}
.prompt, .anchor-link {{ display: none }}
</style></head><body>
{body}
</body></html>
"""
_PARAMETERS = {"parameters", "injected-parameters"}
# The kernel is another process, so it lists after each cell the files of ours that it has imported.
_LIST_IMPORTS = """
def _list_imports(result):
    import pathlib, sys
    from momentlab.studies.machinery import files, receipts
    names = list(map(str, receipts.module_files(dict(sys.modules))))
    files.write_json(pathlib.Path({listing!r}), names)
get_ipython().events.register("post_run_cell", _list_imports)
"""


def execute(results: Path, paper: str) -> None:
    """Run ``notebooks/PAPER.ipynb`` from the project's folder, in this very environment."""
    import papermill
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager

    target = results / "notebooks" / f"{paper}.ipynb"
    # A socket's path may have about 100 characters, which a cluster's TMPDIR can exceed.
    short = None if len(tempfile.gettempdir()) < 60 else "/tmp"
    with tempfile.TemporaryDirectory(dir=short) as private, atomic(target) as partial:
        # The user's IPython start-up files and history stay out of the run.
        os.environ["IPYTHONDIR"] = private
        listing = Path(private, "imports.json")
        startup = Path(private, "profile_default", "startup", "imports.py")
        write_text(startup, _LIST_IMPORTS.format(listing=str(listing)))
        # The kernel looks for cycles as seldom as this job does.
        threshold = f"import gc; gc.set_threshold{gc.get_threshold()}"
        write_text(startup.with_name("cycles.py"), threshold)

        class PrivateKernel(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # With no folders to search, "python3" is the running interpreter. Socket files
                # in a private folder cannot collide as TCP ports do when kernels start together.
                specs = KernelSpecManager(kernel_dirs=[])
                address = f"{private}/kernel"
                super().__init__(kernel_spec_manager=specs, transport="ipc", ip=address, **options)

        notebook = papermill.execute_notebook(
            Path("notebooks") / target.name,
            partial,
            parameters={"results": str(results)},
            kernel_name="python3",
            kernel_manager_class=PrivateKernel,
            # Shutting a kernel down interrupts it, which it would report as an error.
            extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=300,
        )
        note_use(*map(Path, read_json(listing)))
        # The cells that only name the results' folder tell a reader nothing.
        notebook.cells = [c for c in notebook.cells if not _PARAMETERS & set(c.metadata.tags)]
        write_text(target.with_suffix(".html"), _PAGE.format(title=paper, body=_as_html(notebook)))


def _as_html(notebook: Any) -> str:
    from nbconvert import HTMLExporter, TemplateExporter
    from nbconvert.filters import Highlight2HTML

    filters = {"highlight_code": Highlight2HTML(pygments_lexer="python")}
    exporter = HTMLExporter(template_name="basic", filters=filters)
    # HTMLExporter would then parse every table again, to mark parts that this template lacks.
    return TemplateExporter.from_notebook_node(exporter, notebook)[0]


def show_figures(results: Path, rule: str, *names: str) -> None:
    """In a notebook, display a rule's figures with their captions: those named, or all."""
    from IPython.display import HTML, display

    for entry in read_json(results / "catalogue" / f"{rule}.json"):
        if not names or entry["name"] in names:
            picture = base64.b64encode((results / "figures" / f"{entry['name']}.png").read_bytes())
            caption = html.escape(entry["caption"])
            source = f"data:image/png;base64,{picture.decode()}"
            image = f'<img src="{source}" alt="{caption}" style="width:100%;max-width:56rem">'
            display(HTML(f"{image}<p>{caption}</p>"))


def open_results(results: str) -> Path:
    """In a notebook, move to the project's folder and return the results' path from there.

    Jupyter starts a notebook in its own folder, but the workflow starts it in the project's.
    """
    here = Path.cwd()
    os.chdir(next((p for p in (here, *here.parents) if (p / "Snakefile").is_file()), here))
    return Path(results)
