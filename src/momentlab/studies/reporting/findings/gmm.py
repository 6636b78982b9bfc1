"""The main finding: Crudu's GMM as programmed and as described, beside EL."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.plotting import BLACK, BLUE, GREY, RED
from momentlab.studies.reporting.figure import Figure
from momentlab.studies.reporting.panels import label_lines, log_range, set_title

_DESIGN = ["table", "n", "rho", "alpha"]
_SERIES: dict[str, dict[str, Any]] = {
    "printed": {"label": "GMM in print", "color": BLACK, "markerfacecolor": "none", "ms": 5.6},
    "programmed": {"label": "GMM as\nprogrammed", "color": RED},
    "described": {"label": "GMM as\ndescribed", "color": BLUE, "marker": "s"},
}
_BARS = {
    "printed": ("GMM in print", BLACK),
    "programmed": ("GMM as programmed\n(last lag only)", RED),
    "described": ("GMM as described\n(every lag)", BLUE),
    "el": ("The paper's EL", GREY),
}


def _example(data: pd.DataFrame) -> pd.Series:
    """The design with the widest gap among the shortest series."""
    return data[data["n"] == data["n"].min()].iloc[-1]


def _one_design(axes: Any, design: pd.Series) -> None:
    names, colours = zip(*_BARS.values(), strict=True)
    bars = axes.barh(names, design[list(_BARS)].astype(float), color=colours, height=0.62)
    axes.bar_label(bars, fmt="%.4f", padding=3)
    axes.set(xlabel="Mean squared error", xticks=[], ylim=(3.5, -0.5))
    axes.margins(x=0.55)
    axes.tick_params(axis="y", length=0)
    axes.spines["bottom"].set_visible(False)
    set_title(axes, "One design")


def _all_designs(axes: Any, data: pd.DataFrame) -> None:
    ratios, rank = data[list(_SERIES)].div(data["el"], axis=0), np.arange(1, len(data) + 1)
    axes.plot([0, len(data) + 1], [1, 1], color=GREY, label="EL", zorder=1)
    for name, style in _SERIES.items():
        axes.plot(rank, ratios[name], **{"linestyle": "", "marker": "o", "mew": 0.6} | style)
    log_range(
        axes.yaxis, min(1, ratios.min(axis=None)) / 1.08, max(1, ratios.max(axis=None)) * 1.08
    )
    axes.set(xlim=(0, len(data) + 1), xticks=[], ylabel="Mean squared error, with EL's as 1")
    axes.set_xlabel("Designs, in the order of EL's lead")
    set_title(axes, f"All {len(data)} designs of Crudu (2009)")
    label_lines(axes)


def _draw(page: Any, data: pd.DataFrame) -> None:
    page.set_layout_engine(None)
    _one_design(page.add_axes((0.2, 0.1, 0.2, 0.79)), _example(data))
    _all_designs(page.add_axes((0.495, 0.1, 0.37, 0.79)), data)


def figure(results: Path) -> Figure:
    """The MSEs of each design, in the order of programmed GMM's over EL's."""
    cells, programs = (
        pd.read_csv(results / "tables" / f"crudu2009_{name}.csv").query("statistic == 'mse'")
        for name in ("tables", "gmm")
    )
    by_program = programs.pivot(index=_DESIGN, columns="program")
    data = pd.DataFrame(
        {
            "printed": by_program["published", "last_lag"],
            "programmed": by_program["reproduced", "last_lag"],
            "described": by_program["reproduced", "every_lag"],
            "el": cells[cells["estimator"] == "EL"].groupby(_DESIGN)["reproduced"].mean(),
        }
    ).astype(float)
    order = (data["programmed"] / data["el"]).sort_values(kind="stable").index
    data = data.loc[order].reset_index()
    example = _example(data)
    return Figure(
        "findings_gmm",
        "The printed GMM is one whose Newey-West sum keeps only its last lag. With every lag, as "
        "the paper describes it, GMM is about as accurate as EL. The program is inferred from the "
        "tables. EL's MSE is averaged over the paper's block structures. The bars are for DGP "
        f"{example['table']:g} with n = {example['n']:g}, ρ = {example['rho']:g} and "
        f"α = {example['alpha']:g}, the widest gap at that n.",
        data,
        _draw,
        height=2.7,
    )
