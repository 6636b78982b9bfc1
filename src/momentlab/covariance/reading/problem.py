"""Matching a model with the caller's data."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.errors import DataWarning, InputError, MomentlabWarning, ignored
from momentlab.core.inputs import as_floats, by_name, check_independent, check_integer, suggest
from momentlab.covariance.estimation.identification import listed
from momentlab.covariance.language.defaults import (
    AUTOMATIC,
    Conventions,
    complete,
    implicit_restrictions,
)
from momentlab.covariance.language.pasted import plain_model
from momentlab.covariance.language.syntax import Product, Term, parse
from momentlab.covariance.reading.columns import (
    check_count,
    check_magnitudes,
    choose_columns,
    code_text,
    column_names,
    find_column,
    frame_values,
    plain_values,
    with_products,
)
from momentlab.covariance.reading.matrices import (
    as_matrix,
    read_matrix,
    refuse_matrix,
    row_label_notices,
)
from momentlab.covariance.structures.coefficients import constrained
from momentlab.covariance.structures.function import FunctionStructure
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.structures.panel import PermanentTransitory
from momentlab.covariance.structures.paths import PathStructure
from momentlab.covariance.structures.structure import FreeMeans, Structure, column_labels
from momentlab.covariance.summaries.samples import Samples, standardise, summarise_one
from momentlab.numerics.algebra import group_sums, pivots, unit_diagonal
from momentlab.sample.frames import as_pandas
from momentlab.sample.missing import MISSING, Omissions, dropped_notices, kept_rows, place
from momentlab.sample.panel import lay_wide, without_thin_periods
from momentlab.sample.periods import label, read_times, warn_of_undated_columns


class Layout(NamedTuple):
    """The options of `CovarianceModel` that say how to read the data."""

    demean: bool = True
    fiml: bool | None = None
    group: Hashable | None = None
    unit: Hashable | None = None
    time: Hashable | None = None
    columns: tuple[str, ...] = ()
    std_ov: bool = False


class CovarianceProblem(NamedTuple):
    """A model with its checked data, and what the user should know of them.

    ``rows`` has the labels of the rows in use, and ``members`` each group's places among them.
    """

    model: Groups
    data: tuple[Samples, ...]
    variables: tuple[str, ...]
    group_names: tuple[str, ...]
    notices: tuple[MomentlabWarning, ...]
    equal: tuple[str, ...]
    rows: pd.Index | None = None
    members: tuple[Ints, ...] = ()
    standardized: bool = False

    def where(self, group: int) -> str:
        """For a message about one group."""
        return _where(self.group_names, group)

    def with_free_means(self) -> "CovarianceProblem":
        """The problem as the likelihood of incomplete rows needs it."""
        if self.model.first.has_means or not self.data[0].demean:
            return self
        pairs = zip(self.model.structures, self.data, strict=True)
        structures = [FreeMeans(inner, self.variables, group.present) for inner, group in pairs]
        data = tuple(replace(group, has_means=True) for group in self.data)
        return self._replace(model=Groups(structures, self.equal), data=data)


def _where(group_names: Sequence[str], group: int) -> str:
    return f" in the group {group_names[group]!r}" if group_names else ""


def as_structure(model: Any, values: Any, argument: str) -> Structure:
    """Read syntax, a ready-made structure, or a function with its parameters' ``values``."""
    if isinstance(model, str):
        return PathStructure(plain_model(model)[0])
    if isinstance(model, Structure):
        return model
    if callable(model) and not isinstance(model, type):
        return FunctionStructure(model, values, argument)
    raise InputError(
        "model must be lavaan syntax, a function of the parameters, or a structure such as "
        f"RandomEffects(periods), not {type(model).__name__}."
    )


def fitted_to(
    structure: Structure, names: Sequence[str], long: bool = False
) -> tuple[Structure, list[DataWarning]]:
    """The structure for these columns. A panel takes its periods and their times from them."""
    if isinstance(structure, FunctionStructure):
        # An array's columns have no names of their own, so the function's apply in order.
        is_array = list(names) in (column_names(len(names)), [*map(str, range(len(names)))])
        if is_array and set(structure.variables or ()).isdisjoint(names):
            structure.variables = None
    if not isinstance(structure, PermanentTransitory):
        return structure, []
    if structure.size not in (0, len(names)):
        if not long:
            # `choose_columns` refuses this later, with advice that suits a wide panel.
            return structure, []
        raise InputError(
            f"The model has {structure.size} periods or times, but the data have {len(names)}: "
            f"{listed(names)}. Give one time for each."
        )
    times = list(range(len(names)))
    notices: list[DataWarning] = []
    if structure.times is None and structure.dynamic:
        times, notices = read_times(names, long)
    if not long:
        notices += warn_of_undated_columns(names)
    return structure.dated(times, names), notices


def _specify(
    model: list[Term] | Structure, groups: int, rules: Conventions
) -> tuple[Groups, tuple[str, ...], list[MomentlabWarning]]:
    """The model in every group, and the parameters that are held equal by name."""
    notices = ignored(
        "there is one group" if groups == 1 else "no kind of parameter is held equal",
        group_equal=bool(rules.group_equal) and groups == 1,
        group_partial=bool(rules.group_partial) and (groups == 1 or not rules.group_equal),
    )
    if groups == 1:
        rules = rules._replace(group_equal=(), group_partial=())
    if isinstance(model, list):
        tables = complete(model, groups, rules)
        notices += ignored(
            "the model has no factor",
            std_lv=rules.std_lv and not tables[0].latent,
            orthogonal=rules.orthogonal and not tables[0].latent,
        )
        notices += implicit_restrictions(model, tables, rules)
        return constrained([PathStructure(table) for table in tables]), (), notices
    equal = rules.group_equal
    if "loadings" in equal and isinstance(model, PermanentTransitory) and model.loading_names:
        equal = (*(name for name in equal if name != "loadings"), *model.loading_names)
    for name in equal:
        if name not in model.names:
            raise InputError(
                f"{name!r} is not a parameter, so it cannot be held equal across groups. "
                + suggest(name, model.names)
            )
    notices += ignored(
        "it is for models in lavaan's syntax",
        meanstructure=rules.meanstructure,
        growth=rules.growth,
        std_lv=rules.std_lv,
        orthogonal=rules.orthogonal,
        fixed_x=not rules.fixed_x,
        auto=rules.auto != AUTOMATIC,
        group_partial=bool(rules.group_partial and rules.group_equal),
    )
    return Groups([model] * groups, equal), equal, notices


def _read_model(model: Any, start: Any) -> tuple[list[Term] | Structure, list[MomentlabWarning]]:
    if not isinstance(model, str):
        return as_structure(model, start, "start"), []
    text, notices = plain_model(model)
    return parse(text), [*notices]


def read_data(
    model: Any, data: Any, start: Any, layout: Layout, rules: Conventions
) -> CovarianceProblem:
    """Take the model's columns from a DataFrame or array, and sort the rows into groups."""
    model, notices = _read_model(model, start)
    panel = isinstance(model, PermanentTransitory)
    frame, names, membership = _arrange(*_as_frame(data), layout, model)
    codes: Ints = np.zeros(len(frame), dtype=int)
    group_names: tuple[str, ...] = ()
    if membership is not None:
        codes, group_names = _read_groups(membership, str(layout.group))
    if not isinstance(model, list):
        if layout.time is not None and model.size != len(names):
            frame, found = without_thin_periods(frame)
            names = frame.columns.tolist()
            notices += found
        model, found = fitted_to(model, names, layout.time is not None)
        notices += found
    elif layout.demean and (layout.fiml or group_names):
        # As in lavaan, a model with groups or incomplete rows also has intercepts.
        rules = rules._replace(meanstructure=True)

    groups, equal, unused = _specify(model, max(len(group_names), 1), rules)
    if isinstance(model, list) and any(
        isinstance(x, Product) for x in groups.first.variables or ()
    ):
        model, frame, found = code_text(model, frame)
        frame = with_products(model, frame)
        groups, names = _specify(model, len(groups.structures), rules)[0], list(frame.columns)
        notices += found
    chosen = choose_columns(groups.first, names)
    refuse_matrix(frame, [names[j] for j in chosen])
    if (values := plain_values(frame, names, chosen)) is None:
        if isinstance(model, list):
            # Dummies for a text predictor change both the model and the columns.
            model, frame, found = code_text(model, frame)
            groups, names = _specify(model, len(groups.structures), rules)[0], list(frame.columns)
            chosen = choose_columns(groups.first, names)
            notices += found
        values, found = frame_values(frame, chosen)
        notices += found
    first, variables = groups.first, tuple(names[j] for j in chosen)
    notices += unused

    rows = frame.index.copy()
    if not np.isfinite(values).all() or (codes < 0).any():
        keep_all = panel if layout.fiml is None else layout.fiml
        needed = first.exogenous if keep_all else tuple(range(len(variables)))
        _check_values(values, variables, rows)
        omitted, advice = _omissions(np.isnan(values), variables, needed, codes, panel)
        kept = kept_rows(omitted, len(values))
        notices += dropped_notices(omitted, rows, advice)
        values, rows, codes = values[kept], rows[kept], codes[kept]
    members = tuple(np.flatnonzero(codes == g) for g in range(len(groups.structures)))
    parts = [values[own] for own in members] if group_names else [values]
    samples = tuple(
        summarise_checked(
            part, variables, layout.demean, first.has_means, _where(group_names, g), panel
        )
        for g, part in enumerate(parts)
    )
    if layout.std_ov:
        samples = tuple(standardise(group, first.exogenous) for group in samples)
    if isinstance(model, PermanentTransitory) and group_names:
        groups = Groups([model.seen_in(group.present, equal) for group in samples], equal)
    return CovarianceProblem(
        groups, samples, variables, group_names, tuple(notices), equal, rows, members, layout.std_ov
    )


def _as_frame(data: Any) -> tuple[pd.DataFrame, list[str]]:
    """A frame that shares the caller's numbers, and its columns' names, which are text."""
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame):
        keys = data.columns.tolist()
        if (names := list(map(label, keys))) != keys:
            data = data.copy(deep=False)
            data.columns = names
        return data, names
    values = as_floats(data, "data")
    if values.ndim != 2:
        raise InputError(
            f"data must be a DataFrame or a matrix of shape (N, q), not of shape {values.shape}."
        )
    names = column_names(values.shape[1])
    return pd.DataFrame(values, columns=names, copy=False), names


def _arrange(
    frame: pd.DataFrame, names: list[str], layout: Layout, model: list[Term] | Structure
) -> tuple[pd.DataFrame, list[str], pd.Series | None]:
    """The data with a row per observation, its columns' names, and each row's group."""
    keys = {"group": layout.group, "unit": layout.unit, "time": layout.time}
    named = {role: label(key) for role, key in keys.items() if key is not None}
    if not named and not layout.columns:
        return frame, names, None
    if isinstance(model, list) and (layout.columns or set(named) - {"group"}):
        raise InputError(
            f"{option('columns')}, {option('unit')} and {option('time')} are for panel models. "
            "lavaan's syntax names its own columns, of data with a row per observation."
        )
    if ("unit" in named) != ("time" in named) or len(set(named.values())) < len(named):
        raise InputError(
            f"A long panel needs both {option('unit')} and {option('time')}, which name two "
            "different columns, apart from that of any groups."
        )
    if levels := [key for key in frame.index.names if key in set(named.values()) - {*names}]:
        frame, names = frame.reset_index(levels), levels + names
    for role, name in named.items():
        find_column(name, names, f"{option(role)} names")
    for name in layout.columns:
        find_column(name, names, f"{option('columns')} names")
    rest = list(layout.columns) or [name for name in names if name not in named.values()]
    if "unit" not in named:
        membership = frame[named["group"]] if "group" in named else None
        if isinstance(model, list):
            return frame, names, membership
        frame = frame[rest]
        return frame, frame.columns.tolist(), membership
    if len(rest) != 1 or rest[0] in named.values():
        raise InputError(
            f"A long panel has one column of values, besides its unit and time. Name it with "
            f"{option('columns')}. {suggest('', [n for n in names if n not in named.values()])}"
        )
    frame = frame.assign(**{rest[0]: as_floats(frame[rest[0]], f"Column {rest[0]!r}")})
    wide, membership = lay_wide(frame, named["unit"], named["time"], rest[0], named.get("group"))
    return wide, wide.columns.tolist(), membership


def _read_groups(membership: pd.Series, name: str) -> tuple[Ints, tuple[str, ...]]:
    """Groups are numbered in the order of their first rows, as in lavaan."""
    codes, levels = pd.factorize(membership)
    if not 2 <= len(levels) <= min(100, len(codes) // 2):
        raise InputError(
            f"Column {name!r} has {len(levels)} different values in {len(codes)} rows. Groups "
            "need from 2 to 100, with several rows each."
        )
    return codes, tuple(label(level) for level in levels)


def _check_values(values: Floats, variables: tuple[str, ...], rows: pd.Index) -> None:
    """Refuse an infinite value, and a column that is wholly missing."""
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"Column {variables[column]!r} has an infinite value at {place(int(row), rows)}. "
            "Correct it, or mark it as missing."
        )
    if (empty := np.isnan(values).all(axis=0)).any():
        name = variables[int(empty.argmax())]
        raise InputError(f"Column {name!r} has no values. Remove it from the model.")


def _omissions(
    missing: Flags, variables: tuple[str, ...], needed: tuple[int, ...], codes: Ints, panel: bool
) -> tuple[Omissions, dict[str, str]]:
    """The rows that lack a group, one of the ``needed`` variables, or every value; and advice.

    A ``panel``'s unit does not need the periods that its whole cohort lacks.
    """
    empty = missing.all(axis=1)
    if panel:
        missing = missing & (group_sums(1.0 - missing, codes + 1)[codes + 1] > 0)
    lacking = f"{MISSING} in " + ", ".join(
        repr(variables[j]) for j in needed if missing[:, j].any()
    )
    keeps = option("fiml", True) if len(needed) == len(variables) else option("fixed_x", False)
    omitted = {
        "with no group": codes < 0,
        lacking: np.any(missing[:, list(needed)], axis=1),
        "with no values": empty,
    }
    return omitted, {lacking: f"{keeps} keeps them."}


def summarise_checked(
    values: Floats,
    variables: Sequence[str],
    demean: bool,
    has_means: bool,
    where: str = "",
    panel: bool = False,
) -> Samples:
    """One group's moments. Too few rows, and constant or collinear columns, are refused.

    A ``panel``'s group, such as a cohort, may lack whole periods.
    """
    if has_means and not demean:
        raise InputError("demean=False takes the means to be zero, so it allows no intercepts.")
    counts = len(values) - np.isnan(values).sum(axis=0)
    if counts.min() == len(values):
        check_count(len(values), len(variables), where)
    elif (thin := counts == 1 if panel else counts < 2).any():
        raise InputError(
            f"Column {variables[thin.argmax()]!r} has {counts[thin][0]} values{where}, too few for "
            "a variance. Leave it out."
        )
    with np.errstate(all="ignore"):
        samples = summarise_one(values, demean, has_means)
        correlation, spread = unit_diagonal(samples.cov)
        # The full check is a large part of a fit's time, so clearly sound data skip it.
        clear = (pivots(correlation) > 1e-4) & (spread > 1e-12 * np.abs(values[0]))
    if samples.pairs is not None:
        for name, column in compress(zip(variables, values.T, strict=True), counts):
            check_independent(column[~np.isnan(column), None], [name], "column", demean, where)
    elif not clear.all():
        check_independent(values, variables, "column", demean, where)
    check_magnitudes(samples.cov[0], variables, where)
    return samples


def _in_one_order(
    matrices: dict[Any, pd.DataFrame], given: Mapping[Any, Any]
) -> dict[Any, pd.DataFrame]:
    """The groups' matrices, with those that were ``given`` with labels in the first one's order."""
    labelled = [key for key in given if column_labels(as_pandas(given[key])) is not None]
    ordered = dict(matrices)
    for key in labelled[1:]:
        names = matrices[labelled[0]].columns.tolist()
        ordered[key] = by_name(matrices[key], names, f"The matrix of the group {label(key)!r}")
    return ordered


def read_covariances(
    model: Any, cov: Any, nobs: Any, mean: Any, start: Any, ddof: int, rules: Conventions
) -> CovarianceProblem:
    """The same from a covariance matrix, or from a mapping of groups to matrices."""
    model, notices = _read_model(model, start)
    if isinstance(cov, list | tuple) and isinstance(nobs, list | tuple):
        cov, nobs, mean = (x if x is None else dict(enumerate(x, 1)) for x in (cov, nobs, mean))
    elif not isinstance(cov, Mapping):
        cov, nobs, mean = {"": cov}, {"": nobs}, None if mean is None else {"": mean}
    for argument, given in {"nobs": nobs, "mean": cov if mean is None else mean}.items():
        if not (cov and isinstance(given, Mapping) and given.keys() == cov.keys()):
            raise InputError(
                f"cov has a matrix for each group, so {argument} needs the same groups."
            )
    matrices = {key: as_matrix(matrix) for key, matrix in cov.items()}
    notices += [notice for matrix in cov.values() for notice in row_label_notices(matrix)][:1]
    names = next(iter(matrices.values())).columns.tolist()
    if isinstance(model, list):
        rules = rules._replace(meanstructure=rules.meanstructure or mean is not None)
    else:
        model, found = fitted_to(model, names)
        notices += [*found, *ignored("the model has no intercepts", mean=mean is not None)]
    groups, equal, unused = _specify(model, len(matrices), rules)
    if groups.first.variables is None:
        matrices = _in_one_order(matrices, cov)
    samples = tuple(
        read_matrix(
            matrix,
            choose_columns(groups.first, matrix.columns.tolist()),
            check_integer(nobs[key], "nobs", 2),
            ddof,
            None if mean is None else mean[key],
            groups.first.has_means,
        )
        for key, matrix in matrices.items()
    )
    variables = tuple(names[j] for j in choose_columns(groups.first, names))
    group_names = tuple(map(label, cov)) if len(cov) > 1 else ()
    return CovarianceProblem(groups, samples, variables, group_names, (*notices, *unused), equal)
