"""Regressions: ``m_t = z_t r(y_t, x_t' beta)`` for a generalised residual r."""

import math
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from momentlab.auxiliary.equations import Equations, interpolated_quantiles
from momentlab.core.arrays import Floats
from momentlab.core.errors import EstimationError, IdentificationError, InputError
from momentlab.core.inputs import Columns, check_independent, is_constant
from momentlab.inference.influence import Influence, RegressionInfluence
from momentlab.inference.instruments import ReducedForm
from momentlab.inference.rows import Rows
from momentlab.numerics.roots import Root, newton

Family = Literal["linear", "logit", "poisson", "huber"]
FAMILIES = {
    "linear": "Linear regression",
    "logit": "Logit",
    "poisson": "Poisson regression",
    "huber": "Huber regression",
}
# 95% efficiency at the normal.
_HUBER = 1.345


class Regression(Equations):
    """Works in an orthonormal basis of the regressors, so their units and overlap do not matter."""

    def __init__(
        self,
        y: Columns,
        x: Columns,
        family: str,
        instruments: Columns | None,
        design: Floats | None,
    ) -> None:
        self.title = FAMILIES[family] if instruments is None else "Instrumental variables"
        self.names, self._family, self._y = x.names, family, y.values[:, 0].copy()
        _check_outcome(self._y, y.names[0], family)
        if len(self._y) <= len(x.names):
            raise InputError(
                f"{len(self._y)} observations are too few for {len(x.names)} regressors."
            )
        # Design weights with mean one, as a column. They define the first stage and the scale.
        self._design, n = design, len(self._y)
        self._prior = np.ones((n, 1)) if design is None else n * design[:, None]
        self._x, self._triangle = _basis(x, "regressor", self._prior)
        self._z = self._x if instruments is None else self._fitted(instruments)
        self._instruments = None if instruments is None else instruments.values.copy()
        self._threshold = self._huber_threshold() if family == "huber" else math.inf

    def _fitted(self, instruments: Columns) -> Floats:
        """First-stage fitted values, which make surplus instruments just identify the model."""
        if self._family != "linear":
            raise InputError("Instruments apply to the linear family only.")
        z, _ = _basis(instruments, "instrument", self._prior)
        first_stage = (z * self._prior).T @ self._x / len(z)
        if np.linalg.matrix_rank(first_stage, tol=1e-8) < len(self.names):
            raise IdentificationError(
                f"The instruments ({', '.join(instruments.names)}) do not identify the regressors "
                f"({', '.join(self.names)}). List the exogenous regressors among them too."
            )
        return np.asarray(z @ first_stage)

    def _huber_threshold(self) -> float:
        """Reweight until the unweighted fit and its median absolute residual agree."""
        n, x, y = len(self._y), self._x, self._y
        residuals = y - x @ ((x * self._prior).T @ y / n)
        previous = math.inf
        for _ in range(500):
            median = float(interpolated_quantiles(np.abs(residuals), 0.5, self._design))
            threshold = _HUBER * median / special.ndtri(0.75)
            if threshold <= 1e-12 * np.abs(y).max():
                break
            if abs(threshold - previous) < 1e-10 * threshold:
                return float(threshold)
            damping = threshold / np.maximum(np.abs(residuals), threshold)
            weighted = x * self._prior * damping[:, None]
            residuals = residuals - x @ np.linalg.solve(weighted.T @ x, weighted.T @ residuals)
            previous = threshold
        raise EstimationError(
            "Huber regression has no stable scale, as when half the observations fit exactly. "
            "Use the linear family."
        )

    def _residuals(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The generalised residual, and minus its derivative in the index."""
        index = self._x @ coordinates
        if self._family == "logit":
            chance, rest = special.expit(index), special.expit(-index)
            return self._y * rest - (1 - self._y) * chance, chance * rest
        if self._family == "poisson":
            rate = np.exp(index)
            return self._y - rate, rate
        error = self._y - index
        return np.clip(error, -self._threshold, self._threshold), 1.0 * (
            abs(error) < self._threshold
        )

    def _moments(self, coordinates: Floats) -> Floats:
        return self._z * self._residuals(coordinates)[0][:, None]

    def _jacobian(self, coordinates: Floats, weights: Floats) -> Floats:
        return -(self._z * (weights * self._residuals(coordinates)[1])[:, None]).T @ self._x

    def moments(self, params: Floats) -> Floats:
        return self._moments(self._triangle @ params)

    def residuals(self, params: Floats) -> Floats:
        coordinates = self._triangle @ params
        if self._family == "huber":
            return self._y - self._x @ coordinates
        return self._residuals(coordinates)[0]

    def influence(self, params: Floats, weights: Floats) -> Influence:
        coordinates = self._triangle @ params
        inverse = np.linalg.inv(self._jacobian(coordinates, weights))
        pulls = -self._z @ np.linalg.solve(self._triangle, inverse).T
        residuals, slopes = (part[:, None] for part in self._residuals(coordinates))
        # A count's or a share's variance is its slope. CR2 wants residuals of equal variance.
        spread = np.sqrt(slopes + 1e-100) if self._family in ("logit", "poisson") else 1.0
        regressors = self._x @ self._triangle * (slopes / spread)
        return RegressionInfluence(pulls * spread, residuals / spread, regressors, weights)

    def first_stage(self, rows: Rows) -> pd.DataFrame | None:
        """The strength of the instruments, if some regressor needs them."""
        if self._instruments is None:
            return None
        parts = self._y[:, None], self._x @ self._triangle, self._instruments
        y, x, z = (part * np.sqrt(self._prior) for part in parts)
        form = ReducedForm(y[:, 0], x, z, self.names, rows)
        return form.first_stage() if form.names else None

    def solve(self, weights: Floats, target: Floats, start: Floats | None) -> Root:
        if self._family == "linear":
            weighted = self._z * weights[:, None]
            jacobian = weighted.T @ self._x
            self._check_rank(jacobian)
            root = Root(np.linalg.solve(jacobian, weighted.T @ self._y - target))
        else:
            first = self._start() if start is None else self._triangle @ start
            root = newton(
                self._moments, lambda c: self._jacobian(c, weights), weights, target, first
            )
            # A logit's curvature has no units, so it can be too small as well as too uneven.
            floor = 1e-12 if self._family == "logit" else 0.0
            self._check_rank(self._jacobian(root.params, weights), floor)
        return root._replace(params=np.linalg.solve(self._triangle, root.params))

    def _start(self) -> Floats:
        y = self._y
        if self._family == "logit":
            return np.zeros(len(self.names))
        index = np.log((y + y.mean()) / 2) if self._family == "poisson" else y
        return np.asarray((self._x * self._prior).T @ index / len(y))

    def _check_rank(self, jacobian: Floats, floor: float = 0.0) -> None:
        sizes = np.linalg.svdvals(np.nan_to_num(jacobian, posinf=0, neginf=0))
        if sizes[-1] <= max(1e-12 * sizes[0], floor):
            raise EstimationError(
                f"{self.title} has no finite estimate: some regressors predict the outcome "
                "perfectly, or vary only where the weights are zero. Remove them."
            )


def _basis(columns: Columns, what: str, prior: Floats) -> tuple[Floats, Floats]:
    """Columns that are orthonormal under ``prior``, and the triangle that maps them back."""
    check_independent(columns.values, columns.names, what, centre=False)
    q, r = np.linalg.qr(columns.values * np.sqrt(prior))
    return q * np.sqrt(len(q) / prior), r / math.sqrt(len(q))


def _check_outcome(y: Floats, name: str, family: str) -> None:
    if is_constant(y):
        raise InputError(f"The outcome {name!r} is constant, so there is nothing to explain.")
    if family == "logit" and not 0 <= y.min() <= y.max() <= 1:
        raise InputError(f"A logit's outcome lies from 0 to 1, but {name!r} does not. Recode it.")
    if family == "poisson" and y.min() < 0:
        raise InputError(f"A Poisson outcome is never negative, but {name!r} is. Check its coding.")
