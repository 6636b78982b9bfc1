"""The two ways to compare estimators when EL and ET do not exist in every sample."""

from collections.abc import Iterator

import pandas as pd

from momentlab.studies.crudu.location import TRUE_MEAN
from momentlab.studies.crudu2010.estimate import BENCHMARKS, WEIGHTED
from momentlab.studies.machinery.experiment import Experiment, Key

COMMON, ALL = "common", "all"


def errors(
    experiment: Experiment, length: int | None, rule: str = "Opt"
) -> Iterator[tuple[Key, pd.DataFrame]]:
    """Errors of the benchmarks, the Opt estimators and, if given, those with blocks of ``length``.

    The last are named ``EL``, ``ET`` and ``EU``, without the length. With ``rule="Max"`` the Max
    estimators take the place and the names of the Opt ones.
    """
    names = {f"{rule}{name}": f"Opt{name}" for name in WEIGHTED}
    names |= {f"{name}_M{length}": name for name in WEIGHTED if length}
    for key, frame in experiment.cells(columns=[*BENCHMARKS, *names]):
        if (length or 0) < key["n"]:
            yield key, frame.rename(columns=names) - TRUE_MEAN


def comparable(frame: pd.DataFrame, samples: str) -> pd.DataFrame:
    """`COMMON`: the samples where every estimator exists. `ALL`: all, with EL and ET adjusted."""
    plain = [name for name in frame if not name.endswith("_adjusted")]
    if samples == COMMON:
        return frame[plain].dropna()
    chosen = [f"{name}_adjusted" if f"{name}_adjusted" in frame else name for name in plain]
    return frame[chosen].set_axis(plain, axis=1)
