"""Arithmetic in named parameters, such as ``a * b / (1 - rho)``. It is never run as code."""

import ast
import copy
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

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


def _density(x: Floats) -> Floats:
    return np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)


# Under R's names. Each has its first two derivatives, as a function of x and its value y.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "abs": (np.abs, lambda x, y: (np.sign(x), 0 * x)),
    "exp": (np.exp, lambda x, y: (y, y)),
    "log": (np.log, lambda x, y: (1 / x, -1 / x**2)),
    "sqrt": (np.sqrt, lambda x, y: (1 / (2 * y), -1 / (4 * x * y))),
    "sin": (np.sin, lambda x, y: (np.cos(x), -y)),
    "cos": (np.cos, lambda x, y: (-np.sin(x), -y)),
    "tanh": (np.tanh, lambda x, y: (1 - y**2, -2 * y * (1 - y**2))),
    "atanh": (np.arctanh, lambda x, y: (1 / (1 - x**2), 2 * x / (1 - x**2) ** 2)),
    "dnorm": (_density, lambda x, y: (-x * y, (x**2 - 1) * y)),
    "pnorm": (special.ndtr, lambda x, y: (_density(x), -x * _density(x))),
    "qnorm": (special.ndtri, lambda x, y: (1 / _density(y), y / _density(y) ** 2)),
    "plogis": (special.expit, lambda x, y: (y * (1 - y), y * (1 - y) * (1 - 2 * y))),
    "qlogis": (special.logit, lambda x, y: (1 / (x - x**2), (2 * x - 1) / (x - x**2) ** 2)),
}
FUNCTION_NAMES = tuple(_FUNCTIONS)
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

    @classmethod
    def parameter(cls, position: int) -> "Expression":
        """One parameter alone."""
        return cls(ast.Name(f"_parameter{position}_"))

    @property
    def positions(self) -> list[int]:
        """The parameters that it uses."""
        names = {node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name)}
        return sorted(_position(name) for name in names - set(_FUNCTIONS))

    def substitute(self, replacement: Callable[[int], "Expression"]) -> "Expression":
        """Put an expression in place of each parameter."""

        class Substitution(ast.NodeTransformer):
            def visit_Name(self, node: ast.Name) -> ast.expr:
                return node if node.id in _FUNCTIONS else replacement(_position(node.id)).tree

        return Expression(Substitution().visit(copy.deepcopy(self.tree)))

    def __sub__(self, other: "Expression") -> "Expression":
        return Expression(ast.BinOp(self.tree, ast.Sub(), other.tree))

    def __call__(self, params: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return _evaluate(self.tree, params) + np.zeros(params.shape[:-1])

    def derivatives(self, params: Floats) -> "Derivatives":
        """The value with its exact gradient and Hessian, at parameters (..., p)."""
        with np.errstate(all="ignore"):
            return _differentiate(self.tree, params[..., None, :])


class Derivatives(NamedTuple):
    """Of shapes that broadcast to (..., 1, 1), (..., 1, p) and (..., p, p).

    The gradient of a constant and the Hessian of a linear function are the number zero.
    """

    value: Any
    gradient: Any = 0.0
    hessian: Any = 0.0


def _position(placeholder: str) -> int:
    return int(placeholder.removeprefix("_parameter")[:-1])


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
            return params[..., _position(name)]
        case ast.UnaryOp(op=operator, operand=operand):
            return _OPERATORS[type(operator)](_evaluate(operand, params))
        case ast.BinOp(op=operator, left=left, right=right):
            return _OPERATORS[type(operator)](_evaluate(left, params), _evaluate(right, params))
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            return _FUNCTIONS[name][0](_evaluate(argument, params))


def _differentiate(node: ast.expr, row: Floats) -> Derivatives:
    """Forward differentiation, at parameters of shape (..., 1, p)."""
    match node:
        case ast.Name(id=name):
            j = _position(name)
            return Derivatives(row[..., j : j + 1], np.eye(1, row.shape[-1], j))
        case ast.UnaryOp(op=operator, operand=operand):
            return Derivatives(*map(_OPERATORS[type(operator)], _differentiate(operand, row)))
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            return _apply(name, _differentiate(argument, row))
        case ast.BinOp(op=operator, left=left, right=right):
            u, v = _differentiate(left, row), _differentiate(right, row)
            if isinstance(operator, ast.Add | ast.Sub):
                return Derivatives(*map(_OPERATORS[type(operator)], u, v))
            if isinstance(operator, ast.Pow):
                if np.ndim(v.gradient):
                    return _apply("exp", _product(v, _apply("log", u)))
                return _power(u, v.value)
            return _product(u, v if isinstance(operator, ast.Mult) else _power(v, -1.0))
    return Derivatives(np.float64(_evaluate(node, row)))


def _product(u: Derivatives, v: Derivatives) -> Derivatives:
    if not (np.ndim(u.gradient) and np.ndim(v.gradient)):
        factor, other = (v, u) if np.ndim(u.gradient) else (u, v)
        return Derivatives(*(factor.value * part for part in other))
    crossed = u.gradient.mT * v.gradient
    hessian = u.value * v.hessian + v.value * u.hessian + crossed + crossed.mT
    return Derivatives(u.value * v.value, u.value * v.gradient + v.value * u.gradient, hessian)


def _power(u: Derivatives, n: float) -> Derivatives:
    if n == 1:
        return u
    return _chain(u, u.value**n, n * u.value ** (n - 1), n * (n - 1) * u.value ** (n - 2))


def _apply(name: str, u: Derivatives) -> Derivatives:
    function, slopes = _FUNCTIONS[name]
    value = function(u.value)
    return _chain(u, value, *slopes(u.value, value))


def _chain(u: Derivatives, value: Any, first: Any, second: Any) -> Derivatives:
    """The chain rule, for a function of u with this value and these derivatives."""
    if not np.ndim(u.gradient):
        return Derivatives(value)
    hessian = first * u.hessian + second * u.gradient.mT * u.gradient
    return Derivatives(value, first * u.gradient, hessian)
