"""Tables on what the paper does not study: intervals, and models beyond the MA(1)."""

from pathlib import Path

import pandas as pd
from scipy import special

from momentlab.studies.gkv1994.summaries import LABELS
from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.table import Table

_INTERVALS = {"wald": "Wald interval", "inverted": "Inverted test", "auto": "Default"}


def coverage_table(results: Path) -> Table:
    """Coverage and length of each kind of 95% interval, and the size of the 5% test."""
    experiment, rows = Experiment(results, "gkv1994_coverage"), []
    for key, frame in experiment.cells():
        fitted, found = frame["estimate"].notna(), {}
        for method, label in _INTERVALS.items():
            lower, upper = frame[f"{method}.lower"], frame[f"{method}.upper"]
            found[label, "coverage"] = (lower <= key["theta"]) & (key["theta"] <= upper)
            found[label, "length"] = (upper - lower).fillna(0)
        found["Over-identification", "rejects"] = frame["pvalue"] < 0.05
        rows += [
            {**key, "procedure": label, "statistic": s, **monte_carlo.mean(values.where(fitted))}
            for (label, s), values in found.items()
        ]
    return Table(
        "gkv1994_coverage",
        "95% intervals for the MA(1) coefficient, and the 5% over-identification test",
        pd.DataFrame(rows).sort_values("estimator", ascending=False, kind="stable"),
        rows=["estimator", "T", "theta"],
        columns=["procedure", "statistic"],
        labels=LABELS,
        decimals=3,
        note=f"{experiment.design['replications']:,} replications, with the library's defaults. "
        "Length is the mean, within [-1, 1]. A minimum-distance estimate on the boundary has no "
        "standard error: its Wald interval counts as empty.",
    )


def orders_table(results: Path) -> Table:
    """Bias, RMSE, mean standard error and Wald coverage of each coefficient."""
    experiment, rows = Experiment(results, "gkv1994_orders"), []
    for key, frame in experiment.cells():
        errors = frame["estimate"] - key["true"]
        covers = errors.abs() <= special.ndtri(0.975) * frame["se"]
        found = {
            "bias": monte_carlo.mean(errors),
            "rmse": monte_carlo.rmse(errors),
            "se": monte_carlo.mean(frame["se"].where(errors.notna())),
            "coverage": monte_carlo.mean(covers.where(errors.notna())),
        }
        rows += [{**key, "statistic": s, **statistic} for s, statistic in found.items()]
    design = experiment.design
    return Table(
        "gkv1994_orders",
        "Higher-order and vector moving averages",
        pd.DataFrame(rows),
        rows=["model", "parameter", "true"],
        columns=["estimator", "statistic"],
        labels=LABELS | {"se": "s.e.", "coverage": "Covers"},
        decimals=3,
        note=f"{design['replications']:,} replications of T = {design['sample_size']}, with the "
        "library's defaults. s.e. is the mean standard error, and Covers the share of estimates "
        "within 1.96 standard errors of the truth.",
    )
