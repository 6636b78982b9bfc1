"""A weighted fit in words, for a paper."""

from momentlab.auxiliary.equations import Quantiles
from momentlab.auxiliary.estimation import Weights
from momentlab.auxiliary.problem import Problem
from momentlab.inference import ambiguous, clustered, serial, two_way

_DISTANCES = {
    "el": "empirical likelihood",
    "et": "exponential tilting",
    "eu": "Euclidean likelihood",
    "cr": "the Cressie-Read distance with gamma = {gamma:g}",
    "gmm": "the augmented two-step GMM of Qian and Schmidt (1999)",
    "smith": "kernel-smoothed generalized empirical likelihood with gamma = {gamma:g}",
}
_ERRORS = {
    "autoregressive": serial.EXPLANATION,
    "cr2": clustered.EXPLANATION,
    ambiguous.COV_TYPE: ambiguous.EXPLANATION,
    "independent": "Standard errors are robust to heteroskedasticity, from the weighted residuals "
    "of Deville and Särndal (1992).",
    "plain": "Standard errors are the conventional ones of survey sampling, from the weighted "
    "residuals of Deville and Särndal (1992).",
    "cosine": "Standard errors are from the equal-weighted cosine estimator of Lazarus, Lewis, "
    "Stock and Watson (2018), after prewhitening by an AR(1).",
    "block": "Standard errors are from the covariances of the block means.",
}


def explanation(problem: Problem, weights: Weights, method: str) -> list[str]:
    """The sentences for the estimate by ``method``, which may be the unweighted one."""
    settings, equations, sample = weights.settings, problem.equations, problem.sample
    design = " under their design weights" * (problem.design.weights is not None)
    sentences = [
        f"We estimated {', '.join(equations.names)} ({equations.title.lower()}) from {sample.n} "
        f"observations{design}.",
        sample.explanation(),
    ]
    if method != "unweighted":
        sentences.append(
            f"As in Crudu (2010), they were weighted by "
            f"{_DISTANCES[method].format(gamma=settings.power)}, so as to agree with what is known "
            f"of {', '.join(problem.names)}."
        )
        sentences += [] if settings.single_rows or weights.by_kernel else [_windows(weights)]
        if settings.adjusted:
            sentences.append("The weights are adjusted as in Chen, Variyath and Abraham (2008).")
    kernel = weights.errors.kernel
    sentences.append(_ERRORS[weights.errors.kind] if kernel is None else kernel.explanation())
    if problem.design.crossed is not None:
        sentences.append(f"{two_way.EXPLANATION}.")
    if isinstance(equations, Quantiles):
        sentences.append("The density at a quantile has the bandwidth of Hall and Sheather (1988).")
    if weights.errors.known_cov is not None and method != "unweighted":
        sentences.append("The errors include those of the known values.")
    return sentences


def _windows(weights: Weights) -> str:
    settings, windows = weights.settings, weights.windows
    rule = "Newey and West (1994)" if settings.method == "gmm" else "Politis and White (2004)"
    chosen = f", chosen by the rule of {rule}" * settings.automatic
    if not settings.blockwise:
        return f"The bandwidth is {windows.pad}{chosen}."
    lengths = " and ".join(dict.fromkeys(map(str, (windows.length, windows.aux_length))))
    kind = "circular blocks" if windows.circular else "blocks"
    return f"The weights go to {kind} of {lengths} observations, {windows.step} apart{chosen}."
