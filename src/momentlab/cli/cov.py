"""``momentlab cov``."""

import argparse
import os
import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from momentlab.cli.arguments import add_columns_argument, add_data_arguments, open_table
from momentlab.cli.output import print_result
from momentlab.core.errors import DataWarning, InputError, announce

if TYPE_CHECKING:
    import pandas as pd

    from momentlab.core.summary import Summary
    from momentlab.covariance import CovarianceResults, PermanentTransitory
    from momentlab.files.table import Table

_PANELS = ("random-effects", "permanent-transitory")
_PICTURES = (".png", ".pdf", ".svg")
_SPREAD = re.compile(r"\W*(s\W*d|(std?|standard)[\W_]*(dev\w*)?)s?\W*", re.IGNORECASE)
# Flags that CovarianceModel takes under the same name.
_KEYWORDS = "fiml group meanstructure growth std_lv orthogonal fixed_x unit time nobs std_ov"
# What --show can print in place of the estimates.
_TABLES = {
    "standardized": "standardized_solution",
    "modification-indices": "modification_indices",
    "residuals": "residuals",
    "reliability": "reliability",
    "scores": "factor_scores",
    "score-weights": "factor_score_weights",
    "score-tests": "score_tests",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--model",
        required=True,
        metavar="FILE_OR_TEXT",
        help="lavaan syntax, such as 'f =~ x1 + x2 + x3; y ~ f', or a file that holds it; "
        f"or, for a panel, {' or '.join(_PANELS)}",
    )
    add(
        "--method",
        choices=("qmle", "gmm", "el", "ewmd"),
        default="qmle",
        help="Gaussian quasi-likelihood, optimal GMM, empirical likelihood or equally weighted "
        "minimum distance (default: qmle)",
    )
    add("--bias-correct", action="store_true", help="subtract the bias of order 1/N")
    add(
        "--cov-type",
        choices=("normal", "sandwich", "mlm", "mlr", "bootstrap"),
        help="the standard errors (default: normal for qmle, else sandwich)",
    )
    add("--bootstrap", type=int, metavar="DRAWS", help="errors and intervals by the bootstrap")
    add(
        "--interval",
        choices=("percentile", "bc"),
        default="percentile",
        help="the bootstrap's intervals: plain or bias-corrected percentiles (default: percentile)",
    )
    add("--bollen-stine", type=int, metavar="DRAWS", help="bootstrap the test of fit")
    add("--seed", type=int, help="of the bootstrap (default: 0)")
    add(
        "--fiml",
        action=argparse.BooleanOptionalAction,
        help="keep incomplete rows, by full-information likelihood (default: only in panels)",
    )
    add("--nobs", type=int, metavar="N", help="FILE is the covariance matrix of N observations")
    add("--group", metavar="COL", help="fit each group of this column with its own parameters")
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add(
        "--group-equal", metavar="KIND", help="except these, such as loadings intercepts", **several
    )
    add("--group-partial", metavar="NAME", help="exceptions to that, such as 'x3~1'", **several)
    _add_syntax_flags(parser.add_argument_group("models in lavaan's syntax").add_argument)
    _add_panel_flags(parser)
    add_data_arguments(parser)


def _add_syntax_flags(add: Any) -> None:
    add("--meanstructure", action="store_true", help="estimate intercepts")
    add("--growth", action="store_true", help="a growth curve: means of the factors, no intercepts")
    add("--std-lv", action="store_true", help="factors have variance 1, not a first loading of 1")
    add("--orthogonal", action="store_true", help="factors are uncorrelated")
    add(
        "--fixed-x",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="condition on the observed predictors (default), or estimate their moments",
    )
    add(
        "--auto",
        nargs="*",
        metavar="KIND",
        help="add only these unasked: fix.first fix.single var cov.lv.x cov.y int.ov.free",
    )
    add("--no-auto", dest="auto", action="store_false", default=None, help="add none, as lavaan()")
    add("--std-ov", action="store_true", help="standardize the variables, but for the predictors")
    add("--standardized", action="store_true", help="add standardized estimates and R-squared")
    add("--fit-measures", action="store_true", help="add every measure of fit")
    add("--show", choices=_TABLES, help="print this table in place of the estimates")
    add("--diagram", metavar="OUT", help="write the path diagram: .png, .pdf, .svg or .dot")


def _add_panel_flags(parser: argparse.ArgumentParser) -> None:
    add_columns_argument(parser, "a wide panel's columns in time order, or a long panel's values")
    add = parser.add_argument_group("panels").add_argument
    add("--unit", metavar="ID", help="the column of units in a long panel")
    add("--time", metavar="YEAR", help="the column of times in a long panel")
    add("--times", type=_times, metavar="T,T,...", help="each period's time (default: by its name)")
    add("--ar", type=int, default=0, metavar="P", help="AR order of the transitory component")
    add("--ma", type=int, default=0, metavar="Q", help="MA order of the transitory component")
    add("--random-walk", action="store_true", help="the permanent component accumulates shocks")
    add(
        "--loadings",
        choices=("permanent", "transitory", "both"),
        help="scale these components by a factor for each period",
    )


def _times(text: str) -> list[int]:
    try:
        return [int(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise argparse.ArgumentTypeError("give whole numbers, such as 1995,1996,1999") from None


def run(args: argparse.Namespace) -> None:
    from momentlab.covariance import CovarianceModel

    _check_flags(args)
    keywords = {name: getattr(args, name) for name in _KEYWORDS.split()}
    for name in ("group_equal", "group_partial"):
        keywords[name] = [part for item in getattr(args, name) for part in item.split(",") if part]
    keywords["auto"] = True if args.auto is None else args.auto
    model: Any
    texts: list[str]
    if args.model in _PANELS:
        table = open_table(args)
        names, texts = table.choose(args.columns), []
        model = _panel(args, len(names))
    else:
        model = _syntax(args.model, args.encoding)
        table = open_table(args)
        names, texts = _variables(model, table)
    fit = CovarianceModel(model, _read(table, names, texts, args), **keywords).fit(
        args.method,
        cov_type=args.cov_type,
        bias_correct=args.bias_correct,
        bootstrap=args.bootstrap,
        seed=args.seed,
        interval=args.interval,
        bollen_stine=args.bollen_stine,
    )
    if args.diagram:
        _write_diagram(fit, Path(args.diagram), args.standardized)
    shown = getattr(fit, _TABLES[args.show])() if args.show else None
    print_result(_Shown(fit, args, shown), args)


def _check_flags(args: argparse.Namespace) -> None:
    dynamic = args.ar or args.ma or args.random_walk
    if dynamic and args.model != "permanent-transitory":
        raise InputError("--ar, --ma and --random-walk need --model permanent-transitory.")
    if args.model == "permanent-transitory" and not (dynamic or args.loadings):
        raise InputError("Say how the components move: give --ar, --ma or --random-walk.")
    if args.model in _PANELS:
        if not args.columns:
            raise InputError(
                f"--model {args.model} needs --columns: one for each period, in order, or with "
                "--unit and --time the one column of values."
            )
        if (args.unit is None) != (args.time is None):
            raise InputError("A long panel needs both --unit and --time.")
    elif args.columns:
        raise InputError("The model's syntax names its own columns. Leave out --columns.")
    elif args.unit or args.time or args.times or args.loadings:
        raise InputError(
            f"--unit, --time, --times and --loadings need --model {' or '.join(_PANELS)}."
        )
    if args.diagram and Path(args.diagram).suffix.lower() not in (*_PICTURES, ".dot", ".gv"):
        raise InputError(f"--diagram needs a name that ends in {', '.join(_PICTURES)} or .dot.")


def _panel(args: argparse.Namespace, columns: int) -> "PermanentTransitory":
    from momentlab.covariance import PermanentTransitory

    if args.unit is None and columns < 2:
        raise InputError(
            "A panel needs two periods or more. Give a column for each to --columns, or for a "
            "long panel give --unit and --time."
        )
    return PermanentTransitory(
        None if args.unit else columns,
        ar=args.ar,
        ma=args.ma,
        random_walk=args.random_walk,
        times=args.times,
        loadings=args.loadings,
    )


def _syntax(model: str, encoding: str | None) -> str:
    """Every formula has a tilde, so text without one can only be meant as a file's name."""
    from momentlab.covariance.language.pasted import plain_model
    from momentlab.files.decoding import read_text

    # Unlike Path.exists, this takes text that is too long to be a name.
    if os.path.exists(model):  # noqa: PTH110
        model = read_text(model, encoding)
    elif "~" not in plain_model(model)[0] or model.startswith("~"):
        raise InputError(
            f"--model {model[:70]!r} is not a file, a formula with =~, ~ or ~~, or one of "
            f"{' and '.join(_PANELS)}. Check the file's name, or put the formula in quotes."
        )
    return unicodedata.normalize("NFC", model)


def _variables(model: str, table: "Table") -> tuple[list[str], list[str]]:
    """The columns that the model names, and those of them that may hold any text."""
    from momentlab.covariance.language.defaults import roles
    from momentlab.covariance.language.pasted import plain_model
    from momentlab.covariance.language.syntax import parse
    from momentlab.covariance.reading.columns import check_factor_names

    names = roles(parse(plain_model(model)[0]))
    check_factor_names(names.latent, table.names)
    spellings: dict[int, str] = {}
    # A product is made from its parts, unless the file has it as a column.
    made = [name for name in names.products if name not in table.names]
    parts = [part for product in made for part in product.parts]
    columns = [str(name) for name in dict.fromkeys(names.observed + parts) if name not in made]
    for name in columns:
        if (first := spellings.setdefault(table.position(name), name)) != name:
            raise InputError(
                f"The model's {first!r} and {name!r} both name one column, so they would be "
                "collinear. Spell it one way."
            )
    explained = names.indicators + names.outcomes
    return columns, [name for name in names.causes if name not in explained + made]


def _read(
    table: "Table", names: list[str], texts: list[str], args: argparse.Namespace
) -> "pd.DataFrame":
    from momentlab.covariance.reading.matrices import matrix_error

    if args.nobs is not None:
        return _read_matrix(table, names)
    if table.is_matrix:
        raise matrix_error()
    labels = [name for name in (args.group, args.unit, args.time) if name is not None]
    texts = texts + [name for name in names if table.is_ordered(name)]
    return table.all_rows(list(dict.fromkeys(names + labels)), allow_text=texts, labels=labels)


def _read_matrix(table: "Table", names: list[str]) -> "pd.DataFrame":
    """Published correlations often come with standard deviations, which are not applied."""
    matrix, first = table.matrix(names), table.grid.preview[0].text
    labels = [*table.names, *([] if first is None else first.to_pylist())]
    spreads = [text for text in labels if text not in names and _SPREAD.fullmatch(text or "")]
    if spreads and (matrix.to_numpy().diagonal() == 1).all():
        announce(
            DataWarning(
                f"{spreads[0]!r} was not used, so the estimates are for variables of variance 1. "
                "For the original units, multiply each correlation by its two standard deviations."
            )
        )
    return matrix


def _write_diagram(fit: "CovarianceResults", path: Path, standardized: bool) -> None:
    dot = fit.to_dot(standardized)
    if path.suffix.lower() in _PICTURES:
        fit.plot(standardized).savefig(path, dpi=200)
    else:
        path.write_text(dot, encoding="utf-8")


class _Shown(NamedTuple):
    """A fit as the flags ask to print it: with more detail, or as another ``table``."""

    fit: "CovarianceResults"
    args: argparse.Namespace
    table: "pd.DataFrame | None"

    def summary(self) -> "Summary":
        from dataclasses import replace

        flags = {"standardized": self.args.standardized, "fit_measures": self.args.fit_measures}
        summary = self.fit.summary(**flags)
        return summary if self.table is None else replace(summary, table=self.table, notes=())

    def to_frame(self) -> "pd.DataFrame":
        if self.table is not None:
            return self.table
        frame = self.fit.to_frame()
        if self.args.standardized:
            # Directly after the interval, where scripts that count columns expect it.
            frame.insert(list(frame).index("upper") + 1, "standardized", self.fit.standardized)
        return frame

    def to_dict(self) -> dict[str, Any]:
        from momentlab.core.results import plain

        content = self.fit.to_dict()
        if self.table is not None:
            content[_TABLES[self.args.show]] = plain(dict(self.table))
        return content
