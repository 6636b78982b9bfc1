"""Real and simulated data for models from moment conditions."""

import numpy as np
import pandas as pd
import pytest

from momentlab import MomentModel


@pytest.fixture(scope="session")
def wages():
    """Mroz's (1987) 428 working wives, as linearmodels ships them."""
    from linearmodels.datasets import mroz

    return mroz.load().dropna().astype(float)


@pytest.fixture(scope="session")
def schooling(wages):
    formula = "lwage ~ educ + exper + expersq | exper + expersq + motheduc + fatheduc + huseduc"
    return MomentModel.from_formula(formula, wages)


@pytest.fixture
def data():
    """x is endogenous, with a coefficient of 2, and the errors are skewed and heteroskedastic."""
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.normal(size=(300, 4)), columns=["z1", "z2", "z3", "w"])
    u = (rng.gamma(4, size=300) - 4) / 2 * (1 + 0.3 * frame["z1"].abs())
    frame["x"] = frame["z1"] + frame["z2"] + 0.5 * frame["z3"] + 0.5 * u + rng.normal(size=300)
    return frame.assign(y=1 + 2 * frame["x"] - frame["w"] + u, firm=np.arange(300) % 30)


@pytest.fixture
def linear(data):
    return MomentModel.from_formula("y ~ x + w | w + z1 + z2 + z3", data)


@pytest.fixture(scope="session")
def normal_moments():
    """The first three moments of a normal distribution, in its mean and standard deviation."""

    def moments(params, x):
        mu, sd = params
        return np.column_stack([x - mu, (x - mu) ** 2 - sd**2, x**3 - mu * (mu**2 + 3 * sd**2)])

    return moments


@pytest.fixture
def draws():
    return np.random.default_rng(1).normal(4, 2, size=300)


@pytest.fixture
def normal(normal_moments, draws):
    return MomentModel(normal_moments, draws, start={"mu": 3, "sd": 1}, bounds={"sd": (0, None)})
