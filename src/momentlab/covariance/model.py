"""The public model: a covariance structure and the data that it should explain."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import (
    ConvergenceWarning,
    EstimationError,
    InadmissibleWarning,
    InputError,
    MomentlabWarning,
    announce,
    ignored,
)
from momentlab.core.inputs import check_flags, check_integer
from momentlab.covariance.assessment.fit_statistics import FitStatistics
from momentlab.covariance.checks import explain_failure, fit_notices, require_suitable
from momentlab.covariance.estimation.bootstrap import resample
from momentlab.covariance.estimation.identification import require_identified
from momentlab.covariance.estimation.inference import CovarianceEstimates, estimate, faults
from momentlab.covariance.explanation import ModelDescription
from momentlab.covariance.interpretation.derived import (
    Report,
    path_structures,
    report,
    reported_values,
)
from momentlab.covariance.interpretation.solution import Solution
from momentlab.covariance.language.defaults import Conventions
from momentlab.covariance.options import CovarianceOptions, CovType, Method, check_options
from momentlab.covariance.reading.problem import (
    CovarianceProblem,
    Layout,
    read_covariances,
    read_data,
)
from momentlab.covariance.results import CovarianceResults
from momentlab.covariance.structures.panel import PermanentTransitory
from momentlab.covariance.structures.structure import FreeMeans
from momentlab.covariance.summaries.samples import count_moments, incomplete, total
from momentlab.sample.periods import label

_DRAWS = 1000


class CovarianceModel:
    """A model ``V(z) = Sigma(theta)``, and perhaps ``E(z) = mu(theta)``, for independent rows.

    Parameters
    ----------
    model : str, structure or callable
        lavaan syntax, with the defaults of its ``sem()``; `RandomEffects` or
        `PermanentTransitory`; or a function from a vector of p parameters to a (q, q) matrix.
        The vector also answers to names, as in ``params["rho"]``.
    data : DataFrame or array of shape (N, q)
        Syntax picks its columns by name, and those of an array are called x1, x2, ... Other
        models take all columns in order, unless a function returns a DataFrame that names them.
    start : mapping or vector, optional
        Starting values. A function needs all of them, and a mapping's keys name its parameters.
    demean : bool
        Measure the data from their sample mean. False takes the mean to be known and zero.
    fiml : bool, optional
        Keep incomplete rows, and fit them by full-information maximum likelihood. Otherwise they
        are dropped with a `DataWarning`. Panels keep them by default.
    group : str, optional
        The column that sorts the rows into groups, each with parameters of its own.
    group_equal : str or sequence of str
        What is equal across groups: ``"loadings"``, ``"intercepts"``, ``"means"``,
        ``"regressions"``, ``"residuals"``, ``"residual.covariances"``, ``"lv.variances"`` or
        ``"lv.covariances"``. For a panel or a function, the names of parameters.
    group_partial : str or sequence of str
        Exceptions to ``group_equal``, such as ``"x3~1"``.
    meanstructure : bool
        Estimate intercepts. A ``~ 1`` in the model, ``group`` and ``fiml`` imply it.
    growth : bool
        As lavaan's ``growth()``: the factors have free means, and the indicators no intercepts.
    std_lv : bool
        Scale each factor by a (residual) variance of 1, in place of a first loading of 1.
    orthogonal : bool
        Factors are uncorrelated unless the model says otherwise.
    fixed_x : bool
        QMLE conditions on the observed predictors. False estimates and reports their moments.
    unit, time : str, optional
        The columns, or levels of the index, that identify a row of a long panel.
    columns : str or sequence of str, optional
        A long panel's column of values, or a wide panel's columns in time order.
    nobs : int, optional
        Says that ``data`` is the covariance matrix of so many rows; see `from_covariance`.

    Examples
    --------
    >>> import numpy as np
    >>> from momentlab import CovarianceModel
    >>> rng = np.random.default_rng(0)
    >>> data = rng.normal(size=(300, 3)) + rng.normal(size=(300, 1))
    >>> model = CovarianceModel("x2 ~ a*x1; x3 ~ b*x2 + x1; indirect := a*b", data)
    >>> list(model.fit(bias_correct=True).params.index)
    ['x2~x1', 'x3~x2', 'x3~x1', 'x2~~x2', 'x3~~x3', 'indirect']
    """

    def __init__(
        self,
        model: Any,
        data: Any,
        *,
        start: Any = None,
        demean: bool = True,
        fiml: bool | None = None,
        group: Hashable | None = None,
        group_equal: str | Sequence[str] = (),
        group_partial: str | Sequence[str] = (),
        meanstructure: bool = False,
        growth: bool = False,
        std_lv: bool = False,
        orthogonal: bool = False,
        fixed_x: bool = True,
        unit: Hashable | None = None,
        time: Hashable | None = None,
        columns: str | Sequence[str] = (),
        nobs: int | None = None,
    ) -> None:
        check_flags(demean=demean, fiml=False if fiml is None else fiml)
        layout = Layout(bool(demean), fiml, group, unit, time, _names(columns))
        rules = _conventions(
            group_equal,
            group_partial,
            meanstructure=meanstructure,
            growth=growth,
            std_lv=std_lv,
            orthogonal=orthogonal,
            fixed_x=fixed_x,
        )
        if nobs is None:
            self._bind(read_data(model, data, start, layout, rules), start, bool(fiml))
            return
        asked = layout._replace(fiml=fiml or None)
        for name, value, default in zip(Layout._fields, asked, Layout(), strict=True):
            if value != default:
                raise InputError(f"{name} needs the observations, not their covariance matrix.")
        self._bind(read_covariances(model, data, nobs, None, start, 1, rules), start, False)

    @classmethod
    def from_covariance(
        cls,
        model: Any,
        cov: Any,
        nobs: Any,
        *,
        start: Any = None,
        ddof: int = 1,
        mean: Any = None,
        group_equal: str | Sequence[str] = (),
        group_partial: str | Sequence[str] = (),
        growth: bool = False,
        std_lv: bool = False,
        orthogonal: bool = False,
        fixed_x: bool = True,
    ) -> Self:
        """Build the model from a covariance matrix, for QMLE or EWMD with normal-theory errors.

        Parameters
        ----------
        model, start, group_equal, group_partial, growth, std_lv, orthogonal, fixed_x
            As for the class.
        cov : DataFrame or array of shape (q, q)
            One triangle may be NaN. For groups, a list of matrices or a mapping from names to
            them; ``nobs`` and ``mean`` then have that form too.
        nobs : int
            The number of observations behind it.
        ddof : int
            ``cov`` has the divisor ``nobs - ddof``. The default suits pandas, NumPy and R.
        mean : Series or vector, optional
            The sample means, for a model with intercepts. A Series is matched by label.

        Returns
        -------
        CovarianceModel
        """
        flags = {"growth": growth, "std_lv": std_lv, "orthogonal": orthogonal, "fixed_x": fixed_x}
        rules = _conventions(group_equal, group_partial, **flags)
        ddof, self = check_integer(ddof, "ddof", 0, 1), cls.__new__(cls)
        self._bind(read_covariances(model, cov, nobs, mean, start, ddof, rules), start, False)
        return self

    def _bind(self, problem: CovarianceProblem, start: Any, fiml: bool) -> None:
        model = problem.model
        self._problem, self._fiml = problem, fiml or incomplete(problem.data)
        self._start: dict[str, float] = {}
        if start is not None:
            values = zip(model.names, model.read(start, "start").tolist(), strict=True)
            self._start = {name: value for name, value in values if not np.isnan(value)}
        if len(model.names) > count_moments(problem.data):
            require_identified(model, problem.data, self._given(problem))

    def _given(self, problem: CovarianceProblem) -> Floats | None:
        return problem.model.read(self._start, "start") if self._start else None

    def fit(
        self,
        method: Method = "qmle",
        *,
        cov_type: CovType | None = None,
        bias_correct: bool = False,
        bootstrap: int | None = None,
        seed: int | None = None,
    ) -> CovarianceResults:
        """Estimate the parameters.

        Parameters
        ----------
        method : {"qmle", "ewmd", "gmm", "el"}
            With ``m_i = vech(z_i z_i' - Sigma)``: minimise ``log|Sigma| + tr(S Sigma^-1)``;
            minimise ``mean(m)' mean(m)``; minimise ``mean(m)' C^-1 mean(m)``, where C is the
            sample variance of ``m_i``; or maximise the empirical likelihood of ``E[m] = 0``.
        cov_type : {"normal", "sandwich", "mlm", "mlr", "bootstrap"}, optional
            Standard errors from the fourth moments of a normal distribution, which is the
            default for QMLE, or from those of the data, which is the default otherwise. For
            QMLE, lavaan's ``mlm`` is the sandwich, and ``mlr`` is Huber and White's, with the
            observed information. FIML's sandwich is ``mlr``.
        bias_correct : bool
            Subtract the bias of order 1 / N (Prokhorov 2010), estimated from the sample's moments.
        bootstrap : int, optional
            Take standard errors and percentile intervals from so many samples of the rows.
            ``cov_type="bootstrap"`` alone takes 1,000.
        seed : int, optional
            Of the bootstrap; 0 by default.

        Returns
        -------
        CovarianceResults

        Raises
        ------
        IdentificationError
            If the model does not determine its parameters.
        ConvexHullError
            If EL finds no parameters for which positive weights exist.
        """
        problem = self._problem
        if bootstrap is not None:
            bootstrap = check_integer(bootstrap, "bootstrap", 10, 10**6)
            if cov_type not in (None, "bootstrap"):
                raise InputError(f"Choose between the bootstrap and the cov_type {cov_type}.")
            cov_type = "bootstrap"
        has_data = problem.data[0].values is not None
        options = check_options(method, cov_type, bias_correct, has_data, self._fiml)
        require_suitable(problem, options)
        if options.fiml and incomplete(problem.data):
            problem = problem.with_free_means()
        model, given = problem.model, self._given(problem)

        fit = estimate(model, problem.data, options, given)
        shown, draws = report(model, fit.theta, fit.cov, fit.bias), None
        notices: list[MomentlabWarning] = [*problem.notices]
        notices += ignored(
            "there is no bootstrap", seed=seed is not None and cov_type != "bootstrap"
        )
        if not (fit.converged[0] and fit.determined[0]):
            require_identified(model, problem.data, given)
            notices.append(explain_failure(problem, fit, method))
        else:
            if cov_type == "bootstrap":
                thetas = _bootstrap(problem, method, fit, bootstrap or _DRAWS, seed or 0, notices)
                draws = reported_values(model, thetas)
                fit, shown = fit._replace(cov=_spread(thetas)), shown._replace(cov=_spread(draws))
            notices += fit_notices(problem, options, fit, shown)
        if found := faults(model, fit):
            notices.append(
                InadmissibleWarning(
                    f"The estimate is not admissible: {'; '.join(found)}. This points to a wrong "
                    "model or too small a sample."
                )
            )
        return _results(problem, options, fit, shown, draws, not found, announce(notices))


def _names(given: Any) -> tuple[str, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return () if given is None else (label(given),)
    return tuple(map(label, given))


def _conventions(group_equal: Any, group_partial: Any, **flags: bool) -> Conventions:
    check_flags(**flags)
    return Conventions(
        group_equal=_names(group_equal),
        group_partial=_names(group_partial),
        **{name: bool(flag) for name, flag in flags.items()},
    )


def _bootstrap(
    problem: CovarianceProblem,
    method: str,
    fit: CovarianceEstimates,
    draws: int,
    seed: int,
    notices: list[MomentlabWarning],
) -> Floats:
    """The estimates that converged. A warning that counts any others is added to ``notices``."""
    thetas = resample(problem.model, problem.data, method, fit.theta[0], draws, seed)
    thetas = thetas[np.isfinite(thetas).all(axis=1)]
    failures = f"{draws - len(thetas)} of {draws} bootstrap fits failed"
    if len(thetas) < draws / 2:
        raise EstimationError(f"{failures}. Simplify the model, or use the sandwich.")
    if len(thetas) < draws:
        notices.append(ConvergenceWarning(f"{failures}, and were left out."))
    return thetas


def _spread(draws: Floats) -> Floats:
    centred = draws - draws.mean(axis=0)
    return (centred.T @ centred / (len(draws) - 1))[None]


def _describe(problem: CovarianceProblem, shown: Report) -> ModelDescription:
    structure = problem.model.first
    if isinstance(structure, FreeMeans):
        structure = structure.inner
    times = structure.inferred_times() if isinstance(structure, PermanentTransitory) else None
    return ModelDescription(
        structure=structure.description(),
        is_panel=isinstance(structure, PermanentTransitory),
        times=None if times is None else dict(zip(problem.variables, times, strict=True)),
        defined=shown.names[len(problem.model.reported) :],
    )


def _results(
    problem: CovarianceProblem,
    options: CovarianceOptions,
    fit: CovarianceEstimates,
    shown: Report,
    draws: Floats | None,
    admissible: bool,
    warnings: tuple[str, ...],
) -> CovarianceResults:
    model, values, bias = problem.model, shown.values[0], None
    if shown.bias is not None and fit.bias is not None:
        bias = np.where(fit.bias.withheld, 0.0, shown.bias[0])
    sharing: dict[int, list[str]] = {}
    for name, j in model.positions.items():
        sharing.setdefault(j, []).append(name)
    first, at = model.first, tuple(group.first_order() for group in fit.at)
    given_x = options.method == "qmle" and options.cov_type != "bootstrap"
    return CovarianceResults(
        method=options.method,
        nobs=total(problem.data),
        converged=bool(fit.converged[0]),
        warnings=warnings,
        admissible=admissible,
        cov_type=options.cov_type,
        groups=problem.group_names,
        _names=shown.names,
        _params=values if bias is None else values - bias,
        _cov=shown.cov[0],
        _uncorrected=values,
        _bias=bias,
        _bias_withheld=fit.bias is not None and bool(fit.bias.withheld[0]),
        _description=_describe(problem, shown),
        _weights=None if fit.weights is None else tuple(fit.weights),
        _draws=draws,
        _rows=problem.rows,
        _members=problem.members,
        _variables=problem.variables,
        _labels=tuple(model.labels.items()),
        _equal=tuple(tuple(names) for names in sharing.values() if len(names) > 1),
        _fit=FitStatistics(
            problem.data, options, at, fit.value, first.predictors, first.exogenous, fit.score_trace
        ),
        _solution=Solution(model, fit.theta, fit.cov, fit.bias, given_x)
        if path_structures(model)
        else None,
    )
