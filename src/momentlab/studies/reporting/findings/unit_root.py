"""The moving-average estimators as the root nears the unit circle."""

from pathlib import Path
from typing import Any

import pandas as pd

from momentlab.core.plotting import BLACK, BLUE, GREY, RED
from momentlab.studies.reporting.figure import Figure
from momentlab.studies.reporting.panels import label_lines, panel_grid, set_title

_STYLES: dict[str, dict[str, Any]] = {
    "gzw": {"label": "First slope\n(G/ZW)", "color": GREY, "linestyle": "-."},
    "wald_h1": {"label": "Simulation,\nas in the paper", "color": RED, "linestyle": "--"},
    "wald_h20": {"label": "Simulation,\n20 paths", "color": BLUE, "linewidth": 1.5},
    "ml": {"label": "Maximum\nlikelihood", "color": BLACK},
}


def _draw(page: Any, data: pd.DataFrame) -> None:
    sizes = list(data.groupby("T"))
    panels = panel_grid(page, 1, max(len(sizes), 1), labels=0.95)[0]
    for axes, (nobs, rows) in zip(panels, sizes, strict=False):
        for name, line in rows.groupby("estimator"):
            axes.plot(line["theta"], line["reproduced"], **_STYLES[name])
        axes.margins(x=0)
        axes.set(xlabel="MA coefficient θ", ylim=(0, None))
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        set_title(axes, f"T = {nobs}")
        label_lines(axes)
    panels[0].set_ylabel("Root mean squared error")


def figure(results: Path) -> Figure:
    """Four of the estimators of ``gkv1994_bias_rmse``."""
    curves = pd.read_csv(results / "figures" / "gkv1994_bias_rmse.csv")
    return Figure(
        "findings_unit_root",
        "Near the unit root, θ = 1, the Wald simulation estimator of an MA(1) beats the first "
        "slope of an autoregression, and maximum likelihood beats both. The paper's version has "
        "one simulated path, and knows the mean and the variance. The others estimate them.",
        curves[(curves["statistic"] == "rmse") & curves["estimator"].isin(_STYLES)],
        _draw,
        height=2.5,
    )
