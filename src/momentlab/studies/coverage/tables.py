"""Coverage, size, power and length in every design."""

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
    "Size is that of the 5% test. Power is against a wrong known mean, which a test that knew the "
    "variance would reject in 80% of samples. Length is the median, over the length that the "
    "estimates' true spread requires. Warned is the share of fits that warn of persistence."
)
_TITLES = {
    "means": ("The weighted mean", ["moments"]),
    "moment_models": ("The mean as a moment model", ["method", "moments"]),
    "moving_averages": ("Moving averages", ["method", "parameter"]),
}


def _rejections(pvalues: pd.Series) -> monte_carlo.Statistic:
    return monte_carlo.mean((pvalues < 0.05).where(pvalues.notna()))


def measures(frame: pd.DataFrame) -> dict[str, monte_carlo.Statistic]:
    """The measures of one design, from its replications."""
    needed = 2 * special.ndtri(0.975) * monte_carlo.rmse(frame["error"])["reproduced"]
    missing = int(frame["length"].isna().sum())
    coverage = monte_carlo.mean(frame["covered"])
    coverage["failed"] = missing
    found: dict[str, monte_carlo.Statistic] = {
        "coverage": coverage,
        "size": _rejections(frame["pvalue"]),
        "length": {
            "reproduced": frame["length"].median() / needed,
            "mc_se": np.nan,
            "failed": missing,
        },
    }
    if "pvalue_wrong" in frame and frame["pvalue_wrong"].notna().any():
        found["power"] = _rejections(frame["pvalue_wrong"])
    if "warned" in frame:
        found["warned"] = monte_carlo.mean(frame["warned"])
    return found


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
