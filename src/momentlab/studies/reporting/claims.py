"""Judging what a paper says in words, from paired differences."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.receipts import note_use
from momentlab.studies.reporting.table import Table

SUPPORTS, UNDECIDED, CONTRADICTS = "supports", "undecided", "contradicts"
_STANDARD_ERRORS = 2.0
# Every judgement on several sets of seeds, as `make other-seeds` last found them.
OTHER_SEEDS = Path("paper/other-seeds.csv")

_NOTE = (
    "Each case is a paired difference on the same samples. It supports or contradicts a claim "
    "when it is more than two standard errors from the dividing line. A claim holds if most cases "
    "support it and none contradicts it, and mostly holds if supporting cases are the majority "
    "and some contradict it. It fails if more cases contradict it than support it. Otherwise it "
    "is not shown. A judgement is unsettled if it changes with the seeds of the default designs. "
    "The CSV file has every case."
)


def evidence(
    claim: str,
    setting: str,
    case: str,
    difference: float,
    mc_se: float,
    margin: float | None = None,
) -> dict[str, Any]:
    """One case for or against a claim.

    Without ``margin`` the claim says that the difference is negative: ours less the rival's
    loss, say. With it, the claim says that the difference is within ``margin`` of zero.
    ``setting`` names its kind, such as "paper" or "sound", and says in a few words what was used.
    """
    excess = difference if margin is None else abs(difference) - margin
    band = _STANDARD_ERRORS * mc_se
    finding = SUPPORTS if excess < -band else CONTRADICTS if excess > band else UNDECIDED
    return {
        "claim": claim,
        "setting": setting,
        "case": case,
        "difference": difference,
        "mc_se": mc_se,
        "margin": margin,
        "finding": finding,
    }


def paired(
    claim: str, setting: str, case: str, differences: Any, margin: float | None = None
) -> dict[str, Any]:
    """`evidence` from one difference per replication. NaN marks a pair with a failed fit."""
    mean = monte_carlo.mean(differences)
    row = evidence(claim, setting, case, mean["reproduced"], mean["mc_se"], margin)
    return row | {"failed": mean["failed"]}


def judge(cases: pd.DataFrame) -> pd.DataFrame:
    """Count the findings for each claim and setting, and give the overall judgement."""
    rows = []
    for claim, of_claim in cases.groupby("claim", sort=False):
        for setting, group in of_claim.groupby("setting", sort=False):
            counts = {
                finding: int((group["finding"] == finding).sum())
                for finding in (SUPPORTS, UNDECIDED, CONTRADICTS)
            }
            if 2 * counts[SUPPORTS] > len(group):
                judgement = "mostly holds" if counts[CONTRADICTS] else "holds"
            else:
                judgement = "fails" if counts[CONTRADICTS] > counts[SUPPORTS] else "not shown"
            rows.append({"claim": claim, "setting": setting, **counts, "judgement": judgement})
    return pd.DataFrame(rows)


def other_seeds() -> pd.DataFrame | None:
    """The recorded judgements, with the ``seed_shift`` of each, if there is a record."""
    note_use(OTHER_SEEDS)
    return pd.read_csv(OTHER_SEEDS) if OTHER_SEEDS.is_file() else None


def _marked(judged: pd.DataFrame, paper: str) -> pd.DataFrame:
    """Say of each judgement that varies with the seed that it is unsettled."""
    if (record := other_seeds()) is None:
        return judged
    kinds = record[record["source"] == paper].groupby(["claim", "setting"])["judgement"].nunique()
    varies = judged.set_index(["claim", "setting"]).index.isin(kinds.index[kinds > 1])
    words = judged["judgement"]
    return judged.assign(judgement=words.mask(varies, words + " (unsettled)"))


def claims_table(paper: str, caption: str, cases: Iterable[dict[str, Any]]) -> Table:
    """The table ``PAPER_claims``, which the report's audit reads."""
    return Table(
        f"{paper}_claims",
        caption,
        pd.DataFrame(cases),
        rows=["claim", "setting"],
        values=[SUPPORTS, UNDECIDED, CONTRADICTS, "judgement"],
        note=_NOTE,
        arrange=lambda cells: _marked(judge(cells), paper),
    )
