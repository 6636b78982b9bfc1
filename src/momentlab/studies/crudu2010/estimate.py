"""The estimates behind Figures 1 to 8."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from momentlab.core.arrays import Ints
from momentlab.studies.crudu.mean_estimators import LAST_LAG, Options, point_estimates
from momentlab.studies.crudu2010.simulate import stored
from momentlab.studies.machinery.experiment import Cell, Chunk

BENCHMARKS: dict[str, Options] = {
    "mean": {"method": "unweighted"},
    "GMM": LAST_LAG,
    "GMM_no_lags": {"method": "gmm", "bandwidth": 0},
    "GMM_lags": {"method": "gmm", "bandwidth": "auto"},
}
WEIGHTED: dict[str, Options] = {
    "EL": {"method": "el"},
    "ET": {"method": "et"},
    "EU": {"method": "eu"},
    "EL_adjusted": {"method": "el", "adjusted": True},
    "ET_adjusted": {"method": "et", "adjusted": True},
}


def rounded(lengths: Any) -> Ints:
    """Block lengths as np gave them in 2010: rounded up."""
    return np.maximum(np.ceil(np.asarray(lengths)), 1).astype(np.int64)


def estimates(chunk: Chunk) -> Iterator[Cell]:
    """A cell per DGP and n. Columns are named like ``GMM``, ``OptEL`` and ``EL_M4``.

    ``Opt`` is the paper's: y and u each have their own optimal length, on a circle. ``Max``
    has the longer of the two for both, and ``Circular`` puts those blocks on a circle.
    """
    optimal = chunk.cells("block_lengths")
    for (key, y, u), (_, lengths) in zip(stored(chunk), optimal, strict=True):
        fit = partial(point_estimates, y, u)
        columns = {name: fit(options) for name, options in BENCHMARKS.items()}
        pair = rounded(lengths["y"]), rounded(lengths["u"])
        longer = np.maximum(*pair)
        for name, options in WEIGHTED.items():
            columns[f"Opt{name}"] = fit(options, block=pair, circular=True)
            columns[f"Max{name}"] = fit(options, block=longer)
            for length in chunk.design["block_lengths"]:
                # One block alone carries no information; the paper leaves that case out too.
                defined = length < key["n"]
                values = fit(options, block=length) if defined else y[:, 0] * np.nan
                columns[f"{name}_M{length}"] = values
        for name in ("EL", "EL_adjusted"):
            columns[f"Circular{name}"] = fit(WEIGHTED[name], block=longer, circular=True)
        yield key, columns
