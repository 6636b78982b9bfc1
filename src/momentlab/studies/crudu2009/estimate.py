"""Every estimator's estimate in every replication."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from momentlab.studies.crudu.location import observed
from momentlab.studies.crudu.mean_estimators import Options, fit, uses_blocks
from momentlab.studies.crudu2009.simulate import sample_name
from momentlab.studies.machinery.experiment import Cell, Chunk, Design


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


def estimates(chunk: Chunk) -> Iterator[Cell]:
    """A cell per DGP, n, rho and alpha, with a column per variant."""
    design, data = chunk.design, chunk.data()
    columns = {v.column: v.options for v in variants(design, False) + variants(design, True)}
    grid = product(design["dgps"], design["sample_sizes"], design["alphas"], design["rhos"])
    for table, n, alpha, rho in grid:
        y, u = observed(data, sample_name(table, n, alpha), rho)
        key = {"table": int(table), "n": n, "rho": float(rho), "alpha": float(alpha)}
        yield key, {column: fit(y, u, options).params for column, options in columns.items()}
