"""Moving-average polynomials: their roots, filters and autocovariances.

``theta`` has shape (..., q, k, k) and stands for ``I + theta_1 L + ... + theta_q L^q``. A
"root" here is an inverse root, an eigenvalue of the companion matrix, so the model is
invertible when every root is inside the unit circle.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlab.core.arrays import Flags, Floats

Roots = NDArray[np.inexact[Any]]

# A root this close to the unit circle counts as on it.
EDGE = 1e-5
# Roots up to this modulus are too far from it to be taken for unit roots.
FAR = 0.5
# `fold` leaves roots up to this modulus alone.
_KNEE = 0.9


def cholesky(variance: Floats) -> Floats:
    """Lower triangular roots."""
    if variance.shape[-1] == 1 and variance.min(initial=1) > 0:
        return np.sqrt(variance)
    return np.asarray(np.linalg.cholesky(variance), dtype=float)


def _companion(theta: Floats) -> Floats:
    *batch, q, k, _ = theta.shape
    matrix = np.zeros((*batch, q * k, q * k), dtype=theta.dtype)
    matrix[..., :k, :] = -theta.swapaxes(-3, -2).reshape(*batch, k, q * k)
    matrix.reshape(*batch, (q * k) ** 2)[..., q * k * k :: q * k + 1] = 1
    return matrix


def inverse_roots(theta: Floats) -> Roots:
    """The q k roots, which may be complex."""
    if theta.shape[-3:] == (1, 1, 1):
        return -theta[..., 0, 0]
    return np.linalg.eigvals(_companion(theta))


def spectral_radius(theta: Floats) -> Floats:
    """The largest modulus among the roots."""
    return np.abs(inverse_roots(theta)).max(axis=-1)


def lowest_gain(roots: Roots) -> Floats:
    """The least ``|det theta(z)|`` over the points of the unit circle nearest to each root."""
    nearest = np.sign(roots) + (roots == 0)
    return np.abs(nearest[..., None] - roots[..., None, :]).prod(axis=-1).min(axis=-1)


def _may_exceed(theta: Floats, radius: float) -> Flags:
    """False where no root is beyond ``radius``, by a bound that spares an eigenvalue problem."""
    power = _companion(theta)
    for _ in range(4):
        power = power @ power
    return np.asarray(np.square(power).sum(axis=(-2, -1)) > radius**32)


def _move_roots(theta: Floats, above: float, move: Callable[[Floats], Floats]) -> Floats:
    """Apply ``move`` to each modulus over ``above``, keeping angles and latent vectors."""
    q, k = theta.shape[-3:-1]
    if q == k == 1:
        return np.where(np.abs(theta) > above, np.sign(theta) * move(np.abs(theta)), theta)
    if k == 1:
        roots = inverse_roots(theta)
        moduli = np.maximum(np.abs(roots), above)
        if not (beyond := moduli > above).any():
            return theta
        flat = moduli.reshape(-1, q)
        factors = np.where(beyond, (move(flat) / flat).reshape(moduli.shape), 1.0)
        return _with_roots(theta, roots * factors, np.asarray(beyond.any(axis=-1)))
    suspect = _may_exceed(theta, above)
    if not suspect.any():
        return theta
    roots, vectors = np.linalg.eig(_companion(theta[suspect]))
    moduli = np.maximum(np.abs(roots), above)
    affected = (moduli > above).any(axis=1)
    suspect[suspect] = affected
    roots = (roots * np.where(moduli > above, move(moduli) / moduli, 1.0))[affected]
    latent = vectors[affected, -k:]
    stack = np.concatenate([latent * roots[:, None] ** j for j in range(q, -1, -1)], axis=1)
    rows = -stack[:, :k] @ np.linalg.pinv(stack[:, k:])
    moved = theta.copy()
    moved[suspect] = np.moveaxis(rows.real.reshape(-1, k, q, k), 2, 1)
    return moved


def _with_roots(theta: Floats, roots: Roots, changed: Flags) -> Floats:
    """Polynomials of one series, of which the ``changed`` ones get these roots."""
    product = np.zeros((*roots.shape[:-1], roots.shape[-1] + 1), dtype=roots.dtype)
    product[..., 0] = 1
    for j in range(roots.shape[-1]):
        product[..., 1:] -= roots[..., j, None] * product[..., :-1]
    return np.where(changed[..., None, None, None], product.real[..., 1:, None, None], theta)


def invertible_form(theta: Floats, root: Floats) -> tuple[Floats, Floats]:
    """The invertible models with the autocovariances of ``theta`` (n, q, k, k) and ``root``.

    ``root`` (n, k, k) is a Cholesky factor of the variance.
    """
    if theta.shape[-1] == 1:
        moved = _move_roots(theta, 1, np.reciprocal)
        before, after = (1 + np.square(x).sum(axis=1) for x in (theta, moved))
        return moved, root * np.sqrt(before / after)
    if (outside := _may_exceed(theta, 1)).any():
        outside[outside] = spectral_radius(theta[outside]) > 1
    if outside.any():
        theta, root = theta.copy(), root.copy()
        theta[outside], root[outside] = _reflect(theta[outside], root[outside])
    return theta, root


def _reflect(theta: Floats, root: Floats) -> tuple[Floats, Floats]:
    """Trade the factor ``1 - r z`` of each outside root for ``conj(r) - z``, one at a time.

    The two have the same modulus on the unit circle.
    """
    q, k = theta.shape[1:3]
    psi = responses(theta, root).astype(complex)
    for _ in range(q * k):
        roots, vectors = np.linalg.eig(_companion(psi[:, 1:] @ np.linalg.inv(psi[:, :1])))
        rows = np.flatnonzero(np.abs(roots).max(axis=1) > 1)
        if not rows.size:
            break
        largest = np.abs(roots[rows]).argmax(axis=1)
        r, shock = (
            roots[rows, largest, None],
            np.linalg.solve(psi[rows, 0], vectors[rows, -k:, largest, None]),
        )
        shock /= np.linalg.norm(shock, axis=1, keepdims=True)
        old = (psi[rows] @ shock[:, None])[..., 0]
        quotient = np.zeros_like(old)
        for j in range(q, 0, -1):
            quotient[:, j - 1] = (quotient[:, j] - old[:, j]) / r
        new = r.conj()[:, None] * quotient - np.roll(quotient, 1, axis=1)
        psi[rows] += (new - old)[..., None] * shock.conj().mT[:, None]
    variance = (psi[:, 0] @ psi[:, 0].conj().mT).real
    return (psi[:, 1:] @ np.linalg.inv(psi[:, :1])).real, cholesky(variance)


def fold(free: Floats) -> Floats:
    """Map free numbers onto the invertible polynomials, the boundary included.

    The map peaks like a sine, so an unconstrained search through it meets a minimum on the
    boundary as an ordinary stationary point. For one series the sines are the reflection
    coefficients. For several they are the moduli past a knee, with kinks where such roots meet.
    """
    if free.shape[-1] > 1:
        room = 1 - _KNEE
        return _move_roots(free, _KNEE, lambda m: _KNEE + room * np.sin((m - _KNEE) / room))
    theta = np.sin(free[..., 0, 0])
    for j in range(1, theta.shape[-1]):
        theta[..., :j] += theta[..., j, None] * theta[..., j - 1 :: -1]
    return theta[..., None, None]


def unfold(theta: Floats) -> Floats:
    """The numbers that `fold` maps to ``theta``, which must be strictly invertible."""
    if theta.shape[-1] > 1:
        room = 1 - _KNEE
        return _move_roots(theta, _KNEE, lambda m: _KNEE + room * np.arcsin((m - _KNEE) / room))
    sines = theta[..., 0, 0].copy()
    for j in range(sines.shape[-1] - 1, 0, -1):
        last = sines[..., j, None]
        sines[..., :j] = (sines[..., :j] - last * sines[..., j - 1 :: -1]) / (1 - last**2)
    return np.arcsin(np.clip(sines, -1, 1))[..., None, None]


def shrink(theta: Floats, factor: Floats) -> Floats:
    """Multiply all the roots of each polynomial (n, q, k, k) by its ``factor`` (n,)."""
    return theta * (factor[:, None] ** np.arange(1, theta.shape[1] + 1))[:, :, None, None]


def within(theta: Floats, radius: float) -> Floats:
    """`shrink` each polynomial just enough that no root exceeds ``radius``."""
    return shrink(theta, radius / np.maximum(spectral_radius(theta), radius))


def invertible_within(theta: Floats, root: Floats, radius: float) -> Floats:
    """`within` of the `invertible_form`."""
    roots = inverse_roots(theta)
    moduli = np.abs(roots)
    if moduli.max() <= radius:
        return theta
    if theta.shape[-1] > 1:
        return within(invertible_form(theta, root)[0], radius)
    roots = roots / np.maximum(moduli, 1) ** 2
    roots *= radius / np.maximum(np.abs(roots).max(axis=1, keepdims=True), radius)
    return _with_roots(theta, roots, moduli.max(axis=1) > radius)


def snap(theta: Floats) -> Floats:
    """Put the roots that count as on the unit circle, or are past it, exactly on it."""
    return _move_roots(theta, 1 - EDGE, np.ones_like)


def to_boundary(theta: Floats) -> Floats:
    """Move the largest root, or conjugate pair, onto the unit circle, unless it is `FAR` away."""
    return _move_roots(
        theta, FAR, lambda m: np.where(m > m.max(axis=1, keepdims=True) - 1e-9, 1.0, m)
    )


def transformed(theta: Floats, scale: Floats) -> Floats:
    """The coefficients (n, q, k, k) of ``scale @ x``, given those of x."""
    if theta.shape[-1] == 1:
        return theta
    return scale[:, None] @ theta @ np.linalg.inv(scale)[:, None]


def transformation(scale: Floats, order: int) -> Floats:
    """`transformed` as matrices (n, m, m) that act on the flattened coefficients."""
    n, k, _ = scale.shape
    if k == 1:
        return np.zeros((n, 1, 1)) + np.eye(order)
    one_lag = np.einsum("nai,njb->nabij", scale, np.linalg.inv(scale)).reshape(n, k * k, k * k)
    return np.einsum("lm,nij->nlimj", np.eye(order), one_lag).reshape(n, *[order * k * k] * 2)


def long_run_gradient(theta: Floats, variance: Floats) -> Floats:
    """The derivatives (n, k, m), in the coefficients, of each series' log long-run variance."""
    n, q, k, _ = theta.shape
    total = np.eye(k) + theta.sum(axis=1)
    half = total @ variance
    with np.errstate(divide="ignore", invalid="ignore"):
        relative = 2 * half / np.vecdot(half, total)[..., None]
    # A series' long-run variance depends only on its own row of each coefficient matrix.
    return np.tile((np.eye(k)[:, :, None] * relative[:, :, None]).reshape(n, k, k * k), q)


def responses(theta: Floats, root: Floats) -> Floats:
    """Responses (..., q + 1, k, k) to standard shocks, given a root of their variance."""
    root = root[..., None, :, :]
    return np.concatenate([root, theta @ root], axis=-3)


def lag_filter(psi: Floats, lags: int) -> Floats:
    """The matrix from shocks ``u_t .. u_{t-lags-q}`` to the series ``x_t .. x_{t-lags}``."""
    *batch, terms, k, _ = psi.shape
    row = psi.swapaxes(-3, -2).reshape(*batch, k, terms * k)
    # Each lag's rows are written k places too long, which shifts the next lag's by k.
    height, width = (lags + 1) * k, (lags + terms) * k
    matrix = np.zeros((*batch, lags + 1, k * (width + 1)))
    for a in range(k):
        matrix[..., a * width : a * width + terms * k] = row[..., None, a, :]
    return matrix.reshape(*batch, -1)[..., : height * width].reshape(*batch, height, width)


def autocovariances(psi: Floats) -> Floats:
    """``E x_t x_{t-h}'`` for h = 0..q, in the shape of the responses ``psi``."""
    *batch, terms, k, _ = psi.shape
    row = np.zeros((*batch, k, (2 * terms - 1) * k))
    row[..., : terms * k] = psi.swapaxes(-3, -2).reshape(*batch, k, terms * k)
    later = row[..., np.arange(0, terms * k, k)[:, None] + np.arange(terms * k)]
    return later.swapaxes(-3, -2) @ row[..., None, :, : terms * k].mT
