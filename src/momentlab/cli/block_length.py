"""``momentlab block-length``."""

import argparse

from momentlab.cli.arguments import add_columns_argument, add_data_arguments, open_table
from momentlab.cli.output import print_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_columns_argument(parser, "the series (default: the file's only column of numbers)")
    parser.add_argument(
        "--backend",
        choices=("auto", "np", "native", "arch"),
        default="auto",
        help="R's np package, momentlab's own code, or the arch package "
        "(default: auto, which is np where it is installed and native elsewhere)",
    )
    add_data_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from momentlab.inference.block_length import block_length

    table = open_table(args)
    frame = table.time_series(table.choose(args.columns))
    print_result(block_length(frame, backend=args.backend), args)
