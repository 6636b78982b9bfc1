"""Several fits in one table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from momentlab.core.errors import InputError
from momentlab.core.results import Results, TestResult
from momentlab.core.summary import Summary, format_number


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Summary):
    """The table of `compare`. Print it, or use ``as_text``, ``as_html`` and ``as_latex``."""

    fits: tuple[Results, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """The numbers: a row for each parameter, and each fit's estimate and standard error."""
        parts = [pd.concat([fit.params, fit.std_errors], axis=1) for fit in self.fits]
        return pd.concat(parts, axis=1, keys=self.table.columns)


def compare(
    fits: Sequence[Results] | Mapping[str, Results], names: Sequence[str] | None = None
) -> Comparison:
    """Set fits side by side, with standard errors in brackets under the estimates.

    Parameters
    ----------
    fits : sequence or mapping of results
        Of any models. Parameters of the same name share a row.
    names : sequence of str, optional
        The columns' titles. By default a mapping's keys, or else numbers with the methods.

    Returns
    -------
    Comparison
        It prints as text and displays in a notebook, and has ``as_text``, ``as_html``,
        ``as_latex`` and ``to_frame``.

    Examples
    --------
    >>> import numpy as np, momentlab as ml
    >>> model = ml.MovingAverage(np.random.default_rng(2).normal(size=200))
    >>> list(ml.compare([model.fit("wald"), model.fit("ml")]).table.columns)
    ['(1) wald', '(2) ml']
    """
    if isinstance(fits, Mapping):
        names, fits = list(fits) if names is None else names, list(fits.values())
    listed = (fits,) if isinstance(fits, Results) else tuple(fits)
    if not listed or not all(isinstance(fit, Results) for fit in listed):
        raise InputError("compare takes a list of results, as fit() returns them.")
    if names is None:
        names = [f"({j + 1}) {fit.method}" for j, fit in enumerate(listed)]
    titles = [str(name) for name in names]
    if len(set(titles)) != len(listed) or len(titles) != len(listed):
        raise InputError(f"names must be {len(listed)} different titles, one for each fit.")

    rows: list[tuple[str, list[str]]] = []
    columns = [(fit.params, fit.std_errors) for fit in listed]
    for name in dict.fromkeys(name for params, _ in columns for name in params.index):
        rows.append((name, [format_number(params.get(name, "")) for params, _ in columns]))
        rows.append(
            ("", [f"({format_number(se[name])})" if name in se else "" for _, se in columns])
        )
    rows.append(("Observations", [str(fit.nobs) for fit in listed]))
    notes = ["Standard errors are in brackets."]
    tests = [getattr(fit, "test", None) for fit in listed]
    pvalues = [format_number(t.pvalue) if isinstance(t, TestResult) and t.df else "" for t in tests]
    if any(pvalues):
        rows.append(("Test p-value", pvalues))
        notes.append("The test is each fit's own, of its over-identifying restrictions.")
    if not all(fit.converged for fit in listed):
        rows.append(("Converged", ["yes" if fit.converged else "NO" for fit in listed]))
    for title, fit in zip(titles, listed, strict=True):
        notes += [f"Warning for {title}: {text}" for text in fit.warnings]
    table = pd.DataFrame([cells for _, cells in rows], [label for label, _ in rows], titles)
    return Comparison("Comparison of fits", (), table, tuple(notes), listed)
