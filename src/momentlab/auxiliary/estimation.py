"""Solving one set of equations under given weights, with its variance."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from momentlab.auxiliary.equations import Equations
from momentlab.auxiliary.inference import Errors, Variance, unweighted_variance, weighted_variance
from momentlab.auxiliary.sample import Sample
from momentlab.auxiliary.settings import Settings
from momentlab.auxiliary.weighting import find_weights
from momentlab.auxiliary.windows import Windows
from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.numerics.gel import require_solved
from momentlab.numerics.roots import Root


class Estimate(NamedTuple):
    """A root with its covariance, degrees of freedom (p,), and whether the data are too
    persistent for those to be trusted."""

    root: Root
    cov: Floats
    df: Floats
    persistent: bool


def unweighted_root(equations: Equations, sample: Sample) -> Root:
    """The ordinary Z-estimate, under the design weights if there are any."""
    return equations.solve(sample.design.shares(sample.n), np.zeros(len(equations.names)), None)


@dataclass(frozen=True)
class Weights:
    """The weights of one sample, ready for any estimating equations.

    ``first_length`` is that of the automatic blocks, before any were shortened.
    """

    settings: Settings
    errors: Errors
    windows: Windows
    first_length: int
    auxiliary: Floats
    observations: Floats
    blocks: Floats | None

    @classmethod
    def find(cls, m: Floats, sample: Sample, settings: Settings, errors: Errors) -> "Weights":
        """Choose the windows from the equations ``m`` (n, p) and the moments, and weigh."""
        attempts = list(find_weights(m[None], sample.f[None], settings, errors))
        windows, _, (observations, blocks, status) = attempts[-1]
        what = "" if settings.independent else "the block means of "
        shorter = "" if settings.independent else "shorter blocks, "
        require_solved(
            status,
            what + ", ".join(map(repr, sample.names)),
            f"Check the known values. If they are right, use {shorter}the method eu, or "
            f"adjusted GEL ({option('adjusted', True)}).",
        )
        first, blocks = attempts[0][0].aux_length, None if blocks is None else blocks[0]
        return cls(settings, errors, windows, first, sample.f, observations[0], blocks)

    @property
    def _shares(self) -> Floats:
        return self.errors.design.shares(self.windows.n)

    def solve(self, equations: Equations, unweighted: Root) -> Root:
        """The weighted estimate."""
        start = unweighted.params
        if self.settings.method == "gmm":
            # Two steps: the correction B inv(Sigma) mean(f) stays at the first estimate.
            correction = (self._shares - self.observations) @ equations.moments(start)
            return equations.solve(self._shares, correction, start)
        return equations.solve(self.observations, np.zeros(len(start)), start)

    def estimates(self, equations: Equations, unweighted: Root) -> tuple[Estimate, Estimate]:
        """The weighted and the unweighted estimate."""
        as_paper = self.errors.kind in ("block", "cosine")

        def estimate(root: Root, variance: Variance) -> Estimate:
            cov, df, persistent = (part[0] for part in variance)
            df = df if as_paper else np.maximum(df, equations.least_df)
            return Estimate(root, cov, df, bool(persistent))

        influence = equations.influence(unweighted.params, self._shares)[None]
        plain = estimate(unweighted, unweighted_variance(influence, self.windows, self.errors))
        if self.settings.method == "unweighted":
            return plain, plain
        root, weights = self.solve(equations, unweighted), self.observations
        # Only the variance of independent rows weights each row, and so weights the Jacobian too.
        rowwise = self.errors.kind == "independent" and self.settings.method != "gmm"
        behind = weights if rowwise else self._shares
        influence, f = equations.influence(root.params, behind)[None], self.auxiliary[None]
        found = estimate(
            root, weighted_variance(influence, f, weights[None], self.windows, self.errors)
        )
        return found._replace(persistent=found.persistent or plain.persistent), plain
