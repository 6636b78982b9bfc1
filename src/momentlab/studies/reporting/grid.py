"""A table as it is laid out on a page, and as a notebook shows it."""

import html
from typing import NamedTuple

from momentlab.studies.reporting.verdicts import DIFFERS

_SHORT_LABEL = 20


class Entry(NamedTuple):
    """One place in a laid-out table. ``printed`` is the paper's number, if it has one."""

    text: str = ""
    mc_se: str = ""
    printed: str = ""
    verdict: str = ""


class Grid(NamedTuple):
    """Header rows of (label, span), and body rows whose first ``stubs`` entries are labels."""

    header: list[list[tuple[str, int]]]
    body: list[list[Entry]]
    stubs: int


def marked(entry: Entry) -> str:
    """The entry's text, with a dagger if it differs from print."""
    return entry.text + ("†" if entry.verdict == DIFFERS else "")


def as_html(grid: Grid, caption: str, note: str) -> str:
    """Each reproduced number over print and its standard error, with disagreements shaded."""

    def stub(entry: Entry) -> str:
        wrap = ";white-space:nowrap" if len(entry.text) <= _SHORT_LABEL else ""
        return f'<th style="text-align:left{wrap}">{html.escape(entry.text)}</th>'

    def cell(entry: Entry) -> str:
        text = html.escape(marked(entry))
        if entry.printed:
            text += f' <i style="color:#0b5394">{entry.printed}</i>'
        if entry.mc_se:
            text += f'<br><small style="color:#666">({entry.mc_se})</small>'
        shade = (
            "background:#ffe0b2;color:#000;font-weight:bold;" if entry.verdict == DIFFERS else ""
        )
        # The narrowest width puts print under our number, so that a wide table fits a laptop.
        width = "width:1px" if entry.printed else "white-space:nowrap"
        return f'<td style="{shade}{width}" title="{entry.verdict}">{text}</td>'

    lines = [f"<p><b>{html.escape(caption)}</b></p>", "<table><thead>"]
    for labels in grid.header:
        heads = []
        for position, (label, span) in enumerate(labels):
            side = "left" if position < grid.stubs else "center" if span > 1 else "right"
            heads.append(
                f'<th colspan="{span}" style="text-align:{side}">{html.escape(label)}</th>'
            )
        lines.append(f"<tr>{''.join(heads)}</tr>")
    lines.append("</thead><tbody>")
    for row in grid.body:
        parts = [*map(stub, row[: grid.stubs]), *map(cell, row[grid.stubs :])]
        lines.append(f"<tr>{''.join(parts)}</tr>")
    entries = [entry for row in grid.body for entry in row]
    notes = [
        "The printed number is in blue italics." if any(e.printed for e in entries) else "",
        "Monte Carlo standard errors are in parentheses." if any(e.mc_se for e in entries) else "",
        note,
    ]
    lines += ["</tbody></table>", f"<p><small>{html.escape(' '.join(notes).strip())}</small></p>"]
    return "\n".join(lines)
