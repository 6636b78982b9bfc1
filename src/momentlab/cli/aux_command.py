"""``momentlab aux``. Windows reserves the file name aux.py."""

import argparse
import math
from typing import Any

from momentlab.cli.arguments import add_data_arguments, open_table
from momentlab.cli.output import print_result
from momentlab.core.errors import InputError

# Spelled out here so that --help imports no NumPy. A test compares them with the library's.
METHODS = ("el", "et", "eu", "cr", "gmm", "smith", "unweighted")
FAMILIES = ("linear", "logit", "poisson", "huber", "quantile")
_FIT_OPTIONS = ("block", "step", "circular", "bandwidth", "gamma", "adjusted", "cov_type")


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
    ):
        facts.add_argument(
            flag, type=parse, action="append", default=[], metavar=metavar, help=text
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
    add("--bandwidth", type=_lengths, default="auto", metavar="B", help="for gmm and smith")
    add("--gamma", type=_number, metavar="G", help="the Cressie-Read parameter, for cr and smith")
    add("--adjusted", action="store_true", help="adjusted GEL, which always has weights")
    add(
        "--cov-type",
        choices=("auto", "cosine", "block"),
        default="auto",
        help="the variance estimator (default: cosine, or block for independent rows)",
    )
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


def run(args: argparse.Namespace) -> None:
    from momentlab.auxiliary import AuxiliaryModel, known_moments
    from momentlab.auxiliary.formula import variables

    means = _nested(args.known, "--known")
    quantiles = _nested(args.known_quantile, "--known-quantile")
    shares = _nested(args.known_share, "--known-share")
    if not (means or quantiles or shares):
        raise InputError("Give what is known with --known, --known-quantile or --known-share.")
    outcomes, regressors = variables(args.model)
    numeric = [*outcomes, *means, *quantiles]
    names = list(dict.fromkeys([*outcomes, *regressors, *numeric, *shares]))

    table = open_table(args)
    read = table.cross_section if args.block == 1 or args.bandwidth == 0 else table.time_series
    data = read(names, allow_text=set(names) - set(numeric))
    shares = {
        name: {_category(text, data[name]): share for text, share in known.items()}
        for name, known in shares.items()
    }
    auxiliary = known_moments(data, means=means, quantiles=quantiles, shares=shares)
    model = AuxiliaryModel.from_formula(
        args.model, data, auxiliary, family=args.family, q=args.quantile
    )
    print_result(
        model.fit(args.method, **{name: getattr(args, name) for name in _FIT_OPTIONS}), args
    )
