"""`MomentModel`'s time and peak memory on a million rows."""

import multiprocessing
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import momentlab as ml
from benchmarks.timing import readable
from momentlab.studies.machinery.job import peak_megabytes

GOAL = 1500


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
    verdict = "" if peak <= GOAL else f", **missed** {GOAL}"
    return [f"A {kind}, `{method}`", readable(elapsed), f"{peak} MB{verdict}"]


def rows() -> Iterator[list[str]]:
    yield ["A million rows, 10 moments", "Time", "Peak memory"]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for case in (("formula", "gmm"), ("formula", "el"), ("function", "el")):
            yield pool.apply(large, case)
