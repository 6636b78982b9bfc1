"""The Gaussian likelihood of rows that may be incomplete, as a function of mu and Sigma.

Rows that have the same variables form a pattern, and enter through its mean and covariance.
Derivatives are in the q + q (q + 1) / 2 moments, means first, so any model follows by the chain
rule. All is per observation, and has the sign of a loss.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.batches import slices
from momentlab.numerics.algebra import invert, pivots, products, triangle, unvech, vech
from momentlab.numerics.minimise import Local, Minimum, minimise


class Patterns(NamedTuple):
    """One sample in r patterns. What a pattern lacks is zero in its mean and covariance.

    Attributes
    ----------
    seen : (r, q)
    shares : (r,)
    mean : (r, q)
    cov : (r, q, q)
    members : list of index arrays
        The rows of each pattern.
    """

    seen: Flags
    shares: Floats
    mean: Floats
    cov: Floats
    members: Sequence[Ints | slice]

    @classmethod
    def complete(cls, cov: Floats) -> "Patterns":
        """The one pattern of complete, centred data."""
        q = len(cov)
        return cls(np.ones((1, q), bool), np.ones(1), np.zeros((1, q)), cov[None], [slice(None)])

    @classmethod
    def of(cls, values: Floats) -> "Patterns":
        """Sort the rows (N, q) by where they have NaN."""
        seen, filled = ~np.isnan(values), np.nan_to_num(values)
        codes = np.packbits(seen, axis=1)
        order = np.lexsort(codes.T)
        firsts = np.flatnonzero(np.r_[True, np.diff(codes[order], axis=0).any(axis=1)])
        counts, members = np.diff(firsts, append=len(order)), np.split(order, firsts[1:])
        mean = np.add.reduceat(filled[order], firsts) / counts[:, None]
        centred = np.split(filled[order] - mean.repeat(counts, axis=0), firsts[1:])
        cov = np.array([part.T @ part for part in centred]) / counts[:, None, None]
        return cls(seen[order[firsts]], counts / len(values), mean, cov, members)

    def precisions(self, sigma: Floats) -> tuple[Floats, Floats]:
        """The inverse of each pattern's block of Sigma, padded with zeros, and its log det."""
        inside = self.seen[:, :, None] & self.seen[:, None, :]
        blocks = np.where(inside, sigma, np.eye(len(sigma)))
        return invert(blocks) * inside, 2 * np.log(pivots(blocks)).sum(axis=1)

    def loss(self, mean: Floats, sigma: Floats, exact: bool = False) -> Local:
        """Minus the log-likelihood, its gradient, and the expected and observed information.

        Without ``exact`` the expected information stands for both.
        """
        q, shares = len(sigma), self.shares
        precision, log_det = self.precisions(sigma)
        gap = mean - self.mean
        pull = np.matvec(precision, gap)
        scaled = precision @ self.cov
        fit = log_det + scaled.trace(0, 1, 2) + np.vecdot(gap, pull)
        value = shares @ (fit + np.log(2 * np.pi) * self.seen.sum(axis=1)) / 2

        half = triangle(q)
        inverse, outer = vech(precision), vech(scaled @ precision) + products(pull)
        gradient = np.r_[shares @ pull, shares @ (inverse - outer) * half.copies / 2]
        weighted = inverse.T * shares
        expected = np.zeros((len(gradient), len(gradient)))
        expected[:q, :q] = unvech(weighted.sum(axis=1), q)
        # A long rotating panel has few of its pairs, and the others have no information.
        seen = np.flatnonzero(vech(self.seen.T * shares @ self.seen))
        block = np.ix_(q + seen, q + seen) if len(seen) < len(weighted) else np.s_[q:, q:]
        expected[block] = _kronecker(weighted @ inverse, q, seen)
        observed = expected
        if exact:
            observed, mixed = expected.copy(), weighted @ outer
            observed[block] = _kronecker(mixed + mixed.T, q, seen) - expected[block]
            third = (weighted @ pull)[half.position]
            cross = third[:, half.rows, half.columns] + third[:, half.columns, half.rows]
            observed[:q, q:] = -cross * half.copies / 2
            observed[q:, :q] = observed[:q, q:].T
        return Local(value, gradient, expected, observed)

    def scores(self, values: Floats, mean: Floats, sigma: Floats) -> Iterator[Floats]:
        """The rows' own gradients, in pieces, since they are many times the sample's size."""
        precisions, copies = self.precisions(sigma)[0], triangle(len(sigma)).copies
        pattern = np.empty(len(values), dtype=int)
        for number, rows in enumerate(self.members):
            pattern[rows] = number
        for part in slices(len(values), 2**20 // sigma.size, "Scores"):
            precision = precisions[pattern[part]] if len(precisions) > 1 else precisions
            pull = np.matvec(precision, np.nan_to_num(mean - values[part]))
            yield np.hstack([pull, (vech(precision) - products(pull)) * copies / 2])

    def score_variance(self, values: Floats, mean: Floats, sigma: Floats) -> Floats:
        """The mean outer product of the `scores`."""
        outer = (part.T @ part for part in self.scores(values, mean, sigma))
        return functools.reduce(np.add, outer) / len(values)

    def maximise(self, free: Flags, variances: Floats) -> Minimum:
        """Fit the ``free`` moments without restriction, and hold the others at zero."""
        q = len(variances)
        start = np.r_[np.zeros(q), vech(np.diag(variances))]

        def filled(theta: Floats) -> Floats:
            moments = start.copy()
            moments[free] = theta[0]
            return moments

        def criterion(theta: Floats, rows: Ints, exact: bool) -> Local:
            moments, block = filled(theta), np.ix_(free, free)
            value, slope, expected, observed = self.loss(moments[:q], unvech(moments[q:], q), exact)
            parts = value, slope[free], expected[block], observed[block]
            return Local(*(part[None] for part in parts))

        with np.errstate(all="ignore"):
            found = minimise(criterion, start[None, free], np.zeros(1, dtype=int))
        return Minimum(filled(found.theta), found.value[0], found.converged[0])


def _kronecker(gram: Floats, q: int, pairs: Ints) -> Floats:
    """``D' sum(A x B) D / 2`` for the duplication matrix D, from ``sum(vech(A) vech(B)')``.

    Only the rows and columns of these ``pairs`` are formed.
    """
    half = triangle(q)
    i, j, copies = half.rows[pairs], half.columns[pairs], half.copies[pairs]
    rows, columns = len(gram) * half.position[i], half.position[j]
    form = gram.take(rows.take(i, axis=1) + columns.take(j, axis=1))
    form += gram.take(rows.take(j, axis=1) + columns.take(i, axis=1))
    return form * np.outer(copies, copies) / 4
