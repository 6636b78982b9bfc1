"""The paper's claims in words."""

from collections.abc import Iterator
from typing import Any

from momentlab.studies.crudu.location import TRUE_MEAN
from momentlab.studies.crudu2009.estimate import variants
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.claims import claims_table, paired
from momentlab.studies.reporting.table import Table

_SETTINGS = {False: "paper: GMM without lags", True: "sound: GMM with lags, signed EU"}
_RIVALS = {"GMM": "GMM", "mean": "the sample mean"}


def _cases(experiment: Experiment) -> Iterator[dict[str, Any]]:
    for key, frame in experiment.cells():
        loss = (frame - TRUE_MEAN) ** 2
        cell = ", ".join(f"{name}={value}" for name, value in key.items())
        for companion, setting in _SETTINGS.items():
            everyone = variants(experiment.design, companion)
            weighted = [variant.column for variant in everyone if variant.length]
            for rival in (v for v in everyone if v.estimator in _RIVALS and not v.length):
                claim = (
                    f"The weighted estimators have a smaller MSE than {_RIVALS[rival.estimator]}"
                )
                for column in weighted:
                    yield paired(
                        claim, setting, f"{cell}, {column}", loss[column] - loss[rival.column]
                    )


def claims(experiment: Experiment) -> Table:
    """Each weighted estimator against GMM and against the sample mean, in every design."""
    return claims_table("crudu2009", "Crudu (2009): the claims in the text", _cases(experiment))
