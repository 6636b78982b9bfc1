"""Every estimator's estimate in every replication."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from momentlab.core.arrays import Floats
from momentlab.studies.crudu.gmm_program import every_lag, gmm, last_lag
from momentlab.studies.crudu.location import observed
from momentlab.studies.crudu.mean_estimators import Options, point_estimates, uses_blocks
from momentlab.studies.crudu2009.simulate import sample_name
from momentlab.studies.machinery.experiment import Cell, Chunk, Design

# Fitted whatever the config says: the library's GMM as a candidate for the printed one, and EL
# with the automatic block, without and with the remedies for its low weight on a series' ends.
_FIXED: dict[str, Options] = {
    "gmm.no_lags": {"method": "gmm", "bandwidth": 0},
    "gmm.automatic": {"method": "gmm", "bandwidth": "auto"},
    "ends.plain": {"method": "el"},
    "ends.both": {"method": "el", "circular": True, "adjusted": True},
}


class Variant(NamedTuple):
    """An estimator with one block structure, and its column in the estimates."""

    column: str
    estimator: str
    length: int | None
    step: int | None
    options: Options


def variants(design: Design, companion: bool) -> list[Variant]:
    """The variants of the main tables or of the companion tables."""
    replaced = design["companions"] if companion else {}
    found = []
    for name, options in (design["estimators"] | replaced).items():
        stem = f"{name}_companion" if name in replaced else name
        if not uses_blocks(options):
            found.append(Variant(stem, name, None, None, options))
            continue
        for length, step in design["blocks"]:
            blocked = {**options, "block": length, "step": step}
            found.append(Variant(f"{stem}_M{length}_L{step}", name, length, step, blocked))
    return found


def gmm_candidates(y: Floats, u: Floats) -> dict[str, Floats]:
    """The inferred GMM program and its near relatives, to set against the printed column."""
    n = y.shape[1]
    return {
        "gmm.last_lag": gmm(y, u, last_lag(n)),
        "gmm.one_update": gmm(y, u, last_lag(n), updates=1),
        "gmm.three_updates": gmm(y, u, last_lag(n), updates=3),
        "gmm.every_lag": gmm(y, u, every_lag(n)),
    }


def estimates(chunk: Chunk) -> Iterator[Cell]:
    """A cell per DGP, n, rho and alpha, with a column per variant and per candidate GMM."""
    design, data = chunk.design, chunk.data()
    columns = {v.column: v.options for v in variants(design, False) + variants(design, True)}
    columns |= _FIXED
    # Columns with the same options share one fit.
    first = {name: next(k for k in columns if columns[k] == o) for name, o in columns.items()}
    grid = product(design["dgps"], design["sample_sizes"], design["alphas"], design["rhos"])
    for table, n, alpha, rho in grid:
        y, u = observed(data, sample_name(table, n, alpha), rho)
        key = {"table": int(table), "n": n, "rho": float(rho), "alpha": float(alpha)}
        fits = {name: point_estimates(y, u, columns[name]) for name in set(first.values())}
        yield key, {name: fits[same] for name, same in first.items()} | gmm_candidates(y, u)
