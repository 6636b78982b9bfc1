"""Coverage, size and length in every design."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.table import Table

_NOTE = (
    "Coverage is that of the default 95% interval, and a sample that has none counts as a miss. "
    "Size is that of the 5% test. Length is the median, over the length that the estimates' "
    "true spread requires."
)
_TITLES = {
    "means": ("The weighted mean", ["moments"]),
    "moment_models": ("The mean as a moment model", ["method", "moments"]),
    "moving_averages": ("Moving averages", ["method", "parameter"]),
}


def measures(frame: pd.DataFrame) -> dict[str, monte_carlo.Statistic]:
    """The three measures of one design, from its replications."""
    needed = 2 * special.ndtri(0.975) * monte_carlo.rmse(frame["error"])["reproduced"]
    missing = int(frame["length"].isna().sum())
    coverage = monte_carlo.mean(frame["covered"])
    coverage["failed"] = missing
    return {
        "coverage": coverage,
        "size": monte_carlo.mean((frame["pvalue"] < 0.05).where(frame["pvalue"].notna())),
        "length": {
            "reproduced": frame["length"].median() / needed,
            "mc_se": np.nan,
            "failed": missing,
        },
    }


def tables(results: Path) -> Iterator[Table]:
    """A table for each family."""
    for name, (caption, across) in _TITLES.items():
        cells = pd.DataFrame(
            {**key, "measure": measure, **statistic}
            for key, frame in Experiment(results, f"coverage_{name}").cells()
            for measure, statistic in measures(frame).items()
        )
        rows = ["measure", "series", "n"]
        ordered = cells.sort_values("measure", kind="stable")
        yield Table(f"coverage_{name}", caption, ordered, rows, across, decimals=2, note=_NOTE)
