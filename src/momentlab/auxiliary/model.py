"""The model that users build and fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from momentlab.auxiliary.custom import Custom, Function, evaluate
from momentlab.auxiliary.equations import Means, Quantiles, quantile_levels
from momentlab.auxiliary.fitting import fit_problem
from momentlab.auxiliary.known import known_covariance, known_moments
from momentlab.auxiliary.problem import Build, Problem, column_on, columns_on
from momentlab.auxiliary.regression import FAMILIES, Family, Regression
from momentlab.auxiliary.results import AuxiliaryResults
from momentlab.auxiliary.settings import CovType, Method, read_fit_settings
from momentlab.core.errors import InputError
from momentlab.core.inputs import check_choice
from momentlab.core.named import NamedVector
from momentlab.core.parameters import read_parameters
from momentlab.sample.frames import as_frame, as_pandas
from momentlab.sample.labels import find_column, index_of, line_up
from momentlab.sample.sample import RowsOption, Sample


class AuxiliaryModel:
    """An estimator that gains precision from facts known about the population (Crudu 2010).

    It solves ``sum_i pi_i h_i(beta) = 0``. The ``h_i`` are block means of the estimating
    equations, and the weights ``pi_i`` make the block means of the auxiliary moments average to
    zero. Build it from your own equations, or with `from_formula`, `mean`, `quantile` or
    `regression`.

    Missing values are trimmed from the ends of a time series, and dropped anywhere from other
    rows, with a warning. Arguments that have an index are matched by it.

    Parameters
    ----------
    moments : callable
        ``moments(params, data)`` returns the smooth estimating equations, shape (n, p). It may
        read ``params`` by position or by name.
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
    weights : str or array_like, optional
        A survey's design weights, in any units. The final weights stay close to them.
    cluster : str or array_like, optional
        Each row's cluster. With this or ``weights``, the rows are not taken for a time series.
    unit, time : str or array_like, optional
        Both make the rows a panel, in any order, and ``time`` alone a series. An index of dates, or
        of units and times, does the same. Text names a column of ``data``, as for the two above.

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
        unit: Any = None,
        time: Any = None,
    ) -> None:
        parameters = read_parameters(start, names, prefix="beta")
        # Only the rows' labels of ``data`` matter here: the equations may not use all its columns.
        rows = {} if (own := index_of(data)) is None else {"data": pd.Series(0.0, own)}
        columns, index, incomplete = line_up(**rows, auxiliary=auxiliary)
        size, first = len(incomplete), NamedVector.of(parameters.start, parameters.names)
        with np.errstate(all="ignore"):
            values = evaluate(moments, first, data, size, "moments")
        # Where the data lack nothing, NaN is the fault of the start, and no reason to drop a row.
        incomplete |= np.isnan(values).any(axis=1) & _lacks_a_value(data, size)
        design = {"weights": weights, "cluster": cluster, "unit": unit, "time": time}
        sample = Sample.read(data, size=size, index=index, incomplete=incomplete, **design)
        self._bind(
            sample, columns["auxiliary"], partial(Custom, moments, data, parameters, jacobian)
        )

    def _bind(self, sample: Sample, auxiliary: Any, build: Build) -> Self:
        # A fit whose clusters lack labels has fewer rows, and builds the problem again.
        self._auxiliary, self._build = auxiliary.copy(), build
        self._problem = Problem.of(sample, auxiliary, build)
        return self

    @classmethod
    def _of_arrays(
        cls, build: Any, auxiliary: Any, weights: Any, cluster: Any, **arrays: Any
    ) -> Self:
        """The rows count as a table's if one of the ``arrays`` is a table."""
        given = {name: values for name, values in arrays.items() if values is not None}
        columns, index, incomplete = line_up(**given, auxiliary=auxiliary)
        auxiliary = columns.pop("auxiliary")
        columns = {name: values.copy() for name, values in columns.items()}
        tables = (values for values in columns.values() if isinstance(values, pd.DataFrame))
        sample = Sample.read(
            next(tables, None),
            size=len(incomplete),
            index=index,
            incomplete=incomplete,
            weights=weights,
            cluster=cluster,
        )
        return cls.__new__(cls)._bind(sample, auxiliary, partial(build, **columns))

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
        return cls._of_arrays(_means, auxiliary, weights, cluster, y=y)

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
        return cls._of_arrays(partial(_quantiles, q=q), auxiliary, weights, cluster, y=y)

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
        build = partial(_regression, family=family)
        return cls._of_arrays(build, auxiliary, weights, cluster, y=y, x=x, instruments=instruments)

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
        unit: Any = None,
        time: Any = None,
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
        weights, cluster, unit, time
            As in `AuxiliaryModel`.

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
        elif isinstance(auxiliary, str):
            auxiliary = find_column(data, auxiliary, "auxiliary")
        columns, _, incomplete = line_up(data=pd.Series(0.0, data.index), auxiliary=auxiliary)
        design = {"weights": weights, "cluster": cluster, "unit": unit, "time": time}
        sample = Sample.read(data, formula=formula, incomplete=incomplete, **design)
        build = partial(_from_terms, family=family, q=0.5 if q is None else q)
        return cls.__new__(cls)._bind(sample, columns["auxiliary"], build)

    def fit(
        self,
        method: Method = "el",
        *,
        rows: RowsOption = "auto",
        cluster: Any = None,
        block: int | Literal["auto", "separate"] | tuple[int, int] = "auto",
        step: int = 1,
        circular: bool = False,
        bandwidth: float | Literal["auto", "andrews", "newey-west"] = "auto",
        gamma: float | None = None,
        adjusted: bool = False,
        cov_type: CovType | Literal["hac"] = "auto",
        kernel: Literal["bartlett", "parzen", "qs"] | None = None,
        prewhite: bool = False,
        known_se: Any = None,
        known_cov: Any = None,
    ) -> AuxiliaryResults:
        """Estimate the parameters. An option that the method does not use draws a warning.

        Parameters
        ----------
        method : {"el", "et", "eu", "cr", "gmm", "smith", "unweighted"}
            Empirical likelihood, exponential tilting, Euclidean likelihood, Cressie-Read;
            Qian and Schmidt's (1999) augmented GMM; Smith's (2004) kernel-smoothed GEL; or none.
        rows : {"auto", "independent", "series"}
            What the rows are. ``auto`` takes dated rows and bare arrays for a series, and a table
            for independent rows unless neighbours are clearly related, which draws a warning.
            An option that only a series has, such as a block length, declares one.
        cluster : str or array_like, optional
            As in `AuxiliaryModel`, whose own it replaces.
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
            Bartlett lags for ``gmm``; the half-width of the uniform kernel for ``smith``. With
            ``hac``, it is as in `MomentModel.fit`.
        gamma : float, optional
            The Cressie-Read parameter for ``cr`` and ``smith``: -1 is EL, 0 ET and 1 Euclidean.
        adjusted : bool
            Use adjusted GEL, which has weights, some negative, when zero is outside the hull.
        cov_type : {"auto", "autoregressive", "independent", "cosine", "block", "plain", "hac"}
            ``auto`` is ``independent`` for independent rows, CR2 for clusters, and for a series
            ``autoregressive``, which allows for seasons, cycles and persistence. ``cosine`` is a
            prewhitened estimator that misses seasons. ``block`` is the paper's plug-in, which is
            too small in persistent series. ``plain`` is that for a series, and otherwise the
            variance of survey software. ``hac`` uses a kernel, also in the weights of ``gmm``.
        kernel, prewhite
            As in `MomentModel.fit`. Either implies ``hac``.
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
        settings, notices = read_fit_settings(
            method,
            cov_type,
            kernel,
            prewhite,
            block=block,
            step=step,
            circular=circular,
            bandwidth=bandwidth,
            gamma=gamma,
            adjusted=adjusted,
        )
        problem, before = self._problem, self._problem.sample
        implied = settings.implied_rows(rows, survey=problem.design.declared or cluster is not None)
        sample = before.declare(rows, cluster, implied)
        if sample.n < before.n:
            problem = Problem.of(sample, self._auxiliary, self._build)
        known = known_covariance(known_se, known_cov, problem.given)
        return fit_problem(replace(problem, sample=sample), settings, known, notices)


def _means(sample: Sample, y: Any) -> Means:
    values, names, _ = columns_on(sample, y, "y")
    return Means(values, names)


def _quantiles(sample: Sample, y: Any, q: Any) -> Quantiles:
    levels, column = quantile_levels(q), column_on(sample, y, "y")
    names = tuple(f"{column.names[0]}[q={level:g}]" for level in levels)
    return Quantiles(column.values.flatten(), levels, names, sample.shares)


def _regression(sample: Sample, y: Any, x: Any, family: str, instruments: Any = None) -> Regression:
    outcome, regressors = column_on(sample, y, "y"), columns_on(sample, x, "x")
    z = None if instruments is None else columns_on(sample, instruments, "instruments")
    return Regression(outcome, regressors, family, z, sample.shares)


def _from_terms(sample: Sample, family: str, q: Any) -> Regression | Quantiles:
    assert sample.terms is not None
    y, x, instruments, _ = sample.terms
    if family != "quantile":
        return _regression(sample, y, x, family, instruments)
    if list(x.columns) != ["Intercept"] or instruments is not None:
        raise InputError("The quantile family takes no regressors. Write the formula 'y ~ 1'.")
    return _quantiles(sample, y, q)


def _by_column(data: pd.DataFrame, values: Any) -> bool:
    """Whether this is a Series with a value for some columns, as ``census.mean()`` is."""
    if not isinstance(values, pd.Series) or len(values) == len(data):
        return False
    return bool(values.index.isin(data.columns).any())


def _lacks_a_value(data: Any, rows: int) -> Any:
    """Which rows of a table or array lack a value. Of other objects nothing is known."""
    data = as_pandas(data)
    if not (hasattr(data, "iloc") or isinstance(data, np.ndarray)) or data.shape[:1] != (rows,):
        return False
    return np.asarray(pd.isna(data)).reshape(len(data), -1).any(axis=1)
