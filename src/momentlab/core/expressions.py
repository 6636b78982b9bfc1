"""Arithmetic in named parameters, such as ``a * b / (1 - rho)``. It is never run as code."""

import ast
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import suggest

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "tanh": np.tanh,
}
_PLACEHOLDER = re.compile(r"_parameter(\d+)_")


def mark_names(text: str, names: Sequence[str]) -> str:
    """Replace each name by a placeholder, since names such as ``f=~x2`` are not Python's.

    The longest name that fits wins. Backticks around a name are allowed.
    """
    if not names:
        return text
    positions = {name: j for j, name in enumerate(names)}
    choices = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = rf"`({choices})`|(?<![\w.])({choices})(?![\w.(])"
    return re.sub(pattern, lambda hit: f"_parameter{positions[hit[1] or hit[2]]}_", text)


@dataclass(frozen=True)
class Expression:
    """Call it with parameters (..., p) for its values (...)."""

    tree: ast.expr

    @classmethod
    def parse(cls, text: str, names: Sequence[str] = ()) -> "Expression":
        """Read ``+ - * / ^``, brackets, numbers, ``names`` and a few functions."""
        marked = mark_names(text, names).replace("^", "**").strip()
        try:
            tree = ast.parse(marked, mode="eval").body
            _check(tree, names)
        except (SyntaxError, RecursionError, MemoryError):
            text = _PLACEHOLDER.sub(lambda hit: names[int(hit[1])], text).strip()
            allowed = f"the names {', '.join(names[:12])}, " if names else ""
            raise InputError(
                f"{text!r} cannot be read as arithmetic. Use {allowed}numbers, + - * / ^, "
                f"brackets and the functions {', '.join(_FUNCTIONS)}."
            ) from None
        return cls(tree)

    def __call__(self, params: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return _evaluate(self.tree, params) + np.zeros(params.shape[:-1])


def _check(node: ast.expr, names: Sequence[str]) -> None:
    match node:
        case ast.Constant(value=int() | float()):
            pass
        case ast.Name(id=name) if _PLACEHOLDER.fullmatch(name):
            pass
        case ast.Name() | ast.Attribute() if names:
            name = ast.unparse(node)
            raise InputError(f"There is no parameter {name!r}. {suggest(name, names)}")
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            _check(operand, names)
        case ast.BinOp(op=operator, left=left, right=right) if type(operator) in _OPERATORS:
            _check(left, names)
            _check(right, names)
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            _check(argument, names)
        case _:
            raise SyntaxError


def _evaluate(node: ast.expr, params: Floats) -> Any:
    match node:
        case ast.Constant(value=int(number) | float(number)):
            return float(number)
        case ast.Name(id=name):
            return params[..., int(_PLACEHOLDER.sub(r"\1", name))]
        case ast.UnaryOp(op=operator, operand=operand):
            return _OPERATORS[type(operator)](_evaluate(operand, params))
        case ast.BinOp(op=operator, left=left, right=right):
            return _OPERATORS[type(operator)](_evaluate(left, params), _evaluate(right, params))
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            return _FUNCTIONS[name](_evaluate(argument, params))
