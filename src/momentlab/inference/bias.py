"""The bias of order 1 / n of GMM and GEL with independent observations (Newey and Smith 2004).

With ``Sigma = (G' Omega^-1 G)^-1``, ``H = Sigma G' Omega^-1`` and ``P = Omega^-1 (I - G H)``,
n times the bias is made of four terms:

=========  =======================================  ===========================================
intrinsic  ``H (E[G_i H g_i] - a)``                 as if the best combination of moments were
                                                    known; ``a_k = tr(Sigma E[d2 g_ik]) / 2``
Jacobian   ``-Sigma E[G_i' P g_i]``                 from estimating G
weight     ``H E[g_i g_i' P g_i]``                  from estimating Omega
first      ``-H sum_j dOmega_j (H_W - H)' e_j``     from an inefficient first step
=========  =======================================  ===========================================

Two-step GMM has all four, and iterated GMM the first three. GEL has the first and
``(1 + gamma) / 2`` of the third: none for empirical likelihood, all for continuous updating.
"""

from collections.abc import Callable, Iterable

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.inference.sandwich import sensitivity_by_qr
from momentlab.numerics.derivatives import directional

# Second differences step this share of a standard error.
_STEP = 0.05


def second_order_bias(
    moments: Callable[[Floats], Floats],
    slopes: Callable[[], Iterable[Floats]],
    theta: Floats,
    *,
    gamma: float | None = None,
    first_root: Floats | None = None,
    probabilities: Floats | None = None,
) -> Floats:
    """The bias (p,), with sample moments at the estimate ``theta`` in place of expectations.

    Parameters
    ----------
    moments : function
        From parameters to the observations' moments, (n, q).
    slopes : function
        It yields their derivatives (n, q) at ``theta``, one parameter at a time.
    gamma : float, optional
        The Cressie-Read parameter of a GEL estimator. Without it the estimator is GMM.
    first_root : (q, q), optional
        L for the first weight ``L' L`` of two-step GMM. Without it GMM is iterated.
    probabilities : (n,), optional
        The weights of the sample moments, which are equal by default.
    """
    g = moments(theta)
    n, q = g.shape
    weights = np.full(n, 1 / n) if probabilities is None else probabilities
    mean = weights @ g
    g = g - mean
    jacobian = np.column_stack([weights @ slope for slope in slopes()])
    if q == len(theta):
        # No weight is needed, and Omega may be singular.
        response, residual = np.linalg.inv(jacobian), np.zeros_like(g)
    else:
        root = np.linalg.inv(np.linalg.qr(g * np.sqrt(weights)[:, None], mode="r")).T
        response = sensitivity_by_qr(jacobian, root)
        residual = g @ (root.T @ root @ (np.eye(q) - jacobian @ response))  # rows P g_i
    influence = g @ response.T  # rows H g_i
    # Any square root of Sigma turns the trace in a into second derivatives along its rows.
    axes = np.asarray(np.linalg.qr(influence * np.sqrt(weights)[:, None], mode="r"))
    step = _STEP / np.sqrt(n)
    curvatures = (
        directional(lambda x: weights @ moments(x), theta, mean, step * a)[1] for a in axes
    )
    shift = -sum(curvatures) / (2 * step**2)
    shift += (1 if gamma is None else (1 + gamma) / 2) * (weights * np.vecdot(g, residual)) @ g

    detour = np.zeros_like(response)
    if first_root is not None:
        detour = sensitivity_by_qr(jacobian, first_root) - response
    from_jacobian = np.empty(len(theta))
    for j, slope in enumerate(slopes()):
        shift += (weights * influence[:, j]) @ slope
        shift -= (weights * (g @ detour[j])) @ slope + (weights * (slope @ detour[j])) @ g
        from_jacobian[j] = weights @ np.vecdot(slope, residual)
    bias = response @ shift
    if gamma is None:
        bias -= axes.T @ axes @ from_jacobian
    return np.asarray(bias / n)
