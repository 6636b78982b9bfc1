"""Model text as it arrives from an R script or a PDF."""

import re

from momentlab.core.errors import DataWarning, InputError

_LOOK_ALIKES = {
    "~": "\u223c\u223d\u02dc\u2053\uff5e\u301c",
    "-": "\u2212\u2013\u2010\u2011",
    "*": "\u2217\uff0a",
    "^": "\u02c6",
    "'": "\u2018\u2019\u201a\u2032",
    '"': "\u201c\u201d\u201e",
    ":=": "\u2254",
    "": "\u200b\u2060\ufeff\u00ad",
    "ff": "\ufb00",
    "fi": "\ufb01",
    "fl": "\ufb02",
}
_PLAIN = {ord(odd): plain for plain, odds in _LOOK_ALIKES.items() for odd in odds}

# A string that fills its lines, or is assigned to a name: up to a quote that ends a line.
_STRING = re.compile(
    r"""^(?P<prompt>>)?[ \t]*(?:[\w.]+[ \t]*(?:<-|=)\s*)?(?P<quote>['"])
        (?![^'"\n~]*(?P=quote)[ \t]*[=~+:])
        (?P<model>.*?)(?P=quote)[ \t;]*(?:\#[^\n]*)?$""",
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)
_MPLUS = re.compile(
    r"^\s*(?:MODEL|TITLE|VARIABLE|ANALYSIS)\s*:|\w\s+(?:BY|ON|WITH)\s+\w",
    re.IGNORECASE | re.MULTILINE,
)


def plain_model(text: str) -> tuple[str, list[DataWarning]]:
    """The formulas alone, on their own line numbers, and a notice if R code was left out."""
    if not text.isascii():
        # A name in backticks is a column's, and stays as it is.
        pieces = re.split(r"(`[^`\n]+`)", text)
        pieces[::2] = [
            re.sub(r"(?<=[\s=\u0303])\u0303", "~", piece).translate(_PLAIN) for piece in pieces[::2]
        ]
        text = "".join(pieces)
    text = "\n".join(text.splitlines())
    if "~" not in _code(text) and _MPLUS.search(_code(text)):
        raise InputError(
            "The model is in Mplus syntax, and lavaan's is needed. Write f =~ x1 + x2 + x3 for "
            "f BY x1-x3, y ~ x for y ON x, and x ~~ y for x WITH y."
        )
    strings = [found for found in _STRING.finditer(text) if "~" in found["model"]]
    if not strings:
        return text, []
    if len(strings) > 1:
        raise InputError(f"The text holds {len(strings)} models in quotes. Keep one.")
    found = strings[0]
    before, model = text[: found.start()], found["model"].replace("\\n", "\n")
    if found["prompt"]:
        model = re.sub(r"(?m)(?<=\n)\+", "", model)
    around = _code(before + text[found.end() :]).strip()
    if "~" in _code(before):
        return text, []
    notice = DataWarning(
        f"Only the model between the quotes was read, not the R code {around[:60]!r}. Give its "
        "options, such as groups or growth, as arguments."
    )
    return "\n" * text.count("\n", 0, found.start("model")) + model, [notice] * bool(around)


def _code(text: str) -> str:
    return re.sub(r"[#!].*", "", text)
