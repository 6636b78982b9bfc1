"""Table 1, the cross-check of its block lengths, and the coverage of intervals."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from momentlab.blocklength.arch_check import TOLERANCE
from momentlab.studies.crudu.ends import ends_table
from momentlab.studies.crudu.location import TRUE_MEAN, describe
from momentlab.studies.crudu2010.claims import claims
from momentlab.studies.crudu2010.estimate import rounded
from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.table import Table
from momentlab.studies.reporting.verdicts import PUBLISHED, compare_with_print

# The run behind the printed table.
_SEED, _REPLICATIONS = 0, 5000
_SERIES = ("y", "u")


def block_length_source(experiment: Experiment) -> str:
    """Which code gave the block lengths, and why."""
    sources = {
        key["source"] for chunk in experiment.chunks for key, _ in chunk.cells("block_lengths", [])
    }
    return f"Block lengths come from {' and '.join(sorted(sources))}."


def _dgp_labels(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(dgp="DGP " + frame["dgp"].astype(str))


def table1(experiment: Experiment) -> Table:
    """The mean of the circular block length, rounded up."""
    design = experiment.design
    rows = [
        {**{k: key[k] for k in ("dgp", "n")}, "series": s, **monte_carlo.mean(rounded(frame[s]))}
        for key, frame in experiment.cells("block_lengths")
        for s in _SERIES
    ]
    cells = compare_with_print(
        pd.DataFrame(rows),
        PUBLISHED / "crudu2010_table1.csv",
        replications=design["replications"],
        printed_replications=_REPLICATIONS,
        same_samples=(design["seed"], design["replications"]) == (_SEED, _REPLICATIONS),
    )
    return Table(
        "crudu2010_table1",
        "Crudu (2010), Table 1: mean optimal block lengths",
        cells,
        rows=["n"],
        columns=["dgp", "series"],
        note=f"{design['replications']:,} replications. {block_length_source(experiment)}",
        arrange=_dgp_labels,
    )


def cross_check(experiment: Experiment) -> Table:
    """How often and by how much arch's unrounded lengths differ from those that were used."""
    rows = []
    for key, frame in experiment.cells("block_lengths"):
        for series in _SERIES:
            gap = (frame[f"{series}_arch"] - frame[series]).dropna()
            labels = {"dgp": key["dgp"], "n": key["n"], "series": series}
            found = {
                "share_required": frame.loc[gap.index, f"{series}_same_bandwidth"],
                "share_equal": gap.abs() <= TOLERANCE * (1 + frame.loc[gap.index, series]),
                "mean_difference": gap,
            }
            rows += [{**labels, "statistic": s, **monte_carlo.mean(v)} for s, v in found.items()]
    return Table(
        "crudu2010_arch_check",
        "Cross-check of the circular block lengths with arch",
        pd.DataFrame(rows).sort_values("statistic", ascending=False, kind="stable"),
        rows=["n"],
        columns=["statistic", "dgp", "series"],
        labels={
            "share_required": "Share with the same bandwidth",
            "share_equal": "Share equal",
            "mean_difference": "Mean difference (arch less ours)",
        },
        decimals=3,
        note=f"One replication in every {experiment.design['cross_check_every']}. arch chooses the "
        "window's bandwidth in its own way. Where its choice is the same as ours, the lengths must "
        f"agree to {TOLERANCE:g} or the workflow stops.",
        arrange=_dgp_labels,
    )


def ends(experiment: Experiment) -> Table:
    """EL with circular and adjusted blocks against GMM."""
    columns = {
        "gmm": "GMM_lags",
        "plain": "MaxEL",
        "circular": "CircularEL",
        "adjusted": "MaxEL_adjusted",
        "both": "CircularEL_adjusted",
    }
    cells = experiment.cells(columns=list(columns.values()))
    losses = ((key, (frame - TRUE_MEAN) ** 2) for key, frame in cells)
    return ends_table("crudu2010", losses, columns, "")


def coverage(experiment: Experiment) -> Table:
    """Coverage and length of 95% intervals, and rejections by the test at 5%."""
    design, rows = experiment.design, []
    for key, frame in experiment.cells():
        length = frame["upper"] - frame["lower"]
        covers = frame["lower"].le(TRUE_MEAN) & frame["upper"].ge(TRUE_MEAN)
        values = {"coverage": np.where(length.isna(), np.nan, covers), "length": length}
        tests = {f"power_{shift:g}": f"pvalue_{shift:g}" for shift in design["shifts"]}
        for name, column in ({"size": "pvalue"} | tests).items():
            values[name] = np.where(frame[column].isna(), np.nan, frame[column] < 0.05)
        rows += [{**key, "statistic": name, **monte_carlo.mean(v)} for name, v in values.items()]
    dgps = " ".join(f"In DGP {k}, {describe(dgp, True)}." for k, dgp in design["dgps"].items())
    labels = {f"power_{shift:g}": f"Power, {shift:g}" for shift in design["shifts"]}
    return Table(
        "crudu2010_coverage",
        "Coverage and length of 95% intervals for the mean, and the test of the information",
        pd.DataFrame(rows),
        rows=["dgp", "n", "estimator"],
        columns=["statistic"],
        labels={"dgp": "DGP", "coverage": "Coverage", "length": "Length", "size": "Size"} | labels,
        decimals=3,
        note=f"{design['replications']:,} replications with ρ = {design['rho']:g}. {dgps} Size and "
        "power are rejection rates at 5% when the known mean of u is right, and wrong by the "
        "amount shown.",
    )


def tables(results: Path) -> Iterator[Table]:
    """All of this paper's tables."""
    experiment = Experiment(results, "crudu2010")
    yield table1(experiment)
    yield cross_check(experiment)
    yield ends(experiment)
    yield coverage(Experiment(results, "crudu2010_coverage"))
    yield claims(experiment)
