"""The criterion with some parameters held fixed: ratio tests, and the intervals they give."""

import math

import numpy as np
from scipy import special

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import ConvergenceWarning, InputError, MomentlabWarning
from momentlab.core.results import TestResult
from momentlab.inference.whitening import squared_length, whitener
from momentlab.moments.criteria import Likelihood
from momentlab.moments.estimation import MomentEstimate
from momentlab.moments.search import enter_hull, restricted
from momentlab.moments.variance import MomentInference

# An interval is unbounded if the test accepts 2^this Wald half-widths from the estimate.
_DOUBLINGS = 12


class Profile:
    """Restricted fits around an estimate. ``notices`` collects what went wrong in them."""

    def __init__(self, found: MomentEstimate, inference: MomentInference) -> None:
        self._found, self._inference = found, inference
        self._conditions = found.objective.conditions
        self.notices: dict[str, MomentlabWarning] = {}
        if np.isnan(inference.cov).any() or np.isnan(found.objective.at(found.theta).value):
            raise InputError(
                "Ratio tests need moments whose variance and Jacobian have full rank at the "
                "estimate, and these do not. Use wald_test and the default intervals."
            )

    def test(self, fixed: Flags, values: Floats) -> TestResult:
        """Test that the ``fixed`` parameters have these ``values``."""
        statistic = self._statistic(fixed, values, self._found.theta)[0]
        return TestResult.wald(statistic, len(values), self._inference.df[fixed].min())

    def interval(self, j: int, alpha: float) -> tuple[float, float]:
        """The values of parameter j, next to its estimate, that the test accepts."""
        critical = special.stdtrit(self._inference.df[j], 1 - alpha / 2)
        return self._end(j, -1, critical), self._end(j, 1, critical)

    def _end(self, j: int, side: int, critical: float) -> float:
        from scipy.optimize import brentq

        theta = accepted = self._found.theta
        fixed, (lower, upper) = np.arange(len(theta)) == j, self._conditions.parameters.bounds
        half_width = critical * math.sqrt(self._inference.cov[j, j])
        known = {float(theta[j]): -critical}

        def excess(value: float) -> float:
            """The statistic's root is nearly linear. It is infinite outside the hull."""
            nonlocal accepted
            if value not in known:
                statistic, point = self._statistic(fixed, np.array([value]), accepted)
                known[value] = min(math.sqrt(statistic), 10 * critical) - critical
                accepted = point if known[value] < 0 else accepted
            return known[value]

        inner = float(theta[j])
        for doubling in range(_DOUBLINGS + 1):
            outer = float(np.clip(theta[j] + side * half_width * 2**doubling, lower[j], upper[j]))
            if excess(outer) > 0:
                return float(brentq(excess, inner, outer, xtol=1e-7 * half_width))
            inner = outer
        return float(upper[j] if side > 0 else lower[j])

    def _statistic(self, fixed: Flags, values: Floats, near: Floats) -> tuple[float, Floats]:
        """The rise in the criterion, on the scale of the reported covariance, and where it is."""
        found, inference, block = self._found, self._inference, np.ix_(fixed, fixed)
        # The other parameters start where their regression on the fixed ones puts them.
        plain = whitener(inference.plain_cov[block])
        moved = near + inference.plain_cov[:, fixed] @ plain.T @ plain @ (values - near[fixed])
        moved, still = np.clip(moved, *self._conditions.parameters.bounds), near.copy()
        moved[fixed] = still[fixed] = values
        end = restricted(found.objective, fixed, moved)
        if not end.converged:
            ends = [end, restricted(found.objective, fixed, still)]
            if isinstance(found.objective, Likelihood) and np.isnan([e.value for e in ends]).all():
                ends.append(enter_hull(found.objective, fixed, moved))
            end = min(ends, key=lambda point: np.nan_to_num(point.value, nan=np.inf))
        if np.isnan(end.value):
            return math.inf, near
        rise = 2 * self._conditions.n * (end.value - found.value)
        if rise < -1e-4:
            self.notices["lower"] = ConvergenceWarning(
                f"The criterion is lower at {self._conditions.describe(end.theta)} than at the "
                "estimate, which is so only a local minimum. Fit again with that among starts."
            )
        if not end.converged:
            self.notices["search"] = ConvergenceWarning(
                "A search with parameters held fixed did not converge, so a ratio statistic may "
                "be too large, and an interval too short."
            )
        gap = values - found.theta[fixed]
        if not gap.any():
            return 0.0, end.theta
        scale = squared_length(gap, inference.cov[block]) / np.sum((plain @ gap) ** 2)
        return max(rise, 0.0) * scale, end.theta
