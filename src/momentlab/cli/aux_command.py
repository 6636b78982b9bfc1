"""``momentlab aux``. Windows reserves the file name aux.py."""

import argparse
import contextlib
import math
from typing import Any

from momentlab.cli.arguments import add_data_arguments
from momentlab.cli.output import print_result
from momentlab.cli.rows import add_kernel_arguments, add_row_arguments, read_bandwidth, read_data
from momentlab.core.errors import InputError

# Spelled out here so that --help imports no NumPy. A test compares them with the library's.
METHODS = ("el", "et", "eu", "cr", "gmm", "smith", "unweighted")
COV_TYPES = ("auto", "autoregressive", "independent", "cosine", "block", "plain", "hac")
FAMILIES = ("linear", "logit", "poisson", "huber", "quantile")
_FIT_OPTIONS = ("block", "step", "circular", "bandwidth", "gamma", "adjusted", "cov_type")
_KERNEL_OPTIONS = ("kernel", "prewhite")


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.5")


def _fact(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    if not name.strip():
        raise argparse.ArgumentTypeError(f"{text!r} must read COLUMN=VALUE")
    return name.strip(), _number(value)


def _keyed_fact(text: str) -> tuple[str, str, float]:
    name, colon, rest = text.partition(":")
    if not (colon and name.strip() and "=" in rest):
        raise argparse.ArgumentTypeError(f"{text!r} must read like v:0.5=1.2 or region:north=0.3")
    return name.strip(), *_fact(rest)


def _quantile_fact(text: str) -> tuple[str, float, float]:
    name, level, value = _keyed_fact(text)
    return name, _number(level), value


def _pair_fact(text: str) -> tuple[str, str, float]:
    names, value = _fact(text)
    first, comma, second = names.partition(",")
    if not (comma and first.strip() and second.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} must read like u,v=0.002")
    return first.strip(), second.strip(), value


def _lengths(text: str) -> Any:
    """A word is passed on, for the library to check."""
    try:
        numbers = tuple(int(part) for part in text.split(","))
    except ValueError:
        if text.isalpha():
            return text
        raise argparse.ArgumentTypeError("give a whole number, or auto") from None
    return numbers[0] if len(numbers) == 1 else numbers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--model",
        required=True,
        metavar="FORMULA",
        help="'y ~ x', 'y ~ 1' for a mean, or 'y ~ x + w | x + z' with instruments; "
        "put a name with spaces in `backticks`",
    )
    add("--family", choices=FAMILIES, default="linear", help="the model (default: linear)")
    add("--quantile", type=_number, action="append", metavar="Q", help="a level (default: 0.5)")

    facts = parser.add_argument_group("auxiliary information", "Give one or more; each may repeat.")
    for flag, parse, metavar, text in (
        ("--known", _fact, "COLUMN=MEAN", "a known mean"),
        ("--known-quantile", _quantile_fact, "COLUMN:LEVEL=VALUE", "v:0.5=1.2 is a median of 1.2"),
        ("--known-share", _keyed_fact, "COLUMN:CATEGORY=SHARE", "such as region:north=0.3"),
        (
            "--known-se",
            _fact,
            "NAME=SE",
            "the standard error of a known value that comes from another sample: u=0.05, "
            "region:north=0.01, or v:0.5=0.02 for the share below a known quantile",
        ),
        ("--known-cov", _pair_fact, "NAME,NAME=COV", "the covariance of two such values"),
    ):
        facts.add_argument(
            flag, type=parse, action="append", default=[], metavar=metavar, help=text
        )

    add_row_arguments(parser).add_argument(
        "--weights", metavar="COLUMN", help="design weights, which the final weights stay close to"
    )

    add = parser.add_argument_group("estimation").add_argument
    add("--method", choices=METHODS, default="el", help="the weights (default: el)")
    add(
        "--block",
        type=_lengths,
        default="auto",
        metavar="M",
        help="the block length: auto (the default), a number, separate, or two numbers as 8,6; "
        "1 declares the rows independent",
    )
    add("--step", type=int, default=1, metavar="L", help="the distance between blocks (default: 1)")
    add("--circular", action="store_true", help="wrap the blocks around the end")
    add("--bandwidth", type=read_bandwidth, default="auto", metavar="B", help="for gmm, smith, hac")
    add("--gamma", type=_number, metavar="G", help="the Cressie-Read parameter, for cr and smith")
    add("--adjusted", action="store_true", help="adjusted GEL, which always has weights")
    add(
        "--cov-type",
        choices=COV_TYPES,
        default="auto",
        help="the variance estimator (default: the one for the kind of rows)",
    )
    add_kernel_arguments(parser.add_argument_group("kernels"))
    add_data_arguments(parser)


def _nested(facts: list[tuple[Any, ...]], flag: str) -> dict[str, Any]:
    """Facts as the mapping that `known_moments` takes."""
    mapping: dict[str, Any] = {}
    for *keys, last, value in facts:
        inner = mapping.setdefault(keys[0], {}) if keys else mapping
        if last in inner:
            raise InputError(f"{flag} gives {':'.join(map(str, [*keys, last]))} twice. Keep one.")
        inner[last] = value
    return mapping


def _category(text: str, column: Any) -> Any:
    """A typed category as the column holds it: a number, if the column is numeric."""
    try:
        return float(text) if column.dtype.kind == "f" else text
    except ValueError:
        return text


def _moment(typed: str, names: list[str]) -> str:
    """The name of the moment behind a fact that is typed like region:north or v:0.5."""
    column, _, key = typed.partition(":")
    spellings = [typed, f"{column}[{key}]"]
    with contextlib.suppress(ValueError):
        spellings += [f"{column}[{float(key):g}]", f"{column}[q={float(key):g}]"]
    return next((name for name in spellings if name in names), typed)


def _known_cov(args: argparse.Namespace, names: list[str]) -> Any:
    """--known-se and --known-cov as one labelled matrix, or None."""
    import pandas as pd

    errors = _nested([(_moment(name, names), se) for name, se in args.known_se], "--known-se")
    if negative := [name for name, error in errors.items() if error < 0]:
        raise InputError(f"--known-se gives {negative[0]} a negative standard error. Correct it.")
    entries = [(name, name, error**2) for name, error in errors.items()]
    entries += [(*sorted(_moment(name, names) for name in pair), c) for *pair, c in args.known_cov]
    if not entries:
        return None
    given = list(dict.fromkeys(name for entry in entries for name in entry[:2]))
    matrix = pd.DataFrame(0.0, given, given)
    for first, row in _nested(entries, "--known-cov").items():
        for second, value in row.items():
            matrix.loc[first, second] = matrix.loc[second, first] = value
    if bare := [name for name in given if not matrix.loc[name, name] and matrix[name].any()]:
        raise InputError(f"{bare[0]} has a covariance but no error. Give its --known-se too.")
    return matrix


def run(args: argparse.Namespace) -> None:
    from momentlab.auxiliary import AuxiliaryModel, known_moments
    from momentlab.auxiliary.settings import read_fit_settings

    means = _nested(args.known, "--known")
    quantiles = _nested(args.known_quantile, "--known-quantile")
    shares = _nested(args.known_share, "--known-share")
    if not (means or quantiles or shares):
        raise InputError("Give what is known with --known, --known-quantile or --known-share.")
    options = {name: getattr(args, name) for name in (*_FIT_OPTIONS, *_KERNEL_OPTIONS)}
    implied = read_fit_settings(args.method, **options)[0].implied_rows(args.rows)
    weights = [args.weights] if args.weights else []
    kind = "independent" if weights else implied and implied[0]
    data, rows, keys, _ = read_data(args, kind, [*means, *quantiles, *weights], shares)
    shares = {
        name: {_category(text, data[name]): share for text, share in known.items()}
        for name, known in shares.items()
    }
    auxiliary = known_moments(data, means=means, quantiles=quantiles, shares=shares)
    design = keys | {"weights": args.weights or None}
    model = AuxiliaryModel.from_formula(
        args.model, data, auxiliary, family=args.family, q=args.quantile, **design
    )
    known_cov = _known_cov(args, list(auxiliary.columns))
    print_result(model.fit(args.method, rows=rows, known_cov=known_cov, **options), args)
