"""Solving one set of equations under given weights, with its variance."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from momentlab.auxiliary import hac
from momentlab.auxiliary.equations import Equations
from momentlab.auxiliary.problem import Problem
from momentlab.auxiliary.settings import SERIAL, Settings
from momentlab.auxiliary.variance import (
    Errors,
    agreement,
    unweighted_variance,
    weighted_variance,
    with_known_errors,
)
from momentlab.auxiliary.weighting import find_weights
from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import MomentlabWarning
from momentlab.core.results import TestResult
from momentlab.inference import ambiguous
from momentlab.inference.influence import Influence
from momentlab.inference.long_run import too_persistent_for_kernels
from momentlab.inference.rows import StandardErrors
from momentlab.inference.serial import guard_stretches
from momentlab.inference.survey import calibrate, clustered_errors
from momentlab.inference.two_way import combined_errors
from momentlab.inference.windows import Windows
from momentlab.numerics.gel import require_solved
from momentlab.numerics.roots import Root


class AuxiliaryEstimate(NamedTuple):
    """A root with its covariance, degrees of freedom (p,), any warnings about those, and whether
    the data are too persistent for them to be trusted."""

    root: Root
    cov: Floats
    df: Floats
    notices: tuple[MomentlabWarning, ...]
    persistent: bool


def unweighted_root(equations: Equations, shares: Floats) -> Root:
    """The ordinary Z-estimate, under equal weights or those of the design."""
    return equations.solve(shares, np.zeros(len(equations.names)), None)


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
    def find(cls, m: Floats, problem: Problem, settings: Settings, errors: Errors) -> "Weights":
        """Choose the windows from the equations ``m`` (n, p) and the moments, and weigh."""
        attempts = list(find_weights(m[None], problem.f[None], settings, errors))
        windows, _, (observations, blocks, status) = attempts[-1]
        what = "" if settings.single_rows else "the block means of "
        shorter = "" if settings.single_rows else "shorter blocks, "
        require_solved(
            status,
            what + ", ".join(map(repr, problem.names)),
            f"Check the known values. If they are right, use {shorter}the method eu, or "
            f"adjusted GEL ({option('adjusted', True)}).",
        )
        first, blocks = attempts[0][0].aux_length, None if blocks is None else blocks[0]
        weights = cls(settings, errors, windows, first, problem.f, observations[0], blocks)
        if errors.kernel is None or settings.method != "gmm":
            return weights
        # One bandwidth serves the weights and the errors. Only a plot gives lags of its own.
        kernel = errors.kernel.frozen_at(np.hstack([m, problem.f]), center=True)
        if not settings.automatic:
            kernel = replace(kernel, options=kernel.options._replace(bandwidth=windows.length))
        observations = hac.gmm_weights(kernel, problem.f)
        return replace(weights, errors=errors._replace(kernel=kernel), observations=observations)

    @property
    def shares(self) -> Floats:
        """The weights before calibration."""
        return self.errors.design.shares(self.windows.n)

    @property
    def by_kernel(self) -> bool:
        """Whether a kernel made the weights, and not the windows."""
        return self.errors.kernel is not None and self.settings.method == "gmm"

    def solve(self, equations: Equations, unweighted: Root) -> Root:
        """The weighted estimate."""
        start = unweighted.params
        if self.settings.method == "gmm":
            # Two steps: the correction B inv(Sigma) mean(f) stays at the first estimate.
            correction = (self.shares - self.observations) @ equations.moments(start)
            return equations.solve(self.shares, correction, start)
        return equations.solve(self.observations, np.zeros(len(start)), start)

    def estimates(
        self, equations: Equations, unweighted: Root
    ) -> tuple[AuxiliaryEstimate, AuxiliaryEstimate]:
        """The weighted and the unweighted estimate."""
        plain = self._estimate(equations, unweighted, self.errors.kind, calibrated=False)
        if self.settings.method == "unweighted":
            return plain, plain
        root = self.solve(equations, unweighted)
        return self._estimate(equations, root, self.errors.kind, calibrated=True), plain

    def test(self) -> TestResult:
        """The test that the auxiliary moments have mean zero."""
        if self.errors.kernel is not None:
            return hac.kernel_test(self.errors.kernel, self.auxiliary, self.errors.known_cov)
        if self.errors.kind == ambiguous.COV_TYPE:
            return ambiguous.weaker_test(self._test("independent"), self._test("autoregressive"))
        return self._test(self.errors.kind)

    def _test(self, kind: str) -> TestResult:
        found = agreement(self.auxiliary[None], self.windows, self.errors._replace(kind=kind))
        statistic, denominator, pvalue = (float(part[0]) for part in found)
        denominator = int(denominator) if denominator.is_integer() else denominator
        return TestResult(statistic, self.auxiliary.shape[1], pvalue, denominator)

    def _estimate(
        self, equations: Equations, root: Root, kind: str, calibrated: bool
    ) -> AuxiliaryEstimate:
        names = equations.names
        if kind == ambiguous.COV_TYPE:
            kinds = "independent", "autoregressive"
            both = (self._estimate(equations, root, each, calibrated) for each in kinds)
            independent, serial = (StandardErrors(each.cov, each.df) for each in both)
            errors = ambiguous.larger_errors(independent, serial, names)
            return AuxiliaryEstimate(root, *errors, False)

        if (kernel := self.errors.kernel) is not None:
            influence = equations.influence(root.params, self.shares)
            f = self.auxiliary if calibrated else self.auxiliary[:, :0]
            errors = hac.kernel_errors(kernel, influence.values, f, self.errors.known_cov)
            persistent = bool(too_persistent_for_kernels(influence.values[None])[0])
            errors = guard_stretches(errors, influence, names, raise_errors=False)
            return AuxiliaryEstimate(root, *errors, persistent)
        if ways := self.errors.design.ways():
            singly = (replace(self, errors=self.errors._replace(design=way)) for way in ways)
            found = (each._estimate(equations, root, kind, calibrated) for each in singly)
            errors = combined_errors([StandardErrors(x.cov, x.df, x.notices) for x in found])
            return AuxiliaryEstimate(root, *errors, False)

        # Outside series the variance weights each row, and so the Jacobian is weighted too.
        by_row = kind == "cr2" or (kind not in SERIAL and self.settings.method != "gmm")
        weights = self.observations if calibrated and by_row else self.shares
        influence = equations.influence(root.params, weights)
        if kind == "cr2":
            return AuxiliaryEstimate(root, *self._clustered(influence, names, calibrated), False)

        values, assumed = influence.values[None], self.errors._replace(kind=kind)
        if calibrated:
            f, final = self.auxiliary[None], self.observations[None]
            variance = weighted_variance(values, f, final, self.windows, assumed)
        else:
            variance = unweighted_variance(values, self.windows, assumed)
        errors = StandardErrors(variance.cov[0], variance.df[0])
        if kind in ("independent", "autoregressive"):
            errors = errors._replace(df=np.maximum(errors.df, equations.least_df))
        if kind in SERIAL:
            errors = guard_stretches(errors, influence, names, kind == "autoregressive")
        return AuxiliaryEstimate(root, *errors, bool(variance.persistent[0]))

    def _clustered(
        self, influence: Influence, names: tuple[str, ...], calibrated: bool
    ) -> StandardErrors:
        design, f = self.errors.design, self.auxiliary if calibrated else self.auxiliary[:, :0]
        calibration = calibrate(influence.values[None], f[None], design)
        errors = clustered_errors(influence, f, calibration, design, names)
        if not calibrated:
            return errors
        known = self.errors.known_cov
        cov, df = with_known_errors(errors.cov[None], errors.df[None], calibration.slopes, known)
        return errors._replace(cov=cov[0], df=df[0])
