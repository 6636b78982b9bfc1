"""The minimum-distance criteria of Ghysels, Khalaf and Vodounou: Wald, score and ALS.

Each is ``g' W g``, where g measures the gap between a model's autoregression and a sample's.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.moving_average import autoregression as ar
from momentlab.moving_average.first_order_kernel import (
    ALS,
    SCORE,
    WALD,
    KernelCriterion,
    residual_variances,
)
from momentlab.moving_average.polynomial import responses
from momentlab.moving_average.sample import Samples
from momentlab.moving_average.search import Criterion


@dataclass
class MinimumDistance(Criterion):
    """What the criteria share.

    ``shocks`` (n, H, ., .) holds the lag products of the simulated paths' shocks. Without it, the
    model's autoregression is that of an infinite sample.

    An unknown variance gets the scale that matches the residual variance. For several series,
    what mismatch of the residual variances then remains joins the criterion.
    """

    samples: Samples
    weight: Floats
    shocks: Floats | None = None

    def __post_init__(self) -> None:
        self.process = self.samples.process

    @abstractmethod
    def _compare(self, products: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The gap (r, e, k p, k), and the model's residual variance, from its lag products."""

    @abstractmethod
    def slope_weight(self) -> Floats:
        """The weight that the criterion puts, to first order, on a gap in the slopes."""

    def _products(self, theta: Floats, root: Floats, rows: Ints) -> Floats:
        """The lag products (r, e, H, ., .) of each path, at e models for each sample."""
        shocks = None if self.shocks is None else self.shocks[rows, None]
        return ar.implied_products(responses(theta, root)[:, :, None], self.samples.lags, shocks)

    def _relative(self, variance: Floats, rows: Ints) -> Floats:
        """Residual variances (r, e, k, k) over the sample's."""
        observed = self.samples.residual_variance[rows, None]
        return variance / observed if self.process.k == 1 else np.linalg.inv(observed) @ variance

    def _excess(self, ratio: Floats) -> Floats:
        """How many times too large a model's variance is, given `_relative`."""
        return np.asarray(np.linalg.trace(ratio) / self.process.k)

    def _rescaled(self, gap: Floats, excess: Floats) -> Floats:
        """The gap once the model's variance is divided by ``excess``. Slopes do not change."""
        return gap

    def value(self, theta: Floats, root: Floats, rows: Ints) -> Floats:
        gap, variance = self._compare(self._products(theta, root, rows), rows)
        gap, mismatch = gap.reshape(*gap.shape[:2], -1), 0.0
        if self.process.variance is None:
            ratio = self._relative(variance, rows)
            excess = self._excess(ratio)
            gap = self._rescaled(gap, excess)
            if self.process.k > 1:
                rest = ratio / excess[..., None, None] - np.eye(self.process.k)
                mismatch = np.linalg.trace(rest @ rest) / 2
        return np.vecdot(gap @ self.weight[rows], gap) + mismatch

    def variance(self, theta: Floats, root: Floats) -> Floats:
        """The innovation variance (n, k, k) that goes with one model per sample."""
        shape, rows = root @ root.mT, np.arange(len(root))
        if self.process.variance is not None:
            return shape
        variance = self._compare(self._products(theta[:, None], root[:, None], rows), rows)[1]
        return shape / self._excess(self._relative(variance, rows))[:, :, None]

    def fitted_slopes(self, theta: Floats, root: Floats) -> Floats:
        """The slopes (n, k p, k) of the model's autoregression, at one model per sample."""
        products = self._products(theta[:, None], root[:, None], np.arange(len(root)))
        return ar.regress(products[:, 0], self.process.k)[0].mean(axis=1)

    def symmetric(self) -> bool:
        return self.shocks is None and self.process.variance is None

    def grid_resolution(self) -> float:
        return 0.7 / self.samples.lags

    def _kernel_criterion(self, kind: int, **fields: Floats) -> KernelCriterion:
        """The kernels' criterion, with the slopes and the weight that every distance has."""
        slopes = np.ascontiguousarray(self.samples.slopes[:, :, 0])
        return KernelCriterion.of(kind, len(slopes), slopes=slopes, weight=self.weight, **fields)


class SlopeDistance(MinimumDistance):
    """The gap is the model's slopes less the sample's.

    With shocks this is the Wald criterion, (2.10) and (2.13). Without, it is that of asymptotic
    least squares, (2.16).
    """

    def _compare(self, products: Floats, rows: Ints) -> tuple[Floats, Floats]:
        slopes, variance = ar.regress(products, self.process.k)
        paths = products.shape[2]
        gap = slopes.sum(axis=2) / paths - self.samples.slopes[rows, None]
        return gap, variance.sum(axis=2) / paths

    def variance(self, theta: Floats, root: Floats) -> Floats:
        if self.shocks is None or not self.process.first_order or self.process.variance is not None:
            return super().variance(theta, root)
        # Through NumPy, these regressions would take a sixth of a batch's time.
        residual_variances(self._paths_last, theta.ravel(), out := np.empty(self.shocks.shape[:2]))
        return self.samples.residual_variance / out.mean(axis=1)[:, None, None]

    def slope_weight(self) -> Floats:
        return self.weight

    @cached_property
    def _paths_last(self) -> Floats:
        assert self.shocks is not None
        return np.ascontiguousarray(self.shocks.transpose(0, 2, 3, 1))

    def for_kernel(self) -> KernelCriterion:
        if self.shocks is None:
            return self._kernel_criterion(ALS)
        return self._kernel_criterion(WALD, shock_products=self._paths_last)


class ScoreDistance(MinimumDistance):
    """The gap is the simulated paths' score at the sample's slopes, (2.14).

    The score is linear in the lag products, so ``shocks`` is their mean over the paths, H = 1.
    """

    def _compare(self, products: Floats, rows: Ints) -> tuple[Floats, Floats]:
        to_residuals = ar.residual_filter(self.samples.slopes[rows, None])
        # The products of (x_t, ..., x_{t-p}) with the residuals.
        moments = products[:, :, 0] @ to_residuals
        return moments[..., self.process.k :, :], to_residuals.mT @ moments

    def _rescaled(self, gap: Floats, excess: Floats) -> Floats:
        return gap / excess[..., None]

    def slope_weight(self) -> Floats:
        hessian = ar.hessian(self.samples.products, self.process.k)
        return hessian @ self.weight @ hessian

    def for_kernel(self) -> KernelCriterion:
        assert self.shocks is not None
        # The products of u_t + theta u_{t-1} are quadratic in theta. These multiply its powers.
        constant, square = self.shocks[..., :-1, :-1], self.shocks[..., 1:, 1:]
        linear = self.shocks[..., 1:, :-1] + self.shocks[..., :-1, 1:]
        to_residuals = ar.residual_filter(self.samples.slopes)[:, None]
        moments = np.concatenate([constant, linear, square], axis=1) @ to_residuals
        # The kernel divides the scores by column 0: `_excess`, or one if the variance is known.
        if self.process.variance is None:
            moments[:, :, :1] = to_residuals.mT @ moments / self.samples.residual_variance[:, None]
        else:
            moments[:, :, 0, 0] = 1, 0, 0
        return self._kernel_criterion(SCORE, score_terms=moments.reshape(len(moments), 3, -1))
