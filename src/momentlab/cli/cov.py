"""``momentlab cov``."""

import argparse
import os
import unicodedata
from typing import TYPE_CHECKING

from momentlab.cli.arguments import add_columns_argument, add_data_arguments, open_table
from momentlab.cli.output import print_result
from momentlab.core.errors import InputError

if TYPE_CHECKING:
    from momentlab.covariance.structure import Structure

_PANELS = ("random-effects", "permanent-transitory")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--model",
        required=True,
        metavar="FILE_OR_TEXT",
        help="lavaan syntax, such as 'f =~ x1 + x2 + x3; y ~ f', or a file that holds it; "
        f"or, for a panel with a column per period, {' or '.join(_PANELS)}",
    )
    add(
        "--method",
        choices=("qmle", "gmm", "el", "ewmd"),
        default="qmle",
        help="Gaussian quasi-likelihood, optimal GMM, empirical likelihood or equally weighted "
        "minimum distance (default: qmle)",
    )
    add("--bias-correct", action="store_true", help="subtract the bias of order 1/N")
    add(
        "--cov-type",
        choices=("normal", "sandwich"),
        help="the standard errors (default: normal for qmle, else sandwich)",
    )
    add_columns_argument(parser, "a panel's columns, in time order")
    add("--ar", type=int, default=0, metavar="P", help="AR order of the transitory component")
    add("--ma", type=int, default=0, metavar="Q", help="MA order of the transitory component")
    add("--random-walk", action="store_true", help="the permanent component accumulates shocks")
    add_data_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from momentlab.covariance import CovarianceModel
    from momentlab.covariance.data import check_factor_names

    _check_panel_flags(args)
    if args.model in _PANELS:
        table = open_table(args)
        names = table.choose(args.columns)
        structure = _panel(args, len(names))
    else:
        structure = _syntax(args.model, args.encoding)
        table, names = open_table(args), list(structure.variables or ())
        check_factor_names(structure, table.names)
    model = CovarianceModel(structure, table.cross_section(names))
    print_result(
        model.fit(args.method, cov_type=args.cov_type, bias_correct=args.bias_correct), args
    )


def _check_panel_flags(args: argparse.Namespace) -> None:
    dynamic = args.ar or args.ma or args.random_walk
    if dynamic and args.model != "permanent-transitory":
        raise InputError("--ar, --ma and --random-walk need --model permanent-transitory.")
    if args.model == "permanent-transitory" and not dynamic:
        raise InputError("Say how the components move: give --ar, --ma or --random-walk.")
    if args.model in _PANELS and not args.columns:
        raise InputError(f"--model {args.model} needs --columns: one for each period, in order.")
    if args.model not in _PANELS and args.columns:
        raise InputError("The model's syntax names its own columns. Leave out --columns.")


def _panel(args: argparse.Namespace, periods: int) -> "Structure":
    from momentlab.covariance import PermanentTransitory

    if periods < 2:
        raise InputError("A panel needs two periods or more. Give a column for each to --columns.")
    return PermanentTransitory(periods, ar=args.ar, ma=args.ma, random_walk=args.random_walk)


def _syntax(model: str, encoding: str | None) -> "Structure":
    """Every formula has a tilde, so text without one can only be meant as a file's name."""
    from momentlab.covariance.paths import PathStructure
    from momentlab.files.decoding import read_text

    # Unlike Path.exists, this takes text that is too long to be a name.
    if os.path.exists(model):  # noqa: PTH110
        model = read_text(model, encoding)
    elif "~" not in model or model.startswith("~"):
        raise InputError(
            f"--model {model[:70]!r} is not a file, a formula with =~, ~ or ~~, or one of "
            f"{' and '.join(_PANELS)}. Check the file's name, or put the formula in quotes."
        )
    return PathStructure(unicodedata.normalize("NFC", model))
