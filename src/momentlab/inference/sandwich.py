"""Estimators that bring k statistics close to zero, to first order.

Such an estimator solves ``G' W g(theta) = 0``, where G is the Jacobian of the gaps g and W a
weight. Arrays are stacks, with one matrix for each sample, and a singular one gives NaN.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.algebra import invert_covariance, positive_definite, solve, unit_diagonal


def sensitivity(jacobian: Floats, weight: Floats) -> Floats:
    """``(G' W G)^-1 G' W``, (samples, p, k): minus the estimates' response to each gap."""
    weighted = jacobian.mT @ weight
    return invert_covariance(weighted @ jacobian) @ weighted


def sensitivity_by_qr(jacobian: Floats, root: Floats) -> Floats:
    """`sensitivity` for one Jacobian (k, p) and the weight ``root' root``.

    It does not form G' W G, which squares the condition of a badly scaled model.
    """
    orthogonal, triangle = np.linalg.qr(root @ jacobian)
    return solve(triangle[None], (orthogonal.T @ root)[None])[0]


def sandwich(influence: Floats, variance: Floats) -> Floats:
    """The variance (samples, p, p) of ``influence @ g``, when g has this ``variance``."""
    return influence @ variance @ influence.mT


def overidentification(gap: Floats, jacobian: Floats, variance: Floats) -> Floats:
    """Statistics (samples,) that are chi-square on k - p degrees of freedom if the model holds.

    ``variance`` is that of ``gap`` (samples, k) at the true parameters. The directions in which
    the parameters could close the gap are projected out, so any consistent estimate will do.
    At the efficient estimate this is Hansen's J.
    """
    usable = np.isfinite(variance).all(axis=(1, 2)) & np.isfinite(jacobian).all(axis=(1, 2))
    statistic = np.full(len(gap), np.nan)
    correlation, scale = unit_diagonal(variance[usable])
    values, vectors = np.linalg.eigh(correlation)
    roots = np.sqrt(np.maximum(values, 1e-14 * values[:, -1:]))
    whiten = (vectors / roots[:, None] / scale[:, :, None]).mT
    white, basis = np.matvec(whiten, gap[usable]), np.linalg.qr(whiten @ jacobian[usable])[0]
    rest = white - np.matvec(basis, np.vecmat(white, basis))
    statistic[usable] = np.vecdot(rest, rest)
    return statistic


def scaled_overidentification(parts: Iterable[tuple[Floats, Floats, Floats, Floats]]) -> float:
    """`overidentification` for one sample, without inverting an estimated variance.

    Each independent part has a gap (k,), its Jacobian (k, p), a working variance and its true one.
    The gaps are weighted by the working variance, which may be wrong, so their quadratic form is a
    weighted sum of chi-squares. It is scaled and shifted to the mean and variance of a plain one
    (Asparouhov and Muthén 2010). That keeps its size where the variance rests on few rows.
    """
    gaps, jacobians, variances = [], [], []
    for gap, jacobian, working, variance in parts:
        correlation, scale = unit_diagonal(working[None])
        if not positive_definite(correlation)[0]:
            return np.nan
        whiten = np.linalg.inv(np.linalg.cholesky(correlation[0])) / scale
        gaps.append(whiten @ gap)
        jacobians.append(whiten @ jacobian)
        variances.append(sandwich(whiten, variance))
    gap, basis = np.concatenate(gaps), np.linalg.qr(np.vstack(jacobians))[0]
    # tr(M V) and tr(M V M V), for the projection M = I - basis basis'.
    blocks = np.split(basis, np.cumsum([len(v) for v in variances[:-1]], dtype=int))
    moved = np.vstack([v @ block for v, block in zip(variances, blocks, strict=True)])
    inside, df = basis.T @ moved, len(gap) - basis.shape[1]
    mean = sum(v.trace() for v in variances) - inside.trace()
    spread = sum(np.sum(v**2) for v in variances) - 2 * np.sum(moved**2) + np.sum(inside**2)
    statistic = np.sum((gap - basis @ (gap @ basis)) ** 2)
    return float(np.maximum(df + (statistic - mean) * np.sqrt(df / spread), 0.0))


def undetermined(jacobian: Floats, names: Sequence[str], tolerance: float = 1e-9) -> list[str]:
    """The parameters that can move together and leave the gaps as they are.

    ``jacobian`` is one matrix (k, p), whose rows are in comparable units.
    """
    lengths = np.linalg.norm(jacobian, axis=0)
    _, sizes, directions = np.linalg.svd(jacobian / np.where(lengths > 0, lengths, 1.0))
    rank = np.count_nonzero(sizes > tolerance * sizes[0])
    involved = np.linalg.norm(directions[rank:], axis=0) > 1e-3
    return [name for name, hit in zip(names, involved, strict=True) if hit]
