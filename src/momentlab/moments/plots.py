"""Pictures of a fit from moment conditions."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.plotting import BLUE, GREY, RED, drawing, line_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "linestyle": ":"}


def plot_fit(title: str, table: pd.DataFrame, tvalues: pd.Series, weights: Floats) -> "Figure":
    """The estimates, the moments' distance from zero, and the rows' probabilities."""
    height = 1.0 + 0.18 * max(len(table), len(tvalues))
    with drawing(height=height + 1.6) as figure:
        figure.suptitle(title)
        top, bottom = figure.subfigures(2, height_ratios=[height, 1.6], squeeze=False)[:, 0]
        (left, right), below = top.subplots(1, 2), bottom.subplots()
        left.hlines(range(len(table)), table["lower"], table["upper"], color=BLUE)
        left.plot(table["estimate"], range(len(table)), "o", color=BLUE)
        right.barh(range(len(tvalues)), tvalues, 0.6, color=np.where(tvalues.abs() > 2, RED, BLUE))
        for axes, names, label, guides in (
            (left, table.index, "Estimate and 95% interval", [0]),
            (right, tvalues.index, "Mean of the moment, in standard errors", [-2, 0, 2]),
        ):
            axes.set_yticks(range(len(names)), names)
            axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=label)
            for position in guides:
                axes.axvline(position, **_GUIDE)
        below.plot(len(weights) * weights, ".", color=BLUE, markersize=2, rasterized=True)
        below.axhline(1, **_GUIDE)
        below.set(xlabel="Row", ylabel="Implied probability × n")
    return figure


def plot_pvalues(title: str, pvalues: pd.DataFrame) -> "Figure":
    """Each test's p-value at each value of a parameter. Values above the line are accepted."""
    with drawing(width=5.0) as figure:
        axes = figure.subplots()
        for index, (name, column) in enumerate(pvalues.items()):
            axes.plot(column, label=name, **line_style(index) | {"marker": None})
        axes.axhline(0.05, label="5% level", **_GUIDE)
        axes.set(title=title, xlabel=pvalues.index.name, ylabel="p-value", ylim=(0, 1.02))
        axes.legend()
    return figure
