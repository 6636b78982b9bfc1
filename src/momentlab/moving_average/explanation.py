"""A fitted moving average in words, for a paper."""

from collections.abc import Sequence

from momentlab.core.results import TestResult
from momentlab.moving_average.critical_values import SIMULATIONS
from momentlab.moving_average.estimation import Estimates
from momentlab.moving_average.settings import DISTANCES, SIMULATED

_INDIRECT = (
    "the indirect inference of Gouriéroux, Monfort and Renault (1993), as Ghysels, Khalaf and "
    "Vodounou (1994) apply it"
)
_METHODS = {
    "wald": _INDIRECT + ": the slopes of {autoregression} were matched with those of {paths}",
    "score": _INDIRECT + ": the least-squares scores of {autoregression}, at the data's slopes, "
    "were brought nearest to zero on {paths}",
    "als": "asymptotic least squares, as in Ghysels, Khalaf and Vodounou (1994): the slopes of "
    "{autoregression} were matched with the model's population slopes",
    "gzw": "the method of Galbraith and Zinde-Walsh (1994), which takes the first impulse "
    "responses of {autoregression}",
    "durbin": "the method of Durbin (1959), which solves the Yule-Walker equations in the "
    "coefficients of {autoregression}",
    "hannan-rissanen": "the regression of Hannan and Rissanen (1982) on the lagged residuals of "
    "{autoregression}, with a third, bias-correcting stage if the second is invertible",
    "ml": "exact Gaussian maximum likelihood",
}
_WEIGHTS = {
    "efficient": "The weight matrix was the efficient one for independent innovations, computed "
    "from the model at a first estimate with equal weights.",
    "identity": "The weight matrix was the identity, for the standardised series.",
    "opg": "The weight matrix was the inverse of the mean outer product of the scores.",
}
# What is linearised for the coefficients' standard errors.
_LINEARISED = {
    **dict.fromkeys(DISTANCES, "the minimum-distance sandwich"),
    **dict.fromkeys(("gzw", "durbin"), "the delta method"),
    **dict.fromkeys(("ml", "hannan-rissanen"), "the likelihood's Gauss-Newton regression"),
}


def explanation(
    estimates: Estimates,
    columns: Sequence[str],
    test: TestResult,
    *,
    seed: int,
    automatic_lags: bool,
    cosines: int,
) -> list[str]:
    """The sentences for one fit. ``cosines`` is zero unless volatility was found to cluster."""
    sentences = [*_estimator(estimates, columns, seed), *_mean_and_variance(estimates)]
    sentences += [*_standard_errors(estimates, cosines), *_intervals(estimates)]
    options = estimates.options
    if test.df:
        sentences.append(
            "The chi-square statistic for over-identification, which compares the data's "
            f"autoregression of order {options.lags} with the model's, is {test}."
        )
    if automatic_lags and (test.df or options.method != "ml"):
        sentences.append(
            "The autoregression's order was set by the rule 2 T^(1/3) / k for T observations of k "
            "series, rounded and kept within limits that depend on T, k and the model's order."
        )
    return sentences


def _estimator(estimates: Estimates, columns: Sequence[str], seed: int) -> list[str]:
    process, options = estimates.samples.process, estimates.options
    if options.paths == 1:
        paths = "one simulated path of the data's length"
    elif options.pooled:
        paths = f"one simulated path {options.paths} times as long as the data"
    else:
        paths = f"{options.paths} simulated paths of the data's length, on average"
    how = _METHODS[options.method].format(
        autoregression=f"an autoregression of order {options.lags}", paths=paths
    )
    model = f"{'an' if process.k == 1 else 'a vector'} MA({process.order})"
    sentences = [
        f"We fitted {model} to {process.nobs} observations of {', '.join(columns)} by {how}."
    ]
    if options.method in SIMULATED:
        sentences.append(f"The simulated shocks were normal, and held fixed (seed {seed}).")
    if options.method in DISTANCES:
        sentences.append(_WEIGHTS[options.weight])
    return sentences


def _mean_and_variance(estimates: Estimates) -> list[str]:
    process, method = estimates.samples.process, estimates.options.method
    if process.mean is not None:
        mean = f"was taken as known, {process.mean.squeeze().tolist()}"
    elif method == "ml":
        mean = "was estimated by generalised least squares"
    else:
        mean = "is the sample mean"
    if process.variance is not None:
        variance = f"was taken as known, {process.variance.squeeze().tolist()}"
    elif method in DISTANCES:
        variance = "was matched through the autoregression's residual variance"
    elif method == "ml":
        variance = "maximises the likelihood"
    elif method == "hannan-rissanen":
        variance = "is that regression's residual variance"
    else:
        variance = "is the autoregression's residual variance"
    return [f"The mean {mean}, and the innovations' variance {variance}."]


def _standard_errors(estimates: Estimates, cosines: int) -> list[str]:
    process, options = estimates.samples.process, estimates.options
    if options.method in DISTANCES and estimates.on_boundary[0]:
        return ["The estimate is on the unit circle, so the coefficients have no standard errors."]
    source = _LINEARISED[options.method]
    if options.robust:
        assumption = "are robust to conditional heteroskedasticity, as in White (1980)"
    else:
        assumption = "assume independent innovations"
        source = "the observed information" if options.method == "ml" else source
    sentences = [f"The coefficients' standard errors are from {source}, and {assumption}."]
    if options.method in SIMULATED:
        sentences.append("They include the simulation error.")
    if process.means:
        sentences.append("The mean's standard error is the one that the fitted model implies.")
    if process.variances:
        sentences.append("The variance's standard error allows for the innovations' kurtosis.")
    if cosines:
        sentences.append(
            "A test at the 10% level found that volatility clusters, so it is also at least that "
            "of the equal-weighted cosine estimator of Lazarus, Lewis, Stock and Watson (2018), "
            f"with {cosines} cosines."
        )
    return sentences


def _intervals(estimates: Estimates) -> list[str]:
    """How the default intervals differ from the estimate plus and minus a multiple of its error."""
    process, sentences = estimates.samples.process, []
    if estimates.maybe_near_boundary[0]:
        tests = "the restricted likelihood ratio test"
        if process.first_order:
            ml = estimates.options.method == "ml"
            tests = (
                f"a {'likelihood ratio' if ml else 'minimum-distance'} test, with critical values "
                f"from {SIMULATIONS} simulated Gaussian samples"
            )
        sentences.append(
            f"Since a root may be near the unit circle, the coefficients' intervals invert {tests}."
        )
        if process.k > 1:
            sentences.append("They also cover a Wald interval around a model inside the circle.")
        if process.means:
            sentences.append("The mean's interval inverts the restricted likelihood ratio test.")
    if process.variances:
        sentences.append("The variance's interval is corrected for the skewness of squares.")
    return sentences
