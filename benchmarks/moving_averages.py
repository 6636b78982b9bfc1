"""Moving averages beside R's arima and statsmodels."""

import warnings
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

import momentlab as ml
from benchmarks.races import Heat, Race, table, timed
from benchmarks.timing import in_r, seconds

# The series of `real_series` in peers.R.
REAL = ["lh", "Nile", "LakeHuron", "WWWusage", "AirPassengers", "UKgas", "co2", "the DAX"]
BATCH, SUBSAMPLE = 500, 20


def polynomial(order: int, near: bool, rng: np.random.Generator) -> np.ndarray:
    """A random invertible one. If ``near``, its first root or pair is beyond 0.93."""
    roots: list[complex] = []
    while len(roots) < order:
        size = rng.uniform(0.93, 1) if near and not roots else rng.uniform(0.1, 0.85)
        if order - len(roots) >= 2 and rng.random() < 0.6:
            turn = np.exp(1j * rng.uniform(0, np.pi))
            roots += [size * turn, size / turn]
        else:
            roots.append(size * rng.choice([-1, 1]))
    return np.poly(roots).real


@cache
def spread() -> list[tuple[str, int, np.ndarray]]:
    """Orders 1 to 6 at three lengths, half near the unit circle; and real series at two orders."""
    rng, jobs = np.random.default_rng(24), []
    for n in (60, 200, 1000):
        for near in (False, True):
            for q in range(1, 7):
                x = np.convolve(rng.standard_normal(n + q), polynomial(q, near, rng), "valid")
                jobs.append((f"MA({q}), T = {n:,}", q, 1 + x))
    found = in_r("real_series", [[[j + 1]] for j in range(len(REAL))])
    for j, (name, (_, x)) in enumerate(zip(REAL, found, strict=True)):
        jobs += [(f"MA({q}) of {name}", q, x) for q in (1 + j % 3, 4 + j % 3)]
    return jobs


def _fit(x: np.ndarray, order: int, method: str) -> ml.MovingAverageResults:
    return ml.MovingAverage(x, order).fit(method)


def one_series() -> Iterator[Race]:
    results = in_r("arima_fit", [np.r_[q, x][:, None] for _, q, x in spread()])
    warm, cold, default = [], [], []
    for j, ((label, q, x), (theirs, answer)) in enumerate(zip(spread(), results, strict=True)):
        run = partial(_fit, x, q, "ml")
        warm.append(Heat(label, timed(run), theirs))
        assert run().log_likelihood >= answer[0] - 1e-6, label
        default.append(Heat(label, timed(partial(_fit, x, q, "wald")), theirs))
        if j % 7 == 1:
            cold.append(Heat(label, timed(run, compiled=False), theirs))
    yield Race("One fit by `ml`, with errors", "arima", warm, 1.5)
    yield Race("The same, nothing compiled", "arima", cold)
    yield Race("One fit by the default, `wald`", "arima", default)


def in_statsmodels() -> Iterator[Race]:
    from statsmodels.tsa.arima.model import ARIMA

    heats = []
    for label, q, x in spread()[1::7]:
        with warnings.catch_warnings(action="ignore"):
            theirs = seconds(lambda q=q, x=x: ARIMA(x, order=(0, 0, q)).fit().bse)
            assert _fit(x, q, "ml").log_likelihood >= ARIMA(x, order=(0, 0, q)).fit().llf - 1e-6
        heats.append(Heat(label, timed(partial(_fit, x, q, "ml")), theirs))
    yield Race("One fit by `ml`, with errors", "statsmodels", heats, 8)


def batches() -> Iterator[Race]:
    designs = [(n, theta) for n in (50, 200, 1000) for theta in (0.3, 0.9)]
    shocks = [np.random.default_rng(n).standard_normal((BATCH, n + 1)) for n, _ in designs]
    samples = [e[:, 1:] + theta * e[:, :-1] for e, (_, theta) in zip(shocks, designs, strict=True)]
    for job, known, peer in (
        ("MA(1) by the default, with errors, in a batch", {}, "ma1"),
        ("The same with a known mean", {"mean": 0}, "ma1_known_mean"),
    ):
        results, heats = in_r(peer, [x[:SUBSAMPLE] for x in samples]), []
        for (n, theta), x, (theirs, answer) in zip(designs, samples, results, strict=True):
            # Two estimators differ by noise, so it is the likelihood that is checked.
            exact = ml.fit_moving_averages(x[:SUBSAMPLE], method="ml", **known).params["ma.L1"]
            assert np.median(np.abs(answer - exact)) < 1e-3
            ours = timed(partial(ml.fit_moving_averages, x, inference=True, **known))
            heats.append(Heat(f"T = {n:,}, θ = {theta}", ours / BATCH, theirs / SUBSAMPLE))
        yield Race(job, "arima", heats, 5)


def rows() -> Iterator[list[str]]:
    return table(one_series, in_statsmodels, batches)
