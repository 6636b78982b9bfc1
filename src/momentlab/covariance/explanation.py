"""A fitted covariance structure in words, for a paper."""

import math
from typing import NamedTuple

from momentlab.core.results import TestResult
from momentlab.covariance.assessment.fit_statistics import FitStatistics
from momentlab.covariance.estimation.bootstrap import Resampled
from momentlab.covariance.estimation.identification import listed
from momentlab.covariance.summaries.samples import count_incomplete, incomplete

_ESTIMATORS = {
    "qmle": "Gaussian quasi-maximum likelihood",
    "ewmd": "equally weighted minimum distance",
    "gmm": "the optimal GMM of Hansen (1982), with the inverse of the moments' centred sample "
    "variance as the weight",
    "el": "empirical likelihood",
}
_STATISTICS = {
    "qmle": "likelihood-ratio statistic",
    "ewmd": "quadratic form in the residual moments",
    "gmm": "J statistic",
    "el": "empirical likelihood ratio",
}


class ModelDescription(NamedTuple):
    """What an explanation needs of the model, which a result does not keep.

    ``structure`` is the object of "We fitted". ``times`` are a panel's, if they were read from its
    periods' names. ``defined`` are the parameters that ``:=`` defines.
    """

    structure: str
    is_panel: bool
    times: dict[str, int] | None
    defined: tuple[str, ...]
    constraints: tuple[str, ...]
    standardized: bool


def estimation(
    model: ModelDescription, fit: FitStatistics, variables: tuple[str, ...], groups: tuple[str, ...]
) -> list[str]:
    """The model, the data and the estimator."""
    first, method = fit.data[0], fit.options.method
    moments = "means and covariances" if first.has_means else "covariances"
    columns, rows = ("period", "units") if model.is_panel else ("variable", "observations")
    estimator = _ESTIMATORS[method]
    if fit.options.fiml:
        estimator = "Gaussian full-information maximum likelihood"
    sentences = [
        f"We fitted {model.structure} with {_count(fit.npar, 'free parameter')} to the {moments} "
        f"of {_count(len(variables), columns)} in {fit.nobs} independent {rows}, by {estimator}."
    ]
    if first.values is None:
        sentences.append(f"The data were the sample's {moments} alone.")
    if model.standardized:
        sentences.append("The variables that the model explains were standardized first.")
    if not first.demean:
        sentences.append("The means were taken to be zero.")
    if model.times is not None:
        times = ", ".join(map(str, model.times.values()))
        sentences.append(f"From their names and order, the periods were placed at times {times}.")
    if groups:
        sizes = [f"{name} ({part.nobs})" for name, part in zip(groups, fit.data, strict=True)]
        sentences.append(f"The {rows} form {len(groups)} groups: {listed(sizes)}.")
    if incomplete(fit.data):
        use = (
            "Each contributes the likelihood of the values that it has, which assumes that the "
            "others are missing at random."
            if method == "qmle"
            else "Each covariance is from those that have both values, which assumes that values "
            "are missing completely at random."
        )
        sentences.append(f"Values are missing in {count_incomplete(fit.data)} of the {rows}. {use}")
    return sentences


def standard_errors(
    model: ModelDescription, fit: FitStatistics, variables: tuple[str, ...], drawn: Resampled
) -> list[str]:
    """How they were computed."""
    options = fit.options
    if options.cov_type == "bootstrap":
        if drawn.thetas is None:
            return ["The bootstrap was not run, because the fit failed."]
        rows = "units" if model.is_panel else "observations"
        within = " within each group" * (len(fit.data) > 1)
        intervals = "normal ones" if options.bias_correct else "their percentiles"
        intervals += ", corrected for bias as in Efron (1981)" * (drawn.interval == "bc")
        return [
            f"Standard errors are from {len(drawn.thetas)} bootstrap fits, to {rows} drawn with "
            f"replacement{within}, and intervals are {intervals}."
        ]
    sentences = [f"Standard errors {_basis(fit)}."]
    if options.method == "qmle" and fit.exogenous:
        sentences.append(f"They condition on {listed([variables[j] for j in fit.exogenous])}.")
    if model.defined:
        sentences.append(f"Those of {listed(model.defined)} follow by the delta method.")
    return sentences


def _basis(fit: FitStatistics) -> str:
    options = fit.options
    if options.cov_type == "mlr":
        return (
            "are robust to non-normality: the Huber-White sandwich, with the observed "
            "information, as in Yuan and Bentler (2000)"
        )
    if options.cov_type == "sandwich":
        weighted = " under the empirical likelihood's probabilities" * (options.method == "el")
        return f"are robust to non-normality, from the sample's fourth moments{weighted}"
    if options.method != "qmle":
        return "assume normal data, and use the fourth moments that the fitted model then implies"
    information = "observed" if options.fiml else "expected"
    return f"assume normal data, and use the {information} information"


def bias_correction(fit: FitStatistics, withheld: bool) -> str:
    """For a fit whose bias was estimated."""
    by_scores = fit.options.method == "qmle" and incomplete(fit.data)
    work = "Newey and Smith (2004)" if by_scores else "Prokhorov (2010)"
    bias = f"The bias of order 1/N of {work}"
    if withheld:
        return f"{bias} was not subtracted, because it was too large for its expansion to hold."
    return (
        f"{bias}, estimated from the sample's moments, was subtracted. Standard errors and the "
        "assessment of fit are those of the uncorrected estimate."
    )


def model_test(
    fit: FitStatistics, scaled: TestResult | None, bollen_stine: TestResult | None
) -> list[str]:
    """The test of the model's restrictions, and any other versions that it has."""
    options = fit.options
    if fit.df == 0:
        return ["The model is just identified, so it has no test of fit."]
    if math.isnan(fit.test.statistic):
        return ["These data allow no test of fit."]
    name, normal = _STATISTICS[options.method], options.method in ("qmle", "ewmd")
    if fit.pilot is not None:
        name, normal = f"{_STATISTICS['ewmd']}, with normal-theory weights,", True
        name += " corrected as in Asparouhov and Muthén (2010)," * (options.cov_type != "normal")
    normal = options.method == "qmle" or (normal and options.cov_type == "normal")
    sentences = [
        f"Against unrestricted moments, the {name} is {fit.test}{', for normal data' * normal}."
    ]
    if scaled is not None:
        work = (
            "Yuan and Bentler (2000)" if options.cov_type == "mlr" else "Satorra and Bentler (1994)"
        )
        sentences.append(f"Scaled for non-normality as in {work}, it is {scaled}.")
    if bollen_stine is not None:
        sentences.append(
            f"The bootstrap of Bollen and Stine (1992) gives it p = {bollen_stine.pvalue:.3f}."
        )
    return sentences


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
