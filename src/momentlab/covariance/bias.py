"""First- and second-order behaviour of the estimators (Prokhorov 2010).

Each solves ``J' W (s - sigma(theta)) = 0``, with ``s = vech(S)`` and ``J = d sigma / d theta'``,
which is minus the paper's G. They differ in W: the inverse of the normal-theory variance of s at
theta (QMLE), the identity (EWMD), or an estimate of ``C^-1`` (GMM and EL).
"""

from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.batches import slices
from momentlab.covariance.moments import Moments
from momentlab.covariance.structure import Expansion
from momentlab.numerics.algebra import (
    invert,
    invert_covariance,
    products,
    trace_form,
    triangle,
    unit_diagonal,
    unvech,
    vech,
)

_SLICE = 1 << 22


class Linearised(NamedTuple):
    """An estimator to first order: ``estimate - theta = influence (s - sigma)``.

    Attributes
    ----------
    jacobian, weighted : (samples, p, k)
        ``J'`` and ``J' W``.
    bread : (samples, p, p)
        ``(J' W J)^-1``; NaN where that is singular.
    influence : (samples, p, k)
    weight : (samples, k, k), for GMM and EL
    """

    jacobian: Floats
    weighted: Floats
    bread: Floats
    influence: Floats
    weight: Floats | None

    def sandwich(self, fourth: Floats) -> Floats:
        """N times the estimator's variance, equation (12)."""
        return self.influence @ fourth @ self.influence.mT

    def residual_form(self) -> Floats:
        """The paper's P for GMM and EL, ``W - W J (J' W J)^-1 J' W``."""
        assert self.weight is not None
        return self.weight - self.weighted.mT @ self.influence


def linearise(at: Expansion, method: str, weight: Floats | None = None) -> Linearised:
    """Linearise an estimator. GMM and EL need ``weight``, which is ``C^-1``."""
    jacobian = vech(at.jacobian)
    if method == "ewmd":
        return _least_squares(at, jacobian)
    if method == "qmle":
        precision = invert(at.sigma)[:, None]
        weighted = vech(precision @ at.jacobian @ precision)
        weighted *= triangle(at.sigma.shape[-1]).copies / 2
    else:
        assert weight is not None
        weighted = jacobian @ weight
    bread = invert_covariance(weighted @ jacobian.mT)
    return Linearised(jacobian, weighted, bread, bread @ weighted, weight)


def _least_squares(at: Expansion, jacobian: Floats) -> Linearised:
    """Equal weights on moments in unequal units need QR, and a test of rank without units."""
    orthogonal, upper = np.linalg.qr(jacobian.mT)
    root = invert(upper)
    standardised = jacobian / products(unit_diagonal(at.sigma)[1])[:, None]
    root[np.isnan(invert_covariance(standardised @ standardised.mT))] = np.nan
    return Linearised(jacobian, jacobian, root @ root.mT, root @ orthogonal.mT, None)


def second_order_bias(
    at: Expansion, line: Linearised, method: str, moments: Moments, demean: bool
) -> Floats:
    """N times the bias, of shape (samples, p).

    Theorem 2.2 for QMLE, the same with a constant weight for EWMD, (15) for EL and (16) for GMM.
    With ``demean`` it includes the effect of measuring the data from their sample mean.
    """
    q = at.sigma.shape[-1]
    covariance = line.influence @ moments.fourth
    variance = covariance @ line.influence.mT
    bias = _nonlinearity(at, trace_form(line.influence, q), variance)
    if method in ("qmle", "ewmd"):
        # The covariance of the estimates with the residuals, which an optimal weight removes.
        crossed = covariance - variance @ line.jacobian
        bias += np.matvec(line.bread, _inefficiency(at, crossed, method))
    # The rest acts like a bias in s itself.
    shift = -vech(at.sigma) if demean else np.zeros_like(covariance[:, 0])
    if method == "gmm":
        shift -= moments.sixth(line.residual_form())
    if method in ("gmm", "el") and demean:
        shift += _centred_weight(moments.third, line.residual_form())
    return bias + np.matvec(line.influence, shift)


def _parts(at: Expansion) -> list[slice]:
    p = at.jacobian.shape[1]
    return list(slices(p, _SLICE // p**2, "Bias"))


def _nonlinearity(at: Expansion, influence: Floats, variance: Floats) -> Floats:
    """``-Q sum_jk V_jk sigma_jk / 2``: all of (15), and a term of every other bias."""
    terms = [
        (at.curvature(influence[:, part]) * variance[:, None]).sum(axis=(2, 3))
        for part in _parts(at)
    ]
    return -np.concatenate(terms, axis=1) / 2


def _inefficiency(at: Expansion, crossed: Floats, method: str) -> Floats:
    """``sum_j d(J' W) / d theta_j crossed_j``: how J and W move with the estimate."""
    q = at.sigma.shape[-1]
    total = np.zeros(crossed.shape[:2])
    if method == "qmle":
        precision = invert(at.sigma)[:, None]
        forms: Floats = precision @ unvech(crossed, q) @ precision / 2
        moved = precision[:, 0] @ (at.jacobian @ forms).sum(axis=1)
        total -= 2 * (at.jacobian * moved[:, None]).sum(axis=(2, 3))
    else:
        forms = trace_form(crossed, q)
    for part in _parts(at):
        total += at.curvature(forms[:, part])[:, :, part].trace(0, 1, 2)
    return total


def _centred_weight(third: Floats, form: Floats) -> Floats:
    """The sample mean also enters the estimate of C, and in skewed data it moves with s.

    Centring at ``mean`` lowers each m by ``vech(z mean' + mean z')``. With ``T = E[m z']`` and
    ``L_a z = vech(z e_a' + e_a z')``, the term is ``sum_a (T L_a' + L_a T') P T e_a``.
    """
    q = third.shape[-1]
    pulled = form @ third
    folded = 2 * trace_form(pulled.mT, q).trace(0, 1, 2)
    return np.matvec(third, folded) + 2 * vech(third.mT @ pulled)


def efficiency_gap(at: Expansion, fourth: Floats) -> Floats:
    """The share of QMLE's asymptotic variance that optimal weights remove, ``1 - tr(V^-1 V*) / p``.

    It is zero exactly when the equal-efficiency condition of the paper's Example 2 holds, and
    does not depend on units or on how the model is parameterised.
    """
    best = linearise(at, "gmm", invert_covariance(fourth)).bread
    ratio = invert_covariance(linearise(at, "qmle").sandwich(fourth)) @ best
    return np.maximum(1 - ratio.trace(0, 1, 2) / best.shape[-1], 0.0)
