"""What each estimator minimises, in one group."""

from functools import partial

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.covariance.structures.structure import Expansion, Structure, stack_moments
from momentlab.covariance.summaries.moments import contributions
from momentlab.covariance.summaries.samples import Samples
from momentlab.numerics.algebra import invert, pivots, solve
from momentlab.numerics.compiled import worth_compiling
from momentlab.numerics.gel import GAMMA, GelSolution, solve_gel
from momentlab.numerics.gel_kernel import solve_easy
from momentlab.numerics.minimise import Criterion, Local

# With more moments than this, matrix products find EL's weights sooner than the kernel's loops.
_FEW_MOMENTS = 15


def gaussian(structure: Structure, cov: Floats, mean: Floats | None = None) -> Criterion:
    """``(log|Sigma| + tr(S Sigma^-1) + d' Sigma^-1 d - log|S| - q) / 2``, for ``d = mu - mean``.

    This is `full_information` for complete rows, batched and without its k by k matrices.
    """
    q, p = structure.size, len(structure.names)
    sample_pivots = pivots(cov)

    def criterion(theta: Floats, rows: Ints, exact: bool) -> Local:
        sigma, jacobian, curvature, mu, mean_jacobian = structure.expand(theta)
        precision, scatter = invert(sigma), cov[rows]
        if mu is not None and mean is not None:
            gap = mu - mean[rows]
            scatter = scatter + gap[:, :, None] * gap[:, None, :]
        misfit = precision @ (sigma - scatter)
        value = np.log(pivots(sigma) / sample_pivots[rows]).sum(axis=1) - misfit.trace(0, 1, 2) / 2
        slope = misfit @ precision / 2
        flat, stacked = (len(theta), p, q * q), jacobian.reshape(len(theta), p * q, q)
        gradient = np.matvec(jacobian.reshape(flat), slope.reshape(-1, q * q))
        relative = (stacked @ precision).reshape(jacobian.shape)
        turned = relative.mT.reshape(flat).mT
        metric = relative.reshape(flat) @ turned / 2
        slopes = [slope[:, None]]
        if mean_jacobian is not None:
            pull = np.matvec(precision, gap)
            gradient += np.matvec(mean_jacobian, pull)
            metric += mean_jacobian @ precision @ mean_jacobian.mT
            slopes.append(pull[:, None])
        if not exact:
            return Local(value, gradient, metric, metric)
        hessian = metric - 2 * (stacked @ slope).reshape(flat) @ turned
        hessian += curvature(*slopes)[:, 0]
        if mean_jacobian is not None:
            cross = np.vecmat(pull[:, None], relative) @ mean_jacobian.mT
            hessian -= cross + cross.mT
        return Local(value, gradient, metric, hessian)

    return criterion


def full_information(structure: Structure, sample: Samples) -> Criterion:
    """Minus the Gaussian log-likelihood per row, of whichever variables each row has."""
    used = slice(0 if structure.has_means else structure.size, None)

    def criterion(theta: Floats, rows: Ints, exact: bool) -> Local:
        at = structure.expand(theta)
        loss = sample.patterns.loss(sample.offset(at.mean), at.sigma[0], exact)
        jacobian, slope = at.slopes, loss.gradient[None, used]
        hessian = metric = jacobian @ loss.metric[used, used] @ jacobian.mT
        if exact:
            hessian = jacobian @ loss.hessian[used, used] @ jacobian.mT + _curvature_term(at, slope)
        return Local(loss.value[None], np.matvec(jacobian, slope), metric, hessian)

    return criterion


def distance(
    structure: Structure, cov: Floats, weight: Floats, mean: Floats | None = None
) -> Criterion:
    """``r' W r / 2`` for the moments' residuals r. W is (samples, k, k), or just its diagonal."""
    target = stack_moments(mean, cov)

    def criterion(theta: Floats, rows: Ints, exact: bool) -> Local:
        at = structure.expand(theta)
        residual, jacobian = at.moments - target[rows], at.slopes
        w = weight[rows]
        if weight.ndim == 2:
            slope, weighted = w * residual, w[:, None] * jacobian
        else:
            slope, weighted = np.matvec(w, residual), jacobian @ w
        value = np.vecdot(residual, slope) / 2
        metric = weighted @ jacobian.mT
        hessian = metric + _curvature_term(at, slope) if exact else metric
        return Local(value, np.matvec(jacobian, slope), metric, hessian)

    return criterion


class EmpiricalLikelihood:
    """``-mean(log(N pi_i))``, profiled over weights that give the data the model's moments.

    Weights exist only if the target is inside the convex hull of the observations. A
    ``hull_fraction`` below one moves the target only that share of the way from the sample's
    moments, which are inside, to the model's, which may not be. ``values`` are measured from
    ``mean``, if the model has means.
    """

    def __init__(self, structure: Structure, values: Floats, mean: Floats | None = None) -> None:
        self.hull_fraction = 1.0
        self._structure, self._centre = structure, mean
        self._products = contributions(values, mean is not None)
        self._mean = self._products.mean(axis=1)
        self._multiplier = np.zeros_like(self._mean)

    def weigh(self, at: Expansion, rows: Ints) -> tuple[Floats, GelSolution]:
        """Each observation's moments less the model's, and their weights."""
        shift = None if at.mean is None or self._centre is None else at.mean - self._centre[rows]
        target = (1 - self.hull_fraction) * self._mean[rows] + self.hull_fraction * stack_moments(
            shift, at.sigma
        )
        moments = self._products[rows]
        moments -= target[:, None]
        solve_for = partial(solve_gel, moments, GAMMA["el"], start=self._multiplier[rows])
        if moments.shape[2] > _FEW_MOMENTS:
            found = solve_for()
        else:
            with worth_compiling(solve_easy, moments) as compiled:
                found = solve_for(many=compiled)
        self._multiplier[rows[found.solved]] = found.multiplier[found.solved]
        return moments, found

    def __call__(self, theta: Floats, rows: Ints, exact: bool) -> Local:
        at = self._structure.expand(theta)
        moments, found = self.weigh(at, rows)
        n, multiplier = moments.shape[1], found.multiplier
        jacobian = self.hull_fraction * at.slopes
        gradient = np.matvec(jacobian, multiplier)
        # Differentiate the multiplier's own first-order condition, sum(pi_i m_i) = 0.
        moments *= found.weights[..., None]
        drift = n * np.vecmat(found.weights, moments)
        pull = jacobian + gradient[:, :, None] * drift[:, None, :]
        hessian = metric = pull @ solve(n * (moments.mT @ moments), pull.mT)
        if exact:
            spread = n * np.vecdot(found.weights, found.weights)[:, None, None]
            hessian = metric - spread * gradient[:, :, None] * gradient[:, None, :]
            hessian += self.hull_fraction * _curvature_term(at, multiplier)
        return Local(found.statistic / (2 * n), gradient, metric, hessian)


def _curvature_term(at: Expansion, slope: Floats) -> Floats:
    """The Hessian's share from the model's curvature, given the gradient in the moments."""
    return at.hessians(slope[:, None])[:, 0]
