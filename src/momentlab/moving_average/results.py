"""The result of fitting a moving average."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from momentlab.core.results import TestResult
from momentlab.inference.wald import WaldResults
from momentlab.moving_average.autoregression import implied_products, regress
from momentlab.moving_average.distance import Distance
from momentlab.moving_average.estimation import Estimates
from momentlab.moving_average.intervals import inverted_interval, inverts
from momentlab.moving_average.likelihood import Likelihood
from momentlab.moving_average.polynomial import responses
from momentlab.moving_average.settings import DISTANCES, METHODS, SIMULATED

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MovingAverageResults(WaldResults):
    """A fitted moving average.

    One series has parameters ``const``, ``ma.L1``, ... and ``sigma2``. Several have
    ``const.a``, ``ma.L1.a.b`` (the effect on ``a`` of ``b``'s last innovation) and the lower
    triangle ``sigma2.b.a``. A mean or variance given as known is not listed.

    Attributes
    ----------
    test : TestResult
        Whether the data's autoregression is one that the model can produce, on
        ``k^2 (p - q)`` degrees of freedom.
    """

    test: TestResult
    _columns: tuple[str, ...]
    _estimates: Estimates
    _seed: int

    @property
    def order(self) -> int:
        """``q``, the order of the moving average."""
        return self._estimates.samples.process.order

    @property
    def lags(self) -> int:
        """``p``, the order of the auxiliary autoregression."""
        return self._estimates.options.lags

    @property
    def spectral_radius(self) -> float:
        """The largest modulus among the inverse roots: below one for an invertible model."""
        return float(self._estimates.radius[0])

    @property
    def on_boundary(self) -> bool:
        """Whether a root is on the unit circle or, by a closed formula, past it."""
        return bool(self._estimates.on_boundary[0])

    @property
    def near_boundary(self) -> bool:
        """Whether the estimate is on the boundary, or too near it for its standard errors."""
        return bool(self._estimates.near_boundary[0])

    @property
    def log_likelihood(self) -> float:
        """The exact Gaussian log-likelihood at the estimates, whatever the method."""
        estimates, samples = self._estimates, self._estimates.samples
        likelihood = Likelihood(samples.process, samples.series - estimates.mean[:, :, None])
        root = estimates.root
        return float(likelihood.log_likelihood(estimates.theta, root, samples.scale)[0])

    @property
    def autoregression(self) -> pd.DataFrame:
        """The auxiliary slopes: ``observed`` in the data, and ``fitted`` by the model."""
        estimates, samples = self._estimates, self._estimates.samples
        k, scale, root = samples.process.k, samples.scale[0], estimates.root
        if isinstance(estimates.criterion, Distance):
            fitted = estimates.criterion.fitted_slopes(estimates.theta, root)
        else:
            fitted = regress(implied_products(responses(estimates.theta, root), self.lags), k)[0]
        pairs = [f".{a}.{b}" * (k > 1) for a in self._columns for b in self._columns]
        return pd.DataFrame(
            {
                name: (scale @ slopes.reshape(-1, k, k).mT @ np.linalg.inv(scale)).ravel()
                for name, slopes in (("observed", samples.slopes), ("fitted", fitted))
            },
            index=[f"ar.L{lag + 1}{pair}" for lag in range(self.lags) for pair in pairs],
        )

    def _inverts(self, method: str) -> bool:
        estimates = self._estimates
        return bool(inverts(method, estimates.samples.process, estimates.skewed)[0])

    def conf_int(self, alpha: float = 0.05, *, method: str = "auto") -> pd.DataFrame:
        """Intervals with coverage ``1 - alpha``, in columns ``lower`` and ``upper``.

        Parameters
        ----------
        method : {"auto", "wald", "inverted"}
            "wald" is the estimate plus and minus a multiple of its standard error. "inverted"
            gives the coefficient of a univariate MA(1) the values that a simulated test
            accepts, which holds on and near the unit circle too. The test is the likelihood
            ratio after ml, and otherwise the rise in the efficient als criterion. "auto"
            inverts where it can within ``3 / sqrt(T)`` of the circle, and wherever
            the fit warned of the boundary.
        """
        table = super().conf_int(alpha)
        if self._inverts(method):
            samples = self._estimates.samples
            table.loc["ma.L1"] = inverted_interval(samples, self.method == "ml", alpha)[0]
        return table

    def plot(self) -> "Figure":
        """The criterion around the estimate, and the fitted against the observed slopes."""
        from momentlab.moving_average.plot import draw

        names = [name for name in self._names if name.startswith("ma.L")]
        return draw(self._estimates, names, self.autoregression)

    def _equation(self) -> str:
        process, lags = self._estimates.samples.process, range(1, self.order + 1)
        left = self._columns[0] if process.k == 1 else f"({', '.join(self._columns)})"
        terms = [f"ma.L{lag} e[t-{lag}]" for lag in lags]
        shown = terms if self.order <= 3 else [terms[0], "...", terms[-1]]
        return f"{left}[t] = " + " + ".join(["const", "e[t]", *shown])

    def _title(self) -> str:
        kind = "MA" if len(self._columns) == 1 else "Vector MA"
        return f"{kind}({self.order}) by {METHODS[self.method]}"

    def _facts(self) -> list[tuple[str, Any]]:
        options, process = self._estimates.options, self._estimates.samples.process
        facts: list[tuple[str, Any]] = [("Model", self._equation())]
        for name, known in (("const", process.mean), ("sigma2", process.variance)):
            if known is not None:
                facts.append((f"Known {name}", str(known.squeeze().tolist())))
        facts.append(("Auxiliary lags", self.lags))
        if self.method in DISTANCES:
            facts.append(("Weight", options.weight))
        if self.method in SIMULATED:
            pooled = ", pooled" * options.pooled
            facts.append(("Simulated paths", f"{options.paths}{pooled} (seed {self._seed})"))
        return [
            *facts,
            ("Log-likelihood", self.log_likelihood),
            ("Largest inverse root", self.spectral_radius),
            ("Over-identification", self.test),
        ]

    def _notes(self) -> list[str]:
        notes = []
        if len(self._columns) > 1:
            notes.append("ma.L1.a.b is the effect on a of the last innovation in b.")
        if self._inverts("auto"):
            notes.append("The interval for ma.L1 inverts a simulated test.")
        return notes

    def _details(self) -> dict[str, Any]:
        names = ("order", "lags", "log_likelihood", "spectral_radius", "on_boundary")
        details = {name: getattr(self, name) for name in (*names, "near_boundary", "test")}
        return details | {"conf_int": {name: list(row) for name, row in self.conf_int().iterrows()}}
