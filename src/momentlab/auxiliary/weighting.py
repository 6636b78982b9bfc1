"""Observation weights that carry the auxiliary information.

A weighted sum of block means is a weighted sum of observations, so every method ends in one
weight per observation, found from the auxiliary moments alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from momentlab.auxiliary.lengths import choose_lengths, group_by_windows, shortened
from momentlab.auxiliary.settings import Settings
from momentlab.auxiliary.variance import Errors, agreement
from momentlab.core.arrays import Floats, Ints
from momentlab.core.batches import slices
from momentlab.inference.survey import Design
from momentlab.inference.windows import Windows
from momentlab.numerics.algebra import invert_covariance
from momentlab.numerics.gel import Status, solve_gel

# Slices of this many numbers stay in the processor's cache.
_SLICE = 1 << 16
# Information that the test rejects at this level is taken for false, and gets no second chance.
_FALSE = 0.002


class Weighting(NamedTuple):
    """Weights of observations (samples, n) and of blocks (samples, b), and `Status` codes."""

    observations: Floats
    blocks: Floats | None
    status: Ints


def find_weights(
    m: Floats, f: Floats, settings: Settings, errors: Errors, many: bool = False
) -> Iterator[tuple[Windows, Ints | slice, Weighting]]:
    """Weigh samples of equations ``m`` (samples, n, p) and moments ``f`` (samples, n, k).

    Yields the windows, rows and weights of a few samples at a time. Where automatic blocks have
    no weights, a sample comes again with shorter ones, so its last appearance counts.
    """
    samples, n, k = f.shape
    lengths, waiting = choose_lengths(m, f, settings), np.arange(samples)
    while waiting.size:
        again: list[Ints] = [waiting[:0]]
        for windows, group in group_by_windows(lengths[waiting], n, k, settings):
            for part in slices(len(group), _SLICE // (n * k), "Weighted means"):
                rows = waiting[group[part]]
                # A run of samples needs no copy.
                run = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
                found = weigh(f[run], windows, settings, errors.design, many)
                yield windows, run, found
                if settings.automatic and found.status.any():
                    again.append(_to_retry(rows, found.status, f, windows, errors))
        waiting = np.sort(np.concatenate(again))
        shorter = shortened(lengths[waiting], settings)
        changed = shorter[:, 1] < lengths[waiting, 1]
        lengths[waiting], waiting = shorter, waiting[changed]


def _to_retry(rows: Ints, status: Ints, f: Floats, windows: Windows, errors: Errors) -> Ints:
    """The samples that lack weights although their information may be true.

    The default test decides, so that no estimate depends on ``cov_type``.
    """
    rows = rows[(status == Status.OUTSIDE_HULL) | (status == Status.NOT_CONVERGED)]
    if not rows.size or windows.n < f.shape[2] + 4:
        return rows[:0]
    test = agreement(f[rows], windows, errors._replace(kind="autoregressive"))
    return rows[test.pvalue > _FALSE]


def weigh(f: Floats, windows: Windows, settings: Settings, design: Design, many: bool) -> Weighting:
    """Weights for auxiliary moments ``f`` (samples, n, k); see `solve_gel` for ``many``."""
    samples, n, _ = f.shape
    prior = None if design.weights is None else n * design.weights
    if settings.method == "unweighted":
        shares = np.broadcast_to(design.shares(n), (samples, n))
        return Weighting(shares, None, np.full(samples, Status.SOLVED))
    if settings.method == "gmm":
        if prior is None:
            return _gmm_weights(f, windows)
        # Without lags, GMM implies the Euclidean weights.
        solution = solve_gel(f, 1.0, prior=prior)
        return Weighting(solution.weights, None, solution.status)

    # Smith's saddle point is this same problem. Its first-order condition in the parameters
    # sets the multipliers of the estimating equations to zero, as they are just identified.
    means, adjusted = windows.means(f, windows.aux_length), bool(settings.adjusted)
    solution = solve_gel(means, settings.power, adjusted=adjusted, prior=prior, many=many)
    blocks = solution.weights
    if settings.absolute:
        blocks = np.abs(blocks)
        blocks /= blocks.sum(axis=1, keepdims=True)
    # Running sums would cost a small design weight its digits.
    observations = windows.spread(blocks) if prior is None else blocks
    if windows.pad:
        observations = observations / observations.sum(axis=1, keepdims=True)
    return Weighting(observations, blocks, solution.status)


def _gmm_weights(f: Floats, windows: Windows) -> Weighting:
    """Weights that turn the mean of m into ``mean(m) - B inv(Sigma) mean(f)``.

    B and Sigma are Bartlett long-run covariances, which are cross-products of padded blocks.
    """
    n = windows.n
    g = windows.deviations(f, windows.length)
    pull = g @ (invert_covariance(g.mT @ g) @ f.mean(axis=1)[..., None])
    tilt = windows.spread(pull[..., 0]) * np.sqrt(windows.length / n)
    weights = 1 / n - (tilt - tilt.mean(axis=1, keepdims=True))
    status = np.where(np.isnan(weights[:, 0]), Status.SINGULAR, Status.SOLVED)
    return Weighting(weights, None, status)
