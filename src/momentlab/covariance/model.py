"""The public model: a covariance structure and the data that it should explain."""

from itertools import compress
from typing import Any, Self

import numpy as np

from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    ConvexHullError,
    DataWarning,
    EstimationError,
    InadmissibleWarning,
    InputError,
    MomentlabWarning,
    announce,
)
from momentlab.core.inputs import check_independent, check_integer
from momentlab.covariance.data import Data, as_structure, read_covariance, read_data
from momentlab.covariance.estimate import (
    Estimates,
    Options,
    check_options,
    estimate,
    faults,
    starts,
)
from momentlab.covariance.fit_statistics import FitStatistics
from momentlab.covariance.identification import listed, require_identified, undetermined
from momentlab.covariance.results import CovarianceResults
from momentlab.covariance.structure import Structure
from momentlab.numerics.algebra import products, triangle


class CovarianceModel:
    """A model ``V(z) = Sigma(theta)`` for independent observations of q variables.

    Parameters
    ----------
    model : str, structure or callable
        lavaan syntax, with the defaults of its ``sem()``; `RandomEffects` or
        `PermanentTransitory`; or a function from a vector of p parameters to a (q, q) matrix.
    data : DataFrame or array of shape (N, q)
        Syntax picks its columns by name, and those of an array are called x1, x2, ... Other
        models take all columns in order. Incomplete rows are dropped with a `DataWarning`.
    start : mapping or vector, optional
        Starting values. A function needs all of them, and a mapping's keys name its parameters.
    demean : bool
        Measure the data from their sample mean. False takes the mean to be known and zero.

    Examples
    --------
    >>> model = CovarianceModel("f =~ x1 + x2 + x3 + x4", data)  # doctest: +SKIP
    >>> model.fit("el", bias_correct=True).params  # doctest: +SKIP
    """

    def __init__(self, model: Any, data: Any, *, start: Any = None, demean: bool = True) -> None:
        structure = as_structure(model, start, "start")
        self._bind(structure, read_data(structure, data, demean), start)

    @classmethod
    def from_covariance(
        cls, model: Any, cov: Any, nobs: int, *, start: Any = None, ddof: int = 1
    ) -> Self:
        """Build the model from a covariance matrix, for QMLE or EWMD with normal-theory errors.

        Parameters
        ----------
        model, start
            As for the class.
        cov : DataFrame or array of shape (q, q)
        nobs : int
            The number of observations behind it.
        ddof : int
            ``cov`` has the divisor ``nobs - ddof``. The default suits pandas, NumPy and R.
        """
        structure = as_structure(model, start, "start")
        nobs, ddof = check_integer(nobs, "nobs", 2), check_integer(ddof, "ddof", 0, 1)
        self = cls.__new__(cls)
        self._bind(structure, read_covariance(structure, cov, nobs, ddof), start)
        return self

    def _bind(self, structure: Structure, data: Data, start: Any) -> None:
        self._structure, self._data = structure, data
        self._start = None if start is None else structure.read(start, "start")
        if structure.df < 0:
            self._require_identified()

    def fit(
        self, method: str = "qmle", *, cov_type: str | None = None, bias_correct: bool = False
    ) -> CovarianceResults:
        """Estimate the parameters.

        Parameters
        ----------
        method : {"qmle", "ewmd", "gmm", "el"}
            With ``m_i = vech(z_i z_i' - Sigma)``: minimise ``log|Sigma| + tr(S Sigma^-1)``;
            minimise ``mean(m)' mean(m)``; minimise ``mean(m)' C^-1 mean(m)``, where C is the
            sample variance of ``m_i``; or maximise the empirical likelihood of ``E[m] = 0``.
        cov_type : {"normal", "sandwich"}, optional
            Standard errors from the fourth moments of a normal distribution, which is the
            default for QMLE, or from those of the data, which is the default otherwise.
        bias_correct : bool
            Subtract the bias of order 1 / N (Prokhorov 2010), estimated from the sample's moments.

        Raises
        ------
        IdentificationError
            If the model does not determine its parameters.
        ConvexHullError
            If EL finds no parameters for which positive weights exist.
        """
        structure, samples = self._structure, self._data.samples
        has_data = samples.values is not None
        options = check_options(
            method, cov_type, bias_correct, samples.nobs, structure.size, has_data
        )
        if method in ("gmm", "el"):
            self._require_weight(method)
        fit = estimate(structure, samples, options, self._start)
        doubts: list[MomentlabWarning] = [*self._data.doubts]
        if not (fit.converged[0] and fit.determined[0]):
            self._require_identified()
            doubts.append(self._explain(fit, method))
        elif bias_correct and (large := fit.overcorrected(structure)[0]).any():
            names = listed(list(compress(structure.reported, large)))
            doubts.append(
                DataWarning(
                    f"The estimated bias of {names} is over two standard errors. The sample is "
                    "too small to trust the estimate or its correction."
                )
            )
        if found := faults(structure, fit):
            doubts.append(
                InadmissibleWarning(
                    f"The estimate is not admissible: {'; '.join(found)}. This points to a wrong "
                    "model or too small a sample."
                )
            )
        return self._results(fit, options, not found, announce(doubts))

    def _require_identified(self) -> None:
        cov = self._data.samples.cov
        with np.errstate(all="ignore"):
            theta = next(starts(self._structure, cov, self._start))[0]
        require_identified(self._structure, theta, cov[0])

    def _require_weight(self, method: str) -> None:
        """Name the variables that make the variance of the moments singular."""
        moments, names = self._data.samples.moments, self._data.variables
        if not np.isnan(moments.optimal_weight[0, 0, 0]):
            return
        rows, columns = triangle(len(names))[:2]
        labels = [f"{names[j]}*{names[i]}" for i, j in zip(rows, columns, strict=True)]
        try:
            check_independent(products(moments.values[0]), labels, "product")
            cause = "Some of them are nearly collinear"
        except InputError as error:
            cause = str(error).rpartition(". Remove")[0]
        raise InputError(
            f"{method.upper()} needs the squares and products of the variables to vary freely. "
            f"{cause}, as happens with dummy variables. Use the method qmle or ewmd."
        )

    def _explain(self, fit: Estimates, method: str) -> MomentlabWarning:
        """Raise if an identified model has no estimate; else say what is doubtful about it."""
        if np.isnan(fit.value[0]):
            if method == "el":
                raise ConvexHullError(
                    "EL found no parameters whose covariances lie inside the convex hull of the "
                    "observations' products, so no positive weights fit the model. The sample is "
                    "too small or the model is far from the data. Use the method qmle or gmm."
                )
            raise EstimationError(
                "The model implies no positive definite covariance matrix at its starting "
                "values. Check the values that it fixes, or give other starting values."
            )
        with np.errstate(all="ignore"):
            loose = undetermined(self._structure, fit.theta[0], self._data.samples.cov[0], 1e-5)
        about = f" These data hardly determine {listed(loose)}." if loose else ""
        if fit.converged[0]:
            return BoundaryWarning(
                f"The information is singular at the estimate, so it has no standard errors.{about}"
            )
        return ConvergenceWarning(
            f"The search did not converge, so these are not estimates.{about} Simplify the model, "
            "or give other starting values."
        )

    def _results(
        self, fit: Estimates, options: Options, admissible: bool, warnings: tuple[str, ...]
    ) -> CovarianceResults:
        structure, data = self._structure, self._data
        theta = structure.show(fit.theta[0])
        bias = None if fit.bias is None else structure.show(fit.bias[0])
        groups: dict[int, list[str]] = {}
        for name, j in structure.positions.items():
            groups.setdefault(j, []).append(name)
        sigma, jacobian, _ = fit.at
        return CovarianceResults(
            method=options.method,
            nobs=data.samples.nobs,
            converged=bool(fit.converged[0]),
            warnings=warnings,
            admissible=admissible,
            cov_type=options.cov_type,
            _names=structure.reported,
            _params=theta if bias is None else theta - bias,
            _cov=structure.show(structure.show(fit.cov[0]).T),
            _uncorrected=theta,
            _bias=bias,
            _weights=None if fit.weights is None else fit.weights[0],
            _row_labels=data.labels,
            _variables=data.variables,
            _equal=tuple(tuple(group) for group in groups.values() if len(group) > 1),
            _fit=FitStatistics(
                data.samples, options, sigma, jacobian, fit.value, structure.df, structure.exogenous
            ),
        )
