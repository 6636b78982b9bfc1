"""Bell and McCaffrey's (2002) bias-reduced clustered variance, CR2, with its degrees of freedom.

A linear estimator has the error ``R' e`` and the residuals ``(I - H) e``, for errors e. Each
cluster's residuals are multiplied by ``A_c = B_c^(-1/2)``, where ``B_c`` is their variance when the
errors are independent with variance one. The variance is the sum of squares of the clusters' totals
``R_c' A_c (residuals)_c``, and is then unbiased. Its degrees of freedom are Satterthwaite's.

With ``R = Q T`` for an orthonormal Q, and regressors ``Q + N`` with ``Q' N = 0``, the residuals'
variance is ``I - Q Q' + N N'``. N is zero without weights. So no cluster needs a matrix larger than
twice the number of parameters.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats, Ints

# A direction in which a cluster's residuals have less variance than this is fitted exactly.
_EXACT = 1e-8
# The most numbers that the degrees of freedom of a few parameters may take at once.
_NUMBERS = 1 << 23


class ClusterTotals(NamedTuple):
    """The adjusted ``totals`` (clusters, p), whose cross-product is the variance.

    ``df`` (p,) has the degrees of freedom. ``seen`` (p,) is the share of each true variance that
    the estimate has on average, for independent errors. It is one, unless a parameter rests on one
    cluster, whose residuals then say nothing of its error.
    """

    totals: Floats
    df: Floats
    seen: Floats


def cr2(pulls: Floats, residuals: Floats, weights: Floats, clusters: Ints) -> ClusterTotals:
    """For the estimator with ``R = weights * pulls``, whose regressors span the ``pulls`` (n, p).

    ``residuals`` is one column, or with one column of pulls, a column for each of several outcomes.
    """
    p, outcomes = pulls.shape[1], residuals.shape[1]
    basis, triangle = np.linalg.qr(pulls * weights[:, None])
    signs = -np.ones(p)
    if np.ptp(weights) > 1e-12 * weights.max():
        regressors = np.linalg.solve(pulls.T @ basis, pulls.T).T
        basis, signs = np.hstack([basis, regressors - basis]), np.r_[signs, -signs]

    totals, parts = np.empty((clusters.max() + 1, p * outcomes)), []
    for members, rows in _by_size(clusters):
        both = np.concatenate([basis[rows], residuals[rows]], axis=2)
        if rows.shape[1] > len(signs):
            # A rotation of the cluster's rows, after which only the first few have regressors.
            both = np.asarray(np.linalg.qr(both, mode="r"))[:, : len(signs)]
        own, errors = both[..., : len(signs)], both[..., len(signs) :]
        adjusted = _inverse_root(np.eye(own.shape[1]) + (own * signs) @ own.mT) @ (
            own[..., :p] @ triangle
        )
        totals[members] = (adjusted.mT @ errors).reshape(len(members), -1)
        parts.append((own, adjusted))

    step = max(_NUMBERS // (len(totals) * len(signs)), 1)
    found = [_moments(parts, signs, slice(j, j + step)) for j in range(0, p, step)]
    mean, square = map(np.concatenate, zip(*found, strict=True))
    seen = mean / np.sum(triangle**2, axis=0)
    df = np.where(seen > _EXACT, np.clip(mean**2 / (square + 1e-300), 1, len(totals) - 1), 1.0)
    return ClusterTotals(totals, np.repeat(df, outcomes), np.repeat(seen, outcomes))


def _by_size(clusters: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The clusters of each size, and their rows (clusters, size)."""
    order, sizes = np.argsort(clusters, kind="stable"), np.bincount(clusters)
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        yield members, order[starts[members, None] + np.arange(size)]


def _inverse_root(matrices: Floats) -> Floats:
    """The symmetric square roots of the Moore-Penrose inverses."""
    sizes, axes = np.linalg.eigh(matrices)
    roots = np.where(sizes > _EXACT, 1 / np.sqrt(np.maximum(sizes, _EXACT)), 0.0)
    return np.asarray((axes * roots[:, None]) @ axes.mT)


def _moments(
    parts: list[tuple[Floats, Floats]], signs: Floats, chosen: slice
) -> tuple[Floats, Floats]:
    """The trace, and the sum of squares, of the totals' covariance for each chosen parameter.

    Clusters c and d have the covariance ``b_c' diag(signs) b_d``, plus ``own_c`` if c is d.
    """
    own = np.vstack([np.sum(adjusted[..., chosen] ** 2, axis=1) for _, adjusted in parts]).T
    b = np.concatenate([rows.mT @ adjusted[..., chosen] for rows, adjusted in parts])
    b = np.ascontiguousarray(b.transpose(2, 0, 1))
    signed = b * signs
    shared = np.vecdot(b, signed)
    # Either product has the same eigenvalues, so the smaller will do.
    product = b @ signed.mT if b.shape[1] < b.shape[2] else b.mT @ signed
    between = np.einsum("jab,jba->j", product, product) - np.sum(shared**2, axis=1)
    variances = own + shared
    return variances.sum(axis=1), np.sum(variances**2, axis=1) + np.maximum(between, 0.0)
