"""The model that users build and fit."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import pandas as pd

from momentlab.auxiliary import doubts
from momentlab.auxiliary.custom import Custom, Function
from momentlab.auxiliary.equations import Equations, Means, Quantiles
from momentlab.auxiliary.estimation import Weights, unweighted_root
from momentlab.auxiliary.formula import matrices
from momentlab.auxiliary.inference import agreement
from momentlab.auxiliary.known import known_moments
from momentlab.auxiliary.regression import FAMILIES, Regression
from momentlab.auxiliary.results import AuxiliaryResults
from momentlab.auxiliary.sample import Sample, quantile_levels
from momentlab.auxiliary.settings import Settings
from momentlab.core.errors import DataWarning, InputError, announce
from momentlab.core.inputs import check_choice
from momentlab.core.results import TestResult


class AuxiliaryModel:
    r"""A Z-estimator that uses moments known to have mean zero (Crudu 2010).

    It solves :math:`\sum_i \pi_i h_i(\beta) = 0`. The :math:`h_i` are block means of the
    estimating equations, and the GEL weights :math:`\pi_i` make the block means of the auxiliary
    moments average to zero. Build it from your own equations, or with `from_formula`, `mean`,
    `quantile` or `regression`.

    Parameters
    ----------
    moments : callable
        ``moments(params, data)`` returns the smooth estimating equations, shape (n, p).
    data : any
        Passed to ``moments`` untouched.
    auxiliary : array_like, (n,) or (n, k)
        Moments whose mean is known to be zero, in time order; see `known_moments`.
    start : array_like, (p,)
    jacobian : callable, optional
        ``jacobian(params, data)`` returns shape (n, p, p): observation, equation, parameter.
    names : sequence of str, optional
        The parameters' names. By default the index of ``start``, or ``beta1``, ``beta2``, ...
    """

    _sample: Sample
    _equations: Equations
    _notices: tuple[str, ...] = ()

    def __init__(
        self,
        moments: Function,
        data: Any,
        auxiliary: Any,
        *,
        start: Any,
        jacobian: Function | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self._sample = Sample(auxiliary)
        if hasattr(data, "iloc"):
            self._sample.align(len(data), data.index, "data")
        self._equations = Custom(moments, data, start, jacobian, names, self._sample.n)

    @classmethod
    def _of(cls, sample: Sample, equations: Equations) -> Self:
        model = cls.__new__(cls)
        model._sample, model._equations = sample, equations
        return model

    @classmethod
    def mean(cls, y: Any, auxiliary: Any) -> Self:
        """The mean of each column of ``y``."""
        sample = Sample(auxiliary)
        columns = sample.columns(y, "y")
        return cls._of(sample, Means(columns.values.copy(), columns.names))

    @classmethod
    def quantile(cls, y: Any, auxiliary: Any, *, q: float | Sequence[float] = 0.5) -> Self:
        """Quantiles of ``y`` at the levels ``q``."""
        sample, levels = Sample(auxiliary), quantile_levels(q)
        column = sample.column(y, "y")
        names = tuple(f"{column.names[0]}[q={level:g}]" for level in levels)
        return cls._of(sample, Quantiles(column.values.flatten(), levels, names))

    @classmethod
    def regression(
        cls, y: Any, x: Any, auxiliary: Any, *, family: str = "linear", instruments: Any = None
    ) -> Self:
        """A regression of ``y`` on the columns of ``x``. No intercept is added.

        ``family`` is ``linear``, ``logit``, ``poisson`` or ``huber``. ``instruments``, which
        include the exogenous regressors, make a linear model two-stage least squares.
        """
        check_choice(family, "family", FAMILIES)
        sample = Sample(auxiliary)
        outcome, regressors = sample.column(y, "y"), sample.columns(x, "x")
        z = None if instruments is None else sample.columns(instruments, "instruments")
        return cls._of(sample, Regression(outcome, regressors, family, z))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
        auxiliary: Any,
        *,
        family: str = "linear",
        q: float | Sequence[float] | None = None,
    ) -> Self:
        """A model such as ``y ~ x``, ``y ~ 1`` or, with instruments, ``y ~ x + w | x + z``.

        ``auxiliary`` is a mapping of columns to their known means, or the moments themselves.
        ``family`` is as in `regression`, or ``quantile`` with ``y ~ 1`` and the levels ``q``.
        Incomplete rows at the ends, as ``lag(y)`` makes, are trimmed with a warning.
        """
        check_choice(family, "family", [*FAMILIES, "quantile"])
        if not isinstance(data, pd.DataFrame):
            raise InputError("data must be a DataFrame, so that the formula can name its columns.")
        if isinstance(auxiliary, Mapping):
            auxiliary = known_moments(data, means=auxiliary)
        auxiliary = Sample.as_frame(auxiliary, data.index)
        y, x, instruments, rows = matrices(formula, data, auxiliary.notna().all(axis=1).to_numpy())
        auxiliary = auxiliary.iloc[rows]
        if family != "quantile":
            if q is not None:
                raise InputError("A quantile level applies to the quantile family only.")
            model = cls.regression(y, x, auxiliary, family=family, instruments=instruments)
        elif list(x.columns) == ["Intercept"] and instruments is None:
            model = cls.quantile(y, auxiliary, q=0.5 if q is None else q)
        else:
            raise InputError("The quantile family takes no regressors. Write the formula 'y ~ 1'.")
        if trimmed := len(data) - len(y):
            notice = DataWarning(f"{trimmed} incomplete row(s) were trimmed from the ends.")
            model._notices = announce(notice)
        return model

    def fit(
        self,
        method: str = "el",
        *,
        block: int | str | tuple[int, int] = "auto",
        step: int = 1,
        circular: bool = False,
        bandwidth: int | str = "auto",
        gamma: float | None = None,
        adjusted: bool = False,
        cov_type: str = "auto",
    ) -> AuxiliaryResults:
        """Estimate the parameters.

        Parameters
        ----------
        method : {"el", "et", "eu", "cr", "gmm", "smith", "unweighted"}
            Empirical likelihood, exponential tilting, Euclidean likelihood, Cressie-Read;
            Qian and Schmidt's (1999) augmented GMM; Smith's (2004) kernel-smoothed GEL; or none.
        block : int, tuple of two int, "auto" or "separate"
            The block length M, or lengths for the equations and for the auxiliary moments.
            ``auto`` is the longest Politis-White length of all series; ``separate`` takes the
            longest within each of the two groups. 1 declares the observations independent.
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
        cov_type : {"auto", "cosine", "block"}
            ``cosine`` is a prewhitened long-run variance with t critical values. ``block`` is
            the paper's plug-in, which is too small in persistent series. ``auto`` is ``cosine``
            unless ``block=1`` or ``bandwidth=0``.
        """
        settings = Settings(
            method, block, step, circular, bandwidth, gamma, adjusted, cov_type=cov_type
        )
        equations, sample = self._equations, self._sample
        start = unweighted_root(equations, sample.n)
        weights = Weights.find(equations.moments(start.params), sample.f, sample.names, settings)
        weighted, plain = weights.estimates(equations, start)
        found = agreement(sample.f[None], weights.windows, settings.variance)
        test = TestResult(
            float(found.statistic[0]),
            len(sample.names),
            float(found.pvalue[0]),
            found.df_denominator,
        )
        converged = start.converged and weighted.root.converged
        weighted = weighted._replace(root=weighted.root._replace(converged=converged))
        texts = announce(
            doubts.about_weights(weights, test),
            doubts.about_estimate(weighted, plain, equations.names),
        )
        return AuxiliaryResults(
            method=method,
            nobs=sample.n,
            converged=converged,
            warnings=self._notices + texts,
            test=test,
            _names=equations.names,
            _params=weighted.root.params,
            _cov=weighted.variance.cov[0],
            _df=weighted.variance.df,
            _unweighted=plain,
            _weights=weights,
            _equations=equations,
            _sample=sample,
        )
