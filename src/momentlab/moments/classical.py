"""What linear models have besides GMM: LIML, and inference for homoskedastic errors."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.results import TestResult
from momentlab.inference.independent import IndependentRows
from momentlab.inference.rows import Rows, StandardErrors
from momentlab.inference.variance import absorption_factor, clusterings
from momentlab.moments.linear import LinearConditions
from momentlab.numerics.algebra import combine


def liml(conditions: LinearConditions) -> tuple[Floats, float]:
    """The estimate and its kappa.

    It is the k-class estimate ``(X' (I - kappa M) X)^-1 X' (I - kappa M) y``, where M takes out the
    instruments, and kappa is the least ratio of the residuals' sum of squares to what M leaves.
    """
    small = conditions.condensed
    basis, upper = np.linalg.qr(np.column_stack([small.x, small.y]))
    explained = basis[: small.q]
    left = np.eye(len(upper)) - explained.T @ explained
    kappa = 1 / np.linalg.eigvalsh(left)[-1]
    # In the orthonormal basis, so that nearly collinear regressors lose few digits.
    form = np.eye(len(upper)) - kappa * left
    theta = np.linalg.solve(form[:-1, :-1] @ upper[:-1, :-1], form[:-1] @ upper[:, -1])
    if conditions.on_bound(theta).any():
        raise InputError("The method liml takes no bounds. Leave them out, or use cue.")
    return theta, float(kappa)


def _bread(conditions: LinearConditions, kappa: float) -> Floats:
    """``(X' (I - kappa M) X)^-1``."""
    basis, upper = np.linalg.qr(conditions.condensed.x)
    explained, inverse = basis[: conditions.condensed.q], np.linalg.inv(upper)
    form = (1 - kappa) * np.eye(len(upper)) + kappa * explained.T @ explained
    return np.asarray(inverse @ np.linalg.solve(form, inverse.T))


def k_class_pulls(conditions: LinearConditions, kappa: float) -> Floats:
    """n times the estimate's response (n, p) to each error, through the first stage's fit."""
    small = conditions.condensed
    first_stage = small.to_basis() @ small.x[: small.q]
    return combine(conditions.z, conditions.n * first_stage @ _bread(conditions, kappa))


def classical_errors(conditions: LinearConditions, theta: Floats, kappa: float) -> StandardErrors:
    """``s^2 (X' (I - kappa M) X)^-1``, with ``s^2`` and the t distribution on n - p degrees of
    freedom. kappa is one for two-stage least squares."""
    df, residuals = conditions.n - conditions.coefficients(), conditions.residuals(theta)
    cov = residuals @ residuals / df * _bread(conditions, kappa)
    return StandardErrors(cov, np.full(len(theta), float(df)))


def classical_root(conditions: LinearConditions, theta: Floats) -> Floats:
    """L with ``L' L`` the inverse of the moments' variance ``sigma^2 Z' Z / n``."""
    spread = np.linalg.norm(conditions.residuals(theta))
    return np.asarray(conditions.condensed.to_basis().T * (conditions.n / spread))


def sargan(conditions: LinearConditions, theta: Floats) -> TestResult:
    """n times the share of the residuals' sum of squares that the instruments explain."""
    gap = classical_root(conditions, theta) @ conditions.mean(theta)
    statistic = conditions.n * float(gap @ gap) if conditions.surplus else 0.0
    return TestResult.chi_square(statistic, conditions.surplus)


def allowing_for_effects(
    errors: StandardErrors, conditions: LinearConditions, rows: Rows
) -> StandardErrors:
    """Undo the shrinkage of the residuals by absorbed effects, with fixest's factors."""
    if conditions.effects is None:
        return errors
    p, df = len(errors.df), errors.df
    if clusterings(rows) and rows.plain:
        df = np.full(p, float(rows.df))
    elif isinstance(rows, IndependentRows):
        df = np.full(p, float(conditions.n - conditions.coefficients()))
    return errors._replace(cov=errors.cov * absorption_factor(rows, p, conditions.effects), df=df)
