"""Bias and RMSE against theta."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from momentlab.studies.gkv1994.summaries import LABELS, accuracy
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.figure import Figure, line_style


def _draw(figure: Any, data: pd.DataFrame) -> None:
    sizes = data["T"].unique()
    panels = figure.subplots(2, len(sizes), sharex=True, squeeze=False)
    for row, statistic in zip(panels, ("bias", "rmse"), strict=True):
        row[0].set_ylabel(LABELS[statistic])
        for axes, nobs in zip(row, sizes, strict=True):
            part = data[(data["T"] == nobs) & (data["statistic"] == statistic)]
            axes.axhline(0, color="0.8", linewidth=0.6)
            for index, (name, line) in enumerate(part.groupby("estimator", sort=False)):
                label = LABELS.get(name, name)
                axes.plot(line["theta"], line["reproduced"], label=label, **line_style(index))
    for top, bottom, nobs in zip(*panels, sizes, strict=True):
        top.set_title(f"T = {nobs}")
        bottom.set_xlabel("θ")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def figures(results: Path) -> Iterator[Figure]:
    """This paper's one figure."""
    experiment = Experiment(results, "gkv1994_curve")
    design = experiment.design
    yield Figure(
        "gkv1994_bias_rmse",
        f"Bias and RMSE of MA(1) estimators against θ, from {design['replications']:,} "
        "replications. The two with H = 1 have the settings of Table 3.1, and the others the "
        "library's defaults.",
        accuracy(experiment.cells(), {name: name for name in design["estimators"]}),
        _draw,
        height=4.8,
    )
