"""The estimators' bias and variance at given parameters, for a given distribution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, IdentificationError, InputError, announce
from momentlab.core.inputs import check_choice, check_flags, check_number
from momentlab.covariance.bias import efficiency_gap, linearise, second_order_bias
from momentlab.covariance.data import as_structure
from momentlab.covariance.distributions import PopulationMoments, student_t
from momentlab.covariance.estimate import METHODS
from momentlab.covariance.identification import listed, undetermined
from momentlab.covariance.structure import Expansion, Structure
from momentlab.numerics.algebra import (
    diagonal,
    invert_covariance,
    positive_definite,
    unit_diagonal,
)


@dataclass(frozen=True, eq=False)
class PopulationBias:
    """Large-sample properties, with a row per parameter and columns qmle, ewmd, gmm and el.

    Attributes
    ----------
    bias : DataFrame
        The limit of N times the bias.
    variance : DataFrame
        The limit of N times the variance.
    efficiency_gap : float
        The share of QMLE's variance that GMM or EL removes, averaged over directions in the
        parameter space. Where it is zero and the mean is known, QMLE and EL have one bias.
    """

    bias: pd.DataFrame
    variance: pd.DataFrame
    efficiency_gap: float


class _Stacked(NamedTuple):
    """Population moments as a batch of one."""

    third: Floats
    fourth: Floats
    contract: Callable[[Floats], Floats] | None

    def sixth(self, form: Floats) -> Floats:
        if self.contract is None:
            return np.full(form.shape[:2], np.nan)
        return np.reshape(self.contract(form[0]), form.shape[:2])


def population_bias(
    model: Any,
    params: Any,
    distribution: str | PopulationMoments = "normal",
    *,
    df: float | None = None,
    demean: bool = True,
) -> PopulationBias:
    """N times the second-order bias of each estimator (Prokhorov 2010, (14) to (16)).

    Parameters
    ----------
    model : str, structure or callable
        As for `CovarianceModel`.
    params : mapping or vector
        The true value of every free parameter, including the ``~~`` of exogenous variables.
    distribution : {"normal", "t"} or PopulationMoments
        The first two are scaled to the covariance that the model implies. Given moments must
        have that covariance, with the variables in the order of the result's ``implied_cov``.
    df : float
        Degrees of freedom of the multivariate t: over 4, and over 6 for GMM's bias.
    demean : bool
        Whether the estimators use the sample mean. The paper's formulas are for False.
    """
    check_flags(demean=demean)
    structure = as_structure(model, params, "params")
    at = _expand(structure, structure.read(params, "params"))
    given = _moments(distribution, df, at.sigma[0])
    moments = _Stacked(given.third[None], given.fourth[None], given.sixth)
    weight = invert_covariance(moments.fourth)
    if np.isnan(weight).any():
        raise InputError("The fourth moments are not positive definite. Check the distribution.")
    if given.sixth is None:
        announce(DataWarning("GMM's bias is NaN: it needs finite sixth moments."))
    bias, variance = {}, {}
    for method in METHODS:
        line = linearise(at, method, weight if method in ("gmm", "el") else None)
        bias[method] = structure.show(second_order_bias(at, line, method, moments, demean)[0])
        variance[method] = structure.show(diagonal(line.sandwich(moments.fourth))[0])
    index = pd.Index(structure.reported, name="parameter")
    gap = float(efficiency_gap(at, moments.fourth)[0])
    return PopulationBias(pd.DataFrame(bias, index), pd.DataFrame(variance, index), gap)


def _expand(structure: Structure, theta: Floats) -> Expansion:
    if missing := [structure.names[j] for j in np.flatnonzero(np.isnan(theta))]:
        raise InputError(f"params lacks {listed(missing)}. Give every free parameter a value.")
    with np.errstate(all="ignore"):
        at = structure.expand(theta[None])
    if not positive_definite(at.sigma)[0]:
        raise InputError("The covariance matrix at params is not positive definite. Change them.")
    if loose := undetermined(structure, theta, at.sigma[0], 1e-6):
        raise IdentificationError(
            f"The model does not identify {listed(loose)} at params. Change them or the model."
        )
    return at


def _moments(distribution: Any, df: float | None, sigma: Floats) -> PopulationMoments:
    if not isinstance(distribution, PopulationMoments):
        check_choice(distribution, "distribution", ("normal", "t"))
    if distribution == "t":
        return student_t(sigma, check_number(df, "df", low=4))
    if df is not None:
        raise InputError("df applies only to distribution='t'. Set that, or leave df out.")
    if distribution == "normal":
        return PopulationMoments.from_shocks(np.linalg.cholesky(sigma), np.zeros(4))
    scale = unit_diagonal(sigma)[1]
    allowed = 1e-6 * np.outer(scale, scale)
    if distribution.cov.shape != sigma.shape or (np.abs(distribution.cov - sigma) > allowed).any():
        raise InputError(
            "The distribution's covariance is not the one that the model implies at params. "
            "Check the parameters and the order of the variables."
        )
    return distribution
