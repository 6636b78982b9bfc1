"""The checks on a fit, and the warnings that they give."""

import math

import numpy as np
from scipy import special

from momentlab.core.advice import option
from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    InadmissibleWarning,
    MomentlabWarning,
    SpecificationWarning,
)
from momentlab.core.results import TestResult
from momentlab.moving_average.autoregression import lower_triangle
from momentlab.moving_average.closed_form import guesses
from momentlab.moving_average.inference import MovingAverageInference
from momentlab.moving_average.likelihood import Likelihood, log_likelihood
from momentlab.moving_average.polynomial import EDGE
from momentlab.moving_average.settings import Process
from momentlab.numerics.algebra import diagonal

# A test warns below this p-value.
REJECTION = 0.01
# No warning within this of the maximum log-likelihood: for one parameter, two standard errors.
LEAST_SHORTFALL = 2.0
# Beyond this `volatility.clustering`, the variance of a variance is hard to estimate.
STRONG_CLUSTERING = 7.0
# A known mean or variance gets a warning only beyond this t value, and at this level.
_MEAN_T, _VARIANCE_LEVEL = 4.0, 0.001
# An outlier is this many standard deviations, and holds this share of the sum of squares.
_OUTLIER_SIZE, _OUTLIER_SHARE = 5.0, 0.4


def tolerated_shortfall(inference: MovingAverageInference) -> float:
    """How far below the maximum log-likelihood an estimate may be without a warning.

    Twice the shortfall is about a chi-square, times the share by which the estimator's variance
    exceeds that of ml. Only the default is reliably efficient. For other methods the share is
    taken to be one.
    """
    process, options, excess = inference.process, inference.options, 1.0
    if options.method == "wald" and options.weight == "efficient":
        excess = (1 + 1 / options.paths) * process.nobs / inference.samples.residual_df - 1
    return max(excess * special.chdtri(process.places[2].stop, REJECTION) / 2, LEAST_SHORTFALL)


def shortfall(inference: MovingAverageInference) -> Floats:
    """How far (n,) each estimate's log-likelihood is below the maximum, at least.

    To save a search, it is zero where one Gauss-Newton step predicts only a small gain.
    """
    estimates, process = inference.estimates, inference.process
    gap = np.zeros(len(estimates.theta))
    if estimates.options.method == "ml":
        return gap
    predicted = inference.residuals.expected_gain()
    if process.variance is None:
        white = inference.residuals.white
        ratio = white @ white.mT / process.nobs
        mismatch = np.linalg.trace(ratio) - np.linalg.slogdet(ratio)[1] - process.k
        predicted = predicted + process.nobs * mismatch / 2
    rows = np.flatnonzero(~(predicted < tolerated_shortfall(inference) / 2))
    if rows.size:
        some = estimates.take(rows)
        durbin = guesses(some.samples.slopes, some.samples.residual_variance, process.order)[0]
        best = Likelihood(process, some.samples.series).minimise([(some.theta, some.root), durbin])
        highest = -process.nobs * (best.value + process.k * math.log(2 * math.pi)) / 2
        gap[rows] = highest - log_likelihood(some.theta, some.root, some.deviations)
    return gap


def strongly_clustered(inference: MovingAverageInference) -> Flags:
    """Where volatility clusters so strongly that intervals for the variance fall short."""
    return (inference.clustering > STRONG_CLUSTERING) & (inference.process.variance is None)


def truncated(inference: MovingAverageInference) -> Flags:
    """Where truncation biases a closed formula by over half a standard error."""
    variances = diagonal(inference.covariance)[:, inference.process.places[1]]
    return np.asarray((inference.truncation_bias() ** 2 > variances / 4).any(axis=1))


def too_short(process: Process) -> list[MomentlabWarning]:
    """A warning if large-sample inference is rough at this length."""
    if process.nobs >= 20 + 10 * process.order * process.k:
        return []
    return [DataWarning(f"{process.nobs} observations are few for this model: inference is rough.")]


def boundary_notices(inference: MovingAverageInference) -> list[MomentlabWarning]:
    """A warning if the one estimate is near the unit circle, on it or past it."""
    estimates = inference.estimates
    radius = estimates.radius[0]
    if radius > 1 + EDGE:
        text = (
            f"The estimate is not invertible: an inverse root has modulus {radius:.4f}. The "
            "formula does not impose invertibility; methods wald, score, als and ml do."
        )
        return [InadmissibleWarning(text)]
    if estimates.on_boundary[0]:
        text = "The estimate is on the invertibility boundary, as for an over-differenced series."
    elif estimates.near_boundary[0]:
        text = (
            f"The estimate is near the invertibility boundary (inverse root {radius:.3f}): "
            "the series may be over-differenced."
        )
    else:
        return []
    advice = "Standard errors and p-values are unreliable there; the intervals do not rest on them."
    return [BoundaryWarning(f"{text} {advice}")]


def other_notices(inference: MovingAverageInference, test: TestResult) -> list[MomentlabWarning]:
    """The one fit's remaining warnings."""
    estimates, process = inference.estimates, inference.process
    notices: list[MomentlabWarning] = []
    if not estimates.converged[0]:
        text = "The search did not converge. Try another start, another method or a lower order."
        notices.append(ConvergenceWarning(text))
    elif not (diagonal(inference.covariance) >= 0).all() and not estimates.on_boundary[0]:
        text = "The criterion is flat at the estimate, so standard errors are missing."
        notices.append(ConvergenceWarning(f"{text} Try a lower order."))
    if texts := _misfits(inference, test):
        # These signs usually have one cause, so they share one warning.
        notices.append(SpecificationWarning(" ".join(texts)))
    if strongly_clustered(inference)[0]:
        notices.append(DataWarning(_clustering_text(estimates.options.robust)))
    return notices + _outlier(inference) + too_short(process)


def _outlier(inference: MovingAverageInference) -> list[MomentlabWarning]:
    """A warning if one residual dominates. A faulty value hides the autocorrelations."""
    squares = np.square(inference.residuals.white[0])
    shares = (squares / squares.sum(axis=1, keepdims=True)).max(axis=0)
    date, nobs = shares.argmax(), len(shares)
    if not shares[date] > max(_OUTLIER_SHARE, _OUTLIER_SIZE**2 / nobs):
        return []
    text = (
        f"Observation {date + 1} of {nobs} holds {shares[date]:.0%} of the squared residuals. "
        "Check it: if it is an error, it biases the coefficients towards zero and inflates sigma2."
    )
    return [DataWarning(text)]


def _contradictions(inference: MovingAverageInference) -> list[str]:
    """The known values that the data reject. Standard errors take them on trust."""
    process, samples, texts = inference.process, inference.samples, []
    # Near the circle, the mean's variance is too uncertain for a test.
    if process.mean is not None and not inference.estimates.maybe_near_boundary[0]:
        average = samples.series[0].mean(axis=1)
        if (average**2 > _MEAN_T**2 * diagonal(inference.sample_mean_covariance())).any():
            texts.append("The known mean is far from the data's. Check it, or leave it out.")
    if process.variance is not None:
        known = process.variance[lower_triangle(process.k)]
        lower, upper = inference.squares.interval(_VARIANCE_LEVEL)[0].T
        if ((known < lower) | (known > upper)).any():
            texts.append(
                "The known variance is far from the residuals'. Check it, or leave it out."
            )
    return texts


def _misfits(inference: MovingAverageInference, test: TestResult) -> list[str]:
    """The signs that the model, or the method, does not suit the data."""
    texts = _contradictions(inference)
    if test.pvalue < REJECTION:
        texts.append(
            f"The over-identification test rejects an MA({inference.process.order}): {test}. "
            "Raise the order, or check for a trend."
        )
    if (gap := shortfall(inference)[0]) > tolerated_shortfall(inference):
        texts.append(
            f"The log-likelihood is at least {gap:.1f} below its maximum. This method sees only "
            f"an autoregression, which leaves out the first {inference.options.lags} observations "
            f"and is blunt near the unit circle. Use {option('method', 'ml')}."
        )
    if truncated(inference)[0]:
        texts.append(
            "Truncating the autoregression biases this method by over half a standard error. "
            "Raise lags, or use wald, als or ml."
        )
    return texts


def _clustering_text(robust: bool) -> str:
    if not robust:
        return (
            "Volatility clusters strongly, so these standard errors are too small. "
            f"Use {option('cov_type', 'robust')}."
        )
    return (
        "Volatility clusters strongly. The standard errors allow for it, but the interval for "
        "sigma2 may be too short, and forecast intervals hold only on average over time."
    )
