"""Rows that are a time series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from momentlab.core.advice import option
from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import DataWarning, MomentlabWarning, named
from momentlab.core.results import TestResult
from momentlab.inference.ambiguous import at_least
from momentlab.inference.influence import Influence
from momentlab.inference.long_run import (
    judged_variance,
    mean_variance,
    too_persistent_for_kernels,
    zero_means,
)
from momentlab.inference.rows import Rows, StandardErrors
from momentlab.inference.windows import Windows
from momentlab.numerics.algebra import column_means

# A parameter lives in one stretch of a series if this share of its leverage lies within so many
# consecutive rows, and those are at most this part of the series.
_MOST_LEVERAGE, _SHORT_STRETCH, _PART = 0.8, 100, 0.25
# With this many independent blocks, uneven leverage no longer matters.
_AMPLE = 20_000

EXPLANATION = (
    "Standard errors allow for serial dependence. The long-run variance of each influence function "
    "is an average, by Akaike weights, over autoregressions and ARMA(1, 1) models; its sampling "
    "error sets the degrees of freedom (momentlab's manual, 'The default for series')."
)
PERSISTENT = (
    "The series is too persistent for its length, or shows long memory, so the intervals may be "
    "too short. If it may have a unit root, a trend or a break, difference it or model that: the "
    "method needs stationary data with short memory."
)


@dataclass(frozen=True, eq=False)
class SerialRows(Rows):
    """The autoregressive long-run variance of `long_run.mean_variance`.

    The units are overlapping blocks of ``length`` that run off both ends. Every row is then in as
    many blocks as any other, and the plain variance is Newey and West's with ``length - 1`` lags.
    """

    length: int
    default_type = "autoregressive"

    @property
    def overlap(self) -> int:
        return self.length

    @property
    def df(self) -> float:
        # n over the sum of the squared Bartlett weights.
        return self.n / (2 * self.length / 3 + 1 / (3 * self.length))

    @property
    def _windows(self) -> Windows:
        return Windows(self.n, self.length, self.length, pad=self.length - 1)

    @property
    def units(self) -> str:
        return f"a series of {self.n} rows in blocks of {self.length}"

    def sums(self, x: Floats) -> Floats:
        if self.length == 1:
            return x
        if not x.size:
            return np.empty((self._windows.count, 0))
        return np.asarray(self._windows.means(x[None], self.length)[0] * self.length)

    def spread(self, weights: Floats) -> Floats:
        if self.length == 1:
            return weights
        return np.asarray(self._windows.spread(weights[None])[0] * self.length)

    def explanation(self) -> str:
        if self.plain:
            return (
                f"Standard errors are those of Newey and West (1987), with {self.length - 1} lags."
            )
        return EXPLANATION

    def mean_variance(self, x: Floats) -> Floats:
        return super().mean_variance(x) if self.plain else mean_variance(x[None]).variance[0]

    def standard_errors(self, influence: Influence, names: Sequence[str]) -> StandardErrors:
        (cov, df), persistent = judged_variance(influence.values[None])
        cov, df, notices = cov[0], df[0], []
        if self.plain:
            cov, df, _ = super().standard_errors(influence, names)
            persistent |= too_persistent_for_kernels(influence.values[None])
        elif self.df < _AMPLE:
            cov = cov * self._leverage_factors(influence)
        if persistent[0]:
            advice = f"For a sorted cross-section give {option('rows', 'independent')}."
            notices.append(DataWarning(f"{PERSISTENT} {advice}"))
        found = StandardErrors(cov, df, tuple(notices))
        return guard_stretches(found, influence, names, raise_errors=not self.plain)

    def _leverage_factors(self, influence: Influence) -> Floats:
        """Factors (p, p) for uneven leverage, by a jackknife of the blocks to first order.

        A block with much say in the estimates pulls its own moments towards zero. Leaving it out
        would move them by ``(I + L) psi`` and not by its influence psi, where L is its leverage.
        The long-run variance allows for the average leverage already.
        """
        blocks = self.sums(influence.values - column_means(influence.values))
        left_out = blocks.copy()
        for j, part in enumerate(influence.leverages()):
            leverage = self.sums(part)
            left_out += (leverage - column_means(leverage)) * blocks[:, [j]]
        ratios = np.sum(left_out**2, axis=0) / (np.sum(blocks**2, axis=0) + 1e-300)
        factors = np.sqrt(np.fmax(ratios, 1.0))
        return np.outer(factors, factors)

    def test(self, x: Floats) -> TestResult:
        if self.plain:
            return super().test(x)
        statistic, df, pvalue = (float(part[0]) for part in zero_means(x[None]))
        return TestResult(statistic, x.shape[1], pvalue, df)


def in_one_stretch(influence: Influence) -> Flags:
    """The parameters that a short stretch of the rows determines, as it does a dummy for it.

    Those with half of their variance from such a stretch count too, so that it does not matter
    which side of a break the dummy marks.
    """
    own = np.abs(influence.own_leverages())
    width = max(min(_SHORT_STRETCH, int(_PART * len(own))), 1)
    running = np.vstack([np.zeros(own.shape[1]), np.cumsum(own, axis=0)])
    within = running[width:] - running[:-width]
    confined = within.max(axis=0) > _MOST_LEVERAGE * running[-1]
    if not confined.any():
        return np.asarray(confined)
    stretches, squares = np.zeros(len(own), dtype=bool), influence.values**2
    for start in within.argmax(axis=0)[confined]:
        stretches[start : start + width] = True
    return np.asarray(confined | (squares[stretches].sum(axis=0) > squares.sum(axis=0) / 2))


def guard_stretches(
    errors: StandardErrors, influence: Influence, names: Sequence[str], raise_errors: bool = True
) -> StandardErrors:
    """Warn of parameters that live in one stretch, and raise their errors to independent rows'.

    The fit makes the residuals of such a stretch sum to zero, which a long-run variance takes for
    a series whose mean hardly varies.
    """
    if not (confined := in_one_stretch(influence)).any():
        return errors
    text = (
        f"A short stretch of the series determines {named(names, confined)}, as with a dummy for "
        "it. A long-run variance cannot see the error of such a parameter, so its interval is too "
        "short"
    )
    if raise_errors:
        text += " if neighbouring errors are related. It is at least that of independent rows"
        independent = influence.weights**2 @ influence.values**2
        errors = errors._replace(cov=at_least(errors.cov, np.where(confined, independent, 0.0)))
    notice: MomentlabWarning = DataWarning(f"{text}.")
    return errors._replace(notices=(*errors.notices, notice))
