"""The public model."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from momentlab.core.advice import option
from momentlab.core.errors import (
    InputError,
)
from momentlab.core.parameters import read_parameters
from momentlab.moments.conditions import Conditions
from momentlab.moments.fitting import fit_conditions
from momentlab.moments.function import UserConditions
from momentlab.moments.linear import LinearConditions
from momentlab.moments.results import MomentResults
from momentlab.moments.settings import RESTARTS, CovType, Method, Settings, read_settings
from momentlab.sample.sample import RowsOption, Sample

if TYPE_CHECKING:
    from momentlab.moments.dynamic import DynamicPanel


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
    weights : str or array, optional
        A weight for each row, which multiplies its moments. Only their ratios matter.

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
        weights: Any = None,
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
            weights=weights,
            survey=False,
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
        weights: Any = None,
        absorb: str | Sequence[str] | None = None,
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
        unit, time, cluster, weights
            As for the class.
        absorb : str or list of str, optional
            Columns whose fixed effects are taken out of every variable, in place of the intercept.
            Rows that are alone at a level are dropped with a notice.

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
        keys = {"unit": unit, "time": time, "cluster": cluster, "weights": weights}
        model._sample = Sample.read(data, formula=formula, absorb=absorb, survey=False, **keys)
        model._conditions = LinearConditions(model._sample, bounds)
        return model

    @staticmethod
    def dynamic_panel(
        formula: str,
        data: Any,
        *,
        unit: Any = None,
        time: Any = None,
        gmm_lags: Mapping[str, tuple[int, int | None]],
        system: bool = False,
        collapse: bool = False,
        time_effects: bool = False,
    ) -> "DynamicPanel":
        """Arellano and Bond's difference GMM, or Blundell and Bond's system GMM.

        Parameters
        ----------
        formula, data, unit, time, gmm_lags, system, collapse, time_effects
            As for `DynamicPanel`.

        Returns
        -------
        DynamicPanel
        """
        from momentlab.moments.dynamic import DynamicPanel

        return DynamicPanel(
            formula,
            data,
            unit=unit,
            time=time,
            gmm_lags=gmm_lags,
            system=system,
            collapse=collapse,
            time_effects=time_effects,
        )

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
        cov_type: CovType = "auto",
        kernel: Literal["bartlett", "parzen", "qs"] | None = None,
        bandwidth: float | Literal["andrews", "newey-west"] | None = None,
        prewhite: bool = False,
    ) -> MomentResults:
        """Estimate the parameters.

        Parameters
        ----------
        method : {"gmm", "iterated", "cue", "el", "et", "cr", "onestep", "liml"}
            GMM minimises ``mean(g)' Omega^-1 mean(g)``, with the moments' variance Omega taken
            at a first estimate (``gmm``), at the last estimate until it settles (``iterated``)
            or at each trial value (``cue``). Empirical likelihood, exponential tilting and
            Cressie-Read find the probabilities nearest to equal under which the moments hold.
            ``onestep`` stops at GMM's first estimate: two-stage least squares for a formula.
            ``liml`` is a formula's limited-information maximum likelihood.
        rows : {"auto", "independent", "series"}
            What the rows are. ``auto`` takes dated rows and bare arrays for a series, and a table
            for independent rows unless neighbours are clearly related, which draws a warning.
        block : int or "auto"
            A series is weighted in overlapping blocks of this length: by default Politis and
            White's, if the moments are autocorrelated. Unless ``rows`` says otherwise, 1 declares
            the rows independent, and a larger number a series.
        cluster : str, array, or a list of two, optional
            A column of the data, or a label for each row. Clusters are taken to be independent. A
            Series is matched by its index, and a row with no label is dropped with a notice.
            With two, rows may be related if they share either.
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
        cov_type : {"auto", "plain", "classical", "hac", "newey-windmeijer"}
            For series and clusters, ``auto`` gives standard errors and t and F tests that hold
            in small samples: CR2 for clusters. ``plain`` gives the textbook Newey-West or
            clustered ones. ``classical`` takes a formula's errors for independent and equally
            variable, which makes GMM two-stage least squares and J Sargan's test. ``hac`` uses a
            kernel for a series, in the weight and in the errors. ``newey-windmeijer`` allows for
            many weak moments, for ``cue`` on independent rows.
        kernel : {"bartlett", "parzen", "qs"}, optional
            Bartlett's by default. This and the next two imply ``hac``.
        bandwidth : float or {"andrews", "newey-west"}, optional
            Lag j has the weight ``kernel(j / bandwidth)``. The default is Andrews's rule.
        prewhite : bool
            Apply the kernel to the residuals of a VAR(1), and recolour.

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
            kernel=kernel,
            bandwidth=bandwidth,
            prewhite=prewhite,
        )
        sample = self._sample.declare(rows, cluster, _implied_rows(settings, rows))
        if settings.independent_cov_type and sample.kind != "independent":
            raise InputError(f"{option('cov_type', cov_type)} takes no {option('cluster')}.")
        return fit_conditions(self._conditions.on(sample), sample, settings, notices)


def _implied_rows(settings: Settings, rows: str) -> tuple[str, str] | None:
    """The kind of rows that an option declares, and that option."""
    block = settings.block
    if settings.hac is not None:
        return "series", option("cov_type", "hac")
    if cov_type := settings.independent_cov_type:
        if block not in (None, 1):
            raise InputError(f"{option('cov_type', cov_type)} takes no {option('block')}.")
        return "independent", option("cov_type", cov_type)
    if block is None or (block == 1 and rows == "series"):
        return None
    return "independent" if block == 1 else "series", option("block", block)
