"""The estimates behind Figures 1 to 8."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from momentlab.core.arrays import Ints
from momentlab.studies.crudu.mean_estimators import Options, fit
from momentlab.studies.crudu2010.simulate import stored
from momentlab.studies.machinery.experiment import Cell, Chunk

BENCHMARKS: dict[str, Options] = {
    "mean": {"method": "unweighted"},
    "GMM": {"method": "gmm", "bandwidth": 0},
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

    ``Opt`` is the paper's: y and u each have their own optimal length, on a circle. ``Max`` is
    the library's default, with the longer of the two for both.
    """
    optimal = chunk.cells("block_lengths")
    for (key, y, u), (_, lengths) in zip(stored(chunk), optimal, strict=True):
        columns = {name: fit(y, u, options).params for name, options in BENCHMARKS.items()}
        pair = rounded(lengths["y"]), rounded(lengths["u"])
        for name, options in WEIGHTED.items():
            columns[f"Opt{name}"] = fit(y, u, options, block=pair, circular=True).params
            columns[f"Max{name}"] = fit(y, u, options, block=np.maximum(*pair)).params
            for length in chunk.design["block_lengths"]:
                # One block alone carries no information; the paper leaves that case out too.
                defined = length < key["n"]
                values = fit(y, u, options, block=length).params if defined else y[:, 0] * np.nan
                columns[f"{name}_M{length}"] = values
        yield key, columns
