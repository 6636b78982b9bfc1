"""Crudu's location model: ``y = 1 + e`` and ``u = rho e + sqrt(1 - rho^2) eta``."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from momentlab.core.arrays import Floats
from momentlab.studies.crudu.r_stream import arima_sim, burn_in, normals
from momentlab.studies.machinery.experiment import Chunk

TRUE_MEAN = 1.0

# The AR and MA coefficients of "e" and of "eta".
Dgp = Mapping[str, Mapping[str, Sequence[float]]]


def _as_drawn(dgp: Dgp) -> Dgp:
    """The author's iid series drop their first draw, as an MA(1) with coefficient zero does."""
    return {series: arma if any(arma.values()) else {"ma": [0.0]} for series, arma in dgp.items()}


def disturbances(
    chunk: Chunk, cells: Mapping[str, tuple[Dgp, int]]
) -> Iterator[tuple[str, Floats]]:
    """``e`` and ``eta``, each (replications, n), for every named DGP and sample size.

    As in the author's program, replication ``i`` follows ``set.seed(seed + i)`` in every cell,
    and ``e`` is drawn before ``eta``. So one pool of draws serves all cells.
    """
    cells = {name: (_as_drawn(dgp), n) for name, (dgp, n) in cells.items()}
    needed = max(2 * n + burn_in(**dgp["e"]) + burn_in(**dgp["eta"]) for dgp, n in cells.values())
    pool = normals([chunk.design["seed"] + i for i in chunk.replications], needed)
    for name, (dgp, n) in cells.items():
        e, rest = arima_sim(pool, n, **dgp["e"])
        yield f"{name}_e", e
        yield f"{name}_eta", arima_sim(rest, n, **dgp["eta"])[0]


def observed(data: Any, name: str, rho: float) -> tuple[Floats, Floats]:
    """``y`` and ``u`` of a cell, from the stored disturbances."""
    e = data[f"{name}_e"]
    return TRUE_MEAN + e, rho * e + math.sqrt(1 - rho**2) * data[f"{name}_eta"]


def describe(dgp: Dgp, coefficients: bool = False) -> str:
    """A DGP in words, such as "e is AR(1) and η is iid"."""

    def process(arma: Mapping[str, Sequence[float]]) -> str:
        parts = {name.upper(): arma[name] for name in ("ar", "ma") if arma.get(name)}
        if coefficients:
            numbers = [f"{c:g}" for part in parts.values() for c in part]
        else:
            numbers = [str(len(part)) for part in parts.values()]
        return f"{''.join(parts)}({', '.join(numbers)})" if parts else "iid"

    return f"e is {process(dgp['e'])} and η is {process(dgp['eta'])}"
