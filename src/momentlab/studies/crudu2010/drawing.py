"""Drawing Figures 1 to 8. Each panel has a few lines and asks one of the paper's questions.

EL, ET and EU nearly coincide, so ET, which the paper prefers, stands for all three.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.plotting import BLACK, BLUE, GREEN, GREY, ORANGE, RED, SKY
from momentlab.studies.crudu2010.comparisons import ALL, COMMON
from momentlab.studies.reporting.panels import (
    label_lines,
    log_axis,
    log_range,
    panel_grid,
    set_title,
)

NO_SOLUTION = "no_solution"
AXES = {"bias": "n × bias", "mse": "n × MSE"}
_STYLES: dict[str, dict[str, Any]] = {
    "ET": {"color": BLUE, "linewidth": 1.6, "label": "ET"},
    "OptEL": {"color": ORANGE, "linestyle": "-.", "label": "OptEL"},
    "OptET": {"color": GREEN, "linestyle": "--", "linewidth": 1.4, "label": "OptET"},
    "OptEU": {"color": BLUE, "linestyle": ":", "label": "OptEU"},
    "GMM": {"color": RED, "linestyle": ":", "linewidth": 1.4, "label": "GMM,\nlast lag"},
    "GMM_lags": {"color": BLACK, "linewidth": 0.9, "label": "GMM,\nall lags"},
    "mean": {"color": GREY, "linestyle": "-.", "label": "Sample\nmean"},
}
# With very few blocks the MSE has no bound. The frame ends at this multiple of GMM's.
_TALLEST = 3


def _line(axes: Any, rows: pd.DataFrame, name: str, across: str, **style: Any) -> pd.DataFrame:
    line = rows[rows["estimator"] == name].sort_values(across)
    axes.plot(line[across], line["value"], **_STYLES[name] | style)
    return line


def _noise(axes: Any, lines: Iterable[pd.DataFrame], across: str) -> None:
    """Zero, and the band around it within which the noisiest line is no evidence of a bias."""
    band = 2 * pd.concat(lines).groupby(across)["mc_se"].max()
    axes.fill_between(band.index, -band, band, color="0.9", lw=0)
    # Against M, the band has no bound where there are very few blocks.
    limit = 1.5 * band.median() if across == "M" else 1.3 * band.max()
    axes.set_ylim(-limit, limit)
    axes.axhline(0, color="0.6", linewidth=0.5, zorder=1)
    axes.locator_params(axis="y", nbins=5)


def _lengths_axis(axes: Any, lengths: pd.Series) -> None:
    places = sorted(set(lengths))
    axes.set(xlabel="Block length M", xlim=(places[0] - 0.2, places[-1] + 0.2))
    axes.set_xticks(places[:: -(-len(places) // 4)])


def _one_size(axes: Any, rows: pd.DataFrame, statistic: str) -> None:
    names = ("ET", "OptET", "GMM", "GMM_lags") if statistic == "mse" else ("ET", "OptET", "GMM")
    lines = {name: _line(axes, rows, name, "M") for name in names}
    if statistic == "bias":
        _noise(axes, lines.values(), "M")
        return
    family = rows[rows["estimator"].isin(["EL", "ET", "EU"])].groupby("M")["value"]
    axes.fill_between(family.min().index, family.min(), family.max(), color=SKY, alpha=0.6, lw=0)
    values = pd.concat(lines.values())["value"]
    top = min(values.max(), _TALLEST * lines["GMM"]["value"].max())
    log_range(axes.yaxis, values.min() / 1.08, 1.08 * top)


def _no_solution(axes: Any, shares: pd.DataFrame) -> None:
    from matplotlib import colormaps

    sizes = list(shares.groupby("n"))
    for (n, line), shade in zip(sizes, np.linspace(1, 0.5, len(sizes)), strict=True):
        colour = colormaps["Purples"](shade)
        axes.plot(line["M"], 100 * line["value"], color=colour, label=f"n = {n}")
    axes.set(ylim=(-3, 100), yticks=[0, 50, 100], yticklabels=["0%", "50%", "100%"])
    set_title(axes, "No solution, unadjusted")


def against_length(page: Any, data: pd.DataFrame, *, statistic: str) -> None:
    """A panel for each n, and a last one for the share of samples that plain ET loses."""
    sizes = list(data[(data["statistic"] == statistic) & (data["samples"] == ALL)].groupby("n"))
    panels = list(panel_grid(page, len(sizes) // 3 + 1, 3, labels=0.55).flat)
    for axes, (n, rows) in zip(panels, sizes, strict=False):
        _one_size(axes, rows, statistic)
        set_title(axes, f"n = {n}")
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel(AXES[statistic])
    shares = data[(data["statistic"] == NO_SOLUTION) & (data["estimator"] == "ET")]
    _no_solution(panels[len(sizes)], shares)
    for axes in panels[: len(sizes) + 1]:
        _lengths_axis(axes, data["M"])
        label_lines(axes)
    for axes in panels[len(sizes) + 1 :]:
        axes.remove()


def against_size(page: Any, data: pd.DataFrame, *, statistic: str) -> None:
    """Three panels: the rivals, the block length, and the kind of weights."""
    data = data[data["statistic"] == statistic]
    everyone, shortest, longest = data[data["samples"] == ALL], data["M"].min(), data["M"].max()
    # The Opt estimators and the rivals repeat for every M. The shortest drops the fewest samples.
    once = data[data["M"] == shortest]
    whole, common = once[once["samples"] == ALL], once[once["samples"] == COMMON]
    rivals, blocks, weights = panel_grid(page, 1, 3, labels=0.55)[0]
    benchmarks = ("mean", "GMM", "GMM_lags") if statistic == "mse" else ("GMM", "GMM_lags")
    drawn = {
        rivals: [_line(rivals, whole, name, "n") for name in ("OptET", *benchmarks)],
        blocks: [_line(blocks, whole, "OptET", "n")],
        weights: [_line(weights, common, name, "n") for name in ("OptET", "OptEL", "OptEU")],
    }
    for length, colour in {shortest: SKY, longest: BLUE}.items():
        rows = everyone[everyone["M"] == length]
        drawn[blocks].append(
            _line(blocks, rows, "ET", "n", color=colour, label=f"ET,\nM = {length}")
        )
    rivals.set_ylabel(AXES[statistic])
    titles = ("Do weights beat GMM?", "Does M matter?", "Which weights?")
    for (axes, lines), title in zip(drawn.items(), titles, strict=True):
        sizes, values = sorted(set(data["n"])), pd.concat(lines)["value"]
        log_axis(axes.xaxis, sizes)
        axes.set(xlabel="Sample size n", xlim=(sizes[0] / 1.05, sizes[-1] * 1.05))
        if statistic == "mse":
            log_range(axes.yaxis, values.min() / 1.08, 1.08 * values.max())
        else:
            _noise(axes, lines, "n")
        set_title(axes, title)
        label_lines(axes)
