"""Reading lavaan's model syntax. Every character is either understood or refused."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

import numpy as np

from momentlab.core.errors import InputError
from momentlab.core.expressions import FUNCTION_NAMES, Expression
from momentlab.covariance.structures.structure import MAX_PARAMETERS, check_size

_TOKEN = re.compile(
    r"""[^\S\n]*(?:
      (?P<comment>[#!][^\n]*)
    | (?P<newline>\n)
    | (?P<number>(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?![\w.]))
    | (?P<name>(?:[^\W\d]|\.)[\w.]*)
    | (?P<quoted>`[^`\n]+`|"[^"\n]+"|'[^'\n]+')
    | (?P<operator>=[ \t]*~|~[ \t]*~|~(?!\*~))
    | (?P<symbol>~\*~|:=|[=<>]=|<~|<-(?![\d.])|[\w.]+|\S)
    | $)""",
    re.VERBOSE,
)

ORDINAL = "For ordinal data, use lavaan's estimator WLSMV, with its argument ordered."
_UNSUPPORTED = {
    "<~": ("Formative factors (<~)", "Regress the factor on its causes with ~."),
    "|": ("Thresholds (|)", ORDINAL),
    "~*~": ("Scaling factors (~*~)", ORDINAL),
    "%": ("Group weights (%)", "Name the column of groups instead."),
    "?": ("Starting values with ?", "Write start(0.5)*x."),
    "<-": ("R assignments (<-)", "Give only the formulas between the quotes."),
    "/": ("Ratios of variables or labels (/)", "Add a column, or define the ratio with :=."),
    "-": ("Minus signs between terms (-)", "Join terms with +."),
}
_RELATIONS = {"==": "==", "<": "<", "<=": "<", ">": ">", ">=": ">"}
# Modifiers that are written as calls, with numbers or with text.
_NUMERIC_CALLS, _TEXT_CALLS = ("start", "lower", "upper"), ("label", "equal")
_BLOCKS = {"group", "level", "block", "class"}
_ARITHMETIC = ("+", "-", "*", "/", "^")

# A field of Term, and its new value.
Modifier = tuple[str, float | str | bool]


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


class Product(str):
    """The name of a product of observed variables, such as ``x:z``."""

    __slots__ = ()

    @property
    def parts(self) -> list[str]:
        return self.split(":")


@dataclass(slots=True)
class Term:
    """One coefficient: ``left operator right``, with what its modifiers say of it.

    An intercept has the operator ``~1`` and no ``right``; nor has a phantom factor, ``f =~ 0``.
    A definition, ``:=``, has its arithmetic there, and a constraint has arithmetic on both sides.
    ``equal`` names another term, and ``each`` holds the modifiers written as ``c()``.
    """

    left: str
    operator: str
    right: str
    value: float | None = None
    freed: bool = False
    label: str | None = None
    start: float | None = None
    lower: float | None = None
    upper: float | None = None
    equal: str | None = None
    each: tuple[tuple[Modifier, ...], ...] = ()

    @property
    def name(self) -> str:
        """lavaan's name for it."""
        return f"{self.left}{self.operator}{self.right}"

    @property
    def is_coefficient(self) -> bool:
        """Whether it is neither a definition nor a constraint."""
        return "~" in self.operator

    @property
    def ends(self) -> tuple[str, str]:
        """The variable that it explains, and then the cause: alike in ``f =~ x`` and ``x ~ f``."""
        return (self.right, self.left) if self.operator == "=~" else (self.left, self.right)

    @property
    def slot(self) -> tuple[bool, str, str]:
        """Whether it is a covariance, and its `ends`. A model has one term for each slot."""
        return self.operator == "~~", *self.ends

    def in_group(self, group: int, groups: int) -> "Term":
        """A copy with the modifiers of one group."""
        term = replace(self, each=())
        for modifiers in self.each:
            if len(modifiers) not in (1, groups):
                have = f"{groups} groups" if groups > 1 else "one. Name the column of groups"
                raise InputError(
                    f"The c() of {self.name!r} is for several groups, {len(modifiers)} of them, "
                    f"but the data have {have}."
                )
            setattr(term, *modifiers[group % len(modifiers)])
        return term


def parse(text: str) -> list[Term]:
    """The terms of a model, in the order written."""
    reader = _Reader(text)
    terms: list[Term] = []
    while reader.next.kind != "end":
        if not reader.accept(";"):
            terms += reader.formula()
            check_size(0, len(terms) // 5)
    if not terms:
        raise InputError("The model has no formula. Write one such as 'f =~ x1 + x2 + x3'.")
    return terms


def _join_factor_names(tokens: list[_Token]) -> list[_Token]:
    """A factor's name may have spaces, which are dropped as in lavaan."""
    names = set()
    for end in (i for i, token in enumerate(tokens) if token.text.startswith("=")):
        start = end
        while (
            start and tokens[start - 1].line == tokens[end].line and tokens[start - 1].text != ";"
        ):
            start -= 1
        words = tokens[start:end]
        plain = all(word.kind in ("name", "number") for word in words)
        if tokens[end].kind == "operator" and len(words) > 1 and plain and words[0].kind == "name":
            names.add(tuple(word.text for word in words))
    for name in sorted(names, key=len, reverse=True):
        for i in reversed(range(len(tokens))):
            run = tokens[i : i + len(name)]
            if tuple(token.text for token in run) == name and run[0].line == run[-1].line:
                tokens[i : i + len(name)] = [run[0]._replace(text="".join(name))]
    return tokens


class _Reader:
    """Recursive descent. A line break ends a formula only where the formula could end."""

    def __init__(self, text: str) -> None:
        self.lines = text.removeprefix("\ufeff").splitlines()
        self.tokens, line = [], 0
        text = "\n".join(self.lines)
        # Combining accents and vowel signs belong to names, although \w leaves them out.
        marks = {ord(c): "_" for c in set(text) if unicodedata.category(c).startswith("M")}
        for match in _TOKEN.finditer(text.translate(marks)):
            kind = match.lastgroup
            if kind == "newline":
                line += 1
            elif kind is not None and kind != "comment":
                self.tokens.append(_Token(kind, text[match.start(kind) : match.end(kind)], line))
        self.tokens = _join_factor_names(self.tokens)
        self.tokens += [_Token("end", "", self.tokens[-1].line if self.tokens else 0)] * 3
        self.at = 0
        self.next = self.tokens[0]

    def take(self) -> _Token:
        token = self.next
        self.at += 1
        self.next = self.tokens[self.at]
        return token

    def accept(self, symbol: str) -> bool:
        found = self.next.text == symbol
        if found:
            self.take()
        return found

    def fail(self, problem: str, line: int | None = None) -> NoReturn:
        line = self.next.line if line is None else line
        shown = self.lines[line].strip()
        shown = shown if len(shown) <= 70 else shown[:67] + "..."
        raise InputError(f"Line {line + 1} of the model, {shown!r}: {problem}")

    def refuse(self, what: str, remedy: str) -> NoReturn:
        self.fail(f"{what} are not supported. {remedy}")

    def unexpected(self, wanted: str) -> NoReturn:
        """Name the unsupported feature on this line, if there is one, else the stray token."""
        for token in (self.next, self.tokens[self.at + 1]):
            if token.text in _UNSUPPORTED and token.line == self.next.line:
                self.refuse(*_UNSUPPORTED[token.text])
        if self.next.kind == "end":
            self.fail(f"the model ends where {wanted} should follow.")
        hint = " Put a name with spaces or symbols in backticks, as in `test score`."
        stray = self.next.kind != "operator" and self.next.text not in "+*;(),"
        self.fail(f"expected {wanted}, but found {self.next.text[:40]!r}.{hint * stray}")

    def formula(self) -> list[Term]:
        is_block = self.next.text.lower() in _BLOCKS and self.tokens[self.at + 1].text == ":"
        if is_block and self.tokens[self.at + 3].kind != "operator":
            self.refuse(f"Blocks ({self.next.text}:)", "Write one model, with c() for groups.")
        if constraint := self.constraint():
            return [constraint]
        lefts = [self.variable()]
        if self.accept(":="):
            return [Term(lefts[0], ":=", self.right_side())]
        while self.accept("+"):
            lefts.append(self.variable())
        if self.next.text == "*":
            self.refuse("Modifiers on the left of an operator", "Put them on the right.")
        if self.next.kind != "operator":
            if self.next.line > self.tokens[self.at - 1].line:
                line = self.tokens[self.at - 1].line
                self.fail("it has no =~, ~ or ~~. To continue a formula, join it with +.", line)
            self.unexpected("=~, ~ or ~~")
        operator = "".join(self.take().text.split())
        rights: dict[str, Term] = {}
        self.term(operator, rights)
        while self.accept("+"):
            # A line that ends in + may be followed by one that starts with +.
            self.accept("+")
            self.term(operator, rights)
        if self.next.kind != "end" and self.next.text != ";":
            if self.next.kind == "operator":
                self.fail("a second operator. Is there a stray + or a missing line break?")
            if self.next.line == self.tokens[self.at - 1].line:
                self.unexpected("+ or the end of the line")
        if len(lefts) * len(rights) > 5 * MAX_PARAMETERS:
            check_size(0, len(lefts) * len(rights))
        if len(lefts) > 1:
            return [replace(term, left=left) for left in lefts for term in rights.values()]
        for term in rights.values():
            term.left = lefts[0]
        return list(rights.values())

    def constraint(self) -> Term | None:
        """``left == right`` or an inequality. If this is another formula, nothing is consumed."""
        at, left = self.at, self.arithmetic(until="operator")
        if left and self.next.text in _RELATIONS:
            return Term(left, _RELATIONS[self.take().text], self.right_side())
        self.at, self.next = at, self.tokens[at]
        return None

    def right_side(self) -> str:
        text = self.arithmetic()
        if not text:
            self.unexpected("arithmetic in the labels")
        if self.next.line == self.tokens[self.at - 1].line and self.next.text not in (";", ""):
            self.fail("a second operator. Write each constraint or definition on its own line.")
        return text

    def arithmetic(self, until: str = "end") -> str:
        """It runs on over a line break that an operator adjoins, or inside brackets."""
        text, depth = "", 0
        while self.next.kind != until and self.next.text not in ("", ";", ":=", *_RELATIONS):
            last = self.tokens[self.at - 1]
            joined = not text or last.text in _ARITHMETIC or self.next.text in _ARITHMETIC
            if self.next.line > last.line and not (joined or depth):
                break
            depth += (self.next.text == "(") - (self.next.text == ")")
            words = bool(text) and {last.kind, self.next.kind} <= {"name", "number"}
            text += " " * words + self.take().text
        return text

    def variable(self) -> str:
        if self.next.kind not in ("name", "quoted"):
            self.unexpected("a variable's name")
        if self.next.kind == "name" and self.tokens[self.at + 1].text == "(":
            self.refuse(f"Calls of {self.next.text}()", "Remove the call.")
        token = self.take()
        name = token.text[1:-1] if token.kind == "quoted" else token.text
        return Product(f"{name}:{self.variable()}") if self.accept(":") else name

    def term(self, operator: str, rights: dict[str, Term]) -> None:
        """Read ``modifier * ... * variable``. A variable that is repeated gathers its modifiers."""
        modifiers: list[Modifier] = []
        each = []
        while True:
            if self.calls("c"):
                each.append(self.vector())
            elif self.calls(*_NUMERIC_CALLS, *_TEXT_CALLS):
                found = self.call()
                modifiers += found if len(found) == 1 else []
                each += [found] if len(found) > 1 else []
            elif (
                self.next.kind not in ("name", "quoted")
                or self.tokens[self.at + 1].text == "*"
                or self.multiplies_by_call()
            ):
                modifiers.append(self.modifier())
            else:
                name = self.variable()
                break
            if not self.accept("*"):
                operator, name = self.lone_number(operator, modifiers), ""
                break
        # Numbers multiply, as in (1 - 0.8) * 1.5 * x.
        if numbers := [float(value) for field, value in modifiers if field == "value"]:
            modifiers = [m for m in modifiers if m[0] != "value"] + [("value", math.prod(numbers))]
        term = rights.setdefault(name, Term("", operator, name))
        term.each += tuple(each)
        for field, value in modifiers:
            earlier = getattr(term, field)
            clash = earlier is not None and earlier is not False and earlier != value
            setattr(term, field, value)
            if clash or (term.freed and term.value is not None):
                line = self.tokens[self.at - 1].line
                self.fail(f"the modifiers of {name or 1!r} contradict each other. Keep one.", line)

    def calls(self, *functions: str) -> bool:
        return self.next.text in functions and self.tokens[self.at + 1].text == "("

    def multiplies_by_call(self) -> bool:
        """Whether this is arithmetic such as ``sqrt(2)``, and not a transformed variable."""
        return self.calls(*FUNCTION_NAMES) and self.tokens[self.at + 2].kind != "name"

    def modifier(self) -> Modifier:
        """A number, NA or a label, perhaps in brackets."""
        ahead = self.tokens[self.at : self.at + 3]
        bracketed = [token.text for token in ahead[::2]] == ["(", ")"] and ahead[1].kind != "number"
        if bracketed:
            self.take()
        elif (
            self.next.kind == "number" or self.next.text in ("-", "(") or self.multiplies_by_call()
        ):
            return "value", self.constant()
        name = self.variable()
        if bracketed:
            self.take()
        return ("freed", True) if name == "NA" else ("label", name)

    def vector(self) -> tuple[Modifier, ...]:
        """``c(a, b)``: a modifier for each group."""
        self.take()
        self.take()
        modifiers = [self.modifier()]
        while self.accept(","):
            modifiers.append(self.modifier())
        if not self.accept(")"):
            self.unexpected("a comma or a closing bracket")
        return tuple(modifiers)

    def call(self) -> tuple[Modifier, ...]:
        """``start(0.5)``, ``label("a")`` and the like, with one value or one for each group."""
        field = self.take().text
        self.take()
        if self.calls("c"):
            values = [value for _, value in self.vector()]
        elif field in _TEXT_CALLS:
            values = [self.variable()]
        else:
            # Step back, so that the call's brackets enclose the arithmetic.
            self.at -= 1
            self.next = self.tokens[self.at]
            return ((field, self.constant()),)
        wanted = str if field in _TEXT_CALLS else float
        if not (all(isinstance(value, wanted) for value in values) and self.accept(")")):
            self.fail(f"{field}() takes {'text' if wanted is str else 'numbers'} only.")
        return tuple((field, value) for value in values)

    def lone_number(self, operator: str, modifiers: list[Modifier]) -> str:
        """The operator of a term that ends in a number: an intercept, or a phantom factor."""
        last = self.tokens[self.at - 1]
        if self.next.text in ("+", ";", "") or self.next.line > last.line:
            if operator == "~" and modifiers[-1:] == [("value", 1)] and last.text == "1":
                modifiers.pop()
                return "~1"
            if operator != "~~" and modifiers == [("value", 0)]:
                return "~1" if operator == "~" else operator
        return self.unexpected("* and a variable's name")

    def constant(self) -> float:
        """Arithmetic in numbers, up to the first ``*`` or ``+`` outside brackets."""
        line, text = self.next.line, self.operand()
        while self.next.text in ("/", "^"):
            text += self.take().text + self.operand()
        try:
            plain = re.fullmatch(r"-?[\d.]+", text)
            value = float(text if plain else Expression.parse(text)(np.empty(0)))
        except (InputError, OverflowError):
            self.fail(f"{text[:40]!r} is not a number. Define functions of labels with :=.", line)
        if not math.isfinite(value):
            self.fail(f"the number {text[:20]} is too large, or not defined.", line)
        return value

    def operand(self) -> str:
        """The text of a signed number, or of brackets with any function before them."""
        text = "-" * self.accept("-")
        if self.next.kind == "number":
            return text + self.take().text
        if self.calls(*FUNCTION_NAMES):
            text += self.take().text
        if self.next.text != "(":
            if text == "-":
                self.refuse(*_UNSUPPORTED["-"])
            self.unexpected("a number")
        depth = 0
        while True:
            if self.next.kind in ("end", "operator"):
                self.unexpected("a closing bracket")
            depth += (self.next.text == "(") - (self.next.text == ")")
            text += " " * (self.next.kind == "number") + self.take().text
            if not depth:
                return text
