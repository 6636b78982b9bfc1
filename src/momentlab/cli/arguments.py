"""The arguments that the commands share."""

import argparse


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE, --format and the reading flags. Call it after adding the command's own flags."""
    parser.add_argument(
        "file",
        metavar="FILE",
        help="the data: CSV, TSV or spaced text, Excel, Stata, Parquet or RDS; - is standard input",
    )
    parser.add_argument(
        "--format",
        choices=("text", "json", "csv", "latex"),
        default="text",
        help="what to print (default: text)",
    )
    group = parser.add_argument_group("reading FILE", "Needed only when a message asks for one.")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook, by name or number")


def add_columns_argument(parser: argparse.ArgumentParser, help: str) -> None:
    """Add an optional --columns. Pass ``args.columns`` to ``Table.choose``."""
    parser.add_argument("--columns", nargs="+", action="extend", metavar="NAME", help=help)
