"""One-step and two-step GMM, which have closed forms, and allow weights that are singular."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import IdentificationError, InputError
from momentlab.core.results import TestResult
from momentlab.inference.sandwich import sensitivity_by_qr, undetermined
from momentlab.moments.dynamic.conditions import PanelConditions
from momentlab.moments.dynamic.equations import Equations

# Eigenvalues below this share of the largest are rounding error, once units are taken out.
_RANK_TOLERANCE = 1e-13
# Residuals below this share of the outcome's size are rounding error.
_EXACT_FIT = 1e-11


def generalised_root(matrix: Floats, scale: Floats) -> Floats:
    """L, (rank, q), with ``L' L`` the inverse of a covariance matrix, or else Moore and Penrose's.

    The rank is judged after dividing each variable by its ``scale``.
    """
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    kept = values > _RANK_TOLERANCE * values[-1]
    if kept.all():
        return np.asarray((vectors / np.sqrt(values)).T / scale)
    basis, triangle = np.linalg.qr(scale[:, None] * vectors[:, kept] * np.sqrt(values[kept]))
    return np.asarray(np.linalg.solve(triangle, basis.T))


class Step(NamedTuple):
    """The estimate for the weight ``root' root``, and ``response``, ``(G' W G)^-1 G' W``."""

    theta: Floats
    root: Floats
    response: Floats


def _solve(conditions: PanelConditions, root: Floats) -> Step:
    zero = conditions.parameters.start
    response = sensitivity_by_qr(conditions.jacobian(zero), root)
    return Step(-response @ conditions.mean(zero), root, response)


@dataclass(frozen=True, eq=False)
class Steps:
    """The two steps, from which every method and test starts.

    Attributes
    ----------
    gram : (q, q)
        The moments' variance, up to a factor, if errors were independent and of one variance. Its
        inverse is the first weight.
    omega : (q, q)
        Their second moments at the first estimate. ``root`` is L for its inverse ``L' L``.
    second : Step or None
        None if that weight is so singular that it leaves a parameter free.
    """

    conditions: PanelConditions
    gram: Floats
    first: Step
    omega: Floats
    root: Floats
    second: Step | None

    @classmethod
    def take(cls, equations: Equations) -> Self:
        """Drop the instruments that are zero throughout, check identification, and solve."""
        gram = equations.instruments.gram(equations.error_pattern)
        filled, names = gram.diagonal() > 0, equations.names
        if filled.sum() < len(names):
            raise IdentificationError(
                f"There are {len(names)} parameters but only {filled.sum()} instruments. Allow "
                "more lags in gmm_lags, and list the exogenous regressors after any bar."
            )
        conditions = PanelConditions(equations, equations.instruments.subset(filled))
        if conditions.n <= len(names):
            raise InputError(
                f"{conditions.n} units are too few for {len(names)} parameters. Dynamic panel "
                "estimators are for many units and few periods."
            )
        gram = gram[np.ix_(filled, filled)]
        scale, jacobian = np.sqrt(gram.diagonal()), conditions.jacobian(conditions.parameters.start)
        first_root = generalised_root(gram, scale)
        if free := undetermined(first_root @ jacobian, names):
            raise IdentificationError(
                f"The instruments do not determine {', '.join(free)}. Remove a regressor that is "
                "collinear with others or with the time effects, or add instruments."
            )
        first = _solve(conditions, first_root)
        residuals = equations.residuals(first.theta)
        if np.linalg.norm(residuals) <= _EXACT_FIT * np.linalg.norm(equations.y):
            raise InputError(
                "The regressors fit the outcome exactly, so there is nothing to estimate. Check "
                "that it varies, and that it is not among them."
            )
        g = conditions.instruments.by_unit(residuals)
        omega = g.T @ g / conditions.n
        root = generalised_root(omega, scale)
        second = None if undetermined(root @ jacobian, names) else _solve(conditions, root)
        return cls(conditions, gram, first, omega, root, second)

    @property
    def rank(self) -> int:
        """The number of instruments that are linearly independent."""
        return len(self.first.root)

    @property
    def scale(self) -> Floats:
        """The size of each instrument."""
        return np.sqrt(self.gram.diagonal())

    def independent(self) -> PanelConditions:
        """The same conditions without redundant instruments."""
        conditions = self.conditions
        if self.rank == len(self.gram):
            return conditions
        correlation = self.gram / np.outer(self.scale, self.scale)
        kept: Flags = np.zeros(len(self.gram), dtype=bool)
        kept[linalg.qr(correlation, mode="r", pivoting=True)[1][: self.rank]] = True
        return PanelConditions(conditions.equations, conditions.instruments.subset(kept))

    def j_test(self, step: Step | None) -> TestResult:
        """n times the second step's criterion, at the estimate of either step."""
        surplus = self.rank - len(self.first.theta)
        if step is None:
            return TestResult.chi_square(np.nan, surplus)
        gap = self.root @ self.conditions.mean(step.theta)
        statistic = self.conditions.n * float(gap @ gap) if surplus else 0.0
        return TestResult.chi_square(statistic, surplus)
