"""Reading lavaan's model syntax. Every character is either understood or refused."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from momentlab.core.errors import InputError
from momentlab.covariance.structure import MAX_PARAMETERS, check_size

_TOKEN = re.compile(
    r"""[^\S\n]*(?:
      (?P<comment>[#!][^\n]*)
    | (?P<newline>\n)
    | (?P<number>(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?![\w.]))
    | (?P<name>(?:[^\W\d]|\.)[\w.]*)
    | (?P<quoted>`[^`\n]+`|"[^"\n]+"|'[^'\n]+')
    | (?P<operator>=[ \t]*~|~[ \t]*~|~(?!\*~))
    | (?P<symbol>~\*~|:=|==|<~|<-|[\w.]+|\S)
    | $)""",
    re.VERBOSE,
)

_UNSUPPORTED = {
    ":=": ("Defined parameters (:=)", "Compute them from params and cov."),
    "==": ("Constraints (==)", "Give parameters one label to hold them equal, as in a*x2 + a*x3."),
    "<": ("Inequality constraints (<)", "Remove the constraint."),
    ">": ("Inequality constraints (>)", "Remove the constraint."),
    "<~": ("Formative factors (<~)", "Regress the factor on its causes with ~."),
    "|": ("Thresholds (|)", "Variables must be continuous."),
    "~*~": ("Scaling factors (~*~)", "Variables must be continuous."),
    "%": ("Group weights (%)", "Fit one group at a time."),
    "?": ("Starting values with ?", "Write start(0.5)*x."),
    "<-": ("R assignments (<-)", "Give only the formulas between the quotes."),
    ":": ("Interactions (:)", "Add the product to the data as a column."),
    "/": ("Arithmetic expressions (/)", "Write the number itself."),
    "-": ("Minus signs between terms (-)", "Join terms with +."),
}
_FUNCTIONS = {
    "c": ("Values for several groups, c(),", "Fit one group at a time."),
    "equal": ("Constraints with equal()", "Give both parameters one label, as in a*x2 + a*x3."),
    "label": ("Labels with label()", "Write the label itself, as in a*x2."),
}
_BLOCKS = {"group", "level", "block", "class"}


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


@dataclass(slots=True)
class Term:
    """One coefficient: ``left operator right``, with what its modifiers say of it."""

    left: str
    operator: str
    right: str
    value: float | None = None
    freed: bool = False
    label: str | None = None
    start: float | None = None

    @property
    def name(self) -> str:
        """lavaan's name for it."""
        return f"{self.left}{self.operator}{self.right}"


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
        self.tokens += [_Token("end", "", self.tokens[-1].line if self.tokens else 0)] * 2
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
        line = [token for token in self.tokens if token.line == self.next.line]
        if len(line) > 1 and line[0].text.lower() in _BLOCKS and line[1].text == ":":
            self.refuse(f"Blocks ({line[0].text}:)", "Fit one group and one level at a time.")
        operators = [token for token in line if token.text in (":=", "==", "<", ">")]
        for token in [*operators, self.next, self.tokens[self.at + 1]]:
            if token.text in _UNSUPPORTED and token.line == self.next.line:
                self.refuse(*_UNSUPPORTED[token.text])
        if self.next.kind == "end":
            self.fail(f"the model ends where {wanted} should follow.")
        hint = " Put a name with spaces or symbols in backticks, as in `test score`."
        stray = self.next.kind != "operator" and self.next.text not in "+*;"
        self.fail(f"expected {wanted}, but found {self.next.text[:40]!r}.{hint * stray}")

    def formula(self) -> list[Term]:
        lefts = [self.variable()]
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
            self.term(operator, rights)
        if self.next.kind != "end" and self.next.text != ";":
            if self.next.kind == "operator":
                self.fail("a second operator. Is there a stray + or a missing line break?")
            if self.next.line == self.tokens[self.at - 1].line:
                self.unexpected("+ or the end of the line")
        if len(lefts) * len(rights) > 5 * MAX_PARAMETERS:
            check_size(0, len(lefts) * len(rights))
        return [
            Term(left, operator, t.right, t.value, t.freed, t.label, t.start)
            for left in lefts
            for t in rights.values()
        ]

    def variable(self) -> str:
        if self.next.kind not in ("name", "quoted"):
            self.unexpected("a variable's name")
        if self.next.kind == "name" and self.tokens[self.at + 1].text == "(":
            name = self.next.text
            self.refuse(*_FUNCTIONS.get(name, (f"Calls of {name}()", "Remove the call.")))
        token = self.take()
        return token.text[1:-1] if token.kind == "quoted" else token.text

    def term(self, operator: str, rights: dict[str, Term]) -> None:
        """Read ``modifier * ... * variable``. A variable that is repeated gathers its modifiers."""
        modifiers: list[tuple[str, float | str | bool]] = []
        while True:
            if self.next.kind == "number" or self.next.text in ("-", "("):
                modifiers.append(("value", self.number()))
            elif self.next.text == "start" and self.tokens[self.at + 1].text == "(":
                self.take()
                modifiers.append(("start", self.number()))
            else:
                name = self.variable()
                if self.next.text != "*":
                    break
                modifiers.append(("freed", True) if name == "NA" else ("label", name))
            if not self.accept("*"):
                self.lone_number(operator)
        term = rights.setdefault(name, Term("", operator, name))
        for field, value in modifiers:
            earlier = getattr(term, field)
            clash = earlier is not None and earlier is not False and earlier != value
            setattr(term, field, value)
            if clash or (term.freed and term.value is not None):
                line = self.tokens[self.at - 1].line
                self.fail(f"the modifiers of {name!r} contradict each other. Keep one.", line)

    def lone_number(self, operator: str) -> NoReturn:
        last = self.tokens[self.at - 1]
        ended = self.next.text in ("+", ";", "") or self.next.line > last.line
        if ended and operator == "~" and last.text in ("0", "1"):
            problem = "Intercepts (~ 1) are not supported. Means are always left unrestricted."
            self.fail(problem, last.line)
        if ended and operator == "=~" and last.text == "0":
            self.fail("Phantom factors (=~ 0) are not supported. Write f =~ 0*x1.", last.line)
        self.unexpected("* and a variable's name")

    def number(self) -> float:
        bracket = self.accept("(")
        if self.next.text == "-" and self.tokens[self.at + 1].kind != "number":
            self.refuse(*_UNSUPPORTED["-"])
        sign = -1.0 if self.accept("-") else 1.0
        if self.next.kind != "number":
            self.unexpected("a number")
        value = sign * float(self.next.text)
        if not math.isfinite(value):
            self.fail(f"the number {self.next.text[:20]} is too large.")
        self.take()
        if bracket and not self.accept(")"):
            self.unexpected("a closing bracket")
        return value
