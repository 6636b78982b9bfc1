"""Gaussian moving averages with mean zero."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.studies.machinery.experiment import Chunk, Design

# A replication's streams: one for its data, and one for the estimators' simulated paths.
DATA, PATHS = 0, 1


def sample_name(nobs: int, theta: float) -> str:
    """The name of an MA(1) cell's array in the data file."""
    return f"T{nobs}_theta{float(theta)}"


def normals(chunk: Chunk, stream: int, nobs: int, count: int) -> Floats:
    """``count`` standard normals for each replication. A longer row extends a shorter one."""
    return np.array([rng.standard_normal(count) for rng in chunk.generators(stream, nobs)])


def first_order(chunk: Chunk) -> Iterator[tuple[str, Floats]]:
    """``u_t + theta u_{t-1}`` for every T and theta. All values of theta share the ``u``."""
    for nobs in chunk.design["sample_sizes"]:
        u = normals(chunk, DATA, nobs, nobs + 1)
        for theta in chunk.design["thetas"]:
            yield sample_name(nobs, theta), u[:, 1:] + theta * u[:, :-1]


def truth(name: str, model: Design) -> tuple[Floats, Any]:
    """A configured model's coefficients (q, k, k), and a root (k, k) of its variance."""
    try:
        root = np.linalg.cholesky(np.atleast_2d(model["variance"]))
        return np.reshape(model["theta"], (len(model["theta"]), *root.shape)).astype(float), root
    except ValueError:  # LinAlgError is one
        raise InputError(
            f"Model {name!r} needs a positive definite variance, and a theta of the same shape "
            "for each lag."
        ) from None


def higher_order(chunk: Chunk) -> Iterator[tuple[str, Floats]]:
    """Samples (replications, T, k) of each configured model."""
    nobs = chunk.design["sample_size"]
    for name, model in chunk.design["models"].items():
        theta, root = truth(name, model)
        q, k, _ = theta.shape
        e = normals(chunk, DATA, nobs, (nobs + q) * k).reshape(-1, nobs + q, k) @ root.T
        yield name, e[:, q:] + sum(e[:, q - j : -j] @ theta[j - 1].T for j in range(1, q + 1))
