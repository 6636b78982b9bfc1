"""Indirect inference: beside estimagic's `estimate_msm`, and the coverage of its intervals.

python -m benchmarks.indirect                 # estimagic's rows need `pip install optimagic`
python -m benchmarks.indirect --coverage 400  # that many samples of each design
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from momentlab import IndirectInference, MomentlabWarning
from momentlab.core.streams import generator

PATHS = 10
ALGORITHMS = ("scipy_ls_trf", "scipy_lbfgsb", "scipy_neldermead", "pounders")


class Design(NamedTuple):
    simulate: Callable[[Any, np.random.Generator], np.ndarray]
    statistic: Callable[[np.ndarray], Any]
    truth: dict[str, float]
    start: list[float]
    bounds: list[tuple[float, float]]

    def sample(self, seed: int) -> np.ndarray:
        return self.simulate(np.array([*self.truth.values()]), np.random.default_rng(seed))

    def model(self, data: np.ndarray) -> IndirectInference:
        start = dict(zip(self.truth, self.start, strict=True))
        return IndirectInference(
            self.simulate, self.statistic, data, start=start, bounds=self.bounds
        )


def stationary(rho: float, shocks: np.ndarray) -> np.ndarray:
    shocks[0] /= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], shocks)


def slope(y: np.ndarray) -> np.ndarray:
    lagged = y[:-1] - y[:-1].mean()
    return np.array([lagged @ y[1:] / (lagged @ lagged)])


def moving_average(params: Any, rng: np.random.Generator) -> np.ndarray:
    e = params[1] * rng.standard_normal(251)
    return e[1:] + params[0] * e[:-1]


def autoregression(y: np.ndarray) -> np.ndarray:
    lags = np.column_stack([y[4 - j : -j] for j in range(1, 5)])
    slopes = np.linalg.solve(lags.T @ lags, lags.T @ y[4:])
    return np.append(slopes, np.sqrt(np.mean((y[4:] - lags @ slopes) ** 2)))


def volatility(params: Any, rng: np.random.Generator) -> np.ndarray:
    news, noise = rng.standard_normal((2, 2000))
    return np.exp((params[0] + params[2] * stationary(params[1], news)) / 2) * noise


def log_square_moments(y: np.ndarray) -> np.ndarray:
    z = np.log(y**2 + 0.01)
    d = z - z.mean()
    return np.array([z.mean(), *(d[j:] @ d[:-j] / len(d) for j in (1, 2, 5, 10, 20))])


X = np.column_stack([np.ones(500), generator(0, "benchmark regressors").normal(size=(500, 2))])
Z = np.column_stack([X, X[:, 1] ** 2, X[:, 1] * X[:, 2]])
FREE, POSITIVE, STATIONARY = (-np.inf, np.inf), (1e-3, np.inf), (-0.999, 0.999)

DESIGNS = {
    "AR(1), n = 50": Design(
        lambda params, rng: stationary(params[0], rng.standard_normal(50)),
        slope,
        {"rho": 0.8},
        [0.3],
        [STATIONARY],
    ),
    "MA(1), n = 250": Design(
        moving_average, autoregression, {"theta": 0.5, "sigma": 1}, [0.1, 2], [(-1, 1), POSITIVE]
    ),
    "Stochastic volatility, n = 2,000": Design(
        volatility,
        log_square_moments,
        {"mu": 0, "rho": 0.9, "sigma": 0.4},
        [0.5, 0.5, 0.5],
        [FREE, STATIONARY, POSITIVE],
    ),
    "Probit, n = 500": Design(
        lambda params, rng: 1.0 * (X @ params + rng.standard_normal(500) > 0),
        lambda y: Z.T @ y / 500,
        {"const": 0.3, "x1": 0.8, "x2": -0.5},
        [0.1, 0.1, 0.1],
        [FREE] * 3,
    ),
}


def _numbers(values: Any, digits: int = 3) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in values)


def _fitted(design: Design, params: Any) -> np.ndarray:
    """The mean statistics of the very paths that `IndirectInference` draws."""
    samples = (design.simulate(params, generator(0, "indirect paths", h)) for h in range(PATHS))
    return np.mean([design.statistic(sample) for sample in samples], axis=0)


def _estimagic(
    design: Design, observed: np.ndarray, variance: np.ndarray, algorithm: str
) -> tuple[np.ndarray, np.ndarray, int]:
    """Its estimates, standard errors and calls of the simulator."""
    import estimagic
    import optimagic

    points = set()

    def simulate_moments(params: np.ndarray) -> np.ndarray:
        points.add(params.tobytes())  # A repeated point is not held against it.
        return _fitted(design, params)

    found = estimagic.estimate_msm(
        simulate_moments,
        observed,
        variance,
        np.array(design.start, dtype=float),
        algorithm,
        bounds=optimagic.Bounds(*np.array(design.bounds).T),
        weights="optimal",
    )
    try:
        errors = found.se()
    except ValueError:
        errors = np.full(len(design.start), np.nan)
    return found.params, errors, PATHS * len(points)


def rows() -> Iterator[list[str]]:
    """One sample of each design, fitted with the same paths and the same weight.

    estimagic must be given the statistics' variance. It comes from the true parameters and is not
    counted, whereas our counts include the simulations that estimate it.
    """
    yield ["design", "program", "estimates", "standard errors", "criterion", "simulator calls"]
    for name, design in list(DESIGNS.items())[1:]:
        data = design.sample(0)
        observed = design.statistic(data)
        others = [design.statistic(design.sample(seed)) for seed in range(1, 1001)]
        variance = (1 + 1 / PATHS) * np.cov(others, rowvar=False)
        weight = np.linalg.inv(variance)
        found = {}
        for label, chosen in (("defaults", "efficient"), ("same weight", weight)):
            fit = design.model(data).fit(paths=PATHS, weight=chosen, cov="simulated")
            found[f"momentlab, {label}"] = fit.params.to_numpy(), fit.bse, fit.calls
        with warnings.catch_warnings(action="ignore"):
            try:
                for algorithm in ALGORITHMS:
                    found[f"estimagic, {algorithm}"] = _estimagic(
                        design, observed, variance, algorithm
                    )
            except ImportError:
                yield [name, "estimagic is not installed", "", "", "", ""]
        for program, (params, errors, calls) in found.items():
            gap = _fitted(design, params) - observed
            criterion = f"{gap @ weight @ gap:.3f}"
            yield [name, program, _numbers(params), _numbers(errors), criterion, str(calls)]


def coverage(samples: int) -> Iterator[list[str]]:
    """Default fits of many samples. A fit without an interval counts as a miss."""
    yield ["design", "parameters", "mean estimates", "coverage", "5% test", "warned", "calls"]
    for name, design in DESIGNS.items():
        with warnings.catch_warnings(action="ignore", category=MomentlabWarning):
            fits = [design.model(design.sample(seed)).fit(seed=seed) for seed in range(samples)]
        truth = np.array([*design.truth.values()])
        lower, upper = np.array([fit.conf_int() for fit in fits]).transpose(2, 0, 1)
        rejected = np.mean([fit.test.pvalue < 0.05 for fit in fits])
        yield [
            name,
            ", ".join(f"{parameter} = {value}" for parameter, value in design.truth.items()),
            _numbers(np.mean([fit.params for fit in fits], axis=0)),
            _numbers(((lower <= truth) & (truth <= upper)).mean(axis=0)),
            f"{rejected:.3f}" if fits[0].test.df else "none",
            f"{np.mean([bool(fit.warnings) for fit in fits]):.3f}",
            f"{np.median([fit.calls for fit in fits]):.0f}",
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.indirect")
    parser.add_argument("--coverage", type=int, metavar="SAMPLES", help="measure coverage instead")
    samples = parser.parse_args().coverage
    table = coverage(samples) if samples else rows()
    header = next(table)
    for lines in ([header, ["---"] * len(header)], table):
        for row in lines:
            print("|", " | ".join(row), "|", flush=True)
