"""The result of indirect inference."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.plotting import BLUE, GREY, drawing
from momentlab.core.results import TestResult
from momentlab.inference.wald import WaldResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IndirectInferenceResults(WaldResults):
    """A model fitted by indirect inference.

    It holds neither the simulator nor the data, so it can always be pickled. ``nobs`` is zero if
    the data are of a kind that has no length.

    Attributes
    ----------
    test : TestResult
        Whether the model can produce the observed statistics, on k - p degrees of freedom. It is
        Hansen's J as an F statistic, which allows for the noise in the simulated variance, and
        it holds for every weight.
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
    _restarted: bool
    _first_failure: str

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

    def _title(self) -> str:
        return "Indirect inference"

    def _facts(self) -> list[tuple[str, Any]]:
        facts: list[tuple[str, Any]] = [("Statistics", len(self._statistic_names))]
        if len(self._statistic_names) > len(self._names):
            facts.append(("Weight", self.weight))
        facts.append(("Simulated paths", f"{self.paths} (seed {self.seed})"))
        facts.append(("Simulator calls", self.calls))
        return facts + [("Over-identification", self.test)] * (self.test.df > 0)

    def _notes(self) -> list[str]:
        notes = []
        if self._restarted:
            notes.append("The search from the given start fitted poorly, so another was used.")
        if not self.smooth:
            notes.append("The statistics are not smooth, so their derivatives took wide steps.")
        if self.failed_calls:
            notes.append(f"{self.failed_calls} calls failed. The first: {self._first_failure}.")
        return notes

    def _details(self) -> dict[str, Any]:
        names = ("test", "weight", "paths", "draws", "seed", "calls", "failed_calls", "smooth")
        return {name: getattr(self, name) for name in (*names, "on_boundary")} | {
            "conf_int": {name: list(row) for name, row in self.conf_int().iterrows()},
            "statistics": self.statistics.to_dict("index"),
            "sensitivity": self.sensitivity.to_dict("index"),
        }
