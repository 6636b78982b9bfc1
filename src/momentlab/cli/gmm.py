"""``momentlab gmm``."""

import argparse
from typing import Any

from momentlab.cli.arguments import add_data_arguments
from momentlab.cli.output import print_result
from momentlab.cli.rows import add_row_arguments, read_data

# Spelled out here so that --help imports no NumPy. A test compares them with the library's.
METHODS = ("gmm", "iterated", "cue", "el", "et", "cr", "onestep")
_FIT_OPTIONS = ("block", "bias_correct", "gamma", "starts", "restarts", "cov_type")


def _block(text: str) -> Any:
    if text != "auto" and not (text.isdecimal() and len(text) < 10):
        raise argparse.ArgumentTypeError("give a whole number, or auto")
    return text if text == "auto" else int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--model",
        required=True,
        metavar="FORMULA",
        help="'y ~ x + w | x + z1 + z2': regressors before the bar and all instruments after it, "
        "exogenous regressors included; put a name with spaces in `backticks`",
    )
    add = parser.add_argument_group("estimation").add_argument
    add(
        "--method",
        choices=METHODS,
        default="gmm",
        help="two-step (the default), iterated or continuously updated GMM; empirical likelihood, "
        "exponential tilting or Cressie-Read; or onestep for two-stage least squares",
    )
    add(
        "--block",
        type=_block,
        default="auto",
        metavar="M",
        help="the block length of a time series, or auto (the default); "
        "1 declares the rows independent",
    )
    add("--bias-correct", action="store_true", help="subtract the second-order bias")
    add("--gamma", type=float, metavar="G", help="the Cressie-Read parameter, for cr")
    add("--starts", type=int, metavar="N", help="search from N points, for cue, el, et and cr")
    add("--restarts", type=int, default=8, metavar="N", help="more if that fails (default: 8)")
    add(
        "--cov-type",
        choices=("auto", "plain"),
        default="auto",
        help="plain gives Newey-West or clustered errors with no allowance for a small sample",
    )
    add_row_arguments(parser)
    add_data_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from momentlab.moments import MomentModel

    implied = {"auto": None, 1: "independent"}.get(args.block, "series")
    data, rows = read_data(args, implied)
    model = MomentModel.from_formula(
        args.model, data, unit=args.unit, time=args.time, cluster=args.cluster
    )
    options = {name: getattr(args, name) for name in _FIT_OPTIONS}
    print_result(model.fit(args.method, rows=rows, **options), args)
