"""The covariance of the data's statistics, by a bootstrap of rows, clusters or blocks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from momentlab.blocklength.native import MIN_LENGTH, native_lengths
from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, InputError, MomentlabWarning, named
from momentlab.core.inputs import check_choice, check_integer
from momentlab.core.streams import generator
from momentlab.indirect.data_covariance import DataCovariance
from momentlab.indirect.problem import Data, Problem
from momentlab.indirect.resampling import Resampler, columns_of, displaced, parts_of
from momentlab.indirect.spread import Spread
from momentlab.inference.clustered import ClusteredRows
from momentlab.inference.rows import FEW_DF
from momentlab.inference.variance import rows_of
from momentlab.sample.frames import as_pandas
from momentlab.sample.keys import read_column
from momentlab.sample.labels import index_of
from momentlab.sample.sample import Sample

# Automatic blocks leave at least this many for each statistic, so that the weight is stable.
_BLOCKS_PER_STATISTIC = 2


def bootstrap(
    problem: Problem, data: Data, cluster: Any, block: Any, draws: int, seed: int
) -> tuple[DataCovariance, list[MomentlabWarning]]:
    """Resample the data as the kind of their rows requires, and say what is suspect."""
    parts, n, k = parts_of(data.values), problem.shape[0], len(problem.observed)
    automatic = isinstance(block, str) and bool(check_choice(block, "block", ("auto",)))
    length = 1 if automatic else check_integer(block, "block", 1, max(n // 2, 1))
    sample, labels = _read_rows(data, parts, n, cluster, None if automatic else length)
    choices: dict[str, Any] = {}
    if automatic and labels is None:
        series = _series(parts, n)
        sample = sample.judge(series) if series.size else sample
        if sample.kind in ("series", "ambiguous"):
            length = choices["block"] = _block_length(series, k)
    if automatic and cluster is None:
        choices["rows"] = "independent" if sample.kind == "undecided" else sample.kind

    if labels is None:
        shares, count = length / n, n // length
        units = f"{n} rows" if length == 1 else f"circular blocks of {length} rows"
    else:
        sizes = np.bincount(pd.factorize(labels)[0])
        shares, count = float(sizes @ sizes) / n**2, len(sizes)
        units = f"{count} clusters" + f" by {labels.name}" * (labels.name is not None)
    if count <= k:
        raise InputError(
            f"A bootstrap of {units} is too coarse for the covariance of {k} statistics: it needs "
            f"more than {k} to draw from. Use fewer statistics, or give cov as a matrix."
        )
    rng = generator(seed, "indirect bootstrap")
    resampled = Resampler(data.values, length, labels).statistics(problem, draws, rng)
    if not resampled.varying.any():
        raise InputError(
            "Every resample of the data has the same statistics. Check that statistic computes "
            "them from its argument, or give cov as a matrix."
        )
    rows_df = _rows_df(sample, length)
    found = DataCovariance(
        # The bootstrap understates the variance of a mean by the sum of the units' squared shares.
        matrix=resampled.variance / (1 - shares),
        df=1 / (1 / rows_df + 1 / resampled.df),
        units=units,
        draws=len(resampled.values),
        correction=1 / (1 - shares),
        choices=choices,
    )
    notices = _notices(problem, sample, resampled, units, rows_df)
    return found, list(notices)


def _read_rows(
    data: Data, parts: list[Any], n: int, cluster: Any, length: int | None
) -> tuple[Sample, pd.Series | None]:
    """The kind of rows, by the rules of every family, and any labels of clusters."""
    index = next((labels for part in parts if (labels := index_of(part)) is not None), None)
    source, labels = as_pandas(data.values), None
    if cluster is not None:
        labels = read_column(data.trimmed(cluster), source, index, n, "cluster")
    implied = None
    if length is not None:
        implied = "independent" if length == 1 else "series", f"block={length}"
    values = None if labels is None else labels.to_numpy()
    sample = Sample.read(source, size=n, index=index).declare("auto", values, implied)
    if sample.kind == "panel":
        labels = sample.keys.unit
    if labels is not None and labels.isna().any():
        raise InputError(
            f"{labels.isna().sum()} of {n} rows have no cluster, but they count in the data's "
            "statistics. Give them one, or drop them from the data."
        )
    return sample, labels


def _series(parts: list[Any], n: int) -> Floats:
    """Each numeric column's deviations from its mean, and their sizes, as a matrix (n, m).

    They stand in for the statistics' influence functions, which are unknown. A column that never
    falls or never rises is a key, such as a date, and is left out.
    """
    found = []
    for column in (pd.Series(column) for part in parts for column in columns_of(part)):
        if column.dtype.kind not in "fiub":
            continue
        values = column.astype(float).replace([-np.inf, np.inf], np.nan)
        known = values.dropna()
        if not (known.is_monotonic_increasing or known.is_monotonic_decreasing):
            deviations = (values - known.mean()).fillna(0.0).to_numpy()
            found += [deviations, np.abs(deviations) - np.abs(deviations).mean()]
    varying = [series for series in found if np.ptp(series) > 0]
    return np.array(varying).reshape(-1, n).T


def _block_length(series: Floats, k: int) -> int:
    """The longest of Politis and White's circular lengths."""
    if len(series) < MIN_LENGTH or not series.size:
        return 1
    longest = np.nan_to_num(native_lengths(series.T)[:, 1], nan=1.0).max()
    return max(min(math.ceil(longest), len(series) // (_BLOCKS_PER_STATISTIC * k)), 1)


def _rows_df(sample: Sample, length: int) -> float:
    """The degrees of freedom of a mean's variance, however many resamples there are."""
    if sample.kind in ("clusters", "panel"):
        rows = rows_of(sample)
        return float(rows.df_of_mean if isinstance(rows, ClusteredRows) else rows.df)
    return rows_of(replace(sample, kind="series"), length).df - 1


def _notices(
    problem: Problem, sample: Sample, resampled: Spread, units: str, rows_df: float
) -> Iterator[MomentlabWarning]:
    if sample.kind == "ambiguous":
        yield DataWarning(
            "Neighbouring rows of the table are related, so it is sorted or an undated series. "
            f"The bootstrap drew {units}. Give cluster, block=1 for independent rows, or a block "
            "length for a series."
        )
    if rows_df < FEW_DF:
        yield DataWarning(
            f"The bootstrap of {units} has only {rows_df:.1f} degrees of freedom, so the standard "
            "errors are next to unknown."
        )
    if failed := len(resampled.failures):
        yield DataWarning(
            f"statistic failed on {failed} of {failed + len(resampled.values)} resamples of the "
            f"data ({resampled.failures[0]}). They were left out, so the standard errors may be "
            "too small."
        )
    if (moved := displaced(resampled, problem.observed)).any():
        yield DataWarning(
            f"Resampling {units} shifts {named(problem.statistic_names, moved)} far from the "
            "data's value, so the bootstrap's covariance is unreliable. Put all that statistic "
            "uses in the data, such as regressors and lags, or keep related rows together with "
            "cluster or a longer block."
        )
