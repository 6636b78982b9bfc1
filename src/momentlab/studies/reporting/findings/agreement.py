"""Print against reproduction, for every printed number."""

from pathlib import Path
from typing import Any

import pandas as pd

from momentlab.core.plotting import BLUE, GREEN, RED
from momentlab.studies.reporting.figure import Figure
from momentlab.studies.reporting.findings.tables import PRINTED, printed_cells
from momentlab.studies.reporting.panels import set_title
from momentlab.studies.reporting.verdicts import CONSISTENT, DIFFERS, EXACT, UNEXPLAINED

_STYLES: dict[str, dict[str, Any]] = {
    EXACT: {"color": BLUE, "marker": "o", "markeredgewidth": 0, "label": "To the digit"},
    CONSISTENT: {"color": GREEN, "marker": "s", "markeredgewidth": 0, "label": "Close"},
    DIFFERS: {"color": RED, "marker": "x", "markeredgewidth": 0.7, "label": "Differs"},
}
# Numbers of both signs that span decades get an axis that is linear only up to this size.
_LINEAR_UP_TO = {PRINTED["crudu2009_tables"]: 0.001, PRINTED["gkv1994_table31"]: 0.1}
# A cause is written on the figure if print is this many times our number.
_FAR = 5


def _panel(axes: Any, paper: str, cells: pd.DataFrame) -> None:
    for verdict, style in _STYLES.items():
        part = cells[cells["verdict"] == verdict]
        axes.plot(part["reproduced"], part["published"], linestyle="", **style)
    set_title(axes, paper.partition(",")[0].replace(" et al. (1994)", " et al."))
    for axis in (axes.xaxis, axes.yaxis):
        if paper in _LINEAR_UP_TO:
            getattr(axes, f"set_{axis.axis_name}scale")("symlog", linthresh=_LINEAR_UP_TO[paper])
            axis.set_major_formatter(lambda tick, _: f"{tick:g}".replace("-", "−"))
            axis.set_ticks([], minor=True)
        else:
            axes.locator_params(axis.axis_name, nbins=3)
    ends = [*axes.get_xlim(), *axes.get_ylim()]
    limits = min(ends), max(ends)
    axes.plot(limits, limits, color="0.75", linewidth=0.6, zorder=1)
    axes.set(xlim=limits, ylim=limits)


def _name_the_outliers(axes: Any, cells: pd.DataFrame) -> None:
    far = cells[cells["published"].abs() > _FAR * cells["reproduced"].abs().clip(lower=0.001)]
    far = far[far["cause"] != UNEXPLAINED].drop_duplicates(["cause", "statistic"]).dropna()
    for cell in far.itertuples():
        side = 1 if cell.published < 0 else -1
        axes.annotate(
            cell.cause,
            (cell.reproduced, cell.published),
            (6 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            color=RED,
            size=7.5,
        )


def _draw(page: Any, data: pd.DataFrame) -> None:
    page.set_layout_engine(None)
    large = page.add_axes((0.11, 0.115, 0.41, 0.81))
    small = [page.add_axes((x, y, 0.165, 0.31)) for y in (0.615, 0.115) for x in (0.59, 0.825)]
    for axes, paper in zip([large, *small], PRINTED.values(), strict=False):
        _panel(axes, paper, data[data["paper"] == paper])
    _name_the_outliers(large, data[data["paper"] == PRINTED["crudu2009_tables"]])
    large.set(xlabel="Reproduced", ylabel="Printed")
    small[-1].axis("off")
    small[-1].legend(*large.get_legend_handles_labels(), loc="center left", markerscale=1.6)


def figure(results: Path) -> Figure:
    """A point for every printed number."""
    columns = ["paper", "statistic", "published", "reproduced", "verdict", "cause"]
    parts = [cells.assign(paper=paper) for paper, cells in printed_cells(results)]
    return Figure(
        "findings_agreement",
        "Every printed number against its reproduction. A number that reproduces lies on the "
        "diagonal. Where the numbers span decades, the axes are logarithmic away from zero.",
        pd.concat(parts, ignore_index=True)[columns],
        _draw,
        height=3.4,
    )
