"""Functions of the parameters: defined and standardized ones, with their variance and bias.

To second order ``g(estimate)`` has the bias ``g' b + tr(g'' V) / 2``, where b and V are the bias
and variance of the estimate.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.batches import slices
from momentlab.core.errors import InputError
from momentlab.core.expressions import Expression
from momentlab.covariance.estimation.inference import Bias
from momentlab.covariance.structures.groups import Groups, suffix
from momentlab.covariance.structures.paths import PathStructure
from momentlab.inference.sandwich import sandwich
from momentlab.numerics.algebra import diagonal, unit_diagonal
from momentlab.numerics.derivatives import central_jacobian, directional

Scaling = Literal["all", "lv", "nox"]

_SLICE = 1 << 20


def path_structures(model: Groups) -> list[PathStructure]:
    """Each group's structure, if the model is in lavaan's syntax."""
    return [one for one in model.structures if isinstance(one, PathStructure)]


class Coefficients:
    """Every term of a model in lavaan's syntax, fixed ones too, and then its definitions."""

    def __init__(self, model: Groups) -> None:
        self._model, self._structures = model, path_structures(model)
        self._cells = [np.array([*map(s.cell, s.table.terms)]).T for s in self._structures]
        self.names: list[str] = []
        self._known: dict[str, int] = {}
        for g, structure in enumerate(self._structures):
            for term in structure.table.terms:
                if term.label is not None and term.label in structure.table.labels:
                    self._known.setdefault(term.label, len(self.names))
                self.names.append(term.name + suffix(g))
        self._known |= {name: j for j, name in enumerate(self.names)}
        self._read_definitions()

    def _read_definitions(self) -> None:
        written = self._structures[0].table.definitions
        self.defined = tuple(term.left for term in written)
        for name in self.defined:
            if name in self._known:
                raise InputError(f"{name!r} is defined with := and has another meaning. Rename it.")
            self._known[name] = len(self.names)
            self.names.append(name)
        # A definition may use any other, so each waits for those that it needs.
        self._steps: list[tuple[int, Expression, list[int]]] = []
        waiting = {term.left: term.right for term in written}
        while waiting:
            ready = [name for name in self._known if name not in waiting]
            for name in waiting:
                with suppress(InputError):
                    expression = Expression.parse(waiting[name], ready)
                    break
            else:
                raise _unreadable(waiting, list(self._known))
            self._steps.append((self._known[name], expression, [self._known[n] for n in ready]))
            del waiting[name]

    def __call__(self, theta: Floats, scaling: Scaling | None = None) -> Floats:
        """The values (..., names) at (..., p), in the data's units or standardized."""
        points = theta.reshape(-1, theta.shape[-1])
        values = np.empty((len(points), len(self.names)))
        size = _SLICE // len(self._structures[0].place) ** 2
        for part in slices(len(points), size, "Derived parameters"):
            column = 0
            for structure, places, cells in zip(
                self._structures, self._model.places, self._cells, strict=True
            ):
                matrices = structure.matrices(points[part].take(places, axis=1))
                if scaling is not None:
                    matrices = _standardize(structure, matrices, scaling)
                values[part, column : column + cells.shape[1]] = matrices[:, *cells]
                column += cells.shape[1]
        for column, expression, arguments in self._steps:
            values[:, column] = expression(values[:, arguments])
        return values.reshape(*theta.shape[:-1], -1)

    def definitions(self, theta: Floats) -> Floats:
        """The defined parameters alone."""
        return self(theta)[..., len(self.names) - len(self.defined) :]


def _unreadable(definitions: dict[str, str], names: list[str]) -> InputError:
    """Blame a definition that is faulty itself, and not those that wait for it."""
    for name, text in definitions.items():
        try:
            Expression.parse(text, names)
        except InputError as error:
            return InputError(f"In the definition of {name!r}: {error}")
    return InputError(
        f"The definition of {', '.join(map(repr, definitions))} goes in a circle. Write each in "
        "terms of the labels."
    )


def _standardize(structure: PathStructure, matrices: Floats, scaling: Scaling) -> Floats:
    """A and Psi for variables of variance 1. Covariances of residuals become their correlations."""
    q, m = structure.size, structure.size + len(structure.latent)
    total, own = diagonal(structure.reduced_form(matrices)[1]), diagonal(matrices[:, 1])
    scaled = np.arange(total.shape[1]) < m
    scaled[:q] = scaling != "lv"
    scaled[list(structure.predictors)] = scaling == "all"
    spread = np.sqrt(np.where(scaled, total, 1.0))
    residual = np.sqrt(np.where(scaled & (own != 0), np.abs(own), 1.0))
    out = np.empty_like(matrices)
    out[:, 0] = matrices[:, 0] * spread[:, None, :] / spread[:, :, None]
    out[:, 1] = matrices[:, 1] / (residual[:, None, :] * residual[:, :, None])
    each = np.arange(total.shape[1])
    out[:, 1, each, each] = own / np.where(scaled, total, 1.0)
    return out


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
    picks = np.tile(model.show(np.eye(theta.shape[1])).T, (len(theta), 1, 1))
    return Report(
        model.reported + coefficients.defined,
        np.hstack([model.show(theta), values]),
        sandwich(np.hstack([picks, slopes]), cov),
        None if shown is None or defined_bias is None else np.hstack([shown, defined_bias]),
    )
