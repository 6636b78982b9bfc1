"""Simulated and real series for the moving-average tests."""

import numpy as np
import pytest


@pytest.fixture(scope="session")
def simulate():
    """``simulate(theta, nobs, samples)`` has shape (samples, nobs), or (samples, nobs, k)."""

    def draw(theta, nobs=200, samples=1, root=None, seed=0, shocks="standard_normal"):
        theta = np.asarray(theta, dtype=float)
        matrices = theta if theta.ndim == 3 else theta[:, None, None]
        q, k, _ = matrices.shape
        e = getattr(np.random.default_rng(seed), shocks)(size=(samples, nobs + q, k))
        e = e if root is None else e @ np.transpose(root)
        x = e[:, q:] + sum(e[:, q - j : -j] @ matrices[j - 1].T for j in range(1, q + 1))
        return x if theta.ndim == 3 else x[..., 0]

    return draw


@pytest.fixture(scope="session")
def growth():
    """Quarterly growth of US output and consumption, in percent, from statsmodels."""
    from statsmodels.datasets import macrodata

    return 100 * np.log(macrodata.load_pandas().data[["realgdp", "realcons"]]).diff().dropna()


@pytest.fixture(scope="session")
def garch():
    """``garch(samples, nobs)`` draws GARCH(0.25, 0.65) innovations of variance one."""

    def draw(samples, nobs):
        e, variance = np.random.default_rng(1).standard_normal((nobs + 100, samples)), 1.0
        for row in e:
            row *= np.sqrt(variance)
            variance = 0.1 + 0.25 * row**2 + 0.65 * variance
        return e[100:].T

    return draw
