"""Ready-made structures for panels in wide form: a row per unit and a column per period."""

from collections.abc import Iterator

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.inputs import check_flags, check_integer
from momentlab.covariance.structure import (
    MAX_VARIABLES,
    Expansion,
    Structure,
    negative_variances,
)
from momentlab.numerics.algebra import diagonal, invert


class PermanentTransitory(Structure):
    """A permanent component plus a stationary ARMA one, with exact derivatives.

    ``y_it = mu_t + a_i + w_it + v_it``, where ``a_i`` has variance ``sigma2_effect``, the
    optional random walk ``w_it`` is zero in the first period and has steps of variance
    ``sigma2_walk``, and ``v_t = ar.L1 v_{t-1} + ... + e_t + ma.L1 e_{t-1} + ...`` has
    innovations of variance ``sigma2``. With periods counted from zero,
    ``Sigma_ts = sigma2_effect + sigma2_walk min(t, s) + gamma(|t - s|)``.

    Parameters
    ----------
    periods : int
        The number of columns of the data, which are in time order.
    ar, ma : int
        Orders of the transitory component. The invertible MA form is reported.
    random_walk : bool
        Let the permanent component accumulate shocks.
    """

    def __init__(self, periods: int, *, ar: int = 0, ma: int = 0, random_walk: bool = False):
        periods = check_integer(periods, "periods", 2, MAX_VARIABLES)
        self._ar = check_integer(ar, "ar", 0, periods - 1)
        self._ma = check_integer(ma, "ma", 0, periods - 1)
        check_flags(random_walk=random_walk)
        time = np.arange(periods)
        permanent = {"sigma2_effect": np.ones((periods, periods))}
        if random_walk:
            permanent["sigma2_walk"] = np.minimum.outer(time, time).astype(float)
        self._permanent = np.array(list(permanent.values()))
        self._first = len(permanent)
        self._lags = np.abs(time[:, None] - time)
        lags = [f"ar.L{j + 1}" for j in range(self._ar)] + [f"ma.L{j + 1}" for j in range(self._ma)]
        super().__init__(periods, (*permanent, *lags, "sigma2"))

    def _coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        split = self._first + self._ar
        return theta[:, self._first : split], theta[:, split:-1]

    def expand(self, theta: Floats) -> Expansion:
        first, sigma2 = self._first, theta[:, -1]
        gamma, slope, bend = _arma(*self._coefficients(theta), self.size)
        transitory = np.concatenate([sigma2[:, None, None] * slope, gamma[:, None]], axis=1)
        permanent = np.broadcast_to(self._permanent, (len(theta), *self._permanent.shape))
        jacobian = np.concatenate([permanent, transitory.take(self._lags, axis=-1)], axis=1)
        sigma = (theta[:, :first, None, None] * permanent).sum(axis=1)
        sigma += sigma2[:, None, None] * jacobian[:, -1]

        def curvature(weight: Floats) -> Floats:
            bands = self._lags.reshape(-1, 1) == np.arange(self.size)
            by_lag = weight.reshape(*weight.shape[:2], -1) @ bands
            out = np.zeros((*weight.shape[:2], theta.shape[1], theta.shape[1]))
            out[..., first:-1, first:-1] = np.einsum("s,srh,sjkh->srjk", sigma2, by_lag, bend)
            out[..., first:-1, -1] = out[..., -1, first:-1] = by_lag @ slope.mT
            return out

        return Expansion(sigma, jacobian, curvature)

    def starts(self, cov: Floats) -> Iterator[Floats]:
        variance = diagonal(cov).mean(axis=1)
        for persistence in (0.4, 0.85, -0.3) if self._ar else (0.0,):
            theta = np.zeros((len(cov), len(self.names)))
            theta[:, : self._first] = variance[:, None] / [3, 3 * self.size][: self._first]
            if self._ar:
                theta[:, self._first] = persistence
            theta[:, -1] = variance * (1 - persistence**2) / 2
            yield theta

    def faults(self, theta: Floats) -> dict[str, Flags]:
        variances = [*range(self._first), -1]
        faults = negative_variances([self.names[j] for j in variances], theta[:, variances])
        explosive = (np.abs(_inverse_roots(self._coefficients(theta)[0])) >= 1).any(axis=1)
        if explosive.any():
            faults["the autoregression is not stationary"] = explosive
        return faults

    def canonical(self, theta: Floats) -> Floats:
        theta = theta.copy()
        ma = self._coefficients(theta)[1]
        roots = _inverse_roots(-ma)
        outside = np.abs(roots) > 1
        for s in np.flatnonzero(outside.any(axis=1)):
            theta[s, -1] *= np.prod(np.abs(roots[s, outside[s]]) ** 2)
            roots[s, outside[s]] = 1 / roots[s, outside[s]]
            ma[s] = np.poly(roots[s])[1:].real
        return theta


class RandomEffects(PermanentTransitory):
    """The one-way error components model, ``Sigma = sigma2_effect 1 1' + sigma2 I``.

    Parameters
    ----------
    periods : int
        The number of columns of the data.
    """

    def __init__(self, periods: int) -> None:
        super().__init__(periods)


def _inverse_roots(coefficients: Floats) -> np.ndarray:
    """Inverse roots of ``1 - c_1 L - ... - c_r L^r``."""
    samples, order = coefficients.shape
    companion = np.tile(np.eye(order, k=-1), (samples, 1, 1))
    companion[:, :1] = np.nan_to_num(coefficients)[:, None]
    return np.linalg.eigvals(companion)


def _autoregression(ar: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """``count`` autocovariances for unit innovations, with first and second derivatives.

    The Yule-Walker equations ``(I - sum(ar_i M_i)) c = e_0``, where ``(M_i c)_h = c_|h-i|``, are
    linear in the coefficients, so each derivative solves the same system.
    """
    lagged = np.abs(np.arange(count) - np.arange(1, ar.shape[1] + 1)[:, None])
    inverse = invert(np.eye(count) - np.einsum("si,ihg->shg", ar, np.eye(count)[lagged]))
    c = inverse[:, :, 0]
    first = c[:, lagged] @ inverse.mT
    second = first[:, :, lagged] @ inverse.mT[:, None]
    return c, first, second + second.swapaxes(1, 2)


def _arma(ar: Floats, ma: Floats, periods: int) -> tuple[Floats, Floats, Floats]:
    """The same for ``gamma_h = sum_ab ma_a ma_b c_|h+a-b|``, in the order (ar, ma)."""
    order = np.arange(ma.shape[1] + 1)
    lags = np.abs(order[:, None, None] - order[:, None] + np.arange(periods))
    # Symmetric in a and b, so that the derivative in ma_a is twice a partial sum.
    c, first, second = (
        (part[..., lags] + part[..., lags.swapaxes(0, 1)]) / 2
        for part in _autoregression(ar, periods + ma.shape[1])
    )
    weights = np.concatenate([np.ones((len(ma), 1)), ma], axis=1)

    def once(part: Floats) -> Floats:
        return np.einsum("s...ah,sa->s...h", part, weights)

    mixed = 2 * once(first)[:, :, 1:]
    slope = np.concatenate([once(once(first)), 2 * once(c)[:, 1:]], axis=1)
    top = np.concatenate([once(once(second)), mixed], axis=2)
    bottom = np.concatenate([mixed.swapaxes(1, 2), 2 * c[:, 1:, 1:]], axis=2)
    return once(once(c)), slope, np.concatenate([top, bottom], axis=1)
