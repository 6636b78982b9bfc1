"""``momentlab ma``."""

import argparse
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from momentlab.cli.arguments import add_columns_argument, add_data_arguments, open_table
from momentlab.cli.output import print_result
from momentlab.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from momentlab.core.summary import Summary
    from momentlab.moving_average import MovingAverageResults

# Spelled out here so that --help imports no NumPy. A test compares them with the library's.
METHODS = ("wald", "score", "als", "gzw", "durbin", "hannan-rissanen", "ml")
WEIGHTS = ("efficient", "identity", "opg")
COV_TYPES = ("robust", "nonrobust")

_TITLES = {
    "residuals": "Fitted values and residuals, by row of the file",
    "forecast": "Forecasts with 95% intervals, by periods ahead",
}


def _lags(text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and len(text) < 10):
        raise argparse.ArgumentTypeError("give a whole number, or auto")
    return text if text == "auto" else int(text)


def _steps(text: str) -> int:
    if not (text.isdecimal() and len(text) < 6 and int(text) > 0):
        raise argparse.ArgumentTypeError("give a number of periods, from 1 to 99999")
    return int(text)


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
    add(
        "--cov-type",
        choices=COV_TYPES,
        default="robust",
        help="whether inference allows for changing volatility (default: robust)",
    )
    add(
        "--forecast",
        type=_steps,
        metavar="STEPS",
        help="also print forecasts, with 95%% intervals; as CSV, print only them",
    )
    add(
        "--residuals",
        action="store_true",
        help="also print each row's fitted value and residual; as CSV, print only them",
    )
    add_data_arguments(parser)


@dataclass(frozen=True)
class _WithTables:
    """A fit with its forecasts or residuals. The summary and the frame are those of ``key``."""

    fit: "MovingAverageResults"
    frames: dict[str, "pd.DataFrame"]
    key: str

    def summary(self) -> "Summary":
        from momentlab.core.summary import Summary

        return Summary(_TITLES[self.key], (), self.to_frame())

    def to_frame(self) -> "pd.DataFrame":
        return self.frames[self.key]

    def to_dict(self) -> dict[str, Any]:
        tables = {key: frame.reset_index().to_dict("list") for key, frame in self.frames.items()}
        return self.fit.to_dict() | tables


def _frames(fit: "MovingAverageResults", args: argparse.Namespace) -> dict[str, "pd.DataFrame"]:
    """The tables that were asked for, under their JSON keys."""
    import pandas as pd

    frames = {}
    if args.residuals:
        by_row = pd.concat({"fitted": fit.fittedvalues, "residual": fit.resid}, axis=1)
        frames["residuals"] = by_row.rename_axis("row")
    if args.forecast:
        steps = pd.RangeIndex(1, args.forecast + 1, name="step")
        frames["forecast"] = fit.forecast(args.forecast).set_axis(steps)
    for frame in frames.values():
        if frame.columns.nlevels > 1:
            frame.columns = frame.columns.map(".".join)
    return frames


def run(args: argparse.Namespace) -> None:
    from momentlab.moving_average import MovingAverage

    if args.format == "csv" and args.forecast and args.residuals:
        raise InputError("CSV holds one table. Give --forecast or --residuals, or --format json.")
    table = open_table(args)
    model = MovingAverage(table.time_series(table.choose(args.columns)), args.order)
    names = ("lags", "weight", "paths", "pooled", "seed", "cov_type")
    fit = model.fit(args.method, **{name: getattr(args, name) for name in names})
    frames = _frames(fit, args)
    tables = [_WithTables(fit, frames, key) for key in frames]
    if args.format in ("json", "csv"):
        print_result(tables[0] if tables else fit, args)
        return
    print_result(fit, args)
    for extra in tables:
        print()
        print_result(extra, args)
