"""A figure with its plotted numbers, and the style that all figures share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from momentlab.studies.files import atomic, write_text

# Okabe and Ito's colours. Markers and dashes differ too, so that lines stay apart in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
_MARKERS = "os^DvPX*"
_DASHES = ("-", "--", "-.", ":")

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.2,
    "pdf.fonttype": 42,
    "savefig.dpi": 170,
}
# The width of the text on an A4 or letter page, in inches.
WIDTH = 6.7


def line_style(index: int) -> dict[str, Any]:
    """Keyword arguments of ``plot`` for the ``index``-th series."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


@dataclass(frozen=True)
class Figure:
    """``draw(figure, data)`` fills an empty matplotlib figure from the plotted numbers alone."""

    name: str
    caption: str
    data: pd.DataFrame
    draw: Callable[[Any, pd.DataFrame], None]
    height: float = 3.2


def write_figure(figure: Figure, folder: Path) -> dict[str, Any]:
    """Write the PDF, PNG and CSV files of a figure, and return its entry for the catalogue."""
    import matplotlib.figure
    import matplotlib.style
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    write_text(folder / f"{figure.name}.csv", figure.data.to_csv(index=False, lineterminator="\n"))
    with matplotlib.style.context(["default", _STYLE]):
        page = matplotlib.figure.Figure((WIDTH, figure.height), layout="constrained")
        FigureCanvasAgg(page)
        figure.draw(page, figure.data)
        # Laying out is most of the cost, so do it once for both formats.
        if engine := page.get_layout_engine():
            engine.execute(page)
        page.set_layout_engine(None)
        for suffix, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
            with atomic(folder / f"{figure.name}.{suffix}") as partial:
                page.savefig(partial, metadata=metadata)
    return {"name": figure.name, "caption": figure.caption}
