"""Population moments of ``m = vech(z z') - vech(Sigma)`` for a few families of distributions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import as_columns, as_floats, by_name
from momentlab.covariance.structures.structure import column_labels
from momentlab.covariance.summaries.moments import SampleMoments
from momentlab.numerics.algebra import diagonal, normal_fourth, products, triangle, vech
from momentlab.sample.labels import aligned, index_of


@dataclass(frozen=True, eq=False, kw_only=True)
class PopulationMoments:
    """The moments that the bias depends on, for a vector z of q variables with mean zero.

    ``m = vech(z z' - cov)`` stacks the lower triangle by columns, and has k entries.

    Attributes
    ----------
    cov : (q, q)
    third : (k, q)
        ``E[m z']``: zero for a symmetric distribution.
    fourth : (k, k)
        ``E[m m']``.
    sixth : callable, optional
        Maps a symmetric (k, k) matrix P to the vector ``E[m (m' P m)]``. Only GMM needs it.
    """

    cov: Floats
    third: Floats
    fourth: Floats
    sixth: Callable[[Floats], Floats] | None = None
    # The variables' names, if they came with any, for `population_bias` to check their order.
    _variables: tuple[str, ...] | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        if (variables := column_labels(self.cov)) is not None:
            object.__setattr__(self, "_variables", variables)
            object.__setattr__(self, "cov", by_name(self.cov, variables, "cov"))
            if isinstance(self.third, pd.DataFrame):
                third = by_name(self.third.reset_index(drop=True), (), "third", variables)
                object.__setattr__(self, "third", third)
        q = len(np.atleast_1d(as_floats(self.cov, "cov")))
        k = q * (q + 1) // 2
        for name, shape in (("cov", (q, q)), ("third", (k, q)), ("fourth", (k, k))):
            values = as_floats(getattr(self, name), name)
            if values.shape != shape or not np.isfinite(values).all():
                raise InputError(f"{name} must be a finite array of shape {shape}.")
            object.__setattr__(self, name, values)

    @classmethod
    def from_points(cls, points: Any, probabilities: Any = None) -> Self:
        """A distribution on the rows of ``points`` (n, q), measured from its mean.

        ``probabilities`` has n entries, and is uniform by default. A Series is matched with the
        rows of a DataFrame by label.
        """
        values = as_columns(points, "points").values
        n = len(values)
        given = np.full(n, 1 / n) if probabilities is None else probabilities
        if isinstance(given, pd.Series):
            given = aligned(given, index_of(points), n, "probabilities")
        mass = as_floats(given, "probabilities")
        if mass.shape != (n,) or not (mass >= 0).all() or abs(mass.sum() - 1) > 1e-8:
            raise InputError(f"probabilities must be {n} non-negative numbers that sum to one.")
        found = SampleMoments((values - mass @ values)[None], mass[None])
        return cls(
            cov=_labelled(found.cov[0], column_labels(points)),
            third=found.third[0],
            fourth=found.fourth[0],
            sixth=lambda form: found.sixth(form[None])[0],
        )

    @classmethod
    def from_shocks(cls, loadings: Any, cumulants: Any) -> Self:
        """``z = loadings @ e``, for s independent shocks e with mean zero and variance one.

        Parameters
        ----------
        loadings : (q, s)
        cumulants : (4,) or (s, 4)
            The shocks' cumulants of order 3 to 6: skewness, excess kurtosis and the next two.
            The rows of a DataFrame are matched with the columns of ``loadings`` by label.
        """
        if isinstance(cumulants, pd.DataFrame) and isinstance(loadings, pd.DataFrame):
            shocks = [str(name) for name in loadings.columns]
            cumulants = by_name(cumulants, shocks, "cumulants", list(map(str, cumulants.columns)))
        variables = column_labels(loadings.T) if isinstance(loadings, pd.DataFrame) else None
        mixing, higher = as_columns(loadings, "loadings").values, as_floats(cumulants, "cumulants")
        shape = (mixing.shape[1], 4)
        if higher.shape not in (shape, (4,)) or not np.isfinite(higher).all():
            raise InputError(f"cumulants must be finite, and of shape (4,) or {shape}.")
        kappa = np.broadcast_to(higher, shape).T
        cov, own = mixing @ mixing.T, products(mixing.T).T
        return cls(
            cov=_labelled(cov, variables),
            third=own * kappa[0] @ mixing.T,
            fourth=normal_fourth(cov) + own * kappa[1] @ own.T,
            sixth=lambda form: _sixth_of_shocks(mixing, kappa, form),
        )


def _labelled(cov: Floats, variables: tuple[str, ...] | None) -> Any:
    return cov if variables is None else pd.DataFrame(cov, list(variables), list(variables))


def student_t(cov: Floats, df: float) -> PopulationMoments:
    """A normal vector times ``sqrt(w)``, where w is inverse gamma with mean one."""
    second = (df - 2) / (df - 4)
    sigma, root = vech(cov), np.linalg.cholesky(cov)

    def sixth(form: Floats) -> Floats:
        third = second * (df - 2) / (df - 6)
        left, right = _quadratic_forms(root, form)
        joined, pulled = (left @ right).sum(axis=0), np.tensordot(sigma, right, 1)
        level = 2 * (third - second) * joined.trace() + (third - 3 * second + 2) * pulled.trace()
        inner = 8 * third * joined + 4 * (third - second) * pulled
        return vech(root @ inner @ root.T) + level * sigma

    return PopulationMoments(
        cov=cov,
        third=np.zeros((len(sigma), len(cov))),
        fourth=second * normal_fourth(cov) + (second - 1) * np.outer(sigma, sigma),
        sixth=sixth if df > 6 else None,
    )


def _quadratic_forms(mixing: Floats, form: Floats) -> tuple[Floats, Floats]:
    """Symmetric matrices that give ``m`` and ``P m`` as centred quadratic forms in the shocks."""
    rows, columns = triangle(len(mixing))[:2]
    outer = mixing[rows, :, None] * mixing[columns, None, :]
    left = (outer + outer.mT) / 2
    return left, np.tensordot(form, left, 1)


def _sixth_of_shocks(mixing: Floats, kappa: Floats, form: Floats) -> Floats:
    """The joint cumulant of three quadratic forms, by the ways to group their six indices."""
    # A group of five leaves a single shock, whose mean is zero.
    k3, k4, _, k6 = kappa
    left, right = _quadratic_forms(mixing, form)
    own, other = diagonal(left), diagonal(right)
    joined = (left @ right).sum(axis=0)
    pairs = 8 * joined
    six = np.diag(k6 * (own * other).sum(axis=0))
    four = 4 * np.diag(k4 * joined.diagonal()) + 8 * ((k4 * own)[:, :, None] * right).sum(axis=0)
    threes = np.outer(k3, k3) * (4 * (left * right).sum(axis=0) + 2 * own.T @ other)
    threes += 4 * np.diag(k3 * np.matvec(left, k3 * other).sum(axis=0))
    inner = pairs + six + four + threes
    return vech(mixing @ (inner + inner.T) @ mixing.T) / 2
