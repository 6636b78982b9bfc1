"""Small models for the tests of indirect inference."""

import numpy as np
from scipy.signal import lfilter

from momentlab import IndirectInference

N = 200
POSITIVE = {"sigma": (0, None)}


def normal(params, rng, n=N):
    return params[0] + params[1] * rng.standard_normal(n)


def moments(y):
    centred = y - y.mean()
    return {"mean": y.mean(), "variance": centred @ centred / len(y), "mad": abs(centred).mean()}


SAMPLE = normal([1, 2], np.random.default_rng(1))


def normal_model(simulate=normal, statistic=moments, data=SAMPLE, **options):
    options = {"start": {"mu": 0, "sigma": 1}, "bounds": POSITIVE} | options
    return IndirectInference(simulate, statistic, data, **options)


def autoregression(rho, shocks):
    """Stationary AR(1) paths along the last axis."""
    shocks = shocks.copy()
    shocks[..., 0] /= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], shocks)


REGRESSORS = np.column_stack([np.ones(500), np.random.default_rng(987).normal(size=(500, 2))])


def probit(params, rng, x=REGRESSORS):
    return 1.0 * (x @ params + rng.standard_normal(len(x)) > 0)


def cross_products(y):
    return REGRESSORS.T @ y / len(y)
