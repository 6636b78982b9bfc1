"""Example 3 against print, and the simulation's tables."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.prokhorov2010.claims import claims
from momentlab.studies.prokhorov2010.estimate import ESTIMATORS
from momentlab.studies.prokhorov2010.outcomes import outcomes, representatives, scaled_bias
from momentlab.studies.prokhorov2010.theory import example_3
from momentlab.studies.reporting.table import Table
from momentlab.studies.reporting.verdicts import DIFFERS, EXACT, UNEXPLAINED

_LABELS = ESTIMATORS | {"n": "N", "failures": "failed", "rho": "ρ", "rmse": "RMSE"}
_AGREEMENT = 1e-8


def _printed(rho: pd.Series) -> dict[str, pd.Series]:
    """The paper's closed forms. They are only compared with."""
    return {
        "qmle": 196 * rho * (49 - 25 * rho**2) ** 2 / (3 * (49 + 25 * rho**2) ** 3),
        "gmm": 140 * rho * (2401 + 4900 * rho**2 - 3125 * rho**4) / (343 + 125 * rho**2) ** 2,
        "el": 0 * rho,
    }


def closed_forms() -> Table:
    """The library's general formulas against the closed forms of Example 3."""
    curves = example_3(0.2).query("rho >= 0")
    cells = pd.concat(
        curves[["rho"]].assign(estimator=method, published=printed, reproduced=curves[method])
        for method, printed in _printed(curves["rho"]).items()
    ).reset_index(drop=True)
    agrees = (cells["reproduced"] - cells["published"]).abs() <= _AGREEMENT
    cells["verdict"] = np.where(agrees, EXACT, DIFFERS)
    return Table(
        "prokhorov2010_example3",
        "Prokhorov (2010), Example 3: N times the second-order bias",
        cells.assign(cause=np.where(agrees, "", UNEXPLAINED), negligible=False),
        rows=["estimator"],
        columns=["rho"],
        labels=_LABELS,
        note="Columns are values of the covariance. A number is exact if the library's general "
        f"formula is within {_AGREEMENT:g} of the paper's closed form. "
        f"{(cells['published'] == 0).sum()} of the {len(cells)} are zeros, which test little.",
    )


def convergence(cells: pd.DataFrame) -> Table:
    """N times the simulated bias, above the formula's value. ``cells`` is `scaled_bias`."""

    def with_formula(cells: pd.DataFrame) -> pd.DataFrame:
        parts = []
        for _, group in cells.groupby(["distribution", "estimator"], sort=False):
            limit = group.drop_duplicates("parameter").drop(columns="mc_se")
            parts += [group, limit.assign(n="formula", reproduced=limit["formula"])]
        return pd.concat(parts)

    return Table(
        "prokhorov2010_bias",
        "A one-factor model: N times the simulated bias, and its limit by the formulas",
        cells.query("version == 'before'").drop(columns="version"),
        rows=["distribution", "estimator", "n"],
        columns=["parameter"],
        labels=_LABELS,
        decimals=2,
        note="The mean is estimated. The errors of the second moments serve as control variates.",
        arrange=with_formula,
    )


def correction(experiment: Experiment) -> Table:
    """Bias and RMSE before and after the correction."""
    rows = []
    for outcome in outcomes(experiment):
        quiet = {version: outcome.scaled(version) / outcome.key["n"] for version in outcome.errors}
        summaries = ("bias", monte_carlo.mean, quiet), ("rmse", monte_carlo.rmse, outcome.errors)
        for parameter in quiet["before"]:
            for statistic, summarise, versions in summaries:
                for version, errors in versions.items():
                    key = {"parameter": parameter, "statistic": statistic, "version": version}
                    rows.append(outcome.key | key | {**summarise(errors[parameter])})
    shown = representatives(experiment)
    return Table(
        "prokhorov2010_correction",
        "A one-factor model: bias and RMSE before and after bias correction",
        pd.DataFrame(rows),
        rows=["distribution", "n", "estimator"],
        columns=["parameter", "statistic", "version"],
        labels=_LABELS,
        note="Each sample estimates its own correction. The CSV file has every parameter.",
        arrange=lambda cells: cells[cells["parameter"].isin(shown)],
    )


def failures(experiment: Experiment) -> Table:
    """How many fits failed, and how many more were not valid models."""
    rows = []
    for outcome in outcomes(experiment):
        failed = outcome.errors["before"].isna().any(axis=1)
        counts = {"failures": failed.sum(), "inadmissible": (~failed & ~outcome.admissible).sum()}
        rows.append(outcome.key | counts)
    return Table(
        "prokhorov2010_failures",
        f"A one-factor model: doubtful fits among {experiment.design['replications']:,}",
        pd.DataFrame(rows),
        rows=["distribution", "n"],
        columns=["estimator"],
        values=["failures", "inadmissible"],
        labels=_LABELS,
        note="Failures are left out of the other tables. Inadmissible fits, which have a negative "
        "variance before or after correction, stay in.",
    )


def tables(results: Path) -> Iterator[Table]:
    """Every table of this paper."""
    experiment = Experiment(results, "prokhorov2010")
    yield closed_forms()
    yield convergence(scaled_bias(experiment))
    yield correction(experiment)
    yield failures(experiment)
    yield claims(experiment)
