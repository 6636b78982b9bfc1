"""The style of every picture. matplotlib is imported only when something is drawn."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours. Markers and dashes differ too, so that lines stay apart in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
BLUE, RED, GREEN, BLACK, PINK, ORANGE, SKY, GREY = COLOURS
_MARKERS = "os^DvPX*"
_DASHES = ("-", "--", "-.", ":")

STYLE: dict[Any, Any] = {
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
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


@contextlib.contextmanager
def drawing(height: float = 2.8, width: float = WIDTH) -> Iterator["Figure"]:
    """An empty pyplot figure, to fill inside the block. The user's own settings are left alone."""
    from matplotlib import pyplot

    # A user's column may have dollar signs in its name.
    with pyplot.rc_context(STYLE | {"text.parse_math": False}):
        figure = pyplot.figure(figsize=(width, height), dpi=130, layout="constrained")
        yield figure
        # Ticks are made on demand, and would otherwise take the settings outside the block.
        for axes in figure.axes:
            axes.tick_params(labelsize=STYLE["font.size"])


def plot_estimates(table: pd.DataFrame, title: str) -> "Figure":
    """The columns ``estimate``, ``lower`` and ``upper`` as points with intervals."""
    with drawing(height=1.0 + 0.25 * len(table)) as figure:
        axes, positions = figure.subplots(), np.arange(len(table))
        axes.axvline(0, color=GREY, linewidth=0.8, linestyle=":")
        axes.hlines(positions, table["lower"], table["upper"], color=BLUE)
        axes.plot(table["estimate"], positions, "o", color=BLUE)
        axes.set_yticks(positions, table.index)
        axes.set(ylim=(len(table) - 0.5, -0.5), title=title, xlabel="Estimate and 95% interval")
    return figure
