"""The public model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.errors import (
    ConvexHullError,
    DataWarning,
    InputError,
    MomentlabWarning,
    announce,
    ignored,
)
from momentlab.core.formula import as_frame, matrices
from momentlab.core.frames import as_pandas, index_doubts, is_dated, usable_rows
from momentlab.core.inputs import check_choice, check_integer, suggest
from momentlab.core.parameters import read_parameters
from momentlab.moments import doubts
from momentlab.moments.conditions import Conditions
from momentlab.moments.estimation import Estimate, estimate
from momentlab.moments.function import UserConditions
from momentlab.moments.instruments import ReducedForm
from momentlab.moments.linear import LinearConditions
from momentlab.moments.ordering import automatic_rows
from momentlab.moments.preliminary import preliminary
from momentlab.moments.results import MomentResults
from momentlab.moments.rows import Blocks, Clusters, Rows
from momentlab.moments.search import Point, scatter
from momentlab.moments.settings import Method, Settings, read_settings
from momentlab.moments.variance import estimated_bias, infer

Notices = list[MomentlabWarning]


class MomentModel:
    """A model given by moment conditions ``E[g_i(theta)] = 0``: q moments for p <= q parameters.

    Parameters
    ----------
    moments : function
        ``moments(params, data)`` returns an array or a frame (n, q), with a row per observation.
        It may read ``params`` by position or by name, and must be smooth in them. NaN marks
        parameters at which the model is not defined. A frame's columns name the moments.
    data : any
        A frame, an array, or a mapping or tuple of them. ``moments`` receives a copy. Rows
        whose moments are NaN because a frame lacks a value are treated as in `from_formula`.
    start : sequence or mapping
        Starting values. A mapping also names the parameters.
    jacobian : function, optional
        ``jacobian(params, data)`` returns the derivatives of each row (n, q, p), or their mean
        (q, p). It is checked against finite differences, which are the default.
    names : sequence of str, optional
        The parameters' names.
    bounds : sequence or mapping of pairs, optional
        ``(lower, upper)`` for each parameter, or for those named. None stands for no bound.

    Examples
    --------
    The mean of counts whose variance equals their mean:

    >>> import numpy as np, momentlab as ml
    >>> def moments(params, x):
    ...     return np.column_stack([x - params[0], (x - params[0]) ** 2 - params[0]])
    >>> counts = np.random.default_rng(0).poisson(3.0, size=500)
    >>> fit = ml.MomentModel(moments, counts, start={"rate": 1.0}).fit("el", block=1)
    >>> print(f"{fit.params['rate']:.1f}, {fit.test.df} restriction")
    3.0, 1 restriction
    """

    _conditions: Conditions

    def __init__(
        self,
        moments: Callable[[Any, Any], Any],
        data: Any,
        *,
        start: Any,
        jacobian: Callable[[Any, Any], Any] | None = None,
        names: Sequence[str] | None = None,
        bounds: Any = None,
    ) -> None:
        conditions = UserConditions(moments, data, read_parameters(start, names, bounds), jacobian)
        self._conditions, self._data = conditions, conditions.data

    @classmethod
    def from_formula(cls, formula: str, data: Any, *, bounds: Any = None) -> Self:
        """A linear model with instruments, whose moments are ``z_i (y_i - x_i' theta)``.

        Parameters
        ----------
        formula : str
            ``"y ~ x + w | x + z1 + z2"`` has the regressors before the bar and all instruments
            after it, so w is endogenous. Both sides have an intercept. With no bar it is least
            squares. Terms are formulaic's, such as ``np.log(y)``, ``C(region)`` and ``lag(y)``.
        data : DataFrame or mapping of columns
            Incomplete rows are dropped with a notice, unless that leaves a gap in a time series.
        bounds : mapping of pairs, optional
            ``(lower, upper)`` for the coefficients that it names.

        Returns
        -------
        MomentModel

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> z1, z2, u = np.random.default_rng(0).normal(size=(3, 2000))
        >>> data = {"z1": z1, "z2": z2, "x": z1 + z2 + u, "y": 2 * (z1 + z2 + u) + u}
        >>> fit = ml.MomentModel.from_formula("y ~ x | z1 + z2", data).fit(block=1)
        >>> print(f"{fit.params['x']:.1f}")
        2.0
        """
        model, frame = cls.__new__(cls), as_frame(data).copy()
        model._conditions, model._data = LinearConditions(matrices(formula, frame), bounds), frame
        return model

    def fit(
        self,
        method: Method = "gmm",
        *,
        block: int | Literal["auto"] = "auto",
        cluster: Any = None,
        bias_correct: bool = False,
        gamma: float | None = None,
        starts: Any = None,
        center: bool = True,
        first_weight: Any = None,
        cov_type: Literal["auto", "plain"] = "auto",
    ) -> MomentResults:
        """Estimate the parameters.

        Parameters
        ----------
        method : {"gmm", "iterated", "cue", "el", "et", "cr", "onestep"}
            GMM minimises ``mean(g)' Omega^-1 mean(g)``, with the moments' variance Omega taken
            at a first estimate (``gmm``), at the last estimate until it settles (``iterated``)
            or at each trial value (``cue``). Empirical likelihood, exponential tilting and
            Cressie-Read find the probabilities nearest to equal under which the moments hold.
            ``onestep`` stops at GMM's first estimate: two-stage least squares for a formula.
        block : int or "auto"
            1 declares the rows independent. A larger number makes them a time series, weighted
            in overlapping blocks of that length. ``auto`` allows for a time series, and takes
            Politis and White's length if the moments are autocorrelated.
        cluster : str or array, optional
            A column of the data, or a label for each row. Clusters are taken to be independent.
        bias_correct : bool
            Subtract the bias of order 1 / n (Newey and Smith 2004). It needs independent rows
            or clusters.
        gamma : float, optional
            The Cressie-Read parameter of ``cr``: -1 is ``el``, 0 is ``et`` and 1 Euclidean.
        starts : int or sequence of starts, optional
            Search from this many points in all, or from these as well as from ``start``. Without
            it, others are tried only if the search fails or the model fits very badly.
        center : bool
            Whether GMM measures the moments from their sample mean in Omega.
        first_weight : (q, q) array, optional
            The weight of the first step of ``gmm`` and ``onestep``. The default is the identity
            for a function, and ``(Z' Z)^-1`` for a formula.
        cov_type : {"auto", "plain"}
            For series and clusters, ``auto`` gives standard errors and t and F tests that hold
            in small samples. ``plain`` gives the textbook Newey-West or clustered ones.

        Returns
        -------
        MomentResults

        Raises
        ------
        InputError
            If moments are collinear or not smooth, or an option cannot be used.
        IdentificationError
            If the moments' Jacobian has low rank.
        ConvexHullError
            If a likelihood finds no parameters for which positive probabilities exist.
        """
        conditions = self._conditions
        settings, notices = read_settings(
            conditions,
            method,
            gamma=gamma,
            center=center,
            first_weight=first_weight,
            starts=starts,
            cov_type=cov_type,
            bias_correct=bias_correct,
        )
        declared = self._declared_rows(block, cluster, settings)
        notices += self._about_frame(declared)

        starts = list(settings.starts)
        if settings.scattered:
            starts += scatter(conditions, conditions.parameters.start, settings.scattered)
        points = preliminary(conditions, starts, efficient=method != "onestep")
        rows = declared or self._automatic_rows(points[0], settings, notices)
        rows = replace(rows, plain=settings.plain)
        rows, found = _estimate(conditions, rows, settings, points, notices, declared is None)
        if type(rows) is Rows:
            notices += ignored("it is for series and clusters", cov_type=settings.plain)

        inference = infer(conditions, rows, settings, found)
        notices += doubts.about_search(conditions, settings, found, inference)
        notices += doubts.about_sample(conditions, rows, settings, found, inference)
        first_stage = bias = None
        if isinstance(conditions, LinearConditions):
            notices += doubts.about_leverage(conditions, rows, inference)
            if conditions.endogenous.any():
                first_stage = ReducedForm(conditions, rows).first_stage()
                notices += doubts.about_instruments(first_stage)
        else:
            notices += doubts.about_jacobian(conditions, found, inference)
        if settings.bias_correct:
            bias = estimated_bias(conditions, rows, settings, found, inference)
            notices += doubts.about_bias(conditions, found.theta, bias, inference.cov)
        return MomentResults(
            method=method,
            nobs=conditions.n,
            converged=found.converged,
            warnings=announce(notices),
            j_test=inference.j_test,
            lr_test=inference.lr_test,
            _names=conditions.parameters.names,
            _params=found.theta if bias is None else found.theta - bias,
            _cov=inference.cov,
            _df=inference.df,
            _bias=bias,
            _first_stage=first_stage,
            _rows=rows,
            _settings=settings,
            _estimate=found,
            _inference=inference,
        )

    def _declared_rows(self, block: Any, cluster: Any, settings: Settings) -> Rows | None:
        """How the user says the rows depend on one another; None leaves it to the data."""
        n = self._conditions.n
        if isinstance(block, str):
            check_choice(block, "block", ("auto",))
            length = None
        else:
            length = check_integer(block, "block", 1, max(n // 2, 1))
        if length and length > 1 and cluster is not None:
            raise InputError(
                "Clusters may hold any dependence, and take no blocks. Give one of them."
            )
        if length and length > 1 and settings.bias_correct:
            raise InputError(
                f"{option('bias_correct', True)} does not apply with {option('block', length)}: "
                "Newey and Smith's formulas are for independent rows or clusters. Leave one out."
            )
        if cluster is not None:
            name = f"by {cluster}" if isinstance(cluster, str) else "given"
            return Clusters.of(self._cluster_labels(cluster), name)
        if length is None:
            return None
        return Rows(n, "declared") if length == 1 else Blocks(n, "given", length)

    def _cluster_labels(self, cluster: Any) -> Any:
        data, n = as_pandas(self._data), self._conditions.n
        if isinstance(cluster, str):
            columns = list(data) if isinstance(data, pd.DataFrame | Mapping) else []
            if cluster in columns:
                cluster = data[cluster]
            elif isinstance(data, pd.DataFrame) and cluster in data.index.names:
                cluster = data.index.get_level_values(cluster)
            else:
                advice = (
                    suggest(cluster, list(map(str, columns))) if columns else "Give the labels."
                )
                raise InputError(f"cluster is {cluster!r}, which is no column of data. {advice}")
        cluster = as_pandas(cluster)
        if isinstance(cluster, pd.Series) and hasattr(data, "iloc") and len(cluster) == len(data):
            reordered = not cluster.index.equals(data.index)
            if reordered and not isinstance(cluster.index, pd.RangeIndex):
                raise InputError("The index of cluster differs from that of data. Align them.")
        labels, complete = np.asarray(cluster), self._conditions.complete
        if complete is not None and labels.shape == complete.shape:
            labels = labels[complete]
        if labels.shape != (n,):
            raise InputError(
                f"cluster must hold one label for each of the {n} rows of the moments, "
                f"not an array of shape {labels.shape}."
            )
        return labels

    def _about_frame(self, declared: Rows | None) -> Notices:
        """Judge the rows that were dropped, and the dates of a series."""
        data, complete = as_pandas(self._data), self._conditions.complete
        labels = data.index if hasattr(data, "iloc") else self._conditions.labels
        series = declared is None or isinstance(declared, Blocks)
        notices = index_doubts(labels) if series else []
        if complete is not None:
            # Only dates, or a block length, show that a missing row would be a gap in time.
            timed = series and (declared is not None or is_dated(labels))
            notices += usable_rows(complete, labels, independent=not timed)[1]
        return notices

    def _automatic_rows(self, point: Point, settings: Settings, notices: Notices) -> Rows:
        rows, remarks = automatic_rows(self._conditions, self._conditions.values(point.theta))
        notices += remarks
        if settings.bias_correct and rows.overlap > 1:
            raise InputError(
                f"{option('bias_correct', True)} needs independent rows, but the moments are "
                f"autocorrelated. Leave it out, or give {option('block', 1)} or "
                "a cluster if the rows are a cross-section."
            )
        return rows


def _estimate(
    conditions: Conditions,
    rows: Rows,
    settings: Settings,
    points: list[Point],
    notices: Notices,
    automatic: bool,
) -> tuple[Rows, Estimate]:
    """Automatic blocks shorten before a likelihood gives up: long ones have a small hull."""
    chosen = rows
    while True:
        try:
            found = estimate(conditions, rows, settings, points)
            break
        except ConvexHullError:
            if not (automatic and isinstance(rows, Blocks) and rows.length > 1):
                raise
            rows = replace(rows, length=rows.length // 2, reason="shortened")
    if rows is not chosen:
        notices.append(
            DataWarning(
                f"Blocks of {chosen.overlap} allowed no positive probabilities, so they were "
                f"shortened to {rows.overlap}. The model may be wrong, or have too many moments."
            )
        )
    return rows, found
