"""A table as CSV, LaTeX, Markdown and HTML."""

import csv
import io
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

from momentlab.core.markup import latex_escape
from momentlab.studies.machinery.files import write_text
from momentlab.studies.reporting.grid import Entry, Grid, marked
from momentlab.studies.reporting.table import Table
from momentlab.studies.reporting.verdicts import DIFFERS

_SYMBOLS = str.maketrans(
    {
        symbol: f"${command}$"
        for symbol, command in {
            "α": r"\alpha",
            "β": r"\beta",
            "γ": r"\gamma",
            "η": r"\eta",
            "θ": r"\theta",
            "Θ": r"\Theta",
            "λ": r"\lambda",
            "ν": r"\nu",
            "ρ": r"\rho",
            "σ": r"\sigma",
            "Σ": r"\Sigma",
            "Ω": r"\Omega",
            "×": r"\times",
            "≤": r"\le",
            "≥": r"\ge",
            "±": r"\pm",
            "−": "-",
            "²": "^2",
            "†": r"^\dagger",
        }.items()
    }
)
_PAGE_ROWS = 60
_NUMBER = re.compile(r"-?[\d.]+")


def _flat_header(grid: Grid) -> list[str]:
    levels = [[label for label, span in row for _ in range(span)] for row in grid.header]
    return [" ".join(filter(None, labels)) for labels in zip(*levels, strict=True)]


def as_wide_csv(table: Table) -> str:
    """The laid-out table, rounded, with every row label filled in."""
    grid, out = table.grid(whole=True), io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(_flat_header(grid))
    labels = [""] * grid.stubs
    for row in grid.body:
        texts = [entry.text for entry in row]
        first = next((i for i in range(grid.stubs) if texts[i]), grid.stubs)
        labels[first:] = texts[first : grid.stubs]
        writer.writerow(labels + texts[grid.stubs :])
    return out.getvalue()


def as_markdown(table: Table) -> str:
    """A pipe table under its caption."""
    grid = table.grid()
    header = _flat_header(grid)
    rule = [":--"] * grid.stubs + ["--:"] * (len(header) - grid.stubs)
    rows = [header, rule, *([marked(entry) for entry in row] for row in grid.body)]
    escaped = ([re.sub(r"([|~*_<])", r"\\\1", text) for text in row] for row in rows)
    lines = ["| " + " | ".join(row) + " |" for row in escaped]
    return "\n".join([f"**{table.caption}**", "", *lines, "", table.full_note]).rstrip() + "\n"


def as_latex(table: Table) -> str:
    """A booktabs table, or several if it is longer than a page. It needs graphicx too."""
    grid, starts = table.grid(), [0]
    groups = [i for i, row in enumerate(grid.body) if i and row[0].text]
    for start, stop in pairwise([*groups, len(grid.body)]):
        if stop - starts[-1] > _PAGE_ROWS:
            starts.append(start)
    pages = pairwise([*starts, len(grid.body)])
    return "".join(_latex_page(table, grid._replace(body=grid.body[a:b]), a > 0) for a, b in pages)


def _latex_page(table: Table, grid: Grid, continued: bool) -> str:
    def tex(text: str) -> str:
        return latex_escape(text).translate(_SYMBOLS)

    def cell(entry: Entry) -> str:
        text = f"${entry.text}$" if _NUMBER.fullmatch(entry.text) else tex(entry.text)
        return text + (r"\rlap{$^\dagger$}" if entry.verdict == DIFFERS else "")

    caption = tex(table.caption) + (" (continued)" if continued else "")
    columns = "l" * grid.stubs + "r" * (len(grid.body[0]) - grid.stubs)
    lines = [r"\begin{table}", r"\centering\footnotesize", rf"\caption{{{caption}}}"]
    lines += [] if continued else [rf"\label{{tab:{table.name}}}"]
    lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
    lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    for row in grid.header:
        labels, rules, position = [], "", 1
        for label, span in row:
            wide = span > 1
            labels.append(rf"\multicolumn{{{span}}}{{c}}{{{tex(label)}}}" if wide else tex(label))
            rules += rf"\cmidrule(lr){{{position}-{position + span - 1}}}" if wide else ""
            position += span
        lines.append(" & ".join(labels) + r" \\" + rules)
    lines += [r"\midrule", *(" & ".join(map(cell, row)) + r" \\" for row in grid.body)]
    lines += [r"\bottomrule", r"\end{tabular}}"]
    if table.full_note:
        lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{{tex(table.full_note)}}}")
    return "\n".join([*lines, r"\end{table}", ""])


def write_table(table: Table, folder: Path) -> dict[str, Any]:
    """Write the four files of a table, and return its entry for the catalogue."""
    write_text(folder / f"{table.name}.csv", table.cells.to_csv(index=False, lineterminator="\n"))
    write_text(folder / f"{table.name}.wide.csv", as_wide_csv(table))
    write_text(folder / f"{table.name}.tex", as_latex(table))
    write_text(folder / f"{table.name}.md", as_markdown(table))
    described = {"name": table.name, "caption": table.caption, "note": table.full_note}
    return described | table.grid()._asdict()
