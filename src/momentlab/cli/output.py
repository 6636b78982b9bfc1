"""Results go to standard output, and everything else to standard error."""

import argparse
import contextlib
import csv
import dataclasses
import io
import json
import math
import re
import sys
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Protocol

from momentlab.core.errors import MomentlabWarning

if TYPE_CHECKING:
    import pandas as pd

    from momentlab.core.summary import Summary

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
# A file's cells are quoted in messages, and must not drive the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Printable(Protocol):
    """What ``print_result`` needs. Every core ``Results`` has it."""

    def summary(self) -> "Summary": ...
    def to_frame(self) -> "pd.DataFrame": ...
    def to_dict(self) -> dict[str, Any]: ...


def _visible(text: str) -> str:
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def tell(message: str) -> None:
    """Write a message to standard error."""
    print(f"momentlab: {_visible(message)}", file=sys.stderr)


@contextlib.contextmanager
def reporting_warnings() -> Iterator[list[str]]:
    """Print each distinct warning once as it is issued, and collect the texts."""
    seen: list[str] = []

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in seen:
            seen.append(str(message))
            tell(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", MomentlabWarning)
        warnings.simplefilter("ignore", FutureWarning)  # meant for programmers
        warnings.showwarning = show
        yield seen


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return "'" + value if _FORMULA.match(value) else value
    return "" if isinstance(value, float) and math.isnan(value) else value


def _print_csv(frame: "pd.DataFrame") -> None:
    header = [*(name or "" for name in frame.index.names), *frame.columns]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for row in [header, *frame.reset_index(allow_duplicates=True).itertuples(index=False)]:
        writer.writerow(map(_csv_cell, row))


def print_result(
    result: Printable, args: argparse.Namespace, tests: dict[str, Any] | None = None
) -> None:
    """Print a result in the chosen --format, with the warnings issued since the command began.

    Further ``tests`` join the summary and the JSON under their keys.
    """
    from momentlab.core.results import plain

    tests = tests or {}
    if args.format != "text" and isinstance(sys.stdout, io.TextIOWrapper):
        # Programs read these, so a name must not depend on the terminal's code page.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    if args.format == "json":
        content = result.to_dict() | plain(tests)
        content["warnings"] = list(dict.fromkeys([*args.warnings, *content.get("warnings", ())]))
        print(json.dumps(content, indent=2, allow_nan=False))
    elif args.format == "csv":
        _print_csv(result.to_frame())
    else:
        summary = result.summary()
        facts = ((key.replace("_", " ").capitalize(), test) for key, test in tests.items())
        summary = dataclasses.replace(summary, facts=(*summary.facts, *facts))
        print(_visible(summary.as_latex() if args.format == "latex" else summary.as_text()))
