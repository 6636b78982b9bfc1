"""Normal data from a model with given parameters."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import check_flags, check_integer
from momentlab.core.parameters import named_values, require_known
from momentlab.core.streams import generator
from momentlab.covariance.estimation.identification import listed
from momentlab.covariance.language.defaults import Conventions, Table, complete, roles
from momentlab.covariance.language.pasted import plain_model
from momentlab.covariance.language.syntax import Product, parse
from momentlab.covariance.reading.columns import column_names
from momentlab.covariance.reading.problem import as_structure
from momentlab.covariance.structures.groups import suffix
from momentlab.covariance.structures.paths import PathStructure
from momentlab.covariance.structures.structure import Expansion
from momentlab.numerics.algebra import diagonal, positive_definite


def simulate_covariance_model(
    model: Any,
    nobs: int | Sequence[int],
    params: Any = None,
    *,
    standardized: bool = False,
    seed: int = 0,
) -> pd.DataFrame:
    """Draw normal data from a model, as lavaan's ``simulateData`` does.

    Parameters
    ----------
    model : str, structure or callable
        As for `CovarianceModel`. Syntax may hold its own values, as in ``y ~ 0.5*x``. Unless they
        are given, variances and first loadings are 1, and covariances and intercepts are 0.
    nobs : int or sequence of int
        The number of rows, or for syntax that of each group.
    params : mapping or vector, optional
        Values by name or label. A panel or a function needs all of its own.
    standardized : bool
        Choose the variances that the syntax does not give so that each variable's total is 1.
    seed : int

    Returns
    -------
    DataFrame
        A column for each observed variable, and with groups one called ``group``.

    Examples
    --------
    >>> from momentlab import simulate_covariance_model
    >>> data = simulate_covariance_model("y ~ 0.6*x", 10_000, standardized=True)
    >>> print(data.cov().round(1).to_numpy().tolist())
    [[1.0, 0.6], [0.6, 1.0]]
    """
    check_flags(standardized=standardized)
    sizes = list(nobs) if isinstance(nobs, Iterable) else [nobs]
    if isinstance(model, str):
        variables, fits = _syntax_moments(model, len(sizes) or 1, params, standardized)
    elif len(sizes) != 1 or standardized or params is None:
        raise InputError("A panel or a function needs params, and has one group, not standardized.")
    else:
        structure = as_structure(model, params, "params")
        if not structure.size:
            raise InputError("With no data to show them, the panel needs its periods or times.")
        theta = structure.read(params, "params")
        _require_values(structure.names, theta)
        times = getattr(structure, "times", None)
        variables = structure.variables or [*map(str, times or column_names(structure.size))]
        fits = [structure.expand(theta[None])]
    means = [np.zeros(len(variables)) if at.mean is None else at.mean[0] for at in fits]
    groups = range(1, len(sizes) + 1) if len(sizes) > 1 else ()
    return normal_rows(means, [at.sigma[0] for at in fits], sizes or [0], variables, groups, seed)


def normal_rows(
    means: Iterable[Floats],
    covs: Sequence[Floats],
    sizes: Sequence[Any],
    variables: Sequence[str],
    groups: Sequence[Any],
    seed: int,
) -> pd.DataFrame:
    """Each group's rows in turn. A variable whose mean is NaN is missing in that group."""
    if not positive_definite(np.array(covs)).all():
        raise InputError(
            "The model's covariance matrix is not positive definite. Change its values."
        )
    parts = []
    for g, (mean, cov, size) in enumerate(zip(means, covs, sizes, strict=True)):
        shape = check_integer(size, "nobs"), len(cov)
        shocks = generator(seed, "covariance simulation", g).standard_normal(shape)
        parts.append(mean + shocks @ np.linalg.cholesky(cov).T)
    frame = pd.DataFrame(np.vstack(parts), columns=list(map(str, variables)))
    if groups:
        frame.insert(len(variables), "group", np.repeat(groups, sizes), allow_duplicates=True)
    return frame


def refuse_products(variables: Iterable[str]) -> None:
    """A product of normal variables is not normal."""
    for name in (name for name in variables if isinstance(name, Product)):
        raise InputError(f"The product {name} is not normal, so it cannot be simulated.")


def _require_values(names: Sequence[str], values: Floats) -> None:
    if missing := [name for name, value in zip(names, values, strict=True) if np.isnan(value)]:
        raise InputError(f"There is no value for {listed(missing)}. Give it in params.")


def _syntax_moments(
    model: str, groups: int, params: Any, standardized: bool
) -> tuple[Sequence[str], list[Expansion]]:
    written = parse(plain_model(model)[0])
    refuse_products(roles(written).observed)
    tables = complete(written, groups, Conventions(auto=("fix.first", "var", "cov.lv.x", "cov.y")))
    if tables[0].constraints:
        raise InputError("A model to simulate has values, not constraints. Remove those.")
    given = {} if params is None else named_values(params, "params")
    names = [t.name + suffix(g) for g, table in enumerate(tables) for t in table.terms]
    defined = [term.left for term in tables[0].definitions]
    require_known(given, [*names, *tables[0].labels, *defined], "params")
    fits = [_at_values(table, suffix(g), given, standardized) for g, table in enumerate(tables)]
    return tables[0].observed, fits


def _at_values(table: Table, end: str, given: Mapping[str, float], standardized: bool) -> Expansion:
    """One group's moments. Every term becomes a parameter, so that none need be free."""
    structure = PathStructure(
        table._replace(terms=[replace(term, value=None, label=None) for term in table.terms])
    )
    theta, open_variances = np.zeros(len(table.terms)), []
    for j, term in enumerate(table.terms):
        choices = given.get(term.name + end), given.get(term.label or ""), term.value, term.start
        if (value := next((x for x in choices if x is not None), None)) is not None:
            theta[j] = value
        elif term.operator in ("=~", "~"):
            theta[j] = np.nan
        elif term.operator == "~~" and term.left == term.right:
            open_variances.append(j)
    _require_values([name + end for name in structure.names], theta)
    variances: Floats | float = 1.0
    if standardized:
        # Each total variance is linear in the residual ones, with the squared effects as slopes.
        rows = [structure.place[table.terms[j].left] for j in open_variances]
        effects, total = structure.reduced_form(structure.matrices(theta[None]))
        variances = np.linalg.solve(
            effects[0][np.ix_(rows, rows)] ** 2, 1 - diagonal(total)[0, rows]
        )
    theta[open_variances] = variances
    if faults := structure.faults(theta[None]):
        raise InputError(f"These values are not a valid model: {'; '.join(faults)}.")
    return structure.expand(theta[None])
