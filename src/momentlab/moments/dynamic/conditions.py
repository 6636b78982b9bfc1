"""The moments ``Z_i' (y_i - X_i theta)``, with a row for each unit."""

from collections.abc import Iterator

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.parameters import Parameters
from momentlab.moments.conditions import Conditions
from momentlab.moments.dynamic.equations import Equations
from momentlab.moments.dynamic.instruments import Instruments
from momentlab.sample.sample import Sample


class PanelConditions(Conditions):
    """A dynamic panel's equations, with some or all of their instruments."""

    def __init__(self, equations: Equations, instruments: Instruments) -> None:
        self.equations, self.instruments = equations, instruments
        self.moment_names = tuple(column.name for column in instruments.columns)
        self.n = equations.y.shape[1]
        unbounded = np.full(len(equations.names), np.inf)
        self.parameters = Parameters(
            equations.names, np.zeros(len(unbounded)), -unbounded, unbounded
        )
        equal = np.full(self.n, 1 / self.n)
        self._mean_at_zero = instruments.total(equations.y[None], equal)[:, 0]
        self._mean_jacobian = -instruments.total(equations.x, equal)

    def on(self, sample: Sample) -> "PanelConditions":
        return self

    def values(self, theta: Floats) -> Floats:
        return self.instruments.by_unit(self.equations.residuals(theta))

    def mean(self, theta: Floats) -> Floats:
        return self._mean_at_zero + self._mean_jacobian @ theta

    def slopes(self, theta: Floats) -> Iterator[Floats]:
        return (self.instruments.by_unit(-x) for x in self.equations.x)

    def jacobian(self, theta: Floats, weights: Floats | None = None) -> Floats:
        if weights is None:
            return self._mean_jacobian
        return -self.instruments.total(self.equations.x, weights)

    def derivatives(
        self, theta: Floats, weights: Floats, multiplier: Floats
    ) -> tuple[Floats, Floats]:
        combined = self.instruments.combined(multiplier)
        return self.jacobian(theta, weights), -np.einsum("pen,en->np", self.equations.x, combined)
