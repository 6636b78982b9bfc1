"""Programs that could have printed the cells of Table 3.1 that the stated method does not give.

These are guesses at the authors' code, some of them wrong on purpose, so none is an option of
the library. They reuse its criteria and its search.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats, Ints
from momentlab.moving_average.distance import MinimumDistance
from momentlab.moving_average.estimation import build_distance
from momentlab.moving_average.sample import prepare, shock_products
from momentlab.moving_average.settings import MovingAverageOptions, check_process
from momentlab.numerics.minimise import from_values, minimise

# The order behind the printed table.
LAGS = 8
# Past this the criteria are nearly flat, and rounding error decides where a search stops.
LIMIT = 2

_I, _P = np.arange(1, LAGS + 1), LAGS
# The exponents a and b in beta_i = -(-theta)^i (1 - theta^a) / (1 - theta^b).
_EXPONENTS = {
    "(2.4) as printed": (2 * (_P - _I + 1), 2 * (_P + 1)),
    "(2.4) without its inner brackets": (2 * _P - _I + 1, 2 * _P + 1),
    "(2.4) with p - 1 for p": (2 * (_P - _I), 2 * _P),
    "(2.4) with p + i for p - i": (2 * (_P + _I + 1), 2 * (_P + 1)),
    "(2.4) without its ratio": (np.ones(LAGS, dtype=int), 1),
}
_WEIGHTS = {"identity": "identity", "opg": "weight (2.11)", "efficient": "efficient weight"}


class Candidate(NamedTuple):
    """A guess at the printed column ``estimator``. With no ``start``, it searches [-1, 1]."""

    estimator: str
    label: str
    options: MovingAverageOptions
    start: str | None = None
    binding: str | None = None

    @property
    def column(self) -> str:
        """Its column in the estimates."""
        return f"cause.{self.estimator}.{self.label}"


def _candidates() -> list[Candidate]:
    found = []
    for estimator, weight in (("als_identity", "identity"), ("als_weighted", "opg")):
        options = MovingAverageOptions("als", LAGS, weight)
        found.append(Candidate(estimator, "(2.4) as printed, within [-1, 1]", options))
        found += [Candidate(estimator, f"{b}, unbounded", options, "truth", b) for b in _EXPONENTS]
    for weight, words in _WEIGHTS.items():
        found.append(
            Candidate(
                "wald_h1", f"{words}, within [-1, 1]", MovingAverageOptions("wald", LAGS, weight)
            )
        )
    for weight in ("identity", "opg"):
        for start in ("truth", "G/ZW"):
            label = f"{_WEIGHTS[weight]}, unbounded from {start}"
            found.append(
                Candidate("wald_h1", label, MovingAverageOptions("wald", LAGS, weight), start)
            )
    for label, paths in (("three paths", 3), ("one path", 1)):
        found.append(
            Candidate("score_h3", label, MovingAverageOptions("score", LAGS, "opg", paths, True))
        )
    return found


CANDIDATES = _candidates()
# The candidates that explain a whole column, or a whole sample size of one, and their names as
# causes. None does so for the Wald column.
CAUSES = {
    "one path": "one path",
    "(2.4) without its inner brackets, unbounded": "brackets of (2.4)",
}


def binding(name: str, theta: Floats) -> Floats:
    """A version of (2.4) at ``theta`` (..., 1), as a ratio of geometric sums: defined at 1 too."""
    a, b = _EXPONENTS[name]
    powers = np.cumprod(np.repeat(theta, max(a.max(), b, LAGS), axis=-1), axis=-1)
    # Entry m is 1 + theta + ... + theta^(m - 1).
    sums = np.cumsum(np.concatenate([0 * theta, 0 * theta + 1, powers], axis=-1), axis=-1)
    return -((-1.0) ** _I) * powers[..., :LAGS] * sums[..., a] / sums[..., [b]]


def _objective(criterion: MinimumDistance, version: str | None) -> Callable[[Floats, Ints], Floats]:
    def value(theta: Floats, rows: Ints) -> Floats:
        if version is None:
            return criterion.value(theta[..., None, None], np.ones_like(theta)[..., None], rows)
        gap = binding(version, theta) - criterion.samples.slopes[rows].mT
        return np.vecdot(gap @ criterion.weight[rows], gap)

    return value


def estimates(samples: Floats, draws: Floats, theta: float) -> dict[str, Floats]:
    """Each candidate's estimates. A search that ends beyond `LIMIT` is a failed fit, and NaN."""
    process = check_process(samples.shape[1], 1, 1, mean=0, variance=1)
    prepared = prepare(samples[:, None], process, LAGS)
    starts = {"truth": np.full((len(samples), 1), theta), "G/ZW": prepared.slopes[:, 0]}
    criteria: dict[MovingAverageOptions, MinimumDistance] = {}
    found = {}
    for candidate in CANDIDATES:
        if (options := candidate.options) not in criteria:
            shocks = None if options.method == "als" else shock_products(draws, process, options)
            criteria[options] = build_distance(prepared, options, shocks)
        if candidate.start is None:
            x, _, _, converged = criteria[options].scan()
        else:
            objective = _objective(criteria[options], candidate.binding)
            start, rows = starts[candidate.start], np.arange(len(samples))
            with np.errstate(all="ignore"):
                x, _, converged = minimise(
                    from_values(objective), start, rows, True, longest_move=0.2
                )
        found[candidate.column] = np.where(converged & (abs(x.ravel()) <= LIMIT), x.ravel(), np.nan)
    return found
