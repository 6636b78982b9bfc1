"""The result of a weighted fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from momentlab.auxiliary.doubts import about_estimate
from momentlab.auxiliary.equations import Equations, Means, Quantiles
from momentlab.auxiliary.estimation import Estimate, Weights, unweighted_root
from momentlab.auxiliary.sample import Sample, quantile_levels
from momentlab.auxiliary.settings import METHODS
from momentlab.core.errors import MomentlabWarning, announce
from momentlab.core.inputs import as_columns
from momentlab.core.results import TestResult
from momentlab.inference.wald import WaldResults


def _as_results(estimate: Estimate, names: tuple[str, ...], method: str, nobs: int) -> WaldResults:
    return WaldResults(
        method=method,
        nobs=nobs,
        converged=estimate.root.converged,
        _names=names,
        _params=estimate.root.params,
        _cov=estimate.variance.cov[0],
        _df=estimate.variance.df,
    )


def _saved(weighted: WaldResults, unweighted: WaldResults) -> pd.Series:
    return (1 - (weighted.std_errors / unweighted.std_errors) ** 2).rename("variance_saved")


def _side_by_side(weighted: WaldResults, unweighted: WaldResults, alpha: float) -> pd.DataFrame:
    table = WaldResults.to_frame(weighted, alpha)
    parts = (table, unweighted.params, unweighted.std_errors, _saved(weighted, unweighted))
    columns = [*table.columns, "unweighted", "unweighted_se", "variance_saved"]
    return pd.DataFrame(np.column_stack([part.to_numpy() for part in parts]), table.index, columns)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AuxiliaryResults(WaldResults):
    """Estimates that use auxiliary information.

    Attributes
    ----------
    test : TestResult
        Of the hypothesis that the auxiliary moments have mean zero.
    """

    test: TestResult
    _unweighted: Estimate
    _weights: Weights
    _equations: Equations
    _sample: Sample

    @property
    def unweighted(self) -> WaldResults:
        """The same model without the auxiliary information."""
        return _as_results(self._unweighted, self._names, "unweighted", self.nobs)

    @property
    def variance_saved(self) -> pd.Series:
        """The share of each unweighted estimate's variance that the weights remove."""
        return _saved(self, self.unweighted)

    @property
    def weights(self) -> pd.Series:
        """Each observation's weight. They sum to one; for GMM they are the implied weights."""
        return pd.Series(self._weights.observations, self._sample.labels, name="weight", copy=True)

    @property
    def block_weights(self) -> pd.Series | None:
        """The GEL weights by the position where each block starts, if the method has any."""
        blocks, windows = self._weights.blocks, self._weights.windows
        if blocks is None:
            return None
        starts = pd.Index(windows.step * np.arange(len(blocks)) - windows.pad, name="start")
        return pd.Series(blocks, starts, name="weight", copy=True)

    @property
    def negative_weights(self) -> int:
        """The number of blocks with a negative weight."""
        blocks = self._weights.blocks
        return 0 if blocks is None else int(np.count_nonzero(blocks < 0))

    @property
    def block_lengths(self) -> tuple[int, int]:
        """The windows' lengths, for the estimating equations and for the auxiliary moments."""
        return self._weights.windows.length, self._weights.windows.aux_length

    @property
    def block_source(self) -> str:
        """``Politis-White``, ``Newey-West`` or ``given``."""
        return self._weights.settings.source

    @property
    def cov_type(self) -> str:
        """``cosine`` or ``block``."""
        return self._weights.settings.variance

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """One row per parameter, with the unweighted estimate and the variance saved."""
        return _side_by_side(self, self.unweighted, alpha)

    def cdf(self, x: Any, at: Any, *, alpha: float = 0.05) -> pd.DataFrame:
        """The distribution function of the series ``x`` under these weights (Corollary 1).

        Returns one row per point of ``at``, with standard errors and pointwise intervals.
        """
        values = self._sample.column(x, "x").values
        points = as_columns(np.ravel(at), "at").values[:, 0]
        models = [Means(1.0 * (values <= point), (f"F({point:g})",)) for point in points]
        table = self._pointwise(models, pd.Index(points, name="at"), alpha)
        return table.assign(**{end: table[end].to_numpy().clip(0, 1) for end in ("lower", "upper")})

    def quantile(self, x: Any, q: Any = 0.5, *, alpha: float = 0.05) -> pd.DataFrame:
        """Quantiles of the series ``x`` under these weights, one row per level of ``q``."""
        values, levels = self._sample.column(x, "x").values[:, 0], quantile_levels(q)
        models = [Quantiles(values, np.array([level]), (f"q={level:g}",)) for level in levels]
        return self._pointwise(models, pd.Index(levels, name="q"), alpha)

    def _pointwise(
        self, models: Sequence[Equations], index: pd.Index, alpha: float
    ) -> pd.DataFrame:
        rows = []
        doubts: dict[str, MomentlabWarning] = {}
        for model in models:
            pair = self._weights.estimates(model, unweighted_root(model, self.nobs))
            doubts |= {str(doubt): doubt for doubt in about_estimate(*pair, model.names)}
            weighted, plain = (_as_results(e, model.names, self.method, self.nobs) for e in pair)
            rows.append(_side_by_side(weighted, plain, alpha))
        announce(doubts.values())
        return pd.concat(rows).drop(columns=["tvalue", "pvalue"]).set_axis(index)

    def plot(self, parameter: str | None = None) -> Any:
        """A matplotlib figure of the weights over time, and of one estimate against M.

        ``parameter`` defaults to the first that is not the intercept.
        """
        from momentlab.auxiliary.plots import plot_fit

        return plot_fit(self, parameter)

    def _title(self) -> str:
        settings = self._weights.settings
        power = f" (gamma = {settings.power:g})" if self.method in ("cr", "smith") else ""
        adjusted = "adjusted " if settings.adjusted else ""
        return f"{self._equations.title} with {adjusted}{METHODS[self.method]}{power}"

    def _facts(self) -> list[tuple[str, Any]]:
        windows, (length, aux_length) = self._weights.windows, self.block_lengths
        facts: list[tuple[str, Any]] = [("Auxiliary moments", ", ".join(self._sample.names))]
        if self._weights.settings.blockwise:
            lengths = length if length == aux_length else f"{length} and {aux_length}"
            wrapped = ", circular" if windows.circular else ""
            facts.append(("Block length", f"{lengths} ({self.block_source})"))
            facts.append(("Blocks", f"{windows.count}, step {windows.step}{wrapped}"))
        else:
            facts.append(("Bandwidth", f"{windows.pad} ({self.block_source})"))
        if self.negative_weights:
            facts.append(("Negative weights", self.negative_weights))
        cosine = self.cov_type == "cosine"
        errors = f"prewhitened cosine, t({self._df:g})" if cosine else "block variance, normal"
        test = f"{'F' if cosine else 'chi-square'} = {self.test}"
        return [*facts, ("Standard errors", errors), ("Test of the information", test)]

    def _details(self) -> dict[str, Any]:
        plain = self.unweighted
        return {
            "unweighted": {"params": plain.params, "std_errors": plain.std_errors},
            "variance_saved": self.variance_saved,
            "block_lengths": self.block_lengths,
            "block_source": self.block_source,
            "step": self._weights.windows.step,
            "negative_weights": self.negative_weights,
            "cov_type": self.cov_type,
            "test": self.test,
        }
