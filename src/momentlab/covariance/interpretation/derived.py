"""Functions of the parameters: defined and standardized ones, with their variance and bias.

To second order ``g(estimate)`` has the bias ``g' b + tr(g'' V) / 2``, where b and V are the bias
and variance of the estimate.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.covariance.estimation.inference import Bias
from momentlab.covariance.structures.coefficients import Coefficients
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.structures.paths import PathStructure
from momentlab.inference.sandwich import sandwich
from momentlab.numerics.algebra import diagonal, unit_diagonal
from momentlab.numerics.derivatives import central_jacobian, directional


def delta_method(
    function: Callable[[Floats], Floats], theta: Floats, cov: Floats, bias: Bias | None
) -> tuple[Floats, Floats, Floats | None]:
    """A function's values (samples, m), Jacobian (samples, m, p) and bias (samples, m)."""
    with np.errstate(all="ignore"):
        errors = np.sqrt(diagonal(cov if bias is None else bias.variance))
        steps = np.maximum(1e-4 * np.nan_to_num(errors), 1e-8 * np.abs(theta))
        steps[steps == 0] = 1e-8
        values, slopes = function(theta), central_jacobian(function, theta, steps)
        if bias is None:
            return values, slopes, None
        # tr(g'' V) is the sum of the second derivatives along the columns of a root of V.
        correlation, scale = unit_diagonal(np.nan_to_num(bias.variance))
        sizes, axes = np.linalg.eigh(correlation)
        root = (scale[:, :, None] * axes * np.sqrt(np.maximum(sizes, 0))[:, None]).mT
        second = directional(function, theta[:, None], values[:, None], root / 100)[1] * 100**2
        return values, slopes, np.matvec(slopes, bias.value) + second.sum(axis=1) / 2


class Report(NamedTuple):
    """The reported and defined parameters, uncorrected. ``bias`` is the formula's value."""

    names: tuple[str, ...]
    values: Floats
    cov: Floats
    bias: Floats | None


def _has_definitions(model: Groups) -> bool:
    """Whether the model has a line with ``:=``."""
    return isinstance(model.first, PathStructure) and bool(model.first.table.definitions)


def reported_values(model: Groups, theta: Floats) -> Floats:
    """`Report.values` alone."""
    if not _has_definitions(model):
        return model.show(theta)
    return np.hstack([model.show(theta), Coefficients(model).definitions(theta)])


def report(model: Groups, theta: Floats, cov: Floats, bias: Bias | None) -> Report:
    """What results show of a batch of estimates."""
    shown = None if bias is None else model.show(bias.value)
    if not _has_definitions(model):
        return Report(model.reported, model.show(theta), model.show(model.show(cov).mT), shown)
    coefficients = Coefficients(model)
    values, slopes, defined_bias = delta_method(coefficients.definitions, theta, cov, bias)
    # A definition that the constraints fix has a variance of rounding error, which must be zero.
    apart = np.matvec(np.abs(slopes), np.sqrt(np.abs(diagonal(cov)))) ** 2
    slopes[np.abs(diagonal(sandwich(slopes, cov))) < 1e-12 * apart] = 0.0
    picks = np.tile(model.show(np.eye(theta.shape[1])).T, (len(theta), 1, 1))
    return Report(
        model.reported + coefficients.defined,
        np.hstack([model.show(theta), values]),
        sandwich(np.hstack([picks, slopes]), cov),
        None if shown is None or defined_bias is None else np.hstack([shown, defined_bias]),
    )
