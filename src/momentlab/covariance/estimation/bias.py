"""The bias of order 1 / N (Prokhorov 2010), extended to means, groups and available pairs.

The notation is that of `linear`. Groups are independent, so each adds its own terms, in which the
variance of its moments is its C over its share.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.batches import slices
from momentlab.covariance.estimation.linear import Linearised
from momentlab.covariance.estimation.tangent import Tangent
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.structures.structure import BentExpansion, Expansion, stack_moments
from momentlab.covariance.summaries.moments import Moments, PairMoments, contributions
from momentlab.covariance.summaries.samples import Samples
from momentlab.inference import bias as general
from momentlab.inference.sandwich import sandwich
from momentlab.numerics.algebra import (
    diagonal,
    invert,
    joined,
    trace_form,
    unit_diagonal,
    unvech,
    vech,
)

_SLICE = 1 << 22
# Numerical derivatives step this share of a standard error.
_STEP = 1e-3


def second_order_bias(
    at: Sequence[Expansion],
    line: Linearised,
    method: str,
    moments: Sequence[Moments] | None,
    demean: bool,
    weights: Sequence[Floats] = (),
) -> tuple[Floats, Floats]:
    """N times the bias (samples, p), and N times the variance (samples, p, p) that it rests on.

    Theorem 2.2 for QMLE, the same with a constant weight for EWMD, (15) for EL and (16) for GMM,
    which both need each group's ``C^-1`` in ``weights``. With ``demean`` it includes the effect
    of measuring the data from their sample mean. QMLE without ``moments`` is for normal data.
    """
    variance = line.bread if moments is None else line.variance([own.fourth for own in moments])
    bias = np.zeros(variance.shape[:2])
    for g, (group, share) in enumerate(zip(at, line.shares, strict=True)):
        influence, jacobian, q = line.influence[g], line.jacobian[g], group.sigma.shape[-1]
        own = None if moments is None else moments[g]
        bias += _nonlinearity(group, influence, variance)
        # `shift` collects the terms that act like a bias in the sample moments s. Centring biases
        # the covariances by -Sigma / N, and the sample means are unbiased.
        if isinstance(own, PairMoments):
            shift = demean * own.centring_bias(group.sigma) / share
        else:
            no_mean = None if group.mean is None else np.zeros_like(group.mean)
            shift = stack_moments(no_mean, -demean * group.sigma / share)
        if own is None:
            # QMLE is then efficient, and only the square of the means' residual is left.
            if group.mean_jacobian is not None:
                fitted = sandwich(group.mean_jacobian.mT, variance)
                shift[:, q:] += vech(group.sigma / share - fitted)
        elif method in ("qmle", "ewmd"):
            # The covariance of the estimates with the residuals, which an optimal weight removes.
            covariance = influence @ own.fourth / share
            crossed = covariance - variance @ jacobian
            bias += share * np.matvec(line.bread, _inefficiency(group, crossed, method))
            if method == "qmle" and group.mean is not None:
                # QMLE compares Sigma with S plus the square of the means' residual.
                moved = jacobian[..., :q].mT @ crossed[..., :q]
                moved += covariance[..., :q].mT @ jacobian[..., :q]
                shift[:, q:] += vech(own.fourth[:, :q, :q] / share - moved)
        else:
            # The group's block of the paper's P, divided by the square of its share.
            form = (share * weights[g] - line.weighted[g].mT @ influence) / share**2
            if method == "gmm":
                shift -= own.sixth(form)
            if demean and isinstance(own, PairMoments):
                shift += own.centred_weight(form)
            elif demean:
                shift += _centred_weight(own.third, form)
        bias += np.matvec(influence, shift)
    return bias, variance


def _parts(at: Expansion) -> list[slice]:
    p = at.jacobian.shape[1]
    return list(slices(p, _SLICE // p**2, "Bias"))


def _nonlinearity(at: Expansion, influence: Floats, variance: Floats) -> Floats:
    """``-Q sum_jk V_jk sigma_jk / 2``: all of (15), and a term of every other bias."""
    if isinstance(at, BentExpansion):
        return -np.matvec(influence, at.bend(variance)) / 2
    terms = [
        (at.hessians(influence[:, part]) * variance[:, None]).sum(axis=(2, 3))
        for part in _parts(at)
    ]
    return -np.concatenate(terms, axis=1) / 2


def _inefficiency(at: Expansion, crossed: Floats, method: str) -> Floats:
    """``sum_j d(J' W) / d theta_j crossed_j``: how J and W move with the estimate."""
    total = np.zeros(crossed.shape[:2])
    if method == "ewmd":
        for part in _parts(at):
            total += at.hessians(crossed[:, part])[:, :, part].trace(0, 1, 2)
        return total
    q, precision = at.sigma.shape[-1], invert(at.sigma)
    first = 0 if at.mean is None else q
    forms = [precision[:, None] @ unvech(crossed[..., first:], q) @ precision[:, None] / 2]
    moved = precision @ (at.jacobian @ forms[0]).sum(axis=1)
    total -= 2 * (at.jacobian * moved[:, None]).sum(axis=(2, 3))
    if at.mean_jacobian is not None:
        forms.append(crossed[..., :q] @ precision)
        total -= np.matvec(at.mean_jacobian @ precision, np.matvec(at.jacobian, forms[1]).sum(1))
    for part in _parts(at):
        total += at.curvature(*(form[:, part] for form in forms))[:, :, part].trace(0, 1, 2)
    return total


def _centred_weight(third: Floats, form: Floats) -> Floats:
    """The sample mean also enters the estimate of C, and in skewed data it moves with s.

    Centring at ``mean`` lowers each product by ``vech(z mean' + mean z')``. With ``T = E[m z']``
    and ``L_a z = vech(z e_a' + e_a z')``, the term is ``sum_a (T L_a' + L_a T') P T e_a``.
    """
    q = third.shape[-1]
    products = slice(-q * (q + 1) // 2, None)
    pulled = form @ third
    term = np.matvec(third, 2 * trace_form(pulled[:, products].mT, q).trace(0, 1, 2))
    term[:, products] += 2 * vech(third.mT @ pulled)
    return term


def full_information_bias(
    model: Groups, data: Sequence[Samples], theta: Floats, tangent: Tangent, errors: Floats
) -> Floats:
    """The bias (1, r) of FIML, which sets the mean of the rows' independent scores to zero.

    ``errors`` are the standard errors of the tangent's r coordinates, in which it is measured.
    """

    def scores(move: Floats) -> Floats:
        shift, slopes = tangent.follow(move * errors)
        rows = []
        for at, group in zip(model.expand(theta + shift), data, strict=True):
            chain = at.slopes[0].T @ slopes * errors
            parts = group.patterns.scores(
                group.moments.values[0], group.offset(at.mean), at.sigma[0]
            )
            rows += [part[:, -len(chain) :] @ chain for part in parts]
        return np.vstack(rows)

    def slopes() -> Iterator[Floats]:
        for step in _STEP * np.eye(len(errors)):
            yield (scores(step) - scores(-step)) / (2 * _STEP)

    if not np.isfinite(errors).all():
        return errors[None]
    return general.second_order_bias(scores, slopes, np.zeros(len(errors)))[None] * errors


def explodes(
    model: Groups, theta: Floats, at: Sequence[Expansion], bias: Floats, cov: Floats, nobs: int
) -> Flags:
    """Where subtracting the bias would leave the region in which its expansion holds.

    The formula takes the model to be nearly linear over the correction. Near a point where it is
    not identified, the correction is so long that the implied moments miss their linear forecast
    by more than their sampling error, and by more than half the change that was forecast. One of
    under half a standard error can do little harm, and is not examined.
    """
    found = np.zeros(len(theta), dtype=bool)
    rows = np.flatnonzero((4 * bias**2 > diagonal(cov)).any(axis=1))
    if not rows.size:
        return found
    forecast, missed = [], []
    for before, after in zip(at, model.expand((theta - bias)[rows]), strict=True):
        units = contributions(unit_diagonal(before.sigma[rows])[1], before.mean is not None)
        forecast.append(-np.vecmat(bias[rows], before.slopes[rows]) / units)
        missed.append((after.moments - before.moments[rows]) / units - forecast[-1])
    allowed = np.maximum(nobs**-0.5, np.abs(joined(forecast)).max(axis=1) / 2)
    found[rows] = ~(np.abs(joined(missed)).max(axis=1) <= allowed)
    return found
