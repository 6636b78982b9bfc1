"""Wald tests and the delta method, for every result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, InputError, announce
from momentlab.core.expressions import Expression
from momentlab.core.inputs import as_floats
from momentlab.core.parameters import named_values
from momentlab.core.results import Results, TestResult
from momentlab.inference.restrictions import read_restrictions
from momentlab.numerics.algebra import invert_covariance
from momentlab.numerics.derivatives import directional

# Derivatives step this share of a standard error: the scale on which the delta method is linear.
_STEP = 1e-3

Transformation = str | Callable[[pd.Series], Any]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WaldResults(Results):
    """Estimates with their covariance, and the tests and transformations that it allows."""

    # Of the fit that these numbers were derived from, if they were.
    _derivation: tuple[str, ...] = ()

    def _explanation(self) -> list[str]:
        return list(self._derivation) or super()._explanation()

    def wald_test(self, restrictions: Any, values: Any = None) -> TestResult:
        """Test restrictions ``r(theta) = 0`` by ``r' (R V R')^-1 r``, where R is r's Jacobian.

        Parameters
        ----------
        restrictions : str, sequence of str, mapping, or (m, p) array
            Equations in the parameters' names, such as ``"x = 2 * w"`` or ``"x = w = 0"``, with
            commas between several. They may be nonlinear. Or a mapping of names to values. Or a
            matrix R, for ``R theta = values``.
        values : (m,) array, optional
            The right side that goes with a matrix. It is zero by default.

        Returns
        -------
        TestResult
            A chi-square, or an F statistic where `pvalues` come from a t distribution.

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> fit = ml.MovingAverage(np.random.default_rng(2).normal(size=200), order=2).fit("ml")
        >>> fit.wald_test("ma.L1 = ma.L2 = 0").df
        2
        """
        gaps, slopes = self._linearise(read_restrictions(restrictions, values, self._names))
        if _rank(slopes * self._scales()) < len(gaps):
            raise InputError(
                "The restrictions repeat or contradict one another, or one involves no parameter. "
                "Remove the superfluous ones."
            )
        statistic = gaps @ invert_covariance(self._propagate(slopes)[None])[0] @ gaps
        if np.isnan(statistic):
            announce(
                DataWarning(
                    "The Wald test is undefined, because the restrictions have no variance or a "
                    "singular one. Test fewer, or only parameters that have standard errors."
                )
            )
        return TestResult.wald(statistic, len(gaps), self._least_df(slopes).min())

    def transform(
        self, functions: Transformation | Sequence[str] | Mapping[str, Transformation]
    ) -> "WaldResults":
        """Functions of the parameters, with standard errors by the delta method.

        Parameters
        ----------
        functions : str, function, sequence of str, or mapping
            Arithmetic in the parameters' names, such as ``"x / (1 - w)"``; or a function of
            `params` that returns numbers, with or without names; or a mapping from new names
            to either.

        Returns
        -------
        WaldResults
            A result like any other, with covariance ``J V J'`` for the functions' Jacobian J.

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> fit = ml.MovingAverage(np.random.default_rng(2).normal(size=200)).fit("ml")
        >>> list(fit.transform({"sigma": "sqrt(sigma2)"}).params.index)
        ['sigma']
        """
        names, function = self._read_functions(functions)
        values, slopes = self._linearise(function)
        return WaldResults(
            method=self.method,
            nobs=self.nobs,
            converged=self.converged,
            warnings=self.warnings,
            cov_type=self.cov_type,
            _derivation=(
                *self._explanation(),
                f"The standard errors of {', '.join(names)} follow by the delta method.",
            ),
            _names=names,
            _params=values,
            _cov=self._propagate(slopes),
            _df=self._least_df(slopes),
        )

    def _read_functions(self, functions: Any) -> tuple[tuple[str, ...], Callable[[Floats], Floats]]:
        """The new names, and one function of the parameters' vector."""

        def read(function: Any) -> Callable[[Floats], Any]:
            if isinstance(function, str):
                return Expression.parse(function, self._names)
            if not callable(function):
                raise InputError(f"transform takes text or functions, not {function!r}.")
            return lambda theta: function(self._labelled(theta, "estimate"))

        if callable(functions):
            whole = read(functions)

            def vector(theta: Floats) -> Floats:
                found = whole(theta)
                found = list(found.values()) if isinstance(found, Mapping) else found
                return np.ravel(as_floats(found, "The function's value"))

            return tuple(named_values(whole(self._params), "the function", prefix="f")), vector
        if not isinstance(functions, Mapping):
            texts = functions if isinstance(functions, list | tuple) else [functions]
            functions = {str(text): text for text in texts}
        if not functions:
            raise InputError("transform needs at least one function.")
        parts = [read(function) for function in functions.values()]

        def stacked(theta: Floats) -> Floats:
            found = [as_floats(part(theta), "The function's value") for part in parts]
            if any(value.size != 1 for value in found):
                raise InputError("Each named function must return one number.")
            return np.array([value.item() for value in found])

        return tuple(map(str, functions)), stacked

    def _scales(self) -> Floats:
        """Each standard error, or failing that something of the parameter's size."""
        errors = self.std_errors.to_numpy()
        return np.where(errors > 0, errors, np.where(self._params != 0, abs(self._params), 1.0))

    def _linearise(self, function: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """A function's values (m,) at the estimates, and its Jacobian (m, p)."""
        theta = self._params.copy()
        steps = np.maximum(_STEP * self._scales(), 1e-7 * np.abs(theta))
        with np.errstate(all="ignore"):
            values = function(theta)
            changes = [directional(function, theta, values, step)[0] for step in np.diag(steps)]
        slopes = np.column_stack(changes) / steps
        if not (np.isfinite(values).all() and np.isfinite(slopes).all()):
            raise InputError(
                "The function is not finite and smooth at the estimates, so the delta method "
                "does not apply. Check for a division by zero, or a root or log of a negative."
            )
        return values, slopes

    def _propagate(self, slopes: Floats) -> Floats:
        """``J V J'``. A parameter with no variance spoils only the functions that involve it."""
        undefined = np.isnan(self._cov.diagonal())
        cov = slopes @ np.nan_to_num(self._cov) @ slopes.T
        spoilt = (slopes[:, undefined] != 0).any(axis=1)
        cov[spoilt], cov[:, spoilt] = np.nan, np.nan
        return cov

    def _least_df(self, slopes: Floats) -> Floats:
        """For each function, the fewest degrees of freedom among its parameters."""
        return np.where(slopes != 0, self._df, np.inf).min(axis=1)


def _rank(slopes: Floats) -> int:
    """The rank whatever the rows' units, and beyond the error of finite differences."""
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
    return int(np.linalg.matrix_rank(slopes / np.where(lengths > 0, lengths, 1.0), tol=1e-7))
