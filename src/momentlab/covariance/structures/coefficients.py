"""The terms of a model in lavaan's syntax, and its arithmetic in them, as functions of theta."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Literal

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.batches import slices
from momentlab.core.errors import InputError
from momentlab.core.expressions import Expression
from momentlab.covariance.language.syntax import Term
from momentlab.covariance.structures.groups import Groups, suffix
from momentlab.covariance.structures.paths import PathStructure
from momentlab.covariance.structures.structure import Structure
from momentlab.numerics.algebra import diagonal
from momentlab.numerics.constrained import Constraints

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

    def __call__(
        self, theta: Floats, scaling: Scaling | None = None, like: Floats | None = None
    ) -> Floats:
        """The values (..., names) at (..., p), in the data's units or standardized.

        Standardized factors can be turned to point the same way as at ``like`` (1, p).
        """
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
                if like is not None:
                    model = structure.matrices(like.take(places, axis=1))
                    matrices = _turn(structure, matrices, model)
                values[part, column : column + cells.shape[1]] = matrices[:, *cells]
                column += cells.shape[1]
        for column, expression, arguments in self._steps:
            values[:, column] = expression(values[:, arguments])
        return values.reshape(*theta.shape[:-1], -1)

    def in_theta(self, text: str) -> Expression:
        """Arithmetic in labels and names, as a function of the free parameters alone."""
        terms = [term for structure in self._structures for term in structure.table.terms]
        defined = {column: (function, uses) for column, function, uses in self._steps}

        def spell_out(function: Expression, uses: list[int]) -> Expression:
            return function.substitute(lambda j: of_column(uses[j]))

        def of_column(column: int) -> Expression:
            if column in defined:
                return spell_out(*defined[column])
            if terms[column].value is not None:
                return Expression.parse(repr(terms[column].value))
            return Expression.parameter(self._model.positions[self.names[column]])

        return spell_out(Expression.parse(text, list(self._known)), list(self._known.values()))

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


def _turn(structure: PathStructure, matrices: Floats, model: Floats) -> Floats:
    """Reverse each factor whose loadings, on the whole, have the opposite signs to ``model``'s.

    A factor's sign follows its first loading, or under ``std_lv`` the start of the search. So it
    would otherwise differ between draws, and depend on the scaling.
    """
    wanted = np.zeros_like(model[0, 0])
    for term in structure.table.terms:
        if term.operator == "=~":
            _, i, j = structure.cell(term)
            wanted[i, j] = model[0, 0, i, j]
    spread = np.sqrt(np.abs(diagonal(structure.reduced_form(model)[1][0])))
    agreement = np.nan_to_num(matrices[:, 0] * wanted / spread[:, None])
    signs = np.ones(matrices.shape[::2])
    # A factor of factors is turned after its indicators.
    for _ in structure.latent:
        signs = np.where(np.vecmat(signs, agreement) < 0, -1.0, 1.0)
    return matrices * (signs[:, :, None] * signs[:, None, :])[:, None]


def constrained(structures: Sequence[Structure]) -> Groups:
    """The groups' structures as one model, with any constraints and bounds of their syntax."""
    model = Groups(structures)
    if not (written := list(_written_constraints(model))):
        return model
    coefficients, functions, kept = Coefficients(model), [], []
    for term in written:
        text = f"{term.left} {term.operator} {term.right}".replace("`", "")
        larger, smaller = (
            (term.right, term.left) if term.operator == "<" else (term.left, term.right)
        )
        try:
            function = coefficients.in_theta(larger) - coefficients.in_theta(smaller)
        except InputError as error:
            raise InputError(
                f"In the constraint {text}: {error} Give each parameter a label, as in a*x2, or "
                "put its name in backticks."
            ) from None
        if function.positions:
            functions.append(function)
            kept.append((text, term.operator == "=="))
        elif not ((gap := function(np.empty(0))) == 0 or (gap > 0 and term.operator != "==")):
            raise InputError(
                f"The constraint {text} fails, and its parameters are fixed. A first loading is "
                "fixed at 1 unless NA* frees it."
            )
    if kept:
        model.constraint_names, equal = zip(*kept, strict=True)
        model.constraints = Constraints(tuple(functions), np.array(equal))
    return model


def _written_constraints(model: Groups) -> Iterator[Term]:
    """The lines with a relation, and the free terms' ``lower()`` and ``upper()`` as such lines."""
    for g, structure in enumerate(path_structures(model)):
        yield from structure.table.constraints if g == 0 else ()
        for term in structure.table.terms:
            for relation, bound in ((">", term.lower), ("<", term.upper)):
                if bound is not None and term.value is None:
                    yield Term(f"`{term.name}{suffix(g)}`", relation, f"{bound:.15g}")
