"""The paper's claims in words."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from momentlab.studies.machinery.experiment import Key
from momentlab.studies.reporting.claims import claims_table, paired
from momentlab.studies.reporting.table import Table

_NEAR_UNIT_ROOT = 0.9
# "Little" is a tenth of the MSE, which is 5% of the RMSE.
_LITTLE = 0.1


class _Setting(NamedTuple):
    """The columns that each claim compares. Pairs put the claimed winner, or more paths, first."""

    label: str
    more_paths: list[tuple[str, str]]
    simulated: list[str]
    als: list[str]
    wald_and_score: list[tuple[str, str]]


_SETTINGS = {
    "paper": _Setting(
        "paper: weight (2.11), p = 8, few paths",
        [("score_h3", "score_h1")],
        ["wald_h1", "score_h1", "score_h3"],
        ["als_identity", "als_weighted"],
        [("wald_h1", "score_h1"), ("wald_h1", "score_h3")],
    ),
    "sound": _Setting(
        "sound: the library's defaults",
        [("score_h3", "score_h1"), ("wald_h3", "wald_h1")],
        ["wald_h20", "score_h20"],
        ["als"],
        [("wald_h20", "score_h20")],
    ),
}


def _cell_cases(key: Key, loss: pd.DataFrame, setting: _Setting) -> Iterator[dict[str, Any]]:
    def case(claim: str, a: str, b: str, margin: float | None = None) -> dict[str, Any]:
        gap = (loss[a] - loss[b]) / (1 if margin is None else loss[b].mean())
        name = f"T={key['T']}, theta={key['theta']}, {a} less {b}"
        return paired(claim, setting.label, name, gap, margin)

    for pair in setting.more_paths:
        yield case("Raising H from 1 to 3 changes the MSE by less than a tenth", *pair, _LITTLE)
    for pair in setting.wald_and_score:
        yield case("The Wald estimator has a smaller MSE than the score estimator", *pair)
    if abs(key["theta"]) >= _NEAR_UNIT_ROOT:
        # The text itself sets the score estimator apart, so the first comparison does too.
        for ours in setting.simulated:
            who = "the Wald estimator has" if ours.startswith("wald") else "the score estimator has"
            claim = f"Near the unit root, {who} a smaller MSE than G/ZW and Durbin"
            yield from (case(claim, ours, rival) for rival in ("gzw", "durbin"))
        for words, rivals in (("ALS", setting.als), ("ML", ["ml"])):
            claim = f"Near the unit root, simulation estimators have a smaller MSE than {words}"
            yield from (case(claim, a, b) for a, b in product(setting.simulated, rivals))


def claims(cells: list[tuple[Key, pd.DataFrame]]) -> Table:
    """Each claim in every design, from the main experiment's cells."""
    cases: list[dict[str, Any]] = []
    for (group, setting), (key, frame) in product(_SETTINGS.items(), cells):
        errors = frame.filter(regex=rf"^{group}\.") - key["theta"]
        loss = errors.rename(columns=lambda name: name.partition(".")[2]) ** 2
        cases += _cell_cases(key, loss, setting)
    return claims_table("gkv1994", "Ghysels, Khalaf and Vodounou: the claims in the text", cases)
