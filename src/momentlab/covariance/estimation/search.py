"""The search for the estimates of a batch of samples. One fit is a batch of one."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.covariance.estimation.criteria import (
    EmpiricalLikelihood,
    distance,
    full_information,
    gaussian,
)
from momentlab.covariance.estimation.linear import equal_line
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.summaries.samples import Samples, incomplete, shares
from momentlab.numerics.algebra import diagonal, joined
from momentlab.numerics.constrained import minimise_subject_to
from momentlab.numerics.gel import HULL_FRACTIONS
from momentlab.numerics.minimise import Criterion, Minimum, best_of, keep_better, minimise_from


class Found(NamedTuple):
    """The minima, QMLE's estimates on the way to them, and each group's EL weights."""

    minimum: Minimum
    qmle: Minimum
    weights: list[Floats] | None


def search(
    model: Groups,
    data: Sequence[Samples],
    method: str,
    given: Floats | None,
    known: Sequence[Floats] = (),
) -> Found:
    """Each estimator starts from a more stable one: QMLE, then GMM, then EL.

    ``known`` are points to try before the model's own starting values.
    """
    weights, starts = None, chain(known, model.starts(data, given))
    with np.errstate(all="ignore"):
        criterion = likelihood(model, data)
        is_flat = model.constraints.equal.all() and not model.constraints.is_nonlinear(
            len(model.names)
        )
        if not (known or is_flat):
            # Bounds may not bind. A curve may have several branches, or be undefined at the start.
            free = minimise_from(criterion, model.starts(data, given))
            starts = chain([free.theta] if free.converged.any() else [], starts)
        found = first = _lowest(model, criterion, starts)
        if method != "qmle":
            near: Iterable[Floats] = [first.theta]
            if method == "ewmd":
                near = _gauss_newton(model, data, first.theta)
            guesses = chain(near, model.starts(data, given))
            found = _lowest(model, _distance(model, data, method), guesses, near=True)
        if method == "el":
            found, weights = _search_el(model, data, [found.theta, first.theta])
        return Found(found._replace(theta=model.canonical(found.theta)), first, weights)


def _lowest(
    model: Groups, criterion: Criterion, starts: Iterable[Floats], near: bool = False
) -> Minimum:
    return best_of(partial(minimise_subject_to, model.constraints, criterion), starts, near)


def likelihood(model: Groups, data: Sequence[Samples]) -> Criterion:
    """QMLE's criterion. With complete rows, 2 N times its minimum is the chi-square."""
    pairs = zip(model.structures, data, strict=True)
    if incomplete(data):
        return model.pool([full_information(*pair) for pair in pairs], shares(data))
    return model.pool([gaussian(s, group.cov, group.mean) for s, group in pairs], shares(data))


def _distance(model: Groups, data: Sequence[Samples], method: str) -> Criterion:
    if method == "ewmd":
        # Dividing all weights by the smallest variance's square leaves the minimum where it is,
        # and makes the search's tolerance tight enough for the variable in the smallest units.
        least = joined([diagonal(group.cov) for group in data]).min(axis=1, keepdims=True)
        unit = np.minimum(least**2, least) if model.first.has_means else least**2
        weights = [group.covered / unit for group in data]
    else:
        weights = [group.moments.optimal_weight for group in data]
    parts = zip(model.structures, data, weights, strict=True)
    return model.pool([distance(s, g.cov, weight, g.mean) for s, g, weight in parts], shares(data))


def _gauss_newton(model: Groups, data: Sequence[Samples], theta: Floats) -> Iterator[Floats]:
    """``theta``, and then the end of 30 Gauss-Newton steps from it, with no line search.

    With variables in very different units, EWMD's criterion has a narrow curved valley. A search
    that must descend at every step is slow there, and plain Gauss-Newton steps are not.
    """
    yield theta
    target = joined([group.target for group in data])
    for _ in range(30):
        at = model.expand(theta)
        line = equal_line(at, shares(data), [group.covered for group in data])
        theta = theta + np.matvec(joined(line.influence), target - joined([a.moments for a in at]))
    yield theta


def _search_el(
    model: Groups, data: Sequence[Samples], guesses: list[Floats]
) -> tuple[Minimum, list[Floats]]:
    """EL's minima and weights. If no guess has weights, raise the hull fraction to 1 in steps."""
    parts = [
        EmpiricalLikelihood(structure, group.moments.values, group.mean)
        for structure, group in zip(model.structures, data, strict=True)
    ]
    criterion = model.pool(parts, shares(data))
    best = _lowest(model, criterion, guesses, near=True)
    rows = np.flatnonzero(np.isnan(best.value))
    if rows.size:
        theta = guesses[0][rows]
        for hull_fraction in HULL_FRACTIONS:
            for part in parts:
                part.hull_fraction = hull_fraction
            found = minimise_subject_to(model.constraints, criterion, theta, rows)
            theta = found.theta
        keep_better(best, found, rows)
    everyone, at = np.arange(len(best.theta)), model.expand(best.theta)
    return best, [part.weigh(a, everyone)[1].weights for part, a in zip(parts, at, strict=True)]
