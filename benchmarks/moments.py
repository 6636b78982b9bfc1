"""`MomentModel` beside R's gel on the same models."""

from collections.abc import Callable, Iterator

import numpy as np
from linearmodels.datasets import mroz
from numpy.testing import assert_allclose

import momentlab as ml
from benchmarks.races import Heat, Race, table, timed
from benchmarks.timing import in_r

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
        "linear IV",
        "gel_schooling",
        logs.to_numpy(),
        lambda: ml.MomentModel.from_formula(SCHOOLING, logs),
    )
    yield (
        "exponential IV",
        "gel_wages",
        levels,
        lambda: ml.MomentModel(wage_moments, levels, start=[0.3, 0.8, 0.05]),
    )
    for n in (200, 5000):
        x = np.random.default_rng(0).normal(4, 2, n)
        yield (
            f"a normal's moments, n = {n:,}",
            "gel_normal",
            x[:, None],
            lambda x=x: ml.MomentModel(normal_moments, x, start=[3.5, 1.5]),
        )


def empirical_likelihood() -> Iterator[Race]:
    heats = []
    for label, job, matrix, build in models():
        fit, [(theirs, answer)] = build().fit("el", block=1), in_r(job, [matrix])
        # At its default tolerance, gel stops about a hundredth of a standard error short.
        assert_allclose((answer[: len(fit.params)] - fit.params) / fit.std_errors, 0, atol=0.05)
        heats.append(Heat(label, timed(lambda build=build: build().fit("el", block=1)), theirs))
    yield Race("Empirical likelihood, with errors", "gmm::gel", heats, 10)


def rows() -> Iterator[list[str]]:
    return table(empirical_likelihood)
