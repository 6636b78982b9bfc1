"""The public model."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Self

import numpy as np

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import (
    ConvexHullError,
    DataWarning,
    InputError,
    MomentlabWarning,
    announce,
    ignored,
)
from momentlab.core.parameters import read_parameters
from momentlab.inference import ambiguous
from momentlab.inference.independent import IndependentRows
from momentlab.inference.instruments import weakness_warnings
from momentlab.inference.rows import Rows
from momentlab.inference.sandwich import sensitivity_by_qr
from momentlab.inference.serial import SerialRows
from momentlab.inference.variance import rows_of
from momentlab.moments import checks
from momentlab.moments.bias import estimated_bias
from momentlab.moments.blocks import choose_block
from momentlab.moments.conditions import Conditions
from momentlab.moments.estimation import MomentEstimate, estimate
from momentlab.moments.function import UserConditions
from momentlab.moments.identification import neutral_root
from momentlab.moments.linear import LinearConditions
from momentlab.moments.preliminary import preliminary
from momentlab.moments.results import MomentResults
from momentlab.moments.search import Point
from momentlab.moments.settings import RESTARTS, Method, Settings, read_settings
from momentlab.moments.variance import infer, infer_both_ways
from momentlab.sample.sample import RowsOption, Sample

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
    unit, time : str or array, optional
        Columns of the data, or a value for each row. Both make the rows a panel, in any order, and
        ``time`` alone a series. An index of dates, or of units and times, does the same.
    cluster : str or array, optional
        As in `fit`.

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
    _sample: Sample

    def __init__(
        self,
        moments: Callable[[Any, Any], Any],
        data: Any,
        *,
        start: Any,
        jacobian: Callable[[Any, Any], Any] | None = None,
        names: Sequence[str] | None = None,
        bounds: Any = None,
        unit: Any = None,
        time: Any = None,
        cluster: Any = None,
    ) -> None:
        conditions = UserConditions(moments, data, read_parameters(start, names, bounds), jacobian)
        self._conditions = conditions
        self._sample = Sample.read(
            conditions.data,
            size=conditions.size,
            index=conditions.index,
            incomplete=conditions.incomplete,
            unit=unit,
            time=time,
            cluster=cluster,
        )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        bounds: Any = None,
        unit: Any = None,
        time: Any = None,
        cluster: Any = None,
    ) -> Self:
        """A linear model with instruments, whose moments are ``z_i (y_i - x_i' theta)``.

        Parameters
        ----------
        formula : str
            ``"y ~ x + w | x + z1 + z2"`` has the regressors before the bar and all instruments
            after it, so w is endogenous. Both sides have an intercept. With no bar it is least
            squares. Terms are formulaic's, such as ``np.log(y)``, ``C(region)`` and ``I(x**2)``.
            ``lag(y)``, ``lead(y)`` and ``diff(y)`` stay within the units of a panel.
        data : DataFrame or mapping of columns
            Incomplete rows are dropped with a notice, unless that leaves a gap in a time series.
        bounds : mapping of pairs, optional
            ``(lower, upper)`` for the coefficients that it names.
        unit, time, cluster
            As for the class.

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
        model = cls.__new__(cls)
        model._sample = Sample.read(data, formula=formula, unit=unit, time=time, cluster=cluster)
        model._conditions = LinearConditions(model._sample, bounds)
        return model

    def fit(
        self,
        method: Method = "gmm",
        *,
        rows: RowsOption = "auto",
        block: int | Literal["auto"] = "auto",
        cluster: Any = None,
        bias_correct: bool = False,
        gamma: float | None = None,
        starts: Any = None,
        restarts: int = RESTARTS,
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
        rows : {"auto", "independent", "series"}
            What the rows are. ``auto`` takes dated rows and bare arrays for a series, and a table
            for independent rows unless neighbours are clearly related, which draws a warning.
        block : int or "auto"
            A series is weighted in overlapping blocks of this length: by default Politis and
            White's, if the moments are autocorrelated. Unless ``rows`` says otherwise, 1 declares
            the rows independent, and a larger number a series.
        cluster : str or array, optional
            A column of the data, or a label for each row. Clusters are taken to be independent. A
            Series is matched by its index, and a row with no label is dropped with a notice.
        bias_correct : bool
            Subtract the bias of order 1 / n (Newey and Smith 2004). It needs independent rows
            or clusters.
        gamma : float, optional
            The Cressie-Read parameter of ``cr``: -1 is ``el``, 0 is ``et`` and 1 Euclidean.
        starts : int or sequence of starts, optional
            Search from this many points in all, or from these as well as from ``start``.
        restarts : int
            The number of other starts to try if the search fails or the model fits very badly.
        center : bool
            Whether GMM measures the moments from their sample mean in Omega.
        first_weight : (q, q) array, optional
            The weight of the first step of ``gmm`` and ``onestep``. The default is the identity
            for a function, and ``(Z' Z)^-1`` for a formula.
        cov_type : {"auto", "plain"}
            For series and clusters, ``auto`` gives standard errors and t and F tests that hold
            in small samples: CR2 for clusters. ``plain`` gives the textbook Newey-West or
            clustered ones.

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
        settings, notices = read_settings(
            self._conditions,
            method,
            gamma=gamma,
            center=center,
            first_weight=first_weight,
            starts=starts,
            restarts=restarts,
            block=block,
            cov_type=cov_type,
            bias_correct=bias_correct,
        )
        sample = self._sample.declare(rows, cluster, _implied_rows(settings.block, rows))
        return _fit(self._conditions.on(sample), sample, settings, notices)


def _implied_rows(block: int | None, rows: str) -> tuple[str, str] | None:
    """The kind of rows that a block length declares."""
    if block is None or (block == 1 and rows == "series"):
        return None
    return "independent" if block == 1 else "series", option("block", block)


def _fit(
    conditions: Conditions, sample: Sample, settings: Settings, notices: Notices
) -> MomentResults:
    points = preliminary(conditions, settings)
    if sample.kind == "undecided":
        sample = sample.judge(_first_order_terms(conditions, points[0]))
    notices += sample.notices()
    block, source = settings.block or 1, "given"
    if sample.kind == "series" and settings.block is None:
        block, source = choose_block(conditions.values(points[0].theta))
    _require_bias_formulas(settings, sample, block)

    rows = rows_of(sample, block, settings.plain)
    notices += ignored("it is for series and clusters", cov_type=settings.plain and not rows.plain)
    if sample.kind == "ambiguous":
        found = estimate(conditions, IndependentRows(sample.n), settings, points)
        inference = infer_both_ways(conditions, rows, settings, found)
    else:
        rows, found = _estimate(conditions, rows, settings, points, notices)
        inference = infer(conditions, rows, settings, found)
    test = inference.f_test or inference.j_test
    if sample.kind == "ambiguous":
        test = ambiguous.weaker_test(inference.j_test, test)

    notices += inference.notices
    notices += checks.about_search(conditions, settings, found, inference)
    notices += checks.about_sample(conditions, rows, settings, inference, test)
    first_stage = bias = None
    if isinstance(conditions, LinearConditions):
        notices += checks.about_leverage(conditions, rows, inference)
        if conditions.endogenous.any():
            first_stage = conditions.reduced_form(rows).first_stage()
            tool = "set" if len(first_stage) == 1 else "test"
            remedy = f"The Anderson-Rubin {tool} holds however weak they are."
            notices += weakness_warnings(first_stage, remedy)
    else:
        notices += checks.about_jacobian(conditions, found, inference)
    if settings.bias_correct:
        bias = estimated_bias(rows, settings, found, inference)
        notices += checks.about_bias(conditions, found.theta, bias, inference.cov)
    return MomentResults(
        method=settings.method,
        nobs=conditions.n,
        converged=found.converged,
        warnings=announce(notices),
        cov_type=ambiguous.COV_TYPE if sample.kind == "ambiguous" else rows.cov_type,
        test=inference.lr_test if inference.lr_test and sample.kind == "independent" else test,
        j_test=inference.j_test,
        f_test=inference.f_test,
        lr_test=inference.lr_test,
        _names=conditions.parameters.names,
        _params=found.theta if bias is None else found.theta - bias,
        _cov=inference.cov,
        _df=inference.df,
        _bias=bias,
        _first_stage=first_stage,
        _sample=sample,
        _rows=rows,
        _block_source=source if rows.overlap == block else "shortened",
        _settings=settings,
        _estimate=found,
        _inference=inference,
    )


def _first_order_terms(conditions: Conditions, point: Point) -> Floats:
    """The series whose means the estimates and the J test depend on, at a first estimate."""
    theta, g = point.theta, conditions.values(point.theta)
    response = sensitivity_by_qr(conditions.jacobian(theta), neutral_root(conditions, theta))
    influence = np.nan_to_num(g @ response.T)
    return np.hstack([influence, g]) if conditions.surplus else influence


def _require_bias_formulas(settings: Settings, sample: Sample, block: int) -> None:
    if not settings.bias_correct or (block == 1 and sample.kind != "ambiguous"):
        return
    if settings.block is not None:
        raise InputError(
            f"{option('bias_correct', True)} does not apply with {option('block', block)}: "
            "Newey and Smith's formulas are for independent rows or clusters. Leave one out."
        )
    raise InputError(
        f"{option('bias_correct', True)} needs independent rows, but the moments are "
        f"autocorrelated. Leave it out, or give {option('rows', 'independent')} or a cluster if "
        "the rows are a cross-section."
    )


def _estimate(
    conditions: Conditions, rows: Rows, settings: Settings, points: list[Point], notices: Notices
) -> tuple[Rows, MomentEstimate]:
    """Automatic blocks shorten before a likelihood gives up: long ones have a small hull."""
    first = rows.overlap
    while True:
        try:
            found = estimate(conditions, rows, settings, points)
            break
        except ConvexHullError:
            if settings.block is not None or rows.overlap == 1:
                raise
            rows = SerialRows(rows.n, rows.overlap // 2, plain=rows.plain)
    if rows.overlap < first:
        notices.append(
            DataWarning(
                f"Blocks of {first} allowed no positive probabilities, so they were shortened to "
                f"{rows.overlap}. The model may be wrong, or have too many moments."
            )
        )
    return rows, found
