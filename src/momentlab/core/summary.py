"""The printable summary of a fit."""

import html
import math
import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

from momentlab.core.markup import latex_escape


def format_number(value: Any) -> str:
    """Four decimals for ordinary magnitudes, else scientific notation."""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "n/a"
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e7 else f"{value:.3e}"


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """A title, labelled facts, a table and notes, as text, HTML or LaTeX."""

    title: str
    facts: tuple[tuple[str, Any], ...]
    table: pd.DataFrame
    notes: tuple[str, ...] = ()

    def _facts(self) -> list[list[str]]:
        return [[label, format_number(value)] for label, value in self.facts]

    def _rows(self) -> list[list[str]]:
        def cell(column: Any, value: Any) -> str:
            if column == "pvalue" and value < 1e-3:
                return "<0.001"
            return format_number(value)

        columns = self.table.columns
        body = [[str(name), *map(cell, columns, row)] for name, *row in self.table.itertuples()]
        return [["", *map(str, columns)], *body]

    def as_text(self) -> str:
        """Plain text with aligned columns."""
        rows, facts = self._rows(), self._facts()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        header, *body = (
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        )
        width = max(len(header), len(self.title))
        pad = max((len(label) for label, _ in facts), default=0) + 1
        lines = [self.title, "=" * width]
        lines += [f"{label + ':':<{pad}}  {value}" for label, value in facts]
        lines += ["-" * width] if facts else []
        lines += [header, *body, "=" * width]
        lines += [
            textwrap.fill(note, max(width, 79), break_on_hyphens=False) for note in self.notes
        ]
        return "\n".join(lines)

    def as_html(self) -> str:
        """An HTML fragment."""

        def row(cells: list[str], tag: str = "td") -> str:
            rest = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells[1:])
            return f"<tr><th>{html.escape(cells[0])}</th>{rest}</tr>"

        header, *body = self._rows()
        lines = [f"<table><caption>{html.escape(self.title)}</caption>"]
        lines += [*map(row, self._facts()), "</table>"]
        lines += ["<table>", row(header, "th"), *map(row, body), "</table>"]
        lines += [f"<p>{html.escape(note)}</p>" for note in self.notes]
        return "\n".join(lines)

    def as_latex(self) -> str:
        """A LaTeX table. It needs the booktabs package."""

        def row(cells: list[str]) -> str:
            return " & ".join(map(latex_escape, cells)) + r" \\"

        header, *body = self._rows()
        lines = [r"\begin{table}", r"\centering", rf"\caption{{{latex_escape(self.title)}}}"]
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}", r"\toprule", row(header)]
        lines += [r"\midrule", *map(row, body), r"\bottomrule", r"\end{tabular}"]
        lines += [r"\par\medskip\begin{minipage}{0.9\linewidth}\footnotesize"]
        remarks = [f"{label}: {value}" for label, value in self._facts()] + list(self.notes)
        lines += [latex_escape(remark) + r"\par" for remark in remarks]
        return "\n".join([*lines, r"\end{minipage}", r"\end{table}"])

    __str__ = __repr__ = as_text
    _repr_html_ = as_html
