"""Default fits. A sample that has no interval counts as a miss."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from momentlab.auxiliary import AuxiliaryModel, fit_means
from momentlab.core.arrays import Floats
from momentlab.core.errors import MomentlabError
from momentlab.inference.serial import PERSISTENT
from momentlab.moments import MomentModel
from momentlab.moving_average import fit_moving_averages
from momentlab.moving_average.settings import PATHS as DEFAULT_PATHS
from momentlab.studies.coverage.simulate import PATHS, cases, coefficients, spread_of_mean
from momentlab.studies.machinery.experiment import Cell, Chunk, Design

# The power that the test would have against the wrong mean, if it knew the variance.
_BEST_POWER = 0.8


def _outcomes(error: Floats, lower: Floats, upper: Floats, pvalue: Any) -> dict[str, Floats]:
    """From estimates and bounds that are measured from the truth."""
    covered = ((lower <= 0) & (upper >= 0)).astype(float)
    return {"error": error, "covered": covered, "length": upper - lower, "pvalue": pvalue}


def _known_means(chunk: Chunk) -> Iterator[tuple[dict[str, Any], Design, Floats, Floats]]:
    """y, and k series of known mean that explain half of its variance."""
    data = chunk.data()
    for name, series, n in cases(chunk):
        columns = data[f"{name} {n}"]
        for k in series.get("moments", chunk.design["moments"]):
            known = columns[..., 1 : k + 1]
            y = columns[..., 0] + known.sum(axis=2) / np.sqrt(k)
            if "pattern" in series:
                y = y + np.resize(series["pattern"] - np.mean(series["pattern"]), n)
            yield {"series": name, "n": n, "moments": k}, series, y, known


def _wrongly_known(known: Floats, series: Design) -> Floats:
    """With the first mean so wrong that the best 5% test has `_BEST_POWER`."""
    _, n, k = known.shape
    noncentrality = special.chndtrinc(special.chdtri(k, 0.05), k, 1 - _BEST_POWER)
    return np.asarray(known + np.eye(k)[0] * np.sqrt(noncentrality) * spread_of_mean(series, n))


def _normal_quantile(level: float) -> float:
    """That of y, if the series are independent and normal."""
    return float(np.sqrt(2) * special.ndtri(level))


def _summary(fit: Callable[[], Any], truth: float = 0.0) -> tuple[float, ...]:
    """The last parameter's error and bounds, the test's p-value, and whether the fit warned of
    persistence."""
    try:
        found = fit()
    except MomentlabError:
        return (np.nan,) * 5
    warned = any(text.startswith(PERSISTENT) for text in found.warnings)
    error, (lower, upper) = found.params.iloc[-1] - truth, found.conf_int().iloc[-1] - truth
    return error, lower, upper, found.test.pvalue, warned


def _columns(summaries: list[tuple[float, ...]]) -> dict[str, Any]:
    error, lower, upper, pvalue, warned = np.array(summaries).T
    return _outcomes(error, lower, upper, pvalue) | {"warned": warned}


def _quantiles(y: Floats, known: Floats, level: float) -> dict[str, Any]:
    models = (AuxiliaryModel.quantile(*sample, q=level) for sample in zip(y, known, strict=True))
    return _columns([_summary(model.fit, _normal_quantile(level)) for model in models])


def _means(y: Floats, known: Floats) -> dict[str, Any]:
    fits = fit_means(y, known, inference=True)
    lower, upper = fits.conf_int().T
    warned = np.asarray(fits.persistent, dtype=float)
    return _outcomes(fits.params, lower, upper, fits.test_pvalues) | {"warned": warned}


def means(chunk: Chunk) -> Iterator[Cell]:
    """The weighted mean of y, or the share of an ``event`` in its tail, or its ``quantile``."""
    for key, series, y, known in _known_means(chunk):
        if share := series.get("event"):
            y = (y < _normal_quantile(share)) - share
        level = series.get("quantile")
        found = _means(y, known) if level is None else _quantiles(y, known, level)
        # The test uses no weights.
        wrong = fit_means(y, _wrongly_known(known, series), method="unweighted", inference=True)
        yield key, found | {"pvalue_wrong": wrong.test_pvalues}


def _mean_moments(params: Floats, data: Floats) -> Floats:
    return np.column_stack([data[:, 0] - params[0], data[:, 1:]])


def _mean_fit(y: Floats, known: Floats, method: Any) -> Any:
    return MomentModel(_mean_moments, np.column_stack([y, known]), start=[y.mean()]).fit(method)


def _slope_fit(x: Floats, instruments: Floats, method: Any) -> Any:
    """The outcome is the part of x that the instruments leave, so its true slope on x is zero."""
    names = [f"z{j}" for j in range(instruments.shape[1])]
    y = x - instruments.sum(axis=1) / np.sqrt(len(names))
    data = pd.DataFrame(instruments, columns=names).assign(x=x, y=y)
    return MomentModel.from_formula(f"y ~ x | {' + '.join(names)}", data).fit(method, rows="series")


def moment_models(chunk: Chunk) -> Iterator[Cell]:
    """The same mean as an over-identified moment model, or a ``slope`` with the known series for
    instruments."""
    for key, series, y, known in _known_means(chunk):
        fit = _slope_fit if series.get("slope") else _mean_fit
        # Power takes a second fit, so it is measured for the default method alone.
        wrong = np.full(len(y), np.nan)
        if fit is _mean_fit:
            samples = zip(y, _wrongly_known(known, series), strict=True)
            wrong = _columns([_summary(partial(fit, *s, "gmm")) for s in samples])["pvalue"]
        for method in chunk.design["methods"]:
            samples = zip(y, known, strict=True)
            found = _columns([_summary(partial(fit, *sample, method)) for sample in samples])
            power = wrong if method == "gmm" else np.full(len(y), np.nan)
            yield key | {"method": method}, found | {"pvalue_wrong": power}


def moving_averages(chunk: Chunk) -> Iterator[Cell]:
    """The first constant, the last coefficient and the last variance of each moving average."""
    data = chunk.data()
    for name, series, n in cases(chunk):
        theta = coefficients(series)
        order, k, _ = theta.shape
        count = DEFAULT_PATHS * (n + order) * k
        draws = np.array([rng.standard_normal(count) for rng in chunk.generators(PATHS, n)])
        truths = {
            "constant": (0, 0.0),
            "coefficient": (k + theta.size - 1, theta[-1, -1, -1]),
            "variance": (-1, 1.0),
        }
        for method in chunk.design["methods"]:
            simulated: dict[str, Any] = {"draws": draws} if method in ("wald", "score") else {}
            fits = fit_moving_averages(
                data[f"{name} {n}"], order, method=method, inference=True, **simulated
            )
            intervals = fits.conf_int()
            parts = fits.params, intervals["lower"], intervals["upper"]
            for parameter, (j, truth) in truths.items():
                error, lower, upper = (part.iloc[:, j].to_numpy() - truth for part in parts)
                key = {"series": name, "n": n, "method": method, "parameter": parameter}
                yield key, _outcomes(error, lower, upper, fits.test_pvalues)
