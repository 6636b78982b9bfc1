"""The moments of a linear model with instruments: ``z_i (y_i - x_i' theta)``."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import IdentificationError, InputError, named
from momentlab.core.inputs import Columns, as_columns, check_independent
from momentlab.core.parameters import Parameters, read_bounds
from momentlab.inference.influence import Influence, RegressionInfluence, ScaledInfluence
from momentlab.inference.instruments import Condensed, ReducedForm
from momentlab.inference.rows import Rows
from momentlab.inference.sandwich import undetermined
from momentlab.moments.conditions import Conditions
from momentlab.numerics.algebra import combine
from momentlab.sample.sample import Sample


class LinearConditions(Conditions):
    """Instrumental variables. Without instruments, the regressors are their own.

    Attributes
    ----------
    root : (q, q)
        L with ``L' L`` proportional to ``(Z' Z)^-1``, the weight of two-stage least squares.
    endogenous : (p,)
        Which regressors are no combination of the instruments.
    y, x, z
        The variables, net of any absorbed ``effects`` and times the ``roots`` of any weights.
    condensed : Condensed
        The same in a few rows, which serve for all that depends only on cross-products.
    """

    def __init__(self, sample: Sample, bounds: Any) -> None:
        parts = self._terms = sample.terms
        assert parts is not None
        if parts.y.shape[1] != 1:
            raise InputError(
                "The left of the formula must be one numeric column, not "
                f"{', '.join(map(str, parts.y.columns)) or 'none'}."
            )
        self.effects, self._bounds = sample.effects, bounds
        self.roots = None if sample.shares is None else np.sqrt(sample.n * sample.shares)
        y = _prepared(parts.y, sample, "the outcome")
        x = z = _prepared(parts.x, sample, "the regressors")
        if parts.instruments is not None:
            z = _prepared(parts.instruments, sample, "the instruments")
        self.y, self.outcome, self.n = y.values[:, 0].copy(), y.names[0], sample.n
        self._use(x, z)

    def least_squares_with(self, added: Floats) -> "LinearConditions":
        """The regression, with no instruments, on the regressors and further columns."""
        names = (*self.parameters.names, *(f"added{j + 1}" for j in range(added.shape[1])))
        x, regression = Columns(np.hstack([self.x, added]), names, None), copy.copy(self)
        regression._bounds = None
        regression._use(x, x)
        return regression

    def coefficients(self) -> int:
        """Their number, with those that absorbed effects stand for."""
        return self.x.shape[1] + (0 if self.effects is None else self.effects.count())

    def _use(self, x: Columns, z: Columns) -> None:
        """Check the regressors and the instruments, and start at two-stage least squares."""
        self.x, self.z, self.moment_names = x.values, z.values, z.names
        if len(z.names) < len(x.names):
            raise IdentificationError(
                f"There are {len(x.names)} regressors but only {len(z.names)} instruments "
                f"({', '.join(z.names)}). After the bar, list the exogenous regressors too, as in "
                "'y ~ x + w | x + z'. For a fixed effect, use absorb."
            )
        if self.n <= len(z.names) + self.coefficients() - len(x.names):
            raise InputError(
                f"{self.n} observations are too few for {len(z.names)} moments. "
                "Use fewer variables, or more data."
            )
        places = {name: j for j, name in enumerate(z.names)}
        same = {j: places[name] for j, name in enumerate(x.names) if name in places}
        same = {j: i for j, i in same.items() if np.array_equal(self.x[:, j], self.z[:, i])}
        small = self.condensed = Condensed.of(self.y, self.x, self.z, same)
        check_independent(small.x, x.names, "regressor", centre=False)
        if z is not x:
            check_independent(small.z, z.names, "instrument", centre=False)

        explained, lengths = small.x[: small.q], np.linalg.norm(small.x, axis=0)
        self.endogenous = small.endogenous
        unrelated = np.linalg.norm(explained, axis=0) < 1e-9 * lengths
        if loose := undetermined(np.where(unrelated, 0.0, explained), x.names):
            raise IdentificationError(
                f"The instruments do not determine {', '.join(loose)}: the Jacobian Z'X has low "
                "rank. Each endogenous regressor needs an instrument that is related to it."
            )
        two_stage = np.linalg.lstsq(explained / lengths, small.y[: small.q])[0] / lengths
        spread = np.linalg.norm(small.y - small.x @ two_stage)
        if spread <= 1e-13 * np.linalg.norm(small.y):
            raise InputError(
                f"The regressors fit {self.outcome!r} exactly, so there is nothing to estimate. "
                "Check that it varies, and that it is not among them."
            )
        # Scaled by the residuals, so that criteria have no units.
        self.root = small.to_basis().T * (self.n / spread)
        lower, upper = read_bounds(self._bounds, x.names)
        self.parameters = Parameters(x.names, np.clip(two_stage, lower, upper), lower, upper)
        self._mean_jacobian = -small.z.T @ small.x / self.n

    def on(self, sample: Sample) -> "LinearConditions":
        return self if sample.terms is self._terms else LinearConditions(sample, self._bounds)

    def reduced_form(self, rows: Rows) -> ReducedForm:
        """What the first stage and Anderson and Rubin's test are made from."""
        names = self.parameters.names
        return ReducedForm(self.y, self.x, self.z, names, rows, self.effects, self.condensed)

    def influence(self, theta: Floats, response: Floats) -> Influence:
        # The Jacobian is minus Z'X / n.
        return self.influence_through(combine(self.z, -response.T), theta)

    def influence_through(self, pulls: Floats, theta: Floats) -> Influence:
        """That of an estimate whose error is the mean of ``pulls`` (n, p) times the errors."""
        equal = np.full(self.n, 1 / self.n)
        parts = pulls, self.residuals(theta)[:, None], self.x, equal
        return (
            RegressionInfluence(*parts)
            if self.roots is None
            else ScaledInfluence(*parts, self.roots)
        )

    def residuals(self, theta: Floats) -> Floats:
        """``y - X theta``."""
        return self.y - self.x @ theta

    def values(self, theta: Floats) -> Floats:
        return self.z * self.residuals(theta)[:, None]

    def mean(self, theta: Floats) -> Floats:
        small = self.condensed
        return (small.y - small.x @ theta) @ small.z / self.n

    def slopes(self, theta: Floats) -> Iterator[Floats]:
        return (self.z * -column[:, None] for column in self.x.T)

    def jacobian(self, theta: Floats, weights: Floats | None = None) -> Floats:
        return self._mean_jacobian if weights is None else -self.z.T @ (self.x * weights[:, None])

    def derivatives(
        self, theta: Floats, weights: Floats, multiplier: Floats
    ) -> tuple[Floats, Floats]:
        return self.jacobian(theta, weights), self.x * -(self.z @ multiplier)[:, None]

    def require_variation(self, theta: Floats) -> None:
        """Name a moment that is zero but for rounding, which no weight could be given to."""
        squares = self.residuals(theta) ** 2
        sizes = squares.mean() * np.square(self.condensed.z).sum(axis=0)
        vanished = np.array([squares @ column**2 for column in self.z.T]) < 1e-16 * sizes
        if vanished.any():
            raise InputError(
                f"The moment of {self.moment_names[int(vanished.argmax())]!r} is zero in every "
                "row, as for a dummy that marks one observation. Drop that observation and the "
                "dummy, or use the method onestep."
            )


def _prepared(part: pd.DataFrame, sample: Sample, role: str) -> Columns:
    """A formula's part on the rows in use, net of absorbed effects and scaled for weights."""
    effects, shares = sample.effects, sample.shares
    if effects is not None:
        part = part.drop(columns="Intercept", errors="ignore")
        if part.columns.empty:
            raise InputError("The absorbed effects hold the intercept, so name some regressor.")
    columns = as_columns(sample.take(part), role, order="F")
    values = columns.values
    if effects is not None:
        values = effects.removed_from(values, shares)
        if (lost := values.std(axis=0) <= 1e-8 * columns.values.std(axis=0)).any():
            raise InputError(
                f"The effects of {' and '.join(effects.names)} leave no variation in "
                f"{named(columns.names, lost)}. Leave it out, or absorb fewer."
            )
    if shares is not None:
        values = values * np.sqrt(sample.n * shares)[:, None]
    return columns._replace(values=values)
