"""Tests of the errors' serial correlation, and of subsets of the instruments."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import special

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import suggest
from momentlab.core.results import TestResult
from momentlab.core.summary import format_number
from momentlab.moments.dynamic.conditions import PanelConditions
from momentlab.moments.dynamic.steps import Steps, generalised_root
from momentlab.moments.estimation import MomentEstimate
from momentlab.moments.variance import MomentInference

# The name in `c_test` of the instruments of a system's equations in levels.
LEVELS = "levels"


@dataclass(frozen=True)
class NormalTest(TestResult):
    """A two-sided test by a statistic that is standard normal."""

    @property
    def distribution(self) -> str:
        """``normal``."""
        return "normal"

    def __str__(self) -> str:
        return f"z = {format_number(self.statistic)}, p = {format_number(self.pvalue)}"


def serial_test(found: MomentEstimate, inference: MomentInference, order: int) -> TestResult | None:
    """Arellano and Bond's (1991) test; None if no unit has differences ``order`` periods apart."""
    conditions = cast(PanelConditions, found.objective.conditions)
    equations, d = conditions.equations, conditions.equations.differenced
    used = conditions.instruments.used
    if order >= d or not (used[order:d] & used[: d - order]).any():
        return None
    u = equations.residuals(found.theta)
    # As in plm, a system's moments in levels stay out of the covariance with the estimates.
    u[d:] = 0.0
    products = np.einsum("en,en->n", u[order:d], u[: d - order])
    # The products' sum falls by `slope` for a unit rise in the estimates.
    slope = np.einsum("pen,en->p", equations.x[:, order:d], u[: d - order])
    moments = conditions.instruments.total(u[None], products / conditions.n)[:, 0]
    variance = products @ products + 2 * slope @ inference.response @ moments
    variance += slope @ inference.cov @ slope
    z = float(products.sum() / np.sqrt(variance)) if variance > 0 else np.nan
    return NormalTest(z, 1, float(2 * special.ndtr(-abs(z))))


def c_test(steps: Steps, names: str | Sequence[str]) -> TestResult:
    """The fall in two-step GMM's J when instruments are left out, with Omega held fixed."""
    kept = ~_chosen(steps.conditions, names)
    full, (statistic, df) = steps.j_test(steps.second), _j_of_subset(steps, kept)
    if df >= full.df:
        raise InputError(
            "Those instruments add no restriction to test: the estimates need them, or others "
            "repeat them."
        )
    return TestResult.chi_square(max(full.statistic - statistic, 0.0), full.df - df)


def _chosen(conditions: PanelConditions, names: str | Sequence[str]) -> Flags:
    columns = conditions.instruments.columns
    groups: dict[str, list[int]] = {}
    for j, column in enumerate(columns):
        if column.variable:
            groups.setdefault(column.variable, []).append(j)
    if conditions.equations.system:
        # The time effects stay: they are needed for their own coefficients.
        groups.setdefault(LEVELS, [j for j, c in enumerate(columns) if c.in_levels and c.variable])
    for j, column in enumerate(columns):
        groups.setdefault(column.name, [j])
    listed = [names] if isinstance(names, str) or not np.iterable(names) else list(names)
    if not listed:
        raise InputError("c_test needs the name of at least one instrument.")
    chosen = np.zeros(len(columns), dtype=bool)
    for name in map(str, listed):
        if name not in groups:
            raise InputError(f"{name!r} is no instrument of this model. {suggest(name, groups)}")
        chosen[groups[name]] = True
    return chosen


def _j_of_subset(steps: Steps, kept: Flags) -> tuple[float, int]:
    """J and its degrees of freedom. The subset need not determine every parameter."""
    if not kept.any():
        return 0.0, 0
    conditions, block, scale = steps.conditions, np.ix_(kept, kept), steps.scale[kept]
    root, theta = generalised_root(steps.omega[block], scale), steps.first.theta
    jacobian = conditions.jacobian(theta)
    lengths: Floats = np.linalg.norm(steps.root @ jacobian, axis=0)
    slopes, gap = root @ jacobian[kept] / lengths, root @ conditions.mean(theta)[kept]
    move, _, determined, _ = np.linalg.lstsq(slopes, gap, rcond=1e-9)
    rank = len(generalised_root(steps.gram[block], scale))
    return conditions.n * float(np.sum((gap - slopes @ move) ** 2)), rank - int(determined)
