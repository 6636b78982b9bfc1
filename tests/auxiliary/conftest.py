import numpy as np
import pandas as pd
import pytest
from scipy import signal, special


@pytest.fixture(scope="session")
def data():
    """Dependent data in which u and v have mean zero, and w is endogenous."""
    rng = np.random.default_rng(7)
    x, z, z2, e, a, b = signal.lfilter([1], [1, -0.4], rng.standard_normal((6, 300)))
    w = z + 0.5 * z2 + 0.5 * e + b
    index = 0.3 + 0.5 * x + 0.5 * e
    return pd.DataFrame(
        {
            **{"x": x, "z": z, "z2": z2, "w": w, "u": e + 0.6 * a, "v": b + 0.3 * e},
            "y": 1 + 0.5 * x - 0.3 * w + e,
            "hit": 1.0 * (rng.random(300) < special.expit(index)),
            "count": rng.poisson(np.exp(index)),
            "region": rng.choice(["north", "south", "west"], 300, p=[0.3, 0.5, 0.2]),
        },
        index=pd.period_range("1950Q1", periods=300, freq="Q"),
    )
