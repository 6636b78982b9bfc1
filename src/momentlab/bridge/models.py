"""Building and fitting the model of a request.

A request has the ``model``'s name, and mappings of its arguments: ``data``, ``keys`` that identify
and weigh rows, R ``functions``, and ``options``.
"""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import momentlab
from momentlab.bridge import functions
from momentlab.bridge.values import Node, as_data, as_option
from momentlab.bridge.wording import Wording
from momentlab.core.errors import InputError
from momentlab.core.inputs import suggest
from momentlab.core.results import Results
from momentlab.sample import missing

# Named, so that only the family in use is imported.
_MODELS = {
    "moments": "MomentModel",
    "linear": "MomentModel.from_formula",
    "dynamic": "MomentModel.dynamic_panel",
    "auxiliary": "AuxiliaryModel",
    "auxiliary formula": "AuxiliaryModel.from_formula",
    "moving average": "MovingAverage",
    "covariance": "CovarianceModel",
    "indirect": "IndirectInference",
}
# R's functions cannot run in another process, and `start` names the parameters.
_NOT_FROM_R = {"n_jobs", "names"}


def part(request: Node, name: str, convert: Callable[[Any], Any]) -> dict[str, Any]:
    """One mapping of a request's arguments."""
    return {key: convert(node) for key, node in (request.get(name) or {}).items()}


def keys_of(request: Node) -> dict[str, Any]:
    """Each key as a named Series, and two ways of clustering as a table."""
    tables = part(request, "keys", as_data)
    return {key: x.iloc[:, 0] if x.shape[1] == 1 else x for key, x in tables.items()}


def options_of(request: Node, name: str = "options") -> dict[str, Any]:
    """Options, with the parameters that they name as Python knows them."""
    wording = Wording.of(request)
    return part(request, name, lambda node: wording.from_r(as_option(node)))


def taken_by(function: Callable[..., Any], options: dict[str, Any]) -> dict[str, Any]:
    """Move the options that the function takes out of ``options``."""
    names = inspect.signature(function).parameters.keys() - _NOT_FROM_R
    return {name: options.pop(name) for name in list(options) if name in names}


def refuse(options: Mapping[str, Any], *takers: Callable[..., Any]) -> None:
    """Say that the options which are left over are not known."""
    known = [name for f in takers for name in inspect.signature(f).parameters]
    for name in options:
        advice = suggest(name, [x for x in dict.fromkeys(known) if x not in _NOT_FROM_R])
        raise InputError(f"There is no argument {name!r} here. {advice}")


def fit(request: Node) -> Results:
    """The fit. Its warnings are issued, except those that only repeat what ``na.action`` did."""
    build: Any = momentlab
    for name in _MODELS[request["model"]].split("."):
        build = getattr(build, name)
    options = options_of(request) | keys_of(request) | part(request, "data", as_data)
    options |= _functions(request)
    if request.get("formula"):
        options["formula"] = request["formula"]
    if request.get("structure"):
        structure, given = getattr(momentlab, request["structure"]), options.pop("model") or {}
        options["model"] = structure(**taken_by(structure, given))
        refuse(given, structure)

    model = build(**taken_by(build, options))
    chosen = taken_by(model.fit, options)
    refuse(options, model.fit, build)
    expected = _expected_notices(request)
    with warnings.catch_warnings(record=True) as issued:
        result: Results = model.fit(**chosen)
    for notice in issued:
        if not str(notice.message).startswith(expected):
            warnings.warn(notice.message, stacklevel=1)
    kept = tuple(text for text in result.warnings if not text.startswith(expected))
    return result if kept == result.warnings else replace(result, warnings=kept)


def _functions(request: Node) -> dict[str, Any]:
    given = dict(request.get("functions") or {})
    if request["model"] == "indirect":
        pair = functions.Simulation(**given)
        return {"simulate": pair.simulate, "statistic": pair.statistic}
    return {
        name: (functions.by_row if name == "moments" else functions.of_parameters)(function)
        for name, function in given.items()
    }


def _expected_notices(request: Node) -> tuple[str, ...]:
    """What a fit says of the rows that R has omitted, of which ``lm`` says nothing."""
    if not request.get("omitted"):
        return ()
    omitted: pd.Series = as_data(request["omitted"]).iloc[:, 0]
    flags = np.asarray(omitted, dtype=bool)
    notices = missing.dropped_notices({missing.MISSING: flags}, omitted.index)
    if not missing.has_gap(~flags):
        notices += missing.trimmed_notices(~flags, omitted.index)
    return tuple(map(str, notices))
