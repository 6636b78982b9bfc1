"""A figure for each finding."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from momentlab.studies.reporting.figure import Figure
from momentlab.studies.reporting.findings import agreement, bias, gmm, rules, unit_root


def figures(results: Path, edges: Sequence[Sequence[str]] = ()) -> Iterator[Figure]:
    """The findings in the report's order, then the graph of the rules that ``edges`` join."""
    for finding in (agreement, gmm, unit_root, bias):
        yield finding.figure(results)
    if edges:
        yield rules.figure(edges)
