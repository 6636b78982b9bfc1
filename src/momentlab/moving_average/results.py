"""The result of fitting a moving average."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.core.inputs import check_integer, check_number
from momentlab.core.results import TestResult
from momentlab.inference.wald import WaldResults
from momentlab.moving_average import prediction, volatility
from momentlab.moving_average.autoregression import implied_products, regress
from momentlab.moving_average.estimation import Estimates
from momentlab.moving_average.explanation import explanation
from momentlab.moving_average.intervals import Interval, check_interval, intervals
from momentlab.moving_average.likelihood import log_likelihood
from momentlab.moving_average.plot import draw
from momentlab.moving_average.polynomial import responses
from momentlab.moving_average.residuals import Residuals
from momentlab.moving_average.settings import DISTANCES, METHODS, SIMULATED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_STEPS = 100_000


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

    Examples
    --------
    >>> import numpy as np, momentlab as ml
    >>> e = np.random.default_rng(2).normal(size=201)
    >>> model = ml.MovingAverage(e[1:] + 0.5 * e[:-1])
    >>> fit = model.fit("ml")
    >>> fit.test.df, fit.near_boundary, len(fit.resid)
    (11, False, 200)
    """

    test: TestResult
    _columns: tuple[str, ...]
    _labels: pd.Index
    _data: Floats
    _estimates: Estimates
    _seed: int
    _automatic_lags: bool
    # Whether the residuals' volatility clusters significantly.
    _clustered: bool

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
        estimates = self._estimates
        standard = log_likelihood(estimates.theta, estimates.root, estimates.deviations)[0]
        return float(standard - self.nobs * np.linalg.slogdet(estimates.samples.scale[0])[1])

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``-2 log L + 2 m`` for the m entries of `params`. Lower is better."""
        return -2 * self.log_likelihood + 2 * len(self._names)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, ``-2 log L + m log T``. Lower is better."""
        return -2 * self.log_likelihood + math.log(self.nobs) * len(self._names)

    @property
    def resid(self) -> pd.Series | pd.DataFrame:
        """The estimated innovations, as R's ``arima`` gives them, with a column for each series.

        They are the errors of predicting each observation from those before it. The first few are
        scaled down, since little precedes them, so that all have the variance ``sigma2``.
        """
        return self._by_date(self._innovations())

    def residuals(self) -> pd.Series | pd.DataFrame:
        """`resid`, under R's name."""
        return self.resid

    @property
    def fittedvalues(self) -> pd.Series | pd.DataFrame:
        """The data less `resid`: after the first few dates, the predictions one step ahead."""
        return self._by_date(self._data - self._innovations())

    def _innovations(self) -> Floats:
        estimates = self._estimates
        residuals = Residuals(estimates.theta, estimates.root, estimates.deviations)
        return (estimates.samples.scale @ residuals.innovations)[0].T

    def _by_date(self, values: Floats) -> pd.Series | pd.DataFrame:
        frame = pd.DataFrame(values, self._labels.copy(), list(self._columns))
        return frame.iloc[:, 0] if len(self._columns) == 1 else frame

    def forecast(self, steps: int = 1, alpha: float = 0.05) -> pd.DataFrame:
        """Forecast the observations after the sample.

        As in R's ``predict``, the intervals take the estimates as true and the innovations as
        normal. Beyond ``q`` steps the forecast is the mean.

        Parameters
        ----------
        steps : int
            How many periods ahead.
        alpha : float
            The intervals have coverage ``1 - alpha``.

        Returns
        -------
        DataFrame
            A row for each step, and the columns ``forecast``, ``std_error``, ``lower`` and
            ``upper``. For several series, each of those has a column for each series. Evenly
            spaced dates or numbers in the data's index are continued.

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> e = np.random.default_rng(2).normal(size=201)
        >>> fit = ml.MovingAverage(e[1:] + 0.5 * e[:-1], mean=0, variance=1).fit("ml")
        >>> fit.forecast(2)["std_error"].round(1).to_dict()
        {200: 1.0, 201: 1.1}
        """
        steps = check_integer(steps, "steps", 1, MAX_STEPS)
        quantile = special.ndtri(1 - check_number(alpha, "alpha", 0, 1) / 2)
        mean, theta, variance = self._estimates.original()
        deviations, errors = prediction.forecast(
            theta, variance, (self._data - mean).T[None], steps
        )
        centre, half = mean + deviations, quantile * errors
        statistics = ["forecast", "std_error", "lower", "upper"]
        several = pd.MultiIndex.from_product([statistics, self._columns])
        return pd.DataFrame(
            np.hstack([centre, errors, centre - half, centre + half]),
            prediction.following(self._labels, steps),
            statistics if len(self._columns) == 1 else several,
        )

    @property
    def autoregression(self) -> pd.DataFrame:
        """The auxiliary slopes: ``observed`` in the data, and ``fitted`` by the model."""
        estimates, samples = self._estimates, self._estimates.samples
        k, scale, root = samples.process.k, samples.scale[0], estimates.root
        if estimates.distance is not None:
            fitted = estimates.distance.fitted_slopes(estimates.theta, root)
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

    def conf_int(self, alpha: float = 0.05, *, method: Interval = "auto") -> pd.DataFrame:
        """Confidence intervals for the parameters. Each holds its estimate.

        Parameters
        ----------
        alpha : float
            The intervals have coverage ``1 - alpha``.
        method : {"auto", "wald", "inverted"}
            "wald" is the estimate plus and minus a t quantile times its standard error.
            "inverted" is the same, but gives the coefficient of an MA(1) of one series the values
            that a simulated test accepts, which holds on and near the unit circle too. "auto"
            allows for the skewness of ``sigma2``. Where a root may be near the circle, it inverts
            tests: that simulated one where it can, and the restricted likelihood ratio for other
            coefficients and for the mean.

        Returns
        -------
        DataFrame
            A row for each parameter, and the columns ``lower`` and ``upper``.

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> e = np.random.default_rng(2).normal(size=201)
        >>> ml.MovingAverage(e[1:] + 0.5 * e[:-1]).fit().conf_int().loc["ma.L1"].round(1).tolist()
        [0.2, 0.5]
        """
        alpha = check_interval(self._estimates.samples.process, alpha, method)
        wald = super().conf_int(alpha)
        ends = intervals(self._estimates, wald.to_numpy()[None], alpha, method)[0]
        return pd.DataFrame(ends, wald.index, wald.columns)

    def plot(self) -> "Figure":
        """The criterion around the estimate, and the fitted against the observed slopes.

        Returns
        -------
        matplotlib.figure.Figure
        """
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
            ("AIC", self.aic),
            ("BIC", self.bic),
            ("Largest inverse root", self.spectral_radius),
            ("Over-identification", self.test),
            ("Standard errors", self.cov_type),
        ]

    def _notes(self) -> list[str]:
        notes = []
        if len(self._columns) > 1:
            notes.append("ma.L1.a.b is the effect on a of the last innovation in b.")
        if self._estimates.maybe_near_boundary[0]:
            notes.append("The intervals invert tests, since a root may be near the unit circle.")
            if self._estimates.samples.process.first_order:
                notes.append("The interval for ma.L1 inverts a simulated test.")
        return notes

    def _explanation(self) -> list[str]:
        return explanation(
            self._estimates,
            self._columns,
            self.test,
            seed=self._seed,
            automatic_lags=self._automatic_lags,
            cosines=self._choices().get("cosines", 0),
        )

    def _choices(self) -> dict[str, Any]:
        estimates = self._estimates
        choices: dict[str, Any] = {"lags": self.lags} if self._automatic_lags else {}
        choices["inverted_intervals"] = bool(estimates.maybe_near_boundary[0])
        # Clustering matters only for the robust standard error of an estimated variance.
        if estimates.options.robust and estimates.samples.process.variances:
            choices["volatility_clusters"] = self._clustered
            if self._clustered:
                choices["cosines"] = volatility.cosine_count(self.nobs)
        return choices

    def _details(self) -> dict[str, Any]:
        names = ("order", "lags", "log_likelihood", "spectral_radius", "on_boundary")
        more = ("near_boundary", "test", "aic", "bic")
        return {name: getattr(self, name) for name in names + more}
