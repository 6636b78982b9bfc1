"""The coefficients of one endogenous regressor that Anderson and Rubin's test accepts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.core.summary import format_number
from momentlab.inference.instruments import ReducedForm
from momentlab.numerics.algebra import column_means


@dataclass(frozen=True, repr=False)
class ConfidenceSet:
    """A union of ``intervals``, each a pair (lower, upper) whose ends may be infinite.

    ``value in the_set`` says whether it holds a value. It is empty if there are no intervals.
    """

    intervals: tuple[tuple[float, float], ...]

    @property
    def empty(self) -> bool:
        """Whether every value is rejected, and with that the model."""
        return not self.intervals

    @property
    def bounded(self) -> bool:
        """Whether all ends are finite."""
        return bool(np.isfinite(self.intervals).all())

    def __contains__(self, value: float) -> bool:
        return any(lower <= value <= upper for lower, upper in self.intervals)

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return iter(self.intervals)

    def __len__(self) -> int:
        return len(self.intervals)

    def __repr__(self) -> str:
        pieces = []
        for lower, upper in self.intervals:
            opens, closes = "[" if lower > -math.inf else "(", "]" if upper < math.inf else ")"
            pieces.append(f"{opens}{format_number(lower)}, {format_number(upper)}{closes}")
        return " and ".join(pieces) or "empty"


def confidence_set(form: ReducedForm, alpha: float) -> ConfidenceSet:
    """The set, which may be unbounded, in pieces or empty."""
    # The coefficient is origin + unit tan(angle). Angles cover the whole line with a bounded
    # interval, and least squares gives an origin and a unit in which they are accurate.
    x = form.x[:, 0]
    origin = float(x @ form.y / (x @ x))
    residuals = form.y - origin * x
    unit = float(np.linalg.norm(residuals) / np.linalg.norm(x))
    both = np.hstack([form.z * residuals[:, None], form.z * (-unit * x)[:, None]])

    def margin(angle: float) -> float:
        return form.test(np.array([origin + unit * math.tan(angle)])).pvalue - alpha

    if form.quadratic:
        ends = _exact_ends(column_means(both), *form.variance(both), alpha)
    else:
        from scipy.optimize import brentq

        # The textbook test's ends, at several levels, show where the p-value moves quickly.
        mean, variance = column_means(both), form.rows.covariance(both) / len(both)
        probes = [end for p in (1e-8, alpha, 0.5) for end in _exact_ends(mean, variance, len(x), p)]
        probes = sorted([*probes, *np.linspace(-math.pi / 2, math.pi / 2, 13)])
        probes = sorted([*probes, *((a + b) / 2 for a, b in pairwise(probes))])
        steps = pairwise((angle, margin(angle) >= 0) for angle in probes)
        ends = [brentq(margin, a, b, xtol=1e-8) for (a, was), (b, now) in steps if was != now]

    def coefficient(angle: float) -> float:
        return origin + unit * math.tan(angle) if abs(angle) < math.pi / 2 else angle * math.inf

    intervals: list[tuple[float, float]] = []
    for low, high in pairwise([-math.pi / 2, *ends, math.pi / 2]):
        if margin((low + high) / 2) >= 0:
            joined = intervals and intervals[-1][1] == coefficient(low)
            intervals.append(
                (intervals.pop()[0] if joined else coefficient(low), coefficient(high))
            )
    return ConfidenceSet(tuple(intervals))


def _exact_ends(mean: Floats, variance: Floats, df: float, alpha: float) -> list[float]:
    """The angles at which Hotelling's test of ``m = a + b tan(angle)`` has p-value ``alpha``.

    ``mean`` (2 k,) stacks a and b. At an end ``m' V^-1 m`` equals the critical value c, so
    ``c V - m m'`` is singular. That matrix is quadratic in the tangent, which is so an eigenvalue.
    """
    from scipy.linalg import eigvals

    k = len(mean) // 2
    left = max(df - k + 1, 1.0)
    critical = special.fdtri(k, left, 1 - alpha) * k * (left + k - 1) / left
    form = critical * variance - np.outer(mean, mean)
    form /= np.abs(form).max()
    zero, one = np.zeros((k, k)), np.eye(k)
    roots = eigvals(
        np.block([[zero, one], [-form[:k, :k], -form[:k, k:] - form[k:, :k]]]),
        np.block([[one, zero], [zero, form[k:, k:]]]),
    )
    return list(np.arctan(np.unique(roots[np.isfinite(roots) & (roots.imag == 0)].real)).tolist())
