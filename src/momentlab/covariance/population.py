"""The estimators' bias and variance at given parameters, for a given distribution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, IdentificationError, InputError, announce
from momentlab.core.frozen import Frozen
from momentlab.core.inputs import check_choice, check_flags, check_number
from momentlab.covariance.distributions import PopulationMoments, student_t
from momentlab.covariance.estimation.bias import second_order_bias
from momentlab.covariance.estimation.identification import listed, unidentified
from momentlab.covariance.estimation.inference import Bias, linearise
from momentlab.covariance.estimation.linear import efficiency_gap
from momentlab.covariance.estimation.tangent import Tangent
from momentlab.covariance.interpretation.derived import report
from momentlab.covariance.options import METHODS
from momentlab.covariance.reading.problem import as_structure
from momentlab.covariance.structures.coefficients import constrained
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.structures.structure import Expansion
from momentlab.covariance.summaries.samples import Samples
from momentlab.numerics.algebra import (
    diagonal,
    invert_covariance,
    positive_definite,
    unit_diagonal,
)

_LARGE = 2.0**8


@dataclass(frozen=True, eq=False)
class PopulationBias(Frozen):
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

    Returns
    -------
    PopulationBias

    Examples
    --------
    >>> from momentlab import RandomEffects, population_bias
    >>> truth = {"sigma2_effect": 1, "sigma2": 2}
    >>> population_bias(RandomEffects(4), truth).bias["qmle"].round(6).tolist()
    [-1.0, -2.0]
    """
    check_flags(demean=demean)
    groups = constrained([as_structure(model, params, "params")])
    if groups.first.has_means:
        raise InputError("population_bias is for models without intercepts. Remove the ~ 1.")
    if not groups.first.size:
        raise InputError("With no data to show them, the panel needs its periods or times.")
    theta = groups.read(params, "params")
    at, exact = _expand(groups, theta)
    tangent = Tangent.of(groups, theta[None], [at])
    at = tangent.restrict(at)
    if isinstance(distribution, PopulationMoments):
        _check_order(distribution._variables, groups.first.variables)
    given = _moments(distribution, df, at.sigma[0])
    moments = _Stacked(given.third[None], given.fourth[None], given.sixth)
    weight = invert_covariance(moments.fourth)
    if np.isnan(weight).any():
        raise InputError("The fourth moments are not positive definite. Check the distribution.")
    if given.sixth is None:
        announce(DataWarning("GMM's bias is NaN: it needs finite sixth moments."))
    bias, variance = {}, {}
    for method in METHODS:
        line = linearise([at], [exact], method, [weight])
        value, spread = second_order_bias([at], line, method, [moments], demean, [weight])
        value, spread = tangent.bias(value, spread), tangent.cov(spread)
        # At a large N, so that the derivatives of defined parameters take short steps.
        small = Bias(value / _LARGE, spread / _LARGE, np.zeros(1, dtype=bool))
        shown = report(groups, theta[None], small.variance, small)
        assert shown.bias is not None
        bias[method], variance[method] = _LARGE * shown.bias[0], _LARGE * diagonal(shown.cov[0])
    index = pd.Index(shown.names, name="parameter")
    gap = float(efficiency_gap([at], [1.0], [moments.fourth])[0])
    return PopulationBias(pd.DataFrame(bias, index), pd.DataFrame(variance, index), gap)


def _expand(model: Groups, theta: Floats) -> tuple[Expansion, Samples]:
    """The model at ``theta``, and a sample that it fits exactly."""
    if missing := [model.names[j] for j in np.flatnonzero(np.isnan(theta))]:
        raise InputError(f"params lacks {listed(missing)}. Give every free parameter a value.")
    if failing := model.failing(theta):
        raise InputError(f"params does not meet {listed(failing)}. Change them.")
    with np.errstate(all="ignore"):
        at = model.first.expand(theta[None])
    if not positive_definite(at.sigma)[0]:
        raise InputError("The covariance matrix at params is not positive definite. Change them.")
    exact = Samples(at.sigma, np.zeros_like(at.sigma[0, :1]), 1, demean=True)
    if names := unidentified(model, theta, [exact], 1e-6):
        raise IdentificationError(
            f"The model does not identify {listed(names)} at params. Change them or the model."
        )
    return at, exact


def _check_order(given: tuple[str, ...] | None, wanted: tuple[str, ...] | None) -> None:
    """Variables with equal covariances could be swapped without failing any other check."""
    if given is not None and wanted is not None and given != wanted:
        raise InputError(
            f"The distribution is of {listed(given)}, but the model needs {listed(wanted)}, in "
            "that order. Reorder or rename its variables, or pass arrays."
        )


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
