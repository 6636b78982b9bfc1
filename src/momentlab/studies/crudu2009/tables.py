"""Tables 1 to 5 and their companions, compared with print."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from momentlab.studies.crudu.location import TRUE_MEAN, describe
from momentlab.studies.crudu2009.claims import claims
from momentlab.studies.crudu2009.estimate import variants
from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Design, Experiment
from momentlab.studies.reporting.table import Table
from momentlab.studies.reporting.verdicts import PUBLISHED, VERDICTS, compare_with_print, tally

# The run behind the printed tables.
_SEED, _REPLICATIONS = 64, 1000
_STATISTICS = {"bias": monte_carlo.mean, "mse": monte_carlo.mse}
_LABELS = {
    "rho": "ρ",
    "alpha": "α",
    "bias": "Bias",
    "mse": "MSE",
    "mean": "Mean",
    "table": "DGP",
    "blocks": "M, L",
}
# One unit in the last printed digit, and the half that rounding takes.
_NEAR = 0.00015


def cells(experiment: Experiment, companion: bool = False) -> pd.DataFrame:
    """The bias and MSE of every estimator in every design, with its verdict."""
    design, rows = experiment.design, []
    for key, frame in experiment.cells():
        for variant in variants(design, companion):
            errors = frame[variant.column].to_numpy() - TRUE_MEAN
            labels = {**key, "estimator": variant.estimator, "M": variant.length, "L": variant.step}
            rows += [{**labels, "statistic": s, **f(errors)} for s, f in _STATISTICS.items()]
    return compare_with_print(
        pd.DataFrame(rows).astype({"M": "Int64", "L": "Int64"}),
        PUBLISHED / "crudu2009_tables.csv",
        replications=design["replications"],
        printed_replications=_REPLICATIONS,
        same_samples=(design["seed"], design["replications"]) == (_SEED, _REPLICATIONS),
    )


def _as_printed(frame: pd.DataFrame) -> pd.DataFrame:
    """Estimators without blocks share the first block structure's row, as in the paper."""
    blocks = frame["M"].astype("string") + ", " + frame["L"].astype("string")
    return frame.assign(blocks=blocks.fillna(next(iter(blocks.dropna()), "")))


def _settings(estimators: Design) -> str:
    """The settings that the paper leaves unstated, in words."""
    words = []
    for name, options in estimators.items():
        if options["method"] == "gmm":
            lags = options.get("bandwidth", "auto")
            lags = "Newey and West's automatic number of" if lags == "auto" else lags or "no"
            words.append(f"{name} has {lags} lags in its weight matrix.")
        elif options["method"] == "eu":
            words.append(
                f"{name} has {'absolute' if options.get('absolute') else 'signed'} weights."
            )
    return " ".join(words)


def paper_tables(design: Design, frame: pd.DataFrame, companion: bool = False) -> Iterator[Table]:
    """A table per DGP in the paper's layout, and then all of them in one."""
    suffix, kind = ("_companion", "companion to ") if companion else ("", "")
    settings = _settings(design["estimators"] | (design["companions"] if companion else {}))

    def table(name: str, caption: str, part: pd.DataFrame, *first: str) -> Table:
        return Table(
            f"crudu2009_{name}{suffix}",
            f"Crudu (2009), {kind}{caption}",
            part,
            rows=[*first, "n", "rho", "alpha", "blocks"],
            columns=["estimator", "statistic"],
            labels=_LABELS,
            note=f"{design['replications']:,} replications. {settings}",
            arrange=_as_printed,
        )

    for number, dgp in design["dgps"].items():
        caption = f"Table {number}: {describe(dgp)}"
        yield table(f"table{number}", caption, frame[frame["table"] == int(number)])
    yield table("tables", "all tables", frame, "table")


def agreement(frame: pd.DataFrame) -> Table:
    """How many numbers of each estimator have each verdict."""
    gap, counts = (frame["reproduced"] - frame["published"]).abs(), tally(frame, "estimator")
    for name, within in {"near": gap <= _NEAR, "within_2_se": gap <= 2 * frame["mc_se"]}.items():
        counts[name] = [*within.groupby(frame["estimator"], sort=False).sum(), within.sum()]
    return Table(
        "crudu2009_agreement",
        "Crudu (2009): agreement of Tables 1 to 5 with print",
        counts,
        rows=["estimator"],
        values=[*VERDICTS, "near", "within_2_se"],
        labels=_LABELS | {"near": f"within {_NEAR:.5f}", "within_2_se": "within 2 s.e."},
        note="Unlike the verdicts, the last column makes no allowance for the rounding of print.",
    )


def tables(results: Path) -> Iterator[Table]:
    """All of this paper's tables."""
    experiment = Experiment(results, "crudu2009")
    frame = cells(experiment)
    yield agreement(frame)
    yield from paper_tables(experiment.design, frame)
    yield from paper_tables(experiment.design, cells(experiment, companion=True), companion=True)
    yield claims(experiment)
