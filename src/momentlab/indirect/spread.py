"""How the statistics vary from sample to sample, and the weights that follow from it.

A weight W is held as a root A, with ``W = A'A``. A statistic that is left out has a zero column.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, cast

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import EstimationError, InputError
from momentlab.core.inputs import as_floats, check_choice
from momentlab.indirect.simulations import Simulations, Stream
from momentlab.indirect.statistics import matrix_by_name
from momentlab.numerics.algebra import unit_diagonal

Weight = Literal["efficient", "diagonal", "identity"]

# A statistic is constant if its range is below the first share of its size. It is collinear if its
# residual on the earlier statistics is below the second share of its standard deviation.
_CONSTANT, _COLLINEAR = 1e-13, 1e-6
# A covariance matrix has half the digits of the samples, so it needs a looser tolerance.
_COLLINEAR_IN_MATRIX = 1e-5
# If simulated lengths are random, the data's counts as one of them within this many sd.
_USUAL_LENGTHS = 4


@dataclass(frozen=True)
class Variation:
    """A covariance matrix of the statistics.

    Attributes
    ----------
    variance : (k, k)
    varying : (k,)
        Which statistics are not constant.
    independent : (k,)
        Which are neither constant nor a linear function of earlier ones.
    """

    variance: Floats
    varying: Flags
    independent: Flags

    @staticmethod
    def of(variance: Floats) -> "Variation":
        rest, kept = unit_diagonal(variance)[0], np.zeros(len(variance), dtype=bool)
        for j in range(len(kept)):
            if rest[j, j] > _COLLINEAR_IN_MATRIX**2:
                kept[j], rest = True, rest - np.outer(rest[j], rest[j]) / rest[j, j]
        return Variation(variance, variance.diagonal() > 0, kept)

    @property
    def sd(self) -> Floats:
        """Each statistic's standard deviation."""
        return np.sqrt(self.variance.diagonal())

    @cached_property
    def whitener(self) -> Floats:
        """The efficient root: it makes the statistics uncorrelated, with unit variances."""
        block = np.ix_(self.independent, self.independent)
        correlation, scale = unit_diagonal(self.variance[block])
        root = np.zeros_like(self.variance)
        root[block] = np.linalg.inv(np.linalg.cholesky(correlation)) / scale
        return root

    def root(self, weight: Weight | Floats) -> Floats:
        """The root of a weight, scaled so that weighted statistics have variance one on average."""
        if not isinstance(weight, str):
            root = weight * self.varying
        elif weight == "identity":
            root = np.diag(self.varying * 1.0)
        elif weight == "diagonal":
            root = np.diag(1 / np.where(self.varying, self.sd, np.inf))
        else:
            return self.whitener
        total = np.trace(root @ self.variance @ root.T)
        return root * np.sqrt(self.varying.sum() / total) if total > 0 else root

    def standardiser(self, root: Floats) -> Floats:
        """`whitener`, less any directions that a singular weight with this ``root`` ignores."""
        white = root @ self.variance @ self.whitener.T
        lengths = np.linalg.norm(white, axis=1, keepdims=True)
        white /= np.where(lengths > 0, lengths, 1.0)
        return np.linalg.pinv(white, rtol=1e-12) @ white @ self.whitener


@dataclass(frozen=True)
class Spread(Variation):
    """The variation over independent simulations at one point, or over resamples.

    Attributes
    ----------
    values : (draws, k)
        The statistics of the samples that succeeded.
    shapes : list of tuple
        Their shapes.
    failures : list of str
        Why each of the others failed.
    """

    values: Floats
    shapes: list[tuple[int, ...]]
    failures: list[str]

    @classmethod
    def simulate(cls, runs: Simulations, theta: Floats, count: int, stream: Stream) -> "Spread":
        outcomes = runs.outcomes(theta[None], count, stream)
        good = [outcome for outcome in outcomes if not outcome.failure]
        failures = [outcome.failure for outcome in outcomes if outcome.failure]
        if len(good) < max(count / 4, 2):
            raise EstimationError(
                f"{len(failures)} of {count} simulations failed at {runs.problem.describe(theta)}: "
                f"{failures[0]}. Set bounds that keep the search where the simulator works, or "
                "start elsewhere."
            )
        return cls.of_samples(np.array([o.values for o in good]), [o.shape for o in good], failures)

    @classmethod
    def of_samples(
        cls, values: Floats, shapes: list[tuple[int, ...]], failures: list[str]
    ) -> "Spread":
        df, centred = len(values) - 1, values - values.mean(axis=0)
        varying = np.ptp(values, axis=0) > _CONSTANT * np.abs(values).max(axis=0)
        centred[:, ~varying] = 0.0
        variance = centred.T @ centred / df
        rest = centred / np.where(variance.diagonal() > 0, np.sqrt(variance.diagonal()), np.inf)
        kept = np.zeros(len(variance), dtype=bool)
        for j in range(len(kept)):
            if (length := np.linalg.norm(rest[:, j])) > _COLLINEAR * np.sqrt(df):
                kept[j], unit = True, rest[:, j] / length
                rest -= np.outer(unit, unit @ rest)
        return cls(variance, varying, kept, values, shapes, failures)

    @property
    def df(self) -> int:
        """The degrees of freedom of `variance`."""
        return len(self.values) - 1

    def length_ratio(self, shape: tuple[int, ...]) -> float:
        """How many times as long the simulated samples are as data of this ``shape``."""
        if not shape or not all(self.shapes):
            return 1.0
        lengths = np.array([simulated[0] for simulated in self.shapes])
        if abs(lengths.mean() - shape[0]) <= _USUAL_LENGTHS * lengths.std():
            return 1.0
        return float(lengths.mean() / shape[0])


def read_weight(weight: Any, names: tuple[str, ...]) -> Weight | Floats:
    """A weight's name, or the root of a user's matrix."""
    if isinstance(weight, str):
        check_choice(weight, "weight", ("efficient", "diagonal", "identity"))
        return cast(Weight, weight)
    matrix, k = as_floats(matrix_by_name(weight, names, "weight"), "weight"), len(names)
    if matrix.shape == (k, k) and np.isfinite(matrix).all() and matrix.any():
        scaled, scale = unit_diagonal(matrix)
        values, vectors = np.linalg.eigh(scaled)
        if np.allclose(scaled, scaled.T, atol=1e-6) and values[0] > -1e-8 * values[-1]:
            return (vectors * np.sqrt(np.where(values > 1e-13 * values[-1], values, 0))).T * scale
    raise InputError(
        "weight must be efficient, diagonal or identity, or a symmetric, positive semi-definite "
        f"matrix of shape ({k}, {k})."
    )
