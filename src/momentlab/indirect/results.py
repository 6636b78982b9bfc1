"""The result of indirect inference."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.plotting import BLUE, GREY, drawing
from momentlab.core.results import TestResult
from momentlab.core.summary import Summary
from momentlab.indirect.data_covariance import DataCovariance
from momentlab.inference.wald import WaldResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WEIGHTS = {
    "efficient": "the inverse of the statistics' covariance over {draws} samples simulated at a "
    "first estimate",
    "diagonal": "diagonal, with the inverses of the statistics' variances over {draws} samples "
    "simulated at a first estimate",
    "identity": "the identity",
    "given": "supplied by us",
}
_WEIGHTS_FROM_DATA = _WEIGHTS | {
    "efficient": "the inverse of the covariance of the data's statistics plus the simulation "
    "error, from {draws} samples simulated at a first estimate",
    "diagonal": "diagonal, with the inverses of the variances of the data's statistics plus the "
    "simulation error, from {draws} samples simulated at a first estimate",
}


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IndirectInferenceResults(WaldResults):
    """A model fitted by indirect inference.

    It holds neither the simulator nor the data, so it can always be pickled. ``nobs`` is zero if
    there are no data, or they are of a kind that has no length.

    Attributes
    ----------
    cov_type : str
        The source of `statistics_cov`: "simulated", "given" or "bootstrap".
    test : TestResult
        Whether the model can produce the observed statistics, on k - p degrees of freedom. It is
        `f_test`, and holds for every weight. With k = p its p-value is NaN.
    j_test : TestResult
        Hansen's J, with its chi-square distribution, which takes the estimated variance as exact.
    weight : str
        "efficient", "diagonal", "identity", or "given" for a matrix.
    paths, draws, seed : int
        The options of the fit.
    calls, failed_calls : int
        How often the simulator ran, and how often it or the statistic failed.
    smooth : bool
        Whether the statistics are smooth in the parameters. If not, derivatives took wide steps.
    on_boundary : bool
        Whether an estimate is on one of its bounds.
    """

    test: TestResult
    j_test: TestResult
    weight: str
    paths: int
    draws: int
    seed: int
    calls: int
    failed_calls: int
    smooth: bool
    on_boundary: bool
    _statistic_names: tuple[str, ...]
    _observed: Floats
    _fitted: Floats
    _gap_errors: Floats
    _gap_tvalues: Floats
    _jacobian: Floats
    _sensitivity: Floats
    _jacobian_paths: int
    _successful_paths: int
    _length_ratio: float
    _starts: int
    _other_start: Floats | None
    _first_failure: str
    _statistics_cov: Floats
    _data_cov: DataCovariance | None = None
    _weight_factor: float = 1.0
    _fixed: tuple[tuple[str, float], ...] = ()

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held fixed. `params` has only the others."""
        return dict(self._fixed)

    @property
    def statistics_cov(self) -> pd.DataFrame:
        """The covariance (k, k) of the data's statistics that was used, before simulation error."""
        index = self._statistic_index
        return pd.DataFrame(self._statistics_cov, index, index, copy=True)

    @property
    def _statistic_index(self) -> pd.Index:
        return pd.Index(list(self._statistic_names), name="statistic")

    @property
    def statistics(self) -> pd.DataFrame:
        """Each statistic's ``observed`` and ``fitted`` value, and how far apart they are.

        ``std_error`` is the standard deviation of their difference at the true parameters.
        ``tvalue`` is observed less fitted over the smaller one that remains after fitting. It is
        about standard normal if the model holds, and NaN where the fit is exact by construction.
        """
        columns = {
            "observed": self._observed,
            "fitted": self._fitted,
            "std_error": self._gap_errors,
            "tvalue": self._gap_tvalues,
        }
        return pd.DataFrame(columns, self._statistic_index, copy=True)

    @property
    def f_test(self) -> TestResult | None:
        """J as an F statistic, which allows for the noise in its variance. None if k = p."""
        return self.test if self.test.df else None

    @property
    def resid(self) -> pd.Series:
        """Each observed statistic less its fitted value."""
        return pd.Series(self._observed - self._fitted, self._statistic_index, name="residual")

    def residuals(self) -> pd.Series:
        """`resid`, under R's name."""
        return self.resid

    @property
    def jacobian(self) -> pd.DataFrame:
        """G (k, p): the response of each fitted statistic to each parameter."""
        return pd.DataFrame(self._jacobian, self._statistic_index, self._index, copy=True)

    @property
    def sensitivity(self) -> pd.DataFrame:
        """``(G' W G)^-1 G' W`` (p, k): the response of each estimate to each observed statistic.

        This is the measure of Andrews, Gentzkow and Shapiro (2017).
        """
        return pd.DataFrame(self._sensitivity, self._index, self._statistic_index, copy=True)

    @property
    def standardized_sensitivity(self) -> pd.DataFrame:
        """`sensitivity` in standard errors of the estimate per standard error of the statistic."""
        return (self.sensitivity * self.statistics["std_error"]).div(self.std_errors, axis=0)

    def plot(self) -> "Figure":
        """Fitted against observed statistics and, if over-identified, the t value of each gap."""
        table = self.statistics
        observed, rows = table["observed"], np.arange(len(table))
        with drawing(height=max(2.8, 0.9 + 0.16 * len(table))) as figure:
            left = figure.add_subplot(1, 2 if self.test.df else 1, 1)
            left.axline((observed.iloc[0],) * 2, slope=1, color=GREY, linewidth=0.8, linestyle=":")
            left.errorbar(
                observed, table["fitted"], xerr=2 * table["std_error"], fmt="o", color=BLUE
            )
            left.set(title="Fitted against observed statistics", ylabel="Fitted")
            left.set_xlabel("Observed, with two standard errors")
            if self.test.df:
                right = figure.add_subplot(1, 2, 2)
                right.axvspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
                right.axvline(0, color=GREY, linewidth=0.8, linestyle=":")
                right.plot(table["tvalue"], rows, "o", color=BLUE)
                right.set_yticks(rows, table.index)
                limit = 1.1 * max(2.5, table["tvalue"].abs().max())
                right.set(xlim=(-limit, limit), ylim=(len(table) - 0.5, -0.5))
                right.set(title="Observed less fitted", xlabel="t value")
        return figure

    def summary(self, alpha: float = 0.05) -> Summary:
        """A summary to print, or to export with ``as_text``, ``as_html`` and ``as_latex``."""
        whole = super().summary(alpha)
        # Published moments come with no count of observations.
        return replace(whole, facts=tuple(f for f in whole.facts if f != ("Observations", 0)))

    def _title(self) -> str:
        return "Indirect inference"

    def _facts(self) -> list[tuple[str, Any]]:
        facts: list[tuple[str, Any]] = [("Statistics", len(self._statistic_names))]
        if len(self._statistic_names) > len(self._names):
            facts.append(("Weight", self.weight))
        facts.append(("Simulated paths", f"{self.paths} (seed {self.seed})"))
        facts.append(("Simulator calls", self.calls))
        if self.test.df:
            facts += [("Over-identification", self.test), ("J test", self.j_test)]
        if self._fixed:
            facts.append(("Fixed", self._fixed_text()))
        errors, data_cov = self.cov_type, self._data_cov
        if data_cov is not None:
            errors = f"bootstrap of {data_cov.units}" if data_cov.draws else "given covariance"
        return [*facts, ("Standard errors", errors)]

    def _fixed_text(self) -> str:
        return ", ".join(f"{name} = {value:g}" for name, value in self._fixed)

    def _notes(self) -> list[str]:
        notes = []
        if self.test.df:
            source = "simulated" if self._data_cov is None else "estimated"
            notes.append(f"Rely on the F statistic: J ignores the noise in its {source} variance.")
        if self._other_start is not None:
            notes.append("The search from the given start fitted poorly, so another was used.")
        if not self.smooth:
            notes.append("The statistics are not smooth, so their derivatives took wide steps.")
        if self.failed_calls:
            notes.append(f"{self.failed_calls} calls failed. The first: {self._first_failure}.")
        return notes

    def _explanation(self) -> list[str]:
        k, p = self._jacobian.shape
        source = f" from {self.nobs} observations" * bool(self.nobs)
        sentences = [
            f"We estimated {_counted(p, 'parameter')}{source} by the indirect inference of "
            f"Gouriéroux, Monfort and Renault (1993), matching {_counted(k, 'statistic')} of the "
            f"data with the mean over H = {_counted(self.paths, 'simulated sample')}, whose "
            f"random numbers were held fixed (seed {self.seed})."
        ]
        if self._fixed:
            sentences.append(
                f"We fixed {self._fixed_text()}, which the standard errors take as known."
            )
        if k > p:
            weights = _WEIGHTS if self._data_cov is None else _WEIGHTS_FROM_DATA
            weight = weights[self.weight].format(draws=self.draws)
            sentences.append(f"The weight matrix was {weight}.")
        if self._starts > 1:
            sentences.append(f"The search was run from {self._starts} starting points.")
        if self._other_start is not None:
            sentences.append(
                "The estimate is from another start than the first, which fitted worse."
            )
        return [
            *sentences,
            self._explain_derivatives(),
            *self._explain_standard_errors(),
            *self._explain_tests(),
        ]

    def _explain_derivatives(self) -> str:
        paths = f"averaged over {self._jacobian_paths} simulated samples"
        if self.smooth:
            return f"The Jacobian is from central differences, {paths}."
        return (
            "The statistics were found not to be smooth in the parameters, so the Jacobian is "
            f"from central differences about as wide as a confidence interval, {paths}, and the "
            "estimate was refined by solving the first-order condition with that Jacobian."
        )

    def _explain_data_covariance(self, cov: DataCovariance) -> list[str]:
        source, noise = "supplied by us and taken as exact", "the simulation error in that"
        if cov.draws:
            source = (
                f"from {cov.draws} bootstrap resamples of {cov.units}, times {cov.correction:.4g} "
                "to correct its downward bias"
            )
            noise = (
                "the size of the data, the number of resamples, and the simulation error in that"
            )
        sentences = [
            "Standard errors are from the minimum-distance sandwich. The covariance of the data's "
            f"statistics was {source}."
        ]
        if "block" in cov.choices:
            sentences.append(
                f"The block length, {cov.choices['block']}, was chosen by the rule of Politis and "
                "White (2004), applied to the data's columns and their absolute deviations."
            )
        sentences += [
            f"For the simulation error we added 1/{self._successful_paths} of the statistics' "
            f"covariance over {self.draws} further samples simulated at the estimate.",
            f"The degrees of freedom allow for {noise} covariance and in the Jacobian.",
        ]
        if self._weight_factor != 1:
            sentences.append(
                "Because the weight is from the same bootstrap, the estimates' covariance was "
                f"multiplied by {self._weight_factor:.3g}, following Hwang and Sun (2017)."
            )
        return sentences

    def _explain_standard_errors(self) -> list[str]:
        if self._data_cov is not None:
            return self._explain_data_covariance(self._data_cov)
        factor = "1 + 1/H, for the simulation error"
        if self._length_ratio != 1:
            factor = (
                f"{self._length_ratio:.3g} + 1/H: the simulated samples' length over the data's, "
                "plus the simulation error"
            )
        if self._successful_paths < self.paths:
            factor += (
                f", where H counts only the {self._successful_paths} samples that did not fail"
            )
        return [
            "Standard errors are from the minimum-distance sandwich, with the statistics' "
            f"covariance over {self.draws} further samples simulated at the estimate, so they "
            f"assume that the model is true. That covariance was multiplied by {factor}.",
            "The degrees of freedom allow for the simulation error in it and in the Jacobian.",
        ]

    def _explain_tests(self) -> list[str]:
        if self.f_test is None:
            return []
        # With another weight, projecting out the parameters gives J to first order.
        form = ", in a form that holds for any weight," * (self.weight != "efficient")
        error = "estimation" if self.cov_type == "bootstrap" else "simulation"
        return [
            f"The J statistic of Hansen (1982){form} is {self.j_test}.",
            f"Allowing for the {error} error in its variance, {self.f_test}.",
        ]

    def _choices(self) -> dict[str, Any]:
        choices: dict[str, Any] = {"smooth": self.smooth, "jacobian_paths": self._jacobian_paths}
        if self._other_start is not None:
            choices["start"] = self._labelled(self._other_start, "start")
        return choices if self._data_cov is None else choices | self._data_cov.choices

    def _details(self) -> dict[str, Any]:
        names = ("test", "weight", "paths", "draws", "seed", "calls", "failed_calls", "smooth")
        return {name: getattr(self, name) for name in (*names, "on_boundary")} | {
            "j_test": self.j_test,
            "f_test": self.f_test,
            "statistics": self.statistics.to_dict("index"),
            "statistics_cov": self.statistics_cov.to_dict("index"),
            "fixed": self.fixed,
            "sensitivity": self.sensitivity.to_dict("index"),
        }
