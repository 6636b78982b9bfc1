"""Panels whose lines are named where they end, so that no reader has to decode a legend."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from momentlab.core.arrays import Floats

_LABEL_POINTS = 7.5
_LINE_POINTS = 8.6


def panel_grid(page: Any, rows: int, columns: int, labels: float) -> Any:
    """A grid of axes, with ``labels`` inches to the right of each for the names of its lines.

    The margins are fixed, since working them out would take longer than all the drawing.
    """
    page.set_layout_engine(None)
    width, height = page.get_size_inches()
    # Room for a title, an x axis, the y ticks, and the y label of the first column.
    above, below, ticks, label = 0.26, 0.42, 0.42, 0.24
    across, down = (width - label) / columns - ticks - labels, height / rows - above - below
    margins = {
        "left": (label + ticks) / width,
        "right": 1 - labels / width,
        "top": 1 - above / height,
        "bottom": below / height,
        "wspace": (ticks + labels) / across,
        "hspace": (above + below) / down,
    }
    return page.subplots(rows, columns, squeeze=False, gridspec_kw=margins)


def set_title(axes: Any, text: str) -> None:
    """A title at the left, where reading starts."""
    axes.set_title(text, loc="left", y=1, fontsize=9)


def log_axis(axis: Any, ticks: Sequence[float]) -> None:
    """Make an x or y axis logarithmic, with these ticks written as plain numbers."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_ticks([], minor=True)


def log_range(axis: Any, low: float, high: float) -> None:
    """A logarithmic axis over a range, with about five round ticks."""
    for steps in ([1, 3], [1, 2, 5], [1, 1.5, 2, 3, 5, 7], [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8]):
        ticks = [t for t in np.outer(10.0 ** np.arange(-6, 7), steps).flat if low <= t <= high]
        if len(ticks) >= 4:
            break
    log_axis(axis, ticks)
    axis.axes.set(**{f"{axis.axis_name}lim": (low, high)})


def spread(wanted: Floats, sizes: Floats) -> Floats:
    """Centres in [0, 1] at which labels do not overlap, nearest to the sorted ``wanted``."""
    from scipy.optimize import isotonic_regression

    # With the labels packed from the bottom, the free space below each can only grow.
    packed = np.cumsum(sizes) - sizes / 2
    free = isotonic_regression(wanted - packed).x
    return np.asarray(packed + np.clip(free, 0, max(0, 1 - sizes.sum())))


def label_lines(axes: Any) -> None:
    """Write each labelled line's name at its right end. Call it once the limits are set."""
    to_axes = axes.transData + axes.transAxes.inverted()
    ends = []
    for line in axes.get_lines():
        points = np.asarray(line.get_xydata())
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) and not line.get_label().startswith("_"):
            height = np.clip(to_axes.transform(points[-1])[1], 0, 1)
            ends.append((height, line.get_label(), line.get_color()))
    if not ends:
        return
    heights, names, colours = zip(*sorted(ends), strict=True)
    points_high = 72 * axes.get_position().height * axes.figure.get_figheight()
    sizes = np.array([name.count("\n") + 1 for name in names]) * _LINE_POINTS / points_high
    places = spread(np.array(heights), sizes)
    for height, place, name, colour in zip(heights, places, names, colours, strict=True):
        style = {"color": colour, "transform": axes.transAxes, "clip_on": False}
        axes.plot([1, 1.05], [height, place], linewidth=0.4, scalex=False, scaley=False, **style)
        axes.text(1.06, place, name, va="center", size=_LABEL_POINTS, linespacing=1, **style)
