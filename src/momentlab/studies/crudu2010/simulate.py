"""The author's samples."""

from collections.abc import Iterator
from itertools import product

from momentlab.core.arrays import Floats
from momentlab.studies.crudu.location import disturbances, observed
from momentlab.studies.machinery.experiment import Chunk, Key


def samples(chunk: Chunk) -> Iterator[tuple[str, Floats]]:
    """The disturbances of every DGP and sample size."""
    grid = product(chunk.design["dgps"].items(), chunk.design["sample_sizes"])
    return disturbances(chunk, {f"dgp{number}_n{n}": (dgp, n) for (number, dgp), n in grid})


def stored(chunk: Chunk) -> Iterator[tuple[Key, Floats, Floats]]:
    """Each cell's key, with its ``y`` and ``u``."""
    design, data = chunk.design, chunk.data()
    for number, n in product(design["dgps"], design["sample_sizes"]):
        yield {"dgp": int(number), "n": n}, *observed(data, f"dgp{number}_n{n}", design["rho"])
