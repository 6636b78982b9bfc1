"""``momentlab describe``."""

import argparse

from momentlab.cli.arguments import add_columns_argument, add_data_arguments, open_table
from momentlab.cli.output import print_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_columns_argument(parser, "the columns to show (default: all)")
    add_data_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from momentlab.files.description import describe

    table = open_table(args)
    print_result(describe(table, table.choose(args.columns) if args.columns else None), args)
