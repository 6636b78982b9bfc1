"""Indirect inference with a user's own simulator and statistic."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from momentlab.core.errors import (
    IdentificationError,
    InputError,
    MomentlabWarning,
    OptionWarning,
    announce,
    ignored,
)
from momentlab.core.inputs import check_choice, check_flags, check_integer
from momentlab.core.parameters import read_parameters, read_starts
from momentlab.indirect.bootstrap import bootstrap
from momentlab.indirect.checks import fit_notices
from momentlab.indirect.data_covariance import DataCovariance, read_covariance
from momentlab.indirect.estimation import IndirectEstimate, IndirectOptions, estimate
from momentlab.indirect.fixed import AllParameters
from momentlab.indirect.problem import Simulator, Statistic, read_problem
from momentlab.indirect.results import IndirectInferenceResults
from momentlab.indirect.simulations import Simulations
from momentlab.indirect.spread import Weight, read_weight

_WEIGHT_WITHOUT_COV = (
    "The matrix given as weight does not reach the standard errors or the test, which come from "
    "the simulator's own variance. If it is the inverse of the covariance of the data's "
    'statistics, give that covariance as cov instead. cov="simulated" silences this.'
)


class IndirectInference:
    """Estimate any model that can be simulated, by matching statistics of the data.

    With ``s = statistic(data)`` and ``m(theta)`` the mean of the statistic over H samples
    simulated at ``theta``, the estimate minimises ``(m(theta) - s)' W (m(theta) - s)``. When the
    statistic is a vector of moments, this is the simulated method of moments.

    Parameters
    ----------
    simulate : function
        ``simulate(params, rng)`` returns one sample, of the data's form and length. It must draw
        every shock from ``rng``, a NumPy ``Generator``. ``params`` is an array (p,) that also
        answers to names: ``params["rho"]``, ``params.rho``. Where the model does not exist, it
        may raise an exception or return NaN.
    statistic : function
        ``statistic(sample)`` returns k numbers, at least as many as there are parameters: a
        vector, or a mapping or Series that names them. Labels must be the same for the data and
        for simulated samples, in any order.
    data : anything that ``statistic`` takes
        An array, a pandas or polars table, or a tuple or mapping of them, for example. Leave
        it out if you give ``observed``.
    start : mapping or (p,)
        Where the search begins. A mapping's keys name the parameters, which are otherwise
        ``theta1``, ``theta2``, ...
    bounds : mapping or sequence of pairs, optional
        ``(lower, upper)`` for some parameters by name, or for each in order. None is no bound.
        The simulator is never called outside them.
    names : sequence of str, optional
        The parameters' names, when ``start`` is a vector.
    fixed : mapping, optional
        Values at which to hold some of the parameters in ``start``. The simulator still gets them,
        by name and in their positions.
    observed : vector, mapping or Series, optional
        The data's statistics, such as published moments, in place of ``data``. `fit` then needs
        ``cov``.

    References
    ----------
    Gourieroux, Monfort and Renault (1993), Indirect Inference, Journal of Applied Econometrics 8.

    Examples
    --------
    The mean and standard deviation of a normal variable that is censored at zero:

    >>> import numpy as np, momentlab as ml
    >>> def simulate(params, rng):
    ...     return np.maximum(params["mu"] + params["sigma"] * rng.normal(size=2000), 0)
    >>> data = simulate({"mu": 1, "sigma": 2}, np.random.default_rng(0))
    >>> model = ml.IndirectInference(
    ...     simulate, lambda y: [y.mean(), y.std()], data, start={"mu": 0, "sigma": 1}
    ... )
    >>> model.fit().params.round().to_dict()
    {'mu': 1.0, 'sigma': 2.0}
    """

    def __init__(
        self,
        simulate: Simulator,
        statistic: Statistic,
        data: Any = None,
        *,
        start: Any,
        bounds: Any = None,
        names: Sequence[str] | None = None,
        fixed: Any = None,
        observed: Any = None,
    ) -> None:
        parameters = AllParameters.read(read_parameters(start, names, bounds), fixed)
        self._problem, self._data, self._notices = read_problem(
            simulate, statistic, data, observed, parameters
        )
        k, p = len(self._problem.observed), len(self._problem.parameters.names)
        if k < p:
            raise IdentificationError(
                f"{p} parameters need at least {p} statistics, but statistic returns {k}. "
                "Add statistics, or hold parameters with fixed."
            )

    def fit(
        self,
        *,
        paths: int = 10,
        seed: int = 0,
        weight: Weight | ArrayLike = "efficient",
        cov: Literal["simulated", "bootstrap"] | ArrayLike | None = None,
        cluster: Any = None,
        block: int | Literal["auto"] = "auto",
        draws: int | None = None,
        starts: Any = None,
        restarts: int = 3,
        n_jobs: int = 1,
        progress: bool | None = None,
    ) -> IndirectInferenceResults:
        """Estimate the parameters.

        Their covariance is ``L (V + S / H) L'``, where ``L = (G' W G)^-1 G' W``, G is the
        Jacobian of the fitted statistics, V is the covariance of the data's statistics, and S is
        that across independent samples simulated at the estimate. By default V is S.

        Parameters
        ----------
        paths : int
            H, the number of samples simulated at each point. Each keeps its shocks throughout.
        seed : int
            Seeds every simulation. No stream coincides with ``default_rng(seed)``.
        weight : {"efficient", "diagonal", "identity"} or (k, k) array or DataFrame
            W. "efficient" is the inverse of ``V + S / H`` at a first estimate, and "diagonal"
            that of its diagonal. It does not apply when k equals p. A DataFrame's labels must be
            the statistics' names, in any order. A matrix does not set V, so the fit warns unless
            ``cov`` says what does.
        cov : {"simulated", "bootstrap"} or (k, k) array or DataFrame, optional
            V, which sets the efficient weight, the standard errors and the test. "simulated"
            takes the model's own, "bootstrap" resamples the data, and a matrix is taken as exact
            and matched by label. With the last two, simulated samples may have any length. The
            default is "bootstrap" if ``cluster`` or a ``block`` length is given, else "simulated".
        cluster : str or (n,) array or Series, optional
            The name of a column, or each row's cluster. The bootstrap draws whole clusters.
        block : int or "auto"
            The bootstrap draws circular blocks of this many rows, and 1 is for independent rows.
            "auto" draws the units of a panel's index, single rows of an undated table whose
            neighbours look unrelated, and otherwise blocks of Politis and White's length.
        draws : int, optional
            The number of samples behind S, behind an estimated weight, and in a bootstrap. The
            default is 200, or ``10 k`` if that is more. Intervals and tests allow for their noise.
        starts : int or sequence of starts, optional
            Search from this many points in all, or from these as well as from ``start``. A mapping
            may leave some parameters at their ``start``.
        restarts : int
            The number of other starts to try if the fit is poor: rejected by the test, on a
            bound, not identified or not converged.
        n_jobs : int
            The number of processes that simulate, or -1 for one a core. The numbers do not
            depend on it. It pays when a simulation takes more than about 10 milliseconds.
        progress : bool, optional
            Whether to show a progress bar. By default a terminal or a notebook gets one after a
            second.

        Returns
        -------
        IndirectInferenceResults

        Raises
        ------
        InputError
            If the simulator fails at the start, or takes its shocks from elsewhere than ``rng``.
        EstimationError
            If the search ends where most simulations fail, or where no statistic varies.

        Warns
        -----
        ConvergenceWarning, IdentificationWarning, BoundaryWarning, SpecificationWarning,
        DataWarning, OptionWarning
        """
        problem = self._problem
        k, p = len(problem.observed), len(problem.parameters.names)
        chosen = read_weight(weight, problem.statistic_names)
        unused = ignored(
            "with as many statistics as parameters, every weight gives the same estimate",
            weight=k == p and not (isinstance(chosen, str) and chosen == "efficient"),
        )
        given_starts, drawn_starts = read_starts(starts, problem.all_parameters.declared)
        options = IndirectOptions(
            weight="efficient" if k == p else chosen,
            paths=check_integer(paths, "paths"),
            draws=max(200, 10 * k) if draws is None else check_integer(draws, "draws", 2 * k + 10),
            restarts=check_integer(restarts, "restarts", 0),
            starts=tuple(point[problem.all_parameters.free] for point in given_starts),
            drawn_starts=drawn_starts,
            cov=None,
        )
        if progress is not None:
            check_flags(progress=progress)
        runs = Simulations(problem, check_integer(seed, "seed", 0), _check_jobs(n_jobs), progress)
        try:
            runs.check_start()
            data_cov, about_cov = self._read_cov(cov, cluster, block, options.draws, runs.seed)
            if cov is None and data_cov is None and not isinstance(chosen, str):
                about_cov.append(OptionWarning(_WEIGHT_WITHOUT_COV))
            options = options._replace(cov=data_cov)
            # Far from the estimate, statistics may be large enough to overflow a square.
            with np.errstate(over="ignore", invalid="ignore"):
                found = estimate(runs, options)
                with runs.stage("Checking the intervals"):
                    notices = [*self._notices, *unused, *about_cov, *fit_notices(found)]
        except KeyboardInterrupt as interrupt:
            reached = problem.describe(runs.latest)
            interrupt.add_note(f"To go on from where the search was, pass start={reached}.")
            raise
        return _report(found, options, notices)

    def _read_cov(
        self, cov: Any, cluster: Any, block: Any, draws: int, seed: int
    ) -> tuple[DataCovariance | None, list[MomentlabWarning]]:
        """The covariance of the data's statistics, or None if the simulator's stands for it."""
        automatic = isinstance(block, str) and block == "auto"
        given = {"cluster": cluster is not None, "block": not automatic}
        if cov is None and any(given.values()):
            cov = "bootstrap"
        kind = "given"
        if cov is None:
            kind = "simulated"
        elif isinstance(cov, str):
            kind = check_choice(cov, "cov", ("simulated", "bootstrap"))
        if self._data is None and (cov is None or kind == "bootstrap"):
            raise InputError(
                "There are no data, so give the covariance matrix of the observed statistics as "
                "cov. If simulated samples are like the original in size and design, "
                'cov="simulated" will do.'
            )
        if self._data is not None and kind == "bootstrap":
            return bootstrap(self._problem, self._data, cluster, block, draws, seed)
        matrix = read_covariance(cov, self._problem.statistic_names) if kind == "given" else None
        return matrix, ignored('only cov="bootstrap" resamples the data', **given)


def _check_jobs(n_jobs: Any) -> int:
    try:
        return -1 if n_jobs == -1 else check_integer(n_jobs, "n_jobs")
    except InputError:
        raise InputError(
            f"n_jobs must be a number of processes, or -1 for one a core, not {n_jobs!r}."
        ) from None


def _report(
    found: IndirectEstimate, options: IndirectOptions, notices: list[MomentlabWarning]
) -> IndirectInferenceResults:
    runs, inference = found.distance.runs, found.inference
    problem, failures = runs.problem, runs.failures
    nobs = problem.shape[0] if problem.shape else 0
    if options.cov is not None and nobs <= len(problem.observed):
        nobs = 0  # Such data are the statistics themselves.
    return IndirectInferenceResults(
        method="indirect",
        nobs=nobs,
        converged=found.point.converged,
        warnings=announce(notices),
        cov_type="simulated" if options.cov is None else options.cov.kind,
        test=inference.test,
        j_test=inference.j_test,
        weight=options.weight if isinstance(options.weight, str) else "given",
        paths=options.paths,
        draws=options.draws,
        seed=runs.seed,
        calls=runs.calls,
        failed_calls=len(failures),
        smooth=found.point.smooth,
        on_boundary=bool(inference.on_bound.any()),
        _names=problem.parameters.names,
        _params=found.point.theta.copy(),
        _cov=inference.cov,
        _df=inference.df,
        _statistic_names=problem.statistic_names,
        _observed=problem.observed,
        _fitted=problem.observed + inference.gap,
        _gap_errors=inference.gap_errors,
        _gap_tvalues=inference.tvalues,
        _jacobian=inference.jacobian,
        _sensitivity=inference.sensitivity,
        _jacobian_paths=inference.jacobian_paths,
        _successful_paths=inference.successful_paths,
        _length_ratio=inference.length_ratio,
        _starts=1 + options.further_starts,
        _other_start=found.other_start,
        _first_failure=failures[0] if failures else "",
        _statistics_cov=inference.data_variance,
        _data_cov=options.cov,
        _weight_factor=inference.weight_factor,
        _fixed=problem.all_parameters.fixed(),
    )
