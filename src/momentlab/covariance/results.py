"""The result of fitting a covariance structure."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats, Ints
from momentlab.core.errors import InadmissibleWarning, InputError, MomentlabWarning, announce
from momentlab.core.inputs import check_choice, check_flags
from momentlab.core.results import TestResult, with_bias
from momentlab.core.summary import Summary, format_number
from momentlab.covariance import explanation, printing
from momentlab.covariance.assessment import diagnostics, fit_measures
from momentlab.covariance.assessment.fit_statistics import FitStatistics
from momentlab.covariance.estimation.bootstrap import Resampled, bounds
from momentlab.covariance.interpretation import diagram
from momentlab.covariance.interpretation.solution import Solution
from momentlab.covariance.options import METHODS
from momentlab.covariance.simulation import normal_rows, refuse_products
from momentlab.covariance.structures.coefficients import Scaling
from momentlab.inference.wald import WaldResults
from momentlab.numerics.algebra import diagonal, unvech


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CovarianceResults(WaldResults):
    """Estimates of a covariance structure, with tests and indices of fit.

    After ``fit(bias_correct=True)``, `params`, `standardized`, `r_squared` and the inference built
    on them are corrected. All else refers to the uncorrected estimate. With groups, names from the
    second on end in ``.g2``, ``.g3``, ..., and matrices are stacked under the groups' names.

    Attributes
    ----------
    converged : bool
        Whether the search ended at a local minimum.
    admissible : bool
        Whether the estimate is a valid model, with no negative variance, for example.
    cov_type : str
        The kind of standard error: ``normal``, ``sandwich`` (which is also ``mlm``), ``mlr`` or
        ``bootstrap``.
    groups : tuple of str
        The groups in their order, if there are several.

    Examples
    --------
    >>> import numpy as np
    >>> from momentlab import CovarianceModel
    >>> rng = np.random.default_rng(0)
    >>> data = rng.normal(size=(300, 4)) + rng.normal(size=(300, 1))
    >>> fit = CovarianceModel("f =~ x1 + x2 + x3 + x4", data).fit()
    >>> print(fit.standardized["f=~x1"].round(1), fit.fit_measures["df"])
    0.7 2.0
    """

    admissible: bool
    groups: tuple[str, ...]
    _uncorrected: Floats
    _bias: Floats | None
    _bias_withheld: bool
    _description: explanation.ModelDescription
    _weights: tuple[Floats, ...] | None
    _drawn: Resampled
    _rows: pd.Index | None
    _members: tuple[Ints, ...]
    _variables: tuple[str, ...]
    _labels: tuple[tuple[str, str], ...]
    _equal: Mapping[int, tuple[str, ...]]
    _fit: FitStatistics
    _solution: Solution | None

    @property
    def uncorrected(self) -> pd.Series:
        """The estimates before any bias correction."""
        return self._labelled(self._uncorrected, "estimate")

    @property
    def uncorrected_params(self) -> pd.Series:
        """`uncorrected`, under its other name."""
        return self.uncorrected

    @property
    def bias(self) -> pd.Series | None:
        """The bias of order 1 / N that ``bias_correct`` subtracted."""
        return None if self._bias is None else self._labelled(self._bias, "bias")

    @property
    def labels(self) -> pd.Series:
        """The label of each parameter that has one. `wald_test` and `transform` take these too."""
        return pd.Series(dict(self._labels), name="label", dtype=object)

    @property
    def weights(self) -> pd.Series | None:
        """EL's probability for each observation. They sum to one in each group."""
        if self._weights is None:
            return None
        return self._by_row([w[0, :, None] for w in self._weights], ["weight"])["weight"]

    @property
    def bootstrap_draws(self) -> pd.DataFrame | None:
        """The uncorrected estimates from each bootstrap sample whose fit converged."""
        draws = self._drawn.reported
        return None if draws is None else pd.DataFrame(draws, None, self._index, copy=True)

    @property
    def tvalues(self) -> pd.Series:
        """Each estimate over its standard error; NaN where a constraint fixes it."""
        return super().tvalues.where(diagonal(self._cov) != 0)

    def _by_row(self, parts: Sequence[Floats], columns: Sequence[str]) -> pd.DataFrame:
        assert self._rows is not None
        values = np.vstack(parts)[np.argsort(np.concatenate(self._members))]
        return pd.DataFrame(values, self._rows.copy(deep=True), list(columns))

    # Moments

    @property
    def implied_cov(self) -> pd.DataFrame:
        """Sigma at the uncorrected estimate."""
        return self._matrix([at.sigma[0] for at in self._fit.at])

    @property
    def sample_cov(self) -> pd.DataFrame:
        """The covariance matrix that was fitted, with divisor N. FIML estimates it."""
        return self._matrix([cov for _, cov in self._fit.sample_moments])

    @property
    def implied_mean(self) -> pd.Series:
        """The model's means, which are the sample's unless it has intercepts."""
        means = [
            np.where(group.present, group.centre if at.mean is None else at.mean, np.nan).T
            for at, group in zip(self._fit.at, self._fit.data, strict=True)
        ]
        return self._matrix(means, ["mean"])["mean"]

    def _matrix(self, parts: Sequence[Floats], columns: Sequence[str] = ()) -> pd.DataFrame:
        rows = pd.Index(self._variables)
        if self.groups:
            rows = pd.MultiIndex.from_product([self.groups, rows], names=["group", None])
        return pd.DataFrame(np.vstack(parts), rows, list(columns or self._variables))

    def residuals(self, kind: diagnostics.ResidualKind = "raw") -> pd.DataFrame:
        """The sample's covariances less the model's, and in a column ``~1`` any means'.

        Parameters
        ----------
        kind : {"raw", "cor", "standardized"}
            In the data's units; as differences of correlations; or over their standard errors.
        """
        check_choice(kind, "kind", ("raw", "cor", "standardized"))
        q, means = len(self._variables), self._fit.data[0].has_means
        parts = [
            np.column_stack([unvech(gap[q * means :], q), *[gap[:q]] * means])
            for gap in diagnostics.residuals(self._fit, kind)
        ]
        return self._matrix(parts, [*self._variables, *["~1"] * means])

    @property
    def resid(self) -> pd.DataFrame:
        """The raw `residuals`, under statsmodels' name."""
        return self.residuals()

    # Tests and indices

    @property
    def test(self) -> TestResult:
        """The test of the model: chi-square (QMLE), J (GMM), EL ratio, or residual test (EWMD).

        In an unbalanced panel GMM and EWMD share a residual test that allows for thin moments.
        """
        return self._fit.test

    @property
    def bollen_stine_test(self) -> TestResult | None:
        """`test` with the p-value of Bollen and Stine's bootstrap, after ``fit(bollen_stine=...)``.

        That is the share of larger statistics among samples from data that fit the model exactly.
        """
        if self._drawn.null_statistics is None:
            return None
        pvalue = np.mean(self._drawn.null_statistics > self.test.statistic)
        return replace(self.test, pvalue=float(pvalue) if self.test.df else math.nan)

    @property
    def scaling_factor(self) -> float | None:
        """The divisor of `scaled_test`, for QMLE of an overidentified model from data.

        It is Satorra and Bentler's, or with ``cov_type="mlr"`` Yuan and Bentler's. FIML has only
        the latter.
        """
        return self._fit.scaling

    @property
    def scaled_test(self) -> TestResult | None:
        """The chi-square over `scaling_factor`, which allows for non-normal data."""
        if self.scaling_factor is None:
            return None
        return TestResult.chi_square(self.test.statistic / self.scaling_factor, self.test.df)

    @property
    def fit_measures(self) -> pd.Series:
        """Tests and indices under lavaan's names, such as ``tli`` and ``rmsea.ci.upper``.

        ``chisq`` is `test`. QMLE adds ``logl``, ``aic`` and ``bic``, and with robust standard
        errors the ``.scaled`` and ``.robust`` versions. FIML always has the latter. EWMD adds
        lavaan's statistics for ULS, whose names end in ``.uls``.
        """
        return pd.Series(fit_measures.fit_measures(self._fit), name="fit_measure", dtype=float)

    @property
    def cfi(self) -> float:
        """The comparative fit index, from `test` and the same test of independence."""
        test, base = self.test, self._fit.baseline
        return fit_measures.cfi(test.statistic - test.df, base.statistic - base.df)

    @property
    def rmsea(self) -> float:
        """The root mean square error of approximation, ``sqrt(groups max(T / df - 1, 0) / N)``."""
        return fit_measures.rmsea(self.test.statistic, self.test.df, self.nobs / len(self._fit.at))

    @property
    def srmr(self) -> float:
        """The root mean square of ``(s_ij - sigma_ij) / sqrt(s_ii s_jj)``, and of any means'."""
        return self._fit.srmr

    @property
    def efficiency_gap(self) -> float:
        """The estimated share of QMLE's asymptotic variance that GMM or EL would remove.

        It is zero under the condition of Prokhorov's (2010) Example 2. Sampling noise alone puts
        it near df / N or above. NaN without complete data, or with no more rows than moments.
        """
        return self._fit.efficiency_gap

    def lr_test(self, other: "CovarianceResults") -> TestResult:
        """Test the more restricted of two nested fits against the other, as lavaan's ``anova``.

        Parameters
        ----------
        other : CovarianceResults
            A fit to the same data by the same method. That the models are nested is not checked.

        Returns
        -------
        TestResult
            The difference of the two `test` statistics. For QMLE with robust standard errors it
            is scaled as in Satorra and Bentler (2001).
        """
        if not isinstance(other, CovarianceResults):
            raise InputError("lr_test takes another result of CovarianceModel.fit.")
        if not (self.converged and other.converged):
            raise InputError("A fit that did not converge cannot be tested.")
        return fit_measures.difference_test(self._fit, other._fit)

    def score_tests(self) -> pd.DataFrame:
        """What releasing each equality would bring, the largest first: lavaan's ``lavTestScore``.

        Equalities come from shared labels, ``group_equal`` and ``==``. For QMLE.

        Returns
        -------
        DataFrame
            The ``statistic``, which estimates the fall in the chi-square, with ``df`` and
            ``pvalue``. The first row releases ``all`` of them. A row such as ``x3~1 == x3~1.g2``
            frees its right side, and the left side is the name for ``group_partial``.
        """
        self._require_likelihood("Score tests")
        if self._solution is None:
            releases = diagnostics.releases_by_group(self._fit, self._equal)
        else:
            releases = self._solution.releases()
        if not releases:
            raise InputError("The model holds nothing equal. See modification_indices instead.")
        tests = diagnostics.score_tests(self._fit, releases)
        frame = pd.DataFrame(map(vars, tests.values()), list(tests), ["statistic", "df", "pvalue"])
        order = np.argsort(-frame["statistic"].to_numpy()[1:], kind="stable")
        return frame.iloc[[0, *order + 1]].rename_axis("released")

    def _require_likelihood(self, what: str) -> None:
        if self.method != "qmle" or not self.converged:
            raise InputError(f"{what} need a fit by the method qmle that converged.")

    def wald_test(self, restrictions: Any, values: Any = None) -> TestResult:
        """As for every result. Text may use the model's labels."""
        return super().wald_test(self._spell_out(restrictions), values)

    def transform(self, functions: Any) -> WaldResults:
        """As for every result. Text may use the model's labels."""
        texts = [functions] if isinstance(functions, str) else functions
        if isinstance(texts, list | tuple):
            functions = {str(text): text for text in texts}
        if isinstance(functions, Mapping):
            functions = {name: self._spell_out(text) for name, text in functions.items()}
        return super().transform(functions)

    def _spell_out(self, text: Any) -> Any:
        """Replace each label by the name of its parameter."""
        if isinstance(text, list | tuple) and all(isinstance(part, str) for part in text):
            return [self._spell_out(part) for part in text]
        if not isinstance(text, str) or not self._labels:
            return text
        names = {label: name for name, label in self._labels} | {n: n for n in self._names}
        choices = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        return re.sub(rf"(?<![\w.])`?({choices})`?(?![\w.(])", lambda m: f"`{names[m[1]]}`", text)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals with coverage ``1 - alpha``. An uncorrected bootstrap's are its percentiles."""
        intervals = super().conf_int(alpha)
        if self._drawn.reported is not None and self._bias is None:
            intervals[:] = bounds(self._drawn.reported, self._params, alpha, self._drawn.interval)
        return intervals

    def simulate(self, nobs: int | None = None, seed: int = 0) -> pd.DataFrame:
        """Normal data with the means and covariances that the fit implies.

        Parameters
        ----------
        nobs : int, optional
            The rows in each group; by default as many as it had.
        seed : int

        Returns
        -------
        DataFrame
            A column for each variable, and with groups one called ``group``.
        """
        if not self.converged:
            raise InputError("A fit that did not converge cannot be simulated.")
        if self._solution is not None:
            refuse_products(self._solution.model.first.variables or ())
        means = self.implied_mean.to_numpy().reshape(len(self._fit.at), -1)
        sizes = [group.nobs if nobs is None else nobs for group in self._fit.data]
        covs = [at.sigma[0] for at in self._fit.at]
        return normal_rows(means, covs, sizes, self._variables, self.groups, seed)

    # Models in lavaan's syntax

    def _paths(self, what: str) -> Solution:
        if self._solution is None:
            raise InputError(f"{what} needs a model in lavaan's syntax.")
        return self._solution

    @property
    def standardized(self) -> pd.Series:
        """Every coefficient, fixed ones too, for variables of variance 1: lavaan's ``std.all``.

        It is empty unless the model is in lavaan's syntax.
        """
        if self._solution is None:
            return pd.Series(name="standardized", dtype=float)
        values = self._solution.standardized("all").corrected
        return pd.Series(values, self._solution.coefficients.names, name="standardized")

    def standardized_solution(self, scaling: Scaling = "all", alpha: float = 0.05) -> pd.DataFrame:
        """Standardized coefficients with standard errors by the delta method, or the bootstrap.

        Parameters
        ----------
        scaling : {"all", "lv", "nox"}
            The variables to scale: all, the factors, or all but the exogenous predictors.
        alpha : float
            The intervals have coverage ``1 - alpha``.

        Returns
        -------
        DataFrame
            With the columns of `to_frame`. A constant has a standard error of zero, and no test.
        """
        check_choice(scaling, "scaling", ("all", "lv", "nox"))
        solution = self._paths("A standardized solution")
        found, names = solution.standardized(scaling), tuple(solution.coefficients.names)
        frame = WaldResults(
            method=self.method,
            nobs=self.nobs,
            cov_type=self.cov_type,
            _names=names,
            _params=found.corrected,
            _cov=found.cov,
        ).to_frame(alpha)
        if found.draws is not None:
            announce(self._unstandardized(len(found.draws)))
            if found.bias is None and len(found.draws) > 1:
                limits = bounds(found.draws, found.values, alpha, self._drawn.interval)
                frame[["lower", "upper"]] = limits
        frame.loc[diagonal(found.cov) == 0, ["tvalue", "pvalue"]] = np.nan
        return _with_bias(frame, found.values, found.bias)

    def _unstandardized(self, kept: int) -> list[MomentlabWarning]:
        assert self._drawn.thetas is not None
        draws = len(self._drawn.thetas)
        text = (
            f"{draws - kept} of {draws} bootstrap fits cannot be standardized, as when a factor "
            "has a negative variance, and were left out."
        )
        return [InadmissibleWarning(text)] if kept < draws else []

    @property
    def r_squared(self) -> pd.Series:
        """The share of its variance that the model explains, for each indicator and outcome."""
        found = {} if self._solution is None else self._solution.r_squared()
        return pd.Series(found, name="r_squared", dtype=float)

    def modification_indices(self) -> pd.DataFrame:
        """What freeing each fixed or absent term would bring, the largest first. For QMLE.

        Returns
        -------
        DataFrame
            ``mi``, the score test of the term, which estimates the fall in the chi-square;
            ``epc``, the expected change in its value; and ``sepc.all``, that change standardized.
        """
        solution = self._paths("A modification index")
        self._require_likelihood("Modification indices")
        found = diagnostics.modification_indices(self._fit, solution)
        frame = pd.DataFrame(found.values(), list(found), ["mi", "epc", "sepc.all"], dtype=float)
        return frame.rename_axis("parameter").sort_values("mi", ascending=False, kind="stable")

    def reliability(self) -> pd.DataFrame:
        """The reliability of the sum of each factor's indicators, if it has two or more observed.

        Returns
        -------
        DataFrame
            Under semTools' names. Cronbach's ``alpha`` is from the sample's covariances. ``omega``
            is the factor's part ``(sum of loadings)^2 V(f)`` over itself plus the variance of the
            summed errors. ``omega2`` and ``omega3`` divide that part by the sum's implied and
            sample variance. ``ave`` is the factor's share of the indicators' summed variances.
        """
        found = self._paths("Reliability").reliability([c for _, c in self._fit.sample_moments])
        names = ["alpha", "omega", "ave", "omega2", "omega3"]
        frame = pd.DataFrame(found.values(), list(found), names, dtype=float)
        return frame.rename_axis("factor")

    def factor_scores(
        self, method: Literal["regression", "bartlett"] = "regression"
    ) -> pd.DataFrame:
        """Each observation's factors, predicted from whichever variables it has.

        Parameters
        ----------
        method : {"regression", "bartlett"}
            The best linear predictor, or the best that is unbiased given the factors. The latter
            is NaN for a factor of which the row has no indicator, such as one of second order.

        Returns
        -------
        DataFrame
            A column for each factor, under the data's own index.
        """
        check_choice(method, "method", ("regression", "bartlett"))
        solution = self._paths("A factor score")
        if self._rows is None or not solution.model.first.latent:
            raise InputError("Factor scores need a model with factors, and the observations.")
        scores = solution.factor_scores(self._fit.data, method == "bartlett")
        return self._by_row(scores, solution.model.first.latent)

    def factor_score_weights(
        self, method: Literal["regression", "bartlett"] = "regression"
    ) -> pd.DataFrame:
        """What `factor_scores` multiplies a complete row's distances from the means by.

        It has a row for each variable, and a column for each factor.
        """
        check_choice(method, "method", ("regression", "bartlett"))
        solution = self._paths("A factor score")
        if not (factors := solution.model.first.latent):
            raise InputError("Factor scores need a model with factors.")
        return self._matrix(solution.score_weights(self._fit.data, method == "bartlett"), factors)

    def plot(self, standardized: bool = False) -> Any:
        """A matplotlib figure: the path diagram, or for other models the estimates' intervals.

        Under each name stands the variance of the variable, or of its residual. A dashed line is
        a fixed value. With ``standardized`` the numbers are those of `standardized`.
        """
        if self._solution is None and not standardized:
            return super().plot()
        return diagram.draw(self._diagrams(standardized))

    def to_dot(self, standardized: bool = False) -> str:
        """The path diagram of `plot`, as text for Graphviz."""
        return diagram.as_dot(self._diagrams(standardized))

    def _diagrams(self, standardized: bool) -> list[diagram.Diagram]:
        check_flags(standardized=standardized)
        solution = self._paths("A path diagram")
        plain = solution.coefficients(solution.theta)[0]
        values = dict(zip(solution.coefficients.names, plain, strict=True))
        values |= dict(self.standardized if standardized else self.params)
        titles = ["Standardized estimates" if standardized else "Estimates"]
        titles = [f"{titles[0]}: {group}" for group in self.groups] or titles
        return [
            diagram.graph(s.table, {t.name: values[t.name + end] for t in s.table.terms}, title)
            for (end, s, _), title in zip(solution.groups(), titles, strict=True)
        ]

    # Printing

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """One row per parameter. A corrected fit adds ``uncorrected``, ``bias`` and ``corrected``.

        Its ``estimate`` is the uncorrected one, while t, p and the interval refer to ``corrected``.
        """
        return _with_bias(super().to_frame(alpha), self._uncorrected, self._bias)

    def summary(
        self, alpha: float = 0.05, *, standardized: bool = False, fit_measures: bool = False
    ) -> Summary:
        """A summary to print, or to export with ``as_text``, ``as_html`` and ``as_latex``.

        ``standardized`` adds that column and R-squared, and ``fit_measures`` adds all of those.
        """
        check_flags(standardized=standardized, fit_measures=fit_measures)
        short = super().summary(alpha)
        # The column estimate already shows the uncorrected values.
        table, facts = short.table.drop(columns="uncorrected", errors="ignore"), list(short.facts)
        if fit_measures:
            counts = ("npar", "ntotal", "df")
            for name, value in self.fit_measures.items():
                facts.append((name, int(value) if set(name.split(".")) & set(counts) else value))
        if standardized:
            self._paths("A standardized solution")
            table = table.assign(standardized=self.standardized)
            facts += [(f"R-squared of {name}", value) for name, value in self.r_squared.items()]
        table = table.rename({name: f"{name} ({label})" for name, label in self._labels})
        return replace(short, facts=tuple(facts), table=table)

    def _title(self) -> str:
        return f"Covariance structure by {METHODS[self.method]}"

    def _facts(self) -> list[tuple[str, Any]]:
        facts = printing.data_facts(self._fit, self.groups)
        facts += printing.test_facts(self._fit, self.scaled_test, self.bollen_stine_test)
        facts += [("CFI", self.cfi), ("RMSEA", self.rmsea), ("SRMR", self.srmr)]
        if not math.isnan(self.efficiency_gap):
            facts.append(("Efficiency gap", self.efficiency_gap))
        facts.append(("Standard errors", self.cov_type))
        return [*facts, ("Admissible", "yes" if self.admissible else "NO")]

    def _explanation(self) -> list[str]:
        model, fit = self._description, self._fit
        sentences = explanation.estimation(model, fit, self._variables, self.groups)
        sentences += self._restrictions()
        sentences += explanation.standard_errors(model, fit, self._variables, self._drawn)
        if self._bias is not None and np.isfinite(self._bias).any():
            sentences.append(explanation.bias_correction(fit, self._bias_withheld))
        if self.converged:
            sentences += explanation.model_test(fit, self.scaled_test, self.bollen_stine_test)
        if self.converged and fit.df:
            indices = {"CFI": self.cfi, "RMSEA": self.rmsea, "SRMR": self.srmr}
            shown = [
                f"{name} {format_number(x)}" for name, x in indices.items() if math.isfinite(x)
            ]
            sentences += [f"Indices of fit: {', '.join(shown)}."] if shown else []
        return sentences

    def _choices(self) -> dict[str, Any]:
        times = self._description.times
        choices: dict[str, Any] = {} if times is None else {"times": times}
        return choices | ({"bias_withheld": True} if self._bias_withheld else {})

    def _restrictions(self) -> list[str]:
        constraints = self._description.constraints
        return printing.restrictions(self._equal.values(), constraints, self.groups)

    def _notes(self) -> list[str]:
        notes = self._restrictions()
        if self._bias is not None:
            notes.append("t, p and the interval refer to corrected, which is estimate - bias.")
        elif self._drawn.reported is not None:
            kind = "bias-corrected " * (self._drawn.interval == "bc")
            draws = len(self._drawn.reported)
            notes.append(f"The intervals are {kind}percentiles of {draws} bootstrap fits.")
        if self.efficiency_gap > 0:
            notes.append(
                "The efficiency gap is the share of QMLE's variance that GMM or EL would remove "
                f"in large samples. Noise alone gives about {self.test.df / self.nobs:.2g} or more."
            )
        return notes + printing.gaps(self._fit, self.converged)

    def _details(self) -> dict[str, Any]:
        names = ["admissible", "cov_type", "test", "scaled_test", "scaling_factor"]
        names += ["cfi", "rmsea", "srmr", "efficiency_gap", "fit_measures"]
        names += ["labels", "groups", "standardized", "r_squared"]
        if self._bias is not None:
            names += ["uncorrected_params", "bias"]
        if self.bollen_stine_test is not None:
            names.append("bollen_stine_test")
        details = {name: getattr(self, name) for name in names}
        details["notes"] = printing.gaps(self._fit, self.converged)
        errors = {} if self._solution is None else self.standardized_solution()["std_error"]
        # Every family has a pair for each name. This one was released with lower and upper.
        ends = self.conf_int()
        intervals = dict(zip(self._names, ends.to_numpy(), strict=True)) | dict(ends)
        return details | {"standardized_std_errors": errors, "conf_int": intervals}


def _with_bias(frame: pd.DataFrame, uncorrected: Floats, bias: Floats | None) -> pd.DataFrame:
    """The shared columns of a corrected fit. The released ones keep their places and meanings."""
    if bias is None:
        return frame
    frame = frame.rename(columns={"estimate": "corrected"})
    frame.insert(0, "estimate", uncorrected.copy())
    frame.insert(1, "bias", bias.copy())
    return with_bias(frame, uncorrected, bias)
