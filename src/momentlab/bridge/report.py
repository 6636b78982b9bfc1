"""All that R keeps of a fit, so that its methods need no Python."""

from dataclasses import replace
from typing import Any

import numpy as np

from momentlab.core.results import Results
from momentlab.core.summary import format_number

_COMMON = ("method", "nobs", "converged", "cov_type", "df", "cov", "choices")
# Kept if the family has them.
_PARTS = ("rows", "test", "j_test", "lr_test", "log_likelihood", "labels")


def report(fit: Results, model: str) -> dict[str, Any]:
    """The estimates, the summary's text, and the family's residuals and tests."""
    # R prints the warnings itself, with those that it has added.
    summary = replace(fit, warnings=()).summary() if fit.warnings else fit.summary()
    # A covariance structure's table has labels in its index, and the uncorrected estimates first.
    table = summary.table.set_axis(fit.params.index).assign(estimate=fit.params)
    if "corrected" in table:
        table["uncorrected"] = table["corrected"] + table["bias"]
    wald, intervals = Results.conf_int(fit).to_numpy(), table[["lower", "upper"]].to_numpy()
    content = {name: getattr(fit, name) for name in _COMMON}
    content |= {name: x for name in _PARTS if not callable(x := getattr(fit, name, None))}
    content |= {
        "table": table,
        "wald": np.array_equal(wald, intervals, equal_nan=True),
        "title": summary.title,
        "facts": {label: format_number(value) for label, value in summary.facts},
        "notes": summary.notes[1:],
        "explanation": fit.explain(),
    }
    return content | _of_family(fit, model)


def _of_family(fit: Any, model: str) -> dict[str, Any]:
    content = {"residuals": fit.resid}
    if model in ("linear", "dynamic", "moving average"):
        content["fitted"] = fit.fittedvalues
    if model in ("linear", "moments"):
        content["first_stage"] = fit.first_stage
    if model == "moving average":
        # No later forecast differs from the last of these.
        content["forecast"] = fit.forecast(fit.order + 1)
    if model == "covariance":
        content |= {"fitted": fit.implied_cov, "fit_measures": fit.fit_measures}
    if model == "indirect":
        content["fitted"] = fit.statistics["fitted"]
    return content
