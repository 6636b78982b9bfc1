"""The picture of a weighted fit."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from momentlab.auxiliary.equations import Equations
from momentlab.auxiliary.estimation import Weights
from momentlab.auxiliary.problem import Problem
from momentlab.auxiliary.settings import SERIAL
from momentlab.core.arrays import Floats
from momentlab.core.errors import MomentlabError
from momentlab.core.plotting import BLACK, BLUE, GREY, RED, drawing
from momentlab.numerics.roots import Root

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_fit(weights: Weights, problem: Problem, unweighted: Root, j: int) -> "Figure":
    """The weights, and how parameter ``j`` depends on the windows. A survey has no windows."""
    sample, equations = problem.sample, problem.equations
    with drawing() as figure:
        left, right = figure.subplots(1, 2)
        if problem.design.declared:
            _draw_adjustments(left, weights.observations / weights.shares)
            _draw_comparison(right, weights, equations, unweighted, j)
        else:
            _draw_weights(left, sample.labelled(sample.n * weights.observations, "weight"))
            _draw_path(right, weights, problem, unweighted, j)
        right.set_title(equations.names[j])
    return figure


def _draw_weights(axes: "Axes", weights: pd.Series) -> None:
    index = weights.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    ordered = index.dtype.kind in "iufM" and index.is_monotonic_increasing
    axes.plot(index if ordered else np.arange(len(index)), weights.to_numpy(), color=BLUE)
    axes.axhline(1, color=GREY, linewidth=0.8, linestyle=":")
    axes.set(title="Weights", xlabel="Observation", ylabel="n × weight")


def _draw_adjustments(axes: "Axes", ratios: Floats) -> None:
    axes.hist(ratios.round(10), bins=25, color=BLUE)
    axes.axvline(1, color=GREY, linewidth=0.8, linestyle=":")
    axes.set(title="Weights", xlabel="Final weight / design weight", ylabel="Observations")


def _draw_comparison(
    axes: "Axes", weights: Weights, equations: Equations, unweighted: Root, j: int
) -> None:
    pair = weights.estimates(equations, unweighted)
    for height, (estimate, colour) in enumerate(zip(pair, (RED, BLACK), strict=True)):
        error = np.sqrt(estimate.cov[j, j])
        axes.errorbar(estimate.root.params[j], height, xerr=error, marker="D", color=colour)
    axes.set_yticks([0, 1], ["this fit", "design weights"])
    axes.set(ylim=(-0.7, 1.7), xlabel="Estimate ± standard error")


def _path(weights: Weights, problem: Problem, start: Root, j: int, widths: list[int]) -> Floats:
    """Parameter ``j`` and its standard error at each width; NaN where there is no estimate."""
    settings, errors, equations = weights.settings, weights.errors, problem.equations
    m = equations.moments(start.params)
    if errors.kind not in SERIAL:
        errors = errors._replace(kind="autoregressive")
    path = np.full((len(widths), 2), np.nan)
    for row, width in zip(path, widths, strict=True):
        option: dict[str, Any] = {"block" if settings.blockwise else "bandwidth": width}
        changed = replace(settings, **option)
        try:
            found = Weights.find(
                m, problem, changed, weights.errors if changed.single_rows else errors
            )
            estimate, _ = found.estimates(equations, start)
        except MomentlabError:
            continue
        if estimate.root.converged:
            row[:] = estimate.root.params[j], np.sqrt(estimate.cov[j, j])
    return path


def _draw_path(axes: "Axes", weights: Weights, problem: Problem, unweighted: Root, j: int) -> None:
    from matplotlib.ticker import MaxNLocator

    blockwise, windows = weights.settings.blockwise, weights.windows
    used, least = (windows.length, windows.step) if blockwise else (windows.pad, 0)
    most = max(used, min(max(2 * used, 16), windows.n // 3))
    widths = sorted({used, *np.linspace(least, most, 24).round().astype(int).tolist()})
    estimates, errors = _path(weights, problem, unweighted, j, widths).T
    axes.plot(widths, estimates, "o-", color=BLUE, label="estimate ± standard error")
    axes.fill_between(widths, estimates - errors, estimates + errors, color=BLUE, alpha=0.15, lw=0)
    axes.axhline(unweighted.params[j], color=BLACK, lw=0.8, linestyle="--", label="unweighted")
    own = weights.estimates(problem.equations, unweighted)[0].root.params[j]
    axes.plot(used, own, "D", color=RED, markersize=5, label="this fit")
    if (absent := np.isnan(estimates)).any():
        missing, floor = np.array(widths)[absent], axes.get_xaxis_transform()
        axes.plot(missing, 0.03 + 0 * missing, "kx", transform=floor, label="no estimate")
    axes.set_xlabel("Block length M" if blockwise else "Bandwidth")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
