"""The result of `MomentModel.fit`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import (
    InputError,
    NegativeWeightsWarning,
    SpecificationWarning,
    announce,
)
from momentlab.core.inputs import check_number, suggest
from momentlab.core.parameters import named_values, require_known
from momentlab.core.results import TestResult, with_bias
from momentlab.core.summary import format_number
from momentlab.inference import ambiguous
from momentlab.inference.independent import IndependentRows
from momentlab.inference.instruments import ReducedForm, weak_regressors
from momentlab.inference.kernels import KernelRows
from momentlab.inference.rows import Rows
from momentlab.inference.serial import SerialRows
from momentlab.inference.two_way import TwoWayRows
from momentlab.inference.wald import WaldResults
from momentlab.moments.anderson_rubin import ConfidenceSet, confidence_set
from momentlab.moments.classical import classical_root
from momentlab.moments.conditions import Conditions
from momentlab.moments.criteria import FixedWeight
from momentlab.moments.estimation import MomentEstimate, efficient_root
from momentlab.moments.linear import LinearConditions
from momentlab.moments.plots import plot_fit, plot_pvalues
from momentlab.moments.probabilities import euclidean_probabilities
from momentlab.moments.profile import Profile
from momentlab.moments.settings import CITED_METHODS, METHODS, Settings
from momentlab.moments.specification import c_test, wu_hausman
from momentlab.moments.variance import MomentInference
from momentlab.numerics.algebra import column_means
from momentlab.sample.sample import Sample


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MomentResults(WaldResults):
    """Estimates from moment conditions, with their tests.

    Attributes
    ----------
    test : TestResult
        The test of the q - p over-identifying restrictions to rely on: `f_test` for series and
        clusters, `lr_test` for a likelihood on independent rows, and otherwise `j_test`.
    j_test : TestResult
        Hansen's J, with its chi-square distribution. With q = p its p-value is NaN.
    f_test : TestResult or None
        For series and clusters, where the chi-square rejects too often: the same restrictions, by
        an F statistic that allows for the noise in their variance.
    lr_test : TestResult or None
        The likelihood ratio, for ``el``, ``et`` and ``cr``. For series and clusters it is rescaled
        to an F statistic too.
    """

    test: TestResult
    j_test: TestResult
    f_test: TestResult | None
    lr_test: TestResult | None
    _bias: Floats | None
    _first_stage: pd.DataFrame | None
    _sample: Sample
    _rows: Rows
    _block_source: str
    _settings: Settings
    _estimate: MomentEstimate
    _inference: MomentInference
    # The function that made this result, for the first stage.
    _fit_again: Callable[..., "MomentResults"]

    @property
    def _conditions(self) -> Conditions:
        return self._estimate.objective.conditions

    @property
    def rows(self) -> str:
        """``independent``, ``clusters``, ``panel``, ``series`` or ``ambiguous``."""
        return self._sample.kind

    @property
    def block(self) -> int:
        """The block length that was used: 1 for independent rows and for clusters."""
        return self._rows.overlap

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
    def resid(self) -> pd.Series | pd.DataFrame:
        """A formula's outcome less its fit at `params`. For a function, each row's moments."""
        conditions = self._conditions
        if isinstance(conditions, LinearConditions):
            residuals = conditions.residuals(self._params)
            roots = 1.0 if conditions.roots is None else conditions.roots
            return self._sample.labelled(residuals / roots, "residual")
        return self._sample.labelled(conditions.values(self._params), conditions.moment_names)

    def residuals(self) -> pd.Series | pd.DataFrame:
        """`resid`, under R's name."""
        return self.resid

    @property
    def fittedvalues(self) -> pd.Series:
        """A formula's outcome less `resid`. It includes any absorbed effects."""
        self._linear("Fitted values")
        assert self._sample.terms is not None
        return (self._sample.terms.y.iloc[:, 0] - self.resid.to_numpy()).rename("fitted")

    def predict(self, data: Any = None) -> pd.Series:
        """A formula's regressors times `params`.

        Parameters
        ----------
        data : DataFrame or mapping of columns, optional
            The regressors' variables, and for lags any unit and time. Without it, `fittedvalues`.

        Returns
        -------
        Series
            NaN where a variable is missing. Dummies and centring are those of the fit.
        """
        if data is None:
            return self.fittedvalues
        if self._linear("Predictions").effects is not None:
            raise InputError("Absorbed effects are not estimated. To predict, use C() for each.")
        x = self._sample.regressors_for(data)[list(self._names)]
        return pd.Series(x.to_numpy(float) @ self._params, x.index, name="fitted")

    def _linear(self, what: str) -> LinearConditions:
        if not isinstance(self._conditions, LinearConditions):
            raise InputError(f"{what} need a formula. Use MomentModel.from_formula.")
        return self._conditions

    def _with_endogenous(self, what: str) -> LinearConditions:
        if not (conditions := self._linear(what)).endogenous.any():
            raise InputError(f"{what} need an endogenous regressor, as in 'y ~ x | z'.")
        return conditions

    def first_stage_fit(self, name: str | None = None) -> "MomentResults":
        """The least-squares fit of an endogenous regressor on all the instruments.

        Parameters
        ----------
        name : str, optional
            Which regressor, if there are several.

        Returns
        -------
        MomentResults
            On the same rows, and with the same kind of standard error.
        """
        endogenous = list(compress(self._names, self._with_endogenous("First stages").endogenous))
        if name is None and len(endogenous) == 1:
            name = endogenous[0]
        if name not in endogenous:
            raise InputError(f"Name one of the endogenous regressors: {', '.join(endogenous)}.")
        sample = self._sample.first_stage(name)
        settings = replace(
            self._settings,
            method="onestep",
            gamma=None,
            first_root=None,
            bias_correct=False,
            many_moments=False,
        )
        return self._fit_again(LinearConditions(sample, None), sample, settings, [])

    def endogeneity_test(self) -> TestResult:
        """Wu and Hausman's test that the instrumented regressors are exogenous.

        It adds the first stage's residuals to least squares, and tests their coefficients with
        this fit's kind of variance. So it is robust unless ``cov_type`` is ``classical``.

        Returns
        -------
        TestResult
        """
        conditions = self._with_endogenous("Tests of endogeneity")
        return self._cautious(partial(wu_hausman, conditions, classical=self._settings.classical))

    def c_test(self, moments: str | Sequence[str]) -> TestResult:
        """Test that some moments hold, given that the others do: the difference in J.

        Parameters
        ----------
        moments : str or sequence of str
            Their names, which for a formula are those of instruments. The rest must identify the
            parameters.

        Returns
        -------
        TestResult
            A chi-square, or an F statistic where `f_test` is one.
        """
        conditions, found = self._conditions, self._estimate
        chosen = [moments] if isinstance(moments, str) else list(moments)
        for name in chosen or [""]:
            if name not in conditions.moment_names:
                raise InputError(f"{name!r} is no moment. {suggest(name, conditions.moment_names)}")
        if self._settings.classical:
            root = classical_root(self._linear("Classical tests"), found.theta)
        elif self._settings.efficient and isinstance(found.objective, FixedWeight):
            root = found.objective.root
        else:
            g = conditions.values(found.theta)
            root = efficient_root(conditions, self._rows, g, self._settings.center)
        suspect = np.isin(conditions.moment_names, chosen)
        return self._cautious(lambda rows: c_test(conditions, rows, found.theta, root, suspect))

    def _cautious(self, test: Callable[[Rows], TestResult]) -> TestResult:
        """The test for the fit's rows. For ambiguous ones, the weaker of the two."""
        if self.rows != "ambiguous":
            return test(self._rows)
        return ambiguous.weaker_test(test(IndependentRows(self.nobs)), test(self._rows))

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """One row per parameter. A corrected fit adds ``uncorrected``, ``bias`` and ``corrected``.

        Its ``estimate`` is the corrected one.
        """
        frame = super().to_frame(alpha)
        return frame if self._bias is None else with_bias(frame, self._estimate.theta, self._bias)

    @property
    def moments(self) -> pd.DataFrame:
        """Each moment's ``mean`` at the estimate, its ``std_error`` and their ratio ``tvalue``.

        The error allows for what the parameters absorb. A large ratio points to the moment that
        makes the J test reject. It is NaN for a moment that the estimate must set to zero.
        """
        conditions, theta = self._conditions, self._estimate.theta
        g, rows, inference = conditions.values(theta), self._rows, self._inference
        left = g - g @ inference.response.T @ inference.jacobian.T
        free = left.std(axis=0) > 1e-6 * g.std(axis=0)
        errors = np.full(len(free), np.nan)
        if conditions.surplus:
            for k in np.flatnonzero(free):
                errors[k] = np.sqrt(rows.mean_variance(left[:, [k]]).item())
        means = column_means(g)
        table = {"mean": means, "std_error": errors, "tvalue": means / errors}
        return pd.DataFrame(table, pd.Index(conditions.moment_names, name="moment"))

    @property
    def weights(self) -> pd.Series:
        """The implied probabilities: weights on the rows, under which the moments hold exactly.

        They sum to one. A row shares those of its cluster or blocks. For GMM they are Back and
        Brown's, which may be negative.
        """
        weights = self._row_probabilities()
        if self._inference.probabilities is None and (weights < 0).any():
            announce(
                NegativeWeightsWarning(f"{(weights < 0).sum()} of GMM's weights are negative.")
            )
        return self._sample.labelled(weights, "weight")

    def _row_probabilities(self) -> Floats:
        probabilities = self._inference.probabilities
        if isinstance(self._rows, KernelRows):
            raise InputError("Implied probabilities need blocks, not a kernel. Fit without it.")
        if probabilities is None:
            units = self._rows.sums(self._conditions.values(self._estimate.theta))
            equal = np.full(len(units), 1 / len(units))
            probabilities = euclidean_probabilities(units) if self._estimate.value else equal
        weights = self._rows.spread(probabilities)
        return np.asarray(weights / weights.sum())

    @property
    def first_stage(self) -> pd.DataFrame | None:
        """The instruments' strength for each endogenous regressor of a formula; else None.

        ``partial_r2`` is the share that the excluded instruments explain. ``f`` is the classical
        first-stage F, ``robust_f`` its version for the fit's kind of rows, and ``effective_f``
        Montiel Olea and Pflueger's. With several endogenous regressors, each is net of the others
        (Sanderson and Windmeijer).
        """
        return None if self._first_stage is None else self._first_stage.copy()

    def ratio_test(self, values: Any) -> TestResult:
        """Test values of some parameters by the rise in the criterion when the rest are refitted.

        That is the likelihood ratio for ``el``, ``et`` and ``cr``, and the difference in J for GMM.
        For series and clusters it is rescaled to the reported covariance.

        Parameters
        ----------
        values : mapping
            From parameters' names to their values under the hypothesis.

        Returns
        -------
        TestResult
            The statistic is infinite if no positive probabilities give those values.
        """
        given = named_values(values, "values", self._names)
        require_known(given, self._names, "values")
        fixed = np.isin(self._names, list(given))
        vector = np.array([given[name] for name in self._names if name in given])
        lower, upper = self._conditions.parameters.bounds
        if not given or (vector < lower[fixed]).any() or (vector > upper[fixed]).any():
            raise InputError("values must give at least one parameter a value within its bounds.")
        profile = self._profile()
        test = profile.test(fixed, vector)
        announce(profile.notices.values())
        return test

    def ratio_interval(
        self, names: str | Sequence[str] | None = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Intervals of the values that `ratio_test` accepts. They need not be symmetric.

        Parameters
        ----------
        names : str or sequence of str, optional
            The parameters; all by default.
        alpha : float
            One minus the coverage.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, around the estimate before any bias correction. An end is the
            parameter's bound, which may be infinite, if the test accepts all values up to it.

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> skewed = np.random.default_rng(0).exponential(size=40)
        >>> fit = ml.MomentModel(lambda mean, x: x - mean, skewed, start=1.0).fit("el", block=1)
        >>> lower, upper = fit.ratio_interval().iloc[0]
        >>> bool(upper - skewed.mean() > skewed.mean() - lower)
        True
        """
        alpha = check_number(alpha, "alpha", 0, 1)
        chosen = list(
            self._names if names is None else [names] if isinstance(names, str) else names
        )
        require_known(dict.fromkeys(chosen), self._names, "names")
        profile = self._profile()
        ends = [profile.interval(self._names.index(name), alpha) for name in chosen]
        announce(profile.notices.values())
        return pd.DataFrame(ends, chosen, ["lower", "upper"])

    def _profile(self) -> Profile:
        if not self._settings.efficient and self._conditions.surplus:
            raise InputError(
                f"Ratio tests need efficient weights. Use another method than {self.method}."
            )
        return Profile(self._estimate, self._inference)

    def anderson_rubin_test(self, values: Any = None) -> TestResult:
        """Test the endogenous regressors' coefficients, however weak the instruments are.

        It tests that the excluded instruments are unrelated to ``y - x' values``, given the
        exogenous regressors, with the variance that suits the fit's kind of rows.

        Parameters
        ----------
        values : float, sequence or mapping, optional
            A coefficient for every endogenous regressor. They are zero by default.

        Returns
        -------
        TestResult
        """
        form = self._reduced_form()
        given = named_values(
            np.zeros(len(form.names)) if values is None else values, "values", form.names
        )
        if set(given) != set(form.names):
            raise InputError(f"values must hold just the endogenous {', '.join(form.names)}.")
        return form.test(np.array([given[name] for name in form.names]))

    def anderson_rubin(self, alpha: float = 0.05) -> ConfidenceSet:
        """The coefficients of the one endogenous regressor that `anderson_rubin_test` accepts.

        Parameters
        ----------
        alpha : float
            One minus the coverage.

        Returns
        -------
        ConfidenceSet
            It has ``intervals``, ``bounded`` and ``empty``, and answers ``value in the_set``.
            Weak instruments can make it unbounded or in pieces. It is empty, with a warning, if
            the instruments contradict one another.

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> z, u = np.random.default_rng(0).normal(size=(2, 500))
        >>> data = {"z": z, "x": z + u, "y": 2 * (z + u) + u}
        >>> 2.0 in ml.MomentModel.from_formula("y ~ x | z", data).fit(block=1).anderson_rubin()
        True
        """
        alpha, form = check_number(alpha, "alpha", 0, 1), self._reduced_form()
        if len(form.names) > 1:
            raise InputError(
                "An Anderson-Rubin set is for one endogenous regressor, but there are "
                f"{', '.join(form.names)}. Test their values jointly with anderson_rubin_test."
            )
        found = confidence_set(form, alpha)
        if found.empty:
            announce(
                SpecificationWarning(
                    f"The Anderson-Rubin set is empty: no coefficient of {form.names[0]} makes all "
                    "the instruments valid. That rejects the model."
                )
            )
        return found

    def _reduced_form(self) -> ReducedForm:
        conditions = self._conditions
        if not (isinstance(conditions, LinearConditions) and conditions.endogenous.any()):
            raise InputError(
                "Anderson and Rubin's test needs a formula with an endogenous regressor, such as "
                "'y ~ x | z'. For other models use ratio_test."
            )
        form = conditions.reduced_form(self._rows)
        if not form.testable:
            raise InputError(
                f"{form.z.shape[1]} excluded instruments are too many for Anderson and Rubin's "
                f"test with {self._rows.units}. Use fewer."
            )
        return form

    def _default_set(self) -> ConfidenceSet | None:
        """The 95% set for the summary.

        For a series the set takes a numerical search, so it is shown only if instruments are weak.
        """
        stage, searched = self._first_stage, isinstance(self._rows, SerialRows | KernelRows)
        if stage is None or (searched and weak_regressors(stage).empty):
            return None
        form = self._single_form()
        return None if form is None else confidence_set(form, 0.05)

    def _single_form(self) -> ReducedForm | None:
        """The reduced form, if there is one endogenous regressor and it can be tested."""
        conditions = self._conditions
        if not (isinstance(conditions, LinearConditions) and conditions.endogenous.sum() == 1):
            return None
        form = conditions.reduced_form(self._rows)
        return form if form.testable else None

    def plot(self, parameter: str | None = None) -> Any:
        """A matplotlib figure of the fit, or of the evidence on one parameter.

        Parameters
        ----------
        parameter : str, optional
            Without it: the estimates, and for an over-identified model each moment's distance
            from zero and the implied probabilities. With it: the p-value of each of its values by
            the Wald, ratio and Anderson-Rubin tests, as far as they apply.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if parameter is None:
            if not self._conditions.surplus or np.isnan(self._cov).any():
                return super().plot()
            if isinstance(self._rows, KernelRows | TwoWayRows):
                return super().plot()
            weights = self._row_probabilities()
            return plot_fit(self._title(), self.to_frame(), self.moments["tvalue"], weights)
        require_known({parameter: None}, self._names, "parameter")
        j = self._names.index(parameter)
        estimate, error = self._params[j], self.std_errors.iloc[j]
        if not error > 0:
            raise InputError(f"{parameter} has no standard error, so there is nothing to draw.")
        tests = {
            "Wald": lambda x: TestResult.wald(
                ((x - estimate) / error) ** 2, 1, self._inference.df[j]
            )
        }
        if self._settings.efficient or not self._conditions.surplus:
            profile, fixed = self._profile(), np.arange(len(self._names)) == j
            tests["Ratio"] = lambda x: profile.test(fixed, np.array([x]))
        if (form := self._single_form()) is not None and form.names == [parameter]:
            tests["Anderson-Rubin"] = lambda x: form.test(np.array([x]))
        lower, upper = self._conditions.parameters.bounds
        grid = np.unique(np.clip(estimate + error * np.linspace(-5, 5, 61), lower[j], upper[j]))
        pvalues = {name: [test(x).pvalue for x in grid] for name, test in tests.items()}
        return plot_pvalues(self._title(), pd.DataFrame(pvalues, pd.Index(grid, name=parameter)))

    def _title(self) -> str:
        if self.method == "cr":
            return f"{METHODS['cr']}, gamma = {self._settings.gamma:g}"
        if self._settings.classical and self.method == "onestep" and self._first_stage is not None:
            return "Two-stage least squares"
        return METHODS[self.method]

    def _bandwidth(self) -> float | None:
        """The kernel's, at the estimate."""
        if not isinstance(self._rows, KernelRows):
            return None
        g = self._conditions.values(self._estimate.theta)
        return self._rows.bandwidth(g, self._settings.center)

    def _facts(self) -> list[tuple[str, Any]]:
        facts: list[tuple[str, Any]] = [("Rows", self._sample.describe())]
        if self._sample.shares is not None:
            facts.append(("Weights", "given"))
        if (effects := self._sample.effects) is not None:
            facts.append(("Absorbed", f"{', '.join(effects.names)} ({effects.count()} effects)"))
        if (hac := self._settings.hac) is not None and (bandwidth := self._bandwidth()) is not None:
            facts.append(("Kernel", hac._replace(bandwidth=bandwidth).describe()))
        elif self.rows == "series":
            facts.append(("Block length", f"{self.block} ({self._block_source})"))
        facts.append(("Moments", len(self._conditions.moment_names)))
        if self._conditions.surplus:
            j = "Sargan's test" if self._settings.classical else "J test"
            tests = {j: self.j_test, "Small-sample test": self.f_test}
            tests["Likelihood ratio"] = self.lr_test
            facts += [(label, test) for label, test in tests.items() if test]
        if self.method == "liml":
            facts.append(("Kappa", format_number(self._estimate.kappa)))
        if self._first_stage is not None:
            for name, f, effective in self._first_stage[["f", "effective_f"]].itertuples():
                text = f"{format_number(f)}, effective {format_number(effective)}"
                facts.append((f"First-stage F, {name}", text))
        if (found := self._default_set()) is not None:
            facts.append(("Anderson-Rubin 95% set", found))
        return [*facts, ("Standard errors", self.cov_type)]

    def _notes(self) -> list[str]:
        notes = []
        if self.rows == "series":
            notes.append(
                "Standard errors allow for serial dependence in the order of the rows. For "
                f"independent rows give {option('rows', 'independent')}."
            )
        if self.f_test is not None:
            notes.append("J's chi-square rejects too often here: rely on the small-sample test.")
        if np.isfinite(df := self._inference.df).all():
            span = "-".join(dict.fromkeys(f"{x:.0f}" for x in (df.min(), df.max())))
            notes.append(
                f"Intervals and p-values use t distributions on {span} degrees of freedom."
            )
        if self._bias is not None:
            notes.append("The estimates are net of their second-order bias.")
        return notes

    def _explanation(self) -> list[str]:
        q, p = len(self._conditions.moment_names), len(self._names)
        linear = isinstance(self._conditions, LinearConditions)
        if q == p:
            how = "the method of moments"
            if isinstance(self._conditions, LinearConditions):
                how = "instrumental variables" if self._first_stage is not None else "least squares"
        elif linear and self.method == "onestep" and self._settings.first_root is None:
            how = "two-stage least squares"
        else:
            how = CITED_METHODS[self.method].format(gamma=self._settings.gamma)
        sentences = [
            f"We estimated {p} parameter{'s' * (p > 1)} from {q} moment condition{'s' * (q > 1)} "
            f"and {self.nobs} observations by {how}.",
            self._sample.explanation(),
        ]
        if self._sample.shares is not None:
            sentences.append("Each row's moments were multiplied by its weight.")
        if (effects := self._sample.effects) is not None:
            sentences.append(
                f"Fixed effects of {' and '.join(effects.names)} were absorbed, and the variance "
                "allows for them"
                + ", unless clusters contain them" * (self._sample.clusters is not None)
                + "."
            )
        if self.block > 1 and q > p:
            chosen = "" if self._settings.block else ", by the rule of Politis and White (2004)"
            sentences.append(
                f"The moments were weighted in overlapping blocks of {self.block}{chosen}."
            )
        if self._settings.classical:
            sentences.append("Standard errors assume independent errors of equal variance.")
        elif self._settings.many_moments:
            sentences.append(
                "Standard errors allow for many weak moments, as in Newey and Windmeijer (2009)."
            )
        else:
            conservative = self.rows == "ambiguous"
            sentences.append(ambiguous.EXPLANATION if conservative else self._rows.explanation())
        if "bandwidth" in self._choices():
            sentences.append(f"At the estimate, the bandwidth is {self._bandwidth():.4g}.")
        if self.f_test is not None and self._settings.efficient:
            sentences.append("They allow for the estimated weight, as in Hwang and Sun (2017).")
        if self._bias is not None:
            sentences.append("The bias of order 1/n was subtracted, after Newey and Smith (2004).")
        if q > p:
            j = (
                "statistic of Sargan (1958)"
                if self._settings.classical
                else "J statistic of Hansen (1982)"
            )
            sentences.append(f"The {j} is {self.j_test}.")
        if self.f_test is not None:
            sentences.append(f"Allowing for the noise in its variance, {self.f_test}.")
        return sentences

    def _choices(self) -> dict[str, Any]:
        if (hac := self._settings.hac) is not None:
            return {"bandwidth": self._bandwidth()} if isinstance(hac.bandwidth, str) else {}
        automatic = self.rows == "series" and self._settings.block is None
        return self._sample.choices() | ({"block": self.block} if automatic else {})

    def _details(self) -> dict[str, Any]:
        stage, found, clusters = self._first_stage, self._default_set(), self._sample.clusters
        corrected = {} if self._bias is None else {"uncorrected_params": self.uncorrected}
        return corrected | {
            "rows": self.rows,
            "block": self.block,
            "clusters": None if clusters is None else clusters.max() + 1,
            "gamma": self._settings.gamma,
            "kappa": self._estimate.kappa if self.method == "liml" else None,
            "bandwidth": self._bandwidth(),
            "test": self.test,
            "j_test": self.j_test,
            "f_test": self.f_test,
            "lr_test": self.lr_test,
            "bias": self.bias,
            "first_stage": None if stage is None else stage.to_dict("index"),
            "anderson_rubin": None if found is None else found.intervals,
        }
