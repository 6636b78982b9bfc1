"""Standard errors, the tests of the over-identifying restrictions, and the bias."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.core.errors import EstimationError
from momentlab.core.results import TestResult
from momentlab.inference.bias import second_order_bias
from momentlab.inference.long_run import column_variances
from momentlab.inference.sandwich import sensitivity_by_qr
from momentlab.moments.conditions import Conditions, column_means
from momentlab.moments.criteria import Likelihood
from momentlab.moments.estimation import Estimate
from momentlab.moments.preliminary import loose_parameters, neutral_root
from momentlab.moments.rows import Rows
from momentlab.moments.settings import Settings
from momentlab.moments.tilting import tilt
from momentlab.moments.whitening import rough_root, squared_length, whitener
from momentlab.numerics.gel import GAMMA, require_solved, solve_gel

# With this many independent units, leverage no longer matters.
_AMPLE = 20_000


class Inference(NamedTuple):
    """What is inferred at the estimate.

    Attributes
    ----------
    plain_cov : (p, p)
        The textbook covariance, which is the one that the criterion's curvature reflects.
    root : (q, q)
        The whitener of the moments.
    response : (p, q)
        ``(G' W G)^-1 G' W``; NaN if the Jacobian has low rank.
    probabilities : (b,), for likelihoods
        Those of the units.
    """

    cov: Floats
    df: Floats
    plain_cov: Floats
    j_test: TestResult
    lr_test: TestResult | None
    jacobian: Floats
    root: Floats
    response: Floats
    probabilities: Floats | None


def infer(conditions: Conditions, rows: Rows, settings: Settings, found: Estimate) -> Inference:
    """The textbook formulas for independent rows; else ones that allow for small samples."""
    theta, n, surplus = found.theta, conditions.n, conditions.surplus
    g, independent = conditions.values(theta), type(rows) is Rows
    probabilities = _probabilities(rows, found, g)
    # With independent rows, implied probabilities give efficient estimates of G and Omega.
    weights = probabilities if independent and _usable(probabilities) else None

    def covariance(x: Floats) -> Floats:
        return rows.covariance(x, settings.center) if weights is None else (x.T * weights) @ x

    efficient = surplus > 0 and settings.method != "onestep"
    root = whitener(covariance(g)) if efficient else neutral_root(conditions, theta)
    jacobian = conditions.jacobian(theta, weights)
    df: Floats = np.full(len(theta), math.inf)
    response = sensitivity_by_qr(
        jacobian, root if efficient or found.first_root is None else found.first_root
    )
    if loose_parameters(conditions, jacobian, root) or not np.isfinite(response).all():
        missing = np.full((len(theta), len(theta)), np.nan)
        untested = TestResult.chi_square(math.nan, surplus)
        response = np.full_like(response, np.nan)
        return Inference(
            missing, df, missing, untested, None, jacobian, root, response, probabilities
        )

    contrasts = _contrasts(g, jacobian, root)
    plain_j = squared_length(column_means(contrasts), covariance(contrasts) / n)
    minimum = 2 * n * found.value if surplus else 0.0
    influence = g @ response.T
    plain_cov: Floats = covariance(influence) / n
    cov = plain_cov
    if rows.textbook:
        if efficient:
            likelihood = settings.gamma is not None
            plain_j = n * float(np.sum((root @ column_means(g)) ** 2)) if likelihood else minimum
        j_test, lr_test = (TestResult.chi_square(value, surplus) for value in (plain_j, minimum))
    else:
        cov, df = rows.variance(influence)
        j_test = lr_test = TestResult.chi_square(0.0, 0)
        if surplus:
            # Whitening fitted to blocks would hide the contrasts' persistence from the test, so
            # it is only for moments too nearly collinear to do without.
            j_test = rows.test(_contrasts(g, jacobian, rough_root(g, correlated=False)))
            if math.isnan(j_test.statistic):
                j_test = rows.test(contrasts)
            # The ratio has the scale of the plain J, which blocks may misjudge.
            lr_test = _rescaled(j_test, minimum / (plain_j + 1e-300))
        if efficient:
            # An estimated weight is a regression on the contrasts. That costs degrees of freedom,
            # and precision in proportion to their distance from zero (Hwang and Sun 2017).
            worth = rows.regression_df(influence, contrasts)
            cov = cov * _untuned(rows, g, jacobian, cov, surplus / worth)
            cov = cov * (worth + plain_j) / (worth - surplus)
            df = np.maximum(df * (worth - surplus) / worth, 1.0)
        if rows.information < _AMPLE:
            tuned = contrasts if efficient else contrasts[:, :0]
            slopes = (slope @ response.T for slope in conditions.slopes(theta))
            factors = _leverage_factors(rows, influence, slopes, tuned)
            cov = cov * np.outer(factors, factors)
    lr = None if settings.gamma is None else lr_test
    return Inference(cov, df, plain_cov, j_test, lr, jacobian, root, response, probabilities)


def _contrasts(g: Floats, jacobian: Floats, root: Floats) -> Floats:
    """The q - p combinations of the moments that no change in the parameters moves."""
    basis = np.linalg.qr(root @ jacobian, mode="complete")[0]
    return np.asarray(g @ (root.T @ basis[:, jacobian.shape[1] :]))


def _untuned(rows: Rows, g: Floats, jacobian: Floats, cov: Floats, share: float) -> Floats | float:
    """Factors (p, p) that take back what weights fitted to few blocks only seem to gain.

    Such weights cancel the slow swings that would show the moments' persistence. So each variance
    moves up towards the one under weights that ignore time, all the way when the surplus moments
    take a ``share`` of a fifth of the degrees of freedom.
    """
    if rows.overlap == 1:
        return 1.0
    influence = g @ sensitivity_by_qr(jacobian, rough_root(g)).T
    excess = np.fmax(column_variances(influence[None]).variance[0] / cov.diagonal() - 1, 0.0)
    factors = np.sqrt(1 + min(5 * share, 1.0) * excess)
    return np.outer(factors, factors)


def _leverage_factors(
    rows: Rows, influence: Floats, slopes: Iterable[Floats], contrasts: Floats
) -> Floats:
    """How far uneven leverage raises each standard error, by a jackknife to first order.

    A unit with much say in the estimates, or in the weight matrix, pulls its own moments towards
    zero. Leaving it out would move the estimates by ``(I + H) psi`` and not by its influence
    psi, where H is its leverage. The average leverage is allowed for already.
    """
    units, contrasts = rows.sums(influence - column_means(influence)), rows.sums(contrasts)
    in_weight = (np.linalg.qr(contrasts - column_means(contrasts))[0] ** 2).sum(axis=1)
    left_out = units * (1 + rows.overlap * (in_weight - in_weight.mean()))[:, None]
    for j, slope in enumerate(slopes):
        leverage = rows.sums(slope) / rows.n
        left_out += (leverage - column_means(leverage)) * units[:, [j]]
    ratios = (left_out**2).sum(axis=0) / ((units**2).sum(axis=0) + 1e-300)
    return np.sqrt(np.fmax(ratios, 1.0))


def _rescaled(test: TestResult, factor: float) -> TestResult:
    statistic = test.statistic * factor
    pvalue = float(special.fdtrc(test.df, test.df_denominator, statistic))
    return replace(test, statistic=statistic, pvalue=pvalue)


def _probabilities(rows: Rows, found: Estimate, g: Floats) -> Floats | None:
    if not isinstance(found.objective, Likelihood):
        return None
    units = rows.sums(g)
    if not found.value:
        return np.full(len(units), 1 / len(units))
    solution = tilt(units, found.objective.gamma)
    slopes = np.full(len(units), np.nan) if solution is None else solution.slopes
    return np.asarray(slopes / slopes.sum())


def euclidean_probabilities(rows: Rows, found: Estimate) -> Floats:
    """Back and Brown's probabilities of the units, which go with a GMM estimate."""
    units = rows.sums(found.objective.conditions.values(found.theta))
    if not found.value:
        return np.full(len(units), 1 / len(units))
    solution = solve_gel(units[None], GAMMA["eu"])
    require_solved(solution.status, "the moments", "Use fewer of them.")
    return np.asarray(solution.weights[0])


def _usable(probabilities: Floats | None) -> bool:
    return probabilities is not None and bool((probabilities >= 0).all())


def estimated_bias(
    conditions: Conditions, rows: Rows, settings: Settings, found: Estimate, inference: Inference
) -> Floats:
    """Newey and Smith's bias, with independent rows or clusters as the observations."""
    theta = found.theta
    if not found.converged or conditions.on_bound(theta).any() or np.isnan(inference.cov).any():
        raise EstimationError(
            "bias_correct needs an estimate that converged, is off its bounds and has standard "
            f"errors, which {conditions.describe(theta)} is not. Fit without it to see why."
        )
    bias = second_order_bias(
        lambda point: rows.sums(conditions.values(point)),
        lambda: map(rows.sums, conditions.slopes(theta)),
        theta,
        gamma=1.0 if settings.method == "cue" else settings.gamma,
        first_root=found.first_root,
        probabilities=inference.probabilities if _usable(inference.probabilities) else None,
    )
    if not np.isfinite(bias).all():
        raise EstimationError(
            "bias_correct needs moments that are smooth around the estimate, with a variance that "
            "is not singular. The estimate may be too near a bound: fit without it."
        )
    return bias
