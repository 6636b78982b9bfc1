"""What the commands that fit a formula share: the flags that say what the rows are, and reading."""

import argparse
import contextlib
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, NamedTuple

from momentlab.cli.arguments import open_table

if TYPE_CHECKING:
    import pandas as pd


class Data(NamedTuple):
    """A file's columns on all its rows, and what to tell a model of them.

    ``rows`` is that option, ``keys`` has ``unit``, ``time`` and ``cluster``, and ``absorb`` names
    columns.
    """

    frame: "pd.DataFrame"
    rows: Any
    keys: dict[str, Any]
    absorb: list[str]


def read_bandwidth(text: str) -> Any:
    """A number, or a word for the library to check."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text


def add_kernel_arguments(group: argparse._ArgumentGroup) -> None:
    """Add --kernel and --prewhite."""
    add = group.add_argument
    add("--kernel", choices=("bartlett", "parzen", "qs"), help="for hac (default: bartlett)")
    add("--prewhite", action="store_true", help="prewhiten by a VAR(1), for hac")


def add_row_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add --rows, --time, --unit and --cluster, in a group that a command may add to."""
    group = parser.add_argument_group(
        "what the rows are", "By default a series if the file has dates, and else independent."
    )
    add = group.add_argument
    add("--rows", choices=("auto", "independent", "series"), default="auto", help="declare them")
    add("--time", metavar="COLUMN", help="the column that dates a series, or with --unit a panel")
    add("--unit", metavar="COLUMN", help="the column of a panel's units, such as firms")
    add("--cluster", metavar="COLUMN", help="the column of independent clusters, or two as a,b")
    return group


def read_data(
    args: argparse.Namespace,
    implied: str | None,
    numbers: Collection[str] = (),
    others: Collection[str] = (),
    absorb: str | None = None,
) -> Data:
    """The columns of --model and of the flags above, and further ``numbers`` and ``others``.

    No row is dropped here, so that lags are taken as they are in Python. ``implied`` is the kind of
    rows that the command's own flags presuppose.
    """
    from momentlab.sample.formula import Formula

    formula = Formula.read(args.model)
    numeric = [*formula.outcomes, *numbers]
    variables = [*formula.outcomes, *formula.regressors, *numbers, *others]
    table = open_table(args)
    ways, effects = (table.choose([text]) if text else [] for text in (args.cluster, absorb))
    keys = [*ways, *(name for name in (args.unit, args.time) if name is not None)]
    declared = implied if args.rows == "auto" else args.rows
    series = False if keys or declared == "independent" else declared == "series" or None
    frame, consecutive = table.whole(
        list(dict.fromkeys([*variables, *keys, *effects])),
        allow_text=set(variables) - set(numeric),
        labels={*keys, *effects} - set(variables),
        time=None if args.time in variables else args.time,
        series=series,
        dated=series is not False or (formula.has_lags and args.time is None),
    )
    described = {"unit": args.unit, "time": args.time, "cluster": ways or None}
    return Data(frame, "series" if consecutive else args.rows, described, effects)
