"""Reading a model formula: ``y ~ x``, or ``y ~ x + w | x + z`` with instruments after the bar.

formulaic parses it. What is done here first keeps a term from silently meaning something else.
"""

import ast
import keyword
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

from momentlab.core.errors import InputError

QUOTE = "Put a name with spaces or symbols in `backticks`."
# Python cannot parse log(`lambda`), so a quoted keyword is renamed while formulaic has it.
_KEYWORD, _RENAMED = re.compile(f"`({'|'.join(keyword.kwlist)})`"), "__column"
_HEX = "__quoted_"
_QUOTED = re.compile(r"""(`[^`]*`|"[^"]*"|'[^']*')""")
# Functions, and pandas' methods, whose value in a row depends on the rows before or after it.
LAGS = {"lag", "lead", "diff"}
_ORDERED_METHODS = {"shift", "diff", "pct_change", "rolling", "expanding", "ewm", "cumsum"}
# What fixest and R call some functions.
_FOREIGN = {"i": "C", "l": "lag", "f": "lead", "d": "diff", "ifelse": "np.where"}


def first_line(error: Exception) -> str:
    """What a parser's or a term's error says."""
    return str(error).splitlines()[0] if str(error) else type(error).__name__


@dataclass(frozen=True, eq=False)
class Formula:
    """A parsed formula.

    Attributes
    ----------
    parsed : formulaic's formula
    spellings : dict
        For each term that was rewritten, how it is shown.
    """

    text: str
    parsed: Any
    spellings: dict[str, str]

    @classmethod
    def read(cls, text: Any) -> Self:
        """Parse it, or say how it should be written."""
        import formulaic

        if not isinstance(text, str):
            raise InputError(f"The formula must be text such as 'y ~ x', not {text!r}.")
        _refuse_other_packages(text)
        try:
            rewritten, spellings = _with_powers(_KEYWORD.sub(rf"\1{_RENAMED}", text))
            parsed: Any = formulaic.Formula(rewritten)
        except InputError:
            raise
        except Exception as error:  # the parser lets Python's own syntax errors through
            if "`.` operator" in str(error):
                raise InputError(
                    f"The '.' in {text!r} is not supported. Name the columns."
                ) from None
            raise InputError(
                f"The formula {text!r} cannot be read: {first_line(error)} {QUOTE}"
            ) from None
        rhs = getattr(parsed, "rhs", None)
        if rhs is None or isinstance(parsed.lhs, tuple) or len(_parts(rhs)) > 2:
            raise InputError(
                f"The formula {text!r} must read 'y ~ x', or 'y ~ x + w | x + z' with instruments. "
                "For a mean or a quantile write 'y ~ 1'."
            )
        formula = cls(text, parsed, spellings)
        formula._refuse_misleading_terms()
        return formula

    @property
    def outcomes(self) -> list[str]:
        """The columns on the left."""
        return [name.removesuffix(_RENAMED) for name in _columns(self.parsed.lhs)]

    @property
    def regressors(self) -> list[str]:
        """The columns on the right, instruments included."""
        return [name.removesuffix(_RENAMED) for name in _columns(self.parsed.rhs)]

    def with_sides(self, lhs: Any, rhs: Any) -> Self:
        """Other terms on each side, with the spellings of this formula."""
        import formulaic

        return replace(self, parsed=formulaic.Formula(lhs=lhs, rhs=rhs))

    def regressors_alone(self) -> Self:
        """Without the outcome and the instruments, which a prediction does not need."""
        return self.with_sides("1", _parts(self.parsed.rhs)[0])

    def first_stage(self) -> Self:
        """With the instruments for regressors."""
        return self.with_sides(self.parsed.lhs, _parts(self.parsed.rhs)[-1])

    @property
    def instruments(self) -> list[str]:
        """The columns after the bar."""
        return [name for part in _parts(self.parsed.rhs)[1:] for name in _columns(part)]

    @property
    def renamed(self) -> dict[str, str]:
        """The columns that formulaic must find under another name."""
        return {name: name + _RENAMED for name in _KEYWORD.findall(self.text)}

    @property
    def functions(self) -> set[str]:
        """The plain functions that its terms call."""
        return {call.func.id for call in self._nodes(ast.Call) if isinstance(call.func, ast.Name)}

    @property
    def ordered_methods(self) -> set[str]:
        """The methods such as ``x.shift()`` that run down a whole column, not within groups."""
        methods = (
            call.func for call in self._nodes(ast.Call) if isinstance(call.func, ast.Attribute)
        )
        ungrouped = (method for method in methods if "groupby" not in ast.unparse(method))
        return {method.attr for method in ungrouped} & _ORDERED_METHODS

    @property
    def has_lags(self) -> bool:
        """Whether some term depends on the order of the rows."""
        return bool(self.functions & LAGS or self.ordered_methods)

    @property
    def bitwise_operands(self) -> set[str]:
        """The columns that ``&``, ``|`` or ``~`` is applied to."""
        operations = self._nodes(ast.BinOp | ast.UnaryOp)
        bitwise = (n for n in operations if isinstance(n.op, ast.BitAnd | ast.BitOr | ast.Invert))
        operands = (child for node in bitwise for child in ast.iter_child_nodes(node))
        return {operand.id for operand in operands if isinstance(operand, ast.Name)}

    @property
    def compared(self) -> list[str]:
        """The code of everything that is compared, as x is in ``I(x > 0)``, except constants."""
        sides = (
            side for node in self._nodes(ast.Compare) for side in (node.left, *node.comparators)
        )
        return [_requoted(ast.unparse(side)) for side in sides if any(_names(side))]

    def plain_parts(self) -> list[list[str | None]] | None:
        """Each part's columns, with None for the intercept, if the formula has no other terms."""
        parts: list[list[str | None]] = []
        for part in (self.parsed.lhs, *_parts(self.parsed.rhs)):
            parts.append([])
            for term in part:
                factor, *others = term.factors
                named = factor.eval_method.value == "lookup"
                if others or not (named or factor.expr == "1"):
                    return None
                parts[-1].append(factor.expr.removesuffix(_RENAMED) if named else None)
        return parts

    def _refuse_misleading_terms(self) -> None:
        if foreign := sorted(self.functions & _FOREIGN.keys()):
            raise InputError(f"In a formula, write {_FOREIGN[foreign[0]]}() for {foreign[0]}().")
        for node in self._nodes(ast.BinOp):
            conditions = all(isinstance(side, ast.Compare) for side in (node.left, node.right))
            if conditions and isinstance(node.op, ast.Add):
                raise InputError(
                    f"In Python, {ast.unparse(node)} is true if either is. Write | for that, or "
                    "multiply each by 1 to count them."
                )

    def shown(self, column: str) -> str:
        """The name of one of formulaic's columns, in the user's spelling."""
        for rewritten in sorted(self.spellings, key=len, reverse=True):
            column = column.replace(rewritten, self.spellings[rewritten])
        return column.replace(_RENAMED, "")

    def _nodes(self, kinds: Any) -> list[Any]:
        """The nodes of these kinds in the terms that are Python."""
        factors = [*_factors(self.parsed.lhs), *_factors(self.parsed.rhs)]
        trees = (_tree(factor.expr) for factor in factors if factor.eval_method.value == "python")
        return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kinds)]


def _refuse_other_packages(text: str) -> None:
    """Answer the spellings of linearmodels and fixest with the formula to use.

    They are not simply read, since those packages differ on the intercept and on what a bar means.
    """
    # Quoted names may hold any symbol. Blanks of the same length keep every position.
    bare = _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), text)
    if re.search(r"\bas\.factor\(", bare):
        raise InputError("In a formula, write factor() for as.factor().")
    if bare.count("~") != 2:
        return
    if found := re.fullmatch(r"([^~]+)~([^~]*)\[([^~\]]+)~([^~\]]+)\]([^~]*)", bare):
        y, before, endogenous, instruments, after = (text[slice(*s)] for s in found.regs[1:])
        controls, note = [before, after], " It has an intercept unless you add - 1."
    elif found := re.fullmatch(r"([^~|]+)~([^~|]+)\|(?:([^~|]+)\|)?([^~|]+)~([^~|]+)", bare):
        y, before, effects, endogenous, instruments = (text[slice(*s)] for s in found.regs[1:])
        controls, note = [before, *(f"C({x.strip()})" for x in effects.split("+") if x)], ""
    else:
        return
    controls = [re.sub(r"^1( *\+|$)", "", part.strip(" +")).strip(" +") for part in controls]
    sides = (
        " + ".join(filter(None, [part.strip(), *controls])) for part in (endogenous, instruments)
    )
    raise InputError(
        "Regressors stand before one bar, and all instruments after it. Write the formula as "
        f"'{y.strip()} ~ {' | '.join(sides)}'.{note}"
    )


def _with_powers(text: str) -> tuple[str, dict[str, str]]:
    """Make ``^`` inside a term a power, as in R, and refuse a power that is outside one.

    Python's ``^`` is exclusive or. Between terms, ``x^2`` crosses x with itself, which is x.
    """
    from formulaic import Formula as Parsed
    from formulaic.parser.algos.tokenize import tokenize

    tokens, spellings = list(tokenize(text)), {}
    words = [token.token for token in tokens]
    for i, token in enumerate(tokens):
        if token.kind is None or token.kind.value not in ("name", "python"):
            continue
        operator, operand = [*words[i + 1 : i + 3], "", ""][:2]
        if operator in ("^", "**") or (operator in ("*", ":") and operand == token.token):
            power = operand if operator in ("^", "**") else "2"
            raise InputError(
                f"In a formula, {token.token}{operator}{operand} is the interaction of "
                f"{token.token} with itself, which is {token.token}. For the power, write "
                f"I({token.token}**{power})."
            )
        if token.kind.value == "python":
            pieces = _QUOTED.split(token.token)
            pieces[::2] = [piece.replace("^", "**") for piece in pieces[::2]]
            if (code := "".join(pieces)) != token.token:
                text = text.replace(token.token, code)
                [factor] = _factors(Parsed(f"0 + {{{code}}}"))
                spellings[factor.expr] = factor.expr.replace("**", "^")
    return text, spellings


def _parts(side: Any) -> tuple[Any, ...]:
    return side if isinstance(side, tuple) else (side,)


def _factors(side: Any) -> list[Any]:
    return [factor for part in _parts(side) for term in part for factor in term.factors]


def _tree(code: str) -> ast.AST:
    """A term's code, with its quoted names spelt so that Python reads them.

    One that is not Python fails when it is evaluated.
    """
    try:
        return ast.parse(re.sub("`([^`]*)`", lambda name: _HEX + name[1].encode().hex(), code))
    except (SyntaxError, ValueError):
        return ast.Pass()


def _requoted(code: str) -> str:
    """Undo the spelling of `_tree`."""
    return re.sub(_HEX + "([0-9a-f]*)", lambda name: f"`{bytes.fromhex(name[1]).decode()}`", code)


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
    for factor in _factors(side):
        if factor.eval_method.value == "lookup":
            yield factor.expr
        elif factor.eval_method.value == "python":
            yield from (_requoted(name).strip("`") for name in _names(_tree(factor.expr)))
