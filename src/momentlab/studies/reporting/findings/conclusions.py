"""What one run concludes, in a form that can be compared between seeds."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from momentlab.studies.reporting.claims import CONTRADICTS, SUPPORTS, judge
from momentlab.studies.reporting.findings.tables import printed_cells
from momentlab.studies.reporting.table import Table
from momentlab.studies.reporting.verdicts import DIFFERS, EXACT

PAPERS = ("crudu2009", "crudu2010", "gkv1994", "prokhorov2010")
FINDINGS = "findings"
_NEAR_UNIT_ROOT = 0.9


class Finding(NamedTuple):
    """One of the report's findings, and a share that is above one half if it holds."""

    claim: str
    measure: str
    share: float


def _read(results: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(results / f"{name}.csv")


def _crudu(results: Path) -> Iterator[Finding]:
    cases = _read(results, "tables/crudu2009_claims")
    cases = cases[cases["claim"].str.endswith("than GMM")]
    for setting, outcome, claim, measure in (
        ("paper", SUPPORTS, "Crudu's estimators beat GMM as programmed", "decided cases won"),
        ("described", CONTRADICTS, "They lose to GMM as described", "decided cases lost"),
    ):
        found = cases.loc[cases["setting"].str.startswith(setting), "finding"]
        decided = found[found.isin([SUPPORTS, CONTRADICTS])]
        yield Finding(claim, measure, (decided == outcome).mean())
    programs = _read(results, "tables/crudu2009_gmm")
    exact = programs.loc[programs["program"] == "last_lag", "verdict"] == EXACT
    yield Finding("GMM as programmed gives the printed digits", "numbers matched", exact.mean())
    ends = _read(results, "tables/crudu2010_ends")
    removed = ends.loc[ends["statistic"] == "lead_removed", "reproduced"]
    claim = "Circular, adjusted blocks remove most of GMM's lead"
    yield Finding(claim, "removed in the worst design", removed.min())


def _ghysels(results: Path) -> Iterator[Finding]:
    curves = _read(results, "figures/findings_unit_root")
    near = curves[curves["theta"] >= _NEAR_UNIT_ROOT]
    rmse = near.pivot(index=["T", "theta"], columns="estimator", values="reproduced")
    rmse = rmse.reindex(columns=["gzw", "wald_h20", "ml"])
    for claim, better, worse in (
        ("Near the unit root, simulation beats G/ZW", "wald_h20", "gzw"),
        ("There, maximum likelihood beats simulation", "ml", "wald_h20"),
    ):
        yield Finding(claim, "designs won", (rmse[better] < rmse[worse]).mean())
    tried = _read(results, "tables/gkv1994_causes")
    agree = tried.loc[tried["candidate"] == "one path", "verdict"] != DIFFERS
    claim = "The printed column for three paths is that of one"
    yield Finding(claim, "numbers that agree", agree.mean())


def _prokhorov(results: Path) -> Iterator[Finding]:
    bias = _read(results, "figures/findings_bias")
    size = bias["reproduced"].abs().groupby([bias["version"], bias["estimator"]]).sum()
    removed = 1 - size["after"] / size["before"]
    claim = "The correction removes most of an error variance's bias"
    yield Finding(claim, "removed for the worst estimator", removed.min())


def conclusions(results: Path) -> pd.DataFrame:
    """A row for each finding, and for each claim in each setting, with its judgement."""
    agreeing = min((cells["verdict"] != DIFFERS).mean() for _, cells in printed_cells(results))
    found = [Finding("Most printed numbers reproduce", "in the worst paper", agreeing)]
    found += [*_crudu(results), *_ghysels(results), *_prokhorov(results)]
    findings = pd.DataFrame(found).rename(columns={"measure": "setting"}).round(4)
    findings["judgement"] = findings["share"].gt(0.5).map({True: "holds", False: "fails"})
    parts = {FINDINGS: findings}
    parts |= {paper: judge(_read(results, f"tables/{paper}_claims")) for paper in PAPERS}
    return pd.concat(parts, names=["source", None]).reset_index("source").reset_index(drop=True)


def _tally(judgements: pd.Series) -> str:
    return ", ".join(f"{name} in {count}" for name, count in judgements.value_counts().items())


def across_seeds(cells: pd.DataFrame) -> Iterator[Table]:
    """The findings on every seed, and the judgements that vary. ``cells`` has a ``seed_shift``."""
    rows = []
    for (source, claim, setting), runs in cells.groupby(["source", "claim", "setting"], sort=False):
        first, others = runs[runs["seed_shift"] == 0].iloc[0], runs[runs["seed_shift"] != 0]
        rows.append(
            {"source": source, "claim": claim, "setting": setting}
            | {"share": first["share"], "judgement": first["judgement"]}
            | {"lowest": others["share"].min(), "highest": others["share"].max()}
            | {"others": _tally(others["judgement"]), "varies": runs["judgement"].nunique() > 1}
        )
    summary = pd.DataFrame(rows)
    labels = {"judgement": "First run", "others": "Other seeds", "claim": "Claim"}
    yield Table(
        "other_seeds_findings",
        "The findings on other seeds",
        summary[summary["source"] == FINDINGS],
        rows=["claim", "setting"],
        values=["share", "lowest", "highest", "others"],
        labels=labels
        | {"claim": "Finding", "setting": "Share", "share": "First run"}
        | {"lowest": "Lowest", "highest": "Highest"},
        decimals=2,
        note="A finding holds if its share is above one half. The lowest and the highest are "
        "among the other seeds.",
    )
    claims = summary[summary["source"] != FINDINGS].drop(columns=["share", "lowest", "highest"])
    yield Table(
        "other_seeds_claims",
        "The judgements of claims that vary with the seed",
        claims,
        rows=["claim", "setting"],
        values=["judgement", "others"],
        labels=labels | {"setting": "Setting"},
        note=f"The other {(~claims['varies']).sum()} of the {len(claims)} judgements are the same "
        "in every run.",
        # An empty table cannot be laid out.
        brief=(lambda shown: shown["varies"]) if claims["varies"].any() else None,
    )
