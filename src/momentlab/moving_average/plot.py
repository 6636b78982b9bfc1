"""The picture of a fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from momentlab.core.plotting import GREY, drawing, line_style
from momentlab.moving_average.estimation import Estimates, build_distance
from momentlab.moving_average.likelihood import Likelihood
from momentlab.moving_average.polynomial import spectral_radius
from momentlab.moving_average.search import Criterion
from momentlab.moving_average.settings import MovingAverageOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LABELS = 9


def _criterion(estimates: Estimates) -> tuple[Criterion, str]:
    """What to draw, and its name."""
    samples = estimates.samples
    if estimates.distance is not None:
        return estimates.distance, "Criterion"
    if estimates.options.method == "ml":
        return Likelihood(samples.process, samples.series), "Deviance"
    als = build_distance(samples, MovingAverageOptions("als", samples.lags), None)
    return als, "ALS criterion (the method has none)"


def _criterion_panel(axes: "Axes", estimates: Estimates, names: Sequence[str]) -> None:
    """The criterion along each coefficient in turn, the others held at their estimates."""
    samples, (criterion, title) = estimates.samples, _criterion(estimates)
    process, scale = samples.process, samples.scale[0]
    # In units of each series' standard deviation, so that all coefficients share an axis.
    sizes = np.linalg.norm(scale, axis=1)
    scale = scale / sizes[:, None]
    theta = (scale @ estimates.theta[0] @ np.linalg.inv(scale)).ravel()
    root = estimates.root[:, None]
    for position, name in enumerate(names):
        middle = theta[position]
        grid = (
            np.linspace(-1, 1, 201) if process.first_order else np.linspace(-0.4, 0.4, 41) + middle
        )
        grid = np.union1d(grid, middle)
        moved = np.tile(theta, (len(grid), 1))
        moved[:, position] = grid
        moved = np.linalg.inv(scale) @ moved.reshape(-1, *estimates.theta.shape[1:]) @ scale
        roots = np.repeat(root, len(grid), axis=1)
        values = process.nobs * criterion.value(moved[None], roots, np.arange(1))[0]
        lowest = values[grid == middle]
        values[spectral_radius(moved) > max(1, estimates.radius[0]) + 1e-9] = np.nan
        (line,) = axes.plot(
            grid, values - lowest, label=name, **line_style(position) | {"marker": ""}
        )
        axes.plot(middle, 0, "o", color=line.get_color())
    axes.set_yscale("symlog", linthresh=10)
    axes.yaxis.set_major_formatter("{x:g}")
    label = "coefficient" if process.k == 1 else "coefficient, for standardised series"
    axes.set(title=title, xlabel=label, ylabel="T times the rise from the estimate")
    axes.locator_params("x", nbins=5)


def _slopes_panel(axes: "Axes", estimates: Estimates, slopes: pd.DataFrame) -> None:
    k, lags = estimates.samples.process.k, estimates.samples.lags
    sizes = np.linalg.norm(estimates.samples.scale[0], axis=1)
    slopes = slopes.mul(np.tile((sizes / sizes[:, None]).ravel(), lags), axis=0)
    axes.axhline(0, color=GREY, linewidth=0.8, linestyle=":")
    for pair in range(k * k):
        part, x = slopes.iloc[pair :: k * k], np.arange(1, lags + 1)
        style, first = line_style(pair), pair == 0
        axes.plot(x, part["fitted"], label="fitted" * first, **style | {"marker": ""})
        axes.plot(x, part["observed"], label="observed" * first, **style | {"linestyle": ""})
    axes.locator_params("x", integer=True)
    axes.set(title="Auxiliary autoregression", xlabel="lag", ylabel="slope")
    axes.legend()


def draw(estimates: Estimates, names: Sequence[str], slopes: pd.DataFrame) -> "Figure":
    """Two panels, with one colour for each coefficient or each pair of series."""
    with drawing(height=3.0) as figure:
        left, right = figure.subplots(1, 2)
        _criterion_panel(left, estimates, names)
        _slopes_panel(right, estimates, slopes)
        if len(names) <= _MOST_LABELS:
            figure.legend(*left.get_legend_handles_labels(), loc="outside lower left", ncols=3)
    return figure
