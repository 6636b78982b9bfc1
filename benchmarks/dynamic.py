"""Dynamic panels: beside plm's `pgmm`, their memory, and the methods in a persistent panel.

python -m benchmarks.dynamic                  # pgmm's times need R with plm
python -m benchmarks.dynamic --memory         # 100,000 units over 10 years
python -m benchmarks.dynamic --coverage 500   # that many samples of each design
"""

import argparse
import resource
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.races import Heat, Race, table, timed
from benchmarks.timing import in_r, readable
from momentlab import EstimationError, MomentlabWarning
from momentlab.moments.dynamic import DynamicPanel

# Units, periods, and whether it is a system.
SIZES = ((140, 9, False), (140, 9, True), (500, 10, True), (1000, 10, False), (2000, 6, False))
# The simulation's panel: persistent, and as short and narrow as many in practice.
RHO, UNITS, PERIODS = 0.8, 100, 7
DESIGNS = {
    "Differences": {},
    "System": {"system": True},
    "System, collapsed": {"system": True, "collapse": True},
}
METHODS = ("onestep", "gmm", "iterated", "cue", "el", "et")


def panel(units: int, periods: int, rho: float, slope: float, seed: int) -> pd.DataFrame:
    """``y = rho lag(y) + slope x + effect + error``, all standard normal, from a steady state."""
    rng = np.random.default_rng(seed)
    effect, (x, error) = rng.normal(size=units), rng.normal(size=(2, periods, units))
    y = slope * x + error
    y[0] = effect / (1 - rho) + y[0] / np.sqrt(1 - rho**2)
    for t in range(1, periods):
        y[t] += rho * y[t - 1] + effect
    time_of, unit_of = np.indices(y.shape).reshape(2, -1)
    return pd.DataFrame({"unit": unit_of, "time": time_of + 1, "y": y.ravel(), "x": x.ravel()})


def _model(formula: str, data: pd.DataFrame, **options: Any) -> DynamicPanel:
    options.setdefault("gmm_lags", {"y": (2, None)})
    return DynamicPanel(formula, data, unit="unit", time="time", **options)


def _fit(model: DynamicPanel, method: str = "gmm", **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=MomentlabWarning):
        return model.fit(method, **options)


def beside_pgmm() -> Iterator[Race]:
    """Both take two steps, with Windmeijer's errors, J and the two serial tests."""
    heats = []
    for units, periods, system in SIZES:
        data = panel(units, periods, 0.5, 1.0, seed=0)

        def job(data: pd.DataFrame = data, system: bool = system) -> Any:
            return _fit(_model("y ~ lag(y) + x", data, system=system, time_effects=True))

        [(theirs, answer)] = in_r("pgmm_system" if system else "pgmm_differences", [data])
        np.testing.assert_allclose(job().params.iloc[0], answer[0], rtol=1e-5)
        label = f"{units:,} units, {'system' if system else 'differences'}"
        heats.append(Heat(label, timed(job), theirs))
    yield Race("A dynamic panel, with errors and tests", "plm::pgmm", heats, 10)


def rows() -> Iterator[list[str]]:
    return table(beside_pgmm)


def memory() -> Iterator[list[str]]:
    """The peak is the whole process's so far, so the models go from the smallest to the largest."""
    yield ["100,000 units, 10 periods", "Instruments", "Time", "Peak memory"]
    data = panel(100_000, 10, 0.5, 1.0, seed=0)
    system = {"system": True, "time_effects": True}
    models = {
        "Differences": {},
        "System with time effects": system,
        "The same, with x predetermined": system | {"gmm_lags": {"y": (2, None), "x": (1, None)}},
    }
    for label, options in models.items():
        start = time.process_time()
        instruments = _fit(_model("y ~ lag(y) + x", data, **options)).n_instruments
        elapsed, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF)
        gigabytes = peak.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
        yield [label, str(instruments), readable(elapsed), f"{gigabytes:.2f} GB"]


def _replicate(model: DynamicPanel, method: str) -> list[float]:
    """The errors without and with correction, the default and plain standard errors, a warning."""
    try:
        fit = _fit(model, method, bias_correct=method != "onestep")
    except EstimationError:
        return [np.nan] * 5
    # A second search only for the plain error would double the time.
    plain = np.sqrt(fit._inference.plain_cov[0, 0])
    errors = [fit.uncorrected.iloc[0] - RHO, fit.params.iloc[0] - RHO]
    return [*errors, fit.std_errors.iloc[0], plain, bool(fit.warnings)]


def _accuracy(errors: np.ndarray, std_errors: np.ndarray) -> list[str]:
    """Bias and RMSE, each with its standard error over the replications, and coverage."""
    root_n, rmse = np.sqrt(len(errors)), np.sqrt(np.mean(errors**2))
    return [
        f"{errors.mean():.3f} ({errors.std() / root_n:.3f})",
        f"{rmse:.3f} ({np.std(errors**2) / (2 * rmse * root_n):.3f})",
        f"{np.mean(np.abs(errors) < 1.96 * std_errors):.2f}",
    ]


def coverage(samples: int) -> Iterator[list[str]]:
    measures = ["Median bias", "Bias", "RMSE", "Coverage", "With plain errors"]
    corrected = ["Corrected: bias", "RMSE", "Coverage"]
    yield ["Moments", "Method", *measures, *corrected, "Warned", "Failed"]
    for label, options in DESIGNS.items():
        found = np.empty((len(METHODS), 5, samples))
        for seed in range(samples):
            model = _model("y ~ lag(y)", panel(UNITS, PERIODS, RHO, 0.0, seed), **options)
            found[:, :, seed] = [_replicate(model, method) for method in METHODS]
        for method, results in zip(METHODS, found, strict=True):
            failed = np.isnan(results[0])
            before, after, default, plain, warned = results[:, ~failed]
            yield [
                label,
                f"`{method}`",
                f"{np.median(before):.3f}",
                *_accuracy(before, default),
                _accuracy(before, plain)[2],
                *(_accuracy(after, default) if method != "onestep" else [""] * 3),
                f"{warned.mean():.2f}",
                str(failed.sum()),
            ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.dynamic")
    parser.add_argument("--coverage", type=int, metavar="SAMPLES", help="measure coverage instead")
    parser.add_argument("--memory", action="store_true", help="measure memory instead")
    given = parser.parse_args()
    found = coverage(given.coverage) if given.coverage else memory() if given.memory else rows()
    header = next(found)
    for lines in ([header, ["---"] * len(header)], found):
        for row in lines:
            print("|", " | ".join(row), "|", flush=True)
