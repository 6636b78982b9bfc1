"""The result of `DynamicPanel.fit`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, InputError, announce
from momentlab.core.inputs import check_integer
from momentlab.core.results import TestResult, with_bias
from momentlab.inference.wald import WaldResults
from momentlab.moments.dynamic import diagnostics
from momentlab.moments.dynamic.equations import Equations
from momentlab.moments.dynamic.steps import Steps
from momentlab.moments.estimation import MomentEstimate
from momentlab.moments.settings import CITED_METHODS, METHODS, Settings
from momentlab.moments.variance import MomentInference

_ERRORS = {
    "plain": "with no correction for small samples",
    "windmeijer": "and allow for the estimated weight as in Windmeijer (2005)",
    "newey-windmeijer": "and allow for many weak moments as in Newey and Windmeijer (2009)",
}


@dataclass(frozen=True)
class Specification:
    """The model's options, as they are reported."""

    unit: str
    gmm_lags: dict[str, tuple[int, int | None]]
    ordinary: tuple[str, ...]
    system: bool
    collapse: bool
    time_effects: bool

    def explanation(self) -> list[str]:
        """Sentences on the instruments."""
        spans = (
            f"{name} from lag {first} " + ("on" if last is None else f"to lag {last}")
            for name, (first, last) in self.gmm_lags.items()
        )
        collapsed = ", collapsed as in Roodman (2009)" * self.collapse
        return [
            f"Differences were instrumented by the levels of {' and of '.join(spans)}"
            f"{', and levels by one lagged difference of each' * self.system}{collapsed}.",
            f"The ordinary instruments were {', '.join(self.ordinary)}." * bool(self.ordinary),
            "The model has time effects." * self.time_effects,
        ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DynamicPanelResults(WaldResults):
    """Estimates of a dynamic panel, with their tests.

    Attributes
    ----------
    nobs : int
        The rows that have an equation: in differences, or for a system in levels.
    n_units : int
        The units that have one.
    n_instruments : int
        The instruments that are linearly independent.
    test : TestResult
        The test of the over-identifying restrictions to rely on, whatever the method: Hansen's J
        at the two-step estimate.
    j_test : TestResult
        J at this method's estimate. For ``onestep`` it is plm's, which is never below `test`.
    lr_test : TestResult or None
        The likelihood ratio, for ``el``, ``et`` and ``cr``.
    """

    n_units: int
    n_instruments: int
    test: TestResult
    j_test: TestResult
    lr_test: TestResult | None
    _bias: Floats | None
    _serial: tuple[TestResult | None, ...]
    _specification: Specification
    _steps: Steps
    _settings: Settings
    _estimate: MomentEstimate
    _inference: MomentInference

    @property
    def _equations(self) -> Equations:
        return self._steps.conditions.equations

    @property
    def rows(self) -> str:
        """``panel``."""
        return "panel"

    @property
    def instruments(self) -> tuple[str, ...]:
        """The name of each instrument, such as ``lag(y, 2):year[1980]``."""
        return self._steps.conditions.moment_names

    @property
    def bias(self) -> pd.Series | None:
        """The estimated bias that ``bias_correct=True`` subtracted from `params`."""
        return None if self._bias is None else self._labelled(self._bias, "bias")

    @property
    def uncorrected(self) -> pd.Series:
        """The estimates before any bias correction."""
        return self._labelled(self._estimate.theta, "estimate")

    @property
    def uncorrected_params(self) -> pd.Series:
        """`uncorrected`, under its other name."""
        return self.uncorrected

    @property
    def resid(self) -> pd.Series:
        """The residuals at `params`, under the labels of the data's rows.

        They are differences; or for a system levels, which hold the units' effects.
        """
        return self._by_row(self._equations.residuals(self._params), "residual")

    @property
    def fittedvalues(self) -> pd.Series:
        """The outcome less `resid`: in differences, or for a system in levels."""
        return self._by_row(np.tensordot(self._params, self._equations.x, 1), "fitted")

    def residuals(self) -> pd.Series:
        """`resid`, under R's name."""
        return self.resid

    def _by_row(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values[self._equations.reported], self._equations.index.copy(), name=name)

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """One row per parameter. A corrected fit adds ``uncorrected``, ``bias`` and ``corrected``.

        Its ``estimate`` is the corrected one.
        """
        frame = super().to_frame(alpha)
        return frame if self._bias is None else with_bias(frame, self._estimate.theta, self._bias)

    def serial_test(self, order: int = 2) -> TestResult:
        """Arellano and Bond's test that differenced errors ``order`` periods apart are unrelated.

        Differencing makes the correlation at order 1 negative. Any at order 2 makes lag 2 an
        invalid instrument.

        Parameters
        ----------
        order : int
            The distance in periods.

        Returns
        -------
        TestResult
            The statistic is standard normal, and has the sign of the correlation. It uses the
            reported covariance, and the estimates before any bias correction.
        """
        order = check_integer(order, "order")
        test = diagnostics.serial_test(self._estimate, self._inference, order)
        if test is None:
            raise InputError(
                f"No unit has differenced residuals {order} periods apart. Test a lower order."
            )
        if np.isnan(test.statistic):
            announce(DataWarning("The test is undefined: its estimated variance is not positive."))
        return test

    def c_test(self, names: str | Sequence[str]) -> TestResult:
        """Test some instruments, given that the others are valid: the difference in Hansen's J.

        Both J are those of two-step GMM, whatever the method, and share one estimate of Omega.

        Parameters
        ----------
        names : str or sequence of str
            Keys of ``gmm_lags`` or ordinary instruments, which stand for all their moments; names
            from `instruments`; or for a system ``"levels"``, for all the instruments of the
            equations in levels but the time effects.

        Returns
        -------
        TestResult
        """
        test = diagnostics.c_test(self._steps, names)
        if len(self._steps.root) < self._steps.rank:
            announce(DataWarning("The C test is unreliable, since the weight is singular."))
        return test

    def _title(self) -> str:
        method = METHODS[self.method]
        if self.method == "cr":
            method += f", gamma = {self._settings.gamma:g}"
        return f"{method}, {'as a system' if self._equations.system else 'in differences'}"

    def _serial_tests(self) -> dict[int, TestResult]:
        return {order: test for order, test in enumerate(self._serial, 1) if test is not None}

    def _facts(self) -> list[tuple[str, Any]]:
        facts: list[tuple[str, Any]] = [
            ("Rows", f"a panel of {self.n_units} units (clustered by {self._specification.unit})"),
            ("Instruments", self.n_instruments),
        ]
        if self.test.df:
            facts.append(("J test" if self.method == "gmm" else "Two-step J test", self.test))
            if self.lr_test is not None:
                facts.append(("Likelihood ratio", self.lr_test))
        facts += [(f"Serial test, order {k}", test) for k, test in self._serial_tests().items()]
        return [*facts, ("Standard errors", self.cov_type)]

    def _notes(self) -> list[str]:
        return [] if self._bias is None else ["The estimates are net of their second-order bias."]

    def _explanation(self) -> list[str]:
        moments = "in differences, with the moments of Arellano and Bond (1991)"
        if self._equations.system:
            moments = "in differences and levels, with the moments of Blundell and Bond (1998)"
        sentences = [
            f"We estimated a dynamic panel {moments}, by "
            f"{CITED_METHODS[self.method].format(gamma=self._settings.gamma)}.",
            f"It has {self.nobs} observations of {self.n_units} units, and {self.n_instruments} "
            f"instrument{'s' * (self.n_instruments > 1)}.",
            *self._specification.explanation(),
            f"Standard errors are clustered by {self._specification.unit}, "
            f"{_ERRORS[self.cov_type]}.",
        ]
        if self._bias is not None:
            sentences.append("The bias of order 1/n was subtracted, after Newey and Smith (2004).")
        if self.test.df:
            sentences.append(f"The two-step J statistic of Hansen (1982) is {self.test}.")
        if tests := [f"{test} at order {k}" for k, test in self._serial_tests().items()]:
            sentences.append(
                "The test of Arellano and Bond (1991) for serial correlation of the differenced "
                f"errors gives {' and '.join(tests)}."
            )
        return sentences

    def _details(self) -> dict[str, Any]:
        corrected = {} if self._bias is None else {"uncorrected_params": self.uncorrected}
        return corrected | {
            "rows": self.rows,
            "n_units": self.n_units,
            "n_instruments": self.n_instruments,
            "gamma": self._settings.gamma,
            "test": self.test,
            "j_test": self.j_test,
            "lr_test": self.lr_test,
            "serial_tests": self._serial_tests(),
            "bias": self.bias,
        }
