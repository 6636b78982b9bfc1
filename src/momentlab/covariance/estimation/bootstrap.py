"""Estimates from samples of the rows, drawn with replacement within each group."""

from collections.abc import Sequence

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.core.batches import slices
from momentlab.core.streams import generator
from momentlab.covariance.estimation.search import search
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.summaries.samples import (
    Samples,
    incomplete,
    summarise,
    summarise_one,
    total,
)

# Numbers in one slice's largest temporaries.
_SLICE = 1 << 20


def resample(
    model: Groups, data: Sequence[Samples], method: str, theta: Floats, draws: int, seed: int
) -> Floats:
    """The estimates (draws, p), each searched from ``theta``. A failed fit is NaN."""
    q, p = model.first.size, len(theta)
    per_draw = total(data) * q * (q if method in ("gmm", "el") else 1) + 4 * p * q * q * len(data)
    # Each draw of incomplete rows has patterns of its own, so those are fitted one by one.
    size = 1 if incomplete(data) else _SLICE // per_draw
    streams = [generator(seed, "covariance bootstrap", g) for g in range(len(data))]
    estimates = np.full((draws, p), np.nan)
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
                found = search(model, drawn, method, None, [np.tile(theta, (count, 1))])[0]
                estimates[part] = np.where(found.converged[:, None], found.theta, np.nan)
    return estimates


def _take(group: Samples, rows: Ints) -> Samples:
    assert group.values is not None
    values = group.values[0, rows] + group.centre
    if group.pairs is None:
        return summarise(values, group.demean, group.has_means)
    return summarise_one(values[0], group.demean, group.has_means)
