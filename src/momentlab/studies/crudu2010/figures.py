"""Figures 1 to 8: n times the bias and the MSE, against M and against n."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd

from momentlab.studies.crudu.location import describe
from momentlab.studies.crudu2010.comparisons import ALL, COMMON, comparable, errors
from momentlab.studies.crudu2010.drawing import AXES, NO_SOLUTION, against_length, against_size
from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.figure import Figure

_STATISTICS = {"bias": monte_carlo.mean, "mse": monte_carlo.mse}
_NOISE = (
    "The designs are symmetric, so every true bias is zero. The grey band is simulation noise: two "
    "standard errors of the noisiest line."
)
_REMARKS = {
    ("M", "bias"): _NOISE,
    ("M", "mse"): "The blue band, often no wider than the line, spans EL, ET and EU. The scale is "
    "logarithmic.",
    ("n", "bias"): _NOISE,
    ("n", "mse"): "The scales are logarithmic.",
}
_SAMPLES = {
    "M": "All samples count, with EL and ET adjusted so that they always exist. A line leaves its "
    "frame where there are very few blocks. The last panel has the share of samples in which "
    "unadjusted EL and ET do not exist.",
    "n": "The first two panels have all samples, with ET adjusted. The third has the paper's "
    "estimators, on the samples where they exist.",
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
                    (*labels.values(), NO_SOLUTION, share["reproduced"], share["mc_se"], total)
                )
    return pd.DataFrame(rows, columns=[*labels, "statistic", "value", "mc_se", "replications"])


def figures(results: Path) -> Iterator[Figure]:
    """The figures in the paper's order: against M then n, bias then MSE, each DGP in turn."""
    experiment = Experiment(results, "crudu2010")
    design, data = experiment.design, numbers(experiment)
    # Against n there is a line for each M, so only a few fit.
    lengths = design["block_lengths"]
    few = [m for m in lengths if m.bit_count() == 1] or lengths[:4]
    rows = len(design["sample_sizes"]) // 3 + 1
    layouts = {"M": (against_length, lengths, 2.0 * rows), "n": (against_size, few, 2.3)}
    for number, (across, statistic, dgp) in enumerate(
        product(layouts, _STATISTICS, design["dgps"]), 1
    ):
        draw, shown, height = layouts[across]
        wanted = (data["dgp"] == int(dgp)) & data["statistic"].isin([statistic, NO_SOLUTION])
        caption = (
            f"Crudu (2010), Figure {number}: {AXES[statistic]} against {across} in DGP {dgp}, "
            f"where {describe(design['dgps'][dgp], coefficients=True)}. "
            f"{_REMARKS[across, statistic]} {_SAMPLES[across]}"
        )
        yield Figure(
            f"crudu2010_figure{number}",
            caption,
            data[wanted & data["M"].isin(shown)],
            partial(draw, statistic=statistic),
            height,
        )
