"""The public model: a covariance structure and the data that it should explain."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import (
    InadmissibleWarning,
    InputError,
    MomentlabWarning,
    announce,
    ignored,
)
from momentlab.core.inputs import check_choice, check_flags, check_integer
from momentlab.covariance.assessment.fit_statistics import FitStatistics
from momentlab.covariance.checks import (
    explain_failure,
    fit_notices,
    require_bollen_stine,
    require_suitable,
)
from momentlab.covariance.estimation.bootstrap import Resampled, resample, spread, under_model
from momentlab.covariance.estimation.identification import require_identified
from momentlab.covariance.estimation.inference import CovarianceEstimates, estimate, faults
from momentlab.covariance.explanation import ModelDescription
from momentlab.covariance.interpretation.derived import (
    Report,
    report,
    reported_values,
)
from momentlab.covariance.interpretation.solution import Solution
from momentlab.covariance.language.defaults import AUTOMATIC, Conventions
from momentlab.covariance.options import (
    CovarianceOptions,
    CovType,
    Interval,
    Method,
    Resampling,
    check_options,
    check_resampling,
)
from momentlab.covariance.reading.problem import (
    CovarianceProblem,
    Layout,
    read_covariances,
    read_data,
)
from momentlab.covariance.results import CovarianceResults
from momentlab.covariance.structures.coefficients import path_structures
from momentlab.covariance.structures.panel import PermanentTransitory
from momentlab.covariance.structures.structure import FreeMeans
from momentlab.covariance.summaries.samples import count_moments, incomplete, total
from momentlab.sample.periods import label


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
        ``"lv.covariances"``. For a panel or a function, the names of parameters, and for a panel
        also ``"loadings"``.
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
    auto : bool, str or sequence of str
        The parameters and scales that are added unasked. False adds none, as ``lavaan()`` does. Or
        some of lavaan's switches: ``"fix.first"``, ``"fix.single"``, ``"var"``, ``"cov.lv.x"``,
        ``"cov.y"`` and ``"int.ov.free"``.
    std_ov : bool
        Standardize the variables first, in each group. As in lavaan, exogenous predictors keep
        their units.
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
        auto: bool | str | Sequence[str] = True,
        std_ov: bool = False,
    ) -> None:
        check_flags(demean=demean, std_ov=std_ov, fiml=False if fiml is None else fiml)
        layout = Layout(bool(demean), fiml, group, unit, time, _names(columns), bool(std_ov))
        rules = _conventions(
            group_equal,
            group_partial,
            auto,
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
        auto: bool | str | Sequence[str] = True,
    ) -> Self:
        """Build the model from a covariance matrix, for QMLE or EWMD with normal-theory errors.

        Parameters
        ----------
        model, start, group_equal, group_partial, growth, std_lv, orthogonal, fixed_x, auto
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
        rules = _conventions(group_equal, group_partial, auto, **flags)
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
        interval: Interval = "percentile",
        bollen_stine: int | None = None,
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
            Take standard errors and intervals from so many samples of the rows.
            ``cov_type="bootstrap"`` alone takes 1,000.
        seed : int, optional
            Of the bootstrap; 0 by default.
        interval : {"percentile", "bc"}
            The bootstrap's intervals: plain percentiles, or bias-corrected ones, which lavaan
            calls ``bca.simple``.
        bollen_stine : int, optional
            Add `CovarianceResults.bollen_stine_test`, from so many samples.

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
            if cov_type not in (None, "bootstrap"):
                raise InputError(f"Choose between the bootstrap and the cov_type {cov_type}.")
            cov_type = "bootstrap"
        has_data = problem.data[0].values is not None
        options = check_options(method, cov_type, bias_correct, has_data, self._fiml)
        asked = check_resampling(options, bootstrap, interval, bollen_stine, seed)
        require_suitable(problem, options)
        if asked.test_draws:
            require_bollen_stine(problem, method)
        if options.fiml and incomplete(problem.data):
            problem = problem.with_free_means()
        model, given = problem.model, self._given(problem)

        fit = estimate(model, problem.data, options, given)
        shown, drawn = report(model, fit.theta, fit.cov, fit.bias), Resampled(interval)
        notices: list[MomentlabWarning] = [*problem.notices]
        notices += ignored(
            "there is no bootstrap", seed=seed is not None and not (asked.draws or asked.test_draws)
        )
        if not (fit.converged[0] and fit.determined[0]):
            require_identified(model, problem.data, given)
            notices.append(explain_failure(problem, fit, method))
        else:
            drawn = _resample(problem, method, fit, asked, notices)
            if drawn.thetas is not None and drawn.reported is not None:
                fit = fit._replace(cov=spread(drawn.thetas)[None])
                shown = shown._replace(cov=spread(drawn.reported)[None])
            notices += fit_notices(problem, options, fit, shown)
        if found := faults(model, fit):
            notices.append(
                InadmissibleWarning(
                    f"The estimate is not admissible: {'; '.join(found)}. This points to a wrong "
                    "model or too small a sample."
                )
            )
        return _results(problem, options, fit, shown, drawn, not found, announce(notices))


def _names(given: Any) -> tuple[str, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return () if given is None else (label(given),)
    return tuple(map(label, given))


def _conventions(group_equal: Any, group_partial: Any, auto: Any, **flags: bool) -> Conventions:
    check_flags(**flags)
    if isinstance(auto, bool | np.bool_):
        auto = AUTOMATIC if auto else ()
    kinds = [name.removeprefix("auto.") for name in _names(auto)]
    for kind in kinds:
        check_choice(kind, "auto", AUTOMATIC)
    return Conventions(
        group_equal=_names(group_equal),
        group_partial=_names(group_partial),
        auto=tuple(kind for kind in AUTOMATIC if kind in kinds),
        **{name: bool(flag) for name, flag in flags.items()},
    )


def _resample(
    problem: CovarianceProblem,
    method: str,
    fit: CovarianceEstimates,
    asked: Resampling,
    notices: list[MomentlabWarning],
) -> Resampled:
    """Run the bootstraps that were ``asked`` for. Failed fits are counted in ``notices``."""
    model, drawn = problem.model, Resampled(asked.interval)
    if asked.draws:
        found = resample(model, problem.data, method, fit.theta[0], asked.draws, asked.seed)
        drawn = drawn._replace(thetas=found.thetas, reported=reported_values(model, found.thetas))
        notices += found.notices
    if asked.test_draws:
        data = [under_model(*pair) for pair in zip(problem.data, fit.at, strict=True)]
        found = resample(model, data, method, fit.theta[0], asked.test_draws, asked.seed)
        drawn = drawn._replace(null_statistics=2 * total(data) * found.values)
        notices += found.notices
    return drawn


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
        constraints=problem.model.constraint_names,
        standardized=problem.standardized,
    )


def _results(
    problem: CovarianceProblem,
    options: CovarianceOptions,
    fit: CovarianceEstimates,
    shown: Report,
    drawn: Resampled,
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
        _drawn=drawn,
        _rows=problem.rows,
        _members=problem.members,
        _variables=problem.variables,
        _labels=tuple(model.labels.items()),
        _equal={j: tuple(names) for j, names in sharing.items() if len(names) > 1},
        _fit=FitStatistics(
            problem.data,
            options,
            at,
            fit.value,
            first.predictors,
            first.exogenous,
            fit.score_trace,
            fit.tangent.npar,
            None if fit.pilot is None else tuple(group.first_order() for group in fit.pilot),
        ),
        _solution=Solution(model, fit.theta, fit.cov, fit.bias, given_x, drawn.thetas)
        if path_structures(model)
        else None,
    )
