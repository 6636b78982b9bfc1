"""The directions in which the constraints let an estimate move.

Near the estimate, the parameters that meet the binding constraints c are, to second order,
``theta + Z x - sum_i n_i x' Z' c_i'' Z x / 2``. The columns of Z span the null space of the
constraints' gradients, and the normal ``n_i`` raises ``c_i`` by 1 and leaves the others. In the
r coordinates x the model has no constraints, so every formula for free parameters applies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.structures.structure import BentExpansion, Expansion
from momentlab.covariance.summaries.moments import contributions
from momentlab.inference.sandwich import sandwich
from momentlab.numerics.algebra import joined, unit_diagonal

# Smaller distances and singular values count as zero. Their unit is the change in the parameters
# that moves the standardized moments by 1.
_NEGLIGIBLE = 1e-7


class Tangent(NamedTuple):
    """For a batch in which the same constraints bind. Without any, x is theta's own change.

    Attributes
    ----------
    npar : int
        The parameters less the independent equalities. As in lavaan, bounds do not count.
    binding : (constraints,)
    basis : (samples, p, r) or None
    normals : dict
        ``n_i`` (samples, p), under the number of each binding constraint.
    curvatures : dict
        ``Z' c_i'' Z`` (samples, r, r), for those that are not linear.
    """

    npar: int
    binding: Flags
    basis: Floats | None
    normals: dict[int, Floats]
    curvatures: dict[int, Floats]

    @classmethod
    def of(cls, model: Groups, theta: Floats, at: Sequence[Expansion]) -> "Tangent":
        """At ``theta`` (samples, p), where the groups have these expansions."""
        p, equal = theta.shape[1], model.constraints.equal
        if not len(equal):
            return cls(p, equal, None, {}, {})
        sizes = [contributions(unit_diagonal(g.sigma)[1], g.mean is not None) for g in at]
        lengths = np.linalg.norm(joined([g.slopes for g in at]) / joined(sizes)[:, None], axis=2)
        units = 1 / np.where(lengths > 0, lengths, 1.0)
        values, slopes, hessians = model.constraints.expand(theta)
        slopes = np.nan_to_num(slopes * units[:, None], posinf=0.0, neginf=0.0)
        scales = np.linalg.norm(slopes, axis=2)
        scales[scales == 0] = 1.0
        slopes /= scales[..., None]
        binding = equal | (values / scales < _NEGLIGIBLE).all(axis=0)
        if not binding.any():
            return cls(p, binding, None, {}, {})
        rank = _rank(slopes[:, binding])
        basis = np.linalg.svd(slopes[:, binding])[2][:, rank:].mT
        # A parameter that the constraints fix must have no variance, not one of rounding error.
        basis *= units[..., None] * (np.linalg.norm(basis, axis=2, keepdims=True) > _NEGLIGIBLE)
        inverse = np.linalg.pinv(slopes[:, binding], _NEGLIGIBLE) / scales[:, None, binding]
        numbers = np.flatnonzero(binding).tolist()
        normals = {i: units * inverse[..., j] for j, i in enumerate(numbers)}
        curvatures = {i: sandwich(basis.mT, hessians[i]) for i in numbers if i in hessians}
        return cls(p - _rank(slopes[:, equal]), binding, basis, normals, curvatures)

    def restrict(self, at: Expansion) -> Expansion:
        """Derivatives in theta, as derivatives in x."""
        if (basis := self.basis) is None:
            return at

        def along(directions: Floats, slopes: Floats) -> Floats:
            moved = directions @ slopes.reshape(*slopes.shape[:2], -1)
            return moved.reshape(*directions.shape[:2], *slopes.shape[2:])

        def curvature(weight: Floats, *mean_weight: Floats) -> Floats:
            second = sandwich(basis.mT[:, None], at.curvature(weight, *mean_weight))
            for i, curve in self.curvatures.items():
                normal = self.normals[i][:, None]
                first = (weight * along(normal, at.jacobian)).sum(axis=(2, 3))
                if at.mean_jacobian is not None:
                    first += np.vecdot(mean_weight[0], normal @ at.mean_jacobian)
                second -= first[..., None, None] * curve[:, None]
            return second

        def bend(variance: Floats) -> Floats:
            assert isinstance(at, BentExpansion)
            drift = self.bias(np.zeros(variance.shape[:2]), variance)
            return at.bend(self.cov(variance)) + 2 * np.vecmat(drift, at.slopes)

        means = None if at.mean_jacobian is None else basis.mT @ at.mean_jacobian
        restricted = Expansion(at.sigma, along(basis.mT, at.jacobian), curvature, at.mean, means)
        return BentExpansion.of(restricted, bend)

    def form(self, matrix: Floats) -> Floats:
        """A quadratic form in theta, such as the information, as one in x."""
        return matrix if self.basis is None else sandwich(self.basis.mT, matrix)

    def cov(self, variance: Floats) -> Floats:
        """The variance of theta, from that of x."""
        return variance if self.basis is None else sandwich(self.basis, variance)

    def bias(self, bias: Floats, variance: Floats) -> Floats:
        """The bias of theta, from the bias and variance of x."""
        if self.basis is None:
            return bias
        bias = np.matvec(self.basis, bias)
        for i, curve in self.curvatures.items():
            bias -= self.normals[i] * (curve * variance).sum(axis=(1, 2))[:, None] / 2
        return bias

    def follow(self, x: Floats) -> tuple[Floats, Floats]:
        """The change in the first sample's theta (p,) at x (r,), and its Jacobian (p, r)."""
        basis = np.eye(len(x)) if self.basis is None else self.basis[0]
        bent = sum(
            np.outer(self.normals[i][0], curve[0] @ x) for i, curve in self.curvatures.items()
        )
        return (basis - bent / 2) @ x, basis - bent


def _rank(slopes: Floats) -> int:
    return int(np.linalg.matrix_rank(slopes, _NEGLIGIBLE).max()) if slopes.size else 0
