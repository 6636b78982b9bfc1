"""Figures 1 to 8: n times the bias and the MSE, against M and against n."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from momentlab.studies.crudu.location import describe
from momentlab.studies.crudu2010.comparisons import ALL, COMMON, FAMILIES, comparable, errors
from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.figure import Figure, line_style

_STATISTICS = {"bias": monte_carlo.mean, "mse": monte_carlo.mse}
_NO_SOLUTION = "no_solution"
_AXES = {"bias": "n × bias", "mse": "n × MSE"}
_REMARKS = {
    "bias": "The designs are symmetric, so every true bias that exists is zero. With few blocks, "
    "EU and adjusted GEL can leave the frame.",
    "mse": "The vertical scale is reciprocal, so equal distances are equal changes in precision.",
}
_STYLES: dict[str, dict[str, Any]] = {
    **{
        name: line_style(i) | {"linestyle": "-", "markerfacecolor": "none", "markeredgewidth": 0.6}
        for i, name in enumerate(FAMILIES)
    },
    **{
        f"Opt{name}": {"color": line_style(i)["color"], "linestyle": dashes, "linewidth": 1.5}
        for i, (name, dashes) in enumerate(zip(FAMILIES, ("--", ":", "-."), strict=True))
    },
    "GMM": {"color": "black", "linestyle": (0, (6, 2)), "linewidth": 0.8, "label": "GMM, no lags"},
    "GMM_lags": {"color": "black", "linewidth": 0.8, "label": "GMM, with lags"},
    "mean": {"color": "#888888", "linewidth": 2.0, "label": "Sample mean", "zorder": 1.5},
}


def numbers(experiment: Experiment) -> pd.DataFrame:
    """Every plotted number: n times each statistic, and the share of samples with no solution."""
    rows = []
    for length in experiment.design["block_lengths"]:
        for key, frame in errors(experiment, length):
            n, total = key["n"], len(frame)
            for samples in (COMMON, ALL):
                kept = comparable(frame, samples)
                for name, values in zip(kept, kept.to_numpy().T, strict=True):
                    labels = {**key, "M": length, "samples": samples, "estimator": name}
                    for statistic, function in _STATISTICS.items():
                        found = function(values)
                        scaled = n * found["reproduced"], n * found["mc_se"]
                        used = len(kept) - found["failed"]
                        rows.append((*labels.values(), statistic, *scaled, used))
            for name in ("EL", "ET", "OptEL", "OptET"):
                share = monte_carlo.mean(frame[name].isna())
                labels = {**key, "M": length, "samples": ALL, "estimator": name}
                rows.append(
                    (*labels.values(), _NO_SOLUTION, share["reproduced"], share["mc_se"], total)
                )
    return pd.DataFrame(rows, columns=[*labels, "statistic", "value", "mc_se", "replications"])


def _lines(axes: Any, data: pd.DataFrame, across: str, floor: float = -np.inf) -> None:
    """A line per estimator, over one collection of bands: many artists are slow to draw."""
    from matplotlib.collections import PolyCollection

    data = data.dropna().sort_values(across)
    names, points = data["estimator"].to_numpy(), data[[across, "value", "mc_se"]].to_numpy()
    bands, colours = [], []
    for name, style in _STYLES.items():
        x, y, mc_se = points[names == name].T
        if len(x):
            axes.plot(x, y, **style, scalex=False, scaley=False)
            edge = np.maximum(np.r_[y - 2 * mc_se, (y + 2 * mc_se)[::-1]], floor)
            bands.append(np.c_[np.r_[x, x[::-1]], edge])
            colours.append(style["color"])
    # The bands of the bias all overlap, and would add up to a dark one.
    alpha = 0.035 if (data["statistic"] == "bias").any() else 0.09
    axes.add_collection(PolyCollection(bands, facecolors=colours, alpha=alpha, lw=0), autolim=False)


def _reciprocal(values: Any) -> Any:
    with np.errstate(divide="ignore"):
        return -1 / np.asarray(values, dtype=float)


def _vertical_axis(axes: Any, panels: pd.DataFrame, statistic: str) -> float:
    """Set the scale, and return the lowest value that can be drawn on it."""
    if statistic == "mse":
        # On this scale the sample mean fits without flattening the estimators that compete.
        low = 0.9 * panels["value"].min()
        axes.set_yscale("function", functions=(_reciprocal, _reciprocal))
        ticks: list[float] = []
        for tick in np.outer(10.0 ** np.arange(-4, 6), [1, 1.2, 1.5, 2, 3, 5]).flat:
            if tick >= low and (not ticks or low / ticks[-1] - low / tick > 0.125):
                ticks.append(tick)
        axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_ylim(low, 1e3 * low)
        return low / 2
    # Fitted to the benchmarks: with few blocks, signed weights give no finite variance.
    gmm, mean = (panels[panels["estimator"] == name] for name in ("GMM", "mean"))
    edges = np.r_[
        0, mean["value"], gmm["value"] - 3 * gmm["mc_se"], gmm["value"] + 3 * gmm["mc_se"]
    ]
    axes.set_ylim(1.08 * np.nanmin(edges), 1.08 * np.nanmax(edges))
    axes.axhline(0, color="#bbbbbb", linewidth=0.5, zorder=0)
    axes.locator_params(axis="y", nbins=4)
    return -np.inf


def _horizontal_axis(axes: Any, places: list[int], across: str, most: int, bottom: bool) -> None:
    if across == "n":
        axes.set_xscale("function", functions=(np.log, np.exp))
        axes.set_xlim(places[0] / 1.15, places[-1] * 1.15)
    else:
        axes.set_xlim(places[0] - 0.5, places[-1] + 0.5)
    ticks = places[:: -(-len(places) // most)]
    axes.set_xticks(ticks, ticks if bottom else [])
    if bottom:
        axes.set_xlabel("Block length M" if across == "M" else "Sample size n")


def _draw(page: Any, data: pd.DataFrame, *, across: str, statistic: str) -> None:
    from matplotlib.lines import Line2D

    down = "n" if across == "M" else "M"
    groups, places = list(data.groupby(down)), sorted(set(data[across]))
    # Fixed margins and label positions: working them out would take longer than all the drawing.
    page.set_layout_engine(None)
    margins = {"left": 0.115, "right": 0.93, "top": 0.905, "bottom": 0.05, "wspace": 0.07}
    grid = page.subplots(
        len(groups),
        3,
        squeeze=False,
        width_ratios=[5, 5, 3],
        gridspec_kw=margins | {"hspace": 0.13},
    )
    for position, ((value, rows), row) in enumerate(zip(groups, grid, strict=True), 1):
        panels = rows[rows["statistic"] == statistic]
        for axes, most in zip(row, (8, 8, 4), strict=True):
            _horizontal_axis(axes, places, across, most, position == len(groups))
            axes.set_title("", y=1)
            axes.xaxis.set_label_coords(0.5, -0.045 * len(groups))
            axes.yaxis.set_label_coords(-0.21, 0.5)
        for axes, samples in zip(row, (COMMON, ALL), strict=False):
            floor = _vertical_axis(axes, panels, statistic)
            _lines(axes, panels[panels["samples"] == samples], across, floor)
        common, everyone, share = row
        common.set_ylabel(f"{down} = {value}\n{_AXES[statistic]}")
        everyone.tick_params(labelleft=False)
        share.set(ylim=(-0.04, 1), yticks=[0, 0.5, 1], yticklabels=["0%", "50%", "100%"])
        share.yaxis.tick_right()
        share.spines["left"].set_visible(False)
        share.spines["right"].set_visible(True)
        _lines(share, rows[rows["statistic"] == _NO_SOLUTION], across)
    titles = ("Samples where all exist", "All samples, EL and ET adjusted", "No solution")
    for axes, title in zip(grid[0], titles, strict=True):
        axes.set_title(title, y=1)
    keys = [Line2D([], [], **({"label": name} | style)) for name, style in _STYLES.items()]
    page.legend(handles=keys, loc="upper center", ncols=3, handlelength=4, labelspacing=0.2)


def figures(results: Path) -> Iterator[Figure]:
    """The figures in the paper's order: against M then n, bias then MSE, each DGP in turn."""
    experiment = Experiment(results, "crudu2010")
    design, data = experiment.design, numbers(experiment)
    # Against n there is a row of panels for each M, so only a few fit.
    lengths = [m for m in design["block_lengths"] if m.bit_count() == 1] or design["block_lengths"][
        :4
    ]
    for number, (across, statistic, dgp) in enumerate(
        product("Mn", _STATISTICS, design["dgps"]), 1
    ):
        wanted = (data["dgp"] == int(dgp)) & data["statistic"].isin([statistic, _NO_SOLUTION])
        shown = data[wanted & (data["M"].isin(lengths) | (across == "M"))]
        caption = (
            f"Crudu (2010), Figure {number}: {_AXES[statistic]} against {across} in DGP {dgp}, "
            f"where {describe(design['dgps'][dgp], coefficients=True)}. Bands are ±2 Monte Carlo "
            "standard errors. The left panels keep different samples at each point, so every line "
            f"moves. EL and ET fail in the same samples. {_REMARKS[statistic]}"
        )
        draw = partial(_draw, across=across, statistic=statistic)
        yield Figure(f"crudu2010_figure{number}", caption, shown, draw, height=8.0)
