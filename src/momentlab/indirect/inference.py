"""Standard errors, the over-identification test, and which parameters the statistics identify."""

from functools import cached_property

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.results import TestResult
from momentlab.indirect.data_covariance import DataCovariance
from momentlab.indirect.jacobian import Differences
from momentlab.indirect.search import Point, SimulatedDistance
from momentlab.indirect.simulations import average, succeeded
from momentlab.indirect.spread import Spread
from momentlab.inference.sandwich import (
    overidentification,
    sandwich,
    sensitivity_by_qr,
    undetermined,
)
from momentlab.numerics.algebra import unit_diagonal

# Below this p-value, the over-identification test causes a restart and a warning.
REJECTION = 1e-3
# The tolerance for collinear columns of the Jacobian. Wide differences are less accurate.
_COLLINEAR_IF_SMOOTH, _COLLINEAR_IF_NOT = 1e-6, 2e-4
# Beyond this relative simulation error in the Jacobian, a parameter is weakly identified.
_MOST_NOISE = 0.4
# The factor by which the statistics' response may depart from a straight line within an interval.
_MOST_NONLINEARITY = 3.0


class SimulatedInference:
    """Inference from the Jacobian, independent simulations at the estimate, and any ``data_cov``.

    ``efficient`` says whether the weight is the inverse of the gap's estimated variance.
    """

    def __init__(
        self,
        distance: SimulatedDistance,
        point: Point,
        differences: Differences,
        spread: Spread,
        data_cov: DataCovariance | None,
        efficient: bool,
    ) -> None:
        runs = distance.runs
        self.spread, self.jacobian = spread, differences.jacobian
        self.data_cov, self._efficient = data_cov, efficient
        self.scale = spread if data_cov is None else data_cov.scale(spread)
        self._distance, self._point, self._differences = distance, point, differences
        self._tolerance = _COLLINEAR_IF_SMOOTH if point.smooth else _COLLINEAR_IF_NOT
        self._parameters = runs.problem.parameters
        self.jacobian_paths = differences.changes.shape[1]
        self.gap = runs.gap(point.theta, distance.paths)
        self.length_ratio = spread.length_ratio(runs.problem.shape)
        self.successful_paths = int(succeeded(runs.at(point.theta, distance.paths)).sum())
        # The gap's variance is that of the data's statistics plus that of the mean over the paths.
        if data_cov is None:
            self.data_variance = spread.variance * self.length_ratio
            self.gap_variance = spread.variance * (self.length_ratio + 1 / self.successful_paths)
        else:
            self.data_variance = data_cov.matrix
            self.gap_variance = data_cov.matrix + spread.variance / self.successful_paths

    @cached_property
    def on_bound(self) -> Flags:
        """Which parameters are on a bound, or nearer to it than the search resolves."""
        theta, (lower, upper) = self._point.theta, self._parameters.bounds
        return np.minimum(theta - lower, upper - theta) <= 1e-3 * np.abs(self._point.steps)

    @cached_property
    def unidentified(self) -> Flags:
        """Which parameters can move together and leave the weighted statistics as they are."""
        names = self._parameters.names
        involved = undetermined(self._weighted_jacobian, names, self._tolerance)
        return np.array([name in involved for name in names])

    @cached_property
    def _weighted_jacobian(self) -> Floats:
        return self.scale.standardiser(self._distance.root) @ self.jacobian

    @cached_property
    def _free(self) -> list[int]:
        """As many parameters as are identified once the others are held fixed."""
        free: list[int] = []
        for j in range(len(self.unidentified)):
            columns = self._weighted_jacobian[:, [*free, j]]
            if not undetermined(columns, [""] * columns.shape[1], self._tolerance):
                free.append(j)
        return free

    @cached_property
    def _response(self) -> Floats:
        """`sensitivity`, with as many parameters held fixed as make the rest identified."""
        root, response = self._distance.root, np.zeros(self.jacobian.T.shape)
        if self._free:
            response[self._free] = sensitivity_by_qr(self.jacobian[:, self._free], root)
        return response

    @property
    def sensitivity(self) -> Floats:
        """The response (p, k) of the estimates to the observed statistics."""
        return np.where(self.unidentified[:, None], np.nan, self._response)

    @cached_property
    def cov(self) -> Floats:
        """The estimates' covariance (p, p)."""
        return sandwich(self.sensitivity[None], self.gap_variance[None])[0] * self.weight_factor

    @cached_property
    def _weight_df(self) -> float:
        """K, the degrees of freedom of a weight that shares a bootstrap's noise with the errors.

        It is infinite for any other weight. As for GMM, it is at least two a surplus statistic.
        """
        if self.data_cov is None or not self._efficient or not self.j_test.df:
            return np.inf
        return max(self._df_of_sum(self.data_cov.df, np.inf), 2.0 * self.j_test.df)

    @property
    def weight_factor(self) -> float:
        """Hwang and Sun's (K + J) / (K - r), for the noise in a weight with r surplus moments."""
        k, j = self._weight_df, self.j_test
        return (k + j.statistic) / (k - j.df) if np.isfinite(k) else 1.0

    def _df_of_sum(self, data_df: float, simulated_df: float) -> float:
        """The degrees of freedom of the gap's variance, from those of its two terms.

        They are those of the Wishart matrix whose whitened entries have the same total variance.
        """
        kept = np.ix_(self.scale.independent, self.scale.independent)
        total, sd = unit_diagonal(self.gap_variance[kept])
        share = np.linalg.solve(total, self.data_variance[kept] / np.outer(sd, sd))
        k = len(share)
        terms = ((share, data_df), (np.eye(k) - share, simulated_df))
        noise = sum((np.trace(part @ part) + np.trace(part) ** 2) / df for part, df in terms)
        return float(k * (k + 1) / noise) if noise > 0 else np.inf

    @cached_property
    def _noise(self) -> Floats:
        return self._differences.relative_error(self.scale.whitener)

    @cached_property
    def df(self) -> Floats:
        """Satterthwaite's degrees of freedom, for the noise in the variance and the Jacobian."""
        jacobian_noise = 2 * np.minimum(self._noise, _MOST_NOISE) ** 2
        if self.data_cov is None:
            return 1 / (1 / self.spread.df + jacobian_noise)
        own, total = (
            sandwich(self._response[None], variance[None])[0].diagonal()
            for variance in (self.data_variance, self.gap_variance)
        )
        share = own / np.where(total > 0, total, np.inf)
        # Estimating the weight costs r of its K degrees of freedom.
        data_df = max(self.data_cov.df * (1 - self.j_test.df / self._weight_df), 1.0)
        return 1 / (share**2 / data_df + (1 - share) ** 2 / self.spread.df + jacobian_noise)

    @cached_property
    def j_test(self) -> TestResult:
        """Hansen's J, with the directions that the parameters can fit projected out."""
        kept = self.scale.independent
        df = int(kept.sum()) - len(self._free)
        if df <= 0:
            return TestResult.chi_square(0.0, 0)
        statistic = overidentification(
            self.gap[None, kept],
            self.jacobian[kept][None, :, self._free],
            self.gap_variance[np.ix_(kept, kept)][None],
        )
        return TestResult.chi_square(statistic[0], df)

    @cached_property
    def test(self) -> TestResult:
        """J as an F statistic. Its variance is estimated, so it has Hotelling's distribution."""
        j, df = self.j_test, float(self.spread.df)
        if j.df and self.data_cov is not None:
            df = self._df_of_sum(self.data_cov.df, df)
        return TestResult.wald(j.statistic, j.df, df) if j.df else j

    @cached_property
    def gap_errors(self) -> Floats:
        """The standard deviation of each statistic's gap at the true parameters."""
        return np.sqrt(self.gap_variance.diagonal())

    @cached_property
    def tvalues(self) -> Floats:
        """Observed less fitted statistics, over the sd that fitting leaves them; NaN if none."""
        leftover = np.eye(len(self.gap)) - self.jacobian @ self._response
        errors = np.sqrt(np.abs(sandwich(leftover[None], self.gap_variance[None])[0].diagonal()))
        testable = self.scale.varying & (errors > 1e-3 * self.gap_errors) & (self.test.df > 0)
        return -self.gap / np.where(testable, errors, np.nan)

    @cached_property
    def unmatched(self) -> bool:
        """Whether a gap remains although there are no more statistics than parameters."""
        allowed = 0.05 if self._point.smooth else self._distance.noise_bound(len(self.gap))
        remaining = np.linalg.norm(self.scale.whitener @ self.gap)
        return bool(self.test.df == 0 and remaining > allowed)

    @property
    def poor(self) -> bool:
        """Whether the fit has a fault that a local minimum would explain."""
        faults = (self.unmatched, self.on_bound.any(), self.unidentified.any())
        return bool(self.test.pvalue < REJECTION or any(faults))

    def failure_at_minimum(self) -> str:
        """The simulator's error at the minimum of the linearised criterion, if it fails there."""
        target, length = self._distance.linear_step(self._point.theta, self.jacobian)
        if length < 0.05 or np.isfinite(self._distance.value(target)):
            return ""
        outcomes = self._distance.runs.outcomes(target[None], self._distance.paths)
        return max(outcome.failure for outcome in outcomes)

    def weakly_identified(self) -> Flags:
        """Simulate at the ends of each interval, and flag where the linear theory is far off."""
        theta, (lower, upper) = self._point.theta, self._parameters.bounds
        runs, paths = self._distance.runs, self.jacobian_paths
        errors = np.sqrt(self.cov.diagonal())
        weak = (self._noise > _MOST_NOISE) | ~(2 * errors < upper - lower)
        for j in np.flatnonzero((errors > 0) & ~weak):
            # Move the other parameters too, by their regression on this one.
            direction = np.nan_to_num(self.cov[j]) / errors[j]
            for move in (-2 * direction, 2 * direction):
                with np.errstate(divide="ignore", invalid="ignore"):
                    room = np.where(move > 0, upper - theta, theta - lower) / np.abs(move)
                # Stop short of a bound, on which a simulator is often degenerate.
                share = min(1.0, 0.9 * room[move != 0].min())
                if share < 0.4:
                    continue
                change = average(runs.at(theta + share * move, paths) - runs.at(theta, paths))
                # The estimate's response to this move, which is one if the statistics are linear.
                response = self.sensitivity[j] @ change / (share * move[j])
                weak[j] |= response < 1 / _MOST_NONLINEARITY or response > _MOST_NONLINEARITY
        return weak & ~self.unidentified
