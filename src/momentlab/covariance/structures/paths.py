"""A model in lavaan's syntax as a structure, with exact derivatives.

All m variables, the q observed ones first, satisfy ``v = A v + e`` with ``V(e) = Psi``. So with
``B = (I - A)^-1``, Sigma is the leading block of ``T = B Psi B'``. In a model with means the last
variable is a constant with no variance. Its column of A holds the intercepts, and so its column
of B holds the means.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.covariance.language.defaults import Table, complete
from momentlab.covariance.language.syntax import Term, parse
from momentlab.covariance.structures.path_starts import guess_matrices
from momentlab.covariance.structures.structure import (
    BentExpansion,
    Expansion,
    Structure,
    negative_variances,
    stack_moments,
)
from momentlab.numerics.algebra import diagonal, invert, positive_definite, unit_diagonal

# The constant's name, which is what an intercept has on its right.
_CONSTANT = ""


def _terms_by_parameter(free: list[Term]) -> dict[str | int, list[Term]]:
    """The terms that share each parameter, under their label or else under the term's number."""
    parameters: dict[str | int, list[Term]] = {}
    for number, term in enumerate(free):
        parameters.setdefault(term.label or number, []).append(term)
    if not parameters:
        raise InputError("The model has no free parameter. Remove one of its fixed values.")
    return parameters


class PathStructure(Structure):
    """Each free term is a slot in A or Psi; slots with one label share a parameter.

    Attributes
    ----------
    table : Table
    place : dict
        Each variable's row in A and Psi.
    """

    def __init__(self, model: str | Table) -> None:
        self.table = table = complete(parse(model))[0] if isinstance(model, str) else model
        free = [term for term in table.terms if term.value is None]
        parameters = _terms_by_parameter(free)
        super().__init__(len(table.observed), tuple(terms[0].name for terms in parameters.values()))
        self._index_parameters(parameters)
        if len(self.positions) < len(free):
            raise InputError("Two parameters get the same name. Rename the variables with ~ or =.")
        self._choose_reported(free)
        self._place_variables()
        self._given = {self.positions[t.name]: t.start for t in free if t.start is not None}
        self._fixed = self._fixed_matrices()
        self._lay_out(sorted(free, key=lambda term: term.operator == "~~"))

    def _index_parameters(self, parameters: dict[str | int, list[Term]]) -> None:
        """Record each term's place in theta, and which places are labelled or are intercepts."""
        self.positions, self.intercepts = {}, ()
        for j, (key, terms) in enumerate(parameters.items()):
            self.positions |= {term.name: j for term in terms}
            if isinstance(key, str):
                self.ties[j] = key
            if all(term.operator == "~1" for term in terms):
                self.intercepts += (j,)

    def _choose_reported(self, free: list[Term]) -> None:
        """Results show the user's own labels, and omit the moments of exogenous predictors."""
        table = self.table
        exogenous = table.predictors if table.fixed_x else []
        self.labels = {term.name: term.label for term in free if term.label in table.labels}
        self.reported = tuple(term.name for term in free if term.left not in exogenous)

    def _place_variables(self) -> None:
        """Order the rows of A and Psi: observed variables, factors, and then any constant."""
        table = self.table
        self.variables, self.latent = tuple(table.observed), tuple(table.latent)
        self.has_means = any(term.operator == "~1" for term in table.terms)
        names = table.observed + table.latent + [_CONSTANT] * self.has_means
        self.place = {name: i for i, name in enumerate(names)}
        self.predictors = tuple(self.place[name] for name in table.predictors)
        self.exogenous = self.predictors if table.fixed_x else ()

    def description(self) -> str:
        if not self.latent:
            return "a path model"
        factors = "factor" if len(self.latent) == 1 else "factors"
        return f"a structural equation model ({factors} {', '.join(self.latent)})"

    def cell(self, term: Term) -> tuple[int, int, int]:
        """Matrix (0 for A, 1 for Psi), row and column."""
        is_covariance, row, column = term.slot
        return int(is_covariance), self.place[row], self.place[column]

    def _fixed_matrices(self) -> Floats:
        """A and Psi, of shape (1, 2, m, m), with the fixed values and zeros for the free ones."""
        m = len(self.place)
        fixed = np.zeros((1, 2, m, m))
        for term in self.table.terms:
            if term.value:
                matrix, i, j = self.cell(term)
                fixed[0, matrix, i, j] = term.value
                if matrix:
                    fixed[0, matrix, j, i] = term.value
        return fixed

    def _lay_out(self, slots: list[Term]) -> None:
        """Index the free ``slots``, of which those in A come first, for vectorised derivatives."""
        m = len(self.place)
        matrices, self._rows, columns = np.array([self.cell(term) for term in slots]).T
        self._paths = len(slots) - int(matrices.sum())
        self._parameters = np.array([self.positions[term.name] for term in slots])
        # Positions in the flattened pair (A, Psi). A covariance also fills its mirror image.
        self._cells = (matrices * m + self._rows) * m + columns
        self._mirrors = np.where(matrices, (m + columns) * m + self._rows, self._cells)
        # Each slot's row in the stack of B' and T, from which `expand` takes its vector v.
        self._partners = columns + m * (1 - matrices)
        # The chain rule from slots to parameters. A variance fills one cell, not two.
        self._chain = np.zeros((len(self.names), len(slots)))
        share = np.where(matrices & (self._rows == columns), 0.5, 1.0)
        self._chain[self._parameters, np.arange(len(slots))] = share
        self._identity = np.eye(m)

    def matrices(self, theta: Floats) -> Floats:
        """A and Psi, of shape (samples, 2, m, m)."""
        matrices = self._fixed.repeat(len(theta), axis=0)
        flat = matrices.reshape(len(theta), -1)
        flat[:, self._cells] = flat[:, self._mirrors] = theta.take(self._parameters, axis=1)
        return matrices

    def reduced_form(self, matrices: Floats) -> tuple[Floats, Floats]:
        """B and T: the total effects, and the covariances of all variables."""
        effects = invert(self._identity - matrices[:, 0])
        return effects, effects @ matrices[:, 1] @ effects.mT

    def expand(self, theta: Floats) -> Expansion:
        q, paths, rows, partners = self.size, self._paths, self._rows, self._partners
        effects, total = self.reduced_form(self.matrices(theta))
        # A slot (i, j) moves Sigma by u v' + v u'. Here u is the effect of e_i on the observed
        # variables, and v is that of e_j (in Psi) or their covariance with v_j (in A).
        vectors = np.concatenate([effects.mT, total], axis=1)[:, :, :q]
        u, v = vectors.take(rows, axis=1), vectors.take(partners, axis=1)
        outer = (u[..., :, None] * v[..., None, :]).reshape(len(theta), -1, q * q)
        half = (self._chain @ outer).reshape(len(theta), -1, q, q)
        sources, path_chain = partners[:paths] - len(self.place), self._chain[:, :paths]

        def curvature(weight: Floats, mean_weight: Floats | None = None) -> Floats:
            # u and v depend on theta only through the slots of A. The derivative in such a slot is
            # its own u, times an entry of B or T in the row of the slot's source variable.
            of_sources = np.concatenate([effects, total / 2], axis=2).take(sources, axis=1)[:, None]
            forms = u[:, None, :paths] @ weight @ vectors.mT[:, None]
            pairs = of_sources.take(rows, axis=-1) * forms.take(partners, axis=-1)
            pairs += of_sources.take(partners, axis=-1) * forms.take(rows, axis=-1)
            if mean_weight is not None:
                # The means' cross term: one slot changes the mean of the other's source variable.
                passed = of_sources.take(rows[:paths], axis=-1) * levels[:, None, None]
                pairs[..., :paths] += (mean_weight @ u[:, :paths].mT)[..., None] * passed / 2
            one_side = path_chain @ (pairs @ self._chain.T)
            return 2 * (one_side + one_side.mT)

        def bend(variance: Floats) -> Floats:
            # The same pairs of slots, summed over the pairs and not over the moments.
            pairs = path_chain.T @ variance @ self._chain
            of_sources = np.concatenate([effects, total / 2], axis=2).take(sources, axis=1)
            by_rows = pairs * of_sources.take(rows, axis=-1)
            moves = by_rows @ v + (pairs * of_sources.take(partners, axis=-1)) @ u
            one_side, means = u[:, :paths].mT @ moves, None
            if self.has_means:
                means = 2 * np.vecmat(np.matvec(by_rows[..., :paths], levels), u[:, :paths])
            return stack_moments(means, 2 * (one_side + one_side.mT))

        sigma, jacobian = total[:, :q, :q], half + half.mT
        if not self.has_means:
            return BentExpansion.of(Expansion(sigma, jacobian, curvature), bend)
        # A slot of A moves the means by u times the mean of its source.
        levels = effects[:, :, -1].take(sources, axis=1)
        mean_jacobian = path_chain @ (u[:, :paths] * levels[..., None])
        at = Expansion(sigma, jacobian, curvature, effects[:, :q, -1], mean_jacobian)
        return BentExpansion.of(at, bend)

    def slopes_of(self, terms: Sequence[Term], theta: Floats) -> Floats:
        """The derivatives (terms, k) of the moments at one theta, in terms that may be fixed."""
        q, (effects, total) = self.size, self.reduced_form(self.matrices(theta[None]))
        in_psi, rows, columns = np.array([self.cell(term) for term in terms]).T
        u = effects[0, :q, rows]
        v = np.where(in_psi[:, None], effects[0, :q, columns], total[0, :q, columns])
        v[(in_psi == 1) & (rows == columns)] /= 2
        half = u[:, :, None] * v[:, None, :]
        means = u * ((1 - in_psi) * effects[0, columns, -1])[:, None] if self.has_means else None
        return stack_moments(means, half + half.mT)

    def starts(self, cov: Floats) -> Iterator[Floats]:
        for common in (None, 0.5, 0.05):
            theta = self._guess(cov, common)
            yield theta
        yield from self._with_signs_reversed(theta)
        yield self._with_larger_variances(theta)

    def _guess(self, cov: Floats, common: float | None) -> Floats:
        """`guess_matrices`, averaged over each parameter's slots. A ``start()`` overrides it."""
        average = self._chain / self._chain.sum(axis=1, keepdims=True)
        guess = guess_matrices(self.table, self.place, cov, common)
        theta = np.matvec(average, guess.reshape(len(cov), -1).take(self._cells, axis=1))
        for j, value in self._given.items():
            theta[:, j] = value
        return theta

    def _with_signs_reversed(self, theta: Floats) -> Iterator[Floats]:
        """``theta`` with its paths negated, and then with its factors' variances negated.

        The minimum may have a weak first indicator of the opposite sign, or a negative factor
        variance. A search cannot get there from the usual start, because the loadings would have
        to pass through infinity.
        """
        is_variance = self._rows == self._partners
        factor_variances = self._parameters[is_variance & (self._rows >= self.size)]
        if not factor_variances.size:
            return
        for negated in (self._parameters[: self._paths], factor_variances):
            yield theta * np.where(np.isin(np.arange(len(self.names)), negated), -1, 1)

    def _with_larger_variances(self, theta: Floats) -> Floats:
        """``theta`` with variances large enough for the covariances that the model fixes."""
        variances = self._parameters[self._rows == self._partners]
        largest_fixed = np.abs(self._fixed[0, 1]).sum(axis=1).max()
        theta = theta.copy()
        theta[:, variances] = 2 * theta[:, variances] + 2 * largest_fixed
        return theta

    def faults(self, theta: Floats) -> dict[str, Flags]:
        psi = self.matrices(theta)[:, 1]
        variances = diagonal(psi)
        names = [f"{name}~~{name}" for name in self.place]
        faults = negative_variances(names, variances)
        correlations = unit_diagonal(psi)[0] + 1e-9 * self._identity
        indefinite = ~positive_definite(correlations) & (variances >= 0).all(axis=1)
        if indefinite.any():
            weights = np.linalg.eigh(correlations[indefinite.argmax()])[1][:, 0]
            among = [name for name, w in zip(self.place, weights, strict=True) if abs(w) > 0.1]
            text = f"the covariances (~~) among {', '.join(among)} are too large for the variances"
            faults[text] = indefinite
        return faults
