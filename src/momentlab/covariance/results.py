"""The result of fitting a covariance structure."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.results import TestResult
from momentlab.covariance.estimate import METHODS
from momentlab.covariance.fit_statistics import FitStatistics
from momentlab.inference.wald import WaldResults

_TESTS = {"qmle": "Chi-square", "ewmd": "Residual test", "gmm": "J test", "el": "EL ratio"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CovarianceResults(WaldResults):
    """Estimates of a covariance structure, with tests and indices of fit.

    After ``fit(bias_correct=True)``, `params` and the inference built on it are corrected.
    Tests and indices of fit always refer to the uncorrected estimate.

    Attributes
    ----------
    converged : bool
        Whether the search ended at a local minimum.
    admissible : bool
        Whether the estimate is a valid model, with no negative variance, for example.
    cov_type : str
        ``"normal"`` or ``"sandwich"``.
    """

    admissible: bool
    cov_type: str
    _uncorrected: Floats
    _bias: Floats | None
    _weights: Floats | None
    _row_labels: Any
    _variables: tuple[str, ...]
    _equal: tuple[tuple[str, ...], ...]
    _fit: FitStatistics

    @property
    def uncorrected_params(self) -> pd.Series:
        """The estimates before any bias correction."""
        return self._labelled(self._uncorrected, "estimate")

    @property
    def bias(self) -> pd.Series | None:
        """The estimated bias of order 1 / N, if ``bias_correct`` was set."""
        return None if self._bias is None else self._labelled(self._bias, "bias")

    @property
    def weights(self) -> pd.Series | None:
        """EL's probability for each observation."""
        if self._weights is None:
            return None
        return pd.Series(self._weights, index=self._row_labels, name="weight", copy=True)

    @property
    def implied_cov(self) -> pd.DataFrame:
        """Sigma at the uncorrected estimate."""
        return self._matrix(self._fit.sigma[0])

    @property
    def sample_cov(self) -> pd.DataFrame:
        """The covariance matrix that was fitted, with divisor N."""
        return self._matrix(self._fit.samples.cov[0])

    def _matrix(self, values: Floats) -> pd.DataFrame:
        names = list(self._variables)
        return pd.DataFrame(values, index=names, columns=names, copy=True)

    @property
    def test(self) -> TestResult:
        """The test of the model: chi-square (QMLE), J (GMM), EL ratio, or residual test (EWMD)."""
        return self._fit.test

    @property
    def scaling_factor(self) -> float | None:
        """Satorra and Bentler's divisor, for QMLE of an overidentified model from data."""
        return self._fit.scaling

    @property
    def scaled_test(self) -> TestResult | None:
        """The chi-square over `scaling_factor`, which allows for non-normal data."""
        if self.scaling_factor is None:
            return None
        return TestResult.chi_square(self.test.statistic / self.scaling_factor, self.test.df)

    @property
    def cfi(self) -> float:
        """The comparative fit index."""
        return self._fit.cfi

    @property
    def rmsea(self) -> float:
        """The root mean square error of approximation, ``sqrt(max(T / df - 1, 0) / N)``."""
        return self._fit.rmsea

    @property
    def srmr(self) -> float:
        """The root mean square of ``(s_ij - sigma_ij) / sqrt(s_ii s_jj)`` over ``i <= j``."""
        return self._fit.srmr

    @property
    def efficiency_gap(self) -> float:
        """The estimated share of QMLE's asymptotic variance that GMM or EL would remove.

        It is zero under the condition of Prokhorov's (2010) Example 2. Sampling noise alone puts
        it near df / N or above. NaN without data, or if N <= q (q + 1) / 2.
        """
        return self._fit.efficiency_gap

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """One row per parameter. A corrected fit has ``estimate``, ``bias`` and ``corrected``."""
        frame = super().to_frame(alpha)
        if self._bias is not None:
            frame = frame.rename(columns={"estimate": "corrected"})
            frame.insert(0, "estimate", self._uncorrected)
            frame.insert(1, "bias", self._bias)
        return frame

    def _title(self) -> str:
        return f"Covariance structure by {METHODS[self.method]}"

    def _facts(self) -> list[tuple[str, Any]]:
        facts: list[tuple[str, Any]] = [(_TESTS[self.method], self.test)]
        if self.scaling_factor is not None:
            facts.append(("Satorra-Bentler", f"{self.scaled_test}"))
        facts += [("CFI", self.cfi), ("RMSEA", self.rmsea), ("SRMR", self.srmr)]
        if not math.isnan(self.efficiency_gap):
            facts.append(("Efficiency gap", self.efficiency_gap))
        facts.append(("Standard errors", self.cov_type))
        return [*facts, ("Admissible", "yes" if self.admissible else "NO")]

    def _notes(self) -> list[str]:
        notes = [f"Held equal: {', '.join(group)}." for group in self._equal]
        if self._bias is not None:
            notes.append("t, p and the interval refer to corrected, which is estimate - bias.")
        if self.efficiency_gap > 0:
            notes.append(
                "The efficiency gap is the share of QMLE's variance that GMM or EL would remove "
                f"in large samples. Noise alone gives about {self.test.df / self.nobs:.2g} or more."
            )
        return notes

    def _details(self) -> dict[str, Any]:
        names = ["admissible", "cov_type", "test", "scaled_test", "scaling_factor"]
        names += ["cfi", "rmsea", "srmr", "efficiency_gap"]
        if self._bias is not None:
            names += ["uncorrected_params", "bias"]
        return {name: getattr(self, name) for name in names}
