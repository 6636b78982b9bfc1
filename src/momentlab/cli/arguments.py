"""The arguments that the commands share."""

import argparse
import dataclasses
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from momentlab.files.table import Table


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE, --format and the reading flags. Call it after adding the command's own flags."""
    file = parser.add_argument(
        "file",
        metavar="FILE",
        help="the data: text such as CSV, Excel, Stata, SPSS, SAS, Parquet, RDS or RData; "
        "- is standard input",
    )
    file.required = False  # until settle_file has looked among the columns
    parser.add_argument(
        "--format",
        choices=("text", "json", "csv", "latex"),
        default="text",
        help="what to print (default: text)",
    )
    _add_reading_flags(parser)


def _add_reading_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading FILE",
        "Needed only when a message asks. 'momentlab describe FILE' shows what is read.",
    )
    add = group.add_argument
    add(
        "--sheet",
        metavar="NAME",
        help="the sheet, R object or file in a ZIP archive, by name or number",
    )
    add("--encoding", metavar="NAME", help="the code page, such as cp1250")
    add(
        "--separator",
        metavar="SEP",
        help="comma, semicolon, tab, space, another character, or none for a single column",
    )
    add("--decimal", metavar="{point,comma}", help="the decimal mark")
    add(
        "--header-row",
        type=int,
        metavar="N",
        help="the row with the names, or 0 if there is none",
    )
    add("--first-row", type=int, metavar="N", help="the first row of data")
    add("--last-row", type=int, metavar="N", help="the last row of data")
    add(
        "--missing",
        action="append",
        default=[],
        metavar="CODE",
        help="one more mark of a missing value, such as -999; may be repeated",
    )
    add(
        "--no-default-missing",
        dest="default_missing",
        action="store_false",
        help="only empty cells and --missing are missing, and not NA or the like",
    )
    add(
        "--text",
        action="append",
        default=[],
        metavar="COLUMN",
        help="a column of labels, even if they look like numbers or dates; may be repeated",
    )
    add(
        "--skip-missing",
        action="store_true",
        help="take the complete rows of a series as consecutive, as with market holidays",
    )
    add("--skip-blank-rows", action="store_true", help="blank rows are not gaps in a series")
    add("--date-order", choices=("dmy", "mdy"), help="whether 01/02/2024 starts with the day")


def open_table(args: argparse.Namespace) -> "Table":
    """Open FILE, with the flags of ``add_data_arguments``."""
    from momentlab.files.options import Options
    from momentlab.files.table import open_file

    flags = {field.name: getattr(args, field.name) for field in dataclasses.fields(Options)}
    return open_file(args.file, Options.checked(**flags))


def settle_file(args: argparse.Namespace) -> None:
    """In ``--columns x data.csv`` argparse takes FILE for one more column."""
    if getattr(args, "file", "") is None:
        if len(getattr(args, "columns", None) or ()) < 2:
            args.parser.error("the following arguments are required: FILE")
        args.file = args.columns.pop()


def add_columns_argument(parser: argparse.ArgumentParser, help: str) -> None:
    """Add an optional --columns. Pass ``args.columns`` to ``Table.choose``."""
    parser.add_argument("--columns", nargs="+", action="extend", metavar="NAME", help=help)
