"""The paper's claims in words, by its formulas and in the simulation."""

from collections.abc import Iterator
from itertools import chain, groupby
from typing import Any

import numpy as np
import pandas as pd

from momentlab.studies.machinery.experiment import Design, Experiment
from momentlab.studies.prokhorov2010.outcomes import outcomes
from momentlab.studies.prokhorov2010.theory import example_3, factor_model
from momentlab.studies.reporting.claims import claims_table, evidence, paired
from momentlab.studies.reporting.table import Table

_LARGER = "GMM's bias is far larger than QMLE's (over twice)"
_NORMAL = "QMLE's bias equals EL's under normality"
_EFFICIENT = "QMLE's bias equals EL's in skewed data if they are equally efficient"
# Formulas count as equal up to rounding error. Simulated biases count as equal within this share
# of the mean absolute bias of QMLE.
_ROUNDING, _SHARE = 1e-8, 0.2

Case = dict[str, Any]


def _equality_claims(design: Design) -> dict[str, str]:
    """The distributions for which the paper says that QMLE and EL have one bias."""
    return {
        name: _EFFICIENT if "gamma_shape" in distribution else _NORMAL
        for name, distribution in design["distributions"].items()
        if factor_model(design, name).efficiency_gap < _ROUNDING
    }


def _by_formula(design: Design) -> Iterator[Case]:
    for row in example_3(0.1).query("rho > 0").itertuples():
        difference = 2 * abs(row.qmle) - abs(row.gmm)
        yield evidence(_LARGER, "paper: Example 3", f"rho={row.rho:g}", difference, 0.0)
    for row in example_3(0.1, normal=True).query("rho > 0").itertuples():
        setting = "paper: Example 3 with normal data"
        yield evidence(_NORMAL, setting, f"rho={row.rho:g}", row.qmle - row.el, 0.0, _ROUNDING)
    for name, claim in _equality_claims(design).items():
        bias = factor_model(design, name, demean=False).bias
        for parameter, difference in (bias["qmle"] - bias["el"]).items():
            setting = "paper: formulas for the factor model"
            yield evidence(claim, setting, f"{name}, {parameter}", difference, 0.0, _ROUNDING)


def _kind(parameter: str) -> str:
    if "=~" in parameter:
        return "loadings"
    return "factor variance" if parameter == "f~~f" else "error variances"


def _signed(errors: pd.Series) -> pd.Series:
    """Errors whose mean is the absolute bias."""
    return errors * np.sign(errors.mean())


def _by_simulation(experiment: Experiment) -> Iterator[Case]:
    design = experiment.design
    equal = _equality_claims(design)
    for (name, n), cells in groupby(
        outcomes(experiment), lambda cell: (cell.key["distribution"], cell.key["n"])
    ):
        scaled = {cell.key["estimator"]: cell.scaled() for cell in cells}
        margin = _SHARE * factor_model(design, name).bias["qmle"].abs().mean()
        for parameter, qmle in scaled["qmle"].items():
            case = f"{name}, N={n}, {parameter}"
            excess = 2 * _signed(qmle) - _signed(scaled["gmm"][parameter])
            yield paired(_LARGER, f"sound: simulated {_kind(parameter)}", case, excess)
            if name in equal:
                difference = qmle - scaled["el"][parameter]
                yield paired(equal[name], f"sound: simulated, N = {n}", case, difference, margin)


def claims(experiment: Experiment) -> Table:
    """Every difference is in N times the bias."""
    cases = chain(_by_formula(experiment.design), _by_simulation(experiment))
    return claims_table("prokhorov2010", "Prokhorov (2010): the claims in the text", cases)
