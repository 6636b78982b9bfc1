"""Simulated errors, and their summaries beside the formulas."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Experiment, Key
from momentlab.studies.prokhorov2010.estimate import truth
from momentlab.studies.prokhorov2010.theory import factor_model


class Outcome(NamedTuple):
    """One cell's errors before and after correction, with a column per parameter."""

    key: Key
    errors: dict[str, pd.DataFrame]
    controls: pd.DataFrame
    admissible: pd.Series

    def scaled(self, version: str = "before") -> pd.DataFrame:
        """N times the errors, with the same mean but most of their noise removed."""
        return self.key["n"] * without_controls(self.errors[version], self.controls)


def outcomes(experiment: Experiment) -> Iterator[Outcome]:
    """Every cell, with the estimators of one distribution and N in succession."""
    true = pd.Series(truth(experiment.design))
    for key, frame in experiment.cells():
        before = frame[true.index] - true
        after = before - frame["bias " + true.index].to_numpy()
        controls = frame.filter(like="control ")
        yield Outcome(key, {"before": before, "after": after}, controls, frame["admissible"])


def without_controls(errors: pd.DataFrame, controls: pd.DataFrame) -> pd.DataFrame:
    """Subtract the errors' regression on controls that have mean zero.

    An estimator's error of order N^(-1/2) is linear in the controls, and would otherwise drown a
    bias of order 1 / N. The slopes are fitted, so they owe nothing to the formulas under test.
    """
    kept = errors.notna().all(axis=1).to_numpy()
    regressors = np.c_[np.ones(len(errors)), controls][kept]
    if len(regressors) < 10 * regressors.shape[1]:
        # With so few replications, fitted slopes would make the standard errors too small.
        return errors
    slopes = np.linalg.lstsq(regressors, errors[kept])[0][1:]
    return errors - controls.to_numpy() @ slopes


def scaled_bias(experiment: Experiment) -> pd.DataFrame:
    """N times the simulated bias, before and after correction, with its limit by the formula."""
    design = experiment.design
    limits = {name: factor_model(design, name).bias for name in design["distributions"]}
    rows = []
    for outcome in outcomes(experiment):
        limit = limits[outcome.key["distribution"]][outcome.key["estimator"]]
        for version in outcome.errors:
            for parameter, values in outcome.scaled(version).items():
                formula = limit[parameter] if version == "before" else 0.0
                key = outcome.key | {"version": version, "parameter": parameter}
                rows.append(key | {**monte_carlo.mean(values), "formula": formula})
    return pd.DataFrame(rows)


def representatives(experiment: Experiment) -> list[str]:
    """The last loading, the last error variance and the factor's variance."""
    q = len(experiment.design["error_variances"])
    return [f"f=~x{q}", f"x{q}~~x{q}", "f~~f"]
