"""Samples from a one-factor model, as ``mixing @ shocks`` with independent standardised shocks."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.studies.machinery.experiment import Chunk, Design


def mixing(design: Design, distribution: Mapping[str, Any]) -> Floats:
    """The effect of each shock: of the factor and the errors, or of the principal components."""
    loadings, errors = np.array([1, *design["loadings"]]), np.array(design["error_variances"])
    if len(errors) != len(loadings):
        raise InputError(
            f"prokhorov2010.error_variances needs {len(loadings)} values: one for the marker, and "
            "one for each of the loadings."
        )
    structural = np.c_[loadings * design["factor_variance"] ** 0.5, np.diag(errors**0.5)]
    if distribution["shocks"] == "structural":
        return structural
    values, vectors = np.linalg.eigh(structural @ structural.T)
    # The sign of a skewed shock matters, and LAPACK leaves it open.
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))]
    return vectors * np.sign(largest) * np.sqrt(values)


def cumulants(distribution: Mapping[str, Any]) -> Floats:
    """Orders 3 to 6 of a standardised gamma shock. Without a shape the shock is normal."""
    shape = distribution.get("gamma_shape", np.inf)
    return np.array([2, 6, 24, 120]) * float(shape) ** (-np.arange(1, 5) / 2)


def samples(chunk: Chunk) -> Iterator[tuple[str, Floats]]:
    """The largest sample of each distribution. The smaller ones are its first rows."""
    for name, distribution in chunk.design["distributions"].items():
        effects, shape = mixing(chunk.design, distribution), distribution.get("gamma_shape")
        size = max(chunk.design["sample_sizes"]), effects.shape[1]
        values = np.empty((len(chunk.replications), size[0], len(effects)))
        for sample, rng in zip(values, chunk.generators(*name.encode()), strict=True):
            if shape is None:
                shocks = rng.standard_normal(size)
            else:
                shocks = (rng.standard_gamma(shape, size) - shape) / shape**0.5
            sample[:] = shocks @ effects.T
        yield name, values
