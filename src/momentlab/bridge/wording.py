"""Names and messages as an R user knows them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from momentlab.bridge.values import Node

# Python's constants and advice, where a message tells the user what to type.
_SYNTAX = {
    "=True": "=TRUE",
    "=False": "=FALSE",
    "=None": "=NULL",
    "True or False": "TRUE or FALSE",
    "np.column_stack": "cbind",
    "DataFrame": "data frame",
    "plot() shows": 'inspect_fit(fit, "moments") shows',
    "the draws from rng": "random numbers, with no set.seed in simulate",
    "from rng inside simulate": "inside simulate",
    "from rng, not from np.random or a generator of your own": "from R's own generator",
    "which is estimate - bias": "which is uncorrected - bias",
}


@dataclass(frozen=True)
class Wording:
    """``in_r`` has R's name for each parameter that is called otherwise here."""

    in_r: Mapping[str, str]

    @classmethod
    def of(cls, request: Node) -> Self:
        """With the names that a request asks for."""
        return cls(dict(request.get("renamed") or {}))

    def for_r(self, text: str) -> str:
        """A name or a sentence."""
        for python, r in _SYNTAX.items():
            text = text.replace(python, r)
        return _replaced(text, self.in_r)

    def from_r(self, value: Any) -> Any:
        """An option, whose text or keys may name parameters."""
        if isinstance(value, dict):
            return {self.from_r(key): self.from_r(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.from_r(item) for item in value]
        if isinstance(value, str):
            return _replaced(value, {r: python for python, r in self.in_r.items()})
        return value


def _replaced(text: str, names: Mapping[str, str]) -> str:
    """Each name wherever it is no part of a longer word."""
    if not names:
        return text
    any_name = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    return re.sub(rf"(?<![\w.])(?:{any_name})(?!\w)", lambda found: names[found[0]], text)
