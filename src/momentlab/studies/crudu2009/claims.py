"""The paper's claims in words."""

from collections.abc import Iterator
from typing import Any

from momentlab.studies.crudu.location import TRUE_MEAN
from momentlab.studies.crudu.mean_estimators import lags_in_words
from momentlab.studies.crudu2009.estimate import variants
from momentlab.studies.machinery.experiment import Design, Experiment
from momentlab.studies.reporting.claims import claims_table, paired
from momentlab.studies.reporting.table import Table

_CLAIM = "The weighted estimators have a smaller MSE than {}"


def _comparisons(design: Design) -> Iterator[tuple[str, str, list[str], str]]:
    """Each claim and setting, with the columns of the weighted estimators and of their rival."""
    for companion, kind in ((False, "paper"), (True, "sound")):
        everyone = variants(design, companion)
        weighted = [variant.column for variant in everyone if variant.length]
        rivals = {variant.estimator: variant for variant in everyone if not variant.length}
        setting = (
            f"{kind}: GMM with {lags_in_words(rivals['GMM'].options if 'GMM' in rivals else {})}"
        )
        setting += ", signed EU" if companion else ""
        for name, words in (("GMM", "GMM"), ("mean", "the sample mean")):
            if name in rivals:
                yield _CLAIM.format(words), setting, weighted, rivals[name].column
        if not companion:
            yield _CLAIM.format("GMM"), "described: GMM with every lag", weighted, "gmm.every_lag"
            yield _CLAIM.format("GMM"), "no lags: GMM without lags", weighted, "gmm.no_lags"


def _cases(experiment: Experiment) -> Iterator[dict[str, Any]]:
    comparisons = list(_comparisons(experiment.design))
    for key, frame in experiment.cells():
        loss = dict(zip(frame, (frame.to_numpy().T - TRUE_MEAN) ** 2, strict=True))
        cell = ", ".join(f"{name}={value}" for name, value in key.items())
        for claim, setting, weighted, rival in comparisons:
            for column in weighted:
                yield paired(claim, setting, f"{cell}, {column}", loss[column] - loss[rival])


def claims(experiment: Experiment) -> Table:
    """Each weighted estimator against GMM and against the sample mean, in every design."""
    return claims_table("crudu2009", "Crudu (2009): the claims in the text", _cases(experiment))
