"""A structure for each group, under one vector of parameters. Most models have one group."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.covariance.structures.structure import (
    BentExpansion,
    Expansion,
    Parameterised,
    Structure,
    check_size,
)
from momentlab.covariance.summaries.samples import Samples
from momentlab.numerics.algebra import diagonal, joined, solve, unit_diagonal
from momentlab.numerics.constrained import Constraints
from momentlab.numerics.minimise import Criterion, Local


def suffix(group: int) -> str:
    """What lavaan adds to the names of a group's parameters."""
    return f".g{group + 1}" if group else ""


class Groups(Parameterised):
    """Each group takes its own parameters from theta, at its `places`.

    ``equal`` names parameters to hold equal across groups, besides those that the structures tie.
    ``constraints`` restrict theta further, and ``constraint_names`` has the text of each.
    """

    constraints = Constraints()
    constraint_names: tuple[str, ...] = ()

    def __init__(self, structures: Sequence[Structure], equal: Sequence[str] = ()) -> None:
        self.structures, self.first = tuple(structures), structures[0]
        self.places: list[Ints] = []
        found: dict[object, int] = {}
        names: list[str] = []
        for g, structure in enumerate(structures):
            places = []
            for j, name in enumerate(structure.names):
                key = name if name in equal else structure.ties.get(j, (g, j))
                if key not in found:
                    found[key] = len(names)
                    names.append(name + suffix(g))
                places.append(found[key])
            self.places.append(np.array(places))
        check_size(0, len(names))
        super().__init__(tuple(names))
        self.positions, self.reported = {}, ()
        for g, (structure, own) in enumerate(zip(structures, self.places, strict=True)):
            end, place = suffix(g), own.tolist()
            self.positions |= {name + end: place[j] for name, j in structure.positions.items()}
            self.labels |= {name + end: label for name, label in structure.labels.items()}
            self.reported += tuple(name + end for name in structure.reported)

    def split(self, theta: Floats) -> Iterator[tuple[Structure, Floats]]:
        """Each group's structure, with its own parameters."""
        for structure, places in zip(self.structures, self.places, strict=True):
            yield structure, theta.take(places, axis=-1)

    def expand(self, theta: Floats) -> list[Expansion]:
        """Each group's moments, with derivatives in all of theta."""
        if len(self.structures) == 1:
            return [self.first.expand(theta)]
        pairs = zip(self.split(theta), self.places, strict=True)
        return [_widen(s.expand(own), places, len(self.names)) for (s, own), places in pairs]

    def pool(self, criteria: Sequence[Criterion], shares: Sequence[float]) -> Criterion:
        """The weighted sum of the groups' criteria, each of which knows its own parameters only."""
        if len(criteria) == 1:
            return criteria[0]
        p = len(self.names)
        blocks = [np.ravel(places[:, None] * p + places) for places in self.places]
        parts = list(zip(criteria, shares, self.places, blocks, strict=True))

        def criterion(theta: Floats, rows: Ints, exact: bool) -> Local:
            n = len(theta)
            value, gradient, second = np.zeros(n), np.zeros((n, p)), np.zeros((2, n, p * p))
            for part, share, places, cells in parts:
                local = part(theta[:, places], rows, exact)
                value += share * local.value
                gradient[:, places] += share * local.gradient
                second[:, :, cells] += share * np.reshape(local[2:], (2, n, -1))
            return Local(value, gradient, *second.reshape(2, n, p, p))

        return criterion

    def starts(self, samples: Sequence[Samples], given: Floats | None) -> Iterator[Floats]:
        """The structures' starting values, overridden by those that the user gave."""
        uses = np.bincount(np.concatenate(self.places))
        each = [s.starts(one.rough_cov) for s, one in zip(self.structures, samples, strict=True)]
        for guesses in zip(*each, strict=False):
            theta = np.zeros((len(guesses[0]), len(self.names)))
            for guess, places in zip(guesses, self.places, strict=True):
                theta[:, places] += guess / uses[places]
            if given is not None:
                theta = np.where(np.isnan(given), theta, given)
            yield self._meet_means(theta, samples, given) if self.first.has_means else theta

    def _meet_means(self, theta: Floats, data: Sequence[Samples], given: Floats | None) -> Floats:
        """Choose the intercepts by least squares on the standardised means."""
        free = np.zeros(len(self.names), dtype=bool)
        for structure, places in zip(self.structures, self.places, strict=True):
            free[places[list(structure.intercepts)]] = True
        if given is not None:
            free &= np.isnan(given)
        if not free.any():
            return theta
        gaps, slopes = [], []
        for at, group in zip(self.expand(theta), data, strict=True):
            assert at.mean is not None
            assert at.mean_jacobian is not None
            spread = np.sqrt(diagonal(group.cov))
            gaps.append((group.centre - at.mean) / spread)
            slopes.append(at.mean_jacobian[:, free] / spread[:, None])
        design = joined(slopes)
        normal, scale = unit_diagonal(design @ design.mT)
        normal += 1e-12 * np.eye(free.sum())
        right = np.matvec(design, joined(gaps)) / scale
        theta[:, free] += solve(normal, right[..., None])[..., 0] / scale
        return theta

    def faults(self, theta: Floats) -> dict[str, Flags]:
        """As `Structure.faults`."""
        several = len(self.structures) > 1
        return {
            text + f" in group {g + 1}" * several: hit
            for g, (structure, own) in enumerate(self.split(theta))
            for text, hit in structure.faults(own).items()
        }

    def failing(self, theta: Floats) -> list[str]:
        """The constraints that one ``theta`` misses by more than its fourth digit."""
        values, slopes, _ = self.constraints.expand(theta[None])
        misses = np.where(self.constraints.equal, np.abs(values), -values)[0]
        return list(
            compress(self.constraint_names, ~(misses <= 1e-4 * abs(slopes[0]) @ abs(theta)))
        )

    def canonical(self, theta: Floats) -> Floats:
        """As `Structure.canonical`, where the groups agree on the parameters that they share."""
        changed = theta.copy()
        wanted = [structure.canonical(own) for structure, own in self.split(theta)]
        for own, places in zip(wanted, self.places, strict=True):
            changed[:, places] = own
        agreed = (joined(wanted) == changed[:, np.concatenate(self.places)]).all(axis=1)
        return np.where(agreed[:, None], changed, theta)


def _widen(at: Expansion, places: Ints, p: int) -> Expansion:
    """Derivatives in a group's own parameters, as derivatives in all p."""

    def widen(slopes: Floats) -> Floats:
        wide = np.zeros((len(slopes), p, *slopes.shape[2:]))
        wide[:, places] = slopes
        return wide

    def curvature(*weights: Floats) -> Floats:
        wide = np.zeros((*weights[0].shape[:2], p, p))
        wide[:, :, places[:, None], places] = at.curvature(*weights)
        return wide

    mean_jacobian = None if at.mean_jacobian is None else widen(at.mean_jacobian)
    wide = Expansion(at.sigma, widen(at.jacobian), curvature, at.mean, mean_jacobian)
    if not isinstance(at, BentExpansion):
        return wide
    return BentExpansion.of(wide, lambda variance: at.bend(variance[:, places[:, None], places]))
