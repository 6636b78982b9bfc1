"""Starting values for a model in lavaan's syntax. They follow the units and signs of the data.

Each factor stands in as a multiple of one observed variable, its proxy. The guesses are made for
standardised data and then put back into units.
"""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.covariance.language.defaults import Table
from momentlab.covariance.language.syntax import Term
from momentlab.numerics.algebra import diagonal, solve, unit_diagonal


def guess_matrices(
    table: Table, place: dict[str, int], cov: Floats, common: float | None
) -> Floats:
    """Guess A and Psi, of shape (samples, 2, m, m). Slopes start at zero if there are factors.

    Loadings are equal, and a factor explains the share ``common`` of its proxy's variance. With
    None, both come from the correlations instead, as do the covariances of the factors.
    """
    q, m = len(table.observed), len(table.observed) + len(table.latent)
    correlation, spread = unit_diagonal(cov)
    proxies, multiples = _proxies(table, place)
    pattern = np.zeros((m, m))
    for term in table.terms:
        if term.operator == "=~" and term.value != 0:
            pattern[place[term.right], place[term.left]] = 1.0
    ratios = _loading_ratios(correlation) if common is None else np.copysign(1.0, correlation)
    # The constant of a model with means comes last. Its intercepts are found later.
    guess = np.zeros((len(cov), 2, len(place), len(place)))
    loadings, psi = guess[:, 0, :m, :m], guess[:, 1, :m, :m]
    loadings[:] = pattern * ratios.take(proxies, axis=1).take(proxies, axis=2)
    if common is None:
        psi[:, q:, q:] = _factor_covariances(loadings[:, :q, q:], correlation)
    else:
        psi[:, q:, q:] = common * np.eye(m - q)
    total = np.concatenate([np.ones_like(spread), diagonal(psi)[:, q:]], axis=1)
    each = np.arange(m)
    psi[:, each, each] = np.maximum(total - np.vecdot(loadings @ psi, loadings), 0.1 * total)
    if table.predictors:
        x = np.array([place[name] for name in table.predictors])
        psi[:, x[:, None], x] = correlation[:, x[:, None], x]

    if common is None and not table.latent:
        _regress(table, place, correlation, loadings, psi)

    units = spread.take(proxies, axis=1) * multiples
    for name, variance in _free_scales(table, place, multiples).items():
        units[:, place[name]] = np.sqrt(variance / psi[:, place[name], place[name]])
    loadings *= units[:, :, None] / units[:, None, :]
    psi *= units[:, :, None] * units[:, None, :]
    return guess


def _regress(
    table: Table, place: dict[str, int], correlation: Floats, slopes: Floats, psi: Floats
) -> None:
    """Write in least squares, which is already QMLE for a plain path model without feedback."""
    causes: dict[int, list[int]] = {}
    pattern = np.zeros(psi.shape[1:])
    for term in table.terms:
        if term.operator == "~":
            causes.setdefault(place[term.left], []).append(place[term.right])
            pattern[place[term.left], place[term.right]] = 1.0
    if np.linalg.matrix_power(pattern, len(pattern)).any():
        return
    for y, x in causes.items():
        rows = correlation[:, x]
        slopes[:, y, x] = found = solve(rows[:, :, x], rows[:, :, [y]])[..., 0]
        psi[:, y, y] = 1 - np.vecdot(found, rows[:, :, y])


def _loading_ratios(correlation: Floats) -> Floats:
    """The slope of variable i on j with all others as instruments: loading i over loading j."""
    others = correlation - np.eye(correlation.shape[-1])
    shared = others @ others
    strength = diagonal(shared)[:, None, :] - others**2
    # With weak instruments, or none, lean towards the plain correlation.
    return (shared + 0.02 * correlation) / (strength + 0.02)


def _factor_covariances(loadings: Floats, correlation: Floats) -> Floats:
    """Least squares on the correlations of each pair of factors' indicators, kept plausible."""
    apart = 1 - np.eye(correlation.shape[-1])
    squares = loadings**2
    # The small terms give 1/2 where there is no pair of observed indicators.
    fitted = loadings.mT @ (correlation * apart) @ loadings + 1e-9 * np.eye(loadings.shape[-1])
    fitted /= squares.mT @ apart @ squares + 2e-9
    root = np.sqrt(diagonal(fitted).clip(0.05, 0.9))
    bound = root[:, :, None] * root[:, None, :]
    return np.where(np.eye(root.shape[1]), bound, fitted.clip(-0.8 * bound, 0.8 * bound))


def _proxies(table: Table, place: dict[str, int]) -> tuple[list[int], list[float]]:
    """Each variable's proxy, and the multiple of it that fixed loadings imply (else zero)."""
    q = len(table.observed)
    markers: dict[str, Term] = {}
    for term in table.terms:
        if term.operator == "=~" and term.value != 0:
            first = markers.setdefault(term.left, term)
            if term.value and not first.value:
                markers[term.left] = term
    proxies, multiples = list(range(q)), [1.0] * q
    for factor in table.latent:
        name, loading = factor, 1.0
        # Follow markers down to an observed variable. The bound ends a cycle among factors.
        for _ in table.latent:
            if name not in markers:
                break
            loading *= markers[name].value or 0.0
            name = markers[name].right
        proxies.append(place[name] if place[name] < q else 0)
        multiples.append(1 / loading if loading else 0.0)
    return proxies, multiples


def _free_scales(table: Table, place: dict[str, int], multiples: list[float]) -> dict[str, float]:
    """The variance of each factor that takes no scale from a loading."""
    variances = {name: 1.0 for name in table.latent if not multiples[place[name]]}
    for term in table.terms if variances else ():
        if term.left == term.right and term.left in variances and term.value:
            variances[term.left] = abs(term.value)
    return variances
