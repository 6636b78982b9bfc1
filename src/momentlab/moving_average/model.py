"""The moving-average model of one data set."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import EstimationError, InputError, MomentlabWarning, announce, ignored
from momentlab.core.inputs import as_floats, by_name, check_independent, check_integer
from momentlab.core.parameters import is_named, named_values, require_known
from momentlab.core.results import TestResult
from momentlab.moving_average import checks, volatility
from momentlab.moving_average.estimation import Estimates, estimate, explaining_breakdowns
from momentlab.moving_average.inference import MovingAverageInference
from momentlab.moving_average.results import MovingAverageResults
from momentlab.moving_average.sample import prepare, shock_stream, simulate_shocks
from momentlab.moving_average.settings import (
    PATHS,
    SEARCHED,
    SIMULATED,
    CovType,
    Method,
    Weight,
    check_options,
    check_process,
    unused_options,
)
from momentlab.sample.frames import as_pandas
from momentlab.sample.missing import read_series


class MovingAverage:
    """A moving average of one series or of several.

    ``x[t] = const + e[t] + theta_1 e[t-1] + ... + theta_q e[t-q]``

    The innovations ``e[t]`` have variance ``sigma2`` and cannot be predicted from their past. They
    need not be normal, and their volatility may cluster. The signs are those of R and statsmodels.
    For a model with autoregressive terms too, use ``statsmodels.tsa.arima.model.ARIMA``.

    Parameters
    ----------
    data : (T,) or (T, k) array, Series or DataFrame, of pandas or polars
        Oldest observation first. Missing values at the ends are trimmed, and one inside the series
        is an error. The fit warns of trimming, and of an index of dates that are not consecutive.
    order : int
        ``q``.
    mean : float, (k,) or mapping, optional
        The mean, if it is known. Otherwise it is estimated. For several series, the labels of a
        Series or mapping must be their names, in any order.
    variance : float or (k, k), optional
        The innovations' variance, if it is known. Otherwise it is estimated. A DataFrame is
        matched by label in the same way.

    References
    ----------
    Ghysels, Khalaf and Vodounou (1994), Simulation Based Inference in Moving Average Models,
    CIRANO working paper 94s-11.

    Examples
    --------
    >>> import numpy as np, momentlab as ml
    >>> e = np.random.default_rng(1).normal(size=1001)
    >>> ml.MovingAverage(3 + e[1:] + 0.5 * e[:-1]).fit().params.round(1).to_dict()
    {'const': 2.9, 'ma.L1': 0.5, 'sigma2': 1.0}
    """

    def __init__(
        self,
        data: ArrayLike | pd.Series | pd.DataFrame,
        order: int = 1,
        *,
        mean: ArrayLike | Mapping[str, float] | None = None,
        variance: ArrayLike | None = None,
    ) -> None:
        (values, self._columns, self._labels), self._notices = read_series(data)
        nobs, k = values.shape
        self._process = check_process(nobs, k, order, mean, variance, self._columns)
        if nobs > 1:
            check_independent(values, self._columns, "column")
        self._data = values.T[None].copy()

    def fit(
        self,
        method: Method = "wald",
        *,
        lags: int | Literal["auto"] = "auto",
        weight: Weight = "efficient",
        paths: int = PATHS,
        pooled: bool = False,
        seed: int = 0,
        start: ArrayLike | Mapping[str, float] | None = None,
        cov_type: CovType = "robust",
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
            The order ``p`` of the autoregression, which after ml serves only the test. "auto" is
            ``2 T^(1/3) / k``, rounded, at most 40 and at least ``3 q``, and lower if the sample is
            too short for it.
        weight : {"efficient", "identity", "opg"}
            ``W``, for wald, score and als. "opg" is the inverse outer product of the scores,
            (2.11) in the paper.
        paths : int
            ``H``, the number of simulated paths of wald and score. Variances grow by the factor
            ``1 + 1 / H``.
        pooled : bool
            Simulate one path of length ``T H`` instead of ``H`` paths of length ``T``.
        seed : int
            Seeds the simulated shocks, which stay fixed throughout the search. They are not the
            draws of ``numpy.random.default_rng(seed)``.
        start : (q,) or (q, k, k) array, or mapping, optional
            Coefficients to search from, besides the method's own starting points. In a mapping,
            such as an earlier fit's `params`, coefficients that are left out start at zero; the
            mean and variance need no start. An MA(1) of one series is searched globally.
        cov_type : {"robust", "nonrobust"}
            Whether standard errors, the test and intervals allow for conditional
            heteroskedasticity. "nonrobust" takes the innovations to be independent, and after ml
            gives the standard errors of R's ``arima``.

        Returns
        -------
        MovingAverageResults

        Warns
        -----
        BoundaryWarning, InadmissibleWarning
            The estimate is near or on the unit circle, or past it.
        ConvergenceWarning
            The search stopped early, or standard errors are missing.
        SpecificationWarning
            The data reject the model or a known value, or the method does badly on them.
        DataWarning, OptionWarning
            The data are few, trimmed, out of order or very volatile, or hold an outlier. Or an
            option does not apply.

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> e = np.random.default_rng(1).normal(size=1002)
        >>> model = ml.MovingAverage(e[2:] + 0.6 * e[1:-1] + 0.3 * e[:-2], order=2)
        >>> model.fit("ml").params[["ma.L1", "ma.L2"]].round(1).tolist()
        [0.6, 0.3]
        """
        process = self._process
        options = check_options(process, method, lags, weight, paths, pooled, cov_type)
        seed, first_guess = check_integer(seed, "seed", 0), self._check_start(start)
        notices = self._notices + unused_options(options, weight, seed=seed != 0)
        if options.method not in SEARCHED:
            notices += ignored(f"{option('method', method)} has no search", start=start is not None)
        samples, shocks = prepare(self._data, process, options.lags), None
        if options.method in SIMULATED:
            shocks = simulate_shocks(shock_stream(seed), 1, process, options)
        with explaining_breakdowns():
            estimates = estimate(samples, options, shocks, first_guess)
            return self._report(estimates, seed, isinstance(lags, str), notices)

    def _report(
        self, estimates: Estimates, seed: int, automatic_lags: bool, notices: list[MomentlabWarning]
    ) -> MovingAverageResults:
        process, options, params = self._process, estimates.options, estimates.params()[0]
        if not np.isfinite(params).all():
            raise EstimationError(f"Method {options.method} gave no finite estimate. Try another.")
        inference = MovingAverageInference(estimates)
        statistic, df = inference.overidentification()
        test = TestResult.chi_square(statistic[0], df)
        found = checks.boundary_notices(inference) + checks.other_notices(inference, test)
        return MovingAverageResults(
            method=options.method,
            nobs=process.nobs,
            converged=bool(estimates.converged[0]),
            warnings=announce(notices, found),
            cov_type="robust" if options.robust else "nonrobust",
            test=test,
            _names=process.names(self._columns),
            _params=params,
            _cov=inference.covariance[0],
            _df=inference.degrees_of_freedom()[0],
            _columns=self._columns,
            _labels=self._labels,
            _data=self._data[0].T,
            _estimates=estimates,
            _seed=seed,
            _automatic_lags=automatic_lags,
            _clustered=bool(volatility.is_clustered(inference.clustering)[0]),
        )

    def _check_start(self, start: ArrayLike | Mapping[str, float] | None) -> Floats | None:
        if start is None:
            return None
        process, names = self._process, self._process.names(self._columns)
        if isinstance(start, pd.DataFrame) and 1 in start.shape:
            start = start.iloc[:, 0] if start.shape[1] == 1 else start.iloc[0]
        # A Series that has only row numbers is a plain vector.
        if isinstance(start, pd.Series) and list(start.index) == list(range(len(start))):
            start = start.to_numpy()
        if is_named(start):
            given = named_values(start, "start")
            require_known(given, names, "start")
            start = [given.get(name, 0.0) for name in names[process.places[1]]]
        elif process.k > 1:
            # One table, or one for each lag, whose rows and columns are the series.
            matrices = start if isinstance(start, list | tuple) else [start]
            start = [by_name(as_pandas(matrix), self._columns, "start") for matrix in matrices]
        values = as_floats(start, "start")
        if values.size != process.coefficients or not (np.abs(values) < 1e8).all():
            raise InputError(
                f"start must hold the model's {process.coefficients} moving-average "
                "coefficient(s), each below 1e8 in size, and no mean or variance."
            )
        return values.reshape(process.order, process.k, process.k)
