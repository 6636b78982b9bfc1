"""The covariance of the data's statistics, when it does not come from the model."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import as_floats
from momentlab.indirect.spread import Spread, Variation
from momentlab.indirect.statistics import matrix_by_name
from momentlab.numerics.algebra import unit_diagonal
from momentlab.sample.frames import as_pandas

# Rounding may leave this much asymmetry, and so negative an eigenvalue, in a correlation matrix.
_ASYMMETRY, _NEGATIVE = 1e-6, -1e-8


@dataclass(frozen=True, eq=False)
class DataCovariance:
    """V, from the user or from a bootstrap.

    Attributes
    ----------
    matrix : (k, k)
    df : float
        Its degrees of freedom. A user's matrix is taken as exact.
    units, draws, correction
        What a bootstrap drew, such as "50 clusters", how often, and the factor for so few units.
    choices : dict
        What the bootstrap chose from the data.
    """

    matrix: Floats
    df: float = math.inf
    units: str = ""
    draws: int = 0
    correction: float = 1.0
    choices: dict[str, Any] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        """The result's ``cov_type``."""
        return "bootstrap" if self.draws else "given"

    def of_gap(self, spread: Spread, paths: int) -> Variation:
        """``V + S / H`` for the weight, scaled so that it is S when V is, as the search assumes."""
        return Variation.of((paths * self.matrix + spread.variance) / (paths + 1))

    def scale(self, spread: Spread) -> Variation:
        """The units of steps and tolerances: the mean of V and S.

        Simulated samples may be far longer or shorter than the data. In these units neither the
        data's noise nor a path's is much above one.
        """
        return Variation.of((self.matrix + spread.variance) / 2)


def read_covariance(cov: Any, names: tuple[str, ...]) -> DataCovariance:
    """Check a user's matrix, and put it in the order of the statistics."""
    k = len(names)
    cov = as_pandas(cov)
    if isinstance(cov, pd.DataFrame) and list(cov.index) == list(range(cov.shape[1])):
        # A table that names only its columns, as polars' do, has its rows in their order.
        cov = cov.set_axis(cov.columns, axis=0)
    matrix = as_floats(matrix_by_name(cov, names, "cov"), "cov")
    if k == 1 and matrix.size == 1:
        matrix = matrix.reshape(1, 1)
    if matrix.shape != (k, k):
        hint = " For standard errors alone, give np.diag(errors**2)." * (matrix.shape == (k,))
        raise InputError(
            f"cov must be the statistics' covariance matrix, of shape ({k}, {k}), not "
            f"{matrix.shape}.{hint}"
        )
    if not np.isfinite(matrix).all() or not matrix.any():
        raise InputError("cov must be finite, and not all zero.")
    if (negative := matrix.diagonal() < 0).any():
        raise InputError(f"cov gives {names[negative.argmax()]} a negative variance. Correct it.")
    correlation = unit_diagonal(matrix)[0]
    asymmetry = np.abs(correlation - correlation.T)
    if asymmetry.max() > _ASYMMETRY:
        i, j = np.unravel_index(asymmetry.argmax(), (k, k))
        raise InputError(
            f"cov must be symmetric, but it has {matrix[i, j]:g} and {matrix[j, i]:g} for "
            f"{names[i]} with {names[j]}. Fill both triangles alike."
        )
    if np.linalg.eigvalsh(correlation)[0] < _NEGATIVE or matrix[matrix.diagonal() == 0].any():
        raise InputError(
            "cov must be positive semi-definite, but it gives some combination of the statistics "
            "a negative variance. Check the covariances, or give them with more digits."
        )
    return DataCovariance((matrix + matrix.T) / 2)
