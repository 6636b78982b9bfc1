"""Every estimator's estimate in every replication."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import BoundaryWarning, DataWarning, OptionWarning, SpecificationWarning
from momentlab.moving_average import MovingAverageBatch, fit_moving_averages
from momentlab.moving_average.intervals import INTERVALS
from momentlab.moving_average.settings import PATHS as DEFAULT_PATHS
from momentlab.studies.gkv1994 import causes
from momentlab.studies.gkv1994.simulate import PATHS, normals, sample_name, truth
from momentlab.studies.machinery.experiment import Cell, Chunk, Design, Key


def fit(
    samples: Floats, draws: Floats, options: Design, order: int = 1, inference: bool = False
) -> MovingAverageBatch:
    """One configured estimator. Boundary estimates are expected here, and a table counts them."""
    with warnings.catch_warnings():
        # So are a few doubtful samples among thousands, and draws for methods that need none.
        for expected in (BoundaryWarning, DataWarning, SpecificationWarning, OptionWarning):
            warnings.simplefilter("ignore", expected)
        return fit_moving_averages(samples, order, draws=draws, inference=inference, **options)


def coefficient(batch: MovingAverageBatch) -> Floats:
    """The MA(1) coefficients, with NaN for a failed fit."""
    return np.where(batch.converged, batch.params["ma.L1"], np.nan)


def _draws(chunk: Chunk, nobs: int, per_path: int, estimators: Iterable[Design]) -> Floats:
    """Shocks that all estimators share, which sharpens the comparisons between them."""
    paths = max(options.get("paths", DEFAULT_PATHS) for options in estimators)
    return normals(chunk, PATHS, nobs, paths * per_path)


def _cells(chunk: Chunk, estimators: Design) -> Iterator[tuple[Key, Floats, Floats]]:
    """Each MA(1) cell's key, samples and shocks."""
    data = chunk.data()
    for nobs in chunk.design["sample_sizes"]:
        draws = _draws(chunk, nobs, nobs + 1, estimators.values())
        for theta in chunk.design["thetas"]:
            yield {"T": nobs, "theta": float(theta)}, data[sample_name(nobs, theta)], draws


def columns(design: Design) -> dict[str, Design]:
    """The options behind each column of the main experiment, as ``group.estimator``."""
    groups = {
        "paper": design["estimators"] | design["yardsticks"],
        "withheld": {
            name: {**options, "lags": design["withheld_lags"]}
            for name, options in design["estimators"].items()
        },
        "sound": design["sound"],
    }
    return {f"{group}.{name}": o for group, each in groups.items() for name, o in each.items()}


def table(chunk: Chunk) -> Iterator[Cell]:
    """The main experiment: `columns`, and the candidate causes of the cells that differ."""
    estimators = columns(chunk.design)
    for key, samples, draws in _cells(chunk, estimators):
        found = {name: coefficient(fit(samples, draws, o)) for name, o in estimators.items()}
        yield key, found | causes.estimates(samples, draws, key["theta"])


def curve(chunk: Chunk) -> Iterator[Cell]:
    """A column per estimator, on the figure's grid of theta."""
    estimators = chunk.design["estimators"]
    for key, samples, draws in _cells(chunk, estimators):
        yield key, {name: coefficient(fit(samples, draws, o)) for name, o in estimators.items()}


def coverage(chunk: Chunk) -> Iterator[Cell]:
    """Each kind of 95% interval, cut to [-1, 1], and the over-identification test's p-value."""
    estimators = chunk.design["estimators"]
    for key, samples, draws in _cells(chunk, estimators):
        for name, options in estimators.items():
            batch = fit(samples, draws, options, inference=True)
            found = {"estimate": coefficient(batch), "pvalue": batch.test_pvalues}
            for method in INTERVALS:
                # Where the criterion is flat, a Wald interval is vast and has few correct digits.
                ends = batch.conf_int(method=method).clip(-1, 1)
                found |= {f"{method}.{e}": ends[e, "ma.L1"].to_numpy() for e in ("lower", "upper")}
            yield key | {"estimator": name}, found


def orders(chunk: Chunk) -> Iterator[Cell]:
    """A cell for each coefficient of each model and estimator, with its standard error."""
    design, data = chunk.design, chunk.data()
    nobs, estimators = design["sample_size"], design["estimators"]
    for model, values in design["models"].items():
        theta = truth(model, values)[0]
        q, k, _ = theta.shape
        draws = _draws(chunk, nobs, (nobs + q) * k, estimators.values())
        for name, options in estimators.items():
            batch = fit(data[model], draws, options, q, inference=True)
            assert batch.std_errors is not None
            names = batch.params.filter(like="ma.L").columns
            for parameter, true in zip(names, theta.ravel().tolist(), strict=True):
                key = {"model": model, "parameter": parameter, "true": true, "estimator": name}
                estimate = np.where(batch.converged, batch.params[parameter], np.nan)
                yield key, {"estimate": estimate, "se": batch.std_errors[parameter].to_numpy()}
