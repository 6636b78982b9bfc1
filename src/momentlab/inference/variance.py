"""The variance estimator that goes with a description of the rows."""

from momentlab.core.arrays import Ints
from momentlab.inference.clustered import ClusteredRows
from momentlab.inference.independent import IndependentRows
from momentlab.inference.rows import Rows
from momentlab.inference.serial import SerialRows
from momentlab.inference.two_way import TwoWayRows
from momentlab.sample.effects import Effects
from momentlab.sample.sample import Sample


def rows_of(sample: Sample, block: int = 1, plain: bool = False) -> Rows:
    """Ambiguous rows get that of a series; `ambiguous.larger_errors` adds the other."""
    if sample.clusters is not None and sample.crossed_clusters is not None:
        return TwoWayRows(sample.n, sample.clusters, sample.crossed_clusters, plain=plain)
    if sample.clusters is not None:
        return ClusteredRows(sample.n, sample.clusters, plain=plain)
    if sample.kind == "series":
        return SerialRows(sample.n, block, plain=plain)
    return SerialRows(sample.n, 1) if sample.kind == "ambiguous" else IndependentRows(sample.n)


def clusterings(rows: Rows) -> tuple[Ints, ...]:
    """Each row's cluster, in each way that the rows are clustered."""
    if isinstance(rows, TwoWayRows):
        return rows.first, rows.second
    return (rows.codes,) if isinstance(rows, ClusteredRows) else ()


def absorption_factor(rows: Rows, p: int, effects: Effects | None) -> float:
    """fixest's factor on the variance of p coefficients, whose residuals the effects shrink too."""
    if effects is None:
        return 1.0
    n, groups = rows.n, clusterings(rows)
    left = n - p - effects.count(groups)
    if groups and rows.plain:
        return (n - 1) / left * (rows.df + 1) / rows.df
    # CR2 and the default for series allow for the regressors and a constant already.
    return (n if rows.textbook else n - p - 1) / left
