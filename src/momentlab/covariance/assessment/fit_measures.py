"""Indices of fit, under lavaan's names, and the test of one fit against another."""

import math

import numpy as np
from scipy import special

from momentlab.core.errors import InputError, MomentlabWarning, SpecificationWarning, announce
from momentlab.core.results import TestResult
from momentlab.covariance.assessment.completed import as_if_complete
from momentlab.covariance.assessment.fit_statistics import FitStatistics, information
from momentlab.covariance.structures.structure import stack_moments
from momentlab.covariance.summaries.samples import count_moments, incomplete, shares
from momentlab.numerics.algebra import diagonal, vech

# RMSEA's interval has this coverage, and its p-value is for an RMSEA of at most _CLOSE.
_LEVEL, _CLOSE = 0.9, 0.05


def cfi(excess: float, baseline_excess: float) -> float:
    """From each statistic's excess over its mean under the hypothesis."""
    return 1.0 if excess <= 0 else float(1 - excess / np.maximum(baseline_excess, excess))


def _tli(excess: float, df: int, baseline_excess: float, baseline_df: int) -> float:
    if df == 0 or baseline_excess == 0:
        return 1.0
    return 1 - excess * baseline_df / (baseline_excess * df)


def rmsea(statistic: float, df: float, size: float) -> float:
    """``size`` is the mean number of observations in a group."""
    return float(np.sqrt(np.maximum(statistic / df - 1, 0) / size)) if df else 0.0


def _rmsea_family(statistic: float, df: float, size: float, end: str = "") -> dict[str, float]:
    def bound(probability: float) -> float:
        """The RMSEA at which the statistic is this quantile of the noncentral chi-square."""
        if df == 0 or special.chdtr(df, statistic) <= probability:
            return 0.0
        return float(np.sqrt(special.chndtrinc(statistic, df, probability) / (size * df)))

    close = 1 - special.chndtr(statistic, df, size * df * _CLOSE**2) if df else math.nan
    return {
        f"rmsea{end}": rmsea(statistic, df, size),
        f"rmsea.ci.lower{end}": bound((1 + _LEVEL) / 2),
        f"rmsea.ci.upper{end}": bound((1 - _LEVEL) / 2),
        f"rmsea.pvalue{end}": close,
    }


def _test_family(test: TestResult, start: str = "", end: str = "") -> dict[str, float]:
    values = {"chisq": test.statistic, "df": test.df, "pvalue": test.pvalue}
    return {f"{start}{name}{end}": value for name, value in values.items()}


def _comparative(
    test: TestResult, base: TestResult, end: str = "", scales: tuple[float, float] = (1.0, 1.0)
) -> dict[str, float]:
    excess = test.statistic - scales[0] * test.df
    base_excess = base.statistic - scales[1] * base.df
    return {
        f"cfi{end}": cfi(excess, base_excess),
        f"tli{end}": _tli(excess, test.df, base_excess, base.df),
    }


def fit_measures(fit: FitStatistics) -> dict[str, float]:
    """All that apply to this estimator and these standard errors."""
    test, base, size = fit.test, fit.baseline, fit.nobs / len(fit.data)
    found = {"npar": fit.npar, "ntotal": fit.nobs, **_test_family(test)}
    found |= _test_family(base, "baseline.") | _comparative(test, base)
    if fit.options.method == "qmle":
        logl, unrestricted = fit.log_likelihoods
        found |= {"logl": logl, "unrestricted.logl": unrestricted}
        penalties = {"aic": 2, "bic": math.log(fit.nobs), "bic2": math.log((fit.nobs + 2) / 24)}
        found |= {name: penalty * fit.npar - 2 * logl for name, penalty in penalties.items()}
    found |= _rmsea_family(test.statistic, test.df, size) | {"srmr": fit.srmr}
    if is_robust(fit):
        found |= _scaled_measures(fit)
    if fit.options.fiml and all(group.covered.all() for group in fit.data):
        found |= _robust_measures(fit, *as_if_complete(fit))
    found |= _goodness(fit) | {"rmr": fit.root_mean_residual(standardized=False)}
    return found | _least_squares_measures(fit) if fit.options.method == "ewmd" else found


def _goodness(fit: FitStatistics) -> dict[str, float]:
    """GFI is one less the residuals' share of the sample's moments, in the estimator's metric."""
    misses = []
    for g, (group, at) in enumerate(zip(fit.data, fit.at, strict=True)):
        mean, cov = fit.sample_moments[g]
        seen = stack_moments(mean if group.has_means else None, cov)
        weighted = both = np.where(group.covered & fit.modelled, [seen - at.moments[0], seen], 0.0)
        if fit.options.method == "qmle":
            weighted = both @ information(group, at.sigma[0])
        elif fit.options.method != "ewmd":
            weighted = both @ group.moments.optimal_weight[0]
        misses.append(np.divide(*np.vecdot(weighted, both)))
    miss = float(np.dot(shares(fit.data), misses))
    return {"gfi": 1 - miss, "agfi": 1 - miss * count_moments(fit.data) / fit.df if fit.df else 1.0}


def _least_squares_measures(fit: FitStatistics) -> dict[str, float]:
    """What lavaan reports for ULS: N - 1 times the sum of squared residuals, with that divisor.

    It depends on the units, and is no chi-square, so it has no p-value here.
    """
    if incomplete(fit.data):
        return {}
    statistic = base = 0.0
    for group, at in zip(fit.data, fit.at, strict=True):
        unbiased = group.nobs / (group.nobs - 1)
        means = None if at.mean is None else group.centre - at.mean
        residuals = stack_moments(means, (group.cov - at.sigma) * unbiased)
        statistic += (group.nobs - 1) * float(np.sum(residuals**2))
        restricted = vech(group.cov * (1 - fit.baseline_pattern))
        base += (group.nobs - 1) * float(np.sum((unbiased * restricted) ** 2))
    tests = TestResult.chi_square(statistic, fit.df), TestResult.chi_square(base, fit.baseline.df)
    size = fit.nobs / len(fit.data) - 1
    found = {"chisq.uls": statistic, "baseline.chisq.uls": base, **_comparative(*tests, ".uls")}
    return found | {"rmsea.uls": rmsea(statistic, fit.df, size)}


def is_robust(fit: FitStatistics) -> bool:
    """Whether this is lavaan's MLM or MLR."""
    return fit.options.method == "qmle" and fit.options.cov_type in ("sandwich", "mlr")


def _scaled_measures(fit: FitStatistics) -> dict[str, float]:
    """The *scaled* indices use the scaled statistics."""
    test, base, size = fit.test, fit.baseline, fit.nobs / len(fit.data)
    scale = 1.0 if fit.scaling is None else fit.scaling
    base_scale = fit.baseline_scaling if base.df else 1.0
    scaled = TestResult.chi_square(test.statistic / scale, test.df)
    scaled_base = TestResult.chi_square(base.statistic / base_scale, base.df)
    found = _test_family(scaled, end=".scaled") | _test_family(scaled_base, "baseline.", ".scaled")
    found["chisq.scaling.factor"] = scale if test.df else math.nan
    found["baseline.chisq.scaling.factor"] = fit.baseline_scaling
    found |= _comparative(scaled, scaled_base, ".scaled")
    found |= _rmsea_family(test.statistic, scale * test.df, size, ".scaled")
    if not fit.options.fiml:
        found |= _robust_measures(fit, (test.statistic, scale), (base.statistic, base_scale))
    return found


def _robust_measures(
    fit: FitStatistics, model: tuple[float, float], baseline: tuple[float, float]
) -> dict[str, float]:
    """From each statistic and its scaling factor. These estimate the same population values as the
    plain indices of complete, normal data."""
    test = TestResult.chi_square(model[0], fit.df)
    base = TestResult.chi_square(baseline[0], fit.baseline.df)
    size = fit.nobs / len(fit.data) / model[1]
    found = _comparative(test, base, ".robust", (model[1], baseline[1]))
    return found | _rmsea_family(model[0] / model[1], fit.df, size, ".robust")


def difference_test(first: FitStatistics, second: FitStatistics) -> TestResult:
    """The likelihood-ratio test of the fit with more restrictions; scaled if both are robust."""
    narrow, wide = (first, second) if first.df > second.df else (second, first)
    _require_comparable(narrow, wide)
    df = narrow.df - wide.df
    if narrow.options.method == "qmle" and narrow.exogenous == wide.exogenous == ():
        # This needs no saturated fit, which thin patterns of missing data may not have.
        statistic = 2 * (wide.log_likelihoods[0] - narrow.log_likelihoods[0])
    elif narrow.options.method == "gmm":
        # The difference of the two J's. With available pairs, `test` is another statistic.
        statistic = 2 * narrow.nobs * float(narrow.value[0] - wide.value[0])
    else:
        statistic = narrow.test.statistic - wide.test.statistic
    notices: list[MomentlabWarning] = []
    if statistic < -1e-6:
        text = "The model with more restrictions fits better, so the two are not nested."
        notices.append(SpecificationWarning(text))
    if is_robust(narrow):
        # Satorra and Bentler (2001).
        scale = ((narrow.scaling or 0) * narrow.df - (wide.scaling or 0) * wide.df) / df
        if not scale > 0:
            text = "The scaling factor is not positive, as happens in small samples. Use wald_test."
            notices.append(SpecificationWarning(text))
        statistic = statistic / scale if scale > 0 else math.nan
    announce(notices)
    return TestResult.chi_square(statistic, df)


def _require_comparable(narrow: FitStatistics, wide: FitStatistics) -> None:
    def signature(fit: FitStatistics) -> list[float]:
        """The same for the same data, whatever the order of the variables."""
        return [x for g in fit.data for x in (g.nobs, *np.sort(diagonal(g.cov[0])))]

    kinds = {(f.options.method, is_robust(f) and f.options.cov_type) for f in (narrow, wide)}
    if len(kinds) > 1:
        raise InputError("The two fits must have the same method and cov_type.")
    if narrow.options.method == "ewmd":
        raise InputError("EWMD has no likelihood-ratio test. Use wald_test on the wider model.")
    one, other = signature(narrow), signature(wide)
    if len(one) != len(other) or not np.allclose(one, other, rtol=1e-9, atol=0):
        raise InputError(
            "The two fits must have the same variables, rows and groups. To test a variable's "
            "effect, keep it in the model with 0* before it."
        )
    if narrow.df == wide.df:
        raise InputError(
            f"Both models have {wide.df} degrees of freedom, so neither restricts the other. "
            "Compare their aic or bic."
        )
