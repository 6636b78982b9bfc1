"""The result of a weighted fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from momentlab.auxiliary.checks import about_estimate, about_losses
from momentlab.auxiliary.equations import Equations, Means, Quantiles, quantile_levels
from momentlab.auxiliary.estimation import AuxiliaryEstimate, Weights, unweighted_root
from momentlab.auxiliary.explanation import explanation
from momentlab.auxiliary.plots import plot_fit
from momentlab.auxiliary.problem import Problem, column_on
from momentlab.auxiliary.settings import METHODS
from momentlab.core.arrays import Floats
from momentlab.core.errors import MomentlabWarning, announce
from momentlab.core.inputs import as_columns, check_choice
from momentlab.core.results import TestResult
from momentlab.inference.wald import WaldResults

_ERRORS = {
    "independent": "independent rows",
    "cosine": "prewhitened cosine",
    "block": "block variance",
    "cr2": "clustered (CR2)",
}


def _saved(weighted: WaldResults, unweighted: WaldResults) -> pd.Series:
    return (1 - (weighted.std_errors / unweighted.std_errors) ** 2).rename("variance_saved")


def _side_by_side(weighted: WaldResults, unweighted: WaldResults, alpha: float) -> pd.DataFrame:
    table = WaldResults.to_frame(weighted, alpha)
    parts = (table, unweighted.params, unweighted.std_errors, _saved(weighted, unweighted))
    columns = [*table.columns, "unweighted", "unweighted_se", "variance_saved"]
    return pd.DataFrame(np.column_stack([part.to_numpy() for part in parts]), table.index, columns)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AuxiliaryResults(WaldResults):
    """Estimates that use auxiliary information, beside those that do not.

    Attributes
    ----------
    test : TestResult
        Of the hypothesis that the auxiliary moments have mean zero.
    """

    test: TestResult
    _unweighted: AuxiliaryEstimate
    _weights: Weights
    _problem: Problem

    def _as_results(
        self, estimate: AuxiliaryEstimate, names: tuple[str, ...], method: str
    ) -> WaldResults:
        return WaldResults(
            method=method,
            nobs=self.nobs,
            converged=estimate.root.converged,
            cov_type=self.cov_type,
            _derivation=tuple(explanation(self._problem, self._weights, method)),
            _names=names,
            _params=estimate.root.params,
            _cov=estimate.cov,
            _df=estimate.df,
        )

    @property
    def rows(self) -> str:
        """``independent``, ``clusters``, ``panel``, ``series`` or ``ambiguous``."""
        return self._problem.sample.kind

    @property
    def resid(self) -> pd.Series | pd.DataFrame:
        """A regression's outcome less its fit. Otherwise, each row's estimating equations."""
        values = self._problem.equations.residuals(self._params)
        return self._problem.sample.labelled(values, self._names if values.ndim > 1 else "residual")

    def residuals(self) -> pd.Series | pd.DataFrame:
        """`resid`, under R's name."""
        return self.resid

    @property
    def unweighted(self) -> WaldResults:
        """The same model without the auxiliary information, but with any design weights."""
        return self._as_results(self._unweighted, self._names, "unweighted")

    @property
    def variance_saved(self) -> pd.Series:
        """The share of each unweighted estimate's variance that the weights remove.

        It allows for the noise in the weights, so it is negative where they do harm.
        """
        return _saved(self, self.unweighted)

    @property
    def weights(self) -> pd.Series:
        """Each observation's weight. They sum to one; for GMM they are the implied weights."""
        return self._problem.sample.labelled(self._weights.observations, "weight")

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

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """One row per parameter, with the unweighted estimate and the variance saved."""
        return _side_by_side(self, self.unweighted, alpha)

    def cdf(self, x: Any, at: Any, *, alpha: float = 0.05) -> pd.DataFrame:
        """The distribution function of the series ``x`` under these weights (Corollary 1).

        Parameters
        ----------
        x : array_like, (n,)
            Any variable on the model's rows.
        at : float or sequence of float
            The points at which to estimate ``P(x <= at)``.
        alpha : float
            One minus the coverage of each interval.

        Returns
        -------
        DataFrame
            One row per point, with its standard error, interval and unweighted estimate.

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> u, e = np.random.default_rng(0).normal(size=(2, 400))
        >>> fit = ml.AuxiliaryModel.mean(u + e, u).fit(block=1)
        >>> fit.cdf(u + e, 0.0)["estimate"].round(1).tolist()
        [0.5]
        """
        values = self._column(x)
        points = as_columns(np.ravel(at), "at").values[:, 0]
        models = [Means(1.0 * (values <= point), (f"F({point:g})",)) for point in points]
        table = self._pointwise(models, pd.Index(points, name="at"), alpha)
        return table.assign(**{end: table[end].to_numpy().clip(0, 1) for end in ("lower", "upper")})

    def quantile(self, x: Any, q: Any = 0.5, *, alpha: float = 0.05) -> pd.DataFrame:
        """Quantiles of the series ``x`` under these weights.

        Parameters
        ----------
        x : array_like, (n,)
            Any continuous variable on the model's rows.
        q : float or sequence of float
            The levels, between 0 and 1.
        alpha : float
            One minus the coverage of each interval.

        Returns
        -------
        DataFrame
            One row per level, with the columns of `cdf`.

        Examples
        --------
        >>> import numpy as np, momentlab as ml
        >>> u, e = np.random.default_rng(0).normal(size=(2, 400))
        >>> fit = ml.AuxiliaryModel.mean(u + e, u).fit(block=1)
        >>> fit.quantile(u + e, [0.25, 0.75])["estimate"].round().tolist()
        [-1.0, 1.0]
        """
        values, levels = self._column(x)[:, 0], quantile_levels(q)
        design = self._problem.design.weights
        models = [Quantiles(values, np.array([q]), (f"q={q:g}",), design) for q in levels]
        return self._pointwise(models, pd.Index(levels, name="q"), alpha)

    def _column(self, x: Any) -> Floats:
        sample = self._problem.sample
        return column_on(sample, sample.lined_up(x, "x"), "x").values

    def _pointwise(
        self, models: Sequence[Equations], index: pd.Index, alpha: float
    ) -> pd.DataFrame:
        rows = []
        notices: dict[str, MomentlabWarning] = {}
        for model in models:
            pair = self._weights.estimates(model, unweighted_root(model, self._weights.shares))
            losses = about_losses(*pair, model, self._weights, self.test)
            found = *about_estimate(*pair, model), *losses
            notices |= {str(notice): notice for notice in found}
            weighted, plain = (self._as_results(e, model.names, self.method) for e in pair)
            rows.append(_side_by_side(weighted, plain, alpha))
        announce(notices.values())
        return pd.concat(rows).drop(columns=["tvalue", "pvalue"]).set_axis(index)

    def plot(self, parameter: str | None = None) -> Any:
        """Draw the weights, and one estimate against the block length.

        For a survey, it is the weights' adjustments, and the estimate before and after.

        Parameters
        ----------
        parameter : str, optional
            By default the first that is not the intercept.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if parameter is None:
            parameter = next((name for name in self._names if name != "Intercept"), self._names[0])
        j = self._names.index(check_choice(parameter, "parameter", self._names))
        return plot_fit(self._weights, self._problem, self._unweighted.root, j)

    def _title(self) -> str:
        settings = self._weights.settings
        power = f" (gamma = {settings.power:g})" if self.method in ("cr", "smith") else ""
        adjusted, name = "adjusted " if settings.adjusted else "", METHODS[self.method]
        name = name.removeprefix("blockwise ") if settings.single_rows else name
        return f"{self._problem.equations.title} with {adjusted}{name}{power}"

    def _facts(self) -> list[tuple[str, Any]]:
        windows, (length, aux_length) = self._weights.windows, self.block_lengths
        problem = self._problem
        facts: list[tuple[str, Any]] = [("Rows", problem.sample.describe())]
        facts.append(("Auxiliary moments", ", ".join(problem.names)))
        if problem.redundant:
            facts.append(("Implied by them", ", ".join(problem.redundant)))
        if problem.design.weights is not None:
            facts.append(("Design", "design weights"))
        if self.rows == "series" and self._weights.settings.blockwise:
            lengths = length if length == aux_length else f"{length} and {aux_length}"
            wrapped = ", circular" if windows.circular else ""
            facts.append(("Block length", f"{lengths} ({self.block_source})"))
            facts.append(("Blocks", f"{windows.count}, step {windows.step}{wrapped}"))
        elif self.rows == "series" and not self._weights.by_kernel:
            facts.append(("Bandwidth", f"{windows.pad} ({self.block_source})"))
        if (kernel := self._weights.errors.kernel) is not None:
            facts.append(("Kernel", kernel.options.describe()))
        if self.negative_weights:
            facts.append(("Negative weights", self.negative_weights))
        test = f"{'chi-square = ' * (self.cov_type in ('block', 'hac'))}{self.test}"
        return [*facts, ("Standard errors", self._errors()), ("Test of the information", test)]

    def _errors(self) -> str:
        least, most = (f"{df:.0f}" for df in (np.min(self._df), np.max(self._df)))
        law = f"t({least})" if least == most else f"t({least} to {most})"
        law = "normal" if least == "inf" else law
        kind = _ERRORS.get(self.cov_type, self.cov_type)
        known = "" if self._weights.errors.known_cov is None else ", with the known values' errors"
        return f"{kind}, {law}{known}"

    def _notes(self) -> list[str]:
        saved = self.variance_saved
        if not (saved < 0).any():
            return []
        return [f"The unweighted fit looks more precise for {', '.join(saved.index[saved < 0])}."]

    def _explanation(self) -> list[str]:
        test = f"A Wald test that the data agree with the information gives {self.test}."
        return [*explanation(self._problem, self._weights, self.method), test]

    def _choices(self) -> dict[str, Any]:
        settings, windows = self._weights.settings, self._weights.windows
        length: dict[str, Any] = (
            {"block": self.block_lengths} if settings.blockwise else {"bandwidth": windows.pad}
        )
        chosen = settings.automatic
        if (kernel := self._weights.errors.kernel) is not None and self._weights.by_kernel:
            length, chosen = {"bandwidth": kernel.options.bandwidth}, kernel.options != settings.hac
        return self._problem.sample.choices() | (length if chosen else {})

    def _details(self) -> dict[str, Any]:
        plain = self.unweighted
        return {
            "unweighted": {"params": plain.params, "std_errors": plain.std_errors},
            "variance_saved": self.variance_saved,
            "block_lengths": self.block_lengths,
            "block_source": self.block_source,
            "step": self._weights.windows.step,
            "negative_weights": self.negative_weights,
            "rows": self.rows,
            "test": self.test,
            "redundant_moments": self._problem.redundant,
        }
