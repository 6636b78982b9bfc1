"""What every fit returns."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from momentlab.core.arrays import Floats
from momentlab.core.frozen import Frozen
from momentlab.core.inputs import check_number
from momentlab.core.plotting import plot_estimates
from momentlab.core.references import paragraph
from momentlab.core.summary import Summary, format_number


@dataclass(frozen=True)
class TestResult:
    """A test statistic with its degrees of freedom and p-value.

    ``df_denominator`` is finite for an F statistic.
    """

    __test__ = False  # not a pytest class

    statistic: float
    df: int
    pvalue: float
    df_denominator: float = math.inf

    @classmethod
    def chi_square(cls, statistic: float, df: int) -> "TestResult":
        """Refer the statistic to a chi-square. With no degrees of freedom the p-value is NaN."""
        pvalue = special.chdtrc(df, max(statistic, 0.0)) if df > 0 else math.nan
        return cls(float(statistic), int(df), float(pvalue))

    @classmethod
    def wald(cls, statistic: float, df: int, variance_df: float = math.inf) -> "TestResult":
        """Refer a Wald statistic to Hotelling's law, if its variance has ``variance_df`` degrees
        of freedom. The result is then an F statistic."""
        if math.isinf(variance_df):
            return cls.chi_square(statistic, df)
        if df > 1:
            denominator = max(variance_df - df + 1, 1.0)
            ratio = statistic * denominator / (df * (denominator + df - 1))
        else:  # the square of a t statistic
            denominator, ratio = variance_df, statistic
        pvalue = special.fdtrc(df, denominator, ratio)
        return cls(float(ratio), int(df), float(pvalue), float(denominator))

    @property
    def distribution(self) -> str:
        """``F`` or ``chi-square``."""
        return "F" if self.df_denominator < math.inf else "chi-square"

    def __str__(self) -> str:
        df = f"{self.df}" + (
            f" and {round(self.df_denominator, 1):g}" if self.df_denominator < math.inf else ""
        )
        label = "F = " * (self.distribution == "F")
        return (
            f"{label}{format_number(self.statistic)} on {df} df, p = {format_number(self.pvalue)}"
        )


def plain(value: Any) -> Any:
    """Nested results as strict JSON types: NaN and infinity become None."""
    if isinstance(value, TestResult):
        value = vars(value)
    if isinstance(value, dict | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def with_bias(frame: pd.DataFrame, uncorrected: Floats, bias: Floats) -> pd.DataFrame:
    """A table of estimates with the columns that every bias-corrected fit has, after its own."""
    parts = {"uncorrected": uncorrected, "bias": bias, "corrected": uncorrected - bias}
    return frame.assign(**{name: part.copy() for name, part in parts.items() if name not in frame})


@functools.lru_cache(maxsize=64)
def _index_of(names: tuple[str, ...]) -> pd.Index:
    """Building an index takes as long as a small fit."""
    return pd.Index(list(names))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results(Frozen):
    """Immutable estimates with their covariance.

    Attributes
    ----------
    method : str
        The estimator.
    nobs : int
        Number of observations.
    converged : bool
        Whether every search met its tolerance.
    warnings : tuple of str
        The text of each warning that the fit issued.
    cov_type : str
        The kind of standard error.
    """

    method: str
    nobs: int
    converged: bool = True
    warnings: tuple[str, ...] = ()
    cov_type: str = ""
    _names: tuple[str, ...]
    _params: Floats
    _cov: Floats
    # Degrees of freedom of the t distribution behind p-values and intervals: one, or one each.
    _df: float | Floats = math.inf

    @property
    def _index(self) -> pd.Index:
        return _index_of(self._names).view()

    def _labelled(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values.copy(), index=self._index, name=name, copy=False)

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return self._labelled(self._params, "estimate")

    @property
    def cov(self) -> pd.DataFrame:
        """The estimates' covariance matrix."""
        return pd.DataFrame(self._cov, index=self._index, columns=self._index, copy=True)

    @property
    def std_errors(self) -> pd.Series:
        """Standard errors. They are NaN where the variance is not defined."""
        variances = self._cov.diagonal()
        return self._labelled(np.sqrt(np.where(variances >= 0, variances, np.nan)), "std_error")

    @property
    def bse(self) -> pd.Series:
        """`std_errors`, under statsmodels' name."""
        return self.std_errors

    def cov_params(self) -> pd.DataFrame:
        """`cov`, under statsmodels' name."""
        return self.cov

    @property
    def df(self) -> pd.Series:
        """The degrees of freedom behind each p-value and interval; infinite for the normal."""
        return self._labelled(np.full(len(self._names), self._df, dtype=float), "df")

    @property
    def choices(self) -> dict[str, Any]:
        """What was chosen from the data and not by the user, such as a block length."""
        return dict(plain(self._choices()))

    @property
    def tvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._labelled(self._params / self.std_errors.to_numpy(), "tvalue")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for a parameter of zero."""
        return self._labelled(2 * special.stdtr(self._df, -abs(self.tvalues.to_numpy())), "pvalue")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals with coverage ``1 - alpha``, in columns ``lower`` and ``upper``."""
        alpha = check_number(alpha, "alpha", 0, 1)
        half = special.stdtrit(self._df, 1 - alpha / 2) * self.std_errors.to_numpy()
        bounds = np.column_stack([self._params - half, self._params + half])
        return pd.DataFrame(bounds, self._index, _index_of(("lower", "upper")).view())

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """One row per parameter: estimate, standard error, t, p-value and interval."""
        parts = [self.params, self.std_errors, self.tvalues, self.pvalues, self.conf_int(alpha)]
        columns = _index_of(("estimate", "std_error", "tvalue", "pvalue", "lower", "upper"))
        values = np.column_stack([part.to_numpy() for part in parts])
        return pd.DataFrame(values, self._index.rename("parameter"), columns.view())

    def to_dict(self) -> dict[str, Any]:
        """The result in JSON's types, as the command line prints it."""
        shared = ("method", "params", "std_errors", "pvalues", "nobs", "converged", "warnings")
        content = {name: getattr(self, name) for name in (*shared, "cov_type", "df", "choices")}
        content["conf_int"] = dict(zip(self._names, self.conf_int().to_numpy(), strict=True))
        return dict(plain(content | self._details()))

    def explain(self) -> str:
        """A paragraph for a paper: what was computed, what was chosen, and the references."""
        sentences = [*self._explanation(), self._reference_distribution()]
        if not self.converged:
            sentences.append("The search did not converge.")
        sentences += [f"Warning: {text}" for text in self.warnings]
        return paragraph(sentences)

    def _reference_distribution(self) -> str:
        df = self.df.to_numpy()
        if np.isinf(df).all():
            return "Tests of single parameters use the normal distribution."
        ends = " to ".join(
            dict.fromkeys(f"{x:.3g}" if x < 1e3 else f"{x:.0f}" for x in (df.min(), df.max()))
        )
        return f"Tests of single parameters use t distributions on {ends} degrees of freedom."

    def summary(self, alpha: float = 0.05) -> Summary:
        """A summary to print, or to export with ``as_text``, ``as_html`` and ``as_latex``."""
        table = self.to_frame(alpha)
        facts = [("Observations", self.nobs), *self._facts()]
        facts.append(("Converged", "yes" if self.converged else "NO"))
        notes = [f"lower and upper bound a {100 * (1 - alpha):g}% interval.", *self._notes()]
        notes += [f"Warning: {text}" for text in self.warnings]
        return Summary(self._title(), tuple(facts), table, tuple(notes))

    def plot(self) -> Any:
        """A matplotlib figure of the estimates with their 95% intervals."""
        return plot_estimates(self.to_frame(), self._title())

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    # Each model family fills in the rest.

    def _explanation(self) -> list[str]:
        """Whole sentences. A work that they cite must be in `core.references`."""
        return [f"The estimates are by the method {self.method}, from {self.nobs} observations."]

    def _choices(self) -> dict[str, Any]:
        return {}

    def _title(self) -> str:
        return self.method

    def _facts(self) -> list[tuple[str, Any]]:
        return []

    def _notes(self) -> list[str]:
        return []

    def _details(self) -> dict[str, Any]:
        return {}
