"""The bias of covariance-structure estimators, before and after correction."""

from pathlib import Path
from typing import Any

import pandas as pd

from momentlab.core.plotting import BLACK, BLUE, RED
from momentlab.studies.reporting.figure import Figure
from momentlab.studies.reporting.panels import label_lines, log_axis, panel_grid, set_title

_FIGURES = {"before": "prokhorov2010_convergence", "after": "prokhorov2010_corrected"}
_STYLES: dict[str, dict[str, Any]] = {
    "before": {"label": "Before", "color": RED, "marker": "o"},
    "after": {"label": "After", "color": BLUE, "marker": "s"},
}


def _draw(page: Any, data: pd.DataFrame) -> None:
    estimators, sizes = list(data.groupby("estimator", sort=False)), sorted(set(data["n"]))
    panels = panel_grid(page, 1, len(estimators), labels=0.55)[0]
    values = data[["reproduced", "formula"]]
    low, high = values.min(axis=None), values.max(axis=None)
    for axes, (name, rows) in zip(panels, estimators, strict=True):
        axes.axhline(0, color="0.75", linewidth=0.6)
        for version, line in rows.groupby("version"):
            axes.plot(line["n"], line["reproduced"], **_STYLES[version])
        before = rows[rows["version"] == "before"]
        axes.plot(before["n"], before["formula"], ":", color=BLACK, label="Formula")
        log_axis(axes.xaxis, sizes)
        margin = 0.08 * (high - low)
        axes.set(xlabel="Sample size N", ylim=(low - margin, high + margin))
        axes.locator_params("y", nbins=4)
        set_title(axes, name.upper())
        label_lines(axes)
    panels[0].set_ylabel("Bias of an error variance")


def figure(results: Path) -> Figure:
    """An error variance, in the first of the simulated distributions."""
    cells = pd.concat(
        pd.read_csv(results / "figures" / f"{name}.csv").assign(version=version)
        for version, name in _FIGURES.items()
    )
    distribution = cells["distribution"].iloc[0]
    cells = cells[(cells["distribution"] == distribution) & cells["parameter"].str.startswith("x")]
    # Those figures plot N times the bias.
    scaled = ["reproduced", "mc_se", "formula"]
    return Figure(
        "findings_bias",
        "Subtracting each sample's own estimate of the second-order bias removes most of it. The "
        f"model has one factor, and the data are {distribution}. The dotted line is the bias "
        "before correction by Prokhorov's and by Newey and Smith's formulas.",
        cells.assign(**{column: cells[column] / cells["n"] for column in scaled}),
        _draw,
        height=2.2,
    )
