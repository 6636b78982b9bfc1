"""Model formulas: ``y ~ x``, or ``y ~ x + w | x + z`` with instruments after the bar."""

import ast
import contextlib
import keyword
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from momentlab.core.arrays import Flags
from momentlab.core.errors import InputError
from momentlab.core.frames import as_pandas, plain_columns
from momentlab.core.inputs import suggest

_QUOTE = "Put a name with spaces or symbols in `backticks`."
# Python cannot parse log(`lambda`), so a quoted keyword is renamed while formulaic has it.
_KEYWORD, _RENAMED = re.compile(f"`({'|'.join(keyword.kwlist)})`"), "__column"
_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_TERM = rf"C\({_NAME}\)|{_NAME}"
_SUM = rf" *(?:1|{_TERM}) *(?:\+ *(?:{_TERM}) *)*"
_PLAIN = re.compile(rf" *({_NAME}) *~({_SUM})(?:\|({_SUM}))?")


class Matrices(NamedTuple):
    """The parts of a formula, on the rows of the data that are ``complete``.

    Whether the others may be left out is for `frames.usable_rows` to say.
    """

    y: pd.DataFrame
    x: pd.DataFrame
    instruments: pd.DataFrame | None
    complete: Flags


def _reason(error: Exception) -> str:
    return str(error).splitlines()[0] if str(error) else type(error).__name__


def _parse(formula: Any) -> Any:
    import formulaic

    if not isinstance(formula, str):
        raise InputError(f"The formula must be text such as 'y ~ x', not {formula!r}.")
    try:
        parsed: Any = formulaic.Formula(_KEYWORD.sub(rf"\1{_RENAMED}", formula))
    except Exception as error:  # the parser lets Python's own syntax errors through
        if "`.` operator" in str(error):
            raise InputError(
                f"The '.' in {formula!r} is not supported. Name the columns."
            ) from None
        raise InputError(
            f"The formula {formula!r} cannot be read: {_reason(error)} {_QUOTE}"
        ) from None
    rhs = getattr(parsed, "rhs", None)
    if rhs is None or isinstance(parsed.lhs, tuple) or (isinstance(rhs, tuple) and len(rhs) > 2):
        raise InputError(
            f"The formula {formula!r} must read 'y ~ x', or 'y ~ x + w | x + z' with instruments. "
            "For a mean or a quantile write 'y ~ 1'."
        )
    return parsed


def _names(node: ast.AST) -> Iterator[str]:
    """The names in an expression that are neither functions nor modules."""
    if isinstance(node, ast.Name):
        yield node.id
    elif isinstance(node, ast.Attribute):
        yield from (name for name in _names(node.value) if name not in ("np", "contr"))
    else:
        called = getattr(node, "func", None)
        for child in ast.iter_child_nodes(node):
            if not (child is called and isinstance(child, ast.Name)):
                yield from _names(child)


def _columns(side: Any) -> Iterator[str]:
    # formulaic's required_variables misses dotted names, columns called C or I, and poly(x).
    for part in side if isinstance(side, tuple) else [side]:
        for factor in (factor for term in part for factor in term.factors):
            if factor.eval_method.value == "lookup":
                yield factor.expr
            elif factor.eval_method.value == "python":
                yield from re.findall("`([^`]*)`", factor.expr)
                # A term that is not Python is reported when the formula is evaluated.
                with contextlib.suppress(SyntaxError, ValueError):
                    yield from _names(ast.parse(re.sub("`[^`]*`", "(0)", factor.expr)))


def _plain_sums(formula: Any) -> list[list[str]] | None:
    """The terms in each part of a formula that only adds up ``x`` and ``C(x)``; None otherwise.

    Such a formula needs no formulaic, whose import would add a quarter to a small command's time.
    """
    found = _PLAIN.fullmatch(formula) if isinstance(formula, str) else None
    if found is None or "Intercept" in formula:
        return None
    return [list(dict.fromkeys(re.findall(_TERM, part))) for part in found.groups() if part]


def _column_of(term: str) -> str:
    return term.removeprefix("C(").removesuffix(")")


def variables(formula: str) -> tuple[list[str], list[str]]:
    """The columns that a formula uses on its left and on its right."""
    if sums := _plain_sums(formula):
        return sums[0], [_column_of(term) for part in sums[1:] for term in part]
    parsed = _parse(formula)
    left, right = (
        [name.removesuffix(_RENAMED) for name in _columns(side)]
        for side in (parsed.lhs, parsed.rhs)
    )
    return left, right


def as_frame(data: Any) -> pd.DataFrame:
    """A pandas, polars or Arrow frame, or a mapping of columns, as a DataFrame."""
    data = as_pandas(data)
    if isinstance(data, Mapping):
        with contextlib.suppress(TypeError, ValueError):
            data = pd.DataFrame(dict(data))
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            "data must be a DataFrame, or a mapping of columns of one length, so that the formula "
            "can name its columns."
        )
    return data


def matrices(formula: str, data: Any, complete: Flags | None = None) -> Matrices:
    """Evaluate a formula, on the rows that have all its terms and are ``complete`` otherwise."""
    data = as_frame(data)
    left, right = variables(formula)
    used, known = list(dict.fromkeys(left + right)), [str(name) for name in data.columns]
    for name in used:
        if name not in known:
            raise InputError(
                f"The formula uses {name!r}, which is no column. {suggest(name, known)}"
            )
        if known.count(name) > 1:
            raise InputError(f"data has several columns named {name!r}. Rename one.")
    # Rows go by position, since the index may repeat.
    columns = plain_columns(data.set_axis(known, axis=1).reset_index(drop=True)[used])
    # A gap makes a column of True and False into objects, which would pass for categories.
    flags = [name for name in left if _holds_flags(columns[name])]
    columns = columns.astype(dict.fromkeys(flags, float)) if flags else columns
    wanted = np.ones(len(data), dtype=bool) if complete is None else complete
    parts, kept = _evaluate(formula, columns, wanted)
    if not kept.any():
        raise InputError("No row has all the variables of the model. Check the columns.")
    if not kept.all() and (narrowed := _without_lost_levels(formula, columns, kept)) is not None:
        parts, kept = _evaluate(formula, narrowed, kept)
    y, x, *rest = (part.set_axis(data.index[kept]) for part in parts)
    return Matrices(y, x, rest[0] if rest else None, kept)


def _holds_flags(column: pd.Series) -> bool:
    return column.dtype == object and infer_dtype(column) == "boolean"


def _is_plain(column: pd.Series) -> bool:
    """Whether it holds numbers, text or categories, which need no help from formulaic."""
    return column.dtype.kind in "fiu" or infer_dtype(column) in ("string", "categorical")


def _plain_matrix(data: pd.DataFrame, terms: list[str]) -> pd.DataFrame:
    """An intercept and the terms, with formulaic's dummies for all categories but the first."""
    columns = {"Intercept": np.ones(len(data))}
    for term in terms:
        column = data[_column_of(term)]
        if term == column.name and column.dtype.kind in "fiu":
            columns[term] = column.to_numpy()
            continue
        factor = pd.Categorical(column).remove_unused_categories()
        for code, level in enumerate(factor.categories[1:], start=1):
            columns[f"{term}[T.{level}]"] = (factor.codes == code).astype(int)
    return pd.DataFrame(columns, data.index)


def _evaluate(formula: str, data: pd.DataFrame, wanted: Flags) -> tuple[list[pd.DataFrame], Flags]:
    """The formula's parts, and which rows they hold."""
    sums = _plain_sums(formula)
    if sums and data[sums[0][0]].dtype.kind in "fiu" and all(_is_plain(data[x]) for x in data):
        kept = wanted & data.notna().all(axis=1).to_numpy()
        data = data if kept.all() else data[kept]
        return [data[sums[0]], *(_plain_matrix(data, terms) for terms in sums[1:])], kept
    parsed = _parse(formula)
    data = data.assign(**{name + _RENAMED: data[name] for name in _KEYWORD.findall(formula)})
    try:
        with np.errstate(all="ignore"):
            built = parsed.get_model_matrix(data, context={})
    except Exception as error:  # a term may be any Python expression
        raise InputError(
            f"The formula {formula!r} cannot be evaluated: {_reason(error)} {_QUOTE}"
        ) from None
    parts = [built.lhs, *(built.rhs if isinstance(built.rhs, tuple) else [built.rhs])]
    kept = wanted & data.index.isin(built.lhs.index)
    frames = (pd.DataFrame(part).reindex(data.index[kept]) for part in parts)
    return [part.rename(columns=lambda name: name.replace(_RENAMED, "")) for part in frames], kept


def _without_lost_levels(formula: str, data: pd.DataFrame, kept: Flags) -> pd.DataFrame | None:
    """Blank the categories that only dropped rows have, whose dummies would be all zero."""
    narrowed = {}
    for name, column in data.items():
        if column.dtype.kind == "O" or re.search(rf"C\(`?{re.escape(str(name))}`?[,)]", formula):
            lost = column.notna() & ~column.isin(column[kept].unique())
            if lost.any():
                narrowed[str(name)] = column.mask(lost)
    return plain_columns(data.assign(**narrowed)) if narrowed else None
