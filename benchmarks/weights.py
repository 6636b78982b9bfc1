"""Block lengths, GEL weights and weighted means, beside arch and R's np and gmm."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.testing import assert_allclose

import momentlab as ml
from benchmarks.races import Heat, Race, table, timed
from benchmarks.timing import in_r, seconds
from momentlab.numerics.blocks import block_means
from momentlab.numerics.gel import GAMMA, solve_gel

# The peers' time is linear in the batch, so they run on its first rows.
BATCH, SUBSAMPLE = 2000, 40
DESIGNS = [(n, rho) for n in (64, 256, 1024) for rho in (0.2, 0.7)]
LABELS = [f"n = {n:,}, AR({rho})" for n, rho in DESIGNS]


def autoregressions(n: int, rho: float, count: int = BATCH) -> np.ndarray:
    x = np.random.default_rng(n).standard_normal((count, n + 50))
    for t in range(1, x.shape[1]):
        x[:, t] += rho * x[:, t - 1]
    return np.ascontiguousarray(x[:, 50:])


def lengths(peer: str) -> Iterator[Race]:
    from arch.bootstrap import optimal_block_length

    batches, heats = [autoregressions(*design) for design in DESIGNS], []
    parts = [y[:SUBSAMPLE] for y in batches]
    if peer == "arch":
        jobs = (partial(optimal_block_length, part.T) for part in parts)
        results = [(seconds(job), job()["circular"]) for job in jobs]
    else:
        results = in_r("np_lengths", parts)
    for label, y, (theirs, answer) in zip(LABELS, batches, results, strict=True):
        run = partial(ml.block_length, y.T, backend="native")
        # arch's variant of the rule picks another bandwidth for some series.
        agreement = np.isclose(answer, run().circular[:SUBSAMPLE]).mean()
        assert agreement >= (0.5 if peer == "arch" else 1), (label, agreement)
        heats.append(Heat(label, timed(run) / BATCH, theirs / SUBSAMPLE))
    yield Race("Block length, in a batch", peer, heats, 50 if peer == "arch" else None)


def weights(method: str, goal: int) -> Iterator[Race]:
    batches = [block_means(autoregressions(*design)[..., None], 4) for design in DESIGNS]
    results, heats = in_r(f"{method}_weights", [g[:SUBSAMPLE, :, 0] for g in batches]), []
    for label, g, (theirs, answer) in zip(LABELS, batches, results, strict=True):
        run = partial(solve_gel, g, GAMMA[method])
        assert np.median(np.abs(answer - run().multiplier[:SUBSAMPLE, 0])) < 1e-5
        heats.append(Heat(label, timed(run) / BATCH, theirs / SUBSAMPLE))
    yield Race(f"{method.upper()} weights, in a batch", "gmm::getLamb", heats, goal)


def _one_mean(y: np.ndarray, known: np.ndarray) -> np.ndarray:
    fit = ml.AuxiliaryModel.mean(y, known).fit(block=4)
    return np.r_[fit.params, fit.std_errors]


def means() -> Iterator[Race]:
    """gel takes the blocks for independent, so only the estimates can be compared."""
    count, designs = BATCH // 4, [(n, k) for n in (64, 256, 1024) for k in (1, 3)]
    shocks = [autoregressions(n, 0.4, count * (k + 1)).reshape(count, -1, n).mT for n, k in designs]
    samples = [(z.sum(axis=2), np.ascontiguousarray(z[..., 1:])) for z in shocks]
    results = in_r("weighted_fit", [block_means(np.c_[y[0], u[0]], 4) for y, u in samples])
    warm, cold, batch = [], [], []
    for (n, k), (y, u), (theirs, answer) in zip(designs, samples, results, strict=True):
        label, run = f"n = {n:,}, k = {k}", partial(_one_mean, y[0], u[0])
        assert_allclose(answer[0], run()[0], atol=1e-4)
        warm.append(Heat(label, timed(run), theirs))
        cold.append(Heat(label, timed(run, compiled=False), theirs))
        many = partial(ml.fit_means, y, u, block=4, inference=True)
        batch.append(Heat(label, timed(many) / count, theirs))
    yield Race("One weighted mean, with errors", "gmm::gel", warm, 1)
    yield Race("The same, nothing compiled", "gmm::gel", cold, 1)
    yield Race("The same, in a batch", "gmm::gel", batch, 1)


def rows() -> Iterator[list[str]]:
    by_method = partial(weights, "el", 15), partial(weights, "et", 50)
    return table(partial(lengths, "arch"), partial(lengths, "np::b.star"), *by_method, means)
