"""Intervals for the mean, and the test of the auxiliary information, in every replication."""

from collections.abc import Iterator
from typing import Any

from momentlab.studies.crudu.mean_estimators import fit
from momentlab.studies.crudu2010.simulate import stored
from momentlab.studies.machinery.experiment import Cell, Chunk


def estimates(chunk: Chunk) -> Iterator[Cell]:
    """A cell per DGP, n and estimator, with its 95% interval and the test's p-values."""
    for key, y, u in stored(chunk):
        for name, options in chunk.design["estimators"].items():
            fits = fit(y, u, options, inference=True)
            lower, upper = fits.conf_int().T
            columns: dict[str, Any] = {"estimate": fits.params, "lower": lower, "upper": upper}
            columns["pvalue"] = fits.test_pvalues
            # The test uses no weights, so the quickest method gives its power.
            test = {"method": "unweighted", "cov_type": options.get("cov_type", "auto")}
            for shift in chunk.design["shifts"]:
                columns[f"pvalue_{shift:g}"] = fit(y, u - shift, test, inference=True).test_pvalues
            yield {**key, "estimator": name}, columns
