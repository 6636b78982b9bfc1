"""The author's samples."""

from collections.abc import Iterator
from itertools import product

from momentlab.core.arrays import Floats
from momentlab.studies.crudu.location import Dgp, disturbances
from momentlab.studies.machinery.experiment import Chunk


def sample_name(table: str, n: int, alpha: float) -> str:
    """The prefix of a cell's arrays in the data file. All values of rho share them."""
    return f"dgp{table}_n{n}_alpha{alpha:g}"


def _scaled(dgp: Dgp, alpha: float) -> Dgp:
    return {
        series: {part: [alpha * c for c in coefficients] for part, coefficients in arma.items()}
        for series, arma in dgp.items()
    }


def samples(chunk: Chunk) -> Iterator[tuple[str, Floats]]:
    """The disturbances of every DGP, sample size and alpha."""
    design = chunk.design
    grid = product(design["dgps"].items(), design["sample_sizes"], design["alphas"])
    cells = {sample_name(t, n, alpha): (_scaled(dgp, alpha), n) for (t, dgp), n, alpha in grid}
    return disturbances(chunk, cells)
