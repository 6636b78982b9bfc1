"""Time and peak memory at the usual size and at 10 and 100 times it, each in a new process."""

import multiprocessing
import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import momentlab as ml
from benchmarks.timing import readable
from momentlab.studies.machinery.job import peak_megabytes

Job = Callable[[], Any]


def series(*shape: int) -> np.ndarray:
    """Independent MA(1) series along the last axis."""
    shocks = np.random.default_rng(0).standard_normal((*shape[:-1], shape[-1] + 1))
    shocks[..., 1:] += 0.5 * shocks[..., :-1]
    return shocks[..., 1:]


def factor_data(*shape: int, factors: int, indicators: int) -> tuple[str, np.ndarray]:
    rng, q = np.random.default_rng(0), factors * indicators
    common = rng.standard_normal((*shape, factors)) + 0.5 * rng.standard_normal((*shape, 1))
    names = np.array([f"x{j + 1}" for j in range(q)]).reshape(factors, -1)
    model = "; ".join(f"f{i} =~ {' + '.join(row)}" for i, row in enumerate(names))
    return model, common.repeat(indicators, axis=-1) + rng.standard_normal((*shape, q))


def weighted(n: int, k: int, **options: Any) -> Job:
    u = series(k + 2, n).T
    x = np.c_[np.ones(n), u[:, 0]]
    return lambda: ml.AuxiliaryModel.regression(u.sum(axis=1), x, u[:, 2:]).fit(**options)


def means(samples: int) -> Job:
    return partial(ml.fit_means, *series(2, samples, 256))


def lengths(n: int) -> Job:
    return partial(ml.block_length, series(n), backend="native")


def moving_average(n: int, order: int) -> Job:
    x = series(n)
    return lambda: ml.MovingAverage(x, order).fit()


def moving_averages(samples: int) -> Job:
    return partial(ml.fit_moving_averages, series(samples, 200), inference=True)


def factors(n: int, count: int, indicators: int, **options: Any) -> Job:
    model, data = factor_data(n, factors=count, indicators=indicators)
    return lambda: ml.CovarianceModel(model, data).fit(**options)


def factor_models(samples: int) -> Job:
    return partial(ml.fit_covariance_models, *factor_data(samples, 200, factors=1, indicators=4))


CASES: dict[str, tuple[Callable[[int], Job], int]] = {
    "Block length, n = 10,000": (lengths, 10_000),
    "Weighted regression, 1 moment, n = 256": (partial(weighted, k=1), 256),
    "The same, 5 moments, n = 10,000": (partial(weighted, k=5), 10_000),
    "The same with M = 500": (partial(weighted, k=5, block=500), 10_000),
    "`fit_means`, n = 256, 1,000 samples": (means, 1000),
    "MA(1), T = 200": (partial(moving_average, order=1), 200),
    "MA(3), T = 200": (partial(moving_average, order=3), 200),
    "`fit_moving_averages`, T = 200, with errors, 1,000 samples": (moving_averages, 1000),
    "QMLE with bias, 9 variables, N = 301": (
        partial(factors, count=3, indicators=3, bias_correct=True),
        301,
    ),
    "EL, 9 variables, N = 301": (partial(factors, count=3, indicators=3, method="el"), 301),
    "GMM with bias, 20 variables, N = 500": (
        partial(factors, count=5, indicators=4, method="gmm", bias_correct=True),
        500,
    ),
    "`fit_covariance_models`, 4 variables, N = 200, 100 samples": (factor_models, 100),
}


def measure(case: str, scale: int) -> str:
    warnings.simplefilter("ignore", ml.MomentlabWarning)
    # Or the second call might be the one that switches to compiled code.
    os.environ["MOMENTLAB_COMPILE"] = "always"
    build, size = CASES[case]
    job = build(size * scale)
    job()
    start = time.process_time()
    job()
    return f"{readable(time.process_time() - start)}, {peak_megabytes()} MB"


def rows() -> Iterator[list[str]]:
    yield ["Job at its usual size", "Usual", "10 times", "100 times"]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for case in CASES:
            yield [case, *(pool.apply(measure, (case, scale)) for scale in (1, 10, 100))]
