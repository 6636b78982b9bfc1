"""Indices of fit, under lavaan's names, and the test of one fit against another."""

import math

import numpy as np
from scipy import special

from momentlab.core.errors import InputError, MomentlabWarning, SpecificationWarning, announce
from momentlab.core.results import TestResult
from momentlab.covariance.assessment.fit_statistics import FitStatistics
from momentlab.numerics.algebra import diagonal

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
    return found | _scaled_measures(fit) if is_robust(fit) else found


def is_robust(fit: FitStatistics) -> bool:
    """Whether this is lavaan's MLM or MLR."""
    return fit.options.method == "qmle" and fit.options.cov_type in ("sandwich", "mlr")


def _scaled_measures(fit: FitStatistics) -> dict[str, float]:
    """The *scaled* indices use the scaled statistics. The *robust* ones estimate the same
    population values as the plain ones; with incomplete rows that takes another theory."""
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
    if all(group.pairs is None for group in fit.data):
        found |= _comparative(test, base, ".robust", (scale, base_scale))
        found |= _rmsea_family(scaled.statistic, test.df, size / scale, ".robust")
    return found


def difference_test(first: FitStatistics, second: FitStatistics) -> TestResult:
    """The likelihood-ratio test of the fit with more restrictions; scaled if both are robust."""
    narrow, wide = (first, second) if first.df > second.df else (second, first)
    _require_comparable(narrow, wide)
    df = narrow.df - wide.df
    if narrow.options.method == "qmle" and narrow.exogenous == wide.exogenous == ():
        # This needs no saturated fit, which thin patterns of missing data may not have.
        statistic = 2 * (wide.log_likelihoods[0] - narrow.log_likelihoods[0])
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
