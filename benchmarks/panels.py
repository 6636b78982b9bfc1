"""Unbalanced panels: the coverage of intervals and the size of tests, for each estimator.

python -m benchmarks.panels [SAMPLES]
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from momentlab import CovarianceModel, MomentlabWarning, PermanentTransitory

TRUTH = np.array([0.16, 0.6, 0.09])
BURN_IN = 30


class Design(NamedTuple):
    """``df`` is that of t shocks, and ``last`` counts the units seen in the last year."""

    units: int
    years: int
    df: float | None = None
    missing: float = 0.0
    last: int | None = None

    def __str__(self) -> str:
        holes = f"{self.last} in the last year" if self.last else f"{self.missing:.0%} missing"
        return f"{self.units:,} × {self.years}, {holes}" + (f", t({self.df})" if self.df else "")

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        shape = self.units, 1 + BURN_IN + self.years
        shocks = rng.standard_t(self.df, shape) if self.df else rng.standard_normal(shape)
        shocks *= np.sqrt(1 - 2 / self.df) if self.df else 1
        transitory = lfilter([TRUTH[2] ** 0.5], [1, -TRUTH[1]], shocks[:, 1:])[:, BURN_IN:]
        y = TRUTH[0] ** 0.5 * shocks[:, :1] + transitory
        y[rng.random(y.shape) < self.missing] = np.nan
        y[self.last or self.units :, -1] = np.nan
        return y


DESIGNS = [
    Design(2000, 6, last=30),
    Design(2000, 6, 8, last=30),
    Design(400, 10, missing=0.1),
    Design(400, 10, 8, missing=0.1),
    Design(3000, 10, missing=0.1),
    Design(3000, 10, 8, missing=0.1),
    Design(1000, 5, missing=0.1),
    Design(1000, 5, 8, missing=0.1),
    Design(1000, 5, 5, missing=0.1),
]


def row(design: Design, method: str, samples: int) -> list[str]:
    """Coverage is that of the worst parameter."""
    rng, found = np.random.default_rng(2026), []
    for _ in range(samples):
        model = CovarianceModel(PermanentTransitory(ar=1), design.sample(rng))
        fits = [model.fit(method, cov_type="sandwich", bias_correct=c) for c in (False, True)]
        test = fits[0].scaled_test or fits[0].test
        cells = [np.full(3, test.pvalue < 0.05)]
        for fit in fits:
            lower, upper = fit.conf_int().to_numpy().T
            cells += [(lower < TRUTH) & (upper > TRUTH), np.full(3, bool(fit.warnings))]
        found.append(cells)
    shares = np.mean(found, axis=0).min(axis=1)
    return [str(design), f"`{method}`", *(f"{share:.2f}".removeprefix("0") for share in shares)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", MomentlabWarning)
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    print("| Units and years | Method | Size | Coverage | Warned | Corrected | Warned |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for design in DESIGNS:
        for method in ("gmm", "ewmd", "qmle"):
            print("|", " | ".join(row(design, method, count)), "|", flush=True)
