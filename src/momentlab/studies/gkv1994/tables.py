"""Table 3.1 compared with print, and the tables that come from the same samples."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from momentlab.moving_average.polynomial import EDGE
from momentlab.studies.gkv1994.causes import CANDIDATES, CAUSES, LIMIT
from momentlab.studies.gkv1994.claims import claims
from momentlab.studies.gkv1994.extensions import coverage_table, orders_table
from momentlab.studies.gkv1994.summaries import AUTHORS, LABELS, accuracy
from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.table import Table
from momentlab.studies.reporting.verdicts import (
    CONSISTENT,
    EXACT,
    PUBLISHED,
    VERDICTS,
    compare_with_print,
    explain,
    tally,
)

_PRINTED_REPLICATIONS = 1000


class Study:
    """The main experiment's estimates, and a method for each table made from them."""

    def __init__(self, results: Path) -> None:
        experiment = Experiment(results, "gkv1994")
        self.design, self.cells = experiment.design, list(experiment.cells())
        self.size = f"{self.design['replications']:,} replications."

    def _accuracy(self, group: str, names: Iterable[str]) -> pd.DataFrame:
        return accuracy(self.cells, {name: f"{group}.{name}" for name in names})

    def _compared(self, cells: pd.DataFrame) -> pd.DataFrame:
        return compare_with_print(
            cells,
            PUBLISHED / "gkv1994_table31.csv",
            replications=self.design["replications"],
            printed_replications=_PRINTED_REPLICATIONS,
            same_samples=False,
        )

    def _explained(self, cells: pd.DataFrame) -> pd.DataFrame:
        """A cause holds where its candidate agrees with both the printed bias and the RMSE."""
        keys = ["T", "theta", "estimator"]
        for candidate in (c for c in CANDIDATES if c.label in CAUSES):
            other = self._compared(accuracy(self.cells, {candidate.estimator: candidate.column}))
            agrees = other["verdict"].isin([EXACT, CONSISTENT])
            designs = other.assign(agrees=agrees).groupby(keys)["agrees"].all()
            holds = cells[keys].apply(tuple, axis=1).isin(designs.index[designs])
            cells = explain(cells, {CAUSES[candidate.label]: holds})
        return cells

    def _like_table31(self, name: str, caption: str, cells: pd.DataFrame, note: str) -> Table:
        return Table(
            f"gkv1994_{name}",
            caption,
            cells,
            rows=["theta", "T"],
            columns=["estimator", "statistic"],
            labels=LABELS,
            note=f"{self.size} {note}",
        )

    def table31(self) -> Table:
        """The six estimators as the paper defines them, each number with its verdict."""
        return self._like_table31(
            "table31",
            f"{AUTHORS}, Table 3.1: RMSE and bias of six MA(1) estimators",
            self._explained(self._compared(self._accuracy("paper", self.design["estimators"]))),
            "The mean and the variance are known, and searches stay within [-1, 1].",
        )

    def agreement(self) -> Table:
        """How many numbers of each column of Table 3.1 have each verdict."""
        return Table(
            "gkv1994_agreement",
            f"{AUTHORS}: agreement of Table 3.1 with print",
            tally(self.table31().cells, "estimator"),
            rows=["estimator"],
            values=VERDICTS,
            labels=LABELS,
        )

    def causes(self) -> Table:
        """Each candidate program against the printed column that it might explain."""
        parts = [
            self._compared(accuracy(self.cells, {c.estimator: c.column})).assign(candidate=c.label)
            for c in CANDIDATES
        ]
        return Table(
            "gkv1994_causes",
            f"{AUTHORS}: candidate programs for the columns that differ from print",
            pd.concat(parts, ignore_index=True),
            rows=["estimator", "candidate", "statistic"],
            columns=["theta", "T"],
            labels=LABELS,
            note=f"{self.size} Columns are θ and then T. An unbounded search is local, and starts "
            f"from the true θ unless it says otherwise. One that ends beyond ±{LIMIT} has failed.",
        )

    def causes_agreement(self) -> Table:
        """How many printed numbers each candidate agrees with, and how far its estimates go."""
        cells = self.causes().cells
        counts = cells.assign(agree=cells["verdict"].isin([EXACT, CONSISTENT]))
        counts = counts.groupby(["estimator", "candidate", "T"], sort=False, as_index=False).agg(
            agree=("agree", "sum"), of=("published", "count")
        )
        column = {(c.estimator, c.label): c.column for c in CANDIDATES}
        counts["far"] = [
            sum(int(f[column[e, c]].isna().sum()) for k, f in self.cells if k["T"] == nobs)
            for e, c, nobs in zip(
                counts["estimator"], counts["candidate"], counts["T"], strict=True
            )
        ]
        return Table(
            "gkv1994_causes_agreement",
            f"{AUTHORS}: the printed numbers that each candidate program agrees with",
            counts,
            rows=["estimator", "candidate"],
            columns=["T"],
            values=["agree", "of", "far"],
            labels=LABELS | {nobs: f"T = {nobs}" for nobs in self.design["sample_sizes"]},
            note=f"Far counts the searches, over all θ, that do not settle within ±{LIMIT}. The "
            "candidates were chosen after seeing the table: a match is evidence, not proof.",
        )

    def withheld(self) -> Table:
        """Table 3.1 at the longer autoregression, which the paper ran but did not print."""
        return self._like_table31(
            "withheld",
            f"{AUTHORS}: Table 3.1 with p = {self.design['withheld_lags']}, which is not in print",
            self._accuracy("withheld", self.design["estimators"]),
            "All other settings are those of Table 3.1.",
        )

    def yardsticks(self) -> Table:
        """The estimators that the text ranks without showing them, beside the six."""
        return self._like_table31(
            "yardsticks",
            "Durbin's estimator and exact maximum likelihood beside the six of Table 3.1",
            self._accuracy("paper", self.design["estimators"] | self.design["yardsticks"]),
            "The samples and settings are those of Table 3.1.",
        )

    def sound(self) -> Table:
        """The evidence for the library's default method and number of paths."""
        return Table(
            "gkv1994_sound",
            "MA(1) estimators with the library's defaults",
            self._accuracy("sound", self.design["sound"]),
            rows=["estimator", "statistic"],
            columns=["theta", "T"],
            labels=LABELS,
            note=f"{self.size} Columns are θ and then T. The mean and the variance are estimated, "
            "the weight is the efficient one, and p is chosen by the rule.",
        )

    def boundary(self) -> Table:
        """The share of estimates on or past the unit circle."""
        rows = [
            {**key, "estimator": name, **monte_carlo.mean((x.abs() >= 1 - EDGE).where(x.notna()))}
            for key, frame in self.cells
            for name in self.design["estimators"] | self.design["yardsticks"]
            for x in [frame[f"paper.{name}"]]
        ]
        return Table(
            "gkv1994_boundary",
            "Share of MA(1) estimates on the invertibility boundary",
            pd.DataFrame(rows).sort_values(["theta", "T"], kind="stable"),
            rows=["theta", "T"],
            columns=["estimator"],
            labels=LABELS,
            decimals=3,
            note=f"{self.size} The settings are those of Table 3.1. G/ZW is not constrained, so "
            "its share is of estimates past the boundary.",
        )


def tables(results: Path) -> Iterator[Table]:
    """All of this paper's tables."""
    study = Study(results)
    yield from (study.agreement(), study.table31(), study.causes_agreement(), study.causes())
    yield from (study.withheld(), study.yardsticks(), study.boundary(), study.sound())
    yield from (coverage_table(results), orders_table(results), claims(study.cells))
