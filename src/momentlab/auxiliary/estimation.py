"""Solving one set of equations under given weights, with its variance."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from momentlab.auxiliary.equations import Equations, Root
from momentlab.auxiliary.inference import Variance, unweighted_variance, weighted_variance
from momentlab.auxiliary.settings import Settings
from momentlab.auxiliary.weighting import weigh
from momentlab.auxiliary.windows import Windows
from momentlab.core.arrays import Floats
from momentlab.inference.long_run import near_unit_root
from momentlab.numerics.gel import require_solved


class Estimate(NamedTuple):
    """A root, its variance as a batch of one, and whether the data may have a unit root."""

    root: Root
    variance: Variance
    persistent: bool


def unweighted_root(equations: Equations, n: int) -> Root:
    """The ordinary Z-estimate."""
    return equations.solve(np.full(n, 1 / n), np.zeros(len(equations.names)), None)


@dataclass(frozen=True)
class Weights:
    """The weights of one sample, ready for any estimating equations."""

    settings: Settings
    windows: Windows
    auxiliary: Floats
    observations: Floats
    blocks: Floats | None

    @classmethod
    def find(cls, m: Floats, f: Floats, names: tuple[str, ...], settings: Settings) -> "Weights":
        """Choose the windows from equations ``m`` (n, p) and moments ``f`` (n, k), and weigh."""
        windows, _ = next(settings.windows(m[None], f[None]))
        observations, blocks, status = weigh(f[None], windows, settings)
        require_solved(
            status,
            f"the block means of {', '.join(map(repr, names))}",
            "Check the known values. If they are right, use shorter blocks, the method eu, or "
            "adjusted GEL (adjusted=True, or --adjusted on the command line).",
        )
        return cls(settings, windows, f, observations[0], None if blocks is None else blocks[0])

    def solve(self, equations: Equations, unweighted: Root) -> Root:
        """The weighted estimate."""
        start, n = unweighted.params, self.windows.n
        if self.settings.method == "unweighted":
            return unweighted
        if self.settings.method == "gmm":
            # Two steps: the correction B inv(Sigma) mean(f) stays at the first estimate.
            correction = (1 / n - self.observations) @ equations.moments(start)
            return equations.solve(np.full(n, 1 / n), correction, start)
        return equations.solve(self.observations, np.zeros(len(start)), start)

    def estimates(self, equations: Equations, unweighted: Root) -> tuple[Estimate, Estimate]:
        """The weighted and the unweighted estimate."""
        kind = self.settings.variance
        influence = equations.influence(unweighted.params)[None]
        persistent = any(near_unit_root(x)[0] for x in (influence, self.auxiliary[None]))
        plain = Estimate(unweighted, unweighted_variance(influence, self.windows, kind), persistent)
        if self.settings.method == "unweighted":
            return plain, plain
        root = self.solve(equations, unweighted)
        influence, weights = equations.influence(root.params)[None], self.observations[None]
        variance = weighted_variance(influence, self.auxiliary[None], weights, self.windows, kind)
        return Estimate(root, variance, persistent), plain
