"""What the R package may ask for."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import momentlab
from momentlab.bridge import models
from momentlab.bridge.report import report
from momentlab.bridge.values import Node, as_data, as_option, row_numbers
from momentlab.bridge.wording import Wording
from momentlab.core.errors import EstimationError, InputError, announce
from momentlab.core.inputs import suggest
from momentlab.core.results import Results
from momentlab.sample.sample import Sample

# A fit that is made again may differ by this share of a standard error, as on another machine.
_SAME_FIT = 1e-3
_NOT_FOR_R = {"plot", "predict"}


def fit(request: Node) -> dict[str, Any]:
    """The report of a fit."""
    return report(models.fit(request), request["model"])


def inspect(request: Node) -> Any:
    """An attribute of a stored fit, or a method's value. ``other`` is a second stored fit."""
    result, what = _fit_again(request), request["what"]
    known = [name for name in dir(result) if name[0] != "_" and name not in _NOT_FOR_R]
    if what is None:
        return known
    if what not in known:
        raise InputError(f"The fit has no {what!r}. {suggest(what, known)}")
    positional = Wording.of(request).from_r(as_option(request["positional"]))
    if request.get("other"):
        positional = [_fit_again(request["other"]), *positional]
    named, found = models.options_of(request, "named"), getattr(result, what)
    if not callable(found):
        if positional or named:
            raise InputError(f"{what} takes no arguments.")
        return found
    chosen = models.taken_by(found, named)
    models.refuse(named, found)
    return found(*positional, **chosen)


def _fit_again(request: Node) -> Results:
    with warnings.catch_warnings(action="ignore"):
        result = models.fit(request)
    stored, params = as_data(request["estimates"]).to_numpy(), result.params.to_numpy()
    allowed = _SAME_FIT * np.nan_to_num(result.std_errors.to_numpy()) + 1e-8 * np.abs(params)
    if stored.shape != params.shape or (np.abs(stored - params) > allowed).any():
        raise EstimationError(
            "Fitting the stored model again gave other estimates. Its functions, a variable that "
            "they use, or momentlab's version has changed. Fit it anew."
        )
    return result


def earlier(request: Node) -> Any:
    """For each row, the number of the row ``lag`` periods before, or NaN.

    For new data, ``fitted`` has the size and keys of the fit.
    """
    sample = _lagged_rows(request)
    if request.get("fitted"):
        find = _lagged_rows(request["fitted"]).keys.earlier_in(sample.keys)
    else:
        announce(sample.lag_notices())
        find = sample.keys.earlier
    positions = find(int(request["lag"]))
    return np.where(positions < 0, np.nan, positions + 1)


def _lagged_rows(request: Node) -> Sample:
    table = pd.DataFrame({"y": 0.0}, row_numbers(int(request["size"])))
    return Sample.read(table, formula="y ~ lag(y, 0)", **models.keys_of(request)).declare()


def known_moments(request: Node) -> pd.DataFrame:
    """Auxiliary moments from known means, quantiles and shares."""
    data, facts = as_data(request["data"]), models.options_of(request)
    # R's names are always text.
    for name, known in _mappings_in(facts.get("quantiles")):
        facts["quantiles"][name] = {_level(text): value for text, value in known.items()}
    for name, known in _mappings_in(facts.get("shares")):
        present = data[name].dropna().unique().tolist() if name in data else []
        categories = {_as_r_prints(category): category for category in present}
        facts["shares"][name] = {categories.get(text, text): x for text, x in known.items()}
    return momentlab.known_moments(data, **facts)


def _mappings_in(facts: Any) -> list[tuple[str, dict[str, Any]]]:
    """Anything else is left for `known_moments` to refuse."""
    pairs = facts.items() if isinstance(facts, dict) else ()
    return [(name, known) for name, known in pairs if isinstance(known, dict)]


def _level(text: str) -> Any:
    """0.5 from "0.5", or from the "50%" of R's ``quantile``."""
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return text


def _as_r_prints(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def block_length(request: Node) -> pd.DataFrame:
    """By the native code, since the other backend would start R inside R."""
    return momentlab.block_length(as_data(request["data"]), backend="native").to_frame()


TASKS: dict[str, Callable[[Node], Any]] = {
    task.__name__: task for task in (fit, inspect, earlier, known_moments, block_length)
}
