"""Rows that may be a sorted cross-section or an undated series: the larger errors of the two."""

from collections.abc import Sequence

import numpy as np

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning
from momentlab.core.results import TestResult
from momentlab.inference.rows import StandardErrors

COV_TYPE = "conservative"
EXPLANATION = (
    "The rows are undated, but neighbouring ones are related. The estimates are those for "
    "independent rows. Each standard error is the larger of the one for independent rows and the "
    "one from an autoregressive long-run variance (momentlab's manual, 'The default for series')."
)
_SHOWN = 4


def at_least(cov: Floats, variances: Floats) -> Floats:
    """The covariance with the same correlations, and no variance below those given."""
    own = cov.diagonal()
    factors = np.sqrt(np.fmax(variances / np.where(own > 0, own, np.inf), 1.0))
    raised = cov * np.outer(factors, factors)
    np.fill_diagonal(raised, np.maximum(own, variances))
    return np.asarray(raised)


def larger_errors(
    independent: StandardErrors, serial: StandardErrors, names: Sequence[str]
) -> StandardErrors:
    """The larger of each pair, with one warning that gives both and asks which the rows are."""
    low, high = (np.sqrt(errors.cov.diagonal()) for errors in (independent, serial))
    # The parameters for which the answer matters most.
    shown = np.sort(np.argsort(-high / (low + 1e-300), kind="stable")[:_SHOWN])
    both = "; ".join(f"{names[j]} {low[j]:.4g} or {high[j]:.4g}" for j in shown)
    notice = DataWarning(
        "Neighbouring rows are related, so the table is sorted or is an undated time series. The "
        f"standard errors for independent rows or for a series are: {both}"
        f"{'; ...' * (len(names) > _SHOWN)}. The larger are reported. Say what the rows are, with "
        f"{option('rows', 'independent')}, {option('rows', 'series')}, {option('time')} or "
        f"{option('cluster')}."
    )
    cov = at_least(serial.cov, independent.cov.diagonal())
    return StandardErrors(cov, np.minimum(independent.df, serial.df), (notice,))


def weaker_test(independent: TestResult, serial: TestResult) -> TestResult:
    """The test with the larger p-value."""
    return serial if serial.pvalue >= independent.pvalue else independent
