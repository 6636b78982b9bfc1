"""``momentlab gmm``."""

import argparse
import re
from typing import Any

from momentlab.cli.arguments import add_data_arguments
from momentlab.cli.output import print_result
from momentlab.cli.rows import add_kernel_arguments, add_row_arguments, read_bandwidth, read_data
from momentlab.core.advice import option
from momentlab.core.errors import InputError

# Spelled out here so that --help imports no NumPy. A test compares them with the library's.
METHODS = ("gmm", "iterated", "cue", "el", "et", "cr", "onestep", "liml")
COV_TYPES = ("auto", "plain", "classical", "hac", "newey-windmeijer")
_SHARED_OPTIONS = ("bias_correct", "gamma", "starts", "restarts", "cov_type")
# The flags that only one kind of model has, with their defaults.
_STATIC = {"block": "auto", "kernel": None, "bandwidth": None, "prewhite": False}
_STATIC_MODEL = {"rows": "auto", "cluster": None, "weights": None, "absorb": None}
_DYNAMIC = ("system", "collapse", "time_effects")


def _block(text: str) -> Any:
    if text != "auto" and not (text.isdecimal() and len(text) < 10):
        raise argparse.ArgumentTypeError("give a whole number, or auto")
    return text if text == "auto" else int(text)


def _lags(text: str) -> tuple[str, tuple[int, int | None]]:
    if not (found := re.fullmatch(r"(.+?):(\d{1,6})(?::(\d{1,6})?)?", text)):
        raise argparse.ArgumentTypeError(f"{text!r} must read like y:2, or y:2:4 with a last lag")
    return found[1].strip(), (int(found[2]), int(found[3]) if found[3] else None)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--model",
        required=True,
        metavar="FORMULA",
        help="'y ~ x + w | x + z1 + z2': regressors before the bar and all instruments after it, "
        "exogenous regressors included; put a name with spaces in `backticks`",
    )
    add("--weights", metavar="COLUMN", help="the column of weights")
    add("--absorb", metavar="COLUMNS", help="columns of fixed effects, with commas between them")
    group = parser.add_argument_group("estimation")
    add = group.add_argument
    add(
        "--method",
        choices=METHODS,
        default="gmm",
        help="two-step (the default), iterated or continuously updated GMM; empirical likelihood, "
        "exponential tilting or Cressie-Read; onestep for two-stage least squares; or liml",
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
        choices=COV_TYPES,
        default="auto",
        help="plain gives Newey-West or clustered errors with no allowance for a small sample; "
        "classical assumes homoskedastic errors; hac uses a kernel; newey-windmeijer allows "
        "for many instruments, with cue",
    )
    add("--bandwidth", type=read_bandwidth, metavar="B", help="a number, andrews or newey-west")
    add_kernel_arguments(group)
    add = parser.add_argument_group("further tests").add_argument
    add("--endogeneity-test", action="store_true", help="Wu and Hausman's test")
    add("--c-test", action="append", metavar="NAME", help="test an instrument; repeat for several")
    add = parser.add_argument_group("dynamic panels, with --unit and --time").add_argument
    add(
        "--gmm-lags",
        type=_lags,
        action="append",
        metavar="TERM:FIRST[:LAST]",
        help="the lags of a variable's levels that instrument the differences; may be repeated",
    )
    add("--system", action="store_true", help="add the equations in levels")
    add("--collapse", action="store_true", help="one instrument for each lag")
    add("--time-effects", action="store_true", help="a dummy for each period")
    add_row_arguments(parser)
    add_data_arguments(parser)


def _refuse(args: argparse.Namespace, defaults: dict[str, Any], reason: str) -> None:
    for name, default in defaults.items():
        if getattr(args, name) != default:
            raise InputError(f"{option(name)} {reason}.")


def _fit_static(args: argparse.Namespace) -> Any:
    from momentlab.moments import MomentModel

    _refuse(args, dict.fromkeys(_DYNAMIC, False), "is for a dynamic panel. Give --gmm-lags")
    implied = {"auto": None, 1: "independent"}.get(args.block, "series")
    if args.cov_type == "hac" or args.kernel or args.bandwidth or args.prewhite:
        implied = "series"
    elif args.cov_type in ("classical", "newey-windmeijer"):
        implied = "independent"
    data = read_data(args, implied, [args.weights] if args.weights else [], absorb=args.absorb)
    model = MomentModel.from_formula(
        args.model, data.frame, weights=args.weights, absorb=data.absorb or None, **data.keys
    )
    options = {name: getattr(args, name) for name in (*_SHARED_OPTIONS, *_STATIC)}
    return model.fit(args.method, rows=data.rows, **options)


def _fit_dynamic(args: argparse.Namespace) -> Any:
    from momentlab.moments import MomentModel
    from momentlab.sample.formula import Formula

    static = _STATIC | _STATIC_MODEL | {"endogeneity_test": False}
    _refuse(args, static, "does not apply to a dynamic panel. Leave it out")
    if len(lags := dict(args.gmm_lags)) < len(args.gmm_lags):
        raise InputError("--gmm-lags gives a variable twice. Keep one.")
    columns = [name for term in lags for name in Formula.read(f"{term} ~ 1").outcomes]
    model = MomentModel.dynamic_panel(
        args.model,
        read_data(args, "independent", columns).frame,
        unit=args.unit,
        time=args.time,
        gmm_lags=lags,
        **{name: getattr(args, name) for name in _DYNAMIC},
    )
    return model.fit(args.method, **{name: getattr(args, name) for name in _SHARED_OPTIONS})


def run(args: argparse.Namespace) -> None:
    fit, tests = _fit_dynamic(args) if args.gmm_lags else _fit_static(args), {}
    if args.endogeneity_test:
        tests["endogeneity_test"] = fit.endogeneity_test()
    if args.c_test:
        tests["c_test"] = fit.c_test(args.c_test)
    print_result(fit, args, tests)
