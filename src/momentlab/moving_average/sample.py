"""Standardised samples with their autoregressions, and simulated shocks to match."""

from dataclasses import dataclass

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.core.errors import InputError
from momentlab.core.streams import generator
from momentlab.moving_average.autoregression import lag_products, regress
from momentlab.moving_average.polynomial import cholesky
from momentlab.moving_average.settings import MovingAverageOptions, Process


@dataclass(frozen=True)
class Samples:
    """n samples, each as ``location + scale @ series``.

    Every estimator sees only ``series`` (n, k, T), which makes it equivariant and lets its
    tolerances have no units. A known variance is the identity there, and a known mean zero.
    """

    process: Process
    series: Floats
    location: Floats
    scale: Floats
    products: Floats
    slopes: Floats
    residual_variance: Floats

    @property
    def lags(self) -> int:
        """The order of the autoregression."""
        return self.slopes.shape[1] // self.process.k

    @property
    def residual_df(self) -> int:
        """The autoregression's T - p rows, less the slopes and the intercept of one equation."""
        process = self.process
        return process.nobs - self.lags - self.lags * process.k - (process.mean is None)

    def take(self, rows: Ints) -> "Samples":
        """Some of the samples."""
        arrays = {name: value[rows] for name, value in vars(self).items() if name != "process"}
        return Samples(self.process, **arrays)


def _cholesky(matrices: Floats) -> Floats:
    """Factor cross-products, or explain why they are singular."""
    sizes = np.diagonal(matrices, axis1=1, axis2=2)
    try:
        roots = cholesky(matrices)
        if (np.diagonal(roots, axis1=1, axis2=2) ** 2 > 1e-11 * sizes).all():
            return roots
    except np.linalg.LinAlgError:
        pass
    raise InputError(
        "The data are an exact linear function of past values or of another column, as a trend, a "
        "cycle or a nearly constant series is. Remove that part before fitting a moving average."
    )


def prepare(data: Floats, process: Process, lags: int) -> Samples:
    """Standardise data (n, k, T) and fit the autoregression."""
    n, k, nobs = data.shape
    centre = process.mean is None
    location = data.mean(axis=2) if process.mean is None else np.tile(process.mean, (n, 1))
    series = data - location[:, :, None]
    with np.errstate(over="ignore", invalid="ignore"):
        moments = series @ series.mT / nobs
    sizes = np.diagonal(moments, axis1=1, axis2=2)
    # The variance of a variance is a fourth power, and has to be a floating-point number.
    if not ((sizes > 1e-140) & (sizes < 1e140)).all():
        raise InputError("The data vary by more than 1e70 or by less than 1e-70. Rescale them.")
    if process.variance is None:
        scale = _cholesky(moments)
    else:
        if (np.abs(np.log10(sizes) - np.log10(np.diag(process.variance))) > 8).any():
            raise InputError("The known variance is far from the data's. Check its units.")
        scale = np.tile(cholesky(process.variance), (n, 1, 1))
    for i in range(k):
        for j in range(i):
            series[:, i] -= scale[:, i, j, None] * series[:, j]
        series[:, i] *= 1 / scale[:, i, i, None]
    products = lag_products(series, lags, centre)
    _cholesky(products)
    return Samples(process, series, location, scale, products, *regress(products, k))


def draws_needed(process: Process, options: MovingAverageOptions) -> int:
    """Standard normals that the simulated paths of one sample use."""
    return options.paths * (process.nobs + process.order) * process.k


def shock_products(draws: Floats, process: Process, options: MovingAverageOptions) -> Floats:
    """Lag products (n, paths, ., .) of the shocks ``draws`` (n, `draws_needed`).

    Each path starts with ``q`` extra shocks, so it is stationary. Pooled, there is one path.
    """
    paths, k = (1 if options.pooled else options.paths), process.k
    length = process.nobs * options.paths // paths + process.order
    shocks = draws[:, : paths * length * k].reshape(len(draws), paths, length, k).mT
    # The Wald kernel needs the paths last in memory. They are computed that way, so skip the copy.
    contiguous = not (process.first_order and options.method == "wald")
    return lag_products(shocks, options.lags + process.order, process.mean is None, contiguous)


def shock_stream(seed: int) -> np.random.Generator:
    """The source of the simulated paths, which shares no draws with ``default_rng(seed)``."""
    return generator(seed, "moving-average paths")


def simulate_shocks(
    rng: np.random.Generator, n: int, process: Process, options: MovingAverageOptions
) -> Floats:
    """`shock_products` of the next draws of ``rng``, a path at a time if they are long."""
    count = draws_needed(process, options)
    if options.pooled or count < 1 << 20:
        return shock_products(rng.standard_normal((n, count)), process, options)
    one = MovingAverageOptions(options.method, options.lags)
    each = [
        shock_products(rng.standard_normal((1, count // options.paths)), process, one)[0, 0]
        for _ in range(n * options.paths)
    ]
    return np.reshape(each, (n, options.paths, *each[0].shape))
