"""Default fits. A sample that has no interval counts as a miss."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from momentlab.auxiliary import fit_means
from momentlab.core.arrays import Floats
from momentlab.core.errors import MomentlabError
from momentlab.moments import MomentModel
from momentlab.moving_average import fit_moving_averages
from momentlab.moving_average.settings import PATHS as DEFAULT_PATHS
from momentlab.studies.coverage.simulate import PATHS, cases, coefficients
from momentlab.studies.machinery.experiment import Cell, Chunk


def _outcomes(error: Floats, lower: Floats, upper: Floats, pvalue: Any) -> dict[str, Floats]:
    """From estimates and bounds that are measured from the truth."""
    covered = ((lower <= 0) & (upper >= 0)).astype(float)
    return {"error": error, "covered": covered, "length": upper - lower, "pvalue": pvalue}


def _known_means(chunk: Chunk) -> Iterator[tuple[dict[str, Any], Floats, Floats]]:
    """y, and k series of known mean that explain half of its variance."""
    data = chunk.data()
    for name, _, n in cases(chunk):
        columns = data[f"{name} {n}"]
        for k in chunk.design["moments"]:
            known = columns[..., 1 : k + 1]
            y = columns[..., 0] + known.sum(axis=2) / np.sqrt(k)
            yield {"series": name, "n": n, "moments": k}, y, known


def means(chunk: Chunk) -> Iterator[Cell]:
    """The weighted mean."""
    for key, y, known in _known_means(chunk):
        fits = fit_means(y, known, inference=True)
        lower, upper = fits.conf_int().T
        yield key, _outcomes(fits.params, lower, upper, fits.test_pvalues)


def _mean_moments(params: Floats, data: Floats) -> Floats:
    return np.column_stack([data[:, 0] - params[0], data[:, 1:]])


def _one_moment_model(data: Floats, method: Any) -> tuple[float, ...]:
    try:
        fit = MomentModel(_mean_moments, data, start=[data[:, 0].mean()]).fit(method)
    except MomentlabError:
        return (np.nan,) * 4
    return fit.params.iloc[0], *fit.conf_int().iloc[0], fit.test.pvalue


def moment_models(chunk: Chunk) -> Iterator[Cell]:
    """The same mean, as an over-identified moment model."""
    for key, y, known in _known_means(chunk):
        samples = np.concatenate([y[..., None], known], axis=2)
        for method in chunk.design["methods"]:
            found = np.array([_one_moment_model(data, method) for data in samples])
            yield key | {"method": method}, _outcomes(*found.T)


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
