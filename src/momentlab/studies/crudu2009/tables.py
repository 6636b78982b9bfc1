"""Tables 1 to 5 and their companions, and the tables that judge them."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from momentlab.studies.crudu.ends import ends_table
from momentlab.studies.crudu.location import TRUE_MEAN, describe
from momentlab.studies.crudu.mean_estimators import lags_in_words
from momentlab.studies.crudu2009.cells import (
    candidate,
    cells,
    compared,
    negative_controls,
    with_companions,
)
from momentlab.studies.crudu2009.claims import claims
from momentlab.studies.machinery.experiment import Design, Experiment
from momentlab.studies.reporting.table import Table
from momentlab.studies.reporting.verdicts import DIFFERS, NEAR, UNEXPLAINED, VERDICTS, counts, tally

_LABELS = {
    "rho": "ρ",
    "alpha": "α",
    "bias": "Bias",
    "mse": "MSE",
    "mean": "Mean",
    "table": "DGP",
    "blocks": "M, L",
}
_PROGRAMS = {
    "last_lag": "Last lag only, two updates (as programmed)",
    "three_updates": "Last lag only, three updates",
    "one_update": "Last lag only, one update",
    "no_lags": "No lags",
    "every_lag": "Every lag, two updates (as described)",
    "automatic": "Automatic lags (the library's GMM)",
}


def _as_printed(frame: pd.DataFrame) -> pd.DataFrame:
    """Estimators without blocks share the first block structure's row, as in the paper."""
    blocks = frame["M"].astype("string") + ", " + frame["L"].astype("string")
    return frame.assign(blocks=blocks.fillna(next(iter(blocks.dropna()), "")))


def _settings(estimators: Design) -> str:
    """The settings that the paper leaves unstated, in words."""
    words = []
    for name, options in estimators.items():
        if options["method"] == "gmm":
            words.append(f"{name} has {lags_in_words(options)} in its weight matrix.")
        elif options["method"] == "eu":
            words.append(
                f"{name} has {'absolute' if options.get('absolute') else 'signed'} weights."
            )
    return " ".join(words)


def paper_tables(design: Design, frame: pd.DataFrame, companion: bool = False) -> Iterator[Table]:
    """A table per DGP in the paper's layout, and then all in one. Companions show what changes."""
    suffix, kind = ("_companion", "companion to ") if companion else ("", "")
    changed = design["companions"] if companion else {}
    settings = _settings(design["estimators"] | changed)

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
            brief=(lambda shown: shown["estimator"].isin(changed)) if changed else None,
        )

    for number, dgp in design["dgps"].items():
        caption = f"Table {number}: {describe(dgp)}"
        yield table(f"table{number}", caption, frame[frame["table"] == int(number)])
    yield table("tables", "all tables", frame, "table")


def agreement(frame: pd.DataFrame) -> Table:
    """How many numbers of each estimator have each verdict."""
    gap, found = (frame["reproduced"] - frame["published"]).abs(), tally(frame, "estimator")
    for name, within in {"near": gap <= NEAR, "within_2_se": gap <= 2 * frame["mc_se"]}.items():
        found[name] = [*within.groupby(frame["estimator"], sort=False).sum(), within.sum()]
    parts = [counts(part) for _, part in frame.groupby("estimator", sort=False)] + [counts(frame)]
    return Table(
        "crudu2009_agreement",
        "Crudu (2009): agreement of Tables 1 to 5 with print",
        found.join(pd.DataFrame(parts)[["explained", "negligible"]]),
        rows=["estimator"],
        values=[*VERDICTS, "near", "within_2_se", "explained", "negligible"],
        labels=_LABELS | {"near": f"within {NEAR:.5f}", "within_2_se": "within 2 s.e."},
        note="The last two columns count among the numbers that differ. Being within two Monte "
        "Carlo standard errors proves little on the same samples: a zero bias nearly always is.",
    )


def causes(frame: pd.DataFrame) -> Table:
    """How many of the numbers that differ have each cause, by estimator."""
    differing = frame[frame["verdict"] == DIFFERS]
    found = pd.crosstab(differing["cause"], differing["estimator"])
    found = found.reindex(columns=frame["estimator"].unique(), fill_value=0)
    found = found.sort_index(key=lambda cause: cause == UNEXPLAINED, kind="stable")
    found["all"] = found.sum(axis=1)
    found["negligible"] = differing.groupby("cause")["negligible"].sum()
    found.loc["all"] = found.sum()
    return Table(
        "crudu2009_causes",
        "Crudu (2009): why numbers differ from print",
        found.astype(int).rename_axis("cause").reset_index(),
        rows=["cause"],
        values=list(found.columns),
        labels=_LABELS,
        note="A gap is negligible if it is below one Monte Carlo standard error and reverses no "
        "ranking against GMM or the sample mean.",
    )


def gmm_programs(experiment: Experiment) -> Table:
    """Each candidate program against the printed GMM column. The page has only the counts."""
    found = compared(experiment, *map(candidate, _PROGRAMS))
    parts = [part.assign(program=name) for name, part in zip(_PROGRAMS, found, strict=True)]
    return Table(
        "crudu2009_gmm",
        "Crudu (2009): candidate programs against the printed GMM column",
        pd.concat(parts, ignore_index=True),
        rows=["program"],
        values=VERDICTS[:3],
        labels=_PROGRAMS,
        note="Each update recomputes the weight matrix and then the estimate.",
        arrange=lambda numbers: tally(numbers, "program").iloc[:-1],
    )


def controls(design: Design, frame: pd.DataFrame) -> Table:
    """How the verdicts treat numbers that are known to be wrong."""
    return Table(
        "crudu2009_controls",
        "Crudu (2009): the verdicts on numbers that are wrong on purpose",
        tally(negative_controls(design, frame), "control").iloc[:-1],
        rows=["control"],
        values=VERDICTS[:3],
        note="EL and EU differ only in second order, so their numbers often round alike.",
    )


def ends(experiment: Experiment) -> Table:
    """EL with circular and adjusted blocks against GMM, with equal weight on each rho and alpha."""
    columns = {"gmm": "gmm.automatic", "plain": "ends.plain", "both": "ends.both"}
    pooled: dict[tuple[int, int], pd.DataFrame] = {}
    for key, frame in experiment.cells(columns=list(columns.values())):
        loss, group = (frame - TRUE_MEAN) ** 2, (key["table"], key["n"])
        pooled[group] = pooled.get(group, 0) + loss / loss[columns["gmm"]].mean()
    losses = (({"dgp": dgp, "n": n}, loss) for (dgp, n), loss in pooled.items())
    return ends_table("crudu2009", losses, columns, "Each row averages over ρ and α.")


def tables(results: Path) -> Iterator[Table]:
    """All of this paper's tables."""
    experiment = Experiment(results, "crudu2009")
    design, frame = experiment.design, cells(experiment)
    yield from (agreement(frame), causes(frame), controls(design, frame), gmm_programs(experiment))
    yield from paper_tables(design, frame)
    yield from paper_tables(design, with_companions(experiment, frame), companion=True)
    yield from (ends(experiment), claims(experiment))
