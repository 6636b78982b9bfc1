"""Observation weights that carry the auxiliary information.

A weighted sum of block means is a weighted sum of observations, so every method ends in one
weight per observation, found from the auxiliary moments alone.
"""

from typing import NamedTuple

import numpy as np

from momentlab.auxiliary.settings import Settings
from momentlab.auxiliary.windows import Windows
from momentlab.core.arrays import Floats, Ints
from momentlab.numerics.gel import Status, solve_gel


class Weighting(NamedTuple):
    """Weights of observations (samples, n) and of blocks (samples, b), and `Status` codes."""

    observations: Floats
    blocks: Floats | None
    status: Ints


def solve_moments(gram: Floats, right: Floats) -> Floats:
    """Solve a batch of positive semi-definite systems in any units; NaN where one is singular."""
    from momentlab.auxiliary.solve_kernel import solve_in_place

    solve_in_place(np.ascontiguousarray(gram), solution := np.array(right, order="C"))
    return solution


def weigh(f: Floats, windows: Windows, settings: Settings) -> Weighting:
    """Weights for auxiliary moments ``f`` of shape (samples, n, k)."""
    samples, n, _ = f.shape
    if settings.method == "unweighted":
        return Weighting(np.full((samples, n), 1 / n), None, np.full(samples, Status.SOLVED))
    if settings.method == "gmm":
        return _gmm_weights(f, windows)

    # Smith's saddle point is this same problem. Its first-order condition in the parameters
    # sets the multipliers of the estimating equations to zero, as they are just identified.
    solution = solve_gel(
        windows.means(f, windows.aux_length), settings.power, adjusted=bool(settings.adjusted)
    )
    blocks = solution.weights
    if settings.absolute:
        blocks = np.abs(blocks)
        blocks /= blocks.sum(axis=1, keepdims=True)
    observations = windows.spread(blocks)
    if windows.pad:
        observations = observations / observations.sum(axis=1, keepdims=True)
    return Weighting(observations, blocks, solution.status)


def _gmm_weights(f: Floats, windows: Windows) -> Weighting:
    """Weights that turn the mean of m into ``mean(m) - B inv(Sigma) mean(f)``.

    B and Sigma are Bartlett long-run covariances, which are cross-products of padded blocks.
    """
    n = windows.n
    g = windows.deviations(f, windows.length)
    pull = g @ solve_moments(g.mT @ g, f.mean(axis=1)[..., None])
    tilt = windows.spread(pull[..., 0]) * np.sqrt(windows.length / n)
    weights = 1 / n - (tilt - tilt.mean(axis=1, keepdims=True))
    status = np.where(np.isnan(weights[:, 0]), Status.SINGULAR, Status.SOLVED)
    return Weighting(weights, None, status)
