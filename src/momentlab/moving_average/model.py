"""The moving-average model of one data set."""

from typing import Any

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    EstimationError,
    InadmissibleWarning,
    InputError,
    MomentlabWarning,
    SpecificationWarning,
    announce,
)
from momentlab.core.inputs import as_columns, as_floats, check_independent, check_integer
from momentlab.core.results import TestResult
from momentlab.moving_average.closed_form import FORMULAS
from momentlab.moving_average.estimation import Estimates, estimate, explaining_breakdowns
from momentlab.moving_average.inference import Inference
from momentlab.moving_average.polynomial import EDGE
from momentlab.moving_average.results import MovingAverageResults
from momentlab.moving_average.sample import prepare, simulate_shocks
from momentlab.moving_average.settings import PATHS, SIMULATED, check_options, check_process


class MovingAverage:
    """A moving average of one series or of several.

    ``x_t = const + e_t + theta_1 e_{t-1} + ... + theta_q e_{t-q}``, with independent
    innovations ``e_t`` of variance ``sigma2``. The signs are those of R and statsmodels.

    Parameters
    ----------
    data : (T,) or (T, k) array, Series or DataFrame
        Oldest observation first, with no missing values.
    order : int
        ``q``.
    mean : float or (k,), optional
        The mean, if it is known. Otherwise it is estimated.
    variance : float or (k, k), optional
        The innovations' variance, if it is known. Otherwise it is estimated.

    References
    ----------
    Ghysels, Khalaf and Vodounou (1994), Simulation Based Inference in Moving Average Models,
    CIRANO working paper 94s-11.
    """

    def __init__(
        self, data: Any, order: int = 1, *, mean: Any = None, variance: Any = None
    ) -> None:
        values, self._columns, _ = as_columns(data, "data", "x")
        self._process = check_process(len(values), values.shape[1], order, mean, variance)
        if len(values) > 1:
            check_independent(values, self._columns, "column")
        self._data = values.T[None].copy()

    def fit(
        self,
        method: str = "wald",
        *,
        lags: int | str = "auto",
        weight: str = "efficient",
        paths: int = PATHS,
        pooled: bool = False,
        seed: int = 0,
        start: Any = None,
    ) -> MovingAverageResults:
        """Estimate the model.

        With ``beta`` the slopes of an autoregression fitted to the data, the minimum-distance
        methods minimise ``g(theta)' W g(theta)`` over the invertible models and their boundary.

        Parameters
        ----------
        method : {"wald", "score", "als", "gzw", "durbin", "hannan-rissanen", "ml"}
            ``g`` is ``beta`` less the slopes of simulated paths (wald), the simulated paths'
            score at ``beta`` (score), or ``beta`` less the model's exact slopes (als). The
            others are Galbraith and Zinde-Walsh's, Durbin's and Hannan and Rissanen's
            estimators, and exact Gaussian maximum likelihood.
        lags : int or "auto"
            The order ``p`` of the autoregression. "auto" is ``2 T^(1/3) / k``, rounded,
            at most 40 and at least ``3 q``, lowered if the sample is too short for it.
        weight : {"efficient", "identity", "opg"}
            ``W``. "opg" is the inverse outer product of the scores, (2.11) in the paper.
        paths : int
            ``H``, the number of simulated paths. Variances grow by the factor ``1 + 1 / H``.
        pooled : bool
            Simulate one path of length ``T H`` instead of ``H`` paths of length ``T``.
        seed : int
            Seeds the simulated shocks, which stay fixed throughout the search.
        start : (q,) or (q, k, k), optional
            Coefficients to search from, besides the method's own starting points. Roots
            outside the invertible region are reflected into it. An MA(1) of one series is
            searched globally, whatever the start.

        Warns
        -----
        BoundaryWarning, InadmissibleWarning, ConvergenceWarning, SpecificationWarning, DataWarning
        """
        process = self._process
        options = check_options(process, method, lags, weight, paths, pooled)
        seed, start = check_integer(seed, "seed", 0), self._check_start(start)
        samples, shocks = prepare(self._data, process, options.lags), None
        if options.method in SIMULATED:
            shocks = simulate_shocks(np.random.default_rng(seed), 1, process, options)
        with explaining_breakdowns():
            return self._report(estimate(samples, options, shocks, start), seed)

    def _report(self, estimates: Estimates, seed: int) -> MovingAverageResults:
        process, options, params = self._process, estimates.options, estimates.params()[0]
        if not np.isfinite(params).all():
            raise EstimationError(f"Method {options.method} gave no finite estimate. Try another.")
        inference = Inference(estimates)
        cov = inference.covariance()[0]
        statistic, df = inference.overidentification()
        test = TestResult.chi_square(statistic[0], df)
        return MovingAverageResults(
            method=options.method,
            nobs=process.nobs,
            converged=bool(estimates.converged[0]),
            warnings=announce(_boundary_doubts(estimates), _other_doubts(inference, cov, test)),
            test=test,
            _names=process.names(self._columns),
            _params=params,
            _cov=cov,
            _columns=self._columns,
            _estimates=estimates,
            _seed=seed,
        )

    def _check_start(self, start: Any) -> Floats | None:
        if start is None:
            return None
        process, values = self._process, as_floats(start, "start")
        if values.size != process.coefficients or not (np.abs(values) < 1e8).all():
            raise InputError(
                f"start must hold the model's {process.coefficients} moving-average "
                "coefficient(s), each below 1e8 in size, and no mean or variance."
            )
        return values.reshape(process.order, process.k, process.k)


def _boundary_doubts(estimates: Estimates) -> list[MomentlabWarning]:
    radius = estimates.radius[0]
    inference = (
        "Standard errors and p-values are unreliable there; conf_int() inverts a test instead."
        if estimates.samples.process.first_order
        else "Standard errors, p-values and intervals are unreliable there."
    )
    if radius > 1 + EDGE:
        text = (
            f"The estimate is not invertible: an inverse root has modulus {radius:.4f}. The "
            "formula does not impose invertibility; methods wald, score, als and ml do."
        )
        return [InadmissibleWarning(text)]
    if estimates.on_boundary[0]:
        text = "The estimate is on the invertibility boundary, as for an over-differenced series."
        return [BoundaryWarning(f"{text} {inference}")]
    if estimates.near_boundary[0]:
        text = (
            f"The estimate is near the invertibility boundary (inverse root {radius:.3f}): "
            "the series may be over-differenced."
        )
        return [BoundaryWarning(f"{text} {inference}")]
    return []


def _other_doubts(inference: Inference, cov: Floats, test: TestResult) -> list[MomentlabWarning]:
    estimates, process = inference.estimates, inference.process
    doubts: list[MomentlabWarning] = []
    if not estimates.converged[0]:
        text = "The search did not converge. Try another start, another method or a lower order."
        doubts.append(ConvergenceWarning(text))
    elif not (np.diag(cov) >= 0).all() and not estimates.on_boundary[0]:
        text = "The criterion is flat at the estimate, so standard errors are missing."
        doubts.append(ConvergenceWarning(f"{text} Try a lower order."))
    if test.pvalue < 0.01:
        text = f"The over-identification test rejects an MA({process.order}): {test}."
        doubts.append(SpecificationWarning(f"{text} Raise the order, or check for a trend."))
    if estimates.options.method in FORMULAS:
        variances = np.diag(cov)[process.k * (process.mean is None) :][: process.coefficients]
        if (inference.truncation_bias()[0] ** 2 > variances / 4).any():
            text = "Truncating the autoregression biases this method by over half a standard error."
            doubts.append(SpecificationWarning(f"{text} Raise lags, or use wald, als or ml."))
    if process.nobs < 20 + 10 * process.order * process.k:
        text = f"{process.nobs} observations are few for this model: inference is rough."
        doubts.append(DataWarning(text))
    return doubts
