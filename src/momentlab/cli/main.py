"""The ``momentlab`` program: picks the command, and turns failures into exit codes."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from momentlab import __version__
from momentlab.cli.arguments import settle_file
from momentlab.cli.output import reporting_warnings, tell
from momentlab.core.advice import naming_flags
from momentlab.core.errors import InputError, MomentlabError

# Each command's module and its line in --help. Only the chosen module is imported.
COMMANDS = {
    "describe": ("describe", "show how a data file is read: its header, rows, dates and columns"),
    "block-length": ("block_length", "choose block lengths for time series (Politis-White)"),
    "aux": ("aux_command", "estimate a model with the help of known means, quantiles or shares"),
    "ma": ("ma", "estimate a moving-average model"),
    "cov": ("cov", "estimate a covariance-structure model written in lavaan's syntax"),
    "gmm": ("gmm", "estimate an instrumental-variables model by GMM or empirical likelihood"),
    "reproduce": ("reproduce", "lay out the replication workflow in a folder and run it"),
}

USER_ERROR = 2
# As a shell reports a process ended by SIGINT or SIGPIPE.
INTERRUPTED = 130
CLOSED_PIPE = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.rstrip('.')}. See '{self.prog} --help'.")


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    # No abbreviations: a flag added later would break the scripts that use them.
    parser = _Parser(
        prog="momentlab",
        description="Small-sample moment estimators for your own data files.",
        epilog="'momentlab COMMAND --help' lists a command's options.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"momentlab {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (module_name, line) in COMMANDS.items():
        command = commands.add_parser(
            name, help=line, description=f"{line[0].upper()}{line[1:]}.", allow_abbrev=False
        )
        if argv and argv[0] == name:
            module = importlib.import_module(f"momentlab.cli.{module_name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run, parser=command)
    return parser


def _run(argv: Sequence[str]) -> int:
    parser = _parser(argv)
    try:
        args, unknown = parser.parse_known_args(argv)
    except SystemExit:  # --help and --version
        return 0
    if unknown:
        getattr(args, "parser", parser).error(f"unrecognized arguments: {' '.join(unknown)}")
    settle_file(args)
    with naming_flags(), reporting_warnings() as args.warnings:
        try:
            return args.run(args) or 0
        except Exception as error:
            # Compiled code and imports wrap Ctrl-C in errors of their own.
            cause: BaseException | None = error
            while cause := cause and cause.__context__:
                if isinstance(cause, KeyboardInterrupt):
                    raise cause from None
            raise


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code: 0, or what the command's ``run`` returns."""
    # Arrow's own allocator keeps what is freed, which adds to the peak on a large file.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may hold letters that the terminal's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = _run(sys.argv[1:] if argv is None else list(argv))
        sys.stdout.flush()
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes again on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except MomentlabError as error:
        tell(f"error: {error}")
        return USER_ERROR
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        tell(
            f"error: {where}{error.strerror or error}. Check the path, permissions and free space."
        )
        return USER_ERROR
    except MemoryError:
        tell("error: Out of memory. Use fewer rows or columns, or a smaller model.")
        return USER_ERROR
    return code
