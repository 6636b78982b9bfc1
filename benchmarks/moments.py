"""`MomentModel` beside R's gel on the same models, and on a million rows."""

import multiprocessing
import time
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from linearmodels.datasets import mroz
from numpy.testing import assert_allclose

import momentlab as ml
from benchmarks.timing import PeerMissingError, in_r, readable, seconds
from momentlab.studies.machinery.job import peak_megabytes

SPEED_GOAL, MEMORY_GOAL = 10, 1500
SCHOOLING = "lwage ~ educ + exper + expersq | exper + expersq + motheduc + fatheduc + huseduc"
PARENTS = ["motheduc", "fatheduc", "huseduc"]


def wage_moments(b: np.ndarray, d: np.ndarray) -> np.ndarray:
    errors = d[:, 0] * np.exp(-b[0] - d[:, 1:3] @ b[1:]) - 1
    return np.column_stack([np.ones(len(d)), d[:, 2:]]) * errors[:, None]


def normal_moments(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    mu, sd = b
    return np.column_stack([x - mu, (x - mu) ** 2 - sd**2, x * x * x - mu * (mu**2 + 3 * sd**2)])


def models() -> Iterator[tuple[str, str, np.ndarray, Callable[[], ml.MomentModel]]]:
    """A label, the job of peers.R with its matrix, and our model."""
    wives = mroz.load().dropna()
    logs = wives[["lwage", "educ", "exper", "expersq", *PARENTS]]
    levels = wives[["wage", "educ", "exper", *PARENTS]].to_numpy() / [1, 10, 10, 10, 10, 10]
    yield (
        "Linear IV, n = 428, 6 moments",
        "gel_schooling",
        logs.to_numpy(),
        lambda: ml.MomentModel.from_formula(SCHOOLING, logs),
    )
    yield (
        "Exponential IV, n = 428, 5 moments",
        "gel_wages",
        levels,
        lambda: ml.MomentModel(wage_moments, levels, start=[0.3, 0.8, 0.05]),
    )
    for n in (200, 5000):
        x = np.random.default_rng(0).normal(4, 2, n)
        yield (
            f"A normal's moments, n = {n:,}",
            "gel_normal",
            x[:, None],
            lambda x=x: ml.MomentModel(normal_moments, x, start=[3.5, 1.5]),
        )


def race(
    label: str, job: str, matrix: np.ndarray, build: Callable[[], ml.MomentModel]
) -> list[str]:
    """EL with standard errors, from the data."""
    fit, ours = build().fit("el", block=1), seconds(lambda: build().fit("el", block=1))
    try:
        theirs, answer = in_r(job, matrix)
    except PeerMissingError as error:
        return [label, readable(ours), str(error), ""]
    # At its default tolerance, gel stops about a hundredth of a standard error short.
    assert_allclose((answer[: len(fit.params)] - fit.params) / fit.std_errors, 0, atol=0.05)
    verdict = "" if theirs / ours >= SPEED_GOAL else ", MISSED"
    return [
        label,
        readable(ours),
        readable(theirs),
        f"{SPEED_GOAL} times: {theirs / ours:.0f}{verdict}",
    ]


def large(kind: str, method: str) -> list[str]:
    """A million rows, ten moments and three parameters, with the default block="auto"."""
    rng = np.random.default_rng(0)
    z, u = rng.standard_normal((10**6, 10)), rng.standard_normal(10**6)
    z[:, 0] = 1.0
    x = np.column_stack([z[:, :2], z[:, 2:].sum(axis=1) + u])
    y = x.sum(axis=1) + u
    start = time.process_time()
    if kind == "function":
        model = ml.MomentModel(
            lambda b, d: d[2] * (d[0] - d[1] @ b)[:, None], (y, x, z), start=np.zeros(3)
        )
    else:
        frame = pd.DataFrame(z[:, 1:]).add_prefix("z").assign(y=y, x=x[:, 2])
        model = ml.MomentModel.from_formula(f"y ~ z0 + x | {' + '.join(frame.columns[:9])}", frame)
    fit = model.fit(method)
    fit.summary()
    elapsed, peak = time.process_time() - start, peak_megabytes()
    assert_allclose(fit.params, 1, atol=0.01)
    verdict = "" if peak <= MEMORY_GOAL else ", MISSED"
    label = f"A million rows, 10 moments, {kind}, `{method}`"
    return [label, readable(elapsed), "", f"{MEMORY_GOAL} MB: {peak}{verdict}"]


def rows() -> Iterator[list[str]]:
    yield ["`MomentModel`", "Time", "R's `gel`", "Goal and result"]
    yield from (race(*model) for model in models())
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for case in (("formula", "gmm"), ("formula", "el"), ("function", "el")):
            yield pool.apply(large, case)
