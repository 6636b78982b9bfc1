"""``momentlab ma``."""

import argparse

from momentlab.cli.arguments import add_columns_argument, add_data_arguments, open_table
from momentlab.cli.output import print_result

# Spelled out here so that --help imports no NumPy. A test compares them with the library's.
METHODS = ("wald", "score", "als", "gzw", "durbin", "hannan-rissanen", "ml")
WEIGHTS = ("efficient", "identity", "opg")


def _lags(text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and len(text) < 10):
        raise argparse.ArgumentTypeError("give a whole number, or auto")
    return text if text == "auto" else int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_columns_argument(
        parser, "the series; several make a vector model (default: the only column of numbers)"
    )
    add = parser.add_argument
    add("--order", type=int, default=1, metavar="Q", help="the moving average's order (default: 1)")
    add("--method", choices=METHODS, default="wald", help="the estimator (default: wald)")
    add(
        "--lags",
        type=_lags,
        default="auto",
        metavar="P",
        help="the auxiliary autoregression's order (default: auto)",
    )
    add(
        "--weight",
        choices=WEIGHTS,
        default="efficient",
        help="the weight matrix of wald, score and als (default: efficient)",
    )
    add(
        "--paths",
        type=int,
        default=20,
        metavar="H",
        help="simulated paths for wald and score (default: 20)",
    )
    add("--pooled", action="store_true", help="simulate one path H times as long instead")
    add("--seed", type=int, default=0, help="seeds the simulated paths (default: 0)")
    add_data_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from momentlab.moving_average import MovingAverage

    table = open_table(args)
    model = MovingAverage(table.time_series(table.choose(args.columns)), args.order)
    options = {name: getattr(args, name) for name in ("lags", "weight", "paths", "pooled", "seed")}
    print_result(model.fit(args.method, **options), args)
