"""The strength of a linear model's instruments, and Anderson and Rubin's test."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import IdentificationWarning, MomentlabWarning
from momentlab.core.results import TestResult
from momentlab.inference.kernels import KernelRows
from momentlab.inference.rows import Rows
from momentlab.inference.serial import SerialRows
from momentlab.inference.two_way import TwoWayRows
from momentlab.inference.variance import absorption_factor, clusterings
from momentlab.inference.whitening import squared_length
from momentlab.numerics.algebra import column_means, combine, condense
from momentlab.sample.effects import Effects

# Staiger and Stock's rule of thumb for a first-stage F.
WEAK = 10


class Condensed(NamedTuple):
    """A linear model's variables in a few rows that have the cross-products of all.

    ``z`` is upper triangular, so the first rows of ``y`` and ``x`` are what the instruments
    explain, and the rest what they leave.
    """

    y: Floats
    x: Floats
    z: Floats

    @classmethod
    def of(cls, y: Floats, x: Floats, z: Floats, same: Mapping[int, int] | None = None) -> Self:
        """``same`` spares the work for regressors that are known to be these instruments."""
        same, q = same or {}, z.shape[1]
        own = [j for j in range(x.shape[1]) if j not in same]
        triangle = condense(z, *(x[:, j, None] for j in own), y[:, None])
        places = {**same, **{j: q + i for i, j in enumerate(own)}}
        regressors = triangle[:, [places[j] for j in range(x.shape[1])]]
        return cls(triangle[:, -1], regressors, triangle[:, :q])

    @property
    def q(self) -> int:
        """The number of instruments."""
        return int(self.z.shape[1])

    @property
    def endogenous(self) -> Flags:
        """The regressors that are no combination of the instruments."""
        unexplained = np.linalg.norm(self.x[self.q :], axis=0)
        return np.asarray(unexplained > 1e-9 * np.linalg.norm(self.x, axis=0))

    def to_basis(self) -> Floats:
        """The matrix (q, q) that turns the instruments into orthonormal columns."""
        return np.asarray(np.linalg.inv(self.z[: self.q]))


class ReducedForm:
    """The outcome, the endogenous regressors and the excluded instruments, net of the controls.

    Attributes
    ----------
    names : list of str
        Those of the endogenous regressors.
    z : (n, k)
        The excluded instruments, made orthogonal with a mean square of one.
    """

    def __init__(
        self,
        y: Floats,
        x: Floats,
        z: Floats,
        names: Sequence[str],
        rows: Rows,
        effects: Effects | None = None,
        condensed: Condensed | None = None,
    ) -> None:
        small = condensed or Condensed.of(y, x, z)
        endogenous, q = small.endogenous, small.q
        self.names = np.array(names)[endogenous].tolist()
        self.rows, self.controls = rows, int((~endogenous).sum())
        # Rotate the basis of the instruments until its first columns span the controls.
        rotation = np.linalg.qr(small.x[:q, ~endogenous], mode="complete")[0]
        to_controls, to_excluded = np.hsplit(small.to_basis() @ rotation, [self.controls])
        self.z = combine(z, to_excluded * math.sqrt(rows.n))
        explained = np.column_stack([small.y[:q], small.x[:q, endogenous]])
        both = np.vstack([y, x.T[endogenous]]).T
        both -= combine(z, to_controls @ (rotation[:, : self.controls].T @ explained))
        self.y, self.x = both[:, 0], both[:, 1:]
        self._effects = effects

    @property
    def testable(self) -> bool:
        """Whether there are enough independent units to test the instruments jointly."""
        return self.z.shape[1] < self.rows.df

    def first_stage(self) -> pd.DataFrame:
        """The strength of the instruments for each regressor, net of the other endogenous ones."""
        (n, k), m = self.z.shape, len(self.names)
        slopes, table = self.z.T @ self.x / n, []
        left = n - k - self.controls - (0 if self._effects is None else self._effects.count())
        factor = absorption_factor(self.rows, k + self.controls, self._effects)
        for j in range(m):
            # Sanderson and Windmeijer's regression: what two-stage least squares leaves of x_j.
            others = np.arange(m) != j
            x = (
                self.x[:, j]
                - self.x[:, others] @ np.linalg.lstsq(slopes[:, others], slopes[:, j])[0]
            )
            slope = x @ self.z / n
            errors = x - self.z @ slope
            variance = self.rows.mean_variance(self.z * errors[:, None]) * factor
            explained, df = slope @ slope, k - m + 1
            table.append(
                [
                    n * explained / (x @ x),
                    n * explained / df / (errors @ errors / left),
                    squared_length(slope, variance) / df,
                    explained / np.trace(variance) * k / df,
                ]
            )
        return pd.DataFrame(table, self.names, ["partial_r2", "f", "robust_f", "effective_f"])

    def moments(self, values: Floats) -> Floats:
        """The instruments times the residuals that these coefficients leave, (n, k)."""
        return self.z * (self.y - self.x @ values)[:, None]

    def variance(self, moments: Floats) -> tuple[Floats, float]:
        """For rows or clusters: the means' variance and its df, allowing for the controls."""
        rows, effects = self.rows, self._effects
        variance, df = rows.null_variance(moments)
        absorbed = 0 if effects is None else effects.count(clusterings(rows))
        left = rows.n - max(self.controls + absorbed, 1)
        if rows.textbook:
            return variance * rows.n / left, left
        return variance * absorption_factor(rows, self.controls, effects), df

    @property
    def quadratic(self) -> bool:
        """Whether the test's variance is quadratic in the coefficients."""
        serial = isinstance(self.rows, SerialRows) and not self.rows.textbook
        return not (serial or isinstance(self.rows, KernelRows | TwoWayRows))

    def test(self, values: Floats) -> TestResult:
        """Anderson and Rubin's test: that these coefficients' `moments` have mean zero."""
        moments = self.moments(values)
        if isinstance(self.rows, SerialRows) and not self.rows.textbook:
            # Shifting the means towards zero does to the test what a larger variance would.
            shrink = absorption_factor(self.rows, self.controls, self._effects) ** -0.5
            return self.rows.test(moments - (1 - shrink) * column_means(moments))
        variance, df = self.variance(moments)
        return TestResult.wald(squared_length(column_means(moments), variance), len(variance), df)


def weak_regressors(first_stage: pd.DataFrame) -> pd.Series:
    """The regressors whose classical or effective F is low, with the lower of the two."""
    strength = np.fmin(first_stage["f"].to_numpy(), first_stage["effective_f"].to_numpy())
    return pd.Series(strength[strength < WEAK], first_stage.index[strength < WEAK])


def weakness_warnings(first_stage: pd.DataFrame, remedy: str) -> list[MomentlabWarning]:
    """A warning that names the regressors whose instruments are weak, if any."""
    if (weak := weak_regressors(first_stage)).empty:
        return []
    listed = ", ".join(
        f"{name} ({'effective ' * bool(f < first_stage['f'][name])}first-stage F = {f:.3g})"
        for name, f in weak.items()
    )
    return [
        IdentificationWarning(
            f"The instruments are weak for {listed}: below {WEAK}, estimates are biased and "
            f"intervals too short. {remedy}"
        )
    ]
