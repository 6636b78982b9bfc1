"""The moments of a linear model with instruments: ``z_i (y_i - x_i' theta)``."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import IdentificationError, InputError
from momentlab.core.inputs import as_columns, check_independent
from momentlab.core.parameters import Parameters, read_bounds
from momentlab.inference.influence import Influence, RegressionInfluence
from momentlab.inference.instruments import ReducedForm, endogenous_columns
from momentlab.inference.rows import Rows
from momentlab.inference.sandwich import undetermined
from momentlab.moments.conditions import Conditions
from momentlab.sample.sample import Sample


class LinearConditions(Conditions):
    """Instrumental variables. Without instruments, the regressors are their own.

    Attributes
    ----------
    root : (q, q)
        L with ``L' L`` proportional to ``(Z' Z)^-1``, the weight of two-stage least squares.
    endogenous : (p,)
        Which regressors are no combination of the instruments.
    """

    def __init__(self, sample: Sample, bounds: Any) -> None:
        parts = self._terms = sample.terms
        assert parts is not None
        if parts.y.shape[1] != 1:
            raise InputError(
                "The left of the formula must be one numeric column, not "
                f"{', '.join(map(str, parts.y.columns)) or 'none'}."
            )
        y = as_columns(sample.take(parts.y), "the outcome")
        x = z = as_columns(sample.take(parts.x), "the regressors")
        if parts.instruments is not None:
            z = as_columns(sample.take(parts.instruments), "the instruments")
        self.y, self.x, self.z = y.values[:, 0].copy(), x.values, z.values
        self.outcome, self.moment_names = y.names[0], z.names
        self.n = len(self.y)
        if len(z.names) < len(x.names):
            raise IdentificationError(
                f"There are {len(x.names)} regressors but only {len(z.names)} instruments "
                f"({', '.join(z.names)}). After the bar, list the exogenous regressors too, as in "
                "'y ~ x + w | x + z'. A fixed effect is a term such as C(firm), before the bar."
            )
        if self.n <= len(z.names):
            raise InputError(
                f"{self.n} observations are too few for {len(z.names)} moments. "
                "Use fewer variables, or more data."
            )
        check_independent(self.x, x.names, "regressor", centre=False)
        if z is not x:
            check_independent(self.z, z.names, "instrument", centre=False)

        basis, triangle = np.linalg.qr(self.z)
        explained, lengths = basis.T @ self.x, np.linalg.norm(self.x, axis=0)
        self.endogenous = endogenous_columns(self.x, basis)
        unrelated = np.linalg.norm(explained, axis=0) < 1e-9 * lengths
        if loose := undetermined(np.where(unrelated, 0.0, explained), x.names):
            raise IdentificationError(
                f"The instruments do not determine {', '.join(loose)}: the Jacobian Z'X has low "
                "rank. Each endogenous regressor needs an instrument that is related to it."
            )
        two_stage = np.linalg.lstsq(explained / lengths, basis.T @ self.y)[0] / lengths
        spread = np.linalg.norm(self.residuals(two_stage))
        if spread <= 1e-13 * np.linalg.norm(self.y):
            raise InputError(
                f"The regressors fit {self.outcome!r} exactly, so there is nothing to estimate. "
                "Check that it varies, and that it is not among them."
            )
        # Scaled by the residuals, so that criteria have no units.
        self.root = np.linalg.inv(triangle).T * (self.n / spread)
        lower, upper = read_bounds(bounds, x.names)
        self.parameters = Parameters(x.names, np.clip(two_stage, lower, upper), lower, upper)
        self._bounds = bounds
        self._mean_jacobian = -self.z.T @ self.x / self.n

    def on(self, sample: Sample) -> "LinearConditions":
        return self if sample.terms is self._terms else LinearConditions(sample, self._bounds)

    def reduced_form(self, rows: Rows) -> ReducedForm:
        """What the first stage and Anderson and Rubin's test are made from."""
        return ReducedForm(self.y, self.x, self.z, self.parameters.names, rows)

    def influence(self, theta: Floats, response: Floats) -> Influence:
        # The Jacobian is minus Z'X / n.
        pulls, equal = -self.z @ response.T, np.full(self.n, 1 / self.n)
        return RegressionInfluence(pulls, self.residuals(theta)[:, None], self.x, equal)

    def residuals(self, theta: Floats) -> Floats:
        """``y - X theta``."""
        return self.y - self.x @ theta

    def values(self, theta: Floats) -> Floats:
        return self.z * self.residuals(theta)[:, None]

    def mean(self, theta: Floats) -> Floats:
        return self.residuals(theta) @ self.z / self.n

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
        vanished = squares @ self.z**2 < 1e-16 * squares.mean() * (self.z**2).sum(axis=0)
        if vanished.any():
            raise InputError(
                f"The moment of {self.moment_names[int(vanished.argmax())]!r} is zero in every "
                "row, as for a dummy that marks one observation. Drop that observation and the "
                "dummy, or use the method onestep."
            )
