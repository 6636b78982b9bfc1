"""The bias and MSE of each estimator in each design, with the verdict on print."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from momentlab.studies.crudu.location import TRUE_MEAN
from momentlab.studies.crudu2009.causes import DESIGN, explained
from momentlab.studies.crudu2009.estimate import Variant, variants
from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Design, Experiment
from momentlab.studies.reporting.verdicts import PUBLISHED, compare_with_print, explain

# The run behind the printed tables.
_SEED, _REPLICATIONS = 64, 1000
_STATISTICS = {"bias": monte_carlo.mean, "mse": monte_carlo.mse}
_KEYS = [*DESIGN, "estimator", "M", "L", "statistic"]
# An estimator, and the printed column that it is wrongly put in.
_IMPOSTORS = [("mean", "GMM"), ("GMM", "EL"), ("EL", "EU")]


def same_samples(design: Design) -> bool:
    """Whether a run has the author's own samples."""
    return (design["seed"], design["replications"]) == (_SEED, _REPLICATIONS)


def _judged(numbers: pd.DataFrame, design: Design) -> pd.DataFrame:
    return compare_with_print(
        numbers,
        PUBLISHED / "crudu2009_tables.csv",
        replications=design["replications"],
        printed_replications=_REPLICATIONS,
        same_samples=same_samples(design),
    )


def compared(experiment: Experiment, *groups: Sequence[Variant]) -> list[pd.DataFrame]:
    """For each group, its variants' numbers beside those printed under their estimators' names."""
    tables: list[list[dict[str, Any]]] = [[] for _ in groups]
    for key, frame in experiment.cells(columns=[v.column for group in groups for v in group]):
        for rows, group in zip(tables, groups, strict=True):
            for column, estimator, length, step, _ in group:
                errors = frame[column].to_numpy() - TRUE_MEAN
                labels = {**key, "estimator": estimator, "M": length, "L": step}
                rows += [{**labels, "statistic": s, **f(errors)} for s, f in _STATISTICS.items()]
    frames = (pd.DataFrame(rows).astype({"M": "Int64", "L": "Int64"}) for rows in tables)
    return [_judged(frame, experiment.design) for frame in frames]


def candidate(name: str) -> list[Variant]:
    """One of the candidate programs, as a group to compare with the printed GMM column."""
    return [Variant(f"gmm.{name}", "GMM", None, None, {})]


def cells(experiment: Experiment, companion: bool = False) -> pd.DataFrame:
    """Tables 1 to 5, or their companions."""
    found, single = compared(
        experiment, variants(experiment.design, False), candidate("one_update")
    )
    # A cause needs a match to the digit, and so the author's samples.
    if same_samples(experiment.design):
        found = explained(found, experiment, single)
    return with_companions(experiment, found) if companion else found


def with_companions(experiment: Experiment, main: pd.DataFrame) -> pd.DataFrame:
    """The companion tables. Where an estimator is unchanged, its cells are those of ``main``."""
    [found] = compared(experiment, variants(experiment.design, True))
    before = found[_KEYS].merge(main, "left", _KEYS)
    changed = found["estimator"].isin(experiment.design["companions"])
    found["cause"] = found["cause"].where(changed, before["cause"])
    found["negligible"] = ~changed & before["negligible"].eq(True)
    return explain(found, {"changed setting": changed & (before["cause"] == "")})


def negative_controls(design: Design, main: pd.DataFrame) -> pd.DataFrame:
    """The verdicts on numbers that are wrong on purpose, named in the column ``control``."""
    numbers = main[[*_KEYS, "reproduced", "mc_se"]]
    wrong = {"Zero for every bias": numbers[numbers["statistic"] == "bias"].assign(reproduced=0.0)}
    for impostor, column in (pair for pair in _IMPOSTORS if set(pair) <= set(design["estimators"])):
        places = numbers.loc[numbers["estimator"] == column, _KEYS]
        theirs = numbers[numbers["estimator"] == impostor].drop(columns="estimator")
        # An estimator without blocks fills the place of every block structure.
        filled = places.merge(theirs.dropna(axis=1, how="all"))
        wrong[f"{impostor} in the place of {column}".replace("mean", "The mean")] = filled
    parts = [_judged(part, design).assign(control=name) for name, part in wrong.items()]
    return pd.concat(parts, ignore_index=True)
