"""What each estimator minimises. 2 N times a minimum is the test statistic, except for EWMD."""

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.covariance.structure import Expansion, Structure
from momentlab.numerics.algebra import invert, pivots, products, solve, trace_form, vech
from momentlab.numerics.gel import GAMMA, GelSolution, solve_gel
from momentlab.numerics.minimise import Criterion, Local


def gaussian(structure: Structure, cov: Floats) -> Criterion:
    """``(log|Sigma| + tr(S Sigma^-1) - log|S| - q) / 2``."""
    q, p = structure.size, len(structure.names)
    sample_pivots = pivots(cov)

    def criterion(theta: Floats, rows: Ints, exact: bool) -> Local:
        sigma, jacobian, curvature = structure.expand(theta)
        precision = invert(sigma)
        misfit = precision @ (sigma - cov[rows])
        value = np.log(pivots(sigma) / sample_pivots[rows]).sum(axis=1) - misfit.trace(0, 1, 2) / 2
        slope = misfit @ precision / 2
        flat, stacked = (len(theta), p, q * q), jacobian.reshape(len(theta), p * q, q)
        gradient = np.matvec(jacobian.reshape(flat), slope.reshape(-1, q * q))
        relative = (stacked @ precision).reshape(jacobian.shape)
        turned = relative.mT.reshape(flat).mT
        hessian = metric = relative.reshape(flat) @ turned / 2
        if exact:
            hessian = metric - 2 * (stacked @ slope).reshape(flat) @ turned
            hessian += curvature(slope[:, None])[:, 0]
        return Local(value, gradient, metric, hessian)

    return criterion


def distance(structure: Structure, cov: Floats, weight: Floats) -> Criterion:
    """``r' W r / 2`` for ``r = vech(Sigma - S)``. W is (samples, k, k), or (samples, 1) for w I."""

    def criterion(theta: Floats, rows: Ints, exact: bool) -> Local:
        at = structure.expand(theta)
        residual, jacobian = vech(at.sigma - cov[rows]), vech(at.jacobian)
        w = weight[rows]
        if weight.ndim == 2:
            slope, weighted = w * residual, w[:, None] * jacobian
        else:
            slope, weighted = np.matvec(w, residual), jacobian @ w
        value = np.vecdot(residual, slope) / 2
        metric = weighted @ jacobian.mT
        hessian = metric + _bend(at, slope) if exact else metric
        return Local(value, np.matvec(jacobian, slope), metric, hessian)

    return criterion


class EmpiricalLikelihood:
    """``-mean(log(N pi_i))``, profiled over weights that give the data the covariance Sigma.

    With ``reach`` below one they need only give it ``S + reach (Sigma - S)``, which is inside the
    convex hull of the observations' products when Sigma is not yet.
    """

    def __init__(self, structure: Structure, values: Floats) -> None:
        self.reach = 1.0
        self._structure = structure
        self._products = products(values)
        self._mean = self._products.mean(axis=1)
        self._multiplier = np.zeros_like(self._mean)

    def weigh(self, sigma: Floats, rows: Ints) -> tuple[Floats, GelSolution]:
        """The moments at Sigma, and their weights."""
        moments = self._products[rows]
        moments -= ((1 - self.reach) * self._mean[rows] + self.reach * vech(sigma))[:, None]
        found = solve_gel(moments, GAMMA["el"], start=self._multiplier[rows])
        self._multiplier[rows[found.solved]] = found.multiplier[found.solved]
        return moments, found

    def __call__(self, theta: Floats, rows: Ints, exact: bool) -> Local:
        at = self._structure.expand(theta)
        moments, found = self.weigh(at.sigma, rows)
        n, multiplier = moments.shape[1], found.multiplier
        jacobian = self.reach * vech(at.jacobian)
        gradient = np.matvec(jacobian, multiplier)
        # Differentiate the multiplier's own first-order condition, sum(pi_i m_i) = 0.
        moments *= found.weights[..., None]
        drift = n * np.vecmat(found.weights, moments)
        pull = jacobian + gradient[:, :, None] * drift[:, None, :]
        hessian = metric = pull @ solve(n * (moments.mT @ moments), pull.mT)
        if exact:
            spread = n * np.vecdot(found.weights, found.weights)[:, None, None]
            hessian = metric - spread * gradient[:, :, None] * gradient[:, None, :]
            hessian += self.reach * _bend(at, multiplier)
        return Local(found.statistic / (2 * n), gradient, metric, hessian)


def _bend(at: Expansion, slope: Floats) -> Floats:
    """The Hessian's share from the curvature of Sigma, given the gradient in ``vech(Sigma)``."""
    return at.curvature(trace_form(slope[:, None], at.sigma.shape[-1]))[:, 0]
