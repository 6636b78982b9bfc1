"""Kernel (HAC) estimates of a long-run variance, as in Andrews (1991)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, InputError
from momentlab.core.inputs import check_choice, check_flags, check_number
from momentlab.inference.influence import Influence
from momentlab.inference.long_run import too_persistent_for_kernels
from momentlab.inference.rows import Rows, StandardErrors
from momentlab.inference.serial import PERSISTENT, guard_stretches
from momentlab.numerics.algebra import column_means


def _bartlett(x: Floats) -> Floats:
    return np.maximum(1 - x, 0.0)


def _parzen(x: Floats) -> Floats:
    return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * np.maximum(1 - x, 0.0) ** 3)


def _quadratic_spectral(x: Floats) -> Floats:
    z = np.maximum(6 * np.pi * x / 5, 1e-3)
    return np.where(z > 1e-3, 3 / z**2 * (np.sin(z) / z - np.cos(z)), 1.0)


class Kernel(NamedTuple):
    """A weight function of lag over bandwidth.

    The best bandwidth is ``constant (alpha n)^(1 / (2 order + 1))``, where alpha measures the
    persistence. Newey and West (1994) estimate alpha from a number of lags that grows as
    ``n^pilot_rate``.
    """

    title: str
    weight: Callable[[Floats], Floats]
    order: int
    constant: float
    pilot_rate: float


KERNELS = {
    "bartlett": Kernel("Bartlett", _bartlett, 1, 1.1447, 2 / 9),
    "parzen": Kernel("Parzen", _parzen, 2, 2.6614, 4 / 25),
    "qs": Kernel("quadratic spectral", _quadratic_spectral, 2, 1.3221, 2 / 25),
}
RULES = {"andrews": "Andrews (1991)", "newey-west": "Newey and West (1994)"}


class Hac(NamedTuple):
    """The checked options. ``bandwidth`` is a number, or one of `RULES`."""

    kernel: str
    bandwidth: float | str
    prewhite: bool

    @classmethod
    def read(cls, kernel: Any, bandwidth: Any, prewhite: Any) -> Self:
        """None stands for the default."""
        kernel = "bartlett" if kernel is None else kernel
        check_choice(kernel, "kernel", KERNELS)
        check_flags(prewhite=prewhite)
        bandwidth = "andrews" if bandwidth is None else bandwidth
        if isinstance(bandwidth, str):
            check_choice(bandwidth, "bandwidth", RULES)
        else:
            bandwidth = check_number(bandwidth, "bandwidth", 0)
        return cls(kernel, bandwidth, bool(prewhite))

    def describe(self) -> str:
        """For a summary."""
        width = self.bandwidth if isinstance(self.bandwidth, str) else f"{self.bandwidth:.4g}"
        return f"{self.kernel}, bandwidth {width}{', prewhitened' * self.prewhite}"


def _andrews_alpha(u: Floats, order: int) -> float:
    """From an AR(1) for each column."""
    now, before = (part - column_means(part) for part in (u[1:], u[:-1]))
    rho = np.vecdot(now.T, before.T) / (np.vecdot(before.T, before.T) + 1e-300)
    fourth = np.mean((now - rho * before) ** 2, axis=0) ** 2
    power = (1 - rho) ** 6 * (1 + rho) ** 2 if order == 1 else (1 - rho) ** 8
    return float(np.sum(4 * rho**2 * fourth / power) / np.sum(fourth / (1 - rho) ** 4))


def _newey_west_alpha(u: Floats, order: int, lags: int) -> float:
    """From the first autocovariances of the columns' sum."""
    total = u.sum(axis=1)
    sums = np.array([total[lag:] @ total[: len(u) - lag] for lag in range(lags + 1)])
    return float((2 * np.arange(lags + 1) ** order @ sums / (2 * sums.sum() - sums[0])) ** 2)


@dataclass(frozen=True, eq=False)
class KernelRows(Rows):
    """``sum over s, t of k((s - t) / bandwidth) x_s x_t' / n``, with the normal distribution.

    With prewhitening, that is of the residuals of a VAR(1), and is recoloured. A rule chooses the
    bandwidth afresh for each x. It ignores the ``intercept``'s moment, if that is not alone.
    """

    options: Hac
    intercept: tuple[bool, ...] = ()
    default_type = "hac"

    @property
    def textbook(self) -> bool:
        return True

    @property
    def df(self) -> float:
        return self.n - 1

    @property
    def units(self) -> str:
        return f"a series of {self.n} rows"

    def bandwidth(self, x: Floats, center: bool = True) -> float:
        """The one that `covariance` uses."""
        return self._bandwidth(self._whitened(x, center)[0])

    def frozen_at(self, x: Floats, center: bool) -> Self:
        """With the bandwidth for x, whatever comes later."""
        return replace(self, options=self.options._replace(bandwidth=self.bandwidth(x, center)))

    def _whitened(self, x: Floats, center: bool) -> tuple[Floats, Floats]:
        """The series for the kernel, and the matrix that recolours its variance."""
        x, identity = x - column_means(x) if center else x, np.eye(x.shape[1])
        if not self.options.prewhite:
            return x, identity
        scale = np.linalg.norm(x, axis=0) + 1e-300
        slopes = np.linalg.lstsq(x[:-1] / scale, x[1:] / scale)[0]
        recolour = scale[:, None] * np.linalg.inv(identity - slopes.T) / scale
        return x[1:] - (x[:-1] / scale) @ slopes * scale, recolour

    def _bandwidth(self, u: Floats) -> float:
        rule, kernel = self.options.bandwidth, KERNELS[self.options.kernel]
        if not isinstance(rule, str):
            return rule
        if len(self.intercept) == u.shape[1] > 1:
            u = u[:, ~np.array(self.intercept)]
        if rule == "andrews":
            size = len(u) * _andrews_alpha(u, kernel.order)
        else:
            lags = (3 if self.options.prewhite else 4) * (self.n / 100) ** kernel.pilot_rate
            size = self.n * _newey_west_alpha(u, kernel.order, min(int(lags), len(u) - 1))
        return float(kernel.constant * size ** (1 / (2 * kernel.order + 1)))

    def _window(self, bandwidth: float) -> Floats:
        """The Fourier transform of the weights, on a circle so long that no lag wraps around."""
        lags = np.arange(2 * self.n)
        distances = np.minimum(lags, 2 * self.n - lags) / max(bandwidth, 1e-10)
        return np.fft.rfft(KERNELS[self.options.kernel].weight(distances)).real

    def _filtered(self, x: Floats, window: Floats) -> Floats:
        return np.fft.irfft(np.fft.rfft(x, 2 * self.n, axis=0) * window[:, None], axis=0)

    def smoothed(self, x: Floats) -> Floats:
        """Each row's sum of all rows, weighted by the kernel of their distance."""
        return self._filtered(x, self._window(self._bandwidth(x)))[: len(x)]

    def covariance(self, x: Floats, center: bool = True) -> Floats:
        if not (x.size and np.isfinite(x).all()):
            return np.full((x.shape[1], x.shape[1]), np.nan)
        u, recolour = self._whitened(x, center)
        inner = u.T @ self.smoothed(u)
        return np.asarray(recolour @ (inner + inner.T) @ recolour.T / (2 * self.n))

    def covariance_of(self, x: Floats, combinations: Floats, center: bool = True) -> Floats:
        # The bandwidth and the prewhitening belong to the moments, not to their combinations.
        return combinations @ self.covariance(x, center) @ combinations.T

    def _root_window(self) -> Floats:
        if self.options.prewhite or isinstance(self.options.bandwidth, str):
            raise InputError(
                "This needs a kernel that is linear in the rows. Give a number for "
                f"{option('bandwidth')}, and leave out {option('prewhite', True)}."
            )
        return np.sqrt(np.maximum(self._window(self.options.bandwidth), 0.0))

    def sums(self, x: Floats) -> Floats:
        """x smoothed by the kernel's square root, so that its cross-product is the estimate."""
        return self._filtered(x, self._root_window())

    def spread(self, weights: Floats) -> Floats:
        return self._filtered(weights[:, None], self._root_window())[: self.n, 0]

    def standard_errors(self, influence: Influence, names: Sequence[str]) -> StandardErrors:
        notices = (DataWarning(PERSISTENT),) * bool(
            too_persistent_for_kernels(influence.values[None])[0]
        )
        cov, df = self.mean_variance(influence.values), np.full(len(names), math.inf)
        return guard_stretches(StandardErrors(cov, df, notices), influence, names, False)

    def explanation(self) -> str:
        kernel, rule, prewhite = self.options
        bandwidth = f"chosen as in {RULES[rule]}" if isinstance(rule, str) else f"of {rule:.4g}"
        whitening = ", after the VAR(1) prewhitening of Andrews and Monahan (1992)" * prewhite
        return (
            f"Long-run variances use the {KERNELS[kernel].title} kernel with a bandwidth "
            f"{bandwidth}{whitening}, and no correction for a small sample."
        )
