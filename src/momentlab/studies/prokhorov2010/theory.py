"""What the formulas give, for the paper's Example 3 and for the simulated factor model."""

from typing import Any

import numpy as np
import pandas as pd

from momentlab.covariance import PopulationBias, PopulationMoments, population_bias
from momentlab.studies.machinery.experiment import Design
from momentlab.studies.prokhorov2010.estimate import ESTIMATORS, syntax, truth
from momentlab.studies.prokhorov2010.simulate import cumulants, mixing

# Example 3 has a t distribution with this many degrees of freedom, and unit scale.
DF = 7
VARIANCE = DF / (DF - 2)


def example_3(step: float, normal: bool = False) -> pd.DataFrame:
    """N times each bias of the covariance ``rho``, at the multiples of ``step`` inside its range.

    The variances and the mean are known. With ``normal``, the data are normal instead of t.
    """
    last = np.ceil(VARIANCE / step - 1e-9) - 1
    grid = np.round(step * np.arange(-last, last + 1), 12)
    options: dict[str, Any] = {} if normal else {"distribution": "t", "df": DF}
    rows = [
        population_bias(_bivariate, {"rho": rho}, demean=False, **options).bias.loc["rho"]
        for rho in grid
    ]
    return pd.DataFrame(rows, pd.Index(grid, name="rho"))[list(ESTIMATORS)].reset_index()


def _bivariate(theta: Any) -> list[list[float]]:
    return [[VARIANCE, theta[0]], [theta[0], VARIANCE]]


def factor_model(design: Design, name: str, demean: bool = True) -> PopulationBias:
    """The formulas at the true parameters and moments of one simulated distribution."""
    distribution = design["distributions"][name]
    moments = PopulationMoments.from_shocks(mixing(design, distribution), cumulants(distribution))
    return population_bias(syntax(design), truth(design), moments, demean=demean)
