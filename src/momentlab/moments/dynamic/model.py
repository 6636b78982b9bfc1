"""The public model."""

from collections.abc import Mapping
from typing import Any, Literal

from momentlab.core.errors import InputError, announce, ignored
from momentlab.core.inputs import check_choice, check_flags
from momentlab.inference.independent import IndependentRows
from momentlab.moments import checks as shared_checks
from momentlab.moments.bias import estimated_bias
from momentlab.moments.dynamic import checks
from momentlab.moments.dynamic.diagnostics import serial_test
from momentlab.moments.dynamic.equations import build_equations
from momentlab.moments.dynamic.estimation import STEPWISE, cov_type_of, fit_method
from momentlab.moments.dynamic.results import DynamicPanelResults, Specification
from momentlab.moments.dynamic.steps import Steps
from momentlab.moments.dynamic.variables import read_lags, read_variables
from momentlab.moments.settings import LIKELIHOODS, RESTARTS, read_settings

_METHODS = ("gmm", "onestep", "iterated", "cue", *LIKELIHOODS)


class DynamicPanel:
    """A linear model with an effect for each unit, whose regressors may be lags of the outcome.

    Differencing removes the effects, and earlier levels instrument the differences (Arellano and
    Bond 1991). The defaults are those of ``pgmm`` in R's plm, with ``effect="individual"``.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ lag(y) + x"``, in levels. Regressors that are a variable of ``gmm_lags`` or
        a lag of one are instrumented by its lags. The others are their own instruments, unless
        the formula has a bar: then the terms after it are the ordinary instruments instead.
    data : DataFrame or mapping of columns
        A row for each unit and time, in any order. The panel may be unbalanced, and have gaps.
    unit, time : str or array, optional
        Columns of the data, or a value for each row. An index of both stands in for them.
    gmm_lags : mapping
        From a column, or a term such as ``"log(emp)"``, to the first and last lag of its levels
        that are instruments. A last lag of None takes all. Start at 2 for the outcome and other
        endogenous variables, and at 1 for predetermined ones.
    system : bool
        Add the equations in levels, instrumented by lagged differences (Blundell and Bond 1998).
        They have an intercept only with ``time_effects``, or a regressor that is all ones.
    collapse : bool
        Use one instrument for each lag, and not one for each lag and period.
    time_effects : bool
        Add a dummy for each period.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> y = rng.normal(size=(6, 5000)) + rng.normal(size=5000)
    >>> for t in range(1, 6):
    ...     y[t] += 0.5 * y[t - 1]
    >>> data = pd.DataFrame(y.T).stack().to_frame("y").rename_axis(["firm", "year"])
    >>> fit = DynamicPanel("y ~ lag(y)", data, gmm_lags={"y": (2, None)}).fit()
    >>> print(f"{fit.params['lag(y)']:.1f}, {fit.n_instruments} instruments")
    0.5, 10 instruments
    """

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        unit: Any = None,
        time: Any = None,
        gmm_lags: Mapping[str, tuple[int, int | None]],
        system: bool = False,
        collapse: bool = False,
        time_effects: bool = False,
    ) -> None:
        check_flags(system=system, collapse=collapse, time_effects=time_effects)
        flags, limits = (bool(system), bool(collapse), bool(time_effects)), read_lags(gmm_lags)
        variables = read_variables(formula, data, unit, time, limits)
        self._steps = Steps.take(build_equations(variables, *flags))
        self._notices = [*variables.notices, *checks.about_intercept(self._steps)]
        self._specification = Specification(
            variables.unit, limits, tuple(variables.ordinary), *flags
        )

    def fit(
        self,
        method: Literal["gmm", "onestep", "iterated", "cue", "el", "et", "cr"] = "gmm",
        *,
        bias_correct: bool = False,
        cov_type: Literal["auto", "plain"] = "auto",
        gamma: float | None = None,
        starts: Any = None,
        restarts: int = RESTARTS,
    ) -> DynamicPanelResults:
        """Estimate the parameters, with the units as independent observations.

        Parameters
        ----------
        method : {"gmm", "onestep", "iterated", "cue", "el", "et", "cr"}
            ``onestep`` has the weight that suits errors which are independent and of one variance,
            and ``gmm`` is the second step from there. The others are as in `MomentModel.fit`, and
            start from the two-step estimate.
        bias_correct : bool
            Subtract the bias of order 1 / units (Newey and Smith 2004).
        cov_type : {"auto", "plain"}
            Errors are always clustered by unit. ``auto`` adds Windmeijer's (2005) correction for
            ``gmm`` and ``iterated``, and Newey and Windmeijer's (2009) for ``cue``. ``plain``
            leaves it out. The other methods have none.
        gamma : float, optional
            The Cressie-Read parameter of ``cr``.
        starts, restarts
            As in `MomentModel.fit`, for ``cue`` and the likelihoods.

        Returns
        -------
        DynamicPanelResults

        Raises
        ------
        InputError
            If the instruments are too many for the method, or an option cannot be used.
        ConvexHullError
            If a likelihood finds no parameters for which positive probabilities exist.
        """
        steps, method_name = self._steps, check_choice(method, "method", _METHODS)
        check_choice(cov_type, "cov_type", ("auto", "plain"))
        settings, notices = read_settings(
            steps.conditions,
            method_name,
            gamma=gamma,
            # Arellano and Bond's weights are not centred. Likelihoods have none.
            center=method in LIKELIHOODS,
            first_weight=None,
            starts=starts,
            restarts=restarts,
            block=1,
            cov_type=cov_type,
            bias_correct=bias_correct,
        )
        unique = method in (*STEPWISE, "iterated")
        notices += ignored("this method needs no search", starts=starts is not None and unique)
        if bias_correct and method == "gmm" and steps.rank < len(steps.gram):
            raise InputError(
                "Bias correction of two-step GMM needs instruments that are linearly independent. "
                "Remove the redundant ones, or use the method iterated."
            )
        found, inference = fit_method(steps, settings)
        conditions, test = found.objective.conditions, steps.j_test(steps.second)
        serial = tuple(serial_test(found, inference, order) for order in (1, 2))
        lag_two = any(first == 2 for first, _ in self._specification.gmm_lags.values())

        notices += self._notices
        notices += checks.about_instruments(steps, settings)
        notices += checks.about_tests(test, serial[1], lag_two)
        notices += checks.about_inference(conditions, inference)
        notices += checks.about_search(settings, found, inference)
        if len(steps.root) == steps.rank:
            notices += shared_checks.about_jacobian(conditions, found, inference)
        bias = None
        if settings.bias_correct:
            bias = estimated_bias(IndependentRows(conditions.n), settings, found, inference)
            notices += shared_checks.about_bias(conditions, found.theta, bias, inference.cov)
        return DynamicPanelResults(
            method=method,
            nobs=len(steps.conditions.equations.index),
            converged=found.converged,
            warnings=announce(notices),
            cov_type=cov_type_of(settings),
            n_units=conditions.n,
            n_instruments=steps.rank,
            test=test,
            j_test=inference.j_test,
            lr_test=inference.lr_test,
            _names=conditions.parameters.names,
            _params=found.theta if bias is None else found.theta - bias,
            _cov=inference.cov,
            _bias=bias,
            _serial=serial,
            _specification=self._specification,
            _steps=steps,
            _settings=settings,
            _estimate=found,
            _inference=inference,
        )
