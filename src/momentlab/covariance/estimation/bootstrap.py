"""Fits to samples of the rows, drawn with replacement within each group."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from momentlab.core.arrays import Floats, Ints
from momentlab.core.batches import slices
from momentlab.core.errors import ConvergenceWarning, EstimationError, MomentlabWarning
from momentlab.core.streams import generator
from momentlab.covariance.estimation.search import search
from momentlab.covariance.options import Interval
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.structures.structure import Expansion
from momentlab.covariance.summaries.samples import (
    Samples,
    incomplete,
    summarise,
    summarise_one,
    total,
)

# Numbers in one slice's largest temporaries.
_SLICE = 1 << 20


class Draws(NamedTuple):
    """The estimates (draws, p) and minima of the fits that converged, and a count of the others."""

    thetas: Floats
    values: Floats
    notices: list[MomentlabWarning]


class Resampled(NamedTuple):
    """What a result keeps: the bootstrap's estimates, as theta and as reported, and the test
    statistics of Bollen and Stine's draws."""

    interval: Interval
    thetas: Floats | None = None
    reported: Floats | None = None
    null_statistics: Floats | None = None


def resample(
    model: Groups, data: Sequence[Samples], method: str, theta: Floats, draws: int, seed: int
) -> Draws:
    """Fit so many samples, each searched from ``theta``."""
    q, p = model.first.size, len(theta)
    per_draw = total(data) * q * (q if method in ("gmm", "el") else 1) + 4 * p * q * q * len(data)
    # Each draw of incomplete rows has patterns of its own, so those are fitted one by one.
    size = 1 if incomplete(data) else _SLICE // per_draw
    streams = [generator(seed, "covariance bootstrap", g) for g in range(len(data))]
    thetas, values = np.full((draws, p), np.nan), np.full(draws, np.nan)
    for part in slices(draws, size, "Bootstrap"):
        count = part.stop - part.start
        with np.errstate(all="ignore"):
            drawn = [
                _take(group, stream.integers(group.nobs, size=(count, group.nobs)))
                for group, stream in zip(data, streams, strict=True)
            ]
            if all(
                (new.present == old.present).all() for new, old in zip(drawn, data, strict=True)
            ):
                found = search(model, drawn, method, None, [np.tile(theta, (count, 1))]).minimum
                thetas[part] = np.where(found.converged[:, None], found.theta, np.nan)
                values[part] = found.value
    kept = np.isfinite(thetas).all(axis=1)
    failures = f"{draws - kept.sum()} of {draws} bootstrap fits failed"
    if kept.sum() < draws / 2:
        raise EstimationError(f"{failures}. Simplify the model, or use the sandwich.")
    notices = [] if kept.all() else [ConvergenceWarning(f"{failures}, and were left out.")]
    return Draws(thetas[kept], values[kept], [*notices])


def _take(group: Samples, rows: Ints) -> Samples:
    assert group.values is not None
    values = group.values[0, rows] + group.centre
    if group.pairs is None:
        return summarise(values, group.demean, group.has_means)
    return summarise_one(values[0], group.demean, group.has_means)


def under_model(group: Samples, at: Expansion) -> Samples:
    """Complete rows, turned to have exactly the model's moments (Bollen and Stine 1992)."""
    assert group.values is not None
    values = group.values @ _power(group.cov[0], -0.5) @ _power(at.sigma[0], 0.5)
    centre = group.centre if at.mean is None else at.mean
    return summarise(values + centre, group.demean, group.has_means)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values**exponent) @ vectors.T


def spread(draws: Floats) -> Floats:
    """The covariance of the columns. One that a constraint fixes, to eight digits, has none."""
    centred = draws - draws.mean(axis=0)
    centred[:, np.abs(centred).max(axis=0) < 1e-8 * np.abs(draws[0])] = 0.0
    return centred.T @ centred / (len(draws) - 1)


def bounds(draws: Floats, estimates: Floats, alpha: float, interval: Interval) -> Floats:
    """Intervals (columns, 2) from the quantiles of each column of ``draws``.

    With ``bc``, both move by twice the draws' median bias on the normal scale (Efron 1981).
    """
    levels = np.tile([alpha / 2, 1 - alpha / 2], (len(estimates), 1))
    if interval == "bc":
        # Draws that equal the estimate, as on a bound, count as half below it.
        below = np.mean(draws < estimates, axis=0) + np.mean(draws == estimates, axis=0) / 2
        levels = special.ndtr(special.ndtri(levels) + 2 * special.ndtri(below)[:, None])
    pairs = zip(draws.T, levels, strict=True)
    return np.array([np.quantile(column, own, method="weibull") for column, own in pairs])
