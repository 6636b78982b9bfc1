"""The paper's claims in words."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import pandas as pd

from momentlab.studies.crudu2010.comparisons import ALL, COMMON, comparable, errors
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.claims import claims_table, paired
from momentlab.studies.reporting.table import Table

# Each setting's samples, GMM and rule for the optimal block.
_SETTINGS = {
    "paper: last lag only, two block lengths, samples where all exist": (COMMON, "GMM", "Opt"),
    "sound: automatic lags, one block length, all samples": (ALL, "GMM_lags", "Max"),
}
_BEAT_GMM = "EL and ET with the optimal block have a smaller MSE than GMM"


def _case(
    claim: str, setting: str, case: str, differences: pd.Series, total: int
) -> dict[str, Any]:
    """Samples left out of the comparison count as failed."""
    row = paired(claim, setting, case, differences)
    return row | {"failed": row["failed"] + total - len(differences)}


def _without_lags(experiment: Experiment) -> Iterator[dict[str, Any]]:
    """The paper's setting with the other reading of its GMM."""
    setting = "no lags: the paper's setting, but GMM without lags"
    for key, frame in errors(experiment, None):
        loss = comparable(frame, COMMON) ** 2
        for ours in ("OptEL", "OptET"):
            case = f"dgp={key['dgp']}, n={key['n']}, {ours} less GMM_no_lags"
            yield _case(_BEAT_GMM, setting, case, loss[ours] - loss["GMM_no_lags"], len(frame))


def _cases(experiment: Experiment) -> Iterator[dict[str, Any]]:
    lengths = experiment.design["block_lengths"]
    for setting, (samples, gmm, rule) in _SETTINGS.items():
        et_is_best = "ET with the optimal block has the smallest MSE"
        mean_is_worst = "The sample mean has the largest MSE"
        optimal_pays = "The optimal block gives a smaller MSE than the shortest or longest one"
        # A claim, the estimator that it favours, and the rival.
        rankings = [(_BEAT_GMM, ours, gmm) for ours in ("OptEL", "OptET")]
        rankings += [(et_is_best, "OptET", rival) for rival in ("OptEL", "OptEU", gmm)]
        rankings += [(mean_is_worst, ours, "mean") for ours in ("OptEL", "OptET", "OptEU", gmm)]
        against_fixed = [(optimal_pays, f"Opt{name}", name) for name in ("EL", "ET")]
        for length in (None, *sorted({min(lengths), max(lengths)})):
            for key, frame in errors(experiment, length, rule):
                loss = comparable(frame, samples) ** 2
                for claim, ours, rival in against_fixed if length else rankings:
                    case = f"dgp={key['dgp']}, n={key['n']}, {ours} less {rival}"
                    case += f" with M={length}" if length else ""
                    yield _case(claim, setting, case, loss[ours] - loss[rival], len(frame))


def claims(experiment: Experiment) -> Table:
    """The rankings that the text draws from the figures."""
    cases = chain(_cases(experiment), _without_lags(experiment))
    return claims_table("crudu2010", "Crudu (2010): the claims in the text", cases)
