"""Tests that regressors are exogenous, and that some of the moments hold."""

import numpy as np
from scipy import special

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.core.results import TestResult
from momentlab.inference.rows import Rows
from momentlab.inference.sandwich import undetermined
from momentlab.inference.whitening import squared_length
from momentlab.moments.classical import allowing_for_effects, classical_errors
from momentlab.moments.conditions import Conditions
from momentlab.moments.linear import LinearConditions
from momentlab.numerics.algebra import column_means


def wu_hausman(conditions: LinearConditions, rows: Rows, classical: bool) -> TestResult:
    """Add the first stage's residuals to least squares, and test that they do not matter."""
    basis, x = np.linalg.qr(conditions.z)[0], conditions.x[:, conditions.endogenous]
    residuals = (x - basis @ (basis.T @ x)) / np.linalg.norm(x, axis=0)
    # They are collinear if the regressors are tied, as experience is to age and schooling.
    directions, sizes, _ = np.linalg.svd(residuals, full_matrices=False)
    added = directions[:, sizes > 1e-9]
    regression = conditions.least_squares_with(added)
    theta, tested = regression.parameters.start, slice(-added.shape[1], None)
    if classical:
        errors = classical_errors(regression, theta, 1.0)
    else:
        influence = regression.influence(theta, np.linalg.inv(regression.jacobian(theta)))
        errors = rows.standard_errors(influence, regression.parameters.names)
        errors = allowing_for_effects(errors, regression, rows)
    wald, count = squared_length(theta[tested], errors.cov[tested, tested]), added.shape[1]
    df = float(errors.df[tested].min())
    if classical:
        return TestResult(wald / count, count, float(special.fdtrc(count, df, wald / count)), df)
    return TestResult.wald(wald, count, df)


def c_test(
    conditions: Conditions, rows: Rows, theta: Floats, root: Floats, suspect: Flags
) -> TestResult:
    """J less the J without the ``suspect`` moments, both with the variance that ``root`` whitens.

    That is the squared length of the combinations of the moments which no parameter moves, and
    which are uncorrelated with all such combinations of the other moments.
    """
    jacobian, names = conditions.jacobian(theta), conditions.parameters.names
    colour = np.linalg.inv(root)[~suspect]
    scale = np.linalg.norm(colour, axis=1, keepdims=True)
    trusted = jacobian[~suspect] / scale
    if len(trusted) < len(names) or undetermined(trusted, names, 1e-7):
        raise InputError(
            "Without those moments the model is not identified, so they cannot be tested. Name "
            "fewer. To test that a regressor is exogenous, it needs an instrument besides itself."
        )
    own = _complement(trusted).T @ (colour / scale)
    contrasts = conditions.values(theta) @ root.T @ _complement(np.hstack([root @ jacobian, own.T]))
    if not rows.textbook:
        return rows.test(contrasts)
    gap = column_means(contrasts)
    return TestResult.chi_square(conditions.n * float(gap @ gap), len(gap))


def _complement(columns: Floats) -> Floats:
    """An orthonormal basis of what is orthogonal to the columns."""
    return np.asarray(np.linalg.qr(columns, mode="complete")[0][:, columns.shape[1] :])
