"""The model that users build and fit."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from momentlab.auxiliary import doubts
from momentlab.auxiliary.custom import Custom, Function, evaluate
from momentlab.auxiliary.equations import Equations, Means, Quantiles
from momentlab.auxiliary.estimation import Weights, unweighted_root
from momentlab.auxiliary.inference import Errors, agreement
from momentlab.auxiliary.known import known_covariance, known_moments
from momentlab.auxiliary.regression import FAMILIES, Family, Regression
from momentlab.auxiliary.results import AuxiliaryResults
from momentlab.auxiliary.sample import Sample, complete_rows, quantile_levels
from momentlab.auxiliary.settings import CovType, Method, read_settings
from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError, MomentlabWarning, announce, ignored
from momentlab.core.formula import as_frame, matrices
from momentlab.core.frames import as_pandas
from momentlab.core.inputs import check_choice, suggest
from momentlab.core.parameters import read_parameters
from momentlab.core.results import TestResult


class AuxiliaryModel:
    """An estimator that gains precision from facts known about the population (Crudu 2010).

    It solves ``sum_i pi_i h_i(beta) = 0``. The ``h_i`` are block means of the estimating
    equations, and the weights ``pi_i`` make the block means of the auxiliary moments average to
    zero. Build it from your own equations, or with `from_formula`, `mean`, `quantile` or
    `regression`.

    Missing values are trimmed from the ends of a time series, and dropped anywhere from
    independent rows, with a warning.

    Parameters
    ----------
    moments : callable
        ``moments(params, data)`` returns the smooth estimating equations, shape (n, p).
    data : any
        Passed to ``moments`` untouched.
    auxiliary : array_like, (n,) or (n, k)
        Moments whose mean is known to be zero, in time order; see `known_moments`. One that the
        others imply is left out.
    start : mapping, or array_like of shape (p,)
        Starting values. A mapping also names the parameters.
    jacobian : callable, optional
        ``jacobian(params, data)`` returns shape (n, p, p): observation, equation, parameter.
    names : sequence of str, optional
        The parameters' names. By default those in ``start``, or ``beta1``, ``beta2``, ...
    weights : array_like, (n,), optional
        A survey's design weights, in any units. The final weights stay close to them.
    cluster : array_like, (n,), optional
        Each row's cluster. With this or ``weights``, the rows are not taken for a time series.

    Examples
    --------
    >>> import numpy as np, momentlab as ml
    >>> u, e = np.random.default_rng(0).normal(size=(2, 400))
    >>> def equations(params, y):
    ...     return y - np.exp(params[0])
    >>> model = ml.AuxiliaryModel(equations, 5 + u + e, u, start={"log_mean": 1.0})
    >>> model.fit().params.round(1).to_dict()
    {'log_mean': 1.6}
    """

    _sample: Sample
    _equations: Equations

    def __init__(
        self,
        moments: Function,
        data: Any,
        auxiliary: Any,
        *,
        start: Any,
        jacobian: Function | None = None,
        names: Sequence[str] | None = None,
        weights: Any = None,
        cluster: Any = None,
    ) -> None:
        parameters = read_parameters(start, names, prefix="beta")
        # Only the rows' labels of ``data`` matter here: the equations may not use all its columns.
        rows = pd.Series(0.0, data.index) if hasattr(data, "iloc") else None
        present = complete_rows(auxiliary, weights, cluster, data=rows)[0]
        with np.errstate(all="ignore"):
            values = evaluate(moments, parameters.start, data, len(present), "moments")
        # Where the data lack nothing, NaN is the fault of the start, and no reason to drop a row.
        complete = ~(np.isnan(values).any(axis=1) & _lacks_a_value(data, len(present)))
        self._sample = Sample.read(auxiliary, weights, cluster, complete, data=rows)
        self._equations = Custom(moments, data, parameters, jacobian, self._sample.kept)

    @classmethod
    def _of(cls, sample: Sample, equations: Equations) -> Self:
        model = cls.__new__(cls)
        model._sample, model._equations = sample, equations
        return model

    @classmethod
    def mean(cls, y: Any, auxiliary: Any, *, weights: Any = None, cluster: Any = None) -> Self:
        """The mean of each column of ``y``.

        Parameters
        ----------
        y : array_like, (n,) or (n, p)
        auxiliary, weights, cluster
            As in `AuxiliaryModel`.

        Returns
        -------
        AuxiliaryModel

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> u, e = np.random.default_rng(0).normal(size=(2, 400))
        >>> fit = ml.AuxiliaryModel.mean(u + e, u).fit(block=1)
        >>> fit.variance_saved.round(1).to_dict()
        {'y': 0.5}
        """
        sample = Sample.read(auxiliary, weights, cluster, y=y)
        columns = sample.columns(y, "y")
        return cls._of(sample, Means(columns.values.copy(), columns.names))

    @classmethod
    def quantile(
        cls,
        y: Any,
        auxiliary: Any,
        *,
        q: float | Sequence[float] = 0.5,
        weights: Any = None,
        cluster: Any = None,
    ) -> Self:
        """Quantiles of a continuous variable, from its weighted distribution function.

        Parameters
        ----------
        y : array_like, (n,)
        q : float or sequence of float
            The levels, between 0 and 1.
        auxiliary, weights, cluster
            As in `AuxiliaryModel`.

        Returns
        -------
        AuxiliaryModel

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> u, e = np.random.default_rng(0).normal(size=(2, 400))
        >>> list(ml.AuxiliaryModel.quantile(u + e, u, q=[0.5, 0.9]).fit().params.index)
        ['y[q=0.5]', 'y[q=0.9]']
        """
        sample = Sample.read(auxiliary, weights, cluster, y=y)
        return cls._of(sample, _quantiles(sample, y, q))

    @classmethod
    def regression(
        cls,
        y: Any,
        x: Any,
        auxiliary: Any,
        *,
        family: Family = "linear",
        instruments: Any = None,
        weights: Any = None,
        cluster: Any = None,
    ) -> Self:
        """A regression of ``y`` on the columns of ``x``. No intercept is added.

        Parameters
        ----------
        y : array_like, (n,)
        x : array_like, (n, p)
        family : {"linear", "logit", "poisson", "huber"}
        instruments : array_like, (n, q), optional
            They include the exogenous regressors, and make a linear model two-stage least squares.
        auxiliary, weights, cluster
            As in `AuxiliaryModel`.

        Returns
        -------
        AuxiliaryModel

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> x, u, e = np.random.default_rng(0).normal(size=(3, 400))
        >>> fit = ml.AuxiliaryModel.regression(2 * x + u + e, x, x * u).fit()
        >>> fit.params.round().to_dict()
        {'x': 2.0}
        """
        check_choice(family, "family", FAMILIES)
        sample = Sample.read(auxiliary, weights, cluster, y=y, x=x, instruments=instruments)
        return cls._of(sample, _regression(sample, y, x, family, instruments))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        auxiliary: Any,
        *,
        family: Family | Literal["quantile"] = "linear",
        q: float | Sequence[float] | None = None,
        weights: Any = None,
        cluster: Any = None,
    ) -> Self:
        """A mean, quantile or regression of the columns of a table.

        Parameters
        ----------
        formula : str
            Such as ``y ~ x``, ``y ~ 1`` or, with instruments, ``y ~ x + w | x + z``.
        data : DataFrame
            From pandas or polars.
        auxiliary : mapping or array_like
            Columns' names with their known means, or the moments themselves.
        family : {"linear", "logit", "poisson", "huber", "quantile"}
            ``quantile`` takes the formula ``y ~ 1``.
        q : float or sequence of float, optional
            The quantiles' levels; by default 0.5.
        weights, cluster : str or array_like, optional
            As in `AuxiliaryModel`, or the name of a column.

        Returns
        -------
        AuxiliaryModel

        Examples
        --------
        >>> import numpy as np, pandas as pd, momentlab as ml
        >>> age, e = np.random.default_rng(0).normal([[40], [0]], [[10], [1]], size=(2, 400))
        >>> data = pd.DataFrame({"age": age, "pay": age / 10 + e})
        >>> fit = ml.AuxiliaryModel.from_formula("pay ~ 1", data, {"age": 40}).fit(block=1)
        >>> fit.params.round(1).to_dict()
        {'Intercept': 4.0}
        """
        check_choice(family, "family", [*FAMILIES, "quantile"])
        if q is not None and family != "quantile":
            raise InputError("A quantile level applies to the quantile family only.")
        data = as_frame(data)
        if isinstance(auxiliary, Mapping) or _by_column(data, auxiliary):
            auxiliary = known_moments(data, means=auxiliary)
        elif isinstance(auxiliary, list | tuple) and all(isinstance(x, str) for x in auxiliary):
            raise InputError("auxiliary needs each column's known mean too, as in {'age': 41.5}.")
        auxiliary, weights, cluster = (_on_rows(data, x) for x in (auxiliary, weights, cluster))
        rows = pd.Series(0.0, data.index)
        present = complete_rows(auxiliary, weights, cluster, data=rows)[0]
        y, x, instruments, complete = matrices(formula, data, present)
        sample = Sample.read(auxiliary, weights, cluster, complete, data=rows)
        if family != "quantile":
            return cls._of(sample, _regression(sample, y, x, family, instruments))
        if list(x.columns) != ["Intercept"] or instruments is not None:
            raise InputError("The quantile family takes no regressors. Write the formula 'y ~ 1'.")
        return cls._of(sample, _quantiles(sample, y, 0.5 if q is None else q))

    def fit(
        self,
        method: Method = "el",
        *,
        block: int | Literal["auto", "separate"] | tuple[int, int] = "auto",
        step: int = 1,
        circular: bool = False,
        bandwidth: int | Literal["auto"] = "auto",
        gamma: float | None = None,
        adjusted: bool = False,
        cov_type: CovType = "auto",
        known_se: Any = None,
        known_cov: Any = None,
    ) -> AuxiliaryResults:
        """Estimate the parameters. An option that the method does not use draws a warning.

        Parameters
        ----------
        method : {"el", "et", "eu", "cr", "gmm", "smith", "unweighted"}
            Empirical likelihood, exponential tilting, Euclidean likelihood, Cressie-Read;
            Qian and Schmidt's (1999) augmented GMM; Smith's (2004) kernel-smoothed GEL; or none.
        block : int, tuple of two int, "auto" or "separate"
            The block length M, or lengths for the equations and for the auxiliary moments.
            1 declares the rows independent, for every method. ``auto`` is the longest
            Politis-White length of all series, and ``separate`` the longest within each of the
            two groups. Both are cut to suit many moments, and halved if no weights exist.
        step : int
            The distance L between the starts of blocks, at most M.
        circular : bool
            Wrap all blocks around the end, so that every observation counts equally.
        bandwidth : int or "auto"
            Bartlett lags for ``gmm``; the half-width of the uniform kernel for ``smith``.
        gamma : float, optional
            The Cressie-Read parameter for ``cr`` and ``smith``: -1 is EL, 0 ET and 1 Euclidean.
        adjusted : bool
            Use adjusted GEL, which has weights, some negative, when zero is outside the hull.
        cov_type : {"auto", "autoregressive", "independent", "cosine", "block"}
            ``auto`` is ``independent`` for independent rows and surveys, and otherwise
            ``autoregressive``, which allows for seasons, cycles and persistence. ``cosine`` is a
            prewhitened estimator that misses seasons. ``block`` is the paper's plug-in, which is
            too small in persistent series.
        known_se : mapping or array_like of shape (k,), optional
            Standard errors of known values that come from another, independent sample, by the
            moments' names. They widen the intervals and the test, and change no estimate.
        known_cov : DataFrame or array_like of shape (k, k), optional
            Instead of ``known_se``, the known values' covariance.

        Returns
        -------
        AuxiliaryResults

        Raises
        ------
        ConvexHullError
            If no positive weights meet the auxiliary information.

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> u, e = np.random.default_rng(0).normal(size=(2, 400))
        >>> fit = ml.AuxiliaryModel.mean(u + e, u).fit("et", block=4, known_se={"u": 0.02})
        >>> fit.block_lengths, bool(abs(fit.weights @ u) < 1e-12)
        ((4, 4), True)
        """
        equations, sample = self._equations, self._sample
        settings, idle = read_settings(
            method,
            cov_type,
            survey=sample.design.declared,
            block=block,
            step=step,
            circular=circular,
            bandwidth=bandwidth,
            gamma=gamma,
            adjusted=adjusted,
        )
        known, unused = _errors_in_use(known_covariance(known_se, known_cov, sample.given), sample)
        errors = Errors(settings.variance, sample.design, known)
        notices = announce(idle, unused, sample.notices(settings.independent))

        start = unweighted_root(equations, sample)
        weights = Weights.find(equations.moments(start.params), sample, settings, errors)
        weighted, plain = weights.estimates(equations, start)
        found, persistent = agreement(sample.f[None], weights.windows, errors)
        statistic, denominator, pvalue = (float(part[0]) for part in found)
        denominator = int(denominator) if denominator.is_integer() else denominator
        test = TestResult(statistic, len(sample.names), pvalue, denominator)
        converged = start.converged and weighted.root.converged
        weighted = weighted._replace(
            root=weighted.root._replace(converged=converged),
            persistent=weighted.persistent or bool(persistent[0]),
        )
        texts = announce(
            doubts.about_weights(weights, test),
            doubts.about_estimate(weighted, plain, equations),
            doubts.about_losses(weighted, plain, equations, weights, test),
        )
        return AuxiliaryResults(
            method=method,
            nobs=sample.n,
            converged=converged,
            warnings=notices + texts,
            test=test,
            _names=equations.names,
            _params=weighted.root.params,
            _cov=weighted.cov,
            _df=weighted.df,
            _unweighted=plain,
            _weights=weights,
            _equations=equations,
            _sample=sample,
        )


def _errors_in_use(
    cov: Floats | None, sample: Sample
) -> tuple[Floats | None, list[MomentlabWarning]]:
    """The covariance of the known values that are used. Theirs implies that of the others."""
    if cov is None:
        return None, []
    used = np.isin(sample.given, sample.names)
    lost = cov.diagonal()[~used].any() and not cov.diagonal()[used].all()
    reason = "the other moments imply it, so give the errors of those"
    return cov[np.ix_(used, used)], ignored(
        reason, **{f"The error of {', '.join(sample.redundant)}": bool(lost)}
    )


def _quantiles(sample: Sample, y: Any, q: Any) -> Quantiles:
    levels, column = quantile_levels(q), sample.column(y, "y")
    names = tuple(f"{column.names[0]}[q={level:g}]" for level in levels)
    return Quantiles(column.values.flatten(), levels, names, sample.design.weights)


def _regression(sample: Sample, y: Any, x: Any, family: str, instruments: Any) -> Regression:
    outcome, regressors = sample.column(y, "y"), sample.columns(x, "x")
    z = None if instruments is None else sample.columns(instruments, "instruments")
    return Regression(outcome, regressors, family, z, sample.design.weights)


def _by_column(data: pd.DataFrame, values: Any) -> bool:
    """Whether this is a Series with a value for some columns, as ``census.mean()`` is."""
    if not isinstance(values, pd.Series) or len(values) == len(data):
        return False
    return bool(values.index.isin(data.columns).any())


def _on_rows(data: pd.DataFrame, values: Any) -> Any:
    """The column that ``values`` names, or the values. Those from polars take data's index."""
    if isinstance(values, list | tuple) and 0 < len(values) < len(data):
        names = [name for name in values if isinstance(name, str) and name in data.columns]
        if len(names) == len(values):
            raise InputError(
                f"Give the name of one column, not {', '.join(names)} in a list. For clusters "
                "within clusters, name the largest."
            )
    if isinstance(values, str):
        if values not in data.columns:
            known = [str(name) for name in data.columns]
            raise InputError(f"There is no column {values!r}. {suggest(values, known)}")
        return data[values]
    converted = as_pandas(values)
    unlabelled = converted is not values and len(converted) == len(data)
    return converted.set_axis(data.index) if unlabelled else converted


def _lacks_a_value(data: Any, rows: int) -> Any:
    """Which rows of a table or array lack a value. Of other objects nothing is known."""
    data = as_pandas(data)
    if not (hasattr(data, "iloc") or isinstance(data, np.ndarray)) or data.shape[:1] != (rows,):
        return False
    return np.asarray(pd.isna(data)).reshape(len(data), -1).any(axis=1)
