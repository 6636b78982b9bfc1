"""Damped Newton steps on the convex GEL dual, for a batch of whitened problems."""

from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats

_MAX_STEPS = 200
_MAX_HALVINGS = 60
# For the Newton decrement, as a share of the total weight.
TOLERANCE = 1e-21


class NewtonResult(NamedTuple):
    """The last iterate. ``separated`` means that a hyperplane through zero bounds the rows."""

    multiplier: Floats
    weights: Floats
    loss: Floats
    converged: Flags
    separated: Flags


def carrier_terms(v: Floats, gamma: float) -> tuple[Floats, Floats, Floats]:
    """Each row's ``rho(0) - rho(v)``, infinite or NaN outside its domain, and two derivatives."""
    if gamma == 0:
        slope = np.exp(v)
        return slope - 1, slope, slope.copy()
    base = 1 + gamma * v
    if gamma == 1:
        return v * (1 + v / 2), base, np.ones_like(v)
    if gamma == -1:
        slope = 1 / base
        return -np.log(base), slope, slope**2
    inside = base > 0
    log_base = np.log1p(np.where(inside, gamma * v, 0.0))
    slope = np.exp(log_base / gamma) * inside
    # expm1 keeps the loss accurate as gamma nears -1.
    loss = np.where(inside, np.expm1(log_base * (gamma + 1) / gamma), -1.0) / (gamma + 1)
    if gamma < 0:
        loss[~inside] = np.inf
    return loss, slope, slope / np.where(inside, base, 1.0)


def _carrier(v: Floats, gamma: float, prior: Floats | None) -> tuple[Floats, Floats, Floats]:
    """The mean loss, infinite outside its domain, and two derivatives per row."""
    terms = carrier_terms(v, gamma)
    loss, slope, curvature = terms if prior is None else (prior * term for term in terms)
    loss = loss.mean(axis=1)
    return np.where(np.isnan(loss), np.inf, loss), slope, curvature


def newton(
    g: Floats, gamma: float, start: Floats | None, prior: Floats | None = None
) -> NewtonResult:
    """Minimise the dual for moments (samples, b, k) whose second moment is the identity."""
    samples, b, k = g.shape
    out = NewtonResult(
        np.zeros((samples, k)),
        np.ones((samples, b)),
        np.zeros(samples),
        np.zeros(samples, dtype=bool),
        np.zeros(samples, dtype=bool),
    )
    multiplier = np.zeros((samples, k))
    if start is not None:
        better = _carrier(np.matvec(g, start), gamma, prior)[0] < 0
        multiplier[better] = start[better]
    v = np.matvec(g, multiplier)
    loss, slope, curvature = _carrier(v, gamma, prior)
    rows = np.arange(samples)

    for _ in range(_MAX_STEPS):
        gradient = np.vecmat(slope, g) / b
        hessian = (g * curvature[..., None]).mT @ g / b
        # The ridge matters only when nearly all weight has left the rows that span the space.
        ridge = 1e-15 * np.trace(hessian, axis1=1, axis2=2) + 1e-300
        step = -np.linalg.solve(hessian + ridge[:, None, None] * np.eye(k), gradient[..., None])
        step = step[..., 0]
        change = np.matvec(g, step)
        decrement = -np.vecdot(gradient, step)
        mass = np.abs(slope.mean(axis=1))

        converged = decrement < TOLERANCE * mass
        separated = np.zeros_like(converged)
        if gamma != 1:
            # A direction that lowers every v_i proves that zero is not inside the hull.
            for direction in (v, change):
                separated |= direction.max(axis=1) < -1e-10 * direction.min(axis=1)
        done = converged | separated | ~np.isfinite(decrement)
        finished = rows[done]
        out.multiplier[finished], out.weights[finished] = multiplier[done], slope[done]
        out.loss[finished] = loss[done]
        out.converged[finished] = (converged & ~separated)[done]
        out.separated[finished] = separated[done]
        if done.all():
            break
        if done.any():
            rows, g, multiplier, v, loss, step, change, decrement = (
                array[~done] for array in (rows, g, multiplier, v, loss, step, change, decrement)
            )

        # Halve each step until it descends enough, allowing for rounding error in the loss.
        ceiling = loss + 1e-14 * (1 + np.abs(loss))
        length = np.ones(len(rows))
        loss, slope, curvature = _carrier(v + change, gamma, prior)
        for _ in range(_MAX_HALVINGS):
            long = ~(loss <= ceiling - 0.1 * length * decrement)
            if not long.any():
                break
            length[long] /= 2
            trial = v[long] + length[long, None] * change[long]
            loss[long], slope[long], curvature[long] = _carrier(trial, gamma, prior)
        multiplier = multiplier + length[:, None] * step
        v = v + length[:, None] * change
    return out
