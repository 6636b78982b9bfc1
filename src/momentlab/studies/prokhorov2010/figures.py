"""The paper's Figure 1, and the simulated bias as N grows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.prokhorov2010.estimate import ESTIMATORS
from momentlab.studies.prokhorov2010.outcomes import representatives, scaled_bias
from momentlab.studies.prokhorov2010.theory import example_3
from momentlab.studies.reporting.figure import Figure, line_style

_RHO = "\N{GREEK SMALL LETTER RHO}"
_SCALED = "N \N{MULTIPLICATION SIGN} bias"


def _draw_figure_1(page: Any, data: pd.DataFrame) -> None:
    left, right = page.subplots(1, 2)
    nonzero = data[data["rho"] != 0]
    for index, (method, label) in enumerate(ESTIMATORS.items()):
        style = line_style(index) | {"marker": ""}
        left.plot(data["rho"], data[method], label=label, **style)
        if method != "el":
            right.plot(nonzero["rho"], nonzero[method] / nonzero["rho"], label=label, **style)
    left.set(title="Bias", xlabel=_RHO, ylabel=_SCALED)
    right.set(title="Relative bias", xlabel=_RHO, ylabel=f"{_SCALED} / {_RHO}", ylim=(0, None))
    left.legend()


def _draw_convergence(page: Any, data: pd.DataFrame) -> None:
    parameters, distributions = data["parameter"].unique(), data["distribution"].unique()
    grid = page.subplots(
        len(parameters), len(distributions), sharex=True, sharey="row", squeeze=False
    )
    for row, (parameter, cells) in zip(grid, data.groupby("parameter", sort=False), strict=True):
        row[0].set(ylabel=f"{_SCALED} of {parameter}", ylim=_limits(cells))
        for axes, distribution in zip(row, distributions, strict=True):
            _draw_panel(axes, cells[cells["distribution"] == distribution])
    for top, bottom, distribution in zip(grid[0], grid[-1], distributions, strict=True):
        top.set_title(distribution)
        bottom.set_xlabel("N")
    for index, label in enumerate(ESTIMATORS.values()):
        grid[0, 0].plot([], [], label=label, **line_style(index))
    page.legend(loc="outside upper center", ncols=len(ESTIMATORS), handlelength=3)


def _limits(cells: pd.DataFrame) -> tuple[float, float]:
    """A loading has no finite moments, so one sample can blow a cell up. It sets no limit."""
    calm = cells[~(cells["mc_se"] > 4 * cells["mc_se"].median())]
    ends = pd.concat(
        [calm["reproduced"] + sign * 2.2 * calm["mc_se"] for sign in (-1, 1)] + [cells["formula"]]
    )
    margin = 0.05 * (ends.max() - ends.min())
    return ends.min() - margin, ends.max() + margin


def _draw_panel(axes: Any, cells: pd.DataFrame) -> None:
    for index, method in enumerate(ESTIMATORS):
        line, style = cells[cells["estimator"] == method], line_style(index)
        # Nudged apart, so that error bars do not hide each other.
        x = line["n"] * 1.1 ** (index - 1)
        points = style | {"linestyle": "", "elinewidth": 0.8}
        axes.errorbar(x, line["reproduced"], 2 * line["mc_se"], **points)
        axes.axhline(line["formula"].iloc[0], **style | {"marker": "", "linewidth": 0.8})
    sizes = sorted(cells["n"].unique())
    axes.set_xscale("log")
    axes.set_xticks(sizes, map(str, sizes))
    axes.minorticks_off()


def figures(results: Path) -> Iterator[Figure]:
    """Every figure of this paper."""
    yield Figure(
        "prokhorov2010_figure1",
        "Prokhorov (2010), Figure 1. N times the second-order bias of the covariance of a "
        "bivariate t with 7 degrees of freedom (left), and the same over the covariance (right).",
        example_3(0.02),
        _draw_figure_1,
        height=2.8,
    )
    experiment = Experiment(results, "prokhorov2010")
    cells = scaled_bias(experiment)
    cells = cells[cells["parameter"].isin(representatives(experiment))]
    captions = {
        "convergence": ("before", "Lines are the limits that the formulas give."),
        "corrected": ("after", "Each sample has subtracted its own estimate of the bias."),
    }
    for name, (version, remark) in captions.items():
        yield Figure(
            f"prokhorov2010_{name}",
            f"A one-factor model: N times the simulated bias {version} correction, with two "
            "standard errors, for a loading, an error variance and the factor's variance. "
            f"{remark} A cell that a few wild samples dominate may run off the scale.",
            cells[cells["version"] == version].drop(columns="version"),
            _draw_convergence,
            height=5.6,
        )
