"""Intervals for the mean, and the test of the auxiliary information, in every replication."""

from collections.abc import Iterator
from typing import Any

from momentlab.core.arrays import Floats
from momentlab.studies.crudu.mean_estimators import fit
from momentlab.studies.crudu2010.simulate import stored
from momentlab.studies.machinery.experiment import Cell, Chunk


def _power(y: Floats, u: Floats, cov_type: str, shifts: list[float]) -> dict[str, Any]:
    """P-values for wrong known means. The test uses no weights, so all methods share them."""
    test = {"method": "unweighted", "cov_type": cov_type}
    return {f"pvalue_{s:g}": fit(y, u - s, test, inference=True).test_pvalues for s in shifts}


def estimates(chunk: Chunk) -> Iterator[Cell]:
    """A cell per DGP, n and estimator, with its 95% interval and the test's p-values."""
    for key, y, u in stored(chunk):
        estimators = chunk.design["estimators"]
        kinds = {name: options.get("cov_type", "auto") for name, options in estimators.items()}
        power = {kind: _power(y, u, kind, chunk.design["shifts"]) for kind in set(kinds.values())}
        for name, options in estimators.items():
            fits = fit(y, u, options, inference=True)
            lower, upper = fits.conf_int().T
            columns: dict[str, Any] = {"estimate": fits.params, "lower": lower, "upper": upper}
            columns["pvalue"] = fits.test_pvalues
            yield {**key, "estimator": name}, columns | power[kinds[name]]
