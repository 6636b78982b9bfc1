"""The estimators to first order (Prokhorov 2010).

Each solves ``J' W (s - sigma(theta)) = 0``, where s holds the sample's moments, group after
group, and ``J = d sigma / d theta'`` is minus the paper's G. They differ in W: the inverse of the
normal-theory variance of s at theta (QMLE), the identity (EWMD), or an estimate of ``C^-1`` (GMM
and EL). A group's block of W is multiplied by its share of the observations.

The influence is the shared `sensitivity`, taken here in its factors: the bias needs them, and
QMLE's W, of k by k numbers, need never be formed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.covariance.structures.structure import Expansion
from momentlab.covariance.summaries.moments import contributions
from momentlab.inference.sandwich import sandwich
from momentlab.numerics.algebra import (
    invert,
    invert_covariance,
    joined,
    triangle,
    unit_diagonal,
    vech,
)


class Linearised(NamedTuple):
    """``estimate - theta = sum(influence (s - sigma))``, over the groups.

    Attributes
    ----------
    jacobian, weighted, influence : list of (samples, p, k)
        Each group's ``J'``, ``J' W`` and ``(J' W J)^-1 J' W``.
    bread : (samples, p, p)
        ``(J' W J)^-1``; NaN where that is singular.
    shares : list of float
    """

    jacobian: Sequence[Floats]
    weighted: Sequence[Floats]
    influence: Sequence[Floats]
    bread: Floats
    shares: Sequence[float]

    def variance(self, fourth: Sequence[Floats]) -> Floats:
        """N times the estimator's variance, equation (12), given each group's C."""
        parts = zip(self.influence, fourth, self.shares, strict=True)
        return np.sum([sandwich(influence, c) / share for influence, c, share in parts], axis=0)


def gaussian_line(at: Sequence[Expansion], shares: Sequence[float]) -> Linearised:
    """QMLE with complete rows, for which W need not be formed."""
    weighted = []
    for group, share in zip(at, shares, strict=True):
        precision = invert(group.sigma)
        part = vech(precision[:, None] @ group.jacobian @ precision[:, None])
        part *= share * triangle(precision.shape[-1]).copies / 2
        if group.mean_jacobian is not None:
            part = joined([share * group.mean_jacobian @ precision, part])
        weighted.append(part)
    return _line([group.slopes for group in at], weighted, shares)


def weighted_line(
    jacobian: Sequence[Floats], shares: Sequence[float], weights: Sequence[Floats]
) -> Linearised:
    """Any estimator, given each group's slopes (samples, p, k) and weight (samples, k, k)."""
    weighted = [share * j @ w for j, w, share in zip(jacobian, weights, shares, strict=True)]
    return _line(jacobian, weighted, shares)


def _line(
    jacobian: Sequence[Floats], weighted: Sequence[Floats], shares: Sequence[float]
) -> Linearised:
    bread = invert_covariance(joined(weighted) @ joined(jacobian).mT)
    return Linearised(jacobian, weighted, [bread @ part for part in weighted], bread, shares)


def equal_line(
    at: Sequence[Expansion], shares: Sequence[float], covered: Sequence[Flags]
) -> Linearised:
    """EWMD. J can be badly scaled, so this uses QR, and checks the rank on standardised moments."""
    jacobian = [group.slopes * seen for group, seen in zip(at, covered, strict=True)]
    roots = np.sqrt(shares).repeat(len(covered[0]))
    orthogonal, upper = np.linalg.qr((joined(jacobian) * roots).mT)
    root = invert(upper)
    units = [contributions(unit_diagonal(g.sigma)[1], g.mean is not None) for g in at]
    standardised = joined(jacobian) / joined(units)[:, None]
    root[np.isnan(invert_covariance(standardised @ standardised.mT))] = np.nan
    influence = np.split(root @ orthogonal.mT * roots, len(at), axis=-1)
    weighted = [share * part for part, share in zip(jacobian, shares, strict=True)]
    return Linearised(jacobian, weighted, influence, root @ root.mT, shares)


def efficiency_gap(
    at: Sequence[Expansion], shares: Sequence[float], fourth: Sequence[Floats]
) -> Floats:
    """The share of QMLE's asymptotic variance that optimal weights remove, ``1 - tr(V^-1 V*) / p``.

    It is zero exactly when the equal-efficiency condition of the paper's Example 2 holds, and
    does not depend on units or on how the model is parameterised.
    """
    best = weighted_line(
        [g.slopes for g in at], shares, [invert_covariance(c) for c in fourth]
    ).bread
    ratio = invert_covariance(gaussian_line(at, shares).variance(fourth)) @ best
    return np.maximum(1 - ratio.trace(0, 1, 2) / best.shape[-1], 0.0)
