"""A figure with its plotted numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from momentlab.core.plotting import STYLE, WIDTH
from momentlab.core.plotting import line_style as line_style
from momentlab.studies.machinery.files import atomic, write_text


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
    with matplotlib.style.context(["default", STYLE]):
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
