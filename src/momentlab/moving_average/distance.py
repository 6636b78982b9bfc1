"""The minimum-distance criteria: Wald, score and asymptotic least squares."""

from dataclasses import dataclass

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.core.errors import InputError
from momentlab.moving_average import autoregression as ar
from momentlab.moving_average.polynomial import responses
from momentlab.moving_average.sample import Samples
from momentlab.moving_average.search import Criterion, Minimum


@dataclass
class Distance(Criterion):
    """How far a model's autoregression is from each sample's.

    With no ``shocks`` the model's autoregression is the population one: this is (2.16) of
    Ghysels, Khalaf and Vodounou. With shocks (n, H, ., .) it is the mean over H paths, (2.10)
    and (2.13). With ``score``, the gap is the paths' score at the sample's slopes, (2.14).

    An unknown variance gets the scale that matches the residual variance. For several series,
    the remaining mismatch of the residual variances joins the criterion.
    """

    samples: Samples
    weight: Floats
    shocks: Floats | None = None
    score: bool = False

    def __post_init__(self) -> None:
        self.process = self.samples.process
        if self.score and self.shocks is not None:
            # The score is linear in the products, so the paths can be averaged beforehand.
            self.shocks = self.shocks.mean(axis=1, keepdims=True)

    def _products(self, theta: Floats, root: Floats, rows: Ints | slice) -> Floats:
        shocks = None if self.shocks is None else self.shocks[rows, None]
        return ar.implied_products(responses(theta, root)[:, :, None], self.samples.lags, shocks)

    def _match(self, theta: Floats, root: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        """The gap in slopes or scores, and the model's residual variance over the sample's."""
        k, products = self.process.k, self._products(theta, root, rows)
        slopes = self.samples.slopes[rows, None]
        if self.score:
            to_residuals = ar.residual_filter(slopes)
            moments = products[:, :, 0] @ to_residuals
            gap, variance = moments[..., k:, :], to_residuals.mT @ moments
        else:
            fitted, variance = (part.mean(axis=2) for part in ar.regress(products, k))
            gap = fitted - slopes
        observed = self.samples.residual_variance[rows, None]
        ratio = variance / observed if k == 1 else np.linalg.inv(observed) @ variance
        return gap.reshape(*gap.shape[:2], -1), ratio

    def value(self, theta: Floats, root: Floats, rows: Ints) -> Floats:
        gap, ratio = self._match(theta, root, rows)
        value = np.vecdot(gap @ self.weight[rows], gap)
        if self.process.variance is not None:
            return value
        k = self.process.k
        size = np.linalg.trace(ratio) / k
        excess = ratio / size[..., None, None] - np.eye(k)
        return value / (size**2 if self.score else 1) + (excess * excess.mT).sum(axis=(2, 3)) / 2

    def variance(self, found: Minimum) -> Floats:
        """The innovation variance (n, k, k) that goes with a minimum."""
        shape = found.root @ found.root.mT
        if self.process.variance is not None:
            return shape
        _, ratio = self._match(found.theta[:, None], found.root[:, None], slice(None))
        return shape * (self.process.k / np.linalg.trace(ratio))[:, :, None]

    def fitted_slopes(self, theta: Floats, root: Floats) -> Floats:
        """The slopes (n, k p, k) of the model's autoregression, at one model per sample."""
        products = self._products(theta[:, None], root[:, None], slice(None))
        return ar.regress(products[:, 0], self.process.k)[0].mean(axis=1)

    def slope_weight(self) -> Floats:
        """The weight that the criterion puts, to first order, on a gap in the slopes."""
        if not self.score:
            return self.weight
        hessian = ar.hessian(self.samples.products, self.process.k)
        return hessian @ self.weight @ hessian

    def _symmetric(self) -> bool:
        return self.shocks is None and self.process.variance is None

    def _finest(self) -> float:
        return 0.7 / self.samples.lags

    def _compiled(self) -> tuple[int, Floats, Floats, Floats]:
        from momentlab.moving_average.first_order_kernel import ALS, SCORE, WALD

        beta = np.ascontiguousarray(self.samples.slopes[:, :, 0])
        if self.shocks is None:
            return ALS, np.empty((len(beta), 0, 0, 0)), beta, self.weight
        if not self.score:
            return WALD, self.shocks, beta, self.weight
        # The products, and so the scores and the residual variance, are quadratic in theta.
        u, to_residuals = self.shocks, ar.residual_filter(self.samples.slopes)[:, None]
        powers = [u[..., :-1, :-1], u[..., 1:, :-1] + u[..., :-1, 1:], u[..., 1:, 1:]]
        terms = np.concatenate(powers, axis=1) @ to_residuals
        if self.process.variance is None:
            terms[:, :, :1] = to_residuals.mT @ terms / self.samples.residual_variance[:, None]
        else:
            terms[:, :, 0, 0] = 1, 0, 0
        return SCORE, terms.reshape(len(beta), 1, 3, -1), beta, self.weight


def identity_weight(samples: Samples) -> Floats:
    """Equal weights on the slopes, or scores, of the standardised series."""
    return np.tile(np.eye(samples.slopes[0].size), (len(samples.slopes), 1, 1))


def opg_weight(samples: Samples) -> Floats:
    """The paper's (2.11): the inverse of the scores' mean outer product."""
    outer = ar.outer_product(samples.series, samples.slopes, samples.process.mean is None)
    try:
        np.linalg.cholesky(outer)
    except np.linalg.LinAlgError:
        raise InputError(
            "The outer product of the scores is singular, as when most values are equal. "
            "Use the efficient or the identity weight."
        ) from None
    return np.asarray(np.linalg.inv(outer), float)


def efficient_weight(samples: Samples, pilot: Minimum, score: bool) -> Floats:
    """``I^-1`` for scores and ``J I^-1 J`` for slopes, both as a pilot estimate implies them.

    ``I`` is the scores' long-run variance and ``J`` their derivative. Sample versions would be
    correlated with the slopes, and bias the estimate.
    """
    k, psi = samples.process.k, responses(pilot.theta, pilot.root)
    products = ar.implied_products(psi, samples.lags)
    slopes, variance = ar.regress(products, k)
    loadings = ar.score_loadings(psi, slopes)[:, k * k :]
    inverse = np.linalg.inv(loadings @ np.ascontiguousarray(loadings.mT))
    if score:
        size = np.linalg.trace(variance) / np.linalg.trace(samples.residual_variance)
        return inverse * size[:, None, None] ** 2
    hessian = ar.hessian(products, k)
    return hessian @ inverse @ hessian
