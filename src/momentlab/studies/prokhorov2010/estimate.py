"""Each estimator, its estimated bias and the control variates, in every replication."""

from collections.abc import Iterator

import numpy as np

from momentlab.covariance import fit_covariance_models
from momentlab.numerics.algebra import vech
from momentlab.studies.machinery.experiment import Cell, Chunk, Design
from momentlab.studies.prokhorov2010.simulate import mixing

ESTIMATORS = {"qmle": "QMLE", "gmm": "GMM", "el": "EL"}


def syntax(design: Design) -> str:
    """The one-factor model."""
    return "f =~ " + " + ".join(f"x{j + 1}" for j in range(len(design["error_variances"])))


def truth(design: Design) -> dict[str, float]:
    """Its parameters."""
    loadings = {f"f=~x{j}": value for j, value in enumerate(design["loadings"], 2)}
    errors = {f"x{j}~~x{j}": value for j, value in enumerate(design["error_variances"], 1)}
    return loadings | errors | {"f~~f": design["factor_variance"]}


def estimates(chunk: Chunk) -> Iterator[Cell]:
    """A cell per distribution, N and estimator.

    Each parameter has its uncorrected estimate, NaN if the fit failed, and a column ``bias ...``.
    The columns ``control ...`` are the errors of the second moments about the true mean.
    """
    design, data = chunk.design, chunk.data()
    for name, distribution in design["distributions"].items():
        largest, effects = data[name], mixing(design, distribution)
        for n in design["sample_sizes"]:
            values = largest[:, :n]
            errors = vech(values.mT @ values / n - effects @ effects.T)
            controls = {f"control {j + 1}": column for j, column in enumerate(errors.T)}
            for method in ESTIMATORS:
                fits = fit_covariance_models(
                    syntax(design), values, method=method, bias_correct=True
                )
                assert fits.bias is not None
                assert fits.estimated_bias is not None
                # The study measures the formula itself, even where the library withholds it.
                columns = (fits.params + fits.bias).join(fits.estimated_bias.add_prefix("bias "))
                yield (
                    {"distribution": name, "n": n, "estimator": method},
                    {key: np.asarray(columns[key]) for key in columns}
                    | {"admissible": fits.admissible}
                    | controls,
                )
