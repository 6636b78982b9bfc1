"""The paper's claims in words."""

from collections.abc import Iterator
from typing import Any

from momentlab.studies.crudu2010.comparisons import ALL, COMMON, comparable, errors
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.claims import claims_table, paired
from momentlab.studies.reporting.table import Table

# Each setting's samples, GMM and rule for the optimal block.
_SETTINGS = {
    "paper: last lag only, two block lengths, samples where all exist": (COMMON, "GMM", "Opt"),
    "sound: automatic lags, one block length, all samples": (ALL, "GMM_lags", "Max"),
}


def _cases(experiment: Experiment) -> Iterator[dict[str, Any]]:
    lengths = experiment.design["block_lengths"]
    for setting, (samples, gmm, rule) in _SETTINGS.items():
        beat_gmm = "EL and ET with the optimal block have a smaller MSE than GMM"
        et_is_best = "ET with the optimal block has the smallest MSE"
        mean_is_worst = "The sample mean has the largest MSE"
        optimal_pays = "The optimal block gives a smaller MSE than the shortest or longest one"
        # A claim, the estimator that it favours, and the rival.
        rankings = [(beat_gmm, ours, gmm) for ours in ("OptEL", "OptET")]
        rankings += [(et_is_best, "OptET", rival) for rival in ("OptEL", "OptEU", gmm)]
        rankings += [(mean_is_worst, ours, "mean") for ours in ("OptEL", "OptET", "OptEU", gmm)]
        against_fixed = [(optimal_pays, f"Opt{name}", name) for name in ("EL", "ET")]
        for length in (None, *sorted({min(lengths), max(lengths)})):
            for key, frame in errors(experiment, length, rule):
                loss = comparable(frame, samples) ** 2
                for claim, ours, rival in against_fixed if length else rankings:
                    case = f"dgp={key['dgp']}, n={key['n']}, {ours} less {rival}"
                    case += f" with M={length}" if length else ""
                    row = paired(claim, setting, case, loss[ours] - loss[rival])
                    yield row | {"failed": row["failed"] + len(frame) - len(loss)}


def claims(experiment: Experiment) -> Table:
    """The rankings that the text draws from the figures."""
    return claims_table("crudu2010", "Crudu (2010): the claims in the text", _cases(experiment))
