"""The variance estimator that goes with a description of the rows."""

from momentlab.inference.clustered import ClusteredRows
from momentlab.inference.independent import IndependentRows
from momentlab.inference.rows import Rows
from momentlab.inference.serial import SerialRows
from momentlab.sample.sample import Sample


def rows_of(sample: Sample, block: int = 1, plain: bool = False) -> Rows:
    """Ambiguous rows get that of a series; `ambiguous.larger_errors` adds the other."""
    if sample.clusters is not None:
        return ClusteredRows(sample.n, sample.clusters, plain=plain)
    if sample.kind == "series":
        return SerialRows(sample.n, block, plain=plain)
    return SerialRows(sample.n, 1) if sample.kind == "ambiguous" else IndependentRows(sample.n)
