"""Model formulas: ``y ~ x``, or ``y ~ x + w | x + z`` with instruments after the bar."""

import ast
import contextlib
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from momentlab.core.errors import InputError
from momentlab.core.inputs import suggest

_QUOTE = "Put a name with spaces or symbols in `backticks`."


class Matrices(NamedTuple):
    """The parts of a formula, on the rows that are kept."""

    y: pd.DataFrame
    x: pd.DataFrame
    instruments: pd.DataFrame | None
    rows: slice


def _reason(error: Exception) -> str:
    return str(error).splitlines()[0] if str(error) else type(error).__name__


def _parse(formula: Any) -> Any:
    import formulaic

    if not isinstance(formula, str):
        raise InputError(f"The formula must be text such as 'y ~ x', not {formula!r}.")
    try:
        parsed: Any = formulaic.Formula(formula)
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


def variables(formula: str) -> tuple[list[str], list[str]]:
    """The columns that a formula uses on its left and on its right."""
    parsed = _parse(formula)
    return list(_columns(parsed.lhs)), list(_columns(parsed.rhs))


def matrices(formula: str, data: Any, complete: Any) -> Matrices:
    """Evaluate a formula. Rows that it or ``complete`` lacks are trimmed from the ends only."""
    parsed = _parse(formula)
    known = [str(name) for name in data.columns]
    for name in (*_columns(parsed.lhs), *_columns(parsed.rhs)):
        if name not in known:
            raise InputError(
                f"The formula uses {name!r}, which is no column. {suggest(name, known)}"
            )
    try:
        # Rows go by position, since the index may repeat.
        with np.errstate(all="ignore"):
            built = parsed.get_model_matrix(data.reset_index(drop=True), context={})
    except Exception as error:  # a term may be any Python expression
        raise InputError(
            f"The formula {formula!r} cannot be evaluated: {_reason(error)} {_QUOTE}"
        ) from None
    parts = [built.lhs, *(built.rhs if isinstance(built.rhs, tuple) else [built.rhs])]

    kept = parts[0].index.to_numpy()
    kept = kept[complete[kept]]
    if not len(kept):
        raise InputError("No row has all the variables of the model. Check the columns.")
    if (jumps := np.diff(kept) > 1).any():
        raise InputError(
            f"The model's variables are missing or undefined at {data.index.name or 'index'} "
            f"{data.index[kept[jumps.argmax()] + 1]}. Closing a gap would corrupt the blocks: "
            "fill it, or drop such rows yourself if the observations are independent."
        )
    rows = slice(int(kept[0]), int(kept[-1]) + 1)
    y, x, *rest = (pd.DataFrame(part).loc[kept].set_axis(data.index[rows]) for part in parts)
    return Matrices(y, x, rest[0] if rest else None, rows)
