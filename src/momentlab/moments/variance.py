"""Standard errors, and the tests of the over-identifying restrictions."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.core.errors import MomentlabWarning
from momentlab.core.results import TestResult
from momentlab.inference import ambiguous
from momentlab.inference.estimated_weight import hwang_sun, regression_df
from momentlab.inference.independent import IndependentRows
from momentlab.inference.influence import Influence
from momentlab.inference.long_run import mean_variance
from momentlab.inference.rows import Rows, StandardErrors
from momentlab.inference.sandwich import sensitivity_by_qr
from momentlab.inference.whitening import rough_root, squared_length, whitener
from momentlab.moments.classical import (
    allowing_for_effects,
    classical_errors,
    k_class_pulls,
    sargan,
)
from momentlab.moments.conditions import Conditions
from momentlab.moments.estimation import MomentEstimate
from momentlab.moments.identification import neutral_root, undetermined_parameters
from momentlab.moments.linear import LinearConditions
from momentlab.moments.many_moments import newey_windmeijer
from momentlab.moments.probabilities import likelihood_probabilities, usable
from momentlab.moments.settings import Settings
from momentlab.numerics.algebra import column_means, combine

# When surplus moments take this share of a series' degrees of freedom, a weight fitted to blocks is
# credited with no gain. Set by simulation: without it, short quarterly series cover .92, not .95.
_SHARE_FOR_NO_GAIN = 0.2


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The estimator to first order, around its estimate."""

    conditions: Conditions
    rows: Rows
    settings: Settings
    found: MomentEstimate

    @property
    def efficient(self) -> bool:
        """Whether an efficient weight was estimated."""
        return self.conditions.surplus > 0 and self.settings.efficient

    @cached_property
    def moments(self) -> Floats:
        """(n, q)."""
        return self.conditions.values(self.found.theta)

    @cached_property
    def probabilities(self) -> Floats | None:
        """A likelihood's probabilities (b,) of the units."""
        if self.settings.gamma is None:
            return None
        units = self.rows.sums(self.moments)
        if not self.found.value:
            return np.full(len(units), 1 / len(units))
        return likelihood_probabilities(units, self.settings.gamma)

    @property
    def _weights(self) -> Floats | None:
        """With independent rows, implied probabilities give efficient estimates of G and Omega."""
        return usable(self.probabilities) if isinstance(self.rows, IndependentRows) else None

    def covariance(self, combinations: Floats) -> Floats:
        """The textbook estimate of n times the variance of these (k, q) of the moments' means."""
        if self._weights is None:
            return self.rows.covariance_of(self.moments, combinations, self.settings.center)
        x = self.moments @ combinations.T
        return (x.T * self._weights) @ x

    @cached_property
    def root(self) -> Floats:
        """The whitener (q, q) of the moments."""
        if self.efficient:
            return whitener(self.covariance(np.eye(self.moments.shape[1])))
        return neutral_root(self.conditions, self.found.theta)

    @cached_property
    def jacobian(self) -> Floats:
        """G, (q, p)."""
        return self.conditions.jacobian(self.found.theta, self._weights)

    @cached_property
    def response(self) -> Floats:
        """``(G' W G)^-1 G' W``, (p, q); NaN if the Jacobian has low rank."""
        first = self.found.first_root
        response = sensitivity_by_qr(
            self.jacobian, self.root if self.efficient or first is None else first
        )
        singular = undetermined_parameters(self.conditions, self.jacobian, self.root)
        return np.full_like(response, np.nan) if singular else response

    def influence(self) -> Influence:
        """The rows' influence on the estimates."""
        conditions, found = self.conditions, self.found
        if isinstance(conditions, LinearConditions) and found.kappa != 1:
            return conditions.influence_through(k_class_pulls(conditions, found.kappa), found.theta)
        return conditions.influence(found.theta, self.response)

    def restrictions(self, root: Floats) -> Floats:
        """The q - p combinations (q - p, q) of the moments that no parameter moves."""
        basis = np.linalg.qr(root @ self.jacobian, mode="complete")[0]
        return np.asarray(basis[:, self.jacobian.shape[1] :].T @ root)

    def contrasts(self, root: Floats) -> Floats:
        """Their values in each row, (n, q - p)."""
        return combine(self.moments, self.restrictions(root).T)


class MomentInference(NamedTuple):
    """What is inferred at the estimate.

    Attributes
    ----------
    plain_cov : (p, p)
        The textbook covariance, which is the one that the criterion's curvature reflects.
    j_test, f_test, lr_test
        As in `MomentResults`.
    root, jacobian, response, probabilities
        As in `Linearisation`.
    """

    cov: Floats
    df: Floats
    notices: tuple[MomentlabWarning, ...]
    plain_cov: Floats
    j_test: TestResult
    f_test: TestResult | None
    lr_test: TestResult | None
    root: Floats
    jacobian: Floats
    response: Floats
    probabilities: Floats | None


def infer(
    conditions: Conditions, rows: Rows, settings: Settings, found: MomentEstimate
) -> MomentInference:
    """Standard errors and tests for one kind of rows."""
    line = Linearisation(conditions, rows, settings, found)
    parts = line.root, line.jacobian, line.response, line.probabilities
    p, surplus = len(found.theta), conditions.surplus
    if not np.isfinite(line.response).all():
        cov, untested = np.full((p, p), np.nan), TestResult.chi_square(math.nan, surplus)
        return MomentInference(cov, np.full(p, math.inf), (), cov, untested, None, None, *parts)

    influence, contrasts = line.influence(), line.contrasts(line.root)
    # LIML has the scores of two-stage least squares, but a bread of its own.
    plain = (
        line.covariance(line.response) if found.kappa == 1 else rows.covariance(influence.values)
    )
    plain_cov = plain / conditions.n
    # Wald's form of J, which holds for any weight.
    variance = line.covariance(line.restrictions(line.root)) / conditions.n
    wald = squared_length(column_means(contrasts), variance)
    ratio = 2 * conditions.n * found.value if surplus else 0.0
    errors = rows.standard_errors(influence, conditions.parameters.names)
    f_test, lr_test = None, TestResult.chi_square(ratio, surplus)
    if rows.textbook:
        many = settings.many_moments and surplus
        cov = newey_windmeijer(found, line.root, settings.center) if many else plain_cov
        errors = errors._replace(cov=cov)
    elif surplus:
        f_test = _small_sample_test(line, contrasts)
        # The ratio has the scale of the textbook J, which blocks may misjudge.
        lr_test = _rescaled(f_test, ratio / (wald + 1e-300))
        if line.efficient:
            errors = _with_estimated_weight(errors, line, influence.values, contrasts, wald)
    j_test = TestResult.chi_square(_hansens_j(line, wald), surplus)
    if isinstance(conditions, LinearConditions) and settings.classical:
        errors = classical_errors(conditions, found.theta, found.kappa)
        j_test = sargan(conditions, found.theta)
    elif isinstance(conditions, LinearConditions):
        errors = allowing_for_effects(errors, conditions, rows)
    likelihood = lr_test if settings.gamma is not None else None
    cov, df, notices = errors
    return MomentInference(cov, df, notices, plain_cov, j_test, f_test, likelihood, *parts)


def infer_both_ways(
    conditions: Conditions, serial: Rows, settings: Settings, found: MomentEstimate
) -> MomentInference:
    """For ambiguous rows: the more cautious of inference for independent rows and for a series."""
    first = infer(conditions, IndependentRows(conditions.n), settings, found)
    second = infer(conditions, serial, settings, found)
    if np.isnan(first.cov).any() or np.isnan(second.cov).any():
        return first
    cov, df, notices = ambiguous.larger_errors(
        StandardErrors(first.cov, first.df),
        StandardErrors(second.cov, second.df),
        conditions.parameters.names,
    )
    return first._replace(cov=cov, df=df, notices=notices, f_test=second.f_test)


def _hansens_j(line: Linearisation, wald: float) -> float:
    """n times the criterion of efficient GMM at the estimate."""
    n = line.conditions.n
    if not line.efficient:
        return wald
    if line.settings.gamma is None:
        return 2 * n * line.found.value
    return n * float(np.sum((line.root @ column_means(line.moments)) ** 2))


def _small_sample_test(line: Linearisation, contrasts: Floats) -> TestResult:
    """The F test that the contrasts have mean zero.

    Whitening fitted to blocks would hide their persistence from the test, so those ``contrasts``
    serve only for moments that are too nearly collinear to do without it.
    """
    test = line.rows.test(line.contrasts(rough_root(line.moments, correlated=False)))
    return line.rows.test(contrasts) if math.isnan(test.statistic) else test


def _rescaled(test: TestResult, factor: float) -> TestResult:
    statistic = test.statistic * factor
    pvalue = float(special.fdtrc(test.df, test.df_denominator, statistic))
    return replace(test, statistic=statistic, pvalue=pvalue)


def _with_estimated_weight(
    errors: StandardErrors, line: Linearisation, influence: Floats, contrasts: Floats, j: float
) -> StandardErrors:
    """Allow for the sampling error of the efficient weight; see `estimated_weight`."""
    k, surplus = regression_df(line.rows, influence, contrasts), line.conditions.surplus
    if line.rows.overlap > 1:
        errors = errors._replace(cov=_towards_static_weight(errors.cov, line, surplus / k))
    return hwang_sun(errors, line.rows, k, surplus, j)


def _towards_static_weight(cov: Floats, line: Linearisation, share: float) -> Floats:
    """Take back the precision that a weight fitted to few blocks only seems to gain.

    Such a weight cancels the slow swings that would show the moments' persistence. So each variance
    moves up towards the one under a weight that ignores time, in proportion to the ``share`` of the
    degrees of freedom that the surplus moments take.
    """
    influence = line.moments @ sensitivity_by_qr(line.jacobian, rough_root(line.moments)).T
    static = mean_variance(influence[None]).variance[0].diagonal()
    excess = np.fmax(static / cov.diagonal() - 1, 0.0)
    factors = np.sqrt(1 + min(share / _SHARE_FOR_NO_GAIN, 1.0) * excess)
    return cov * np.outer(factors, factors)
